"""Whatever is written reads back bit for bit, for networks that Hypothesis makes up from a fixed seed."""

import dataclasses
import tempfile
from pathlib import Path

import brainunit as u
import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import braincfg
from braincfg import ConnectionResult, Network
from braincfg.core.units import Values, parse_unit
from braincfg.io import export, read_edges, read_labels, read_positions, read_sonata, write_edges
from braincfg.tables.columns import tidy
from tests.helpers import assert_same, synapses

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=25)
AWKWARD = [
    "NA",
    "007",
    "7",
    "1e5",
    'say "hi"',
    "a,b",
    'a, "b"',
    "a;b",
    "a b",
    "#3",
    "%",
    "=A1",
    "pre",
    "post",
    "i",
    "é",
    "-",
    ";",
]
NAMES = st.sampled_from(AWKWARD) | st.text(
    st.characters(categories="LNPS", exclude_characters="\ufffd"), min_size=1, max_size=6
).map(tidy)
WEIGHT_UNITS = ("", "nS", "pS", "mV", "ms", "Pa", "nS / um^2")


@st.composite
def results(draw, labelled=True, delayed=True, weight_units=WEIGHT_UNITS, delay_units=("", "ms", "s"), width=32):
    sizes = draw(st.integers(1, 6)), draw(st.integers(1, 6))
    pairs = draw(st.lists(st.tuples(*(st.integers(0, size - 1) for size in sizes)), max_size=12))

    def values(units, **bounds):
        numbers = st.floats(width=width, allow_nan=False, allow_infinity=False, **bounds)
        data = draw(st.none() | st.lists(numbers, min_size=len(pairs), max_size=len(pairs)))
        return None if data is None else Values(np.array(data), parse_unit(draw(st.sampled_from(units))))

    kind = draw(st.sampled_from([None, NAMES, st.integers(0, 2**63 - 1)])) if labelled else None
    labels = [
        None if kind is None else draw(st.lists(kind, min_size=size, max_size=size, unique=True)) for size in sizes
    ]
    return ConnectionResult(
        *np.array(pairs, int).reshape(-1, 2).T,
        *sizes,
        weights=values(weight_units),
        delays=values(delay_units, min_value=0) if delayed else None,
        pre_labels=labels[0],
        post_labels=labels[1],
    )


def assert_same_with_labels(result, expected):
    assert_same(result, expected)
    for name in ("pre_labels", "post_labels"):
        assert np.asarray(getattr(result, name)).tolist() == np.asarray(getattr(expected, name)).tolist()


def through(ending, result, *sizes, **options):
    with tempfile.TemporaryDirectory() as folder:
        return read_edges(write_edges(result, Path(folder, f"edges.{ending}")), *sizes, **options)


@pytest.mark.parametrize("ending", ["csv", "tsv", "csv.gz", "xlsx"])
@seeded
@given(results())
def test_table_given_its_neurons(ending, result):
    again = through(
        ending,
        result,
        *result.shape,
        pre_labels=result.pre_labels,
        post_labels=result.post_labels,
        same_population=False,
    )
    assert_same_with_labels(again, result)


@seeded
@given(results(labelled=False))
def test_pynn_list(result):
    assert_same(through("txt", result, *result.shape), result)


@seeded
@given(results())
def test_parquet_needs_no_help(result):
    assert_same_with_labels(through("parquet", result), result)


@pytest.mark.parametrize("ending", ["mtx", "mtx.gz", "npz"])
@seeded
@given(results(labelled=False, delayed=False))
def test_matrix(ending, result):
    assert_same(through(ending, result), result)


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
@seeded
@given(st.data())
def test_double_precision(ending, data):
    with jax.enable_x64(True):
        result = data.draw(results(labelled=False, width=64))
        assert_same(through(ending, result, *result.shape), result)


@seeded
@given(results())
def test_store_keeps_labels(result):
    with tempfile.TemporaryDirectory() as folder:
        assert_same_with_labels(braincfg.load(Network({"a": result}).save(folder))["a"], result)


@seeded
@given(results(weight_units=("", "nS", "mV", "pA", "nS / um^2"), delay_units=("", "ms")))
def test_sonata(result):
    with tempfile.TemporaryDirectory() as folder:
        export(Network({"a": result}), folder)
        assert_same_with_labels(read_sonata(Path(folder, "network", "a_edges.h5")), result)


@pytest.mark.parametrize("format", ["csv", "parquet"])
@seeded
@given(results(), st.data())
def test_exported_tables(format, result, data):
    network = Network({"a": result})
    ends, coordinate = network.ends["a"], st.floats(allow_nan=False, allow_infinity=False)
    places = data.draw(st.lists(st.tuples(coordinate, coordinate), min_size=result.shape[0], max_size=result.shape[0]))
    placed = dataclasses.replace(network.populations[ends.pre], positions=u.Quantity(np.array(places), unit=u.mm))
    outline = dataclasses.replace(network.outline, populations=network.populations | {ends.pre: placed})
    options = {"neurons": "names"} if result.pre_labels is not None and result.pre_labels.dtype.kind == "U" else {}
    with tempfile.TemporaryDirectory() as folder:
        export(Network({"a": result}, outline), folder, format)
        pre, post = (Path(folder, "populations", f"{name}.{format}") for name in ends[:2])
        labels = {}
        if result.pre_labels is not None:
            labels = {"pre_labels": read_labels(pre, **options), "post_labels": read_labels(post, **options)}
        again = read_edges(Path(folder, "projections", f"a.{format}"), *result.shape, same_population=False, **labels)
        positions = read_positions(pre, **options)
    assert_same_with_labels(again, result)
    assert (positions.unit, positions.mantissa.tolist()) == (u.mm, list(map(list, places)))


def test_constants_come_back_on_every_synapse():
    result = ConnectionResult([0, 1], [1, 0], (1, 2), (2, 1), weights=2 * u.nS, delays="1.5 ms")
    again = through("parquet", result)
    assert (synapses(again), again.pre_size, again.post_size) == (synapses(result), (1, 2), (2, 1))
