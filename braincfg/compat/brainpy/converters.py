"""BrainPy's converters between a matrix, a list of pairs (COO), and compressed rows (CSR) or columns (CSC).

NumPy arrays give NumPy arrays, and anything else gives JAX arrays. Within a row or a column, synapses keep their order.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from braincfg.compat.brainpy.dtypes import in_default_type, matrix_type
from braincfg.compat.brainpy.errors import connector_errors
from braincfg.compat.brainpy.structures import on_device
from braincfg.conn import CSRConn
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError, warn
from braincfg.core.extras import require
from braincfg.core.types import Array, ArrayLike
from braincfg.kernels.ragged import offsets

Pair = Sequence[ArrayLike]


@connector_errors()
def mat2coo(dense: ArrayLike) -> tuple[Array, Array]:
    """The synapses of a matrix as (pre_ids, post_ids), row by row.

    Args:
        dense: A (pre, post) matrix. As in BrainPy, only an entry above zero is a synapse; one below gives a warning.

    Examples:
        >>> from braincfg.compat import brainpy as bp
        >>> [each.tolist() for each in bp.conn.mat2coo([[0, 1, 1], [1, 0, 0]])]
        [[0, 0, 1], [1, 2, 0]]
    """
    return _like(dense, np.nonzero(_connected("dense", dense)))


@connector_errors()
def mat2csr(dense: ArrayLike) -> tuple[Array, Array]:
    """The synapses of a matrix as (indices, indptr): the targets, and where those of each source start.

    Args:
        dense: A (pre, post) matrix. As in BrainPy, only an entry above zero is a synapse; one below gives a warning.

    Examples:
        >>> from braincfg.compat import brainpy as bp
        >>> [each.tolist() for each in bp.conn.mat2csr([[0, 1, 1], [1, 0, 0]])]
        [[1, 2, 0], [0, 2, 3]]
    """
    return _like(dense, _compressed_rows(_connected("dense", dense)))


@connector_errors()
def mat2csc(dense: ArrayLike) -> tuple[Array, Array]:
    """The synapses of a matrix as (indices, indptr): the sources, and where those of each target start.

    Args:
        dense: A (pre, post) matrix. As in BrainPy, only an entry above zero is a synapse; one below gives a warning.

    Examples:
        >>> from braincfg.compat import brainpy as bp
        >>> [each.tolist() for each in bp.conn.mat2csc([[0, 1, 1], [1, 0, 0]])]
        [[1, 0, 0], [0, 1, 2, 3]]
    """
    return _like(dense, _compressed_rows(_connected("dense", dense).T))


@connector_errors()
def coo2csr(coo: Pair, num_pre: int) -> tuple[Array, Array]:
    """Listed synapses as (indices, indptr), grouped by source.

    Args:
        coo: The pair (pre_ids, post_ids), in any order.
        num_pre: The number of sources.

    Examples:
        >>> from braincfg.compat import brainpy as bp
        >>> [each.tolist() for each in bp.conn.coo2csr(([1, 0, 0], [0, 1, 2]), 2)]
        [[1, 2, 0], [0, 2, 3]]
    """
    num_pre = checks.count("num_pre", num_pre)
    return _grouped(*_from_coo(coo, num_pre, None), num_pre, None, like=coo[0])


@connector_errors()
def coo2csc(coo: Pair, post_num: int, data: ArrayLike | None = None) -> tuple[Array, ...]:
    """Listed synapses as (indices, indptr), grouped by target.

    Args:
        coo: The pair (pre_ids, post_ids), in any order.
        post_num: The number of targets.
        data: One value for each synapse. If it is given, the result has a third entry with these values in its order.

    Examples:
        >>> from braincfg.compat import brainpy as bp
        >>> [each.tolist() for each in bp.conn.coo2csc(([1, 0, 0], [0, 1, 2]), 3)]
        [[1, 0, 0], [0, 1, 2, 3]]
    """
    post_num = checks.count("post_num", post_num)
    pre, post = _from_coo(coo, None, post_num)
    return _grouped(post, pre, post_num, data, like=coo[0])


@connector_errors()
def coo2mat(ij: Pair, num_pre: int, num_post: int) -> Array:
    """Listed synapses as a (pre, post) connection matrix. It also runs under ``jit``, where it cannot check them.

    Args:
        ij: The pair (pre_ids, post_ids), in any order.
        num_pre: The number of sources.
        num_post: The number of targets.

    Examples:
        >>> from braincfg.compat import brainpy as bp
        >>> bp.conn.coo2mat(([1, 0, 0], [0, 1, 2]), 2, 3).tolist()
        [[False, True, True], [True, False, False]]
    """
    shape = _shape(num_pre, num_post)
    pre, post = _pair("(pre_ids, post_ids)", ij)
    if isinstance(pre, jax.core.Tracer) or isinstance(post, jax.core.Tracer):
        return jnp.zeros(shape, matrix_type()).at[pre, post].set(True)
    return _like(pre, _matrix(_from_coo(ij, *shape), shape))


@connector_errors()
def csr2coo(csr: Pair) -> tuple[Array, Array]:
    """Compressed rows as (pre_ids, post_ids), in the same order.

    Args:
        csr: The pair (indices, indptr).

    Examples:
        >>> from braincfg.compat import brainpy as bp
        >>> [each.tolist() for each in bp.conn.csr2coo(([1, 2, 0], [0, 2, 3]))]
        [[0, 0, 1], [1, 2, 0]]
    """
    pairs = _from_csr(csr, None, None)
    return _like(csr[0], pairs)


@connector_errors()
def csr2csc(csr: Pair, post_num: int, data: ArrayLike | None = None) -> tuple[Array, ...]:
    """Compressed rows as (indices, indptr), grouped by target.

    Args:
        csr: The pair (indices, indptr).
        post_num: The number of targets.
        data: One value for each synapse. If it is given, the result has a third entry with these values in its order.

    Examples:
        >>> from braincfg.compat import brainpy as bp
        >>> [each.tolist() for each in bp.conn.csr2csc(([1, 2, 0], [0, 2, 3]), 3)]
        [[1, 0, 0], [0, 1, 2, 3]]
    """
    post_num = checks.count("post_num", post_num)
    pre, post = _from_csr(csr, None, post_num)
    return _grouped(post, pre, post_num, data, like=csr[0])


@connector_errors()
def csr2mat(csr: Pair, num_pre: int, num_post: int) -> Array:
    """Compressed rows as a (pre, post) connection matrix.

    Args:
        csr: The pair (indices, indptr).
        num_pre: The number of sources.
        num_post: The number of targets.

    Examples:
        >>> from braincfg.compat import brainpy as bp
        >>> bp.conn.csr2mat(([1, 2, 0], [0, 2, 3]), 2, 3).tolist()
        [[False, True, True], [True, False, False]]
    """
    shape = _shape(num_pre, num_post)
    matrix = _matrix(_from_csr(csr, *shape), shape)
    return _like(csr[0], matrix)


@connector_errors()
def mat2mat_num(mat: ArrayLike, num: int, seed: int = 0) -> Array:
    """A matrix of counts that spreads `num` synapses as evenly as possible over the connected pairs.

    For the counts that a connector really drew, use its ``to_result()``.

    Args:
        mat: A (pre, post) matrix, in which an entry above zero is a connected pair.
        num: The sum of the result, which is at least the number of connected pairs.
        seed: Fixes which pairs get one synapse more than the others.

    Examples:
        >>> from braincfg.compat import brainpy as bp
        >>> bp.conn.mat2mat_num([[0, 1, 1], [1, 0, 0]], 6).tolist()
        [[0, 2, 2], [2, 0, 0]]
    """
    return _like(mat, _spread(_connected("mat", mat), num, seed))


@connector_errors()
def coo2mat_num(ij: Pair, num_pre: int, num_post: int, num: int, seed: int = 0) -> Array:
    """The same as `mat2mat_num`, for listed pairs. A pair that is listed twice counts once.

    Args:
        ij: The pair (pre_ids, post_ids), in any order.
        num_pre: The number of sources.
        num_post: The number of targets.
        num: The sum of the result, which is at least the number of connected pairs.
        seed: Fixes which pairs get one synapse more than the others.

    Examples:
        >>> from braincfg.compat import brainpy as bp
        >>> bp.conn.coo2mat_num(([1, 0, 0], [0, 1, 2]), 2, 3, 6).tolist()
        [[0, 2, 2], [2, 0, 0]]
    """
    shape = _shape(num_pre, num_post)
    counts = _spread(_matrix(_from_coo(ij, *shape), shape), num, seed)
    return _like(ij[0], counts)


@connector_errors()
def visualizeMat(mat: ArrayLike, description: str = "Untitled") -> None:
    """Show a matrix as a heat map in a new figure. It needs the extra ``viz``.

    Args:
        mat: A (pre, post) matrix of booleans or numbers.
        description: The figure's title.

    Examples:
        >>> from braincfg.compat import brainpy as bp
        >>> bp.conn.visualizeMat([[0, 1, 1], [1, 0, 0]], "Three synapses")
    """
    matrix, pyplot = _numbers("mat", mat), require("matplotlib.pyplot", extra="viz")
    figure, axes = pyplot.subplots()
    figure.colorbar(axes.imshow(matrix.astype(float), aspect="auto"))
    axes.set(xlabel="target", ylabel="source")
    axes.set_title(str(description), parse_math=False)
    pyplot.show()


def _like(given: object, arrays: np.ndarray | tuple) -> Any:
    """`arrays` in the default types, and as JAX arrays unless `given` is a NumPy array."""
    typed = jax.tree.map(in_default_type, arrays)
    return typed if isinstance(given, np.ndarray) else on_device(typed)


def _shape(num_pre: int, num_post: int) -> tuple[int, int]:
    return checks.count("num_pre", num_pre), checks.count("num_post", num_post)


def _numbers(name: str, given: ArrayLike) -> np.ndarray:
    matrix = np.asarray(given)
    if matrix.ndim != 2 or matrix.dtype.kind in "OSUc":
        raise InvalidTypeError(f"{name} must be a dense matrix of booleans or numbers, but got {given!r:.80}.")
    return matrix


def _connected(name: str, given: ArrayLike) -> np.ndarray:
    matrix = _numbers(name, given)
    if matrix.dtype != bool and (matrix < 0).any():
        warn(f"The negative entries of {name} are no synapses, as in BrainPy. To keep them, pass {name} != 0.")
    return matrix > 0


def _pair(form: str, given: Any) -> Pair:
    if not hasattr(given, "__len__") or getattr(given, "ndim", 1) == 0 or len(given) != 2:
        raise InvalidTypeError(f"The synapses must be a pair {form}, but got {given!r:.80}.")
    return given


def _from_coo(coo: Pair, num_pre: int | None, num_post: int | None) -> tuple[np.ndarray, np.ndarray]:
    pre, post = _pair("(pre_ids, post_ids)", coo)
    pre, post = checks.indices("pre_ids", pre, num_pre), checks.indices("post_ids", post, num_post)
    if len(pre) != len(post):
        raise InvalidValueError(f"pre_ids and post_ids must be equally long, but have {len(pre)} and {len(post)}.")
    return pre, post


def _from_csr(csr: Pair, num_pre: int | None, num_post: int | None) -> tuple[np.ndarray, np.ndarray]:
    indices, indptr = _pair("(indices, indptr)", csr)
    edges = CSRConn(indices, indptr, seed=0).edges
    return _from_coo((edges.pre, edges.post), num_pre, num_post)


def _matrix(pairs: tuple[np.ndarray, np.ndarray], shape: tuple[int, int]) -> np.ndarray:
    matrix = np.zeros(shape, bool)
    matrix[pairs] = True
    return matrix


def _compressed_rows(connected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.nonzero(connected)[1], offsets(connected.sum(axis=1))


def _grouped(keys: np.ndarray, others: np.ndarray, size: int, data: Any, like: object) -> Any:
    """The `others` in the order of their `keys`, where each key's start, and any `data` in that order."""
    order = np.argsort(keys, kind="stable")
    structure = _like(like, (others[order], offsets(np.bincount(keys, minlength=size))))
    if data is None:
        return structure
    data = data if hasattr(data, "shape") else np.asarray(data)
    if data.shape[:1] != keys.shape:
        raise InvalidValueError(f"data must have an entry for each of {len(keys)} synapses, but has {data.shape}.")
    return *structure, data[order]


def _spread(connected: np.ndarray, num: int, seed: int) -> np.ndarray:
    num, pairs = checks.count("num", num), int(connected.sum())
    if num < pairs or (num and not pairs):
        raise InvalidValueError(f"num={num} synapses cannot be spread over {pairs} pairs so that each has some.")
    each, extra = divmod(num, max(pairs, 1))
    counts = np.zeros(connected.shape, np.int64)
    counts[connected] = each + (np.random.default_rng(checks.seed("seed", seed)).permutation(pairs) < extra)
    return counts
