"""A result in the forms that simulators take."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError, TooLargeError
from braincfg.core.extras import require
from braincfg.core.memory import check_memory
from braincfg.core.units import Values
from braincfg.results.fixed_num import FixedNumConn, FixedPostNumConn, FixedPreNumConn
from braincfg.results.formats import Formats

if TYPE_CHECKING:
    from braincfg.results.result import ConnectionResult

Matrix = TypeVar("Matrix", bound=FixedNumConn)


class SimulatorForms(Formats):
    """The methods of `ConnectionResult` that give simulators' types.

    Each matrix is (pre, post) and keeps the unit. A constant stays one number, a result without weights has
    weight 1, and repeated synapses stay apart and add up in products. `data` is ``"weight"`` or ``"delay"``.
    """

    def to_fixed_post_num(self, *, pad: bool = False) -> FixedPostNumConn:
        """The weights and delays with a row for each source. `pad` evens out the rows with zero weights."""
        result = self._result
        return _in_rows(FixedPostNumConn, result, result.post_indices, slice(None), result.indptr, pad)

    def to_fixed_pre_num(self, *, pad: bool = False) -> FixedPreNumConn:
        """The weights and delays with a row for each target. `pad` evens out the rows with zero weights."""
        return _in_rows(FixedPreNumConn, self._result, *self._by_target(), pad)

    def to_brainevent(self, data: str = "weight") -> Any:
        """brainevent's matrix for ``spikes @ W``: its fixed-number one if out-degrees are equal, else its CSR."""
        degrees = self._result.out_degrees
        is_even = degrees.size and degrees.min() == degrees.max() > 0
        return self.to_fixed_num_per_pre(data) if is_even else self._to_csr(data)

    def weight2csr(self) -> Any:
        """The weights as a `brainevent.CSR`, in the result's order."""
        return self._to_csr("weight")

    def delay2csr(self) -> Any:
        """The delays as a `brainevent.CSR`, in the result's order."""
        return self._to_csr("delay")

    def _to_csr(self, data: str) -> Any:
        result = self._result
        return _compressed("CSR", result._values(data), result.post_indices, result.indptr, result.shape)

    def to_csc(self, data: str = "weight") -> Any:
        """A `brainevent.CSC`, in the order (post, pre)."""
        result, values = self._result, self._values(data)
        sources, numbers, starts = result._by_target()
        return _compressed("CSC", values.take(numbers), sources, starts, result.shape)

    def to_fixed_num_per_pre(self, data: str = "weight", *, pad: bool = False) -> Any:
        """A `brainevent.FixedNumPerPre`. Uneven out-degrees need `pad`, which adds entries of zero."""
        return self._as_brainevent(self.to_fixed_post_num(pad=pad), data)

    def to_fixed_num_per_post(self, data: str = "weight", *, pad: bool = False) -> Any:
        """A `brainevent.FixedNumPerPost`. Uneven in-degrees need `pad`, which adds entries of zero."""
        return self._as_brainevent(self.to_fixed_pre_num(pad=pad), data)

    def _as_brainevent(self, matrix: FixedNumConn, data: str) -> Any:
        self._values(data)  # refuses another word, and delays that are not there
        return (matrix if data == "weight" else matrix.with_data(matrix.delays)).to_brainevent()

    def to_brainpy(self, weight_unit: Any = None, delay_unit: Any = None) -> Any:
        """A `brainpy.conn.TwoEndConnector`, as in ``bp.dnn.EventCSRLinear(conn, conn.weight)``.

        Classic BrainPy has no units. The connector's `weight` is in `weight_unit`, or else in its own unit,
        and its `delay` in `delay_unit`, or else in ms.
        """
        from braincfg.results.brainpy_connector import ResultConnector

        return ResultConnector(self._result, weight_unit, delay_unit)


def _compressed(layout: str, values: Values, indices: np.ndarray, starts: np.ndarray, shape: tuple[int, int]) -> Any:
    brainevent = require("brainevent", extra="brainevent")
    check_offsets_fit(len(indices))
    data = Values(jnp.asarray(values.data), values.unit).quantity
    return getattr(brainevent, layout)((data, jnp.asarray(indices), jnp.asarray(starts)), shape=shape)


def check_offsets_fit(synapses: int) -> None:
    """Refuse offsets that JAX would silently cut to 32 bits."""
    if synapses >= 2**31 and jax.dtypes.canonicalize_dtype(np.int64) != np.int64:
        raise TooLargeError(
            f"{synapses:,} synapses need 64-bit offsets. Call jax.config.update('jax_enable_x64', True), or "
            "export windows of rows."
        )


def _in_rows(
    kind: type[Matrix], result: ConnectionResult, partners: np.ndarray, order: Any, starts: np.ndarray, pad: bool
) -> Matrix:
    """`partners` cut into rows at `starts`, with the values that `order` picks for them."""
    lengths = np.diff(starts)
    width = int(lengths.max(initial=0))
    is_even = len(partners) == len(lengths) * width
    if not checks.flag("pad", pad) and not is_even:
        side, rule = ("Out", "FixedPostNum") if kind is FixedPostNumConn else ("In", "FixedPreNum")
        raise InvalidValueError(
            f"{side}-degrees run from {lengths.min()} to {width}, and this form needs them equal. Pass pad=True to "
            f"fill up with zero weights, use weight2csr(), or build with {rule}."
        )
    weights, delays = result._values("weight"), result._delays
    used = None
    if not is_even:
        what = f"Padding {len(lengths):,} rows to {width:,} slots"
        check_memory(len(lengths) * width * 2 * (4 + 2 * weights.data.itemsize), what, "Use weight2csr().")
        used = np.arange(width) < lengths[:, None]

    def laid_out(flat: np.ndarray) -> np.ndarray:
        if used is None:
            return flat.reshape(len(lengths), width) if flat.ndim else flat
        slots = np.zeros(used.shape, flat.dtype)
        slots[used] = flat
        return slots

    def on_slots(values: Values) -> Values:
        return Values(laid_out(values.take(order).data), values.unit)

    if delays is not None and not delays.is_constant:
        delays = on_slots(delays)
    return kind(
        on_slots(weights).quantity,
        laid_out(partners),
        shape=result.shape,
        delays=delays and delays.quantity,
        lengths=None if is_even else lengths,
    )
