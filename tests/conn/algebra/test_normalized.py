"""Scaling weights to a sum, a maximum or a spectral radius."""

import brainunit as u
import numpy as np
import pytest

from braincfg import ConnectionResult, Population, Projection, conn, init
from braincfg.core.errors import InvalidValueError, UnitError

# The pair (0, 1) is repeated, the weights into 1 cancel, those into 2 are 0, and neuron 3 has no synapse.
BASE = ConnectionResult([0, 0, 1, 1, 2], [1, 1, 0, 2, 1], 4, 4, weights=[1, 3, -8, 0, -4], delays=[1, 2, 3, 4, 5])


@pytest.mark.parametrize(
    ("by", "weights"),
    [
        ("in_sum", [0.25, 0.75, -2, 0, -1]),
        ("out_sum", [0.5, 1.5, -2, 0, -2]),
        ("max", [0.25, 0.75, -2, 0, -1]),
        ("spectral_radius", np.array([1, 3, -8, 0, -4]) * 2 / 32**0.5),
    ],
)
def test_by_hand(by, weights):
    result = conn.Normalized(BASE, by, 2)()
    np.testing.assert_allclose(result.weights, weights, rtol=1e-6)
    assert result.with_values(weights=BASE.weights) == BASE


def test_units():
    def weights(weight, to):
        found = conn.Normalized(conn.All2All(weight=weight), "in_sum", to)(4, 1).weights
        return set(np.asarray(u.get_mantissa(found)).tolist()), u.get_unit(found)

    assert weights("-3 pS", "10 nS") == ({-2500}, u.psiemens)
    assert weights(3, "10 nS") == weights(None, 10 * u.nS) == ({2.5}, u.nS)
    assert weights(None, 1) == ({0.25}, u.UNITLESS)
    for to in ("10 mV", 10):
        with pytest.raises(UnitError, match="as in to='10 nS'"):
            conn.Normalized(conn.All2All(weight="1 nS"), to=to)
        with pytest.raises(UnitError, match="as in to='10 nS'"):
            conn.Normalized(BASE.with_values(weights="1 nS"), to=to)()


def test_a_weight_that_the_rule_or_its_projection_is_given_is_scaled():
    weight, cells = init.Normal("0 nS", "1 nS"), Population(20, name="cells")
    expected = conn.Normalized(conn.FixedProb(0.3, weight=weight), to="5 nS", seed=1)(20)
    rule = conn.Normalized(conn.FixedProb(0.3), to="5 nS", seed=1)
    assert rule.replace(weight=weight)(20) == Projection(cells, cells, rule, weight=weight).build() == expected


def test_a_reservoir():
    base = conn.FixedProb(0.05, weight=init.Normal(0, 1), seed=3)
    result = conn.Normalized(base, "spectral_radius", 0.9)(500)
    assert np.abs(np.linalg.eigvals(result.weight2dense())).max() == pytest.approx(0.9, rel=1e-3)
    assert np.ptp(result.weights / base(500).weights) < 1e-6
    assert conn.Normalized(base(500), "spectral_radius", 0.9)() == result


@pytest.mark.parametrize("by", ["in_sum", "out_sum", "max"])
def test_nothing_to_scale(by):
    assert conn.Normalized(conn.FixedProb(0), by)(3).n_connections == 0
    assert conn.Normalized(conn.One2One(weight=0), by)(2).weights.tolist() == [0, 0]


def test_refusals():
    for base in (conn.FixedProb(0), conn.IJConn([0, 1], [1, 2]), conn.IJConn([0, 0], [0, 0], weight=[1, -1])):
        with pytest.raises(InvalidValueError, match="spectral radius is 0"):
            conn.Normalized(base, "spectral_radius")(3)
    with pytest.raises(InvalidValueError, match="spectral radius is 0"):
        conn.Normalized(conn.All2All(weight=[[1, 1], [-1, -1]]), "spectral_radius")(2)
    with pytest.raises(InvalidValueError, match="as many sources as targets"):
        conn.Normalized(conn.All2All(), "spectral_radius").open(3, 4)
    for to in (0, "-1 nS"):
        with pytest.raises(InvalidValueError, match="to must be positive"):
            conn.Normalized(BASE, to=to)
    with pytest.raises(InvalidValueError, match="must be finite"):
        conn.Normalized(BASE, to=1e60)()
    with pytest.raises(InvalidValueError, match="by must be one of"):
        conn.Normalized(BASE, "sum")
