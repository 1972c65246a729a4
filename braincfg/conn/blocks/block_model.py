"""The stochastic block model, and the structured rules that are cases of it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.blocks.groups import group_bounds, read_sizes
from braincfg.conn.engine import Block, Frame, Law, Sampler
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.types import RuleOptions
from braincfg.kernels.bernoulli import bernoulli_rows
from braincfg.kernels.interleave import interleave
from braincfg.kernels.keys import Key, derive
from braincfg.kernels.ragged import count_in_rows


class Bands(NamedTuple):
    """Probabilities that are constant on rectangles.

    Group g is the sources ``groups[g]:groups[g + 1]``. Its band b is the targets ``edges[g, b]:edges[g, b + 1]``,
    at the probability ``probs[g, b]``. As each group has its own edges, any number of modules takes three bands.
    """

    groups: np.ndarray
    edges: np.ndarray
    probs: np.ndarray

    @classmethod
    def of(cls, groups: np.ndarray, edges: Sequence[Any], probs: Any) -> Bands:
        """From edges that are each one number or one a group, and probabilities that broadcast."""
        stacked = np.stack([np.broadcast_to(edge, len(groups) - 1) for edge in edges], axis=1)
        return cls(groups, stacked, np.broadcast_to(probs, stacked[:, 1:].shape))

    def pairs(self, frame: Frame) -> np.ndarray:
        """How many pairs of each rectangle may connect."""
        first, last = self.groups[:-1, None], self.groups[1:, None]
        pairs = (last - first) * np.diff(self.edges)
        if frame.n_excluded:
            own = self.edges - frame.self_offset
            pairs -= np.maximum(np.minimum(last, own[:, 1:]) - np.maximum(first, own[:, :-1]), 0)
        return pairs

    def draw(self, key: Key, rows: range, stop: int) -> Block:
        """The synapses of `rows`, at least up to the target `stop`."""
        parts = [
            part for band in range(self.probs.shape[1]) for part in self._band(derive(key, band), band, rows, stop)
        ]
        counts, places = interleave(len(rows), [part[:2] for part in parts])
        if len(parts) == 1:
            return Block(rows, counts, parts[0][2])
        targets = np.empty(counts.sum(), np.int32)
        for part, own in zip(parts, places, strict=True):
            targets[own] = part[2]
        return Block(rows, counts, targets)

    def _band(self, key: Key, band: int, rows: range, stop: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Some of the rows, their counts and their targets. Rows that are alike share a draw, whatever their group."""
        group = np.searchsorted(self.groups, np.arange(rows.start, rows.stop), side="right") - 1
        starts, probs = self.edges[group, band], self.probs[group, band]
        widths = np.minimum(self.edges[group, band + 1], stop) - starts
        octaves = np.frexp(widths)[1]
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

    def bands(self, frame: Frame) -> Bands:
        raise InvalidTypeError(f"{type(self).__name__} must define bands(frame).")

    def check(self, frame: Frame) -> None:
        self.bands(frame)

    def law(self, frame: Frame) -> Law:
        bands = self.bands(frame)
        means = bands.pairs(frame) * bands.probs
        variance = float(np.sum(means * (1 - bands.probs)))
        return Law(float(means.sum()), variance == 0, None, None, not frame.excludes_self, False, variance=variance)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        bands, key = self.bands(frame), frame.key
        return lambda rows: bands.draw(key, rows, cols.stop).without_autapses(frame)


class StochasticBlock(BandedRule):
    """A source of group a connects to a target of group b independently, with probability ``probs[a][b]``.

    Groups are runs of consecutive neurons. The cost follows the synapses, plus a little for each block.
    Holland, Laskey and Leinhardt (1983), "Stochastic blockmodels: first steps".

    Args:
        probs: A matrix with a row for each group of sources and a column for each group of targets.
        pre_groups: The size of each group of sources, as a count or, if a float, a share. The last may be
            left out. By default the groups are even.
        post_groups: The same for the targets; by default `pre_groups`, if `probs` is square.
        include_self: Whether a neuron may connect to itself.
    """

    def __init__(
        self,
        probs: Any,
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
    include_self = False

    def check(self, frame: Frame) -> None:
        frame.require_equal_sizes(self)
        super().check(frame)

    def _even_or(self, name: str, groups: int, frame: Frame, sizes_name: str = "", sizes: Any = None) -> np.ndarray:
        if groups > frame.n_pre > 0:
            raise InvalidValueError(f"{type(self).__name__}: {name}={groups} is more than the {frame.n_pre} neurons.")
        return group_bounds(sizes_name, sizes, groups, frame.n_pre)


class ModularRandom(_Recurrent):
    """`n_modules` even modules, with `intra_prob` within each and `inter_prob` between them, and no autapses.

    The sizes must be equal. The cost follows the synapses, whatever the number of modules.
    """

    def __init__(
        self,
        n_modules: int,
        intra_prob: float = 0.3,
        inter_prob: float = 0.01,
        weight: Any = None,
        delay: Any = None,
        *,
        seed: int | None = None,
    ) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
        self.n_modules = checks.count("n_modules", n_modules, minimum=1)
        self.intra_prob = checks.probability("intra_prob", intra_prob)
        self.inter_prob = checks.probability("inter_prob", inter_prob)

    def bands(self, frame: Frame) -> Bands:
        bounds = self._even_or("n_modules", self.n_modules, frame)
        edges = 0, bounds[:-1], bounds[1:], frame.n_post
        return Bands.of(bounds, edges, (self.inter_prob, self.intra_prob, self.inter_prob))

    def metadata(self, frame: Frame) -> dict[str, Any]:
        return super().metadata(frame) | {"n_modules": self.n_modules}


class HierarchicalRandom(_Recurrent):
    """`n_levels` levels of consecutive neurons, without autapses. The sizes must be equal.

    Args:
        n_levels: At least 2.
        feedforward_prob: From a level to the next.
        feedback_prob: From a level to the one before.
        recurrent_prob: Within a level.
        skip_prob: From a level to all those beyond the next.
        level_ratios: The sizes of all levels but the last, as counts or, if floats, shares. By default the
            levels are even.
    """

    def __init__(
        self,
        n_levels: int,
        feedforward_prob: float = 0.3,
        feedback_prob: float = 0.1,
        recurrent_prob: float = 0.2,
        skip_prob: float = 0.0,
        level_ratios: Sequence[int | float] | None = None,
        weight: Any = None,
        delay: Any = None,
        *,
        seed: int | None = None,
    ) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
        self.n_levels = checks.count("n_levels", n_levels, minimum=2)
        self.feedforward_prob = checks.probability("feedforward_prob", feedforward_prob)
        self.feedback_prob = checks.probability("feedback_prob", feedback_prob)
        self.recurrent_prob = checks.probability("recurrent_prob", recurrent_prob)
        self.skip_prob = checks.probability("skip_prob", skip_prob)
        self.level_ratios = read_sizes("level_ratios", level_ratios, (self.n_levels - 1,))

    def bands(self, frame: Frame) -> Bands:
        bounds = self._even_or("n_levels", self.n_levels, frame, "level_ratios", self.level_ratios)
        level = np.arange(self.n_levels)
        edges = [*(bounds.take(level + step, mode="clip") for step in (-1, 0, 1, 2)), frame.n_post]
        return Bands.of(bounds, edges, (self.feedback_prob, self.recurrent_prob, self.feedforward_prob, self.skip_prob))

    def metadata(self, frame: Frame) -> dict[str, Any]:
        sizes = np.diff(self.bands(frame).groups).tolist()
        return super().metadata(frame) | {"n_levels": self.n_levels, "level_sizes": sizes}


class CorePeripheryRandom(_Recurrent):
    """The first `core_size` neurons are the core and the rest the periphery, with a probability for each direction.

    A float `core_size` is a share, rounded down. The sizes must be equal, and there are no autapses.
    Borgatti and Everett (2000), "Models of core/periphery structures".
    """

    def __init__(
        self,
        core_size: int | float,
        core_core_prob: float = 0.5,
        core_periphery_prob: float = 0.2,
        periphery_core_prob: float = 0.2,
        periphery_periphery_prob: float = 0.05,
        weight: Any = None,
        delay: Any = None,
        *,
        seed: int | None = None,
    ) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
        self.core_size = checks.count_or_share("core_size", core_size)
        self.core_core_prob = checks.probability("core_core_prob", core_core_prob)
        self.core_periphery_prob = checks.probability("core_periphery_prob", core_periphery_prob)
        self.periphery_core_prob = checks.probability("periphery_core_prob", periphery_core_prob)
        self.periphery_periphery_prob = checks.probability("periphery_periphery_prob", periphery_periphery_prob)

    def _n_core(self, frame: Frame) -> int:
        size = self.core_size
        return size if isinstance(size, int) else math.floor(checks.share_of(size, frame.n_pre))

    def bands(self, frame: Frame) -> Bands:
        bounds = group_bounds("core_size", (self._n_core(frame),), 2, frame.n_pre)
        probs = (
            (self.core_core_prob, self.core_periphery_prob),
            (self.periphery_core_prob, self.periphery_periphery_prob),
        )
        return Bands.of(bounds, list(bounds), probs)

    def metadata(self, frame: Frame) -> dict[str, Any]:
        return super().metadata(frame) | {"core_size": self._n_core(frame)}
