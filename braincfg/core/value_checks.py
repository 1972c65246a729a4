"""What a weight and a delay may be."""

from __future__ import annotations

import math
from typing import Any

import brainunit as u
import numpy as np

from braincfg.core.errors import InvalidValueError, UnitError, warn
from braincfg.core.types import Unit
from braincfg.core.unit_text import is_unitless, remembered
from braincfg.core.units import Values, format_quantity, format_unit, is_traced

SYMMETRY_SLACK = 1e-6  # relative; what differs by less in the two directions of a pair differs by rounding


def check_delay_unit(name: str, unit: Unit) -> None:
    if not is_time(unit) and not is_unitless(unit):
        raise UnitError(f"{name} must be a time, such as '1.5 ms', but is in {format_unit(unit)}.")


@remembered
def is_time(unit: Unit | None) -> bool:
    return unit is not None and unit.dim == u.second.dim


def warn_of_time_as_weight(unit: Unit) -> None:
    name = format_unit(unit)
    conductance = f"{name[:-1]}S" if len(name) <= 2 and name.endswith("s") else "nS"
    warn(
        f"A weight is in {name}, which is a time. You probably meant {conductance}, with a capital S for siemens, or "
        "meant it as the delay."
    )


def _first_outside(values: Values, lowest: float) -> str | None:
    """The text of an entry that is below `lowest` or not finite, if there is one."""
    if is_traced(values.data) or not np.size(values.data):
        return None
    for extreme in (np.minimum.reduce(values.data, None), np.maximum.reduce(values.data, None)):
        if not (math.isfinite(extreme) and extreme >= lowest):
            return format_quantity(Values(extreme, values.unit).quantity, digits=4)
    return None


def check_delays(name: str, delays: Values | None) -> Values | None:
    if delays is not None:
        check_delay_unit(name, delays.unit)
        if wrong := _first_outside(delays, 0):
            raise InvalidValueError(
                f"{name} must be finite and not negative, but came to {wrong}. For random delays, use a law "
                "with a lower bound, such as TruncatedNormal(mean, std, low='0.1 ms')."
            )
    return delays


def check_finite(name: str, values: Values) -> Values:
    if wrong := _first_outside(values, -np.inf):
        raise InvalidValueError(f"{name} must be finite, but came to {wrong}.")
    return values


def check_symmetric(name: str, matrix: Any) -> None:
    """Refuse a square matrix, dense or sparse, that differs from its transpose."""
    matrix = matrix * 1.0
    rows, columns = (abs(matrix - matrix.T) > SYMMETRY_SLACK * abs(matrix)).nonzero()
    if len(rows):
        i, j = rows[0], columns[0]
        raise InvalidValueError(
            f"With symmetric=True, {name} must equal its transpose, but it has {matrix[i, j]:.7g} at ({i}, {j}) and "
            f"{matrix[j, i]:.7g} at ({j}, {i})."
        )


def check_weights(name: str, weights: Values | None) -> Values | None:
    return None if weights is None else check_finite(name, weights)
