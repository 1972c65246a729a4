"""Mixtures, conditions, and scaled and symmetric values."""

import brainunit as u
import numpy as np
import pytest
from hydra.utils import instantiate

from braincfg import BraincfgError, conn, init
from tests.helpers import fits_frequencies

DRAWS = 40_000


def test_mixture_shares():
    values = np.asarray(init.Mixture([0, 1, 2, 3], [0.1, 0, 0.6, 0.3])(DRAWS, seed=4), int)
    assert fits_frequencies(np.bincount(values), DRAWS, np.array([0.1, 0, 0.6, 0.3]))


def test_conditional_tests_the_source():
    by_kind = init.Conditional(lambda index: index < 2, "1 nS", "-500 pS")
    assert np.array_equal(conn.All2All(weight=by_kind)(3, 2).weights / u.nS, [1, 1, 1, 1, -0.5, -0.5])
    assert np.array_equal(by_kind(3, neuron_indices=np.array([5, 0, 5])) / u.nS, [-0.5, 1, -0.5])
    assert np.array_equal(by_kind((2, 2)) / u.nS, [[1, 1], [-0.5, -0.5]])


@pytest.mark.parametrize(
    "initialiser",
    [
        init.Scaled(init.Normal(0, 1), "2 nS"),
        init.Symmetric(init.Normal(0, 1)),
    ],
    ids=repr,
)
def test_config_round_trip(initialiser):
    assert instantiate(initialiser.to_config()) == initialiser


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: init.Conditional(bool, "1 nS", "1 mV"), "must be in nS"),
        (lambda: init.Symmetric(init.Normal(0, 1))(3), "only as a rule's"),
        (lambda: conn.All2All(weight=init.Symmetric(init.Normal(0, 1)))(3, self_offset=1), "partly overlap"),
        (lambda: init.Mixture([1, 2], [1]), "weights must be 2 numbers"),
        (lambda: init.Mixture(["1 ms", "1 mV"]), "must be in ms"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(BraincfgError, match=message):
        attempt()
