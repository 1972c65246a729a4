"""Rules that hold their edges: index lists, and dense, sparse and CSR matrices."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

import brainunit as u
import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Block, Frame, Law, Sampler
from braincfg.conn.engine.protocol import HasLabels, Limits, SideLabels, Sizes
from braincfg.conn.explicit.edges import Edges
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.law import kind_of
from braincfg.core.types import ArrayLike, Quantity, RuleOptions, SizeLike

if TYPE_CHECKING:
    from scipy.sparse import sparray, spmatrix


class ExplicitEdges(PointConnectivity, HasLabels):
    """A rule whose constructor sets `edges`. Repeats and autapses stay, and lists of values follow their order."""

    may_repeat = True
    edges: Edges

    def hold(self, argument: str, given: object, read: Callable[[Any], Edges]) -> None:
        """Set `edges` from a sparse matrix or a graph, and record them as the rule's `argument` in its place.

        The caller may change such an object later, and a config cannot hold it. `read` extracts its edges.
        """
        if not isinstance(given, Edges):
            given = Edges.from_config(argument, given) if type(given) is dict else read(given)
        self.edges = given
        self._arguments = self._arguments | {argument: given}

    def sizes(self, pre_size: SizeLike | None, post_size: SizeLike | None, same_population: bool | None) -> Sizes:
        n_pre, n_post = self.edges.shape
        if pre_size is None and self.pre_size is None:
            pre_size = n_pre
        if post_size is None and self.post_size is None and n_post != n_pre:
            post_size = n_post
        return super().sizes(pre_size, post_size, same_population)

    def labels_within(self, one_population: bool, limits: Limits) -> list[SideLabels]:
        return [(self.edges.pre_labels, self.edges.post_labels)]

    def complete(self, frame: Frame) -> Frame:
        pre, post = self.edges.pre_labels, self.edges.post_labels
        return frame if pre is None and post is None else frame.with_labels(pre, post)

    def check(self, frame: Frame) -> None:
        edges, rule = self.edges, type(self).__name__
        sides = ("pre_size", "source", edges.pre, frame.n_pre), ("post_size", "target", edges.post, frame.n_post)
        for (argument, side, indices, size), stated in zip(sides, edges.shape, strict=True):
            if stated is not None and stated != size:
                raise InvalidValueError(f"{rule} was given {stated} {side}s, but {argument} has {size} neurons.")
            if stated is None and indices.max(initial=-1) >= size:
                raise InvalidValueError(
                    f"{rule}: edge {indices.argmax()} has the {side} {indices.max()}, which is out of range: "
                    f"{argument} has {size} neurons, numbered from 0."
                )

    def law(self, frame: Frame) -> Law:
        weights, delays = kind_of(self.edges.weights), kind_of(self.edges.delays)
        return Law(len(self.edges.pre), True, multapses=self.may_repeat, own_weights=weights, own_delays=delays)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        edges = self.edges
        order = np.flatnonzero((edges.pre >= rows.start) & (edges.pre < rows.stop))
        inside = slice(None) if len(order) == len(edges.pre) else order
        weights, delays = (values and values.take(inside) for values in (edges.weights, edges.delays))
        pre, post = edges.pre[inside], edges.post[inside]
        return Block.from_pairs(rows, pre, post, weights=weights, delays=delays, order=order).in_rows


class IJConn(ExplicitEdges):
    """A synapse from ``i[k]`` to ``j[k]`` for each k.

    The edges may come in any order. A pair that is listed twice gets two synapses, and autapses stay. The cost is that
    of sorting the edges.

    Args:
        i: The index of each synapse's source.
        j: The index of each synapse's target.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse, in the order
            of `i` and `j`.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import IJConn
        >>> result = IJConn([2, 0, 1], [0, 1, 2], weight=[10, 20, 30])(3, 3)
        >>> result.post_indices.tolist(), result.weights.tolist()
        ([1, 2, 0], [20.0, 30.0, 10.0])
    """

    def __init__(self, i: ArrayLike, j: ArrayLike, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        self.i, self.j = checks.indices("i", i), checks.indices("j", j)
        if len(self.i) != len(self.j):
            raise InvalidValueError(f"i and j must be equally long, but have {len(self.i)} and {len(self.j)} entries.")
        self.edges = Edges(self.i, self.j)


class MatConn(ExplicitEdges):
    """A synapse wherever a dense matrix is not zero. The sizes default to its shape.

    The matrix only says which pairs connect. To use its entries as weights, pass it as `weight` too. The rule scans the
    matrix once, when it is made. After that, the cost grows with the synapses.

    Args:
        conn_mat: A matrix of booleans or numbers, with a row for each source and a column for each target.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import MatConn
        >>> matrix = [[0, 2.5, 0], [-1.0, 0, 0]]
        >>> result = MatConn(matrix, weight=matrix)()
        >>> result.shape, result.post_indices.tolist(), result.weights.tolist()
        ((2, 3), [1, 0], [2.5, -1.0])
    """

    may_repeat = False

    def __init__(self, conn_mat: ArrayLike | Quantity | Mapping, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        if hasattr(conn_mat, "tocoo"):
            raise InvalidTypeError("conn_mat must be a dense matrix. For a scipy matrix, use SparseMatConn.")
        if isinstance(conn_mat, Mapping):  # a quantity, as a config writes it
            conn_mat = conn_mat.get("values")
        try:
            matrix = np.asarray(conn_mat.mantissa if isinstance(conn_mat, u.Quantity) else conn_mat)
        except ValueError:
            raise InvalidValueError("conn_mat has rows of different lengths.") from None
        _check_matrix("conn_mat", matrix.shape, matrix)
        pre, post = np.nonzero(matrix)
        self.edges = Edges.of(pre, post, matrix.shape)


class SparseMatConn(ExplicitEdges):
    """A synapse for each entry of a scipy sparse matrix. The sizes default to its shape.

    A pair that is stored twice gets two synapses, and a stored zero gets none. To use the entries as weights, pass the
    matrix as `weight` too. The cost is that of sorting the edges.

    Args:
        matrix: A (pre, post) sparse matrix in any format. In a config, write
            ``{pre: [...], post: [...], shape: [...]}``.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse, in the order
            of ``matrix.tocoo()``.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> import scipy.sparse
        >>> from braincfg.conn import SparseMatConn
        >>> matrix = scipy.sparse.csr_array([[0, 2.5], [-1.0, 0]])
        >>> SparseMatConn(matrix, weight=matrix)().weights.tolist()
        [2.5, -1.0]
    """

    def __init__(self, matrix: sparray | spmatrix | Mapping, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        self.hold("matrix", matrix, _stored_entries)


class CSRConn(ExplicitEdges):
    """Source i connects to the targets ``indices[indptr[i]:indptr[i + 1]]``.

    A source's targets may come in any order and may repeat. The cost is that of sorting the edges.

    Args:
        indices: The targets of the first source, then those of the second, and so on.
        indptr: Where each source's targets start in `indices`, and where the last ones end.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse, in the order
            of `indices`.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import CSRConn
        >>> result = CSRConn([3, 1, 0], [0, 2, 2, 3])(3, 4)
        >>> result.pre_indices.tolist(), result.post_indices.tolist()
        ([0, 0, 2], [1, 3, 0])
    """

    def __init__(self, indices: ArrayLike, indptr: ArrayLike, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        self.indices = checks.indices("indices", indices)
        self.indptr = checks.indices("indptr", indptr, len(self.indices) + 1)
        counts = np.diff(self.indptr)
        if not len(self.indptr) or self.indptr[0] != 0 or self.indptr[-1] != len(self.indices) or np.any(counts < 0):
            raise InvalidValueError(
                f"indptr must rise from 0 to the number of indices, {len(self.indices)}, but is {self.indptr}."
            )
        sources = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        self.edges = Edges(sources, self.indices, (len(counts), None))


def _check_matrix(name: str, shape: tuple[int, ...], entries: np.ndarray) -> None:
    if len(shape) != 2 or entries.dtype.kind not in "biuf":
        raise InvalidTypeError(
            f"{name} must be a (pre, post) matrix of booleans or numbers, but has shape {shape} and type "
            f"{entries.dtype}."
        )
    if entries.dtype.kind == "f" and np.isnan(entries).any():
        raise InvalidValueError(f"{name} holds NaN. Write 0 where there is no synapse.")


def _stored_entries(matrix: sparray | spmatrix) -> Edges:
    import scipy.sparse

    if not scipy.sparse.issparse(matrix):
        raise InvalidTypeError(
            f"matrix must be a scipy sparse matrix, but is a {type(matrix).__name__}. For a dense one, use MatConn."
        )
    entries = matrix.tocoo()
    _check_matrix("matrix", entries.shape, entries.data)
    kept = entries.data != 0
    return Edges.of(entries.row[kept], entries.col[kept], entries.shape)
