"""How `Constant` and the distributions read their numeric arguments and hand them to a kernel."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import brainunit as u
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

from braincfg.core.errors import InvalidValueError
from braincfg.core.spec import show
from braincfg.core.types import Unit, UnitLike
from braincfg.core.units import Values, as_scalar, as_unit, as_values, common_unit, is_traced
from braincfg.core.value_checks import check_finite
from braincfg.init.evaluation import Context, Kernel, Real, real, table_kernel
from braincfg.kernels.variates import Synapses


class Parametric:
    """A mixin for an initialiser that keeps its parameters as quantities in one unit, under their own names.

    A parameter may be an array that broadcasts against the values, unless the class turns `_takes_arrays` off.
    """

    unit: Unit
    _takes_arrays = True
    _has_arrays = False

    @property
    def needs_order(self) -> bool:
        return self._has_arrays or super().needs_order  # type: ignore[misc]

    def _parameter(self, name: str, given: object, *, finite: bool = True) -> Values:
        values = as_values(name, given)
        if values.is_constant or not self._takes_arrays:
            return as_scalar(name, given, finite=finite)
        self._has_arrays = True
        return check_finite(name, values)

    def _read(self, unit: UnitLike | None, *, optional: tuple[str, ...] = (), **given: Any) -> None:
        """Set `self.unit` and the parameters that share it. An `optional` one may be None or infinite."""
        values = {
            name: self._parameter(name, value, finite=name not in optional)
            for name, value in given.items()
            if value is not None or name not in optional
        }
        self.unit = common_unit(*values.values()) if unit is None else as_unit("unit", unit)
        vars(self).update(dict.fromkeys(given))
        for name, value in values.items():
            is_plain = unit is not None and value.unit.is_unitless
            setattr(self, name, Values(value.data if is_plain else value.to(self.unit, name), self.unit).quantity)

    def _read_plain(self, **given: object) -> None:
        """Set positive parameters that have no unit."""
        for name, value in given.items():
            setattr(self, name, self._parameter(name, value).to(u.UNITLESS, name))
            self._require_positive(name)

    def _number(self, name: str) -> Any:
        """The parameter without its unit: a float, an array or a tracer, or None if it was left out."""
        value = getattr(self, name)
        return None if value is None else u.get_mantissa(value)

    def _require_positive(self, name: str, *, or_zero: bool = False) -> None:
        number = self._number(name)
        if not is_traced(number) and np.count_nonzero(number < 0 if or_zero else number <= 0):
            wanted = "must not be negative" if or_zero else "must be positive"
            raise InvalidValueError(f"{name} {wanted}, but got {show(getattr(self, name))}.")

    def _require_order(self, lower: str, upper: str) -> None:
        low, high = self._number(lower), self._number(upper)
        if any(each is None or is_traced(each) for each in (low, high)):
            return
        self._broadcast_shape(low, high)
        if np.any(low > high):
            shown = [f"{name}={show(getattr(self, name))}" for name in (lower, upper)]
            raise InvalidValueError(f"{lower} must not exceed {upper}, but got {' and '.join(shown)}.")

    def _broadcast_shape(self, *arrays: Real) -> tuple[int, ...]:
        shapes = [np.shape(each) for each in arrays]
        try:
            return np.broadcast_shapes(*shapes)
        except ValueError:
            listed = " and ".join(str(shape) for shape in shapes if shape)
            raise InvalidValueError(f"The shapes {listed} in {self!r} do not broadcast together.") from None

    def _kernel(self, function: Callable[..., Real], context: Context, key: object, *names: str) -> Kernel:
        """Make the kernel ``function(key, *parameters, synapses)`` from the parameters in `names`."""
        parameters = [real(self._number(name)) for name in names]
        if not self._has_arrays:
            return Kernel(Partial(function, key, *parameters), self.unit)
        shape = context.full_shape(self)
        if self._broadcast_shape(np.broadcast_to(0, shape), *parameters) != shape:
            raise InvalidValueError(f"The parameters of {self!r} are larger than the shape {shape} asked for.")
        tables = [
            None if each is None else table_kernel(Values(jnp.broadcast_to(each, shape))).draw for each in parameters
        ]
        return Kernel(Partial(_with_parameters_by_synapse, Partial(function, key), tables), self.unit)


def _with_parameters_by_synapse(function: Partial, tables: list[Partial | None], at: Synapses) -> Real:
    return function(*(None if table is None else table(at) for table in tables), at)
