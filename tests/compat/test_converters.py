"""The converters, with no BrainPy."""

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import pytest

from braincfg.compat import brainpy as bp
from tests.compat.helpers import MASK


@pytest.mark.parametrize("mask", [MASK, np.zeros((2, 3), bool), np.zeros((0, 3), bool)])
def test_every_route_gives_the_connectors_structure(mask):
    (n_pre, n_post), connector = mask.shape, bp.MatConn(mask)
    coo, csr, csc = connector.require("coo", "csr", "csc")
    routes = [
        (coo, [bp.mat2coo(mask), bp.csr2coo(csr)]),
        (csr, [bp.mat2csr(mask), bp.coo2csr(coo, n_pre)]),
        (csc, [bp.mat2csc(mask), bp.coo2csc(coo, n_post), bp.csr2csc(csr, n_post)]),
        (mask, [bp.coo2mat(coo, n_pre, n_post), bp.csr2mat(csr, n_pre, n_post)]),
    ]
    for expected, results in routes:
        for result in results:
            assert [each.tolist() for each in result] == [each.tolist() for each in expected]


def test_negative_entries_are_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="dense != 0") as caught:
        assert bp.mat2coo(np.array([[-1, 2]]))[1].tolist() == [1]
    assert caught[0].filename == __file__


def test_matrix_from_traced_pairs():
    matrix = jax.jit(lambda i, j: bp.coo2mat((i, j), 5, 3))(*map(jnp.asarray, np.nonzero(MASK)))
    np.testing.assert_array_equal(matrix, MASK, strict=True)


@pytest.mark.parametrize("extra", [0, 2, 100])
def test_counts_are_spread_evenly_over_the_pairs(extra):
    num = MASK.sum() + extra
    counts = bp.mat2mat_num(MASK, num, seed=3)
    assert (counts.sum(), (counts > 0).tolist()) == (num, MASK.tolist())
    assert np.ptp(counts[MASK]) <= 1
    np.testing.assert_array_equal(bp.coo2mat_num(np.nonzero(MASK), 5, 3, num, seed=3), counts)


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_heat_map_shows_the_matrix_under_a_plain_title():
    plt.switch_backend("Agg")
    bp.visualizeMat(MASK, r"$\broken$")
    plt.gcf().canvas.draw()
    np.testing.assert_array_equal(plt.gcf().axes[0].images[0].get_array(), MASK)
    plt.close("all")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bp.mat2coo([1, 0]), "dense matrix"),
        (lambda: bp.coo2csr(([0, 2], [0, 0]), 2), r"pre_ids.*range\(0, 2\)"),
        (lambda: bp.coo2mat(([0], [-1]), 2, 2), "post_ids"),
        (lambda: bp.coo2mat(([0, 1], [0]), 2, 2), "equally long"),
        (lambda: bp.csr2coo(3), r"pair \(indices, indptr\)"),
        (lambda: bp.csr2coo(([0, 1], [0, 1])), "indptr"),
        (lambda: bp.csr2csc(([0], [0, 1]), 2, [1.0, 2.0]), "data must have"),
        (lambda: bp.mat2mat_num(MASK, 1), "cannot be spread"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(bp.errors.ConnectorError, match=message):
        call()
