"""Conditions on the rows of a table, such as ``Type == chemical``."""

from __future__ import annotations

import operator
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from braincfg.core.errors import InvalidTypeError, InvalidValueError, suggest
from braincfg.tables.cells import NUMBER, Cells, arrow
from braincfg.tables.columns import Column, fold, tidy

WhereLike = str | Sequence | Mapping | None  # what `Where` accepts

_CONDITION = re.compile(r"([^=!<>]+)(==|!=|<=|>=|<|>|=)([^=<>]*)")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class _Condition(NamedTuple):
    column: str
    relation: str
    values: tuple[str, ...]


class Where:
    """Conditions that must all hold: text such as ``"syn_count >= 5"``, a list of those, or ``{column: values}``."""

    def __init__(self, given: WhereLike) -> None:
        self._conditions = _parse(given)

    @property
    def columns(self) -> list[Column]:
        return [Column(f"where {number}", given=each.column) for number, each in enumerate(self._conditions)]

    def mask(self, cells: Mapping[str, Cells], name: str) -> np.ndarray | None:
        """A mask of the rows that meet every condition, or None if there are no conditions."""
        keep = None
        # Test == and != first, so that a row which they leave out need not hold a number for < or >.
        for column, condition in sorted(
            zip(self.columns, self._conditions, strict=True), key=lambda pair: pair[1].relation in _ORDERS
        ):
            own = cells[column.role]
            keep = np.ones(len(own), bool) if keep is None else keep
            if condition.relation in _ORDERS:
                keep[keep] = _ordered(own.select(keep), condition)
            else:
                keep &= self._equal(own, condition, name) == (condition.relation == "==")
        return keep

    def _equal(self, cells: Cells, condition: _Condition, name: str) -> np.ndarray:
        texts, codes = cells.distinct()
        keys, sought = [_key(text) for text in texts], {_key(_as_held(value, cells)) for value in condition.values}
        mentioned = {
            _key(value) for each in self._conditions if each.column == condition.column for value in each.values
        }
        alike = {_loose(value): value for value in condition.values if isinstance(_key(value), str)}
        for code, text in enumerate(texts):
            if keys[code] not in mentioned and _loose(text) in alike:
                cells.refuse(
                    codes == code,
                    f"is spelt almost like {alike[_loose(text)]!r} in where. List both spellings to take both, or add "
                    f"the condition '{condition.column} != {text}'.",
                )
        for value in condition.values:
            is_absent = _key(_as_held(value, cells)) not in keys
            if is_absent and len(cells) and (condition.relation == "==" or suggest(value, texts)):
                held = list(dict.fromkeys(texts))
                raise InvalidValueError(
                    f"where: no row of {name} has {value!r} in the column {cells.header!r}.{suggest(value, texts)} "
                    f"It holds {', '.join(map(repr, held[:8]))}{', ...' * (len(held) > 8)}."
                )
        return np.array([key in sought for key in keys], bool)[codes]


def _as_held(value: str, cells: Cells) -> str:
    """`value` as a column of floats would hold it: the 0.1 of a float32 is 0.10000000149011612."""
    if not arrow().types.is_floating(cells.data.type) or isinstance(number := _key(value), str):
        return value
    with np.errstate(over="ignore"):
        return str(float(np.array(float(number), f"f{cells.data.type.byte_width}")))


def _ordered(cells: Cells, condition: _Condition) -> np.ndarray:
    """A mask of the rows that meet a condition with ``<``, ``<=``, ``>`` or ``>=``."""
    compare, bound = _ORDERS[condition.relation], _as_held(condition.values[0], cells)
    numbers = cells.numbers()
    meets = compare(numbers, float(bound))
    if abs(float(bound)) >= 2**53 and not arrow().types.is_floating(cells.data.type):
        is_tie = numbers == float(bound)  # neighbouring long ids are one float, so their digits must decide
        meets[is_tie] = cells.select(is_tie).mask(
            lambda text: compare(Decimal(text if re.fullmatch(NUMBER, text) else bound), Decimal(bound))
        )
    return meets


def _key(text: str) -> Decimal | str:
    """The value to compare: a number exactly, ``true`` or ``false`` in lower case, and other text as it is."""
    if re.fullmatch(NUMBER, number := text.replace(",", ".")):
        return Decimal(number)
    return text.lower() if text.lower() in ("true", "false") else text


def _loose(text: str) -> str:
    # Keep the signs, since PV+ and PV- are different classes.
    return fold(text) + "".join(re.findall(r"[+/']|-$", text))


def _parse(given: object) -> list[_Condition]:
    if given is None:
        return []
    if isinstance(given, Mapping):
        lists = {name: values if isinstance(values, list | tuple) else [values] for name, values in given.items()}
        return [_Condition(str(name), "==", tuple(tidy(str(each)) for each in lists[name])) for name in lists]
    if isinstance(given, str):
        match = _CONDITION.fullmatch(given)
        if match is None or (match[2] in _ORDERS and not re.fullmatch(NUMBER, match[3].strip())):
            raise InvalidValueError(
                f"where must be one condition such as 'Type == chemical' or 'syn_count >= 5', or a list of them, "
                f"but got {given!r}."
            )
        column, value = (tidy(side).strip("'\"") for side in (match[1], match[3]))
        return [_Condition(column, "==" if match[2] == "=" else match[2], (value,))]
    if isinstance(given, Sequence):
        return [condition for each in given for condition in _parse(each)]
    raise InvalidTypeError(f"where must be a condition such as 'Type == chemical', but got {given!r}.")
