"""Arguments in float32, infinite ones and bare units mean what was typed, and survive printing and config."""

import brainunit as u
import jax.numpy as jnp
import numpy as np
import pytest
from hydra.utils import instantiate

from braincfg import conn, init
from braincfg.core import checks
from braincfg.core.errors import BraincfgError


@pytest.mark.parametrize("share", [np.float32(0.7), jnp.asarray(0.7)])
def test_a_float32_share_is_the_decimal_that_was_typed(share):
    rule = conn.FixedPostNum(share, seed=1)
    for each in (rule, instantiate(rule.to_config())):
        assert each.open(1, 100).law.expected == 70


def test_shares_are_exact_for_decimals_and_for_binary_fractions():
    assert all(checks.share_of(np.float32(k / 1000), 1000) == k for k in range(1001))
    assert all(checks.share_of(k / 2**16, 2**16) == k for k in range(0, 2**16, 7))


def test_float32_positions_in_two_units_are_one_population():
    rule = conn.DistanceDependent(init.StepProfile(100 * u.um, 1.0, 0.0))
    places = np.random.default_rng(0).random((12, 2), np.float32) * 10
    assert rule(12, 12, places * u.um, places * np.float32(1e-3) * u.mm).n_connections == 12 * 11
    far = places.astype(np.float64) + 1e7
    assert rule(12, 12, far * u.um, (far + 1) * u.um).n_connections == 12 * 12


@pytest.mark.parametrize(
    "value",
    [
        init.Normal(0, 1) * u.ms,
        init.Normal(0, 1, unit=u.ms),
        init.GaussianProfile(4 * u.um) * u.nS,
        conn.All2All(weight=u.nS),
        init.TruncatedNormal(0, 1, -np.inf, 2),
        init.Normal(0 * u.nS, 1 * u.nS).clip(0, np.inf * u.nS),
        conn.ProbDist(np.inf),
        conn.DistanceDependent(init.GaussianProfile(4 * u.um), period=[10 * u.um, np.inf * u.um]),
        conn.DistanceDependent(init.GaussianProfile(4 * u.um), period=np.array([10, np.inf]) * u.um),
    ],
    ids=repr,
)
def test_bare_units_and_infinities_read_back(value):
    assert eval(repr(value), vars(conn) | vars(init)) == value
    assert instantiate(value.to_config(), _convert_="all") == value


@pytest.mark.parametrize("values", [{"weight": "inf nS"}, {"delay": "inf ms"}])
def test_an_infinite_value_is_refused_as_text_too(values):
    with pytest.raises(BraincfgError, match="finite"):
        conn.All2All(**values)


def test_new_weights_of_a_result_must_be_finite():
    with pytest.raises(BraincfgError, match="weights must be finite"):
        conn.All2All()(2).with_values(weights=np.inf)
