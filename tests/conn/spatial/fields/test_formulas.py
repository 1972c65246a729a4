"""The receptive fields whose coefficients come from a formula."""

import brainunit as u
import numpy as np
import pytest

from braincfg import conn
from braincfg.core.errors import InvalidValueError, UnitError
from tests.conn.spatial.fields.helpers import GRID, SCATTERED, dense, um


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
        (lambda: conn.GaborKernel(1, "5 Hz", 0), UnitError, "frequency"),
        (lambda: conn.MexicanHat("5 um")(81, None, GRID), UnitError, "no unit"),
        (lambda: conn.CustomKernel(lambda x, y: x + np.nan, 4)(81, None, GRID), InvalidValueError, "not finite"),
    ],
)
def test_bad_input_is_refused(attempt, error, message):
    with pytest.raises(error, match=message):
        attempt()
