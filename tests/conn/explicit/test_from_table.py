"""Tables of pandas, Polars and Arrow as rules."""

import pickle

import brainunit as u
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hydra.utils import instantiate

from braincfg import BraincfgError
from braincfg.conn import FromTable
from braincfg.io import read_edges
from tests.helpers import synapses

COLUMNS = {"pre": ["b", "a", "a"], "post": ["a", "c", "c"], "weight (nS)": [1.5, 2, 3], "type": ["gap", "chem", "chem"]}
TABLES = {
    "mapping": dict,
    "Arrow": pa.table,
    "pandas": pd.DataFrame,
    "pandas with categories": lambda columns: pd.DataFrame(columns).astype({"pre": "category"}),
    "pandas with an index": lambda columns: pd.DataFrame(columns).set_index(["pre", "post"]),
    "pandas with odd columns": lambda columns: pd.DataFrame(columns | {"mixed": [1, "a", None], "lists": [[1]] * 3}),
    "Polars": pl.DataFrame,
    "Polars with categories": lambda columns: pl.DataFrame(columns).cast({"pre": pl.Categorical}),
}


@pytest.mark.parametrize("kind", TABLES)
def test_options_config_and_pickle(kind):
    rule = FromTable(TABLES[kind](COLUMNS), where="type == chem", merge="sum")
    for each in (rule, instantiate(rule.to_config()), pickle.loads(pickle.dumps(rule))):
        result = each()
        assert (synapses(result), result.weights.unit) == ([(0, 2, 5)], u.nS)
        assert result.pre_labels.tolist() == ["a", "b", "c"]
        assert each == rule
    assert rule.replace(where=None)().n_connections == 2


def test_feather_from_polars(tmp_path):
    table = TABLES["Polars with categories"](COLUMNS)
    table.write_ipc(tmp_path / "edges.arrow")
    assert synapses(read_edges(tmp_path / "edges.arrow")) == synapses(FromTable(table)())


def test_types_survive_the_config():
    ids = np.array([2**63 + 1, 2**63 + 2], np.uint64)
    table = pd.DataFrame({"pre": ids, "post": ids[::-1], "delay": pd.to_timedelta([1500, 2000], "us")})
    result = instantiate(FromTable(table).to_config())()
    assert (result.pre_labels.tolist(), synapses(result)) == (ids.tolist(), [(0, 1, 1.5), (1, 0, 2)])


def test_rule_keeps_a_copy():
    pre = np.array([0, 1])
    rule = FromTable(pa.table({"pre": pre, "post": [1, 0]}))
    pre[0] = 1
    assert synapses(rule()) == [(0, 1), (1, 0)]


def test_columns_without_names():
    assert synapses(FromTable(pd.DataFrame(np.array([[2, 0, 0.5]])))()) == [(2, 0, 0.5)]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("edges.csv", {}, "use FromFile"),
        (COLUMNS, {"delimiter": ";"}, "delimiter says how to read a file"),
        (COLUMNS, {"wher": "a == b"}, "Did you mean 'where'"),
        ({"pre": [0], "post": [0, 1]}, {}, "equally long"),
        ({"pre": [0]}, {}, "the table has no post column"),
        (pd.DataFrame({"pre": [0, None], "post": [0, 1]}), {}, "row 2, column 'pre': an empty cell"),
    ],
)
def test_faults_are_named(table, options, message):
    with pytest.raises(BraincfgError, match=message):
        FromTable(table, **options)()
