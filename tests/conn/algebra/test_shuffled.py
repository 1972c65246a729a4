"""What each null model keeps, and that it is uniform over the rest."""

import itertools
from collections import Counter

import brainunit as u
import numpy as np
import pytest

from braincfg import Circuit, ConnectionResult, Population, Projection, conn, init
from braincfg.core import memory
from braincfg.core.errors import InvalidValueError, TooLargeError
from tests.helpers import fits_counts, synapses

KEEPS = ["degrees", "in_degrees", "out_degrees", "count", "edges"]
VALUES = {"weight": init.Normal("1 nS", "1 nS"), "delay": init.Uniform("1 ms", "2 ms")}


def pairs(result):
    return [each[:2] for each in synapses(result)]


@pytest.mark.parametrize("keep", KEEPS)
@pytest.mark.parametrize("repeats", [False, True])
def test_what_is_kept(keep, repeats):
    base = conn.FixedTotalNum(400, repeats, seed=1, **VALUES)(40)
    null = conn.Shuffled(base, keep, seed=2)()
    assert np.array_equal(null.out_degrees, base.out_degrees) == (keep in ("degrees", "out_degrees", "edges"))
    assert np.array_equal(null.in_degrees, base.in_degrees) == (keep in ("degrees", "in_degrees", "edges"))
    assert (pairs(null) == pairs(base)) == (keep == "edges")
    assert synapses(null) != synapses(base) and (null.weights.unit, null.delays.unit) == (u.nS, u.ms)
    owner = {"degrees": [0], "out_degrees": [0], "in_degrees": [1]}.get(keep, [])
    assert Counter(map(tuple, np.array(synapses(null))[:, [*owner, 2, 3]])) == Counter(
        map(tuple, np.array(synapses(base))[:, [*owner, 2, 3]])
    )
    if keep != "edges":
        found, given = ([each for each in synapses(result) if each[0] == each[1]] for result in (null, base))
        assert found == given != []
        assert all(count == 1 for (pre, post), count in Counter(pairs(null)).items() if pre != post)


@pytest.mark.parametrize("keep", KEEPS)
def test_every_weighted_network_is_equally_likely(keep):
    """Three neurons, and a distinct weight on each synapse, so that the test also sees where the weights go."""
    pre, post = (
        ([0, 0, 1], [1, 2, 0])
        if keep == "edges"
        else ([0, 1, 2], [1, 2, 0])
        if keep == "degrees"
        else ([0, 0, 1], [1, 2, 2])
    )
    free = list(itertools.permutations(range(3), 2))
    if keep == "count":
        pre, post = pre[:2], post[:2]
    fits = {
        "degrees": lambda ours, theirs: list(ours) == pre and sorted(theirs) == sorted(post),
        "out_degrees": lambda ours, theirs: list(ours) == pre,
        "in_degrees": lambda ours, theirs: list(theirs) == post,
        "count": lambda ours, theirs: True,
        "edges": lambda ours, theirs: set(zip(ours, theirs, strict=True)) == set(zip(pre, post, strict=True)),
    }[keep]
    possible = [each for each in itertools.permutations(free, len(pre)) if fits(*zip(*each, strict=True))]
    rule, runs = (
        conn.Shuffled(ConnectionResult(pre, post, 3, 3, weights=np.arange(len(pre))), keep, 1),
        max(12 * len(possible), 120),
    )
    found = Counter(
        tuple(each[:2] for each in sorted(synapses(rule(seed=seed)), key=lambda each: each[2])) for seed in range(runs)
    )
    assert found.keys() <= set(possible)
    expected = [runs / len(possible)] * len(possible)
    assert fits_counts([found[each] for each in possible], expected)
    assert not fits_counts([2 * expected[0] * (number % 2) for number in range(len(possible))], expected)


@pytest.mark.parametrize("keep", KEEPS[:4])
def test_the_neurons_identity_decides_what_an_autapse_is(keep):
    def gaps(base, **call):
        """Each target minus its source. The base has none of 0 and of 3."""
        null = conn.Shuffled(base, keep, seed=1)(**call)
        return set((null.post_indices - null.pre_indices).tolist()) & {0, 3}

    def base(n_post, **labels):
        pre, post = np.nonzero(np.isin(np.arange(n_post) - np.arange(30)[:, None], [*range(-9, 0), *range(4, 12)]))
        return ConnectionResult(pre, post, 30, n_post, **labels)

    assert gaps(base(30)) == gaps(base(35), self_offset=0) == {3}
    assert gaps(base(35)) == gaps(base(30), same_population=False) == {0, 3}
    assert gaps(base(35), self_offset=3) == {0}
    assert gaps(base(30, pre_labels=np.arange(3, 33), post_labels=np.arange(30))) == {0}
    cells = Population(40, name="cells")
    rule = conn.Shuffled(base(35), keep, seed=1)
    assert Projection(cells[5:35], cells[2:37], rule).build().has_same_synapses(rule(self_offset=3))


def test_seeds():
    fixed, free = conn.FixedProb(0.2, seed=1), conn.FixedProb(0.2)

    def degrees(result):
        return result.in_degrees.tolist()

    rule = conn.Shuffled(fixed)
    assert rule(30) == rule(30) != conn.Shuffled(fixed)(30)
    assert rule(30, seed=2) != rule(30, seed=3)
    assert degrees(rule(30, seed=2)) == degrees(fixed(30))
    assert degrees(conn.Shuffled(free, seed=2)(30)) == degrees(free(30, seed=2)) != degrees(free(30, seed=3))
    assert (conn.Shuffled(free, "edges") - free)(30).n_connections == 0  # one rule that is used twice
    assert conn.Shuffled(fixed, swaps=0)(30) == fixed(30)


def test_a_shuffle_of_a_shuffle_draws_afresh():
    """The same permutation of two weights, made twice, would always put them back."""
    twice = conn.Shuffled(conn.Shuffled(conn.One2One(weight=[1, 2]), "edges"), "edges")
    assert {float(twice(2, seed=seed).weights[0]) for seed in range(30)} == {1, 2}


@pytest.mark.parametrize("keep", KEEPS)
def test_networks_that_leave_no_choice(keep):
    for base in (
        conn.FixedProb(0)(0),
        conn.FixedProb(0)(4, 0),
        conn.FixedProb(0)(3),
        conn.One2One()(1),
        conn.All2All(weight=2)(4),
    ):
        assert conn.Shuffled(base, keep)() == base


def test_repeats_that_cannot_move_apart():
    base = ConnectionResult([0, 0, 0], [1, 1, 1], 2, 2)
    assert conn.Shuffled(base)() == base
    for keep in ("in_degrees", "out_degrees", "count"):
        with pytest.raises(InvalidValueError, match="repeated pairs; merge them"):
            conn.Shuffled(base, keep)()


def test_a_seeded_shuffle_is_the_same_within_a_labelled_union():
    def named(result):
        return {(result.pre_labels[pre], result.post_labels[post]) for pre, post in pairs(result)}

    names = list("fedcba")
    null = conn.Shuffled(
        ConnectionResult(range(5), range(1, 6), 6, 6, pre_labels=names, post_labels=names), "count", seed=1
    )
    other = ConnectionResult([0], [1], 2, 2, pre_labels=["x", "a"], post_labels=["x", "a"])
    assert named((other | null)()) == named(null()) | {("x", "a")}


def test_the_plan_and_the_memory_check(monkeypatch):
    cells = Population(10**5, name="cells")
    rule = conn.Shuffled(conn.FixedPostNum(100, weight="1 nS"))
    planned = Circuit([cells], [Projection(cells, cells, rule, name="null")]).plan()["null"]
    assert (planned.synapses, planned.exact, planned.drawn_by, planned.memory) == (10**7, True, "whole", 40_400_004)
    monkeypatch.setattr(memory, "available_memory", lambda: 10**9)
    with pytest.raises(TooLargeError, match="Shuffling 10,000,000 synapses"):
        rule(10**5, rows=range(1))


def test_wrong_arguments():
    with pytest.raises(InvalidValueError, match="Did you mean 'in_degrees'"):
        conn.Shuffled(conn.One2One(), "in_degree")
    with pytest.raises(InvalidValueError, match="swaps must be a whole number"):
        conn.Shuffled(conn.One2One(), swaps=-1)
    with pytest.raises(TypeError, match="base must be a rule"):
        conn.Shuffled("edges.csv")
