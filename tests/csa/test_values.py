"""Value sets, from constants, functions and initialisers."""

import math

import brainunit as u
import numpy as np
import pytest
import scipy.stats

from braincfg.csa import cross, cset, disc, euclidMetric2d, full, grid2d, oneToOne, vset
from braincfg.init import Normal
from braincfg.kernels import dispatch
from tests.csa.helpers import POINTS, square
from tests.helpers import fits_continuous

pytestmark = pytest.mark.usefixtures("seeded")


@pytest.mark.parametrize(
    "function",
    [
        lambda i, j: i * 10 + j,
        lambda i, j: 1.5 if i < j else -1,
        lambda i, j: math.exp(-abs(i - j)),
        lambda i, j: np.linalg.norm(POINTS[i] - POINTS[j]),
        lambda i, j: np.mean(i) + j,
        lambda i, j: 3,
        lambda i, j: 2 ** (30 * i),
        lambda i, j: (i + 0.5) * u.nS,
        lambda i, j: max(i, j) * u.ms,
    ],
)
@pytest.mark.parametrize("size", [1, 2, 4])
def test_functions_written_for_scalars_or_arrays(function, size):
    assert list(cset(square(size), function)) == [(i, j, function(i, j)) for j in range(size) for i in range(size)]


def test_function_for_arrays_is_not_called_for_each_pair():
    calls = []
    c = cset(square(100), lambda i, j: calls.append(1) or i.astype(float) + j)
    assert c(100).weights.sum() == 990_000
    assert len(calls) < 10


def test_values_with_units_become_weights_and_delays(monkeypatch):
    monkeypatch.setattr(dispatch, "CHUNK_SYNAPSES", 1)
    d = euclidMetric2d(grid2d(2, "2 mm", "2000 um"))
    c = cset([(2, 1), (3, 1)], vset(lambda i, j: i * u.nS) + "500 pS", d / "0.5 m/s" + "1 ms", 7)
    result = (c + cset([(4, 0)], "100 pS", "1 s", 7))(5, 2)
    np.testing.assert_allclose(result.weights.to_decimal(u.nS), [2.5, 3.5, 0.1], rtol=1e-6)
    np.testing.assert_allclose(result.delays.to_decimal(u.ms), [1 + 2 * 2**0.5, 3, 1000], rtol=1e-6)
    assert cset(oneToOne, "2 nS")(3).weights.shape == ()
    assert cset(oneToOne, None, "2 ms")(3).weights is None
    assert list(square(2) * (disc("1001 um") * d)) == list(square(2))


def test_initialiser_is_one_draw_for_each_pair():
    source = vset(lambda i, j: i + 1)
    for values in (Normal(2.0, 0.5) * source + 1, source * Normal(2.0, 0.5) + 1):
        result = cset(full, values)(40)
        assert fits_continuous((result.weights - 1) / (result.pre_indices + 1), scipy.stats.norm(2, 0.5))


def test_whole_values_become_floats_before_they_overflow():
    area = vset(lambda i, j: i * j)
    for large in (area * area, area**2, vset(10) ** 20):
        assert large(100_000, 100_000) == pytest.approx(1e20, rel=1e-15)
    assert repr((area * area)(2, 3)) == "36"


def test_a_function_that_means_something_else_for_arrays_gets_scalars():
    c = cset(cross(range(7), 0), lambda i, j: (i > 1) + (i < 5))
    assert [each[2] for each in c] == [1, 1, 2, 2, 2, 1, 1]
