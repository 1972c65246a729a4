"""The compat connectors beside the installed BrainPy, and inside its layers."""

import inspect
import itertools
import pickle
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.sparse

from braincfg import InvalidValueError
from braincfg.compat import brainpy as ours
from braincfg.init import Normal
from tests.compat.helpers import MASK, Coin
from tests.helpers import ROOT

bp = pytest.importorskip("brainpy")


def same_matrix(name, sizes, *args, **kwargs):
    got, expected = (getattr(each.conn, name)(*args, **kwargs)(*sizes).require("conn_mat") for each in (ours, bp))
    np.testing.assert_array_equal(got, expected, strict=True)


@pytest.mark.parametrize("name", [name for name in ours.__all__ if name not in ("Connector", "errors")])
def test_names_and_arguments_are_brainpys(name):
    def named(cls):
        parameters = inspect.signature(cls.__init__).parameters.values()
        return [(each.name, each.default) for each in parameters if each.kind == each.POSITIONAL_OR_KEYWORD]

    mine, theirs = getattr(ours, name), getattr(bp.conn, name)
    if inspect.isfunction(theirs):
        given = [
            [(each.name, each.default) for each in inspect.signature(f).parameters.values()] for f in (mine, theirs)
        ]
        assert given[0] == given[1]
    elif name.endswith("DTYPE"):
        assert mine is theirs
    elif not isinstance(theirs, type):
        assert repr(mine) == repr(theirs)
    elif name == "CSRConn":
        assert dict(named(mine)).keys() == dict(named(theirs)).keys()
    elif len(named(theirs)) > 1:  # the others pass *args on
        assert named(mine) == named(theirs)


@pytest.mark.parametrize(("include_self", "periodic"), list(itertools.product([False, True], repeat=2)))
@pytest.mark.parametrize(("name", "args"), [("GridFour", ()), ("GridEight", ()), ("GridN", (2,))])
@pytest.mark.parametrize(
    "size",
    [
        (5, 5),
        (2, 3, 3),
        *(pytest.param(size, marks=pytest.mark.slow) for size in [(2, 2), (5, 7), 6, (3, 4, 5), (2, 2, 2, 2)]),
    ],
)
def test_grids_agree(name, args, size, include_self, periodic):
    same_matrix(name, [size], *args, include_self, periodic)


def test_other_deterministic_rules_agree():
    same_matrix("One2One", [(2, 3), 6])
    same_matrix("All2All", [3, 5])
    same_matrix("All2All", [3, 5], include_self=False)
    same_matrix("MatConn", [5, 3], MASK)
    same_matrix("SparseMatConn", [5, 3], scipy.sparse.csr_matrix(MASK))


@pytest.mark.slow
def test_listed_edges_come_in_brainpys_order():
    pre, post = np.array([2, 0, 0, 1]), np.array([0, 2, 1, 2])
    for name, args in (("IJConn", (pre, post)), ("CSRConn", (post, np.array([0, 3, 3, 4])))):
        got, expected = (getattr(each.conn, name)(*args)(3, 3).require("coo", "csr") for each in (ours, bp))
        for arrays in zip((*got[0], *got[1]), (*expected[0], *expected[1]), strict=True):
            np.testing.assert_array_equal(*arrays)


@pytest.mark.parametrize("layer", ["EventCSRLinear", "CSRLinear"])
def test_layers_put_each_weight_on_its_synapse(layer):
    spikes, weight = np.array([True, False, True, True]), Normal(0, 1)
    for connector in (
        ours.FixedTotalNum(4, weight=weight, seed=1),
        ours.IJConn([3, 0, 0, 2], [1, 2, 0, 1], weight=[1.0, 2.0, 4.0, 8.0]),
    ):
        connector(4, 3)
        output = getattr(bp.dnn, layer)(connector, connector.weight)(
            jnp.asarray(spikes, None if "Event" in layer else float)
        )
        np.testing.assert_allclose(output, spikes @ connector.to_result().weight2dense(), atol=1e-6)


def test_users_connector_works_in_a_layer():
    connector = Coin(0.5, seed=1)(4, 3)
    output = bp.dnn.MaskedLinear(connector, 2.0)(jnp.ones(4))
    np.testing.assert_array_equal(output, 2 * connector.to_result().in_degrees)


@pytest.mark.parametrize(
    ("connector", "layer"), [(ours.All2All(), "AllToAll"), (ours.FixedProb(0.5), "EventCSRLinear")]
)
def test_synapse_models_size_the_connector_and_know_its_kind(connector, layer):
    synapse = bp.synapses.Exponential(bp.neurons.LIF(4), bp.neurons.LIF(3), connector)
    assert (connector.pre_num, connector.post_num, type(synapse.comm).__name__) == (4, 3, layer)


@pytest.mark.slow
def test_brainpy_is_not_imported_and_may_come_later():
    script = """
import sys
from braincfg.compat.brainpy import FixedProb
connector = FixedProb(0.5)(4, 3)
connector.require("csr")
assert "brainpy" not in sys.modules
import brainpy as bp
assert bp.dnn.EventCSRLinear(connector, 1.0).indptr.shape == (5,)
assert not isinstance(connector, bp.conn.All2All)
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


@pytest.mark.parametrize("array", [np.asarray, jnp.asarray])
def test_converters_agree(array):
    matrix, data = array(MASK), array([1.0, 2.0, 3.0, 4.0, 5.0])
    coo, csr = (array([2, 0, 0, 2, 0]), array([1, 2, 1, 0, 2])), (array([2, 1, 1, 0, 1]), array([0, 2, 2, 5]))
    calls = [(name, matrix) for name in ("mat2coo", "mat2csr", "mat2csc")] + [("mat2mat_num", matrix, MASK.sum())]
    calls += [("coo2csr", coo, 4), ("coo2csc", coo, 4), ("coo2csc", coo, 4, data), ("coo2mat", coo, 3, 4)]
    calls += [("csr2coo", csr), ("csr2csc", csr, 4), ("csr2csc", csr, 4, data), ("csr2mat", csr, 3, 4)]
    for name, *arguments in [*calls, ("coo2mat_num", coo, 3, 3, 4)]:
        got, expected = (jax.tree.leaves(getattr(each.conn, name)(*arguments)) for each in (ours, bp))
        assert [each.tolist() for each in got] == [each.tolist() for each in expected], name
        assert isinstance(got[0], np.ndarray) == isinstance(expected[0], np.ndarray), name
        assert name == "csr2coo" or got[0].dtype == expected[0].dtype, name


def test_brainpys_own_error_class_catches_ours():
    with pytest.raises(bp.errors.ConnectorError) as caught:
        ours.FixedPreNum(9)(4, 4).require("coo")
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert all(isinstance(error, each) for each in (bp.errors.ConnectorError, InvalidValueError))
        assert isinstance(error, ours.errors.ConnectorError)
