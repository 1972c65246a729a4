"""A JAX key serves as a seed."""

import jax
import numpy as np
import pytest

from braincfg import BraincfgError, conn, init
from tests.helpers import assert_same


@pytest.mark.parametrize("make", [jax.random.key, jax.random.PRNGKey])
def test_a_key_stands_for_the_seed_that_it_was_made_from(make):
    rule, normal = conn.FixedProb(0.1, seed=make(7)), init.Normal(0, 1)
    assert rule.seed == 7
    assert rule.to_config() == conn.FixedProb(0.1, seed=7).to_config()
    assert_same(conn.FixedProb(0.1)(50, seed=make(7)), rule(50))
    assert np.array_equal(normal(5, seed=make(7)), normal(5, seed=7))
    assert np.array_equal(jax.jit(lambda key: normal(5, seed=key))(make(7)), normal(5, seed=7))
    assert np.array_equal(normal(5, rng=make(7)), normal(5, key=make(7)))


def test_both_words_of_a_key_count():
    assert conn.Regular(2, seed=jax.random.wrap_key_data(np.array([3, 5], np.uint32))).seed == 3 * 2**32 + 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jax.jit(lambda key: conn.Regular(2)(5, seed=key))(jax.random.key(0)), r"rule\.sample"),
        (lambda: conn.Regular(2, seed=jax.random.split(jax.random.key(0))), "seed must be"),
        (lambda: conn.FixedProb(jax.random.key(0)), "must be a probability"),
        (lambda: init.Normal(0, 1)(5, rng=3), "as seed="),
    ],
)
def test_a_misplaced_key_or_seed_is_refused(call, message):
    with pytest.raises(BraincfgError, match=message):
        call()
