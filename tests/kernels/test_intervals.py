"""The bounds of a formula hold every value in their ranges. The law of `Pairwise` rests on that."""

import numpy as np
import pytest

from braincfg.kernels.intervals import Interval, enclosure
from braincfg.kernels.terms import POST, PRE, Term, applied, constant, evaluator

GROUPS, MEMBERS = 300, 5
UNARY = [
    "negative", "abs", "square", "sqrt", "exp", "log", "log1p", "tanh", "sin", "cos", "tan", "arcsin", "arccos",
    "arctan", "floor", "ceil", "rint",
]  # fmt: skip
BINARY = ["add", "subtract", "multiply", "divide", "floor_divide", "mod", "power", "minimum", "maximum", "arctan2"]
TESTS = ["less", "less_equal", "equal"]
SPECIAL = [0.0, -0.0, 1.0, -1.0, 2.0, -2.0, 3.0, 0.5, np.pi, np.pi / 2, 1e300, np.inf, -np.inf, np.nan]


def column(rng, side):
    """Groups of nearby values at several scales, some of them whole, equal or special."""
    middle = rng.normal(size=(GROUPS, 1)) * rng.choice([0.3, 3, 30], (GROUPS, 1))
    values = middle + rng.normal(size=(GROUPS, MEMBERS)) * rng.choice([0, 0.01, 0.3, 3], (GROUPS, 1))
    values = np.where(rng.random((GROUPS, 1)) < 0.3, np.rint(values), values)
    return Term(np.where(rng.random(values.shape) < 0.03, rng.choice(SPECIAL, values.shape), values).ravel(), side)


def made_up(rng, depth):
    def operand():
        if rng.random() < 0.2:
            return constant(rng.choice(SPECIAL[:-1]))
        return made_up(rng, depth - 1) if depth and rng.random() < 0.7 else column(rng, rng.integers(2))

    def test():
        holds = applied(rng.choice(TESTS), pair, operand())
        if rng.random() < 0.3:
            holds = applied(rng.choice(["logical_and", "logical_or"]), holds, applied("less", operand(), constant(0.5)))
        return applied("logical_not", holds) if rng.random() < 0.3 else holds

    pair = made_up(rng, depth - 1) if depth else applied("subtract", column(rng, PRE), column(rng, POST))
    match rng.choice(["unary", "binary", "wrap", "where", "test"], p=[0.35, 0.35, 0.1, 0.1, 0.1]):
        case "unary":
            return applied(rng.choice(UNARY), pair)
        case "binary":
            return applied(rng.choice(BINARY), *[pair, operand()][:: rng.choice([1, -1])])
        case "wrap":
            return applied("wrap", pair, constant(rng.choice([1.0, 7.3])))
        case "where":
            return applied("where", test(), operand(), operand())
    return applied("number", test())


def values_and_bounds(term):
    def range_of(column):
        groups = column.data.reshape(GROUPS, MEMBERS)
        return Interval(groups.min(axis=1), groups.max(axis=1))

    group, i, j = np.indices((GROUPS, MEMBERS, MEMBERS)).reshape(3, -1)
    values = evaluator(term)(group * MEMBERS + i, group * MEMBERS + j).reshape(GROUPS, -1)
    return values, *(np.broadcast_to(end, GROUPS)[:, None] for end in enclosure(term)(range_of)[:2])


@pytest.mark.parametrize("depth", [0, 1, 2])
def test_bounds_hold_every_value(depth):
    rng, known = np.random.default_rng(depth), []
    for number in range(300):
        values, low, high = values_and_bounds(made_up(rng, depth))
        is_unknown = np.isnan(low) & np.isnan(high)
        assert np.all(is_unknown | ((low <= values) & (values <= high))), number
        known.append(1 - is_unknown.mean())
    assert np.mean(known) > 0.4  # bounds that knew nothing would pass too


def test_a_table_is_bounded_by_its_entry_row_or_column():
    rng = np.random.default_rng(0)
    table = Term(rng.random((4, 6)))
    rows, columns = (
        Term(np.sort(rng.integers(n, size=(GROUPS, MEMBERS)), None), side) for side, n in enumerate((4, 6))
    )
    values, low, high = values_and_bounds(applied("look_up", table, rows, columns))
    assert np.all((low <= values) & (values <= high))
    assert np.mean(low == high) > 0.9


def test_a_step_half_way_round_is_not_short():
    sources, targets = Term(np.array([0.0, 1.0]), PRE), Term(np.array([4.0, 6.0]), POST)
    step = applied("wrap", applied("subtract", targets, sources), constant(10.0))
    low, high, _ = enclosure(applied("abs", applied("divide", step, constant(2.0))))(lambda each: Interval(*each.data))
    assert (low, high) == pytest.approx((1.5, 2.5))
