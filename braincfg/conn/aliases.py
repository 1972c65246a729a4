"""braintools' names for our rules, with its argument order and defaults."""

from __future__ import annotations

from typing import Any, Unpack

from braincfg.conn.engine import Frame
from braincfg.conn.graphs.growth import ScaleFreeBA
from braincfg.conn.random.fixed_degree import FixedDegree, FixedPostNum, FixedPreNum
from braincfg.conn.random.fixed_prob import FixedProb
from braincfg.conn.regular.grids import Grid
from braincfg.conn.regular.simple import All2All
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.spelling import Synonym
from braincfg.core.types import RuleOptions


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
        **options: Unpack[RuleOptions],
    ) -> None:
        self.allow_self_connections = checks.flag("allow_self_connections", allow_self_connections)
        self.with_replacement = checks.flag("with_replacement", with_replacement)
        k = checks.count_or_share("k", k)
        super().__init__(k, allow_self_connections, with_replacement, **options)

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
