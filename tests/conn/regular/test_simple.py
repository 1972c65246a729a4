"""`One2One` and `All2All`."""

import numpy as np
import pytest

import braincfg
from braincfg.conn import All2All, One2One, Regular


def test_one_to_one():
    assert np.array_equal(One2One()((2, 2), 4).weight2dense(), np.eye(4))


def test_population_identity_decides_what_an_autapse_is():
    rule = All2All(include_self=False)
    assert rule(3, 3, same_population=True).n_connections == 6
    assert rule(3, 3, same_population=False).n_connections == 9
    assert rule(3, 5).n_connections == 12
    assert np.array_equal(rule(3, 4, self_offset=2).weight2dense(), 1 - np.eye(3, 4, 2))
    assert np.array_equal(rule(3, 4, self_offset=-1).weight2dense(), 1 - np.eye(3, 4, -1))
    assert rule(3, 4, self_offset=10).n_connections == 12
    assert Regular(3)(3, same_population=False).n_connections == 9


def test_one_to_one_needs_equal_sizes():
    with pytest.raises(braincfg.InvalidValueError, match="as many sources as targets"):
        One2One().open(5, 6)
