"""Shuffles and normalisation with symmetric rules, attributes, receptors and shards."""

import itertools
from collections import Counter

import numpy as np
import pytest

import braincfg
from braincfg import Circuit, ConnectionResult, InvalidValueError, Population, Projection, conn, init
from tests.conn.algebra.test_shuffled import KEEPS, VALUES, pairs
from tests.conn.engine.test_symmetry import is_symmetric
from tests.helpers import fits_counts, synapses

GAPS = conn.FixedProb(0.2, symmetric=True, seed=1, **VALUES)
OPERATIONS = {
    "shuffled": lambda base: conn.Shuffled(base),
    "counted": lambda base: conn.Shuffled(base, "count"),
    "normalized": lambda base: conn.Normalized(base, "spectral_radius", "1 nS"),
    "both": lambda base: conn.Normalized(conn.Shuffled(base), "in_sum", "1 nS"),
}


@pytest.mark.parametrize("keep", KEEPS)
@pytest.mark.parametrize("repeats", [False, True])
def test_twins_move_together(keep, repeats):
    rule = GAPS.replace(allow_multi_conn=repeats)
    base, null = rule(40), conn.Shuffled(rule, keep, seed=2)(40)
    assert is_symmetric(null) and null != base
    assert np.array_equal(null.in_degrees, base.in_degrees) == (keep != "count")
    assert (pairs(null) == pairs(base)) == (keep == "edges")
    assert Counter(each[2:] for each in synapses(null)) == Counter(each[2:] for each in synapses(base))
    found, given = ([each for each in synapses(result) if each[0] == each[1]] for result in (null, base))
    assert found == given != []
    assert keep == "edges" or all(count == 1 for (pre, post), count in Counter(pairs(null)).items() if pre != post)
    assert conn.Shuffled(base, keep, symmetric=True, seed=2)() == null
    assert conn.Shuffled(rule, keep, symmetric=False, seed=2)(40) == conn.Shuffled(base, keep, seed=2)() != null


def test_twins_fall_on_all_pairs_alike_and_share_new_values():
    base = ConnectionResult([0, 1, 0, 2], [1, 0, 2, 0], 4, 4, weights=[1, 1, 2, 2])
    rule, possible = conn.Shuffled(base, "count", symmetric=True), list(itertools.combinations(range(4), 2))
    upward = ([each for each in synapses(rule(seed=seed)) if each[0] < each[1]] for seed in range(450))
    found = Counter(tuple(each[:2] for each in sorted(edges, key=lambda each: each[2])) for edges in upward)
    assert fits_counts([found[each] for each in itertools.permutations(possible, 2)], [15] * 30)
    assert is_symmetric(rule.replace(**VALUES)())
    for size in (0, 1, 3):
        for keep in KEEPS:
            full = conn.FixedProb(1.0, symmetric=True)
            assert conn.Shuffled(full, keep)(size) == full(size)


def test_a_base_without_twins_is_refused():
    half = conn.IJConn([0, 1], [1, 2], weight=[1, 2])
    for base in (half, conn.IJConn([0, 1], [1, 0], weight=[1, 2])):
        with pytest.raises(InvalidValueError, match="from neuron 0 to 1 differ from those back"):
            conn.Shuffled(base, symmetric=True)(3)
    assert is_symmetric(conn.Shuffled(half | half.T, symmetric=True)(3))
    for call in ({"post_size": 4}, {"same_population": False}):
        with pytest.raises(InvalidValueError, match="needs the same neurons"):
            conn.Shuffled(half, symmetric=True).open(3, **call)


@pytest.mark.parametrize("name", OPERATIONS)
def test_shards_equal_the_whole_and_are_verified(name, tmp_path):
    cells = Population(50, name="cells")
    projection = Projection(cells[5:], cells[5:], OPERATIONS[name](GAPS), name="gaps", receptor="inhibitory")
    circuit = Circuit([cells], [projection], seed=1)
    for shard in range(2):
        circuit.save(tmp_path, shards=2, shard=shard)
    network, outcome = braincfg.load(tmp_path), braincfg.verify(tmp_path)
    assert outcome and network == circuit.build() and network["gaps"].receptor == "inhibitory"
    has_twins = name != "both"  # the sums into two twins' targets differ
    assert is_symmetric(network["gaps"]) == any(check.property == "symmetry" for check in outcome.checks) == has_twins


@pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)
def test_the_neurons_and_the_receptor_follow(operation):
    rule, cells = conn.FixedProb(0.3, weight=init.Uniform("1 nS", "2 nS"), seed=1), Population(20, name="cells")
    known = {"pre_positions": np.arange(40.0).reshape(20, 2), "pre_attributes": {"kind": list("EI") * 10}}
    base = rule(20, **known)
    for result in (operation(base)(), operation(rule)(20, **known)):
        assert result.pre_attributes == result.post_attributes == base.pre_attributes
        assert np.array_equal(result.post_positions, known["pre_positions"])
    assert operation(Projection(cells, cells, rule, receptor="inhibitory").build())().receptor == "inhibitory"
