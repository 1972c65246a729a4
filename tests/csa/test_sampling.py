"""Samples of finite sets."""

import brainunit as u
import numpy as np
import pytest

from braincfg import BraincfgError
from braincfg.conn import One2One
from braincfg.csa import cross, cset, full, oneToOne, random
from tests.helpers import fits_frequencies

pytestmark = pytest.mark.usefixtures("seeded")


CANDIDATES = [
    cross([1, 4, 5], [0, 2, 4, 5]),
    cross([1, 4, 5], [0, 2, 4, 5]) * (full - oneToOne) - [(1, 0)],
    cset([(0, 1), (0, 1), (0, 3), (2, 1), (7, 7)]),
]


@pytest.mark.parametrize("candidates", CANDIDATES, ids=range(3))
@pytest.mark.parametrize(("kind", "axis"), [("N", None), ("fanIn", 0), ("fanOut", 1)])
def test_samples_are_uniform_with_replacement(candidates, kind, axis):
    copies = np.asarray(candidates(8, 8).weight2dense())
    sample = random(**{kind: 3000}) * candidates
    drawn, totals = np.asarray(sample(8, 8).weight2dense()), copies.sum(axis, keepdims=True)
    assert np.array_equal(drawn.sum(axis, keepdims=True), 3000 * (totals > 0))
    assert fits_frequencies(drawn, 3000, copies / np.maximum(totals, 1))
    assert len(sample) == drawn.sum()
    assert list(random(**{kind: 9}, seed=2) * candidates) == list(random(**{kind: 9}, seed=2) * list(candidates))


def test_samples_keep_their_values():
    both = cset([(0, 0)], "1 nS") + cset([(0, 0), (1, 0)], "2 nS")
    assert {(i, float(w / u.nS)) for i, _, w in random(fanIn=200) * both} == {(0, 1), (0, 2), (1, 2)}


@pytest.mark.parametrize("kind", ["N", "fanIn", "fanOut"])
def test_the_complement_of_a_rule_is_too_large_to_sample(kind):
    sample, free = random(**{kind: 2}), full - One2One()
    with pytest.raises(BraincfgError, match="infinite, so it cannot be sampled"):
        (sample * free)(5)
    assert len((sample * (cross(range(5), range(5)) * free))(5).pre_indices) == (2 if kind == "N" else 10)
