"""Finding a number or a quantity that has another dimension in one config than in another."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import brainunit as u

from braincfg.core.errors import UnitError
from braincfg.core.unit_text import parse_quantity

_VALUES = ("weight", "delay")
_IN_THE_UNIT_OF_THE_DRAWS = ("value", "mean", "low", "high")


def dimension(value: object) -> object | None:
    """The dimension of a number, or of a quantity written as text. Anything else has None."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        return u.get_dim(parse_quantity(value) if isinstance(value, str) else 1.0)
    except UnitError:
        return None


def changes(old: object, new: object) -> Iterator[tuple[object, object]]:
    """The old and the new value wherever their dimensions differ."""
    if old == new:
        return
    if isinstance(old, Mapping) and isinstance(new, Mapping) and old.get("_target_") == new.get("_target_"):
        before, after = _with_values_of_rule(old), _with_values_of_rule(new)
        for name in before:
            yield from changes(before[name], after.get(name))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for pair in zip(old, new, strict=True):
            yield from changes(*pair)
    elif isinstance(old, list) or isinstance(new, list):
        for entry in new if isinstance(new, list) else [new]:
            yield from changes(old[0] if isinstance(old, list) and old else old or None, entry)
    else:
        old, new = _typical(old), _typical(new)
        first, second = dimension(old), dimension(new)
        is_zero = 0 in (old, new)  # a bare 0 fits every unit
        if first is not None and second is not None and first != second and not is_zero:
            yield old, new


def _with_values_of_rule(node: Mapping) -> dict:
    """A projection's own weight and delay replace its rule's, so they are compared with those."""
    rule = node.get("rule")
    inherited = {key: rule.get(key) for key in _VALUES if node.get(key) is None} if isinstance(rule, Mapping) else {}
    return {**node, **inherited}


def _typical(value: object) -> object:
    """For a distribution, an argument in the unit of its draws. Any other value stands for itself."""
    if not isinstance(value, Mapping):
        return value
    return next((value[key] for key in _IN_THE_UNIT_OF_THE_DRAWS if value.get(key)), None)
