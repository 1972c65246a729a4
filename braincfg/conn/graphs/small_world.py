"""The Watts-Strogatz model."""

from __future__ import annotations

from typing import ClassVar, Unpack

import numpy as np

from braincfg.conn.engine import Block, Degree, Frame, Law, Sampler
from braincfg.conn.graphs.network_model import NetworkModel
from braincfg.conn.regular.simple import All2All
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.memory import check_memory
from braincfg.core.types import RuleOptions
from braincfg.kernels.bernoulli import bernoulli_rows
from braincfg.kernels.keys import derive
from braincfg.kernels.ragged import runs
from braincfg.kernels.rewiring import Ring, rewire
from braincfg.kernels.transpose import group

_CHOSEN_EDGES, _NEW_ENDS = range(2)


class SmallWorld(NetworkModel):
    """A ring lattice whose edges are rewired at random, which gives local clusters and short paths.

    The process goes round the ring once for the nearest neighbours, once for the second nearest, and so on. With
    probability `prob`, an edge keeps its first node and moves its other end to a node that is chosen uniformly among
    those that the first has no edge with. The number of edges stays the same. This is the model of Watts and Strogatz
    (1998), "Collective dynamics of 'small-world' networks".

    The sizes must be equal, and no pair repeats. The cost grows with the edges, and every window costs as much as the
    whole graph.

    Args:
        num_neighbor: Each neuron starts with ``num_neighbor // 2`` neighbours on each side; 6 by default. A value equal
            to the number of neurons gives the complete graph.
        prob: The probability that an edge is rewired; 0.3 by default.
        directed: Rewire each synapse alone, which keeps the out-degrees. Otherwise an edge is two synapses.
        include_self: Whether an edge may be rewired to its own neuron, where it is one synapse.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import SmallWorld
        >>> SmallWorld(4, 0.1, seed=1)(100).n_connections
        400
    """

    _extra_keywords = NetworkModel._extra_keywords.adding(k="num_neighbor", p="prob")
    _defaults: ClassVar = {"num_neighbor": 6, "prob": 0.3}  # braintools lets its users leave these out

    def __init__(
        self,
        num_neighbor: int,
        prob: float,
        directed: bool = False,
        include_self: bool = False,
        **options: Unpack[RuleOptions],
    ) -> None:
        super().__init__(**options)
        self.num_neighbor = checks.count("num_neighbor", num_neighbor)
        self.prob = checks.probability("prob", prob)
        self.directed = checks.flag("directed", directed)
        self.include_self = checks.flag("include_self", include_self)

    def _ring(self, nodes: int) -> Ring:
        return Ring(nodes, self.num_neighbor // 2, self.directed, self.include_self)

    def most_edges(self, nodes: int) -> int:
        return nodes * self._ring(nodes).laps

    def check(self, frame: Frame) -> None:
        super().check(frame)
        if self.num_neighbor > frame.n_pre:
            raise InvalidValueError(
                f"{type(self).__name__}: num_neighbor={self.num_neighbor} is more than the {frame.n_pre} neurons. "
                "Lower num_neighbor."
            )

    def law(self, frame: Frame) -> Law:
        nodes = frame.n_pre
        is_complete = self.num_neighbor == nodes
        degree = max(nodes - 1 + self.include_self, 0) if is_complete else self.num_neighbor // 2 * 2
        is_regular = is_complete or self.prob == 0
        exact = is_regular or self.directed or not self.include_self
        out_degree = Degree.fixed(degree) if is_regular or self.directed else None
        in_degree = out_degree if is_regular else None
        return Law(nodes * degree, exact, out_degree, in_degree, self.include_self, False, estimated=not exact)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        ring = self._ring(frame.n_pre)
        if self.num_neighbor == ring.size:
            square = frame.replace(self_offset=0, self_pairs=None, excludes_self=not self.include_self)
            return All2All().sampler(square, rows, cols)

        edges = self.most_edges(ring.size)
        check_memory(edges * (8 + 100 * self.prob), f"Rewiring a ring of {edges:,} edges")
        every_lap = np.arange(ring.laps, dtype=np.int32)
        counts, nodes = bernoulli_rows(derive(frame.key, _CHOSEN_EDGES), self.prob, every_lap, range(ring.size))
        laps = np.repeat(every_lap, counts)
        ends = rewire(derive(frame.key, _NEW_ENDS), ring, laps, nodes)

        # Directed or not, `has_moved` has a column for each step forwards, and then one for each step backwards.
        steps = ring.step(np.arange(2 * ring.reach, dtype=np.int32)).astype(np.int32)
        has_moved = np.zeros((ring.size, len(steps)), bool)
        has_moved.put(nodes * len(steps) + laps, True)
        if not self.directed:
            has_moved.put((nodes + laps + 1) * len(steps) + laps + ring.reach, True, mode="wrap")
            is_between_two = nodes != ends
            nodes, ends = np.append(nodes, ends[is_between_two]), np.append(ends, nodes[is_between_two])
        starts, new_ends = group(nodes, ring.size, ends)
        return lambda rows: _merge(rows, steps, has_moved, starts, new_ends)


def _merge(rows: range, steps: np.ndarray, has_moved: np.ndarray, starts: np.ndarray, new_ends: np.ndarray) -> Block:
    """The synapses of `rows`: the lattice's that did not move, and the rewired ones.

    Node i was rewired to ``new_ends[starts[i]:starts[i + 1]]``. Each row is sorted in a table, whose empty slots hold
    the ring's size and so come last.
    """
    size, n_new = len(has_moved), np.diff(starts[rows.start : rows.stop + 1]).astype(np.int64)
    table = np.full((len(rows), len(steps) + n_new.max(initial=0)), size, np.int32)
    lattice = table[:, : len(steps)]
    np.add(np.arange(rows.start, rows.stop, dtype=np.int32)[:, None], steps, out=lattice)
    if rows.start < len(steps) or rows.stop + len(steps) > size:
        lattice %= size
    holes = np.flatnonzero(has_moved[rows.start : rows.stop])
    hole_rows = holes // max(len(steps), 1)
    flat, width = table.reshape(-1), table.shape[1]
    flat[holes + hole_rows * (width - len(steps))] = size
    flat[runs(np.arange(len(rows)) * width + len(steps), n_new)] = new_ends[starts[rows.start] : starts[rows.stop]]
    table.sort(axis=1)
    counts = len(steps) - np.bincount(hole_rows, minlength=len(rows)) + n_new
    return Block(rows, counts, flat[flat < size])
