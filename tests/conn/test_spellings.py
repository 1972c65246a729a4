"""braintools' keywords on our rules, and sizes that are given to the constructor."""

import inspect

import pytest

from braincfg import BraincfgError, conn
from tests.helpers import assert_same


def test_keywords_are_synonyms():
    theirs = conn.FixedTotalNum(n=9, with_replacement=True, allow_self_connections=True, seed=1)
    assert theirs == conn.FixedTotalNum(9, True, seed=1)
    assert theirs.replace(num=5).num == theirs.replace(n=5).n == 5
    assert {"n", "with_replacement", "pre_size"} <= set(inspect.signature(conn.FixedTotalNum).parameters)
    with pytest.raises(BraincfgError, match="both num and n"):
        conn.FixedTotalNum(9, n=9)
    with pytest.raises(BraincfgError, match="allow_self_connections must be True or False"):
        conn.FixedProb(0.1, allow_self_connections="no")


@pytest.mark.parametrize(
    "rule", [conn.FixedProb(1, allow_self_connections=False), conn.Random(1), conn.AllToAll()], ids=repr
)
def test_autapses_go_only_at_equal_sizes_unless_the_call_says(rule):
    calls = [(3, 3, {}), (3, 4, {}), (3, 3, {"same_population": False}), (3, 4, {"self_offset": 1})]
    assert [rule(pre, post, **options).n_connections for pre, post, options in calls] == [6, 12, 9, 9]


def test_replacing_one_spelling_with_the_other():
    rule = conn.FixedProb(1, allow_self_connections=False)
    assert rule.replace(include_self=False)(3, 4).n_connections == 9
    assert rule.replace(include_self=False).replace(allow_self_connections=False)(3, 4).n_connections == 12


def test_sizes_in_the_constructor():
    rule = conn.Regular(2, pre_size=(2, 3), post_size=6, seed=1)
    assert_same(rule(), conn.Regular(2, seed=1)(6))
    assert rule(9, 9).shape == (9, 9)
    assert (conn.Random(0.5, pre_size=3, post_size=4) | conn.OneToOne())().shape == (3, 4)
    with pytest.raises(BraincfgError, match="pre_size must be a whole number"):
        conn.Ring(pre_size=-1)
