"""A result as index arrays, dense and sparse matrices, and graphs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeVar

import jax
import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError, TooLargeError
from braincfg.core.extras import require
from braincfg.core.memory import check_memory
from braincfg.core.types import Quantity, QuantityLike, UnitLike
from braincfg.core.units import Values, as_unit, format_unit
from braincfg.kernels.ragged import repeat_numbers
from braincfg.kernels.variates import real_dtype
from braincfg.results.delay_steps import in_steps
from braincfg.results.fixed_num import FixedNumConn, FixedPostNumConn, FixedPreNumConn
from braincfg.results.synapses import Synapses

if TYPE_CHECKING:
    import networkx
    import scipy.sparse

Matrix = TypeVar("Matrix", bound=FixedNumConn)

STRUCTURES = (
    "conn_mat", "pre_ids", "post_ids", "pre2post", "post2pre", "pre2syn", "post2syn", "coo", "csr", "csc",
)  # fmt: skip
_DENSE_REMEDY = "Use a sparse form, such as to_scipy_csr() or require('csr')."


class Formats(Synapses):
    """The methods of `ConnectionResult` that need no simulator."""

    def _values(self, data: str) -> Values:
        """The weights, which are 1 if there are none, or the delays, which are 0 if there are none."""
        if checks.choice("data", data, ("weight", "delay")) == "weight":
            return self._weights or Values(np.ones((), real_dtype()))
        return self._delays or Values(np.zeros((), real_dtype()))

    def _by_target(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Sort by (post, pre). Return the sources, each synapse's index in the result, and each target's offset."""
        import scipy.sparse

        numbers = np.arange(self.n_connections, dtype=self.indptr.dtype)
        columns = scipy.sparse.csr_array((numbers, self.post_indices, self.indptr), self.shape).tocsc()
        return columns.indices.astype(np.int32, copy=False), columns.data, columns.indptr

    def require(self, *structures: str) -> Any:
        """The synapses as BrainPy's index structures: the structure itself for one name, a tuple for several.

        | name | structure |
        |---|---|
        | `conn_mat` | a boolean (pre, post) matrix |
        | `pre_ids`, `post_ids`, `coo` | each synapse's source, its target, and both |
        | `pre2post`, `csr` | the targets ordered by source, and the offset at which each source's targets start |
        | `post2pre`, `csc` | the sources ordered by target, and the offset at which each target's sources start |
        | `pre2syn`, `post2syn` | the same two, with each synapse's index in `pre_ids` in place of the neuron |

        Args:
            *structures: One or more names from the table.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> sources, offsets = ConnectionResult([0, 0, 1], [0, 1, 0], 2, 2).require("post2pre")
            >>> sources.tolist(), offsets.tolist()
            ([0, 1, 0], [0, 2, 3])
        """
        if not structures:
            raise InvalidValueError(f"require() needs at least one of: {', '.join(STRUCTURES)}.")
        names = {checks.choice("A structure", name, STRUCTURES) for name in structures}
        made: dict[str, Any] = {}
        if names & {"pre_ids", "post_ids", "coo"}:
            made["pre_ids"], made["post_ids"] = made["coo"] = self.block.sources, self.post_indices
        if names & {"pre2post", "csr"}:
            made["pre2post"] = made["csr"] = self.post_indices, self.indptr
        if "pre2syn" in names:
            made["pre2syn"] = np.arange(self.n_connections, dtype=self.indptr.dtype), self.indptr
        if names & {"post2pre", "csc", "post2syn"}:
            sources, numbers, starts = self._by_target()
            made["post2pre"] = made["csc"] = sources, starts
            made["post2syn"] = numbers, starts
        if "conn_mat" in names:
            made["conn_mat"] = self._zeros(np.dtype(bool))
            made["conn_mat"][self.pre_indices, self.post_indices] = True
        return made[structures[0]] if len(structures) == 1 else tuple(made[name] for name in structures)

    def _zeros(self, dtype: np.dtype) -> np.ndarray:
        n_pre, n_post = self.shape
        check_memory(n_pre * n_post * dtype.itemsize, f"A dense {n_pre:,} x {n_post:,} matrix", _DENSE_REMEDY)
        return np.zeros((n_pre, n_post), dtype)

    def weight2dense(self) -> Quantity:
        """The dense (pre, post) matrix of the weights, with their unit.

        The synapses of a repeated pair add up. In a result without weights, each synapse counts 1.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> ConnectionResult([0, 0, 1], [1, 1, 0], 2, 2, weights=[5, 7, 1]).weight2dense().tolist()
            [[0.0, 12.0], [1.0, 0.0]]
        """
        weights = self._values("weight")
        matrix = self._zeros(weights.data.dtype)
        np.add.at(matrix, (self.pre_indices, self.post_indices), weights.data)
        return Values(matrix, weights.unit).quantity

    def delay2matrix(self) -> Quantity:
        """The dense (pre, post) matrix of the delays, with their unit, and with 0 where there is no synapse.

        A result without delays gives zeros. One in which a pair has synapses with different delays is refused.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> ConnectionResult([0, 1], [1, 0], 2, 2, delays=["1.5 ms", "2 ms"]).delay2matrix().mantissa.tolist()
            [[0.0, 1.5], [2.0, 0.0]]
        """
        delays, block = self._values("delay"), self.block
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

    def to_scipy_csr(self, data: str = "weight", unit: UnitLike | None = None) -> scipy.sparse.csr_matrix:
        """A copy of the weights or the delays as a scipy CSR matrix of plain numbers.

        It has one entry for each synapse, in the result's order. scipy adds up a pair's entries when it computes.

        Args:
            data: ``"weight"`` or ``"delay"``. A missing weight is 1, and a missing delay is 0.
            unit: The unit to convert the values to. By default they stay in their own.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> ConnectionResult([0], [1], 2, 2, weights="2 nS").to_scipy_csr(unit="pS").toarray().tolist()
            [[0.0, 2000.0], [0.0, 0.0]]
        """
        import scipy.sparse

        values = self._values(data)
        numbers = values.data if unit is None else values.to(as_unit("unit", unit), f"The {data}")
        arrays = np.broadcast_to(numbers, self.n_connections), self.post_indices, self.indptr
        return scipy.sparse.csr_matrix(tuple(map(np.array, arrays)), shape=self.shape)

    def to_networkx(self, *, bipartite: bool | None = None) -> networkx.DiGraph:
        """A `networkx.DiGraph`, or a `MultiDiGraph` if a pair repeats. It needs the extra ``braincfg[networkx]``.

        The nodes are the neurons' labels, or else their indices. The edges carry ``weight`` and ``delay`` as plain
        numbers, whose units are the graph's attributes ``weight_unit`` and ``delay_unit``. The nodes carry the neurons'
        attributes likewise, and the unit of the sources' ``theta`` is ``pre_theta_unit``.

        Args:
            bipartite: Whether sources and targets are separate nodes, ``("pre", node)`` and ``("post", node)``. By
                default they are if the two sides differ in their number of neurons, in their labels or, if both
                have any, in their attributes.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> result = ConnectionResult([0], [1], 2, 2, weights="2 nS", pre_labels=["a", "b"], post_labels=["a", "b"])
            >>> list(result.to_networkx().edges(data=True))
            [('a', 'b', {'weight': 2.0})]
        """
        networkx = require("networkx", extra="networkx")
        block = self.block
        sides = zip(self.shape, (self.pre_labels, self.post_labels), strict=True)
        sources, targets = (list(range(size)) if labels is None else labels.tolist() for size, labels in sides)
        if any(len(set(nodes)) < len(nodes) for nodes in (sources, targets)):
            raise InvalidValueError("Some neurons share a label, and a graph would merge them into one node.")
        attributes = self.pre_neurons.attributes, self.post_neurons.attributes
        are_two = sources != targets or (all(attributes) and attributes[0] != attributes[1])
        if are_two if bipartite is None else bipartite:
            sources, targets = [("pre", node) for node in sources], [("post", node) for node in targets]
        has_repeats = repeat_numbers(block.counts, block.targets).any()
        graph = networkx.MultiDiGraph() if has_repeats else networkx.DiGraph()
        graph.add_nodes_from(sources + targets)
        for side, nodes, own in zip(("pre", "post"), (sources, targets), attributes, strict=True):
            for name, (entries, unit) in own.columns.items():
                networkx.set_node_attributes(graph, dict(zip(nodes, entries.tolist(), strict=True)), name)
                if symbol := format_unit(unit):
                    graph.graph[f"{side}_{name}_unit"] = symbol
        columns = {}
        for name, values in (("weight", block.weights), ("delay", block.delays)):
            if values is not None:
                columns[name] = np.broadcast_to(values.data, len(block)).tolist()
                graph.graph[f"{name}_unit"] = format_unit(values.unit)
        edges = zip(block.sources.tolist(), block.targets.tolist(), *columns.values(), strict=True)
        graph.add_edges_from((sources[i], targets[j], dict(zip(columns, data, strict=True))) for i, j, *data in edges)
        return graph

    def delay_steps(self, dt: QuantityLike) -> np.ndarray:
        """The delays in whole time steps, ``floor(delay / dt + 0.5)``, as int32.

        A constant delay gives one number. A delay of less than half a step gives 0.

        Args:
            dt: The time step. It has a unit of time if the delays have one.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> result = ConnectionResult([0, 1], [1, 0], 2, 2, delays=["0.35 ms", "1.5 ms"])
            >>> result.delay_steps("0.1 ms").tolist()
            [4, 15]
        """
        delays = self._delays
        if delays is None:
            raise InvalidValueError("This result has no delays. Give the rule one, as in delay='1.5 ms'.")
        return in_steps(delays, dt)

    def to_fixed_post_num(self, *, pad: bool = False) -> FixedPostNumConn:
        """The weights and delays as a `FixedPostNumConn`, which has a row of targets for each source.

        In a result without weights, each weight is 1.

        Args:
            pad: Whether to accept unequal out-degrees, and fill the shorter rows with slots of zero weight.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> matrix = ConnectionResult([0, 0, 1], [0, 2, 1], 2, 3).to_fixed_post_num(pad=True)
            >>> matrix.indices.tolist(), matrix.lengths.tolist()
            ([[0, 2], [1, 0]], [2, 1])
        """
        return self._in_rows(FixedPostNumConn, self.post_indices, slice(None), self.indptr, pad)

    def to_fixed_pre_num(self, *, pad: bool = False) -> FixedPreNumConn:
        """The weights and delays as a `FixedPreNumConn`, which has a row of sources for each target.

        In a result without weights, each weight is 1.

        Args:
            pad: Whether to accept unequal in-degrees, and fill the shorter rows with slots of zero weight.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> ConnectionResult([0, 0, 1], [0, 2, 1], 2, 3).to_fixed_pre_num().indices.tolist()
            [[0], [1], [0]]
        """
        return self._in_rows(FixedPreNumConn, *self._by_target(), pad)

    def _in_rows(
        self, kind: type[Matrix], partners: np.ndarray, order: np.ndarray | slice, starts: np.ndarray, pad: bool
    ) -> Matrix:
        """Cut `partners` into rows at `starts`. `order` puts the weights and delays in the order of `partners`."""
        lengths = np.diff(starts)
        width = int(lengths.max(initial=0))
        is_even = len(partners) == len(lengths) * width
        if not checks.flag("pad", pad) and not is_even:
            side, rule = ("Out", "FixedPostNum") if kind is FixedPostNumConn else ("In", "FixedPreNum")
            raise InvalidValueError(
                f"{side}-degrees run from {lengths.min()} to {width}, and this form needs them equal. Pass pad=True to "
                f"fill up with zero weights, use weight2csr(), or build with {rule}."
            )
        weights, delays = self._values("weight"), self._delays
        if not is_even:
            what = f"Padding {len(lengths):,} rows to {width:,} slots"
            check_memory(len(lengths) * width * 2 * (4 + 2 * weights.data.itemsize), what, "Use weight2csr().")
        used = None if is_even else np.arange(width) < lengths[:, None]

        def on_slots(flat: np.ndarray) -> np.ndarray:
            if used is None:
                return flat.reshape(len(lengths), width) if flat.ndim else flat
            slots = np.zeros(used.shape, flat.dtype)
            slots[used] = flat
            return slots

        if delays is not None and not delays.is_constant:
            delays = Values(on_slots(delays.data[order]), delays.unit)
        arrays = Values(on_slots(weights.take(order).data), weights.unit).quantity, on_slots(partners)
        return kind(arrays, shape=self.shape, delays=delays and delays.quantity, lengths=None if is_even else lengths)


def check_offsets_fit(synapses: int) -> None:
    """Refuse offsets that JAX would silently cut to 32 bits."""
    if synapses >= 2**31 and jax.dtypes.canonicalize_dtype(np.int64) != np.int64:
        raise TooLargeError(
            f"{synapses:,} synapses need 64-bit offsets. Call jax.config.update('jax_enable_x64', True), or "
            "export windows of rows."
        )
