"""The receptive fields whose coefficients are the entries of a matrix."""

import brainunit as u
import numpy as np
import pytest

from braincfg import conn
from braincfg.core.errors import InvalidValueError
from tests.conn.spatial.fields.helpers import GRID, dense, um


@pytest.mark.parametrize("unit", [um, u.mm, u.meter])
def test_convolution_is_a_cross_correlation(unit):
    kernel, image = np.array([[1, -2, 0], [4, 5, -6], [7, 0, 9.0]]), np.random.default_rng(0).normal(size=(9, 9))
    rule = conn.Conv2dKernel(kernel, "0.2 mm", allow_self_connections=True, period="0.9 mm")
    result = rule((9, 9), None, (GRID * 0.1 * u.mm).to(unit))
    expected = sum(kernel[y, x] * np.roll(image, (1 - y, 1 - x), (0, 1)) for y, x in np.ndindex(3, 3))
    np.testing.assert_allclose(image.ravel() @ dense(result, (81, 81)), expected.ravel(), atol=1e-5)
    assert result.n_connections == 7 * 81


@pytest.mark.parametrize(
    ("attempt", "error", "message"),
    [
        (lambda: conn.Conv2dKernel([1, 2], 1), InvalidValueError, "matrix"),
        (lambda: conn.Conv2dKernel([[1]], 1, -1), InvalidValueError, "threshold"),
        (lambda: conn.SobelKernel("horisontal"), InvalidValueError, "Did you mean 'horizontal'"),
    ],
)
def test_bad_input_is_refused(attempt, error, message):
    with pytest.raises(error, match=message):
        attempt()
