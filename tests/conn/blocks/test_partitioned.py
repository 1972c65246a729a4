"""`ExcitatoryInhibitory` and `ModularGeneral`, whose groups have rules and values of their own."""

import brainunit as u
import numpy as np
import pytest

from braincfg import BraincfgError, conn, init
from tests.conn.helpers import assert_pair_probabilities, digest, spread
from tests.helpers import synapses, uncorrelated


def test_each_pair_has_its_probability():
    assert_pair_probabilities(
        conn.ExcitatoryInhibitory(0.75, 0.2, 0.7), spread([[0.2], [0.7]], [7, 3], [12], diagonal=True)
    )


def test_excitatory_and_inhibitory_values():
    rule = conn.ExcitatoryInhibitory(0.58, 1, 1, 1 * u.nS, "-200 pS", "1 ms", init.Uniform("2 ms", "3 ms"), seed=0)
    result = rule(100, 2)
    is_excitatory = result.pre_indices < 58
    np.testing.assert_allclose(result.weights / u.nS, np.where(is_excitatory, 1, -0.2), rtol=1e-6)
    assert np.array_equal(result.delays == 1 * u.ms, is_excitatory)
    assert result.metadata["n_excitatory"] == 58
    assert rule.open(100, 2).nbytes == result.nbytes
    for rows in (range(10), range(50, 70), range(90, 100)):
        assert synapses(rule(100, 2, rows=rows)) == [each for each in synapses(result) if each[0] in rows]


def test_equal_constants_stay_one_scalar():
    assert conn.ExcitatoryInhibitory(exc_delay="1 ms", inh_delay="1000 us")(30).delays.shape == ()


def test_modules_take_their_own_rules_and_values():
    rule = conn.ModularGeneral(
        [conn.AllToAll(weight=2 * u.nS), conn.Ring(1, bidirectional=False)],
        conn.AllToAll(weight="3000 pS"),
        {(1, 0): conn.OneToOne(weight=[4, 5] * u.nS)},
        module_ratios=[2],
    )
    expected = [[0, 2, 3, 3, 3], [2, 0, 3, 3, 3], [4, 0, 0, 0, 0], [0, 5, 0, 0, 0], [0, 0, 0, 0, 0]]
    result = rule(5)
    np.testing.assert_allclose(result.weight2dense() / u.nS, expected, rtol=1e-6)
    assert result.n_connections == 13
    assert result.metadata["module_sizes"] == [2, 3]


def test_modules_draw_independently_unless_seeded():
    shared, seeded = conn.Random(0.3), conn.Random(0.3, seed=5)
    matrix = conn.ModularGeneral([shared, shared, seeded], seeded, seed=1)(300).require("conn_mat")
    off_diagonal = ~np.eye(100, dtype=bool)
    assert uncorrelated(matrix[:100, :100][off_diagonal], matrix[100:200, 100:200][off_diagonal])
    assert uncorrelated(matrix[:100, 100:200], matrix[:100, 200:])
    assert np.array_equal(matrix[200:, 200:], seeded(100).require("conn_mat"))


def test_modules_law_takes_the_largest_step_of_any_module():
    rule = conn.ModularGeneral([conn.ScaleFreeBADual(1, 6, 0.5), conn.Random(0.1)])
    assert rule.open(40).law.largest_step == 10  # five edges more or fewer, each both ways


def test_module_sees_its_own_positions():
    near = conn.DistanceDependent(init.StepProfile(1.5 * u.um))
    result = conn.ModularGeneral([near, near])(6, pre_positions=[0, 1, 5, 20, 30, 31] * u.um)
    assert synapses(result) == [(0, 1), (1, 0), (4, 5), (5, 4)]


@pytest.mark.parametrize("size", [0, 1])
def test_smallest_populations(size):
    assert conn.ModularGeneral([conn.AllToAll()] * 2, conn.AllToAll())(size).n_connections == 0
    assert conn.ExcitatoryInhibitory(0.8, 1, 1)(size).n_connections == size


DIGESTS = [
    (conn.ExcitatoryInhibitory(), "976f81e16ffa"),
    (conn.ModularGeneral([conn.Random(0.2)] * 2, conn.FixedInDegree(3)), "a0842393c2bc"),
]


@pytest.mark.parametrize(("rule", "pinned"), DIGESTS, ids=lambda each: type(each).__name__)
def test_seed_gives_the_released_network(rule, pinned):
    assert digest(rule) == pinned


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: conn.ExcitatoryInhibitory(exc_delay=1, inh_delay=-1), "Inhibitory: inh_delay must be finite"),
        (lambda: conn.ExcitatoryInhibitory(exc_weight=1.0), "both exc_weight and inh_weight"),
        (lambda: conn.ExcitatoryInhibitory(exc_weight=1, inh_weight=2, weight=3), "or weight alone"),
        (lambda: conn.ExcitatoryInhibitory(exc_weight="1 nS", inh_weight=-2.0), "inh_weight must be in nS"),
        (lambda: conn.ModularGeneral([conn.Random(0.1), 0.1]), r"intra_conn\[1\] must be a rule"),
        (lambda: conn.ModularGeneral([conn.Ring()] * 2, None, {(0, 2): conn.Ring()}), "two different modules"),
        (lambda: conn.ModularGeneral([conn.Ring(weight="1 nS"), conn.Ring(weight="1 mV")]), "must be in nS"),
        (lambda: conn.ModularGeneral([conn.Regular(5)] * 2).open(10), "degree=5"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(BraincfgError, match=message):
        attempt()
