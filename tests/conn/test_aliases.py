"""braintools' names give the synapses of the rules that they stand for."""

import jax
import numpy as np
import pytest

from braincfg import conn
from tests.helpers import assert_same


@pytest.mark.parametrize(
    ("alias", "ours"),
    [
        (conn.Random(0.3), conn.FixedProb(0.3, include_self=False)),
        (conn.FixedInDegree(0.29, with_replacement=True), conn.FixedPreNum(6, allow_multi_conn=True)),
        (conn.FixedOutDegree(4, allow_self_connections=False), conn.Regular(4)),
        (conn.Grid2d("moore", periodic=True), conn.GridEight(periodic_boundary=True)),
        (conn.OneToOne(), conn.One2One()),
    ],
    ids=lambda rule: type(rule).__name__,
)
def test_alias_gives_our_rules_synapses(alias, ours):
    assert_same(alias((4, 5), seed=1), ours((4, 5), seed=1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "sizes"),
    [
        (conn.Random(0.3), (12, 12)),
        (conn.Random(0.3), (12, 9)),
        (conn.AllToAll(), (4, 4)),
        (conn.FixedInDegree(0.3, allow_self_connections=False), (10, 10)),
        (conn.FixedOutDegree(0.3), (5, 9)),
        (conn.OneToOne(), (5, 3)),
        (conn.OneToOne(circular=True), (3, 7)),
        (conn.Ring(2, bidirectional=False), (6, 6)),
        (conn.Grid2d("moore"), ((3, 4), (3, 4))),
    ],
    ids=repr,
)
def test_alias_has_a_static_form(rule, sizes):
    sampled = jax.jit(lambda seed: rule.sample(seed, *sizes).todense())(3)
    assert np.array_equal(sampled, rule(*sizes, seed=3).weight2dense())
