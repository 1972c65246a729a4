"""`FixedTotalNum`."""

import itertools

import numpy as np
import pytest

import braincfg
from braincfg.conn import FixedTotalNum
from tests.helpers import fits_counts


def test_every_set_of_pairs_is_equally_likely():
    # The first source is also a target, so the two rows have 2 and 3 candidates.
    rule = FixedTotalNum(3, include_self=False)
    drawn = [tuple(np.flatnonzero(rule(2, 3, self_offset=2, seed=seed).require("conn_mat"))) for seed in range(600)]
    every = list(itertools.combinations([0, 1, 3, 4, 5], 3))
    assert set(drawn) == set(every)
    assert fits_counts([drawn.count(each) for each in every], np.full(10, 60))


@pytest.mark.parametrize(
    ("rule", "sizes", "message"),
    [
        (FixedTotalNum(7, include_self=False), (3, 3), "the 6 pairs"),
        (FixedTotalNum(1, True), (0, 3), "the 0 pairs"),
    ],
)
def test_impossible_request_is_refused(rule, sizes, message):
    with pytest.raises(braincfg.InvalidValueError, match=message):
        rule.open(*sizes)
