"""The base of rules that give each rectangle of sources and targets to a rule of its own, with its own values."""

from __future__ import annotations

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from braincfg.conn.base import Connectivity, PointConnectivity
from braincfg.conn.engine import Block, Frame, Law, PairLaw, Sampler
from braincfg.conn.engine.build import Build
from braincfg.conn.engine.protocol import value_sources
from braincfg.core.law import are_independent, merged_kind, seeds_of
from braincfg.core.units import Values, common_unit
from braincfg.kernels.cover import Probability
from braincfg.kernels.interleave import interleave
from braincfg.kernels.variates import real_dtype


def _overlap(window: range, span: range) -> range:
    """The part of `window` within `span`, counted from the start of `span`."""
    start, stop = (min(max(end - span.start, 0), len(span)) for end in (window.start, window.stop))
    return range(start, stop)


class Tile(NamedTuple):
    """A rule, its seed, and the sources and targets that it sees as its two populations."""

    rule: Connectivity
    seed: int
    rows: range
    cols: range

    def open(self, frame: Frame, rows: range, cols: range) -> Build:
        """Open the tile's rule on the part of the window `rows` x `cols` that lies in the tile."""
        own = frame.part(self.rows, self.cols, self.seed)
        return Build(self.rule, own, _overlap(rows, self.rows), _overlap(cols, self.cols))


def _joint_kind(name: str, samples: list[Values | None]) -> Values | None:
    """The tiles' weights or delays together: None, one constant, or an empty array in their unit if they vary."""
    if not any(samples):
        return None
    unit = common_unit(*samples)
    numbers = [(sample or Values(0.0)).to(unit, f"Each part's {name}") for sample in samples]
    is_constant = all(np.ndim(each) == 0 and each == numbers[0] for each in numbers)
    return Values(numbers[0] if is_constant else np.empty(0), unit).astype(real_dtype())


class TiledRule(PointConnectivity):
    """The synapses of some `tiles`, side by side. Where only some have weights or delays, the others' are 0."""

    @abstractmethod
    def tiles(self, frame: Frame) -> list[Tile]:
        """Rectangles that do not overlap, in the order of their targets."""

    def _filled(self, frame: Frame) -> list[Tile]:
        return [tile for tile in self.tiles(frame) if tile.rows and tile.cols]

    def law(self, frame: Frame) -> Law:
        builds = [tile.open(frame, range(frame.n_pre), range(frame.n_post)) for tile in self._filled(frame)]
        laws = [build.finished_law for build in builds]
        variances = [0 if law.exact else law.variance for law in laws]
        # Tiles with one seed are not independent.
        is_sum = None not in variances and len({build.frame.seed for build in builds}) == len(builds)
        return Law(
            None if any(law.expected is None for law in laws) else sum(law.expected or 0 for law in laws),
            all(law.exact for law in laws),
            autapses=any(build.law.autapses and bool(build.frame.self_rows) for build in builds),
            multapses=any(law.multapses for law in laws),
            estimated=any(law.estimated for law in laws),
            variance=sum(each or 0 for each in variances) if is_sum else None,
            largest_step=max((law.largest_step for law in laws), default=1),
        ).bringing(lambda role: merged_kind([law.own(role) for law in laws]))

    def pair_law(self, frame: Frame) -> PairLaw | None:
        tiles = self._filled(frame)
        laws = [law for tile in tiles if (law := tile.open(frame, range(frame.n_pre), range(frame.n_post)).pair_law)]
        if len(laws) < len(tiles) or not are_independent(laws):
            return None
        return PairLaw(_tiled_mean(tiles, laws), any(law.coupled for law in laws), seeds=seeds_of(laws))

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        tiles = self._filled(frame)
        builds = [tile.open(frame, rows, cols) for tile in tiles]
        samplers = [build.sampler() for build in builds]
        # Tiles outside the window are asked too, so that every window has the same unit and the same constants.
        samples = [sampler(build.rows[:0]) for sampler, build in zip(samplers, builds, strict=True)]
        roles = [role for role in ("weight", "delay") if role not in value_sources(self)]
        kinds = {f"{role}s": _joint_kind(role, [getattr(each, f"{role}s") for each in samples]) for role in roles}

        def block(rows: range) -> Block:
            met = [(tile, sampler) for tile, sampler in zip(tiles, samplers, strict=True) if _overlap(rows, tile.rows)]
            return _joined(rows, [(tile, sampler(_overlap(rows, tile.rows))) for tile, sampler in met], kinds)

        return block


def _tiled_mean(tiles: list[Tile], laws: list[PairLaw]) -> Probability:
    """Give each pair to the law of its tile. The tiles' borders form a grid, whose cells know their tile."""
    rows = np.unique([0, *(end for tile in tiles for end in (tile.rows.start, tile.rows.stop))])
    cols = np.unique([0, *(end for tile in tiles for end in (tile.cols.start, tile.cols.stop))])
    grid = np.full((len(rows), len(cols)), len(tiles))
    for number, tile in enumerate(tiles):
        top, bottom = np.searchsorted(rows, [tile.rows.start, tile.rows.stop])
        left, right = np.searchsorted(cols, [tile.cols.start, tile.cols.stop])
        grid[top:bottom, left:right] = number

    def mean(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        numbers = grid[np.searchsorted(rows, sources, "right") - 1, np.searchsorted(cols, targets, "right") - 1]
        groups = np.split(np.argsort(numbers), np.cumsum(np.bincount(numbers, minlength=len(tiles))))
        means = np.zeros(len(sources))
        for tile, law, own in zip(tiles, laws, groups, strict=False):
            means[own] = law.mean(sources[own] - tile.rows.start, targets[own] - tile.cols.start)
        return means

    return mean


def _joined(rows: range, parts: list[tuple[Tile, Block]], kinds: dict[str, Values | None]) -> Block:
    """One block from the tiles' blocks. `kinds` has the `_joint_kind` of the ``"weights"`` and the ``"delays"``."""
    spans = [(np.arange(len(part.rows)) + max(tile.rows.start - rows.start, 0), part.counts) for tile, part in parts]
    counts, places = interleave(len(rows), spans)
    targets = np.empty(counts.sum(), np.int32)
    units = {name: kind.unit for name, kind in kinds.items() if kind is not None and not kind.is_constant}
    varying = {name: Values(np.empty(len(targets), real_dtype()), unit) for name, unit in units.items()}
    for tile, part in parts:
        own = slice(None) if len(parts) == 1 else next(places)
        targets[own] = part.targets + np.int32(tile.cols.start)
        for name, values in varying.items():
            values.data[own] = (getattr(part, name) or Values(0.0)).to(values.unit)
    return Block(rows, counts, targets).replace(**kinds | varying)
