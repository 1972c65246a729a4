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
from braincfg.core.types import RuleOptions, Seed, ValueLike


class Random(FixedProb):
    """braintools' form of `FixedProb`, which has no autapses by default.

    Args:
        prob: The probability of a synapse on a pair. Each pair connects independently.
        allow_self_connections: Whether a neuron may connect to itself. Unless the call says which neurons are the same,
            (i, i) counts as an autapse only at equal sizes.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.
        symmetric: Draw each pair of neurons once, and connect it both ways with one weight and one delay, as gap
            junctions are. The sources must be the targets.

    Examples:
        >>> from braincfg.conn import Random
        >>> Random(1.0)(3, 3).n_connections, Random(1.0)(3, 4).n_connections
        (6, 12)
    """

    self_needs_equal_sizes = True

    def __init__(
        self,
        prob: float,
        allow_self_connections: bool = False,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        *,
        seed: Seed | None = None,
        symmetric: bool = False,
    ) -> None:
        self.allow_self_connections = checks.flag("allow_self_connections", allow_self_connections)
        super().__init__(prob, 1.0, allow_self_connections, symmetric=symmetric, weight=weight, delay=delay, seed=seed)


class AllToAll(All2All):
    """braintools' form of `All2All`, which has no autapses by default.

    Args:
        include_self_connections: Whether a neuron may connect to itself. Unless the call says which neurons are the
            same, (i, i) counts as an autapse only at equal sizes.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import AllToAll
        >>> AllToAll()(3, 3).n_connections, AllToAll()(3, 4).n_connections
        (6, 12)
    """

    self_needs_equal_sizes = True

    def __init__(
        self,
        include_self_connections: bool = False,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        *,
        seed: Seed | None = None,
    ) -> None:
        self.include_self_connections = checks.flag("include_self_connections", include_self_connections)
        super().__init__(include_self_connections, weight=weight, delay=delay, seed=seed)


class _RoundedDegree(FixedDegree):
    """A fixed degree with braintools' argument names, whose shares are rounded to the nearest."""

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
        super().__init__(checks.count_or_share("k", k), allow_self_connections, with_replacement, **options)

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
    """braintools' form of `FixedPostNum`, which rounds a share to the nearest degree and not down.

    Args:
        k: Each source's number of targets. A float up to 1.0 is a share of the candidates.
        allow_self_connections: Whether a neuron may connect to itself. Unless the call says which neurons are the same,
            (i, i) counts as an autapse only at equal sizes.
        with_replacement: Whether a pair may repeat.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import FixedOutDegree
        >>> FixedOutDegree(0.29, seed=1)(3, 10).out_degrees.tolist()
        [3, 3, 3]
    """


class FixedInDegree(_RoundedDegree, FixedPreNum):
    """braintools' form of `FixedPreNum`, which rounds a share to the nearest degree and not down.

    Args:
        k: Each target's number of sources. A float up to 1.0 is a share of the candidates.
        allow_self_connections: Whether a neuron may connect to itself. Unless the call says which neurons are the same,
            (i, i) counts as an autapse only at equal sizes.
        with_replacement: Whether a pair may repeat.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import FixedInDegree
        >>> FixedInDegree(0.29, seed=1)(10, 3).in_degrees.tolist()
        [3, 3, 3]
    """


class ScaleFree(ScaleFreeBA):
    """braintools' form of `ScaleFreeBA`, which is undirected and starts from a complete graph.

    Args:
        m: The number of edges that a new neuron brings. The first ``max(m, 2)`` neurons are all connected.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import ScaleFree
        >>> ScaleFree(3, seed=1)(100).n_connections == 2 * (3 + 3 * 97)
        True
    """

    starts_complete = True

    def __init__(
        self, m: int = 3, weight: ValueLike | None = None, delay: ValueLike | None = None, *, seed: Seed | None = None
    ) -> None:
        super().__init__(m, weight=weight, delay=delay, seed=seed)


class Grid2d(Grid):
    """braintools' form of `GridFour` and `GridEight`, which needs a size of the form (rows, columns).

    Args:
        connectivity: ``"von_neumann"`` for the four nearest neighbours, or ``"moore"`` for all eight.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        periodic: Whether both axes wrap around.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import Grid2d
        >>> set(Grid2d("moore", periodic=True)((4, 4)).out_degrees.tolist())
        {8}
    """

    def __init__(
        self,
        connectivity: str = "von_neumann",
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        periodic: bool = False,
        *,
        seed: Seed | None = None,
    ) -> None:
        self.connectivity = checks.choice("connectivity", connectivity, ("von_neumann", "moore"))
        self.periodic = checks.flag("periodic", periodic)
        self.has_diagonals = connectivity == "moore"
        super().__init__(periodic_boundary=periodic, weight=weight, delay=delay, seed=seed)

    def check(self, frame: Frame) -> None:
        if not any(isinstance(size, tuple) and len(size) == 2 for size in (frame.pre_size, frame.post_size)):
            raise InvalidValueError(f"Grid2d needs a size of the form (rows, columns), but got {frame.pre_size}.")
        super().check(frame)
