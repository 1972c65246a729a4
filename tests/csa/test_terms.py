"""The seeds of random parts: the global one, a call's and their own."""

import hashlib

import numpy as np
import pytest

from braincfg.conn import FixedProb
from braincfg.csa import cross, full, partition, random, seed
from tests.csa.helpers import network, square
from tests.helpers import assert_same, fits_frequencies, synapses

pytestmark = pytest.mark.usefixtures("seeded")


def test_seed_makes_a_script_repeatable():
    first = network()(40)
    assert synapses(network()(40)) != synapses(first)
    seed(1)
    assert_same(network()(40), first)


def test_a_seed_gives_the_same_connections_everywhere():
    result = network()(40, seed=7)
    digest = hashlib.sha256(result.indptr.tobytes() + result.post_indices.tobytes()).hexdigest()
    assert digest[:16] == "9f67e40c19d04f36"


def test_seed_of_a_call_replaces_all_but_own_seeds():
    seed(None)
    assert_same(network()(40, seed=3), network()(40, seed=3))
    assert synapses(network()(40, seed=3)) != synapses(network()(40, seed=4))
    assert_same(network().replace(seed=3)(40), network()(40, seed=3))
    assert [each[:2] for each in sorted(network().replace(seed=3))] == [e[:2] for e in synapses(network()(40, seed=3))]
    assert synapses(random(0.5, seed=9)(20, seed=1)) == synapses(random(0.5, seed=9)(20, seed=2))
    for c in (network(), random(0.3)):
        assert_same(c(40, seed=c(40).seed), c(40))
    result = random(0.3)(40)
    assert_same(random(0.3)(40, seed=result.seed), result)


@pytest.mark.parametrize("other", [lambda: random(0.5), lambda: random(0.5, seed=1), lambda: FixedProb(0.5, seed=1)])
def test_random_parts_are_independent(other):
    assert fits_frequencies(np.array([(random(0.5) * other())(200, seed=1).n_connections]), 200**2, 0.25)


def test_partitions_of_one_seed_make_one_network():
    halves = [cross(range(20), range(10)), cross(range(20), range(10, 20))]
    parts = [partition(random(N=100) * square(20), halves, selected, seed=5) for selected in (0, 1)]
    assert sum(map(len, parts)) == 100
    assert [*parts[0], *parts[1]] == list(partition(random(N=100) * square(20), [full], 0, seed=5))
