"""A result as brainevent's sparse matrices. brainevent is imported on first use."""

from __future__ import annotations

from typing import TYPE_CHECKING

import brainunit as u
import jax.numpy as jnp

from braincfg.core.extras import require
from braincfg.core.types import Array
from braincfg.core.units import Values
from braincfg.kernels.settings import lenient
from braincfg.results.fixed_num import FixedNumConn
from braincfg.results.formats import Formats, check_offsets_fit

if TYPE_CHECKING:
    import brainevent


class BraineventMatrices(Formats):
    """The methods of `ConnectionResult` that need the extra ``braincfg[brainevent]``.

    Each matrix has the shape (pre, post) and keeps the unit. Without padding, a constant stays one number.
    """

    def to_brainevent(self, data: str = "weight") -> brainevent.CSR | brainevent.FixedNumPerPre:
        """The brainevent matrix to use for ``spikes @ W``, of shape (pre, post) and with the values' unit.

        It is a `FixedNumPerPre` if all sources have the same, positive number of synapses, and otherwise a `CSR`.
        The synapses of a repeated pair stay apart, and add up in products. It needs ``braincfg[brainevent]``.

        Args:
            data: ``"weight"`` or ``"delay"``. A missing weight is 1, and a missing delay is 0.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> matrix = ConnectionResult([0, 0], [0, 1], 2, 2, weights=[5, 7]).to_brainevent()
            >>> type(matrix).__name__, matrix.data.tolist()
            ('CSR', [5.0, 7.0])
        """
        degrees = self.out_degrees
        if degrees.size and degrees.min() == degrees.max() > 0:
            return self.to_fixed_num_per_pre(data)
        return self._compressed("CSR", self._values(data), self.post_indices, self.indptr)

    def weight2csr(self) -> brainevent.CSR:
        """The weights as a `brainevent.CSR`, with their unit and in the result's order. Without weights, each is 1.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> matrix = ConnectionResult([1, 0], [0, 1], 2, 2, weights=[5, 7]).weight2csr()
            >>> matrix.data.tolist(), matrix.indices.tolist(), matrix.indptr.tolist()
            ([7.0, 5.0], [1, 0], [0, 1, 2])
        """
        return self._compressed("CSR", self._values("weight"), self.post_indices, self.indptr)

    def delay2csr(self) -> brainevent.CSR:
        """The delays as a `brainevent.CSR`, with their unit and in the same order as `weight2csr` gives the weights.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> ConnectionResult([1, 0], [0, 1], 2, 2, delays=["1 ms", "2 ms"]).delay2csr().data.mantissa.tolist()
            [2.0, 1.0]
        """
        return self._compressed("CSR", self._values("delay"), self.post_indices, self.indptr)

    def to_csc(self, data: str = "weight") -> brainevent.CSC:
        """The weights or the delays as a `brainevent.CSC` of shape (pre, post), with its entries sorted by target.

        Args:
            data: ``"weight"`` or ``"delay"``. A missing weight is 1, and a missing delay is 0.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> matrix = ConnectionResult([0, 1], [1, 0], 2, 2, weights=[5, 7]).to_csc()
            >>> matrix.data.tolist(), matrix.indices.tolist()
            ([7.0, 5.0], [1, 0])
        """
        values = self._values(data)
        sources, order, starts = self._by_target()
        return self._compressed("CSC", values.take(order), sources, starts)

    @lenient
    def _compressed(self, layout: str, values: Values, indices: Array, starts: Array) -> u.sparse.SparseMatrix:
        kind = getattr(require("brainevent", extra="brainevent"), layout)
        check_offsets_fit(len(indices))
        data = Values(jnp.asarray(values.data), values.unit).quantity
        return kind((data, jnp.asarray(indices), jnp.asarray(starts)), shape=self.shape)

    def to_fixed_num_per_pre(self, data: str = "weight", *, pad: bool = False) -> brainevent.FixedNumPerPre:
        """The weights or the delays as a `brainevent.FixedNumPerPre`, which has a row of targets for each source.

        Args:
            data: ``"weight"`` or ``"delay"``. A missing weight is 1, and a missing delay is 0.
            pad: Whether to accept unequal out-degrees, and fill the shorter rows with entries of zero.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> result = ConnectionResult([0, 0, 1], [0, 2, 1], 2, 3, weights=[5, 7, 9])
            >>> result.to_fixed_num_per_pre(pad=True).data.tolist()
            [[5.0, 7.0], [9.0, 0.0]]
        """
        return self._as_brainevent(self.to_fixed_post_num(pad=pad), data)

    def to_fixed_num_per_post(self, data: str = "weight", *, pad: bool = False) -> brainevent.FixedNumPerPost:
        """The weights or the delays as a `brainevent.FixedNumPerPost`, which has a row of sources for each target.

        Args:
            data: ``"weight"`` or ``"delay"``. A missing weight is 1, and a missing delay is 0.
            pad: Whether to accept unequal in-degrees, and fill the shorter rows with entries of zero.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> result = ConnectionResult([0, 0, 1], [0, 2, 1], 2, 3, weights=[5, 7, 9])
            >>> result.to_fixed_num_per_post().data.tolist()
            [[5.0], [9.0], [7.0]]
        """
        return self._as_brainevent(self.to_fixed_pre_num(pad=pad), data)

    def _as_brainevent(self, matrix: FixedNumConn, data: str) -> u.sparse.SparseMatrix:
        values = self._values(data)
        if data == "delay":
            matrix = matrix.with_data(values.quantity if matrix.delays is None else matrix.delays)
        return matrix.to_brainevent()
