"""The operators that move or keep connections."""

import random as python_random

import numpy as np
import pytest

from braincfg.csa import block, cset, fix, shift, transpose, vset
from tests.csa.helpers import square

pytestmark = pytest.mark.usefixtures("seeded")


def test_fix_keeps_one_evaluation():
    loose = cset(square(3), lambda i, j: python_random.random())
    fixed = fix * loose
    assert list(loose) != list(loose)
    assert list(fixed) == list(fixed)
    assert len({each[2] for each in fixed}) == 9


def test_operators_move_value_sets():
    v = vset(np.arange(4).reshape(2, 2))
    assert [(each * v)(*pair) for each, pair in [(transpose, (0, 1)), (block(3), (4, 2)), (shift(1, 1), (1, 2))]] == [
        2,
        2,
        1,
    ]
