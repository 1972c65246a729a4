"""Sparse matrices with the same number of slots for each source, or for each target, as JAX pytrees."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Self, TypeAlias

import brainunit as u
import jax
import jax.numpy as jnp
import numpy as np

from braincfg.core import checks
from braincfg.core.errors import BraincfgError, InvalidTypeError, InvalidValueError
from braincfg.core.extras import require
from braincfg.core.types import ArrayLike, QuantitiesLike, Quantity, Unit
from braincfg.core.units import Values, as_values, format_unit, is_traced
from braincfg.kernels.settings import lenient
from braincfg.kernels.static_products import in_use, product, spoil, without_padding
from braincfg.kernels.variates import real_dtype

_LEAVES = ("data", "indices", "delays", "lengths")

Rows: TypeAlias = int | slice | ArrayLike


class RowError(BraincfgError, IndexError):
    """A matrix has no such row."""


class FixedNumConn(u.sparse.SparseMatrix):
    """The base of `FixedPostNumConn` and `FixedPreNumConn`. A row is a row of `indices`, and a slot is one entry."""

    _row_axis: ClassVar[int]  # the axis of the matrix that has one row for each neuron
    _brainevent_names: ClassVar[tuple[str, ...]]  # from the newest release to the oldest
    __array_ufunc__ = None  # makes NumPy call __rmatmul__ for `array @ matrix`

    data: Quantity
    indices: jax.Array
    delays: Quantity | None
    lengths: jax.Array | None
    shape: tuple[int, int]

    @lenient
    def __init__(
        self,
        data: QuantitiesLike,
        indices: ArrayLike | None = None,
        *,
        shape: Sequence[int],
        delays: QuantitiesLike | None = None,
        lengths: ArrayLike | None = None,
        backend: str | None = None,
    ) -> None:
        if indices is None:
            if not isinstance(data, tuple | list) or len(data) != 2:
                raise InvalidTypeError(f"Call it as {type(self).__name__}((data, indices), shape=(num_pre, num_post)).")
            data, indices = data
        if np.shape(shape) != (2,):
            raise InvalidValueError(f"shape must be (num_pre, num_post), but got {shape!r}.")
        self.shape = checks.count("shape[0]", shape[0]), checks.count("shape[1]", shape[1])
        n_rows, n_partners = self.shape[self._row_axis], self.shape[1 - self._row_axis]
        self.indices = _integers("indices", indices, n_partners)
        if self.indices.ndim != 2 or len(self.indices) != n_rows:
            side = ("source", "target")[self._row_axis]
            raise InvalidValueError(
                f"indices must have shape ({n_rows}, num_conn), a row for each {side}, but has {self.indices.shape}."
            )
        self.lengths = None if lengths is None else _integers("lengths", lengths, self.num_conn + 1)
        if self.lengths is not None and self.lengths.shape != (n_rows,):
            raise InvalidValueError(f"lengths must have shape ({n_rows},), but has {self.lengths.shape}.")
        self.data = self._on_slots("data", data)
        self.delays = None if delays is None else self._on_slots("delays", delays)

    def _on_slots(self, name: str, given: QuantitiesLike) -> Quantity:
        numbers, unit = u.split_mantissa_unit(given)
        if not isinstance(numbers, jax.Array):
            numbers, unit = as_values(name, given)
        if numbers.shape not in ((), (1,), self.indices.shape):
            raise InvalidValueError(
                f"{name} must be one value or have the shape of indices, {self.indices.shape}, but has {numbers.shape}."
            )
        is_float = jnp.issubdtype(numbers.dtype, jnp.inexact)
        return Values(jnp.asarray(numbers, None if is_float else real_dtype()), unit).quantity

    def tree_flatten(self) -> tuple[tuple, tuple[int, int]]:
        return tuple(getattr(self, name) for name in _LEAVES), self.shape

    @classmethod
    def tree_unflatten(cls, shape: tuple[int, int], leaves: Iterable) -> Self:
        matrix = cls.__new__(cls)
        matrix.__dict__.update(zip(_LEAVES, leaves, strict=True), shape=shape)
        return matrix

    @property
    def num_pre(self) -> int:
        """The number of sources."""
        return self.shape[0]

    @property
    def num_post(self) -> int:
        """The number of targets."""
        return self.shape[1]

    @property
    def num_conn(self) -> int:
        """The number of slots in each row."""
        return self.indices.shape[-1]

    @property
    def nse(self) -> int:
        """The number of slots in all rows, padding included."""
        return self.shape[self._row_axis] * self.num_conn

    @property
    def dtype(self) -> np.dtype:
        """The float type of the weights."""
        return self.data.dtype

    @property
    @lenient
    def mask(self) -> jax.Array:
        """Which slots hold a synapse, in the shape of `indices`."""
        return jnp.ones(self.indices.shape, bool) if self.lengths is None else in_use(self.lengths, self.num_conn)

    @property
    @lenient
    def overflowed(self) -> jax.Array:
        """Whether a sampled row had more synapses than slots. The weights and all products are then NaN."""
        if self.lengths is None:
            return jnp.zeros(self.indices.shape[:-2], bool)
        return jnp.any(self.lengths > self.num_conn, axis=-1)

    @lenient
    def with_data(self, data: QuantitiesLike) -> Self:
        """The same synapses and delays with other weights. It works under `jax.jit` and `jax.grad`.

        Args:
            data: One weight for all slots, or one for each in the shape of `indices`, in any unit.

        Examples:
            >>> from braincfg import FixedPostNumConn
            >>> matrix = FixedPostNumConn([[1, 2], [3, 4]], [[0, 2], [1, 1]], shape=(2, 3))
            >>> matrix.with_data(0.5).todense().tolist()
            [[0.5, 0.0, 0.5], [0.0, 1.0, 0.0]]
        """
        self._require_single()
        return self.tree_unflatten(self.shape, (self._on_slots("data", data), self.indices, self.delays, self.lengths))

    def transpose(self, axes: None = None) -> FixedNumConn:
        """The transposed matrix, which shares these arrays.

        The transpose of a `FixedPostNumConn` is a `FixedPreNumConn`, and the other way round.

        Args:
            axes: Must be None. It is there to match NumPy's signature.

        Examples:
            >>> from braincfg import FixedPostNumConn
            >>> matrix = FixedPostNumConn([[1, 2], [3, 4]], [[0, 2], [1, 1]], shape=(2, 3))
            >>> type(matrix.transpose()).__name__, matrix.transpose().shape
            ('FixedPreNumConn', (3, 2))
        """
        if axes is not None:
            raise InvalidValueError(f"A matrix has one transpose, so axes must be None, but got {axes!r}.")
        other = (FixedPreNumConn, FixedPostNumConn)[self._row_axis]
        return other.tree_unflatten((self.num_post, self.num_pre), self.tree_flatten()[0])

    def _require_single(self) -> None:
        if self.indices.ndim != 2:
            raise InvalidValueError(
                f"This is an ensemble of {self.indices.shape[:-2]} matrices. Use it under jax.vmap, or take one "
                "with jax.tree.map(lambda leaf: leaf[0], ensemble)."
            )

    @lenient
    def _slots(self) -> tuple[Values, jax.Array, jax.Array]:
        """Each slot's weight, source and target, in the shape of `indices`."""
        self._require_single()
        data, unit = u.split_mantissa_unit(self.data)
        data = without_padding(jnp.broadcast_to(data, self.indices.shape), self.lengths, self.num_conn)
        rows = jax.lax.broadcasted_iota(jnp.int32, self.indices.shape, 0)
        pre, post = (self.indices, rows) if self._row_axis else (rows, self.indices)
        return Values(spoil(data, self.lengths, self.num_conn), unit), pre, post

    @lenient
    def todense(self) -> Quantity:
        """The dense (pre, post) matrix of the weights, with their unit. The synapses of a repeated pair add up.

        Examples:
            >>> from braincfg import FixedPostNumConn
            >>> matrix = FixedPostNumConn([[1, 2], [3, 4]], [[0, 2], [1, 1]], shape=(2, 3))
            >>> matrix.todense().tolist()
            [[1.0, 0.0, 2.0], [0.0, 7.0, 0.0]]
        """
        (data, unit), pre, post = self._slots()
        return Values(jnp.zeros(self.shape, data.dtype).at[pre, post].add(data), unit).quantity

    @lenient
    def sum(self, axis: int | None = None) -> Quantity:
        """Sum the weights as ``todense().sum(axis)`` would, without making the dense matrix.

        A weight that all slots share counts once for each synapse. Padding does not count.

        Args:
            axis: None for the total, 0 for the sum onto each target, or 1 for the sum from each source.

        Examples:
            >>> from braincfg import FixedPostNumConn
            >>> matrix = FixedPostNumConn([[1, 2], [3, 4]], [[0, 2], [1, 1]], shape=(2, 3))
            >>> float(matrix.sum()), matrix.sum(axis=0).tolist()
            (10.0, [1.0, 7.0, 2.0])
        """
        if axis is None:
            data, unit = self._slots()[0]
            return Values(data.sum(), unit).quantity
        if axis not in (0, 1, -1, -2):
            raise InvalidValueError(f"axis must be None, 0 or 1, but got {axis!r}.")
        return self._multiply(jnp.ones(self.shape[axis], self.dtype), axis % 2)

    def tocoo(self) -> u.sparse.COO:
        """A `brainunit.sparse.COO` with one entry for each slot, row by row. Padding stays, with zero weight.

        Examples:
            >>> from braincfg import FixedPostNumConn
            >>> matrix = FixedPostNumConn([[1, 2], [3, 4]], [[0, 2], [1, 1]], shape=(2, 3))
            >>> coo = matrix.tocoo()
            >>> coo.row.tolist(), coo.col.tolist()
            ([0, 0, 1, 1], [0, 2, 1, 1])
        """
        (data, unit), pre, post = self._slots()
        return u.sparse.COO((Values(data.ravel(), unit).quantity, pre.ravel(), post.ravel()), shape=self.shape)

    @lenient
    def to_brainevent(self) -> u.sparse.SparseMatrix:
        """The weights as brainevent's matrix of the same layout: a `FixedNumPerPre` or a `FixedNumPerPost`.

        Padding becomes synapses of zero weight, and the delays are left out. It needs ``braincfg[brainevent]``.

        Examples:
            >>> from braincfg import FixedPostNumConn
            >>> matrix = FixedPostNumConn([[1, 2], [3, 4]], [[0, 2], [1, 1]], shape=(2, 3))
            >>> matrix.to_brainevent().indices.tolist()
            [[0, 2], [1, 1]]
        """
        self._require_single()
        brainevent = require("brainevent", extra="brainevent")
        name = next(name for name in self._brainevent_names if hasattr(brainevent, name))
        data = self.data if self.lengths is None else self._slots()[0].quantity
        return getattr(brainevent, name)((data, self.indices), shape=self.shape)

    @lenient
    def tocsr(self) -> u.sparse.SparseMatrix:
        """The weights as a `brainevent.CSR`. Padding stays, with zero weight. It needs ``braincfg[brainevent]``.

        Examples:
            >>> from braincfg import FixedPostNumConn
            >>> FixedPostNumConn([[1, 2], [3, 4]], [[0, 2], [1, 1]], shape=(2, 3)).tocsr().indptr.tolist()
            [0, 2, 4]
        """
        return self.to_brainevent().tocsr()

    @lenient
    def tocsc(self) -> u.sparse.SparseMatrix:
        """The weights as a `brainevent.CSC`. Padding stays, with zero weight. It needs ``braincfg[brainevent]``.

        Examples:
            >>> from braincfg import FixedPostNumConn
            >>> FixedPostNumConn([[1, 2], [3, 4]], [[0, 2], [1, 1]], shape=(2, 3)).tocsc().indptr.tolist()
            [0, 1, 3, 4]
        """
        return self.to_brainevent().tocsc()

    def _sources(self, rows: Rows) -> jax.Array:
        """The sources that `rows` picks, counted from 0. Traced ones cannot be checked."""
        self._require_single()
        if isinstance(rows, slice):
            return jnp.arange(*rows.indices(self.num_pre))
        picked = rows if isinstance(rows, jax.Array) else np.asarray(None if isinstance(rows, tuple) else rows)
        if picked.ndim > 1 or (picked.size and picked.dtype.kind not in "iu"):
            raise RowError(
                f"Rows are picked by an integer, a slice or a list of integers, but got {rows!r:.80}. For one entry, "
                "write W[i][j], and for columns W.T[j]."
            )
        if not is_traced(picked):
            given = np.asarray(picked)
            if (outside := given[(given < -self.num_pre) | (given >= self.num_pre)]).size:
                raise RowError(f"The matrix has {self.num_pre} rows, so there is no row {outside[0]}.")
        sources = jnp.asarray(picked, jnp.int32)
        return jnp.where(sources < 0, sources + self.num_pre, sources)

    @lenient
    def slice_rows(self, rows: Rows) -> u.sparse.SparseMatrix:
        """The sparse matrix of some sources.

        A `FixedPostNumConn` gives another, with its delays. A `FixedPreNumConn` gives a `brainevent.CSR`, since its
        targets no longer have equal numbers of sources. That needs ``braincfg[brainevent]``.

        Args:
            rows: A source, a slice or a list of sources.

        Examples:
            >>> from braincfg import FixedPostNumConn
            >>> matrix = FixedPostNumConn([[1, 2], [3, 4]], [[0, 2], [1, 1]], shape=(2, 3))
            >>> matrix.slice_rows([1]).todense().tolist()
            [[0.0, 7.0, 0.0]]
        """
        sources = jnp.atleast_1d(self._sources(rows))
        if self._row_axis:
            return self.to_brainevent().slice_rows(sources)
        values: tuple[Any, Any] = self.data, self.delays
        data, delays = (each[sources] if getattr(each, "ndim", 0) == 2 else each for each in values)
        lengths = None if self.lengths is None else self.lengths[sources]
        return self.tree_unflatten((len(sources), self.num_post), (data, self.indices[sources], delays, lengths))

    @lenient
    def __getitem__(self, rows: Rows) -> Quantity:
        sources = self._sources(rows)
        if self._row_axis:
            return jax.nn.one_hot(sources, self.num_pre, dtype=self.dtype) @ self
        dense = self.slice_rows(sources).todense()
        return dense if sources.ndim else dense[0]

    def _factor(self, given: Any) -> Quantity:
        """One number, or the entries of a (pre, post) matrix in the slots."""
        shape = None if isinstance(given, u.sparse.SparseMatrix) else getattr(given, "shape", None)
        if isinstance(given, int | float | u.Unit) or shape == ():
            return given
        if shape in ((1,), (1, 1)):
            return given.reshape(())
        if shape != self.shape:
            raise InvalidTypeError(
                f"A sparse matrix is scaled by one number or by an array of its shape {self.shape}, but got "
                f"{given!r:.80}. For a product use @, and for a weight in each slot with_data()."
            )
        (numbers, unit), (_, pre, post) = u.split_mantissa_unit(given), self._slots()
        return Values(jnp.where(self.mask, jnp.asarray(numbers)[pre, post], 1), unit).quantity

    @lenient
    def _multiply(self, other: ArrayLike | Quantity, axis: int) -> Quantity:
        """Compute ``other @ self`` if `axis` is 0, or ``self @ other`` if it is 1, by the rules of `numpy.matmul`."""
        self._require_single()
        operand, operand_unit = _operand(other)
        is_columns = axis == 1 and operand.ndim > 1
        if operand.ndim == 0 or operand.shape[-1 - is_columns] != self.shape[axis]:
            shapes = (self.shape, operand.shape) if axis else (operand.shape, self.shape)
            raise InvalidValueError(
                f"Cannot multiply shapes {shapes[0]} @ {shapes[1]}. The matrix is (pre, post): x @ W takes "
                f"{self.num_pre} entries, one a source, and W @ x takes {self.num_post}, one a target."
            )
        data, unit = u.split_mantissa_unit(self.data)
        operand = operand.mT if is_columns else operand
        size, along_rows = self.shape[1 - axis], axis == self._row_axis
        result = product(data, self.indices, self.lengths, operand, size=size, along_rows=along_rows)
        result, unit = result.mT if is_columns else result, unit * operand_unit
        return result if unit.is_unitless else u.maybe_decimal(u.Quantity(result, unit=unit))

    def __matmul__(self, other: ArrayLike | Quantity) -> Quantity:
        return self._multiply(other, axis=1)

    def __rmatmul__(self, other: ArrayLike | Quantity) -> Quantity:
        return self._multiply(other, axis=0)

    @lenient
    def __mul__(self, factor: float | Quantity) -> Self:
        return self.with_data(self.data * self._factor(factor))

    __rmul__ = __mul__

    @lenient
    def __truediv__(self, divisor: float | Quantity) -> Self:
        return self.with_data(self.data / self._factor(divisor))

    @lenient
    def __neg__(self) -> Self:
        return self.with_data(-self.data)

    def __repr__(self) -> str:
        if not hasattr(self.indices, "shape") or not hasattr(self.data, "dtype"):  # after jax.tree.map, for example
            return f"{type(self).__name__}(shape={self.shape}, leaves={self.tree_flatten()[0]})"
        facts = [f"shape={self.shape}", f"num_conn={self.num_conn}", f"{self.dtype}"]
        facts += [] if u.get_unit(self.data).is_unitless else [format_unit(u.get_unit(self.data))]
        facts += ["padded"] * (self.lengths is not None) + ["with delays"] * (self.delays is not None)
        facts += [f"ensemble of {self.indices.shape[:-2]}"] * (self.indices.ndim > 2)
        return f"{type(self).__name__}({', '.join(facts)})"


@jax.tree_util.register_pytree_node_class
class FixedPostNumConn(FixedNumConn):
    """A sparse (pre, post) matrix with `num_conn` slots for each source: ``W[i, indices[i, k]] += data[i, k]``.

    It is a JAX pytree. ``x @ W`` and ``W @ x`` take vectors, matrices and booleans, with units, under `jax.jit`,
    `jax.vmap` and `jax.grad`. They cost one step for each slot, but ``spikes @ W`` with booleans reads only the rows
    that spike. ``W * 2``, ``W / 2`` and ``-W`` scale the weights, and a (pre, post) matrix scales each by its own
    entry. ``W[rows]`` gives dense rows.

    Args:
        data: The weights: one for all slots or one for each, with or without a unit. If `indices` is left out, it is
            the pair ``(weights, indices)``.
        indices: The targets, of shape (num_pre, num_conn).
        shape: (num_pre, num_post).
        delays: One for all slots, or one for each. The matrix only keeps them, and products ignore them.
        lengths: How many leading slots of each row hold a synapse; by default all. The rest count as zero.
        backend: Accepted for brainevent's scripts. There is one implementation, so it changes nothing.

    Examples:
        >>> import numpy as np
        >>> from braincfg import FixedPostNumConn
        >>> matrix = FixedPostNumConn([[1, 2], [3, 4]], [[0, 2], [1, 1]], shape=(2, 3))
        >>> (np.array([True, False]) @ matrix).tolist()
        [1.0, 0.0, 2.0]
    """

    _row_axis = 0
    _brainevent_names = ("FixedNumPerPre", "FixedPostNumConn")


@jax.tree_util.register_pytree_node_class
class FixedPreNumConn(FixedNumConn):
    """A sparse (pre, post) matrix with `num_conn` slots for each target: ``W[indices[j, k], j] += data[j, k]``.

    It is the transpose of a `FixedPostNumConn`, and has the same products and methods. Its rows belong to the
    targets, so ``spikes @ W`` reads every slot, however few sources spike.

    Args:
        data: The weights: one for all slots or one for each, with or without a unit. If `indices` is left out, it is
            the pair ``(weights, indices)``.
        indices: The sources, of shape (num_post, num_conn).
        shape: (num_pre, num_post).
        delays: One for all slots, or one for each. The matrix only keeps them, and products ignore them.
        lengths: How many leading slots of each row hold a synapse; by default all. The rest count as zero.
        backend: Accepted for brainevent's scripts. There is one implementation, so it changes nothing.

    Examples:
        >>> from braincfg import FixedPreNumConn
        >>> FixedPreNumConn([[1], [2], [3]], [[0], [1], [0]], shape=(2, 3)).todense().tolist()
        [[1.0, 0.0, 3.0], [0.0, 2.0, 0.0]]
    """

    _row_axis = 1
    _brainevent_names = ("FixedNumPerPost", "FixedPreNumConn")


def _integers(name: str, given: ArrayLike, bound: int) -> jax.Array:
    array = given if isinstance(given, jax.Array) else np.asarray(given)
    if array.size and array.dtype.kind not in "iu":
        raise InvalidTypeError(f"{name} must hold integers, but has type {array.dtype}.")
    if array.size and not is_traced(array):
        for extreme in (np.asarray(array).min(), np.asarray(array).max()):
            if not 0 <= extreme < bound:
                raise InvalidValueError(f"{name} must lie in range(0, {bound}), but holds {extreme}.")
    return jnp.asarray(array, jnp.int32)


def _operand(other: object) -> tuple[jax.Array, Unit]:
    if isinstance(other, u.sparse.SparseMatrix):
        raise InvalidTypeError("Cannot multiply two sparse matrices. Call .todense() on one of them.")
    brainevent = sys.modules.get("brainevent")
    if brainevent is not None and isinstance(other, brainevent.BinaryArray):
        return jnp.asarray(u.get_mantissa(other.value)).astype(bool), u.UNITLESS
    if isinstance(other, getattr(brainevent, "WeightedArray", ())):  # older releases do not have it
        other = other.value  # type: ignore[attr-defined]
    numbers, unit = u.split_mantissa_unit(other)
    return jnp.asarray(numbers), unit
