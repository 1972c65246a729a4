"""Which initialisers have a known law for one value."""

import numpy as np
import pytest
import scipy.stats

from braincfg import init
from braincfg.init.marginals import marginal


class Standard(init.Normal):
    def __init__(self):
        super().__init__(0, 1)
        self.marginal = self._marginal_law = "not ours"


class OtherKernel(init.Normal):
    def kernel(self, context):
        return init.Uniform(0, 1).kernel(context)


class OtherCall(init.Normal):
    def __call__(self, size, **kwargs):
        return abs(super().__call__(size, **kwargs))


def test_subclass_that_draws_the_same_keeps_the_law():
    points = np.array([-1.0, 0.5])
    assert marginal(Standard()).cdf(points) == pytest.approx(scipy.stats.norm.cdf(points))


@pytest.mark.parametrize("subclass", [OtherKernel, OtherCall])
def test_subclass_that_draws_differently_has_no_law(subclass):
    assert marginal(subclass(0, 1)) is None
    assert marginal(2 * subclass(0, 1)) is None


def test_array_parameters_have_no_common_law():
    assert marginal(init.Normal([0, 1], 1)) is None
