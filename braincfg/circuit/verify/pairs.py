"""Holding the synapses of a rule with independent pairs against its pair law, in bins."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from braincfg.circuit.verify.bounds import two_sums_bound
from braincfg.circuit.verify.reference import PAIRS_AT_ONCE, Reference
from braincfg.circuit.verify.result import Check
from braincfg.conn.engine.build import Build
from braincfg.core.block import Block
from braincfg.core.frame import Frame
from braincfg.core.law import PairLaw
from braincfg.core.units import format_unit
from braincfg.kernels.cover import SMALLEST_PROB

_BINS_AN_OCTAVE = 4
_GROUPS = 12  # of consecutive sources, and of consecutive targets


class Bins(NamedTuple):
    """One way to sort pairs into a table. Every rectangle of that table is tested.

    Attributes:
        shape: The table's rows and columns.
        of: From sources, targets and their means to flat indices into the table.
        describe: From a rectangle's rows and columns to words for its pairs.
    """

    shape: tuple[int, int]
    of: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    describe: Callable[[range, range], str]


def _by_octave(what: str, measure: Callable[..., np.ndarray], top: float, octaves: int, unit: str = "") -> Bins:
    """Bins of a `measure` of pairs, on a logarithmic scale that ends at `top`. The outermost bins are open."""
    count = octaves * _BINS_AN_OCTAVE
    edges = np.concatenate([[0], top * 2.0 ** (np.arange(1 - count, 0) / _BINS_AN_OCTAVE), [np.inf]])

    def of(*pairs: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.clip(np.log2(measure(*pairs) / top) * _BINS_AN_OCTAVE + count, 0, count - 1).astype(np.intp)

    def describe(rows: range, _: range) -> str:
        return f"on the pairs with {what} from {edges[rows.start]:.3g} to {edges[rows.stop]:.3g} {unit}".rstrip()

    return Bins((count, 1), of, describe)


def _by_block(frame: Frame) -> Bins:
    sides = [np.arange(neurons) * _GROUPS // max(neurons, 1) for neurons in (frame.n_pre, frame.n_post)]

    def describe(*spans: range) -> str:
        ends = (np.searchsorted(groups, [span.start, span.stop]) for groups, span in zip(sides, spans, strict=True))
        return "from the sources {}:{} to the targets {}:{}".format(*np.concatenate(list(ends)))

    return Bins((_GROUPS, _GROUPS), lambda pre, post, _: sides[0][pre] * _GROUPS + sides[1][post], describe)


def _all_bins(frame: Frame) -> list[Bins]:
    bins, space = [_by_octave("a probability", lambda pre, post, means: means, 2**6, 38), _by_block(frame)], frame.space
    if space.pre is None or space.post is None or not frame.n_pre * frame.n_post:
        return bins
    extent = float(np.linalg.norm(np.ptp(np.concatenate([space.pre, space.post]), axis=0))) or 1.0
    unit = format_unit(space.unit)
    return [_by_octave("a distance", lambda pre, post, _: space.distances(pre, post), extent, 24, unit), *bins]


def _rectangles(tables: np.ndarray) -> tuple[np.ndarray, Callable[[int], tuple[range, range]]]:
    """The sums of two tables over each rectangle, and the function from a sum's index to its rows and columns."""
    spans = []
    for axis in (1, 2):
        filled = np.flatnonzero(tables.any(axis=(0, 3 - axis)))  # empty lines at a rectangle's ends change nothing
        first, last = np.triu_indices(len(filled))
        runs = np.cumsum(np.insert(tables.take(filled, axis), 0, 0, axis), axis)
        tables = np.maximum(runs.take(last + 1, axis) - runs.take(first, axis), 0)
        spans.append((filled[first], filled[last] + 1))

    def where(index: int) -> tuple[range, range]:
        places = np.unravel_index(index, tables.shape[1:])
        rows, cols = (range(starts[at], stops[at]) for (starts, stops), at in zip(spans, places, strict=True))
        return rows, cols

    return tables.reshape(2, -1), where


class PairTally:
    """Sorts a projection's synapses into bins, block by block, and compares them with a `Reference`."""

    def __init__(self, build: Build, law: PairLaw) -> None:
        self._frame, self._law = build.frame, law
        self._reference = Reference(build.frame, law, build.law.expected or 0)
        self._bins = _all_bins(build.frame)
        self._found = [np.zeros(bins.shape) for bins in self._bins]
        self._rarest = math.inf, 0, 0  # the least mean of a connected pair, its source and its target

    def _add(self, tables: list[np.ndarray], *pairs: np.ndarray, weights: np.ndarray) -> None:
        """Add the pairs, given as sources, targets and means, but for those that a sampler may skip."""
        if not (is_binned := pairs[2] >= SMALLEST_PROB).all():
            pairs, weights = tuple(each[is_binned] for each in pairs), weights[is_binned]
        for bins, table in zip(self._bins, tables, strict=True):
            table += np.bincount(bins.of(*pairs), weights, table.size).reshape(table.shape)

    def add(self, block: Block) -> None:
        every_source = block.sources
        for start in range(0, len(block), PAIRS_AT_ONCE):
            sources, targets = (side[start : start + PAIRS_AT_ONCE] for side in (every_source, block.targets))
            means = self._law.mean(sources, targets)
            least = means.argmin()
            self._rarest = min(self._rarest, (float(means[least]), int(sources[least]), int(targets[least])))
            weights = self._reference.capped(sources, targets, means) / np.maximum(means, SMALLEST_PROB)
            self._add(self._found, sources, targets, means, weights=weights)

    @cached_property
    def _expected(self) -> list[np.ndarray]:
        tables = [np.zeros(bins.shape) for bins in self._bins]
        for *pairs, weights in self._reference:
            self._add(tables, *pairs, weights=weights)
        return tables

    def _bound(self, found: np.ndarray, expected: np.ndarray) -> np.ndarray:
        return two_sums_bound(found, 1 + self._law.coupled, expected, self._reference.step)

    def count(self, name: str, detail: str) -> Check:
        """The check of all pairs together, for a rule whose `Law` only guesses its count."""
        found, expected = self._found[0].sum(), self._expected[0].sum()
        bound = float(self._bound(np.asarray(found), np.asarray(expected)))
        return Check(name, "count", "passed", f"{detail}, {_ratio(found, expected)}", bound)

    def frequencies(self, name: str) -> Check:
        """The check of the rectangle that fits worst, and of the connected pair that is least likely."""
        mean, source, target = self._rarest
        outcomes = [(1.0, "there is no synapse, and the law expects none")]
        if mean < math.inf:  # Markov's inequality, for the synapses on pairs that are as unlikely
            detail = f"source {source} connects to target {target}, which has a probability of {mean:.3g}"
            outcomes = [(mean * self._frame.n_pre * self._frame.n_post, detail)]
        for bins, *tables in zip(self._bins, self._found, self._expected, strict=True):
            (found, expected), where = _rectangles(np.array(tables))
            if found.size:
                bounds = self._bound(found, expected)
                worst = int(bounds.argmin())
                tests = math.prod(length * (length + 1) // 2 for length in bins.shape)
                detail = f"{bins.describe(*where(worst))}, the synapses are {_ratio(found[worst], expected[worst])}"
                outcomes.append((tests * float(bounds[worst]), detail))
        bound, detail = min(outcomes, key=lambda outcome: outcome[0])
        if (bound := min(bound * (1 + len(self._bins)), 1.0)) == 1:
            detail = "as the law gives them, in every bin"
        return Check(name, "pair frequencies", "passed", detail, bound)


def _ratio(found: float, expected: float) -> str:
    if not expected:
        return "where the law expects next to none" if found else "as the law expects"
    return f"{found / expected:.3g} times as many as the law expects"
