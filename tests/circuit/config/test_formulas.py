"""Formulas over a circuit's parameters."""

import pytest

from braincfg.circuit.config.formulas import Scope
from braincfg.circuit.config.nodes import Budget, Node


def worked_out(formula):
    names = Node("circuit", {"g": 5, "J": "0.1 mV", "half": "= g / 2", "sizes": {"E": [3, 4]}, "loop": "= loop"})
    return Scope([names, Node("more", {"\N{MICRO SIGN}": 2})], Budget()).evaluate(f"= {formula}", "here")


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-g * J", "-0.5 mV"),
        ("J + '100 uV'", "0.2 mV"),
        ("J / '50 uV'", 2.0),
        ("max(J, '1 V')", "1000 mV"),
        ("abs(-J)", "0.1 mV"),
        ("J > 0", True),
        ("round(half + 1) // 3", 1),
        ("2 ** 3", 8),
        ("g ** 0", 1),
        ("2 ** -1", 0.5),
        ("10 ** 30", 1e30),
        ("cos('180 deg') + sin(pi / 2)", 0.0),
        ("atan2(J, 0) / pi", 0.5),
        ("acos(0) + '10 deg'", "100 deg"),
        ("clip(g, 0, 3)", 3),
        ("clip(J, 0, '50 uV')", "0.05 mV"),
        ("1 < half < g", True),
        ("g in [1, 2]", False),
        ("\N{MICRO SIGN} * 3", 6),
        ("sizes.E[1] * sizes['E'][0]", 12),
        ("null if g == 5 and not half < 1 else 1", None),
    ],
)
def test_formulas(formula, value):
    assert repr(worked_out(formula)) == repr(value)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("J + '1 ms'", "must be in mV"),
        ("J + 1", "must be in mV"),
        ("sqrt(J)", "plain number"),
        ("1 / (g - 5)", "division by zero"),
        ("hlaf", "Did you mean 'half'"),
        ("loop", "depends on itself"),
        ("2 * 1.5 ms", "in quotes"),
        ("sizes * 2", "needs numbers"),
        ("asin(g)", "domain error"),
        ("2 * lambda", "'lambda' is reserved"),
        ("9 ** 9 ** 9", "range error"),
    ],
)
def test_wrong_formulas(formula, message):
    with pytest.raises(ValueError, match=f"cannot work out .*{message}"):
        worked_out(formula)
