"""The built-in connectors, each of which stands for a rule."""

import brainunit as u
import pytest

import braincfg
from braincfg import Circuit
from braincfg.compat import brainpy as bp
from tests.helpers import assert_same


@pytest.mark.parametrize(
    ("name", "arguments", "keywords"),
    [
        ("FixedProb", (0.3, 0.5, False, True, 7), (0.3, 0.5, False, True)),
        ("FixedPreNum", (3, False, True, 7), (3, False, True)),
        ("FixedTotalNum", (30, True, 7), (30, True)),
        ("GaussianProb", (2, None, True, False, True, 7), (2, None, True, False, True)),
        ("SmallWorld", (4, 0.5, True, False, 7), (4, 0.5, True)),
        ("PowerLaw", (2, 0.5, True, 7), (2, 0.5, True)),
    ],
)
def test_connector_gives_its_rules_synapses(name, arguments, keywords):
    connector, expected = getattr(bp, name)(*arguments), getattr(braincfg.conn, name)(*keywords, seed=7)(20)
    assert_same(connector(20, 20).to_result(), expected)
    assert_same(connector.as_rule()(20), expected)


def test_printing():
    assert repr(bp.One2One()) == "One2One"
    assert repr(bp.GridFour()(3)) == "GridFour(include_self=False, periodic_boundary=False)"


def test_connector_in_a_config():
    rule = {"_target_": "braincfg.compat.brainpy.SmallWorld", "num_neighbor": 4, "prob": 0.1, "weight": "2 nS"}
    config = {"populations": {"E": {"size": 30}}, "projections": {"E_to_E": {"pre": "E", "post": "E", "rule": rule}}}
    result = Circuit.from_config(config).build()["E_to_E"]
    assert (result.n_connections, result.weights) == (120, 2 * u.nS)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("ScaleFreeBA", [2]),
        ("ScaleFreeBADual", [2, 3, 0.5]),
        ("PowerLaw", [2, 0.5]),
        ("GaussianProb", [2]),
        ("ProbDist", []),
    ],
)
def test_is_optimized_changes_nothing(name, arguments):
    connector = getattr(bp, name)(*arguments)(12, 12)
    assert connector.build_mat(isOptimized=False).tolist() == connector.require("conn_mat").tolist()
    assert connector.build_coo(isOptimized=False)[1].tolist() == connector.require("post_ids").tolist()
