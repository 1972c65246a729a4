"""Integer sets against Python's sets."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from braincfg import csa
from tests.csa.helpers import examples

members = st.lists(st.integers(0, 20) | st.integers(0, 15).map(lambda first: (first, first + 4)), max_size=5)


@examples
@given(members, members)
def test_integer_sets_equal_pythons(first, second):
    a, b = csa.IntervalSet(first), csa.IntervalSet(second)
    x, y = ({index for each in given for index in range(np.min(each), np.max(each) + 1)} for given in (first, second))
    for got, expected in ((a + b, x | y), (a * b, x & y), (a - b, x - y), (~a * range(30), set(range(30)) - x)):
        assert (list(got), len(got), bool(got)) == (sorted(expected), len(expected), bool(expected))
        assert got == csa.IntervalSet(sorted(expected))
    assert [index in a for index in range(-1, 25)] == [index in x for index in range(-1, 25)]
    assert ~~a == a
