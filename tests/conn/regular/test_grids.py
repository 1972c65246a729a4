"""The grid rules against their definition, pair by pair."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from braincfg import BraincfgError
from braincfg.conn import AllToAll, GridEight, GridFour, GridN, Ring
from tests.helpers import assert_same

SHAPES = [
    (0, 3),
    (1, 1),
    (1, 2),
    (5, 1),
    (2, 2),
    (2, 3),
    (4, 4),
    (3, 5),
    (6, 7),
    (2, 3, 3),
    (3, 1, 4),
    (2, 0, 2),
    (2, 3, 2, 3),
]


def within(shape, reach, periodic, norm):
    places = np.indices(shape).reshape(len(shape), np.prod(shape)).T
    gaps = np.abs(places[:, None] - places[None])
    return norm(np.minimum(gaps, shape - gaps) if periodic else gaps, axis=-1) <= reach


@pytest.mark.parametrize(("periodic", "include_self"), list(itertools.product([False, True], repeat=2)))
@pytest.mark.parametrize("offset", [0, 1, -4, None])
def test_synapses_and_law_follow_the_definition(periodic, include_self, offset):
    rules = [(GridFour(include_self, periodic), 1, np.sum), (GridEight(include_self, periodic), 1, np.max)]
    rules += [(GridN(reach, include_self, periodic), reach, np.max) for reach in (0, 2, 10**12)]
    identity = {"same_population": False} if offset is None else {"self_offset": offset}
    for shape, (rule, reach, norm) in itertools.product(SHAPES, rules):
        expected = within(shape, reach, periodic, norm)
        if not include_self and offset is not None:
            expected &= ~np.eye(len(expected), k=offset, dtype=bool)
        build = rule.open(shape, **identity)
        np.testing.assert_array_equal(build.collect().require("coo"), np.nonzero(expected))
        assert build.law.expected == expected.sum()
        if build.law.out_degree is not None:
            assert set(expected.sum(axis=0)) == set(expected.sum(axis=1)) == {build.law.out_degree.mean}


def test_known_counts():
    assert GridFour()((4, 4)).n_connections == 48
    assert GridFour(periodic_boundary=True)((2, 2)).n_connections == 8
    assert GridEight()((3, 5)).n_connections == 76
    assert [rule((2, 3, 3)).n_connections for rule in (GridFour(), GridEight(), GridN(1))] == [66, 178, 178]


def test_plain_size_is_one_row_or_the_other_sides_shape():
    assert GridEight()(4).post_indices.tolist() == [1, 0, 2, 1, 3, 2]
    assert GridFour()(16, (4, 4)).n_connections == 48


@pytest.mark.parametrize("sizes", [((2, 2, 2), (2, 4)), ((2, 6), (3, 4)), (4, 5)])
def test_other_sizes_are_refused(sizes):
    with pytest.raises(BraincfgError, match="GridFour needs"):
        GridFour()(*sizes)


@pytest.mark.parametrize("shape", [(3, 5), (3, 1, 5)])
def test_neighbours_run_under_jit(shape):
    rule = GridEight()
    frame = rule.open(shape).frame
    padded = jax.jit(lambda sources: rule.neighbours(frame, sources, jnp))(jnp.arange(15))
    np.testing.assert_array_equal(padded[padded < 15], rule(shape).post_indices)


def test_window_of_the_largest_grid():
    side = 46_340
    last = side * side - 1
    result = GridFour(periodic_boundary=True)((side, side), rows=range(last, last + 1))
    assert result.post_indices.tolist() == [side - 1, last - side, last - side + 1, last - 1]


def test_ring_reaches_the_opposite_neuron_once():
    assert_same(Ring(3)(6), AllToAll()(6))
    assert Ring(1)(5, same_population=False).n_connections == 10
    with pytest.raises(BraincfgError, match="more than the 3"):
        Ring(4)(7)
