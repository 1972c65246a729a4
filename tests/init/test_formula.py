import brainunit as u
import numpy as np
import pytest

from braincfg import conn, csa, init
from braincfg.core.errors import InvalidValueError, UnitError
from tests.helpers import synapses

PLACES = np.random.default_rng(0).uniform(0, 100, (30, 2))
KINDS = np.array(list("EEI" * 10))
CALL = {"pre_size": 30, "pre_positions": PLACES * u.um, "pre_attributes": {"kind": KINDS}}
DALE = init.Formula("1 if pre.kind == 'E' else -4")
SIGNS = np.where(KINDS == "E", 1, -4)


def test_weights_and_delays_follow_the_pair():
    weight, delay = init.Formula("'1 nS' * dx / '1 mm'"), init.Formula("'1 ms' + distance / '0.1 m/s'")
    result = conn.FixedProb(0.5, weight=weight, delay=delay, seed=1)(**CALL)
    steps = PLACES[result.post_indices] - PLACES[result.pre_indices]
    np.testing.assert_allclose(result.weights.to_decimal(u.nS), steps[:, 0] / 1000, 1e-6)
    np.testing.assert_allclose(result.delays.to_decimal(u.ms), 1 + np.hypot(*steps.T) / 100, 1e-6)


@pytest.mark.parametrize(
    "combine",
    [
        lambda drawn, sign: drawn * sign,
        lambda drawn, sign: (drawn * sign * sign / sign).clip(max_val="1 S"),
        lambda drawn, sign: (drawn * sign).apply(lambda values: values),
    ],
)
def test_a_formula_keeps_the_draws_of_what_it_scales(combine):
    rule = conn.FixedPreNum(5, weight=init.LogNormal("1 nS", "0.5 nS"), seed=1)
    plain, scaled = rule(**CALL), rule.replace(weight=combine(rule.weight, DALE))
    wanted = plain.weights.to_decimal(u.nS) * SIGNS[plain.pre_indices]
    np.testing.assert_allclose(scaled(**CALL).weights.to_decimal(u.nS), wanted, 1e-6)
    assert synapses(scaled(**CALL, rows=range(4, 9))) == [each for each in synapses(scaled(**CALL)) if 4 <= each[0] < 9]


def test_two_formulas_are_told_apart():
    weight = init.Formula("pre.index") - 100 * init.Formula("post.index")
    assert conn.All2All(weight=weight)(2).weights.tolist() == [0, -100, 1, -99]


def test_alone_it_fills_a_matrix():
    np.testing.assert_array_equal(DALE((30, 2), pre_attributes={"kind": KINDS}), np.tile(SIGNS[:, None], 2))
    with pytest.raises(InvalidValueError, match=r"needs a rule or the shape \(pre, post\)"):
        DALE(30)


@pytest.mark.parametrize(
    ("values", "error", "message"),
    [
        ({"weight": init.Formula("pre.knid == 'E'")}, InvalidValueError, "Did you mean 'kind'"),
        ({"weight": init.Formula("pre.knid == 'E'").apply(abs)}, InvalidValueError, "Did you mean 'kind'"),
        ({"weight": init.Formula("distance") + init.Normal("1 nS", "1 nS")}, UnitError, "nS"),
        ({"delay": init.Formula("distance")}, UnitError, "delay must be a time"),
    ],
)
def test_names_and_units_are_checked_before_any_draw(values, error, message):
    with pytest.raises(error, match=message):
        conn.All2All(**values).open(**CALL)


def test_a_value_that_is_not_finite_is_refused_with_its_pair():
    weight = init.Formula("1 / (post.index - 2 * pre.index - 7)")
    with pytest.raises(InvalidValueError, match="gives inf for source 0 and target 7"):
        conn.All2All(weight=weight)(9)
    assert conn.One2One(weight=weight)(9).n_connections == 9


def test_a_symmetric_rule_needs_a_symmetric_formula():
    weights = conn.FixedProb(1, symmetric=True, weight=init.Formula("abs(pre.index - post.index)"))(2).weights
    assert weights.tolist() == [0, 1, 1, 0]
    with pytest.raises(InvalidValueError, match="the same in both directions"):
        conn.FixedProb(1, symmetric=True, weight=DALE)(**CALL)
    with pytest.raises(InvalidValueError, match="cannot take a Formula"):
        init.Symmetric(DALE)


def test_where_there_are_no_neurons_to_read_it_is_refused():
    with pytest.raises(InvalidValueError, match="has a Formula"):
        conn.FixedPostNum(2, weight=2 * init.Formula("pre.index")).sample(1, 5)
    with pytest.raises(InvalidValueError, match="more than a pair of indices"):
        csa.vset(DALE)
