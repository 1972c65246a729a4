"""`FixedPostNumConn` and `FixedPreNumConn` against dense matrices."""

import pickle

import brainunit as u
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from braincfg import BraincfgError, ConnectionResult, FixedPostNumConn, FixedPreNumConn, conn, init

DATA, INDICES = np.array([[1.0, 2.0], [5.0, 7.0]]), np.array([[0, 1], [2, 2]])
DENSE = np.array([[1.0, 2.0, 0.0], [0.0, 0.0, 12.0]])
MATRIX = FixedPostNumConn((DATA, INDICES), shape=(2, 3))
UNEVEN = ConnectionResult([2, 0, 0, 0], [1, 1, 0, 1], 3, 2, weights=[1, 2, 4, 8] * u.nS, delays=[1, 2, 3, 4] * u.ms)


def assert_equal(got, expected):
    assert u.get_unit(got) == u.get_unit(expected)
    np.testing.assert_array_equal(u.get_mantissa(got), u.get_mantissa(expected))
    assert got.shape == expected.shape


def test_attributes_and_conversions():
    assert (MATRIX.num_pre, MATRIX.num_post, MATRIX.num_conn, MATRIX.dtype) == (2, 3, 2, np.float32)
    assert repr(MATRIX.with_data(1 * u.nS)) == "FixedPostNumConn(shape=(2, 3), num_conn=2, float32, nS)"
    assert_equal(MATRIX.todense(), DENSE)
    assert_equal(pickle.loads(pickle.dumps(MATRIX)).todense(), DENSE)
    coo = MATRIX.tocoo()
    assert (coo.row.tolist(), coo.col.tolist(), coo.data.tolist()) == ([0, 0, 1, 1], [0, 1, 2, 2], [1, 2, 5, 7])
    assert_equal(MATRIX.T.with_data(DATA * u.nS).tocoo().todense(), DENSE.T * u.nS)


def test_the_transpose_shares_its_arrays():
    assert type(MATRIX.T) is FixedPreNumConn and type(MATRIX.T.transpose()) is FixedPostNumConn
    assert MATRIX.T.shape == (3, 2) and MATRIX.T.data is MATRIX.data and MATRIX.T.indices is MATRIX.indices
    assert_equal(FixedPreNumConn(DATA, INDICES, shape=(3, 2)).todense(), DENSE.T)


@pytest.mark.parametrize("dtype", [np.float32, bool])
@pytest.mark.parametrize("batch", [(), (4,), pytest.param((5, 4), marks=pytest.mark.slow)])
def test_products_in_both_directions(dtype, batch):
    rng = np.random.default_rng(0)
    for matrix, dense in ((MATRIX, DENSE), (MATRIX.T, DENSE.T)):
        left, right = (rng.integers(0, 3, (*batch, size)).astype(dtype) for size in dense.shape)
        right = right.mT if batch else right
        assert_equal(left @ matrix, left @ dense)
        assert_equal(matrix @ jnp.asarray(right), dense @ right)


@pytest.mark.parametrize("shared", [3, np.array([3.0])])
def test_a_shared_weight_and_units(shared):
    matrix, counts = MATRIX.with_data(shared * u.nS), np.array([[1, 1, 0], [0, 0, 2]])
    assert_equal(matrix.todense(), 3 * counts * u.nS)
    assert_equal(jnp.array([False, True]) @ matrix, np.array([0, 0, 6]) * u.nS)
    assert_equal((jnp.ones(2) * u.mV) @ matrix, np.array([3, 3, 6]) * (u.nS * u.mV))
    np.testing.assert_allclose(matrix @ (jnp.ones(3) / u.uS), [6e-3, 6e-3], rtol=1e-6)


def test_spikes_in_any_number_reach_their_targets():
    result = conn.FixedProb(0.3, weight=init.Uniform(0, 1), seed=1)(100, 700)
    matrix, dense = result.to_fixed_post_num(pad=True), result.weight2dense()
    order = np.random.default_rng(0).permutation(100)
    spikes = order < np.arange(101)[:, None]
    np.testing.assert_allclose(jax.jit(jax.vmap(lambda row: row @ matrix))(spikes), spikes @ dense, rtol=1e-5)
    np.testing.assert_allclose([row @ matrix for row in spikes], spikes @ dense, rtol=1e-5)


@pytest.mark.parametrize("vector", [np.array([2.0, 3.0, 5.0]), np.array([True, False, True])])
def test_gradients_equal_the_dense_ones_and_spare_the_padding(vector):
    matrix, probe = UNEVEN.to_fixed_post_num(pad=True), jnp.array([1.0, 10.0])

    def loss(data):
        changed = matrix.with_data(data)
        return (vector @ changed) @ probe + vector @ (changed @ probe)

    gradient = jax.jit(jax.grad(loss))(jnp.ones((3, 3)))
    assert_equal(gradient, 2 * vector[:, None] * np.array([[1, 10, 10], [0, 0, 0], [10, 0, 0]]))


def test_gradients_reach_the_vector():
    assert_equal(jax.jit(jax.grad(lambda x, matrix: (x @ matrix).sum()))(jnp.ones(2), MATRIX), DENSE.sum(axis=1))


def test_uneven_degrees_are_refused_or_padded():
    with pytest.raises(BraincfgError, match=r"Out-degrees run from 0 to 3.*pad=True"):
        UNEVEN.to_fixed_post_num()
    with pytest.raises(BraincfgError, match=r"In-degrees run from 1 to 3.*pad=True"):
        UNEVEN.to_fixed_pre_num()
    by_source, by_target = UNEVEN.to_fixed_post_num(pad=True), UNEVEN.to_fixed_pre_num(pad=True)
    assert_equal(by_source.data, np.array([[4, 2, 8], [0, 0, 0], [1, 0, 0]]) * u.nS)
    assert_equal(by_source.delays, np.array([[3, 2, 4], [0, 0, 0], [1, 0, 0]]) * u.ms)
    assert_equal(by_target.data, np.array([[4, 0, 0], [2, 8, 1]]) * u.nS)
    assert_equal(by_target.delays, np.array([[3, 0, 0], [2, 4, 1]]) * u.ms)
    assert (by_source.lengths.tolist(), by_target.lengths.tolist()) == ([3, 0, 1], [1, 3])
    for matrix in (by_source, by_target):
        assert_equal(matrix.todense(), UNEVEN.weight2dense())
    assert_equal(by_source.with_data(1.0) @ jnp.array([jnp.inf, 1.0]), np.array([np.inf, 0, 1]))


def test_even_degrees_keep_a_constant_as_one_number():
    result = conn.FixedPreNum(3, weight="2 nS", delay="1 ms", seed=0)(6, 4)
    matrix = result.to_fixed_pre_num(pad=True)
    assert (matrix.data.shape, matrix.delays.shape, matrix.lengths) == ((), (), None)
    assert_equal(matrix.todense(), result.weight2dense())
    assert_equal(result.to_fixed_post_num(pad=True).todense(), result.weight2dense())


@pytest.mark.parametrize("shape", [(3, 2), (0, 2), (3, 0)])
def test_no_synapses(shape):
    matrix = ConnectionResult([], [], *shape).to_fixed_post_num()
    assert_equal(np.ones(shape[0], bool) @ matrix, np.zeros(shape[1]))
    assert_equal(matrix @ np.ones(shape[1]), np.zeros(shape[0]))
    assert_equal(matrix.todense(), np.zeros(shape))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FixedPostNumConn(DATA, shape=(2, 3)), r"\(\(data, indices\)"),
        (lambda: FixedPostNumConn(DATA, INDICES, shape=2), "shape must be"),
        (lambda: FixedPostNumConn(DATA, INDICES, shape=(2, 2)), r"range\(0, 2\), but holds 2"),
        (lambda: FixedPostNumConn(DATA, INDICES + 2**32, shape=(2, 3)), "holds 4294967296"),
        (lambda: FixedPostNumConn(DATA, -INDICES, shape=(2, 3)), "holds -2"),
        (lambda: FixedPostNumConn(INDICES, DATA, shape=(2, 3)), "must hold integers"),
        (lambda: FixedPreNumConn(DATA, INDICES, shape=(3, 3)), "a row for each target"),
        (lambda: FixedPostNumConn(DATA, INDICES, shape=(2, 3), lengths=[1, 3]), "lengths must lie"),
        (lambda: MATRIX.with_data(np.ones(2)), "shape of indices"),
        (lambda: MATRIX.transpose((0, 1)), "axes must be None"),
        (lambda: MATRIX @ np.ones(2), r"\(2, 3\) @ \(2,\)"),
        (lambda: np.ones((2, 3)) @ MATRIX, r"\(2, 3\) @ \(2, 3\)"),
        (lambda: MATRIX @ MATRIX.T, "two sparse"),
        (lambda: jax.tree.map(lambda leaf: np.stack([leaf] * 2), MATRIX).todense(), "ensemble"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(BraincfgError, match=message):
        call()


@pytest.mark.parametrize("axis", [None, 0, 1, -1])
def test_sums_count_shared_weights_and_skip_padding(axis):
    for matrix in (MATRIX.with_data(2.0), MATRIX.T, UNEVEN.to_fixed_post_num(pad=True).with_data(3 * u.nS)):
        assert_equal(matrix.sum(axis), matrix.todense().sum(axis))


def test_a_number_scales_the_weights():
    for scaled in (MATRIX * -2, -2 * MATRIX, np.float32(-2) * MATRIX, -MATRIX / 0.5):
        assert_equal(scaled.todense(), -2 * DENSE)
    assert_equal((MATRIX * (2 * u.nS)).todense(), 2 * DENSE * u.nS)
    with pytest.raises(BraincfgError, match="one number"):
        MATRIX * np.ones(2)
