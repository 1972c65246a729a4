"""The spectral radius, against all the eigenvalues and against closed forms."""

import numpy as np
import pytest
import scipy.sparse

from braincfg.kernels import spectrum


def radius(matrix):
    matrix = scipy.sparse.csr_array(matrix, dtype=float)
    return spectrum.spectral_radius(np.diff(matrix.indptr), matrix.indices, matrix.data)


def random_matrix(size, degree, seed, mean=0.0):
    rng = np.random.default_rng(seed)
    return rng.normal(mean, 1, (size, size)) * (rng.random((size, size)) < degree / size)


def cycle(weights):
    nodes = np.arange(len(weights))
    return scipy.sparse.csr_array((weights, (nodes, np.roll(nodes, -1))))


def assert_right(matrix):
    assert radius(matrix) == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max(), rel=1e-3)


@pytest.mark.parametrize(
    ("size", "degree", "mean"), [(1, 1, 0), (2, 2, 0), (3, 3, 0), (50, 5, 0), (450, 20, 0), (450, 20, 3), (600, 1.5, 0)]
)
def test_random_matrices(size, degree, mean):
    for seed in range(2):
        assert_right(random_matrix(size, degree, seed, mean))


@pytest.mark.slow
@pytest.mark.parametrize(("size", "degree"), [(1000, 3), (1000, 1000), (1500, 150)])
def test_large_random_matrices(size, degree):
    for seed in range(3):
        assert_right(random_matrix(size, degree, seed))


def test_reducible_and_periodic_matrices():
    first, second, zero = random_matrix(210, 10, 1), random_matrix(210, 10, 2), np.zeros((210, 210))
    assert_right(np.block([[first, 100 * second], [zero, 1.01 * first]]))
    assert_right(np.block([[zero, first], [second, zero]]))
    assert radius(np.triu(first, 1) + np.diag(np.linspace(-3, 2, 210))) == pytest.approx(3)
    assert radius([[2, 1], [-1, 0]]) == pytest.approx(1)  # one eigenvalue twice, with one eigenvector


def test_eigenvalues_that_all_lie_on_one_circle(monkeypatch):
    weights = np.random.default_rng(0).normal(size=5000)
    assert radius(cycle(weights)) == pytest.approx(np.exp(np.log(np.abs(weights)).mean()))
    assert radius(2 * np.eye(30)[np.random.default_rng(0).permutation(30)]) == pytest.approx(2)
    monkeypatch.setattr(spectrum, "_MOST_DENSE_AT_NEED", 0)
    assert radius(scipy.sparse.kron(cycle(np.full(250, 3)), [[0.6, 0.8], [-0.8, 0.6]])) == pytest.approx(3, rel=1e-3)


def test_the_growth_of_powers_serves_where_arpack_fails(monkeypatch):
    monkeypatch.setattr(spectrum, "_MOST_DENSE_AT_NEED", 0)
    monkeypatch.setattr(spectrum, "_by_arnoldi", lambda matrix: None)
    assert_right(random_matrix(300, 10, 3))


def test_a_nilpotent_matrix_gets_no_radius():
    order = np.random.default_rng(0).permutation(500)
    assert radius(np.triu(random_matrix(500, 50, 0), 1)[order][:, order]) == 0
    assert radius(np.zeros((3, 3))) == radius(np.zeros((0, 0))) == 0
    for row in ([1, -1], [0.1, 0.1, -0.2], [0.1] * 400 + [-0.4] * 100):  # balanced, so that the square is 0
        assert not radius(np.tile(row, (len(row), 1))) > 0
