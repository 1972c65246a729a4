"""The stochastic block model, and the structured rules that are cases of it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.blocks.groups import group_bounds, read_sizes
from braincfg.conn.engine import Block, Frame, Law, PairLaw, Sampler
from braincfg.conn.random.draws import rounded_down
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.types import ArrayLike, RuleOptions, Seed, ValueLike
from braincfg.kernels.bernoulli import bernoulli_rows
from braincfg.kernels.interleave import interleave
from braincfg.kernels.keys import Key, derive
from braincfg.kernels.ragged import count_in_rows


class Bands(NamedTuple):
    """Probabilities that are constant on rectangles.

    Group g is the sources ``groups[g]:groups[g + 1]``. Its band b is the targets ``edges[g, b]:edges[g, b + 1]``,
    at the probability ``probs[g, b]``. Each group has its own edges, so modules need only three bands: before,
    within and after the group.
    """

    groups: np.ndarray
    edges: np.ndarray
    probs: np.ndarray

    @classmethod
    def of(cls, groups: np.ndarray, edges: Sequence[int | np.ndarray], probs: ArrayLike) -> Bands:
        """Make bands from `edges`, each one number or one for each group, and `probs`, which are broadcast."""
        stacked = np.stack([np.broadcast_to(edge, len(groups) - 1) for edge in edges], axis=1)
        return cls(groups, stacked, np.broadcast_to(probs, stacked[:, 1:].shape))

    def pairs(self, frame: Frame) -> np.ndarray:
        """How many pairs of each rectangle may connect."""
        first, last = self.groups[:-1, None], self.groups[1:, None]
        pairs = (last - first) * np.diff(self.edges)
        if frame.n_excluded:
            if frame.self_pairs is None:
                own = self.edges - frame.self_offset
            else:  # count in the shared neurons, which both sides have in one order
                first, last = np.searchsorted(frame.self_pairs[0], [first, last])
                own = np.searchsorted(frame.self_pairs[1], self.edges)
            pairs -= np.maximum(np.minimum(last, own[:, 1:]) - np.maximum(first, own[:, :-1]), 0)
        return pairs

    def probability(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The probability of each pair. It is 0 outside the bands."""
        group = np.searchsorted(self.groups, sources, side="right") - 1
        stride = int(self.edges.max()) + 1  # puts the edges of all groups in one rising list
        edges = self.edges + stride * np.arange(len(self.edges))[:, None]
        places = np.searchsorted(edges.ravel(), group * stride + np.minimum(targets, stride - 1), side="right") - 1
        return np.pad(self.probs, ((0, 0), (0, 1))).ravel()[places]

    def draw(self, key: Key, rows: range, stop: int) -> Block:
        """The synapses of `rows`, at least up to the target `stop`."""
        parts = [part for band in range(self.probs.shape[1]) for part in self._band(key, band, rows, stop)]
        counts, places = interleave(len(rows), [part[:2] for part in parts])
        if len(parts) == 1:
            return Block(rows, counts, parts[0][2])
        targets = np.empty(counts.sum(), np.int32)
        for part, own in zip(parts, places, strict=True):
            targets[own] = part[2]
        return Block(rows, counts, targets)

    def _band(self, key: Key, band: int, rows: range, stop: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Draw one band in parts. Each part is some rows' places within `rows`, their counts and their targets.

        Rows with one probability and widths within a factor of two are drawn together, whatever their groups.
        """
        group = np.searchsorted(self.groups, np.arange(rows.start, rows.stop), side="right") - 1
        starts, probs = self.edges[group, band], self.probs[group, band]
        widths = np.minimum(self.edges[group, band + 1], stop) - starts
        key, octaves = derive(key, band), np.frexp(widths)[1]
        is_live = (widths > 0) & (probs > 0)
        for prob in np.unique(probs[is_live]).tolist():
            has_prob = is_live & (probs == prob)
            for octave in np.unique(octaves[has_prob]):
                alike = np.flatnonzero(has_prob & (octaves == octave))
                width = widths[alike].astype(np.int32)
                counts, targets = bernoulli_rows(key, prob, alike + rows.start, range(int(width.max())))
                if width.min() < width.max():
                    inside = targets < np.repeat(width, counts)
                    counts, targets = count_in_rows(counts, inside), targets[inside]
                yield alike, counts, targets + np.repeat(starts[alike].astype(np.int32), counts)


class BandedRule(PointConnectivity):
    """Each pair connects independently, with the probability that `bands` gives it."""

    drawn_by = "row"

    @abstractmethod
    def bands(self, frame: Frame) -> Bands:
        """The probability on each rectangle of sources and targets."""

    def check(self, frame: Frame) -> None:
        self.bands(frame)

    def law(self, frame: Frame) -> Law:
        bands = self.bands(frame)
        means = bands.pairs(frame) * bands.probs
        variance = float(np.sum(means * (1 - bands.probs)))
        return Law(float(means.sum()), variance == 0, None, None, not frame.excludes_self, False, variance=variance)

    def pair_law(self, frame: Frame) -> PairLaw:
        return PairLaw(self.bands(frame).probability)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        bands, key = self.bands(frame), frame.key
        return lambda rows: bands.draw(key, rows, cols.stop).without_autapses(frame)


class StochasticBlock(BandedRule):
    """A source of group a connects to a target of group b independently, with probability ``probs[a][b]``.

    A group is a run of consecutive neurons. This is the model of Holland, Laskey and Leinhardt (1983), "Stochastic
    blockmodels: first steps".

    The cost grows with the synapses, plus a little for each block. A window of rows costs its share.

    Args:
        probs: A matrix with a row for each group of sources and a column for each group of targets.
        pre_groups: The size of each group of sources: a count or, as a float, a share that is rounded to the nearest.
            The last may be left out. By default the groups are equal, and the first ones take any remainder.
        post_groups: The same for the targets. If `probs` is square, the default is `pre_groups`.
        include_self: Whether a neuron may connect to itself.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import StochasticBlock
        >>> matrix = StochasticBlock([[0.3, 0.0], [0.05, 0.2]], pre_groups=[0.8], seed=1)(50).require("conn_mat")
        >>> bool(matrix[:40, :40].any()), bool(matrix[:40, 40:].any())
        (True, False)
    """

    def __init__(
        self,
        probs: ArrayLike,
        pre_groups: Sequence[int | float] | None = None,
        post_groups: Sequence[int | float] | None = None,
        include_self: bool = True,
        **options: Unpack[RuleOptions],
    ) -> None:
        super().__init__(**options)
        entries = np.array(probs, object)
        if entries.ndim != 2 or not entries.size:
            raise InvalidValueError(f"probs must be a matrix with rows of one length, but got {probs!r:.80}.")
        checked = [checks.probability(f"probs[{a}][{b}]", prob) for (a, b), prob in np.ndenumerate(entries)]
        self.probs: np.ndarray = np.reshape(checked, entries.shape)
        self.probs.flags.writeable = False
        height, width = entries.shape
        self.pre_groups = read_sizes("pre_groups", pre_groups, (height - 1, height))
        self.post_groups = read_sizes("post_groups", post_groups, (width - 1, width))
        if post_groups is None and height == width:
            self.post_groups = self.pre_groups
        self.include_self = checks.flag("include_self", include_self)

    def bands(self, frame: Frame) -> Bands:
        sources = group_bounds("pre_groups", self.pre_groups, self.probs.shape[0], frame.n_pre)
        targets = group_bounds("post_groups", self.post_groups, self.probs.shape[1], frame.n_post)
        return Bands.of(sources, list(targets), self.probs)


class _Recurrent(BandedRule):
    """A block model within one population, without autapses."""

    include_self = False

    def check(self, frame: Frame) -> None:
        frame.require_equal_sizes(self)
        super().check(frame)

    def _check_groups(self, name: str, groups: int, frame: Frame) -> None:
        if groups > frame.n_pre > 0:
            raise InvalidValueError(f"{type(self).__name__}: {name}={groups} is more than the {frame.n_pre} neurons.")


class ModularRandom(_Recurrent):
    """Equal modules of consecutive neurons, with one probability within a module and another between modules.

    Each pair connects independently. The sizes must be equal, and there are no autapses. The cost grows with the
    synapses, whatever the number of modules. A window of rows costs its share.

    Args:
        n_modules: The number of modules. The first ones take any remainder of the neurons.
        intra_prob: The probability of a synapse within a module.
        inter_prob: The probability of a synapse between two modules.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import ModularRandom
        >>> ModularRandom(2, intra_prob=1.0, inter_prob=0.0)(5).out_degrees.tolist()
        [2, 2, 2, 1, 1]
    """

    def __init__(
        self,
        n_modules: int,
        intra_prob: float = 0.3,
        inter_prob: float = 0.01,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        *,
        seed: Seed | None = None,
    ) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
        self.n_modules = checks.count("n_modules", n_modules, minimum=1)
        self.intra_prob = checks.probability("intra_prob", intra_prob)
        self.inter_prob = checks.probability("inter_prob", inter_prob)

    def bands(self, frame: Frame) -> Bands:
        self._check_groups("n_modules", self.n_modules, frame)
        bounds = group_bounds("n_modules", None, self.n_modules, frame.n_pre)
        edges = 0, bounds[:-1], bounds[1:], frame.n_post
        return Bands.of(bounds, edges, (self.inter_prob, self.intra_prob, self.inter_prob))

    def metadata(self, frame: Frame) -> dict[str, Any]:
        return super().metadata(frame) | {"n_modules": self.n_modules}


class HierarchicalRandom(_Recurrent):
    """Levels of consecutive neurons, with probabilities for recurrent, feedforward and feedback synapses.

    Each pair connects independently. Feedback reaches only the level before. The sizes must be equal, and there are no
    autapses. The cost grows with the synapses, and a window of rows costs its share.

    Args:
        n_levels: The number of levels, at least 2.
        feedforward_prob: The probability of a synapse from a level to the next.
        feedback_prob: The same from a level to the one before.
        recurrent_prob: The same within a level.
        skip_prob: The same from a level to all those beyond the next.
        level_ratios: The sizes of all levels but the last, as counts or, if floats, as shares. By default the levels
            are equal.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import HierarchicalRandom
        >>> HierarchicalRandom(3, level_ratios=[0.5, 30], seed=1)(100).metadata["level_sizes"]
        [50, 30, 20]
    """

    def __init__(
        self,
        n_levels: int,
        feedforward_prob: float = 0.3,
        feedback_prob: float = 0.1,
        recurrent_prob: float = 0.2,
        skip_prob: float = 0.0,
        level_ratios: Sequence[int | float] | None = None,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        *,
        seed: Seed | None = None,
    ) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
        self.n_levels = checks.count("n_levels", n_levels, minimum=2)
        self.feedforward_prob = checks.probability("feedforward_prob", feedforward_prob)
        self.feedback_prob = checks.probability("feedback_prob", feedback_prob)
        self.recurrent_prob = checks.probability("recurrent_prob", recurrent_prob)
        self.skip_prob = checks.probability("skip_prob", skip_prob)
        self.level_ratios = read_sizes("level_ratios", level_ratios, (self.n_levels - 1,))

    def bands(self, frame: Frame) -> Bands:
        self._check_groups("n_levels", self.n_levels, frame)
        bounds = group_bounds("level_ratios", self.level_ratios, self.n_levels, frame.n_pre)
        starts = (bounds.take(np.arange(self.n_levels) + step, mode="clip") for step in (-1, 0, 1, 2))
        probs = self.feedback_prob, self.recurrent_prob, self.feedforward_prob, self.skip_prob
        return Bands.of(bounds, [*starts, frame.n_post], probs)

    def metadata(self, frame: Frame) -> dict[str, Any]:
        sizes = np.diff(self.bands(frame).groups).tolist()
        return super().metadata(frame) | {"n_levels": self.n_levels, "level_sizes": sizes}


class CorePeripheryRandom(_Recurrent):
    """The first neurons form a core and the rest a periphery, with a probability within each and for each direction.

    Each pair connects independently. The sizes must be equal, and there are no autapses. The cost grows with the
    synapses, and a window of rows costs its share. See Borgatti and Everett (2000), "Models of core/periphery
    structures".

    Args:
        core_size: The number of neurons in the core. A float up to 1.0 is a share, rounded down.
        core_core_prob: The probability of a synapse within the core.
        core_periphery_prob: The same from the core to the periphery.
        periphery_core_prob: The same from the periphery to the core.
        periphery_periphery_prob: The same within the periphery.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import CorePeripheryRandom
        >>> degrees = CorePeripheryRandom(0.2, seed=1)(100).out_degrees
        >>> bool(degrees[:20].mean() > 2 * degrees[20:].mean())
        True
    """

    def __init__(
        self,
        core_size: int | float,
        core_core_prob: float = 0.5,
        core_periphery_prob: float = 0.2,
        periphery_core_prob: float = 0.2,
        periphery_periphery_prob: float = 0.05,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        *,
        seed: Seed | None = None,
    ) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
        self.core_size = checks.count_or_share("core_size", core_size)
        self.core_core_prob = checks.probability("core_core_prob", core_core_prob)
        self.core_periphery_prob = checks.probability("core_periphery_prob", core_periphery_prob)
        self.periphery_core_prob = checks.probability("periphery_core_prob", periphery_core_prob)
        self.periphery_periphery_prob = checks.probability("periphery_periphery_prob", periphery_periphery_prob)

    def bands(self, frame: Frame) -> Bands:
        bounds = group_bounds("core_size", (rounded_down(self.core_size, frame.n_pre),), 2, frame.n_pre)
        from_core = self.core_core_prob, self.core_periphery_prob
        from_periphery = self.periphery_core_prob, self.periphery_periphery_prob
        return Bands.of(bounds, list(bounds), (from_core, from_periphery))

    def metadata(self, frame: Frame) -> dict[str, Any]:
        return super().metadata(frame) | {"core_size": rounded_down(self.core_size, frame.n_pre)}
