"""The types of the matrices and indices that the connectors and the converters give."""

from __future__ import annotations

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import DTypeLike

from braincfg.compat.brainpy.errors import connector_errors
from braincfg.core.errors import InvalidTypeError, TooLargeError

MAT_DTYPE, IDX_DTYPE = jnp.bool_, jnp.int32
_chosen: dict[str, DTypeLike] = {"mat_dtype": MAT_DTYPE, "idx_dtype": IDX_DTYPE}


@connector_errors()
def set_default_dtype(mat_dtype: DTypeLike | None = None, idx_dtype: DTypeLike | None = None) -> None:
    """Choose the types that ``require`` and the converters give from now on. Rules and results keep their own.

    Args:
        mat_dtype: The type of a connection matrix, which is `MAT_DTYPE` at first. None leaves it as it is.
        idx_dtype: The integer type of indices and offsets, which is `IDX_DTYPE` at first. None leaves it as it is.

    Examples:
        >>> from braincfg.compat import brainpy as bp
        >>> bp.conn.set_default_dtype(mat_dtype="float32")
        >>> bp.conn.One2One()(2).require("conn_mat").tolist()
        [[1.0, 0.0], [0.0, 1.0]]
        >>> bp.conn.set_default_dtype(mat_dtype=bp.conn.MAT_DTYPE)
    """
    given = {name: each for name, each in {"mat_dtype": mat_dtype, "idx_dtype": idx_dtype}.items() if each is not None}
    for name, dtype in given.items():
        kinds, example = ((jnp.integer,), "uint32") if name == "idx_dtype" else ((jnp.bool_, jnp.number), "float32")
        try:
            fits = any(jnp.issubdtype(np.dtype(dtype), kind) for kind in kinds)
        except TypeError:
            fits = False
        if not fits:
            raise InvalidTypeError(f"{name} must be a type such as numpy.{example}, but got {dtype!r:.80}.")
    _chosen.update(given)


def get_idx_type() -> DTypeLike:
    """The type of indices and offsets, which `set_default_dtype` chooses.

    Examples:
        >>> from braincfg.compat import brainpy as bp
        >>> bp.conn.get_idx_type() is bp.conn.IDX_DTYPE
        True
    """
    return _chosen["idx_dtype"]


def matrix_type() -> np.dtype:
    return np.dtype(_chosen["mat_dtype"])


def in_default_type(array: np.ndarray) -> np.ndarray:
    """A boolean matrix or an array of indices in the chosen type. It raises if an index would overflow."""
    if array.dtype == bool:
        return np.asarray(array, matrix_type())
    dtype = np.dtype(get_idx_type())
    held = jax.dtypes.canonicalize_dtype(dtype)
    if not np.can_cast(array.dtype, held) and array.max(initial=0) > np.iinfo(held).max:
        raise TooLargeError(f"The index {array.max():,} does not fit in {held}. Widen it with set_default_dtype.")
    return np.asarray(array, dtype)
