"""Random expression trees against a dense reference, and the laws of the algebra."""

import json
import operator
from collections.abc import Callable
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest
from hydra.utils import instantiate
from hypothesis import given, settings
from hypothesis import strategies as st

from braincfg import csa
from braincfg.conn import FixedPostNum, FixedProb
from braincfg.kernels import dispatch
from tests.csa.helpers import examples

SIZE, REACH = 9, 48  # the corner that is compared, and the one that negative shifts can bring into it
GRID = np.indices((SIZE, SIZE))
CORNER = csa.cross(range(SIZE), range(SIZE))


class Model(NamedTuple):
    """An expression, its number of copies of each pair, and whether it only restricts in an intersection."""

    expression: csa.ConnectionSet
    copies: Callable
    restricts: bool = False

    def __repr__(self):
        return repr(self.expression)


def dense(expression, size=SIZE, **options):
    result = expression(size, size, **options)
    counts = np.zeros((size, size), int)
    np.add.at(counts, (result.pre_indices, result.post_indices), 1)
    return counts


def from_table(expression, table=None):
    table = dense(expression, REACH) if table is None else table
    return Model(expression, lambda i, j: table[i, j])


def listed(pairs):
    return Model(csa.cset(pairs), lambda i, j: sum((i == a) & (j == b) for a, b in pairs) + 0 * i)


def crossed(sources, targets):
    return Model(csa.cross(sources, targets), lambda i, j: np.isin(i, sources) * np.isin(j, targets) * 1, True)


def near(i, j):
    return np.hypot(i % 3 - j % 3, i // 3 - j // 3) / 3 < 0.5


indices = st.lists(st.integers(0, SIZE), min_size=1, max_size=6)
RULES = FixedProb(0.5, seed=3, pre_size=REACH), FixedPostNum(40, allow_multi_conn=True, seed=4, pre_size=REACH)
leaves = st.one_of(
    st.builds(crossed, indices, indices),
    st.builds(listed, st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=1, max_size=10)),
    st.sampled_from(
        [
            Model(csa.full, lambda i, j: 1 + 0 * i, True),
            Model(csa.empty, lambda i, j: 0 * i, True),
            Model(csa.oneToOne, lambda i, j: (i == j) * 1),
            Model(csa.disc(0.5) * csa.euclidMetric2d(csa.grid2d(3)), lambda i, j: near(i, j) * 1),
            from_table(csa.random(0.4, seed=1)),
            from_table(csa.random(seed=2) * (csa.gaussian(0.4, 0.9) * csa.euclidMetric2d(csa.grid2d(3)))),
            from_table(csa.random(N=60, seed=5) * CORNER),
            from_table(csa.random(fanIn=5, seed=6) * (CORNER - csa.oneToOne)),
            *(from_table(csa.mask(rule), dense(rule, REACH)) for rule in RULES),
        ]
    ),
)


def combine(symbol, a, b):
    def copies(i, j):
        x, y = a.copies(i, j), b.copies(i, j)
        if symbol == "*" and (a.restricts or b.restricts):
            return x * y
        return {"+": x + y, "-": np.maximum(x - y, 0), "*": np.minimum(x, y), "|": np.where(x, x, y)}[symbol]

    apply = {"+": operator.add, "-": operator.sub, "*": operator.mul, "|": operator.or_}[symbol]
    expression = apply(a.expression, b.expression)
    # Whether the terms of a sum of products overlap is the expression's to know; the dense corner cannot tell.
    restricts = expression.node.only_restricts if symbol in "+|" else symbol == "*" and a.restricts and b.restricts
    return Model(expression, copies, restricts)


def move(name, m, n, a):
    if name == "~":
        return Model(~a.expression, lambda i, j: (a.copies(i, j) == 0) * 1, True)
    if name == "transpose":
        return Model(csa.transpose * a.expression, lambda i, j: a.copies(j, i), a.restricts)
    if name == "shift":
        m, n = m - 2, n - 2

        def copies(i, j):
            return a.copies(np.maximum(i - m, 0), np.maximum(j - n, 0)) * ((i >= m) & (j >= n))

        return Model(csa.shift(m, n) * a.expression, copies, a.restricts)
    origin = operator.floordiv if name == "block" else operator.mod
    return Model(getattr(csa, name)(m, n) * a.expression, lambda i, j: a.copies(origin(i, m), origin(j, n)))


def grow(trees):
    names, steps = st.sampled_from(["~", "transpose", "shift", "block", "repeat"]), st.integers(1, 4)
    return st.builds(combine, st.sampled_from("+-*|"), trees, trees) | st.builds(move, names, steps, steps, trees)


trees = st.recursive(leaves, grow, max_leaves=6)
sets = trees.map(lambda model: ~~model.expression - csa.empty)  # without repeats
runs = st.tuples(st.integers(0, SIZE), st.integers(0, SIZE)).map(lambda ends: range(*sorted(ends)))


@examples
@given(trees)
def test_tree_equals_the_dense_reference(model):
    expected = model.copies(*GRID)
    np.testing.assert_array_equal(dense(model.expression), expected)
    finite = CORNER * model.expression
    by_target = [(i, j) for j in range(SIZE) for i in range(SIZE) for _ in range(expected[i, j])]
    assert list(finite) == by_target
    assert (len(finite), bool(finite)) == (len(by_target), bool(by_target))
    assert [(i, 2) in model.expression for i in range(3)] == (expected[:3, 2] > 0).tolist()


@examples
@given(trees, runs, runs)
def test_window_is_the_same_slice_of_the_whole_in_any_chunks(model, rows, cols):
    expected = model.copies(*GRID) * np.isin(GRID[0], rows) * np.isin(GRID[1], cols)
    with mock.patch.object(dispatch, "CHUNK_SYNAPSES", 16):
        np.testing.assert_array_equal(dense(model.expression, rows=rows, cols=cols), expected)
        window = csa.cross(rows, cols) * model.expression
        assert list(window) == [(i, j) for j in cols for i in rows for _ in range(expected[i, j])]


@settings(examples, max_examples=20)
@given(trees)
def test_tree_survives_config(model):
    again = instantiate(json.loads(json.dumps(model.expression.to_config())))
    assert again == model.expression
    np.testing.assert_array_equal(dense(again), model.copies(*GRID))


@settings(examples, max_examples=20)
@given(trees, trees)
def test_values_travel_with_their_connections(a, b):
    first, second = csa.cset(a.expression, lambda i, j: 10 * i + j), csa.cset(b.expression, -1)
    expected = sorted(
        (j + 1, i, value)
        for i, j in np.ndindex(SIZE, SIZE)
        for model, value in ((a, 2 * (10 * i + j)), (b, -2))
        for _ in range(model.copies(np.array(i), np.array(j)))
    )
    moved = csa.shift(1, 0) * (csa.transpose * (CORNER * (first + second) * 2))
    assert sorted(moved) == expected


@pytest.mark.slow
@settings(examples, max_examples=500)
@given(st.recursive(leaves, grow, max_leaves=10), trees, runs, runs)
def test_many_larger_trees(model, other, rows, cols):
    test_tree_equals_the_dense_reference.hypothesis.inner_test(model)
    test_window_is_the_same_slice_of_the_whole_in_any_chunks.hypothesis.inner_test(model, rows, cols)
    test_tree_survives_config.hypothesis.inner_test(model)
    test_values_travel_with_their_connections.hypothesis.inner_test(model, other)


def same(*expressions):
    return all(np.array_equal(dense(each), dense(expressions[0])) for each in expressions[1:])


@settings(examples, max_examples=8)
@given(sets, sets, sets)
def test_laws_of_sets(a, b, c):
    assert same(a * b, b * a)
    assert same((a * b) * c, a * (b * c))
    assert same(a * (b | c), a * b | a * c)
    assert same(~(a | b), ~a * ~b)
    assert same(a - b, a * ~b)
    assert same(a, a * a, a * csa.full, a + csa.empty, (a - b) + a * b)
    assert same(csa.full, a + ~a)


@settings(examples, max_examples=8)
@given(trees, trees, trees)
def test_laws_of_multisets(first, second, third):
    a, b, c = first.expression, second.expression, third.expression
    assert same(a + b, b + a)
    assert same((a + b) + c, a + (b + c))
    assert same(a * b, b * a)
    assert same(a, (a + b) - b, a.T.T, csa.shift(-2, -1) * csa.shift(2, 1) * a)
    assert same((a + b).T, a.T + b.T)
    assert same(csa.block(2) * csa.block(3, 1) * a, csa.block(6, 2) * a)
