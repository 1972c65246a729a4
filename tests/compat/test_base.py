"""BrainPy's connector protocol, with no BrainPy."""

import copy
import functools
import pickle

import brainunit as u
import pytest

from braincfg import BraincfgError, InvalidTypeError, InvalidValueError
from braincfg.compat import brainpy as bp
from tests.compat.helpers import MASK, Backwards, Coin, Upper, returning
from tests.helpers import assert_same


def test_ways_to_give_sizes():
    assert bp.FixedProb(0.1).require(10, (4, 5), "conn_mat").shape == (10, 20)
    assert bp.GridFour().require((2, 3), "conn_mat").shape == (6, 6)
    assert bp.FixedProb(0.1, pre=3, post=4).require(bp.CONN_MAT).shape == (3, 4)
    assert bp.All2All(2, 3).require("conn_mat").shape == (2, 3)
    assert bp.MatConn(MASK).require("conn_mat").shape == (5, 3)
    assert bp.one2one(7, 7).pre_size == (7,)
    assert bp.one2one.require() == ()


@pytest.mark.parametrize("make", [bp.FixedProb, Coin, Upper])
def test_only_new_sizes_or_parameters_draw_again(make):
    connector = make(0.5)(30, 30)
    first = connector.to_result()
    assert connector(30, 30).to_result() is first
    for twin in (copy.deepcopy(connector), pickle.loads(pickle.dumps(connector))):
        assert_same(twin.to_result(), first)
    assert connector(30, 8).to_result().shape == (30, 8)
    connector.prob = 0.0
    assert connector.to_result().n_connections == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bp.FixedProb(1.5), "probability"),
        (lambda: bp.FixedProb(0.5, includ_self=False), "Did you mean 'include_self'"),
        (lambda: bp.FixedProb(0.5).require("csr"), "no sizes yet"),
        (lambda: bp.FixedProb(0.5)(3, 3).require("pre2pots"), "Did you mean 'pre2post'"),
        (lambda: bp.One2One()(3, 4), "as many sources as targets"),
        (lambda: bp.One2One(3, 4), "as many sources as targets"),
        (lambda: bp.FixedPreNum(1, include_self=False)(1, 1), "only 0"),
        (lambda: bp.IJConn([3], [0])(3, 3), "out of range"),
        (lambda: bp.CSRConn([0]), "offsets"),
        (lambda: Backwards()(3, 4), "a group to itself"),
        (lambda: bp.TwoEndConnector(2, 2).require("csr"), "must define build_csr"),
        (lambda: returning("build_coo", None).require(2, 2, "csr"), r"must return \(pre, post\)"),
        (lambda: returning("build_conn", {"csr": None}).require(2, 2, "csr"), "must return a dict"),
        (lambda: returning("build_coo", ([0], [2])).require(2, 2, "csr"), r"Mine.build_coo\(\).*out of range"),
        (lambda: returning("build_mat", MASK).require(2, 2, "csr"), r"Mine.build_mat\(\).*5 sources"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(bp.errors.ConnectorError, match=message) as caught:
        call()
    assert isinstance(caught.value, InvalidValueError | InvalidTypeError)


def test_users_own_errors_pass_unchanged():
    class Mine(bp.errors.ConnectorError):
        def __init__(self):
            super().__init__("mine")

    def fail(self, error):
        raise error

    for error in (Mine(), bp.errors.ConnectorError("plain"), BraincfgError("base"), KeyError("other")):
        connector = type("Failing", (bp.TwoEndConnector,), {"build_mat": functools.partialmethod(fail, error)})()
        with pytest.raises(type(error)) as caught:
            connector.require(2, 2, "csr")
        assert caught.value.args == error.args


def test_delays_are_in_brainpys_unit_of_time():
    assert bp.One2One(delay="2 s")(2).delay == 2000
    assert bp.IJConn([1, 0], [0, 1], delay=[1, 2] * u.second)(2).delay.tolist() == [2000, 1000]
    assert bp.One2One(delay=3)(2).delay == 3
