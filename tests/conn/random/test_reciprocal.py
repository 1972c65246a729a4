"""`ReciprocalProb`, whose two directions depend on each other."""

import numpy as np
import pytest
import scipy.stats

from braincfg import BraincfgError, conn, init
from braincfg.kernels import dispatch
from tests.conn.helpers import assert_pair_probabilities, assert_window_is_a_slice, digest, spread
from tests.helpers import fits_counts, fits_discrete


def test_each_pair_has_its_probability():
    assert_pair_probabilities(conn.ReciprocalProb(0.3, 0.1), spread([[0.3]], [12]))


@pytest.mark.parametrize(("prob", "reciprocity"), [(0.1, 0.6), (0.1, 0.1), (0.8, 0.8)])
def test_couples_have_the_stated_law(prob, reciprocity):
    matrix = conn.ReciprocalProb(prob, reciprocity, seed=1)(400).require("conn_mat")
    upper = np.triu_indices(400, 1)
    observed = np.bincount(matrix[upper] + 2 * matrix.T[upper], minlength=4)

    def expected(reciprocity):
        one_way = prob * (1 - reciprocity)
        return np.array([1 - prob - one_way, one_way, one_way, prob * reciprocity]) * observed.sum()

    assert fits_counts(observed, expected(reciprocity))
    assert not fits_counts(observed, expected(reciprocity + 0.05))


def test_ends_of_the_scale_of_reciprocity():
    symmetric = conn.ReciprocalProb(0.05, weight=init.Symmetric(init.Uniform(1, 2)), seed=2)(2000)
    weights = symmetric.to_scipy_csr()
    assert (weights != weights.T).nnz == 0
    assert weights.data.std() > 0.25
    assert fits_discrete(symmetric.out_degrees, scipy.stats.binom(1999, 0.05))
    tournament = conn.ReciprocalProb(0.5, 0.0, seed=2)(30).require("conn_mat")
    assert np.array_equal(tournament ^ tournament.T, ~np.eye(30, dtype=bool))
    assert [conn.ReciprocalProb(prob)(5).n_connections for prob in (0, 1)] == [0, 20]


@pytest.mark.parametrize("size", [0, 1])
def test_smallest_populations(size):
    assert conn.ReciprocalProb(1)(size).n_connections == 0


def test_window_agrees_across_chunks_and_tiles(monkeypatch):
    monkeypatch.setattr(dispatch, "CHUNK_SYNAPSES", 50_000)
    assert_window_is_a_slice(conn.ReciprocalProb(0.3, 0.5, seed=1))


def test_seed_gives_the_released_network():
    assert digest(conn.ReciprocalProb(0.1, 0.5)) == "9cae2e849994"


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: conn.ReciprocalProb(0.8, 0.5), "at least 0.75"),
        (lambda: conn.ReciprocalProb(0.1)(9, self_offset=2), "partly overlap"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(BraincfgError, match=message):
        attempt()
