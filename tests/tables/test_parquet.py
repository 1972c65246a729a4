"""Parquet's own types, its folders, and the labels in its footer."""

import json
from datetime import date, datetime, time
from decimal import Decimal

import brainunit as u
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from braincfg import BraincfgError, Circuit, ConnectionResult, Population, Projection
from braincfg.conn import FromFile
from braincfg.io import read_edges, read_labels, read_positions, write_edges
from tests.helpers import synapses


@pytest.fixture
def parquet(tmp_path):
    def write(name="edges.parquet", **columns):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        pq.write_table(pa.table({"pre": [0, 1], "post": [1, 0]} | columns), tmp_path / name)
        return tmp_path / name

    return write


@pytest.mark.parametrize(("tick", "ms"), [("s", 1e3), ("ms", 1), ("us", 1e-3), ("ns", 1e-6)])
def test_duration_is_a_delay_in_ms(parquet, tick, ms):
    delays = read_edges(parquet(delay=pa.array([1_500_000, 0], pa.duration(tick)))).delays
    assert (delays.unit, delays.mantissa.tolist()) == (u.ms, [1_500_000 * ms, 0])


def test_duration_is_converted_to_a_stated_unit(parquet):
    ticks = pa.array([500_000, 250_000], pa.duration("us"))
    for result in (read_edges(parquet("a", delay=ticks), delay_unit="s"), read_edges(parquet("b", delay_s=ticks))):
        assert (result.delays.unit, result.delays.mantissa.tolist()) == (u.second, [0.5, 0.25])


@pytest.mark.parametrize(
    ("column", "options"), [("weight", {}), ("pre", {}), ("delay", {"where": "delay > 1"}), ("x", None)]
)
def test_duration_is_nothing_but_a_delay(parquet, column, options):
    path = parquet(**{column: pa.array([1, 2], pa.duration("ms"))})
    with pytest.raises(BraincfgError, match=f"column '{column}' holds durations"):
        read_positions(path) if options is None else read_edges(path, **options)


NO_NUMBERS = [[datetime(2020, 1, 1), datetime(2020, 1, 2)], [date(2020, 1, 1), date(2020, 1, 2)], [time(1), time(2)]]


@pytest.mark.parametrize("values", [*NO_NUMBERS, [True, False]])
def test_dates_and_booleans_are_no_numbers_and_doubtful_names(parquet, values):
    with pytest.raises(BraincfgError, match=r"row 1, column 'delay'.*not a number"):
        read_edges(parquet(delay=values))
    with pytest.warns(UserWarning, match="column 'label'.*read as names") as caught:
        assert len(read_labels(parquet(label=values))) == 2
    assert caught[0].filename == __file__


@pytest.mark.parametrize("values", [[[1], [2]], [{"a": 1}, {"a": 2}], [b"\xff", b"\xfe"]])
def test_other_types_are_named(parquet, values):
    with pytest.raises(BraincfgError, match=r"column 'weight' has the type .* neither numbers nor text"):
        read_edges(parquet(weight=values))


def test_periods_are_not_their_ordinals(tmp_path):
    pd = pytest.importorskip("pandas")
    pd.DataFrame({"pre": [0], "post": [1], "delay": pd.period_range("2020", periods=1)}).to_parquet(tmp_path / "a")
    with pytest.raises(BraincfgError, match=r"column 'delay' has the type pandas\.period"):
        read_edges(tmp_path / "a")


@pytest.mark.parametrize("decimal", [None, ","])
def test_decimals_have_no_thousands_separator(parquet, decimal):
    path = parquet(weight=[Decimal("1.500"), Decimal("2.250")])
    assert read_edges(path, decimal=decimal).weights.tolist() == [1.5, 2.25]


def test_decimal_ids_and_dictionaries_keep_their_values(parquet):
    ids = pa.array([Decimal(2**60 + 1), Decimal(2**60 + 3)], pa.decimal128(38, 9))
    result = read_edges(parquet(pre=ids, post=ids, weight=pa.array(["7", "5"]).dictionary_encode()))
    assert (result.pre_labels.tolist(), result.weights.tolist()) == ([2**60 + 1, 2**60 + 3], [7, 5])


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
@pytest.mark.parametrize(("relation", "kept"), [("==", [0]), ("!=", [1]), ("<=", [0]), (">", [1]), (">=", [0, 1])])
def test_where_compares_in_the_columns_own_precision(parquet, dtype, relation, kept):
    path = parquet(weight=np.array([0.1, 0.3], dtype))
    assert read_edges(path, where=f"weight {relation} 0.1").pre_indices.tolist() == kept


def test_where_orders_long_ids_exactly(parquet, file):
    text = file(f"pre,post,synapse\n0,1,{2**60}\n1,0,{2**60 + 1}\n")
    for path in (parquet(synapse=[2**60, 2**60 + 1]), text):
        assert read_edges(path, where=f"synapse > {2**60}", weight_column=False).pre_indices.tolist() == [1]


def test_folder_is_one_table_with_its_partitions_as_columns(tmp_path):
    table = pa.table({"pre": [0, 1, 2], "post": [1, 2, 0], "weight": [1, 2, 3], "type": ["a b", "c/d", "a b"]})
    pq.write_to_dataset(table, tmp_path, partition_cols=["type", "pre"])
    (tmp_path / "_SUCCESS").touch()
    assert read_edges(tmp_path).weights.tolist() == [1, 2, 3]
    assert read_edges(tmp_path, where="type == c/d").pre_indices.tolist() == [1]


def test_parts_come_in_the_order_of_their_numbers(tmp_path):
    for number in (10, 2, 1):
        pq.write_table(pa.table({"name": [f"n{number}"]}), tmp_path / f"part.{number}.parquet")
    assert read_labels(tmp_path).tolist() == ["n1", "n2", "n10"]


def test_rule_and_circuit_see_a_changed_part(parquet, tmp_path):
    rule, cells = FromFile(parquet("net/a", weight=[1, 2]).parent), Population(2, name="cells")
    circuit = Circuit([cells], [Projection(cells, cells, rule, name="p")], seed=1)
    assert circuit.build().save(tmp_path / "saved")
    parquet("net/a", weight=[3.5, 4.5])
    assert rule().weights.tolist() == [3.5, 4.5]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda write, folder: write("net/b", weight_nS=[1, 2]), "other columns"),
        (lambda write, folder: write("net/b", weight=["a", "b"]), "different types"),
        (lambda write, folder: write("net/b", weight=[1, None]), r"b, row 2, column 'weight'"),
        (lambda write, folder: (folder / "b.csv").write_text("pre,post"), r"b\.csv is not a Parquet file"),
        (lambda write, folder: (folder / "_delta_log").mkdir(), "Delta Lake"),
        (lambda write, folder: (folder / "a").unlink(), "folder with no Parquet files"),
        (
            lambda write, folder: write_edges(ConnectionResult([0], [0], 9, 9, weights=1.0), folder / "b.parquet"),
            "other neurons",
        ),
    ],
)
def test_folder_that_is_not_one_table_is_refused(parquet, spoil, message):
    spoil(parquet, folder := parquet("net/a", weight=[1, 2]).parent)
    with pytest.raises(BraincfgError, match=message):
        read_edges(folder)


def labelled(n_neurons):
    ids = 720575940600000001 + 7 * np.arange(n_neurons)[::-1]
    return ConnectionResult([0, 5], [1, n_neurons - 1], n_neurons, n_neurons, pre_labels=ids, post_labels=ids + 1)


@pytest.mark.parametrize("n_neurons", [300_000, pytest.param(2_000_000, marks=pytest.mark.slow)])
def test_many_labels_make_a_small_file_that_arrow_opens(n_neurons, tmp_path):
    result = labelled(n_neurons)
    path = write_edges(result, tmp_path / "edges.parquet")
    assert path.stat().st_size < 16 * n_neurons
    assert pq.read_table(path)["pre"].to_pylist() == result.pre_labels[[0, 5]].tolist()
    again = read_edges(path)
    assert synapses(again) == synapses(result)
    np.testing.assert_array_equal([again.pre_labels, again.post_labels], [result.pre_labels, result.post_labels])


@pytest.mark.parametrize("padding", [0, pytest.param(100_000_000, marks=pytest.mark.slow)])
def test_labels_in_one_entry_of_any_length_are_read(padding, tmp_path):
    stated = json.dumps({"shape": [3, 3], "pre_labels": ["c", "b", "a"], "post_labels": ["c", "b", "a"]})
    pq.write_table(
        pa.table({"pre": ["a"], "post": ["b"]}, metadata={"braincfg": stated + " " * padding}), tmp_path / "a"
    )
    assert read_edges(tmp_path / "a").pre_indices.tolist() == [2]
