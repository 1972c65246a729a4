"""Rules of `braincfg.conn` within expressions."""

import pytest

from braincfg import BraincfgError
from braincfg.conn import FixedPostNum, FixedPreNum, FixedProb, IJConn, One2One
from braincfg.csa import N, block, cross, cset, fix, full, oneToOne, random, shift, transpose
from braincfg.init import Normal
from tests.helpers import synapses

pytestmark = pytest.mark.usefixtures("seeded")


def test_rules_combine_with_expressions():
    rule = FixedPreNum(5, weight=Normal(1.0, 0.1), delay="2 ms")
    own = synapses(rule(20, 30))
    assert synapses((rule - oneToOne)(20, 30)) == [each for each in own if each[0] != each[1]]
    assert synapses((cross((0, 4), N) * rule)(20, 30)) == [each for each in own if each[0] < 5]
    assert synapses((transpose * rule)(30, 20)) == synapses(rule.T(30, 20))
    assert (One2One() + oneToOne)(5).n_connections == (oneToOne + One2One())(5).n_connections == 10
    assert (One2One() | oneToOne)(5).n_connections == 5
    assert (block(10) * FixedPostNum(2))(50).out_degrees.tolist() == [20] * 50
    assert (random(fanIn=3) * FixedProb(1.0))(6).in_degrees.tolist() == [3] * 6
    assert list(shift(1, 0) * IJConn([0], [1], weight=2.0, pre_size=2)) == [(1, 1, 2.0)]


def test_a_rule_used_twice_is_one_draw_within_an_expression():
    a, b = FixedProb(0.3), FixedProb(0.3)
    assert len((a - (cset(a) | b))(20, seed=1).pre_indices) == 0


def test_a_rule_is_fixed_at_the_sizes_of_each_call():
    fixed = fix * One2One()
    assert [fixed(size).n_connections for size in (2, 5)] == [2, 5]
    with pytest.raises(BraincfgError, match="infinite, so it cannot be fixed"):
        (fix * (full - One2One()))(5)
