"""The receptive fields, by hand and against braintools."""

import brainunit as u
import numpy as np
import pytest

from braincfg import conn
from braincfg.core.errors import InvalidValueError, UnitError
from tests.spatial_helpers import braintools, counts_of

um = u.um
GRID = np.array(list(np.ndindex(9, 9)), float)[:, ::-1]  # x runs fastest
_rng = np.random.default_rng(0)
SCATTERED, OTHER, LATTICE = _rng.uniform(0, 200, (150, 3)) * um, _rng.uniform(0, 200, (150, 3)) * um, GRID * 16 * um
FIELDS = [
    ("Conv2dKernel", np.arange(-5.0, 7).reshape(3, 4), 96 * um, 1.5),
    ("Conv2dKernel", np.arange(1.0, 6).reshape(5, 1), 0.1 * u.mm),
    ("GaussianKernel", 16 * um),
    ("GaussianKernel", 10 * um, 150 * um, False, True),
    ("GaborKernel", 16 * um, 0.02, 0.7, 0.3),
    ("DoGKernel", 10 * um, 16 * um),
    ("DoGKernel", 20 * um, 10 * um, -1.0, 0.5, 120 * um),
    ("MexicanHat", 12 * um),
    *(("SobelKernel", direction, 64 * um) for direction in ("horizontal", "vertical", "both")),
    ("LaplacianKernel", "4-connected", 32 * um, True),
    ("LaplacianKernel", "8-connected", 32.0),
    ("CustomKernel", lambda x, y: x - 2 * y, 96 * um, 10.0),
]


def dense(result, shape):
    weights = np.zeros(shape)
    weights[result.pre_indices, result.post_indices] = u.get_mantissa(result.weights)
    return weights


@pytest.mark.parametrize("field", FIELDS, ids=lambda field: field[0])
def test_edges_and_weights_are_those_of_braintools(field):
    name, *arguments = field
    for pre, post in ((SCATTERED, SCATTERED), (SCATTERED, OTHER), (LATTICE, LATTICE)):
        shape = len(pre), len(post)
        call = {"pre_size": shape[0], "post_size": shape[1], "pre_positions": pre, "post_positions": post}
        ours, theirs = (getattr(each, name)(*arguments, weight=2 * u.nS)(**call) for each in (conn, braintools().conn))
        assert np.array_equal(counts_of(ours), counts_of(theirs, shape))
        assert ours.weights.unit == theirs.weights.unit
        np.testing.assert_allclose(dense(ours, shape), dense(theirs, shape), rtol=1e-5)


@pytest.mark.parametrize("unit", [um, u.mm, u.meter])
def test_convolution_is_a_cross_correlation(unit):
    kernel, image = np.array([[1, -2, 0], [4, 5, -6], [7, 0, 9.0]]), _rng.normal(size=(9, 9))
    rule = conn.Conv2dKernel(kernel, "0.2 mm", allow_self_connections=True, period="0.9 mm")
    result = rule((9, 9), None, (GRID * 0.1 * u.mm).to(unit))
    expected = sum(kernel[y, x] * np.roll(image, (1 - y, 1 - x), (0, 1)) for y, x in np.ndindex(3, 3))
    np.testing.assert_allclose(image.ravel() @ dense(result, (81, 81)), expected.ravel(), atol=1e-5)
    assert result.n_connections == 7 * 81


def test_frequency_with_a_unit_fits_any_positions():
    rule = conn.GaborKernel("16 um", "20 / mm", 0.7)
    first, second = (dense(rule(150, None, SCATTERED.to(unit)), (150, 150)) for unit in (um, u.mm))
    np.testing.assert_allclose(first, second, rtol=1e-5)
    assert first.min() < 0


def test_a_field_that_is_all_below_its_threshold_warns():
    with pytest.warns(UserWarning, match="normalize=False"):
        assert conn.GaussianKernel("500 um")(150, None, SCATTERED).n_connections == 0


@pytest.mark.parametrize(
    ("attempt", "error", "message"),
    [
        (lambda: conn.Conv2dKernel([1, 2], 1), InvalidValueError, "matrix"),
        (lambda: conn.Conv2dKernel([[1]], 1, -1), InvalidValueError, "threshold"),
        (lambda: conn.SobelKernel("horisontal"), InvalidValueError, "Did you mean 'horizontal'"),
        (lambda: conn.GaborKernel(1, "5 Hz", 0), UnitError, "frequency"),
        (lambda: conn.MexicanHat("5 um")(81, None, GRID), UnitError, "no unit"),
        (lambda: conn.CustomKernel(lambda x, y: x + np.nan, 4)(81, None, GRID), InvalidValueError, "not finite"),
    ],
)
def test_bad_input_is_refused(attempt, error, message):
    with pytest.raises(error, match=message):
        attempt()
