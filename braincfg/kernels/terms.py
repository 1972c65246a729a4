"""A formula of a pair of neurons as a graph of NumPy operations, without units or names.

Whatever depends on only one neuron of the pair is worked out at once, and becomes a column with an entry for each
neuron. That leaves the least work for each pair, and gives `intervals` the true range of each such part.
"""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

PRE, POST = range(2)
COMPARISONS = ("less", "less_equal", "equal")
_CACHED_PAIRS = 1 << 15
_KEEP_INTEGERS = (
    "add", "subtract", "multiply", "floor_divide", "mod", "power", "negative", "abs", "minimum", "maximum", "where",
)  # fmt: skip
_GIVE_INTEGERS = ("floor", "ceil", "rint", "number")


def _wrap(steps: np.ndarray, period: np.ndarray) -> np.ndarray:
    turns = np.asarray(np.rint(steps / period))
    turns *= period
    return np.subtract(steps, turns, out=turns)


_OWN_OPERATIONS: dict[str, Callable[..., np.ndarray]] = {
    "wrap": _wrap,
    "number": lambda truth: truth.astype(np.float64),
    "look_up": lambda table, rows, columns: table[rows.astype(np.intp), columns.astype(np.intp)],
    # Adding 0 turns -0 into 0, whose sign the bounds do not follow.
    "divide": lambda above, below: above / (below + 0.0),
    "power": lambda base, exponent: np.power(base + 0, exponent),
    "arctan2": lambda y, x: np.arctan2(y + 0.0, x + 0.0),
}


def function_of(operation: str) -> Callable[..., np.ndarray]:
    return _OWN_OPERATIONS.get(operation) or getattr(np, operation)


@dataclass(frozen=True, eq=False)
class Term:
    """A constant, a column with an entry for each neuron of one `side`, or an `operation` on other terms."""

    data: Any = None
    side: int | None = None
    operation: str = ""
    operands: tuple[Term, ...] = ()

    @functools.cached_property
    def key(self) -> bytes:
        """Equal for terms that are written alike, so that each is worked out once."""
        if self.operation:
            return hashlib.sha1(self.operation.encode() + b"".join(each.key for each in self.operands)).digest()
        return hashlib.sha1(f"{self.side}{self.data.dtype}{self.data.shape}".encode() + self.data.tobytes()).digest()

    @property
    def is_constant(self) -> bool:
        return not self.operation and self.side is None

    @property
    def kind(self) -> str:
        """NumPy's letter for what the term gives: ``b``, ``i``, ``f`` or ``U``."""
        if not self.operation:
            return self.data.dtype.kind
        if self.operation == "where":
            return self.operands[1].kind
        return "b" if self.operation in COMPARISONS or self.operation.startswith("logical") else "f"


def constant(value: object) -> Term:
    is_huge = isinstance(value, int) and abs(value) >= 2**63
    return Term(np.asarray(value, np.float64 if is_huge else None))


def applied(operation: str, *operands: Term) -> Term:
    """The term for an operation, which is the name of a NumPy function or one of this module's own."""
    sides = {each.side for each in operands} - {None}
    if len(sides) < 2 and not any(each.operation for each in operands):
        return Term(_at_once(operation, [each.data for each in operands]), next(iter(sides), None))
    if operation in COMPARISONS and all(each.kind in "iU" for each in operands):
        # Ranks compare as text does, and as whole numbers do that float64 would round.
        ranks = np.unique(np.concatenate([each.data for each in operands]), return_inverse=True)[1]
        operands = tuple(map(Term, np.split(ranks, [len(operands[0].data)]), (each.side for each in operands)))
    is_squared = operation == "power" and operands[1].is_constant and operands[1].data == 2
    if is_squared or (operation == "multiply" and operands[0].key == operands[1].key):
        operation, operands = "square", operands[:1]
    return Term(operation=operation, operands=tuple(map(as_real, operands)))


def as_real(term: Term) -> Term:
    return Term(term.data.astype(np.float64), term.side) if term.kind == "i" else term


def _at_once(operation: str, arrays: list[np.ndarray]) -> np.ndarray:
    """Work an operation out. Whole numbers stay whole and exact, unless they would overflow or divide by zero."""
    function = function_of(operation)
    if operation in COMPARISONS:
        return np.asarray(function(*arrays))
    with np.errstate(all="ignore"):
        found = np.asarray(function(*(each.astype(np.float64) if each.dtype.kind == "i" else each for each in arrays)))
        if found.dtype.kind != "f" or not np.all(np.abs(found) < 2.0**63):
            return found
        are_whole = all(each.dtype.kind != "f" for each in arrays)
        if are_whole and operation in _KEEP_INTEGERS and not (operation == "power" and np.any(arrays[1] < 0)):
            return np.asarray(function(*arrays))
    return found.astype(np.int64) if operation in _GIVE_INTEGERS else found


def in_order(terms: Sequence[Term], leaving: Sequence[bytes] = ()) -> list[Term]:
    """`terms` and all their parts, each once and after its operands. It does not look within the keys `leaving`."""
    found: dict[bytes, Term] = {}

    def visit(term: Term) -> None:
        if term.key not in found and term.key not in leaving:
            for operand in term.operands:
                visit(operand)
            found[term.key] = term

    for term in terms:
        visit(term)
    return list(found.values())


def evaluator(term: Term) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """The function that gives `term` as float64 for each pair of a source and a target."""
    steps = in_order([term])
    last_use = {operand.key: step.key for step in steps for operand in step.operands}

    def on_piece(*neurons: np.ndarray) -> np.ndarray:
        known: dict[bytes, np.ndarray] = {}

        def value(term: Term) -> np.ndarray:
            if term.key not in known:
                known[term.key] = term.data if term.side is None else term.data.take(neurons[term.side], mode="clip")
            return known[term.key]

        for step in steps:
            if step.operation:
                known[step.key] = function_of(step.operation)(*map(value, step.operands))
                for operand in step.operands:  # freed at once, so that the same memory stays in the cache
                    if last_use[operand.key] == step.key:
                        known.pop(operand.key, None)
        return value(term)

    def evaluate(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        values = np.empty(len(sources))
        with np.errstate(all="ignore"):
            for start in range(0, len(sources), _CACHED_PAIRS):
                part = slice(start, start + _CACHED_PAIRS)
                values[part] = on_piece(*(np.asarray(each[part], np.intp) for each in (sources, targets)))
        return values

    return evaluate
