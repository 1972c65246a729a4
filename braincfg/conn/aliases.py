"""braintools' names for our rules, with its argument order and defaults."""

from __future__ import annotations

from typing import Any

import numpy as np

from braincfg.conn.graphs.growth import ScaleFreeBA
from braincfg.conn.random.fixed_prob import FixedDegree, FixedPostNum, FixedPreNum, FixedProb
from braincfg.conn.regular.grids import Grid
from braincfg.conn.regular.simple import All2All, One2One
from braincfg.core import checks
from braincfg.core.block import Block, Sampler
from braincfg.core.errors import InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.law import Degree, Law
from braincfg.core.spelling import Synonym


class Random(FixedProb):
    """`FixedProb` without autapses by default. In a bare call, (i, i) is an autapse only at equal sizes."""

    self_needs_equal_sizes = True

    def __init__(
        self,
        prob: float,
        allow_self_connections: bool = False,
        weight: Any = None,
        delay: Any = None,
        *,
        seed: int | None = None,
    ) -> None:
        self.allow_self_connections = checks.flag("allow_self_connections", allow_self_connections)
        super().__init__(prob, include_self=allow_self_connections, weight=weight, delay=delay, seed=seed)


class AllToAll(All2All):
    """`All2All` without autapses by default. In a bare call, (i, i) is an autapse only at equal sizes."""

    self_needs_equal_sizes = True

    def __init__(
        self, include_self_connections: bool = False, weight: Any = None, delay: Any = None, *, seed: int | None = None
    ) -> None:
        self.include_self_connections = checks.flag("include_self_connections", include_self_connections)
        super().__init__(include_self_connections, weight=weight, delay=delay, seed=seed)


class _RoundedDegree(FixedDegree):
    argument = "k"
    k = Synonym("num")
    self_needs_equal_sizes = True

    def __init__(
        self,
        k: int | float,
        *,
        allow_self_connections: bool = True,
        with_replacement: bool = False,
        weight: Any = None,
        delay: Any = None,
        seed: int | None = None,
    ) -> None:
        self.allow_self_connections = checks.flag("allow_self_connections", allow_self_connections)
        self.with_replacement = checks.flag("with_replacement", with_replacement)
        k = checks.count_or_share("k", k)
        super().__init__(k, allow_self_connections, with_replacement, weight=weight, delay=delay, seed=seed)

    def degree_in(self, frame: Frame) -> int:
        candidates = self.chooser_frame(frame).n_post - frame.excludes_self
        return self.k if isinstance(self.k, int) else round(self.k * candidates)

    def metadata(self, frame: Frame) -> dict[str, Any]:
        return super().metadata(frame) | {
            "degree": self.degree_in(frame),
            "with_replacement": self.with_replacement,
            "allow_self_connections": self.allow_self_connections,
        }


class FixedOutDegree(_RoundedDegree, FixedPostNum):
    """`FixedPostNum`, except that a float `k` is rounded to the nearest degree and not down."""


class FixedInDegree(_RoundedDegree, FixedPreNum):
    """`FixedPreNum`, except that a float `k` is rounded to the nearest degree and not down."""


class OneToOne(One2One):
    """`One2One` at any sizes. The larger side's extra neurons stay alone or, if `circular`, start over from 0."""

    def __init__(
        self, weight: Any = None, delay: Any = None, circular: bool = False, *, seed: int | None = None
    ) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
        self.circular = checks.flag("circular", circular)

    def _total(self, frame: Frame) -> int:
        smaller, larger = sorted((frame.n_pre, frame.n_post))
        return larger if self.circular and smaller else smaller

    def check(self, frame: Frame) -> None:
        pass

    def law(self, frame: Frame) -> Law:
        total = self._total(frame)
        out_degree, in_degree = (
            Degree.fixed(total // size) if size and total % size == 0 else None for size in (frame.n_pre, frame.n_post)
        )
        return Law(total, True, out_degree, in_degree, multapses=False)

    def pairs(self, frame: Frame, sources: Any) -> tuple[Any, Any]:
        """A row of pairs' numbers for each of `sources`, and which exist. Pair k joins k % n_pre to k % n_post."""
        total = self._total(frame)
        numbers = sources[:, None] + np.arange(0, total, max(frame.n_pre, 1))
        return numbers, numbers < total

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        def block(rows: range) -> Block:
            pairs, exists = self.pairs(frame, np.arange(rows.start, rows.stop))
            order = pairs[exists]  # pair k takes entry k of a list of values
            return Block(rows, exists.sum(axis=1), (order % max(frame.n_post, 1)).astype(np.int32), order=order)

        return block


class ScaleFree(ScaleFreeBA):
    """The undirected `ScaleFreeBA`, grown from a complete graph of ``max(m, 2)`` neurons."""

    starts_complete = True

    def __init__(self, m: int = 3, weight: Any = None, delay: Any = None, *, seed: int | None = None) -> None:
        super().__init__(m, weight=weight, delay=delay, seed=seed)


class Grid2d(Grid):
    """`GridFour` for ``"von_neumann"`` and `GridEight` for ``"moore"``. The size must be (rows, columns)."""

    def __init__(
        self,
        connectivity: str = "von_neumann",
        weight: Any = None,
        delay: Any = None,
        periodic: bool = False,
        *,
        seed: int | None = None,
    ) -> None:
        self.connectivity = checks.choice("connectivity", connectivity, ("von_neumann", "moore"))
        self.periodic = checks.flag("periodic", periodic)
        self.has_diagonals = connectivity == "moore"
        super().__init__(periodic_boundary=periodic, weight=weight, delay=delay, seed=seed)

    def check(self, frame: Frame) -> None:
        if not any(isinstance(size, tuple) and len(size) == 2 for size in (frame.pre_size, frame.post_size)):
            raise InvalidValueError(f"Grid2d needs a size of the form (rows, columns), but got {frame.pre_size}.")
        super().check(frame)


class Ring(Grid):
    """Neuron i connects to i + 1, ..., i + `neighbors` around a ring and, if `bidirectional`, as far back.

    The sizes must be equal. The neuron opposite, if it is reached both ways round, gets one synapse.
    """

    def __init__(
        self,
        neighbors: int = 2,
        weight: Any = None,
        delay: Any = None,
        bidirectional: bool = True,
        *,
        seed: int | None = None,
    ) -> None:
        super().__init__(periodic_boundary=True, weight=weight, delay=delay, seed=seed)
        self.neighbors = checks.count("neighbors", neighbors, minimum=1)
        self.bidirectional = checks.flag("bidirectional", bidirectional)

    def check(self, frame: Frame) -> None:
        frame.require_equal_sizes(self)
        most = frame.n_pre // 2 if self.bidirectional else frame.n_pre - 1
        if frame.n_pre and self.neighbors > most:
            raise InvalidValueError(
                f"Ring: neighbors={self.neighbors} is more than the {most} that a ring of {frame.n_pre} has room for."
            )

    def stencil(self, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        steps = np.arange(1, self.neighbors + 1)
        steps = np.union1d(steps, frame.n_pre - steps) if self.bidirectional else steps
        return np.zeros_like(steps), steps

    def neighbours(self, frame: Frame, sources: Any, xp: Any = np) -> Any:
        ahead = sources.astype(np.uint32)[:, None] + self.stencil(frame)[1].astype(np.uint32)
        # Subtracting the size from a target that is below it wraps round to a huge number.
        targets = xp.minimum(ahead, ahead - np.uint32(frame.n_pre)).astype(np.int32)
        if frame.excludes_self and frame.self_offset:
            targets = xp.where(targets - frame.self_offset == sources[:, None], frame.n_post, targets)
        return xp.sort(targets, axis=1)

    def law(self, frame: Frame) -> Law:
        steps = self.stencil(frame)[1]
        # Between two overlapping slices of one population, a step may lead back to the source.
        autapses = frame.n_excluded if frame.self_offset and frame.self_offset % max(frame.n_pre, 1) in steps else 0
        degree = None if autapses else Degree.fixed(len(steps))
        return Law(frame.n_pre * len(steps) - autapses, True, degree, degree, not frame.excludes_self, multapses=False)
