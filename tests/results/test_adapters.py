"""A result as an Arrow table and as a data frame."""

import pytest

from braincfg import ConnectionResult, conn
from tests.results.helpers import in_unit, relay


def columns(result, **options):
    table, frame = result.to_arrow(**options), result.to_pandas(**options)
    assert table.to_pydict() == frame.to_dict("list")
    return table.to_pydict()


def test_a_row_for_each_synapse_with_constants_repeated():
    result = relay(in_unit("nS", 1, 2, 3, 4), "1.5 ms", "inhibitory")
    assert columns(result) == {"pre": [0, 0, 1, 2], "post": [1, 1, 0, 1], "weight": [1, 2, 3, 4], "delay": [1.5] * 4}
    schema = result.to_arrow().schema
    assert [each.metadata for each in schema] == [None, None, {b"unit": b"nS"}, {b"unit": b"ms"}]
    assert schema.metadata == {b"receptor": b"inhibitory"}
    assert result.to_pandas().attrs == {"units": {"weight": "nS", "delay": "ms"}, "receptor": "inhibitory"}


def test_missing_values_no_synapses_and_windows():
    assert columns(conn.One2One()(4, rows=range(2, 4))) == {"pre": [2, 3], "post": [2, 3]}
    assert columns(conn.FixedProb(0.0, weight=1.0)(4)) == {"pre": [], "post": [], "weight": []}


@pytest.mark.parametrize("names", [["a", "bé"], [2**60 + 1, 7]])
def test_labels(names):
    result = ConnectionResult([0, 1], [1, 1], 2, 2, pre_labels=names)
    assert columns(result) == {"pre": names, "post": [1, 1]}
    assert columns(result, labels=False) == {"pre": [0, 1], "post": [1, 1]}


def test_a_frame_can_be_edited_and_the_result_stays():
    result = relay([1, 2, 3, 4])
    frame = result.to_pandas()
    frame.loc[0, ["post", "weight", "delay"]] = 0
    assert result == relay([1, 2, 3, 4]) and frame.iloc[0].tolist() == [0] * 4
