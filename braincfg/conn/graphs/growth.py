"""Graphs that grow by preferential attachment."""

from __future__ import annotations

from typing import Unpack

import numpy as np

from braincfg.conn.engine import Block, Frame, Law, Sampler
from braincfg.conn.engine.samplers import by_target, side_by_side
from braincfg.conn.graphs.network_model import NetworkModel
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.memory import check_memory
from braincfg.core.types import RuleOptions
from braincfg.kernels.attachment import attach
from braincfg.kernels.bernoulli import bernoulli_rows
from braincfg.kernels.keys import derive

_TARGETS, _COINS = range(2)


def _coins(frame: Frame, prob: float, count: int) -> np.ndarray:
    """`count` independent booleans that are true with probability `prob`."""
    coins = np.zeros(count, bool)
    coins[bernoulli_rows(derive(frame.key, _COINS), prob, np.zeros(1), range(count))[1]] = True
    return coins


class Growth(NetworkModel):
    """Nodes join one by one, and each brings up to `m` edges to distinct earlier nodes.

    The first `m` nodes are unconnected and the next one takes them all, as none has a degree yet. With
    `starts_complete`, the first ``max(m, 2)`` are all connected instead.
    """

    starts_complete = False
    working_bytes = 20  # for each edge

    def __init__(self, m: int, directed: bool = False, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        self.m = checks.count("m", m, minimum=1)
        self.directed = checks.flag("directed", directed)

    @property
    def _founders(self) -> int:
        """The number of first nodes, whose edges are fixed and not drawn."""
        return max(self.m, 2) if self.starts_complete else self.m + 1

    def _edges_brought(self) -> tuple[int, int, float]:
        """``(m1, m2, p)``: a new node brings m1 edges with probability p, and otherwise m2."""
        return self.m, self.m, 0

    def _closes_triangle(self, frame: Frame, edges: int) -> np.ndarray | None:
        """A mask of the edges that try to close a triangle, or None if none does."""
        return None

    def most_edges(self, nodes: int) -> int:
        return self.m * nodes

    def check(self, frame: Frame) -> None:
        super().check(frame)
        if frame.n_pre < self._founders:
            raise InvalidValueError(
                f"{type(self).__name__} with {self.m} edges for a new neuron needs at least {self._founders} "
                f"neurons, but got {frame.n_pre}. Lower the number of edges."
            )

    def law(self, frame: Frame) -> Law:
        (m1, m2, p), founders, ways = self._edges_brought(), self._founders, 1 if self.directed else 2
        at_start = founders * (founders - 1) // 2 if self.starts_complete else self.m
        expected = ways * (at_start + (m2 + p * (m1 - m2)) * (frame.n_pre - founders))
        variance = ways**2 * (p * (1 - p) * (m1 - m2) ** 2 * (frame.n_pre - founders))
        step = ways * max(abs(m1 - m2), 1)
        return Law(expected, variance == 0, autapses=False, multapses=False, variance=variance, largest_step=step)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        (m1, m2, p), founders = self._edges_brought(), self._founders
        counts = np.where(_coins(frame, p, frame.n_pre), m1, m2) if p else np.full(frame.n_pre, m2)
        counts[:founders] = np.arange(founders) if self.starts_complete else [0] * self.m + [self.m]
        edges = int(counts.sum())
        check_memory(self.working_bytes * edges, f"Growing a graph of {edges:,} edges")
        targets = attach(derive(frame.key, _TARGETS), counts, founders, self._closes_triangle(frame, edges))
        to_earlier = Block(range(frame.n_pre), counts, targets).in_rows
        if self.directed:
            return to_earlier
        to_later = by_target(to_earlier, frame, rows, cols, edges)
        return lambda rows: side_by_side(to_earlier(rows), to_later(rows))


class ScaleFreeBA(Growth):
    """A graph that grows by preferential attachment, which gives hubs and degrees with a tail of ``k**-3``.

    It starts from `m` unconnected neurons, and the next one connects to them all. Each later neuron picks `m` distinct
    earlier ones in proportion to their degree. Among n neurons, that makes m(n - m) edges. This is the model of
    Barabási and Albert (1999), "Emergence of scaling in random networks".

    The sizes must be equal, and no pair repeats. The cost grows with the edges, and every window costs as much as the
    whole graph.

    Args:
        m: The number of edges that a new neuron brings.
        directed: Keep only the synapses from the newer neuron to the older one. The graph grows the same either way.
            Otherwise an edge is two synapses.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import ScaleFreeBA
        >>> ScaleFreeBA(3, seed=1)(100).n_connections == 2 * 3 * (100 - 3)
        True
    """


class ScaleFreeBADual(Growth):
    """Preferential attachment in which a new neuron brings `m1` edges with probability `p`, and otherwise `m2`.

    The graph starts like that of ``ScaleFreeBA(max(m1, m2))``. At ``p=1`` it is ``ScaleFreeBA(m1)``, and at ``p=0`` it
    is ``ScaleFreeBA(m2)``. This is the model of Moshiri (2018), "The dual-Barabási-Albert model".

    The sizes must be equal, and no pair repeats. The cost grows with the edges, and every window costs as much as the
    whole graph.

    Args:
        m1: The number of edges that a new neuron brings with probability `p`.
        m2: The number that it brings otherwise.
        p: The probability of `m1`.
        directed: Keep only the synapses from the newer neuron to the older one. The graph grows the same either way.
            Otherwise an edge is two synapses.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import ScaleFreeBADual
        >>> result = ScaleFreeBADual(1, 3, 0.5, directed=True, seed=1)(100)
        >>> sorted(set(result.out_degrees[3:].tolist()))
        [1, 3]
    """

    def __init__(self, m1: int, m2: int, p: float, directed: bool = False, **options: Unpack[RuleOptions]) -> None:
        self.m1, self.m2 = checks.count("m1", m1, minimum=1), checks.count("m2", m2, minimum=1)
        self.p = checks.probability("p", p)
        super().__init__(max(self.m1 * (self.p > 0), self.m2 * (self.p < 1)), directed, **options)

    def _edges_brought(self) -> tuple[int, int, float]:
        return self.m1, self.m2, self.p


class PowerLaw(Growth):
    """Preferential attachment with tunable clustering, which gives hubs and triangles.

    The graph grows as `ScaleFreeBA` does, to m(n - m) edges among n neurons. A new neuron's first edge is preferential:
    its target is chosen in proportion to degree. With probability `p`, each further edge closes a triangle. It goes to
    a neighbour of the last preferential target, chosen uniformly among those that the new neuron has no edge with.
    Otherwise, or if there is none, it is preferential too. This is the model of Holme and Kim (2002), "Growing
    scale-free networks with tunable clustering".

    The sizes must be equal, and no pair repeats. The cost grows with the edges, and every window costs as much as the
    whole graph.

    Args:
        m: The number of edges that a new neuron brings.
        p: The probability of closing a triangle.
        directed: Keep only the synapses from the newer neuron to the older one. The graph grows the same either way.
            Otherwise an edge is two synapses.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import PowerLaw
        >>> PowerLaw(2, 0.8, directed=True, seed=1)(6).out_degrees.tolist()
        [0, 0, 2, 2, 2, 2]
    """

    working_bytes = 90

    def __init__(self, m: int, p: float, directed: bool = False, **options: Unpack[RuleOptions]) -> None:
        super().__init__(m, directed, **options)
        self.p = checks.probability("p", p)

    def _closes_triangle(self, frame: Frame, edges: int) -> np.ndarray | None:
        return _coins(frame, self.p, edges) if self.p else None
