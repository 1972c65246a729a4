"""The operators on rules."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Any

import brainunit as u

from braincfg.core.errors import InvalidValueError
from braincfg.core.units import Values, as_scalar

if TYPE_CHECKING:
    from braincfg.conn.base import Connectivity


def is_factor(value: Any) -> bool:
    """Whether `value` is written like one number, with or without a unit."""
    return isinstance(value, numbers.Real | str | u.Unit) or getattr(value, "shape", None) == ()


class RuleOperators:
    """The methods of `Connectivity` that combine and scale rules. None of them changes its operands.

    ``a | b`` and ``a + b`` are the union, ``a & b`` and ``a * b`` the intersection, ``a - b`` the difference
    and ``~a`` the complement. ``a * 2.0`` scales the weights.
    """

    # NumPy and brainunit leave `number * rule` to us.
    __array_ufunc__ = None
    __array_priority__ = 10_000

    follows_csa = False  # an expression of `braincfg.csa` decides what an operator means, on either side

    def _combined(self: Any, operator: str, other: Any) -> Any:
        from braincfg.conn.algebra.composite import CompositeConnectivity

        if not isinstance(other, RuleOperators) or other.follows_csa:
            return NotImplemented
        return CompositeConnectivity(self, other, operator)  # type: ignore[arg-type]

    def __or__(self, other: Any) -> Connectivity:
        return self._combined("union", other)

    def __add__(self, other: Any) -> Connectivity:
        return self._combined("union", other)

    def __and__(self, other: Any) -> Connectivity:
        return self._combined("restriction", other)

    def __sub__(self, other: Any) -> Connectivity:
        return self._combined("difference", other)

    def __mul__(self, other: Any) -> Connectivity:
        return self.weight_scale(other) if is_factor(other) else self._combined("intersection", other)

    def __rmul__(self, other: Any) -> Connectivity:
        return self.weight_scale(other) if is_factor(other) else NotImplemented

    def __truediv__(self, other: Any) -> Connectivity:
        if not is_factor(other):
            return NotImplemented
        data, unit = as_scalar("The divisor", other)
        if data == 0:
            raise InvalidValueError("Cannot divide the weights by zero.")
        return self.weight_scale(Values(1 / data, unit**-1).quantity)

    def __neg__(self) -> Connectivity:
        return self.weight_scale(-1.0)

    def __invert__(self: Any) -> Connectivity:
        from braincfg.conn.algebra.derived import ComplementConnectivity

        return ComplementConnectivity(self)

    @property
    def T(self: Any) -> Connectivity:
        """The rule with every synapse reversed: ``rule.T(m, n)`` is the transpose of ``rule(n, m)``."""
        from braincfg.conn.algebra.derived import TransposedConnectivity

        return TransposedConnectivity(self)

    def weight_scale(self: Any, factor: Any) -> Connectivity:
        """The same synapses with their weights times `factor`, which may have a unit."""
        from braincfg.conn.algebra.derived import ScaledConnectivity

        return ScaledConnectivity(self, weight_factor=factor)

    def delay_scale(self: Any, factor: Any) -> Connectivity:
        """The same synapses with their delays times `factor`."""
        from braincfg.conn.algebra.derived import ScaledConnectivity

        return ScaledConnectivity(self, delay_factor=factor)
