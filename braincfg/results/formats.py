"""A result as index arrays, dense matrices, scipy matrices and graphs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.extras import require
from braincfg.core.memory import check_memory
from braincfg.core.units import Values, as_unit, format_unit
from braincfg.kernels.ragged import repeat_numbers
from braincfg.kernels.variates import real_dtype

if TYPE_CHECKING:
    from braincfg.results.result import ConnectionResult

STRUCTURES = (
    "conn_mat", "pre_ids", "post_ids", "pre2post", "post2pre", "pre2syn", "post2syn", "coo", "csr", "csc",
)  # fmt: skip
_DENSE_REMEDY = "Use a sparse form, such as to_scipy_csr() or require('csr')."


class Formats:
    """The methods of `ConnectionResult` that give its synapses in other layouts."""

    @property
    def _result(self) -> ConnectionResult:
        return cast("ConnectionResult", self)

    def _values(self, data: str) -> Values:
        """The weights, which are 1 if there are none, or the delays."""
        result = self._result
        if checks.choice("data", data, ("weight", "delay")) == "weight":
            return result._weights or Values(np.ones((), real_dtype()))
        if result._delays is None:
            raise InvalidValueError("This result has no delays. Give the rule one, as in delay='1.5 ms'.")
        return result._delays

    def _by_target(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """In the order (post, pre): the sources, the synapses' numbers, and where each target starts."""
        import scipy.sparse

        result = self._result
        numbers = np.arange(result.n_connections, dtype=result.indptr.dtype)
        columns = scipy.sparse.csr_array((numbers, result.post_indices, result.indptr), result.shape).tocsc()
        return columns.indices.astype(np.int32, copy=False), columns.data, columns.indptr

    def require(self, *structures: str) -> Any:
        """The named structures, as in BrainPy: the structure itself for one name, a tuple for several.

        | name | structure |
        |---|---|
        | `conn_mat` | a boolean (pre, post) matrix |
        | `pre_ids`, `post_ids`, `coo` | each synapse's source, its target, and both |
        | `pre2post`, `csr` | the targets, and where each source's start |
        | `post2pre`, `csc` | the sources ordered by target, and where each target's start |
        | `pre2syn`, `post2syn` | the same, with the synapses' numbers in place of the neurons |
        """
        if not structures:
            raise InvalidValueError(f"require() needs at least one of: {', '.join(STRUCTURES)}.")
        names = {checks.choice("A structure", name, STRUCTURES) for name in structures}
        result, made = self._result, dict[str, Any]()
        if names & {"pre_ids", "post_ids", "coo"}:
            made["pre_ids"], made["post_ids"] = made["coo"] = result.pre_indices, result.post_indices
        if names & {"pre2post", "csr"}:
            made["pre2post"] = made["csr"] = result.post_indices, result.indptr
        if "pre2syn" in names:
            made["pre2syn"] = np.arange(result.n_connections, dtype=result.indptr.dtype), result.indptr
        if names & {"post2pre", "csc", "post2syn"}:
            sources, numbers, starts = self._by_target()
            made["post2pre"] = made["csc"] = sources, starts
            made["post2syn"] = numbers, starts
        if "conn_mat" in names:
            made["conn_mat"] = self._zeros(np.dtype(bool))
            made["conn_mat"][result.pre_indices, result.post_indices] = True
        return made[structures[0]] if len(structures) == 1 else tuple(made[name] for name in structures)

    def _zeros(self, dtype: np.dtype) -> np.ndarray:
        n_pre, n_post = self._result.shape
        check_memory(n_pre * n_post * dtype.itemsize, f"A dense {n_pre:,} x {n_post:,} matrix", _DENSE_REMEDY)
        return np.zeros((n_pre, n_post), dtype)

    def weight2dense(self) -> Any:
        """The (pre, post) matrix of weights. Repeated synapses add up; without weights each counts 1."""
        weights = self._values("weight")
        matrix = self._zeros(weights.data.dtype)
        np.add.at(matrix, (self._result.pre_indices, self._result.post_indices), weights.data)
        return Values(matrix, weights.unit).quantity

    def delay2matrix(self) -> Any:
        """The (pre, post) matrix of delays, with 0 where there is no synapse."""
        delays, block = self._values("delay"), self._result.block
        if not delays.is_constant:
            repeats = np.flatnonzero(repeat_numbers(block.counts, block.targets))
            if np.any(delays.data[repeats] != delays.data[repeats - 1]):
                raise InvalidValueError(
                    "A matrix holds one delay a pair, but some pairs have several synapses with different "
                    "delays. Use .delays, which has one for each synapse."
                )
        matrix = self._zeros(delays.data.dtype)
        matrix[block.sources, block.targets] = delays.data
        return Values(matrix, delays.unit).quantity

    def to_scipy_csr(self, data: str = "weight", unit: Any = None) -> Any:
        """The weights or delays as a scipy CSR matrix of plain numbers, in `unit` or else their own.

        It has one entry a synapse, in the result's order; scipy adds repeated entries when it computes.
        """
        import scipy.sparse

        result, values = self._result, self._values(data)
        numbers = values.data if unit is None else values.to(as_unit("unit", unit), f"The {data}")
        arrays = np.broadcast_to(numbers, result.n_connections), result.post_indices, result.indptr
        return scipy.sparse.csr_matrix(tuple(map(np.array, arrays)), shape=result.shape)

    def to_networkx(self, *, bipartite: bool | None = None) -> Any:
        """A `networkx.DiGraph`, or a `MultiDiGraph` if a pair repeats.

        Nodes are the labels or else the indices. With `bipartite`, which is the default where the two sides
        differ in size or labels, they are ``("pre", node)`` and ``("post", node)``. Edges carry ``weight``
        and ``delay`` as plain numbers, whose units are the graph's ``weight_unit`` and ``delay_unit``.
        """
        networkx = require("networkx", extra="networkx")
        result, block = self._result, self._result.block
        sources, targets = (
            list(range(size)) if labels is None else labels.tolist()
            for size, labels in zip(result.shape, (result.pre_labels, result.post_labels), strict=True)
        )
        if any(len(set(nodes)) < len(nodes) for nodes in (sources, targets)):
            raise InvalidValueError("Some neurons share a label, and a graph would merge them into one node.")
        if sources != targets if bipartite is None else bipartite:
            sources, targets = [("pre", node) for node in sources], [("post", node) for node in targets]
        has_repeats = repeat_numbers(block.counts, block.targets).any()
        graph = networkx.MultiDiGraph() if has_repeats else networkx.DiGraph()
        graph.add_nodes_from(sources + targets)
        columns = {}
        for name, values in (("weight", block.weights), ("delay", block.delays)):
            if values is not None:
                columns[name] = np.broadcast_to(values.data, len(block)).tolist()
                graph.graph[f"{name}_unit"] = format_unit(values.unit)
        graph.add_edges_from(
            (sources[pre], targets[post], dict(zip(columns, values, strict=True)))
            for pre, post, *values in zip(
                block.sources.tolist(), block.targets.tolist(), *columns.values(), strict=True
            )
        )
        return graph
