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

    m: int
    directed: bool
    starts_complete = False
    count_gap = 1  # a bound on how far two nodes' numbers of edges differ
    working_bytes = 20  # for each edge

    @property
    def _founders(self) -> int:
        return max(self.m, 2) if self.starts_complete else self.m + 1

    def _edge_counts(self, frame: Frame) -> np.ndarray:
        """How many edges each node would bring if it were no founder."""
        return np.full(frame.n_pre, self.m)

    def _closes_triangle(self, frame: Frame, edges: int) -> np.ndarray | None:
        return None

    def _edge_count_moments(self) -> tuple[float, float]:
        """The mean and the variance of the number of edges that a node brings."""
        return self.m, 0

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
        founders, ways = self._founders, 1 if self.directed else 2
        at_start = founders * (founders - 1) // 2 if self.starts_complete else self.m
        mean, variance = (moment * (frame.n_pre - founders) for moment in self._edge_count_moments())
        return Law(
            ways * (at_start + mean),
            variance == 0,
            autapses=False,
            multapses=False,
            variance=ways**2 * variance,
            largest_step=ways * self.count_gap,
        )

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        counts, founders = self._edge_counts(frame), self._founders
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
    """Growth with preferential attachment (Barabási and Albert, 1999), for degrees with a tail of k**-3.

    From `m` unconnected neurons on, each later one picks `m` distinct earlier ones in proportion to their
    degree. That makes m(n - m) edges, and the cost follows them.

    Args:
        m: The number of edges that a new neuron brings.
        directed: Keep only the synapses from new to old. The degree that attracts still counts both ends.
    """

    def __init__(self, m: int, directed: bool = False, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        self.m = checks.count("m", m, minimum=1)
        self.directed = checks.flag("directed", directed)


class ScaleFreeBADual(Growth):
    """`ScaleFreeBA` where a new neuron brings `m1` edges with probability `p`, and else `m2` (Moshiri, 2018).

    It starts as `ScaleFreeBA` with the larger of the two does. At ``p=1`` or ``p=0`` it is that rule with `m1`
    or with `m2`.
    """

    def __init__(self, m1: int, m2: int, p: float, directed: bool = False, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        self.m1, self.m2 = checks.count("m1", m1, minimum=1), checks.count("m2", m2, minimum=1)
        self.p = checks.probability("p", p)
        self.directed = checks.flag("directed", directed)
        self.m = max(self.m1 * (self.p > 0), self.m2 * (self.p < 1))
        self.count_gap = max(abs(self.m1 - self.m2), 1)

    def _edge_counts(self, frame: Frame) -> np.ndarray:
        return np.where(_coins(frame, self.p, frame.n_pre), self.m1, self.m2)

    def _edge_count_moments(self) -> tuple[float, float]:
        return self.m2 + self.p * (self.m1 - self.m2), self.p * (1 - self.p) * (self.m1 - self.m2) ** 2


class PowerLaw(Growth):
    """Preferential attachment with tunable clustering (Holme and Kim, 2002).

    It grows as `ScaleFreeBA` does, to m(n - m) edges. A new neuron's first edge is preferential. With probability
    `p`, each further one closes a triangle: it goes to a uniform free neighbour of the last preferential target.
    Otherwise, or if no neighbour is free, it is preferential too. The cost follows the edges.

    Args:
        m: The number of edges that a new neuron brings.
        p: The probability of closing a triangle.
        directed: Keep only the synapses from new to old.
    """

    working_bytes = 90

    def __init__(self, m: int, p: float, directed: bool = False, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        self.m = checks.count("m", m, minimum=1)
        self.p = checks.probability("p", p)
        self.directed = checks.flag("directed", directed)

    def _closes_triangle(self, frame: Frame, edges: int) -> np.ndarray | None:
        return _coins(frame, self.p, edges) if self.p else None
