"""Writing an expression as text that `parsing` reads back."""

from __future__ import annotations

from collections import Counter
from typing import Any

import brainunit as u
import numpy as np

from braincfg.core.units import format_quantity
from braincfg.csa.integers import IntervalSet
from braincfg.csa.moves import Move
from braincfg.csa.terms import Term, open_seeds, without_outer_brackets


def written(root: Term) -> tuple[str, dict[str, Any]]:
    """The text of `root`, and what the names in it stand for.

    What text cannot hold gets a name, and so does a random part that is used twice, since it must stay one draw.
    """
    uses = Counter(id(child) for each in root.walk() for child in each.children())
    names: dict[int, str] = {}
    where: dict[str, Any] = {}

    def named(value: Any, meaning: Any) -> str:
        name = names[id(value)] = f"x{len(where) + 1}"
        where[name] = meaning
        return name

    def spell(value: Any) -> str:
        if id(value) in names:
            return names[id(value)]
        if isinstance(value, Term):
            text = value.text(spell)
            return named(value, without_outer_brackets(text)) if uses[id(value)] > 1 and open_seeds(value) else text
        if isinstance(value, IntervalSet):
            return value.text()
        if isinstance(value, u.Quantity) and not value.ndim:
            return repr(format_quantity(value))
        if value is None or isinstance(value, int | float | np.generic | Move):
            return repr(value.item() if isinstance(value, np.generic) else value)
        return named(value, value)

    return without_outer_brackets(spell(root)), where
