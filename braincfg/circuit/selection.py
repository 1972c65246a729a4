"""Projections between selections: the rule numbers only the chosen neurons, and the result numbers them all."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from braincfg.conn.engine.build import Build
from braincfg.core.block import Block, Sampler
from braincfg.core.frame import Frame
from braincfg.core.neurons import Neurons
from braincfg.core.units import Values
from braincfg.results.result import ConnectionResult
from braincfg.store import Network


class Chosen(NamedTuple):
    """The rising `indices` of the neurons that a rule sees, among the `size` that one side of its result has."""

    indices: np.ndarray
    size: int

    @property
    def is_all(self) -> bool:
        return len(self.indices) == self.size

    def of(self, neurons: Neurons) -> Neurons:
        return neurons if self.is_all else neurons.take(self.indices)

    def within(self, window: range) -> range:
        """The chosen neurons in `window`, in the rule's numbering."""
        return range(*np.searchsorted(self.indices, np.array([window.start, window.stop], np.int32)).tolist())

    def around(self, part: range) -> range:
        """The window that holds the rule's neurons `part`. Parts that cover them all give windows that cover all."""

        def bound(place: int) -> int:
            return self.size if place == len(self.indices) else int(self.indices[place]) if place else 0

        return range(bound(part.start), bound(part.stop)) if len(self.indices) else range(self.size)


class SelectedBuild(Build):
    """A build between chosen neurons, whose frame, windows, blocks and result are those of the whole populations.

    Attributes:
        inner: The rule's own build, between the chosen neurons alone. Its law has their degrees.
        chosen: The chosen sources and targets.
    """

    pair_law = None  # only `inner` has one

    def __init__(self, inner: Build, frame: Frame, chosen: tuple[Chosen, Chosen]) -> None:
        self.inner, self.chosen = inner, chosen
        self.rule, self.sources, self.receptor = inner.rule, inner.sources, inner.receptor
        self.rows, self.cols = range(frame.n_pre), range(frame.n_post)
        # The rule may have added a periodic box, and labels. Those of a part of the neurons cannot be kept.
        own = inner.frame
        frame = frame.with_space(dataclasses.replace(frame.space, period=own.space.period))
        labels = (side.labels if each.is_all else None for side, each in zip((own.pre, own.post), chosen, strict=True))
        self.frame = frame.with_labels(*labels).replace(seed=own.seed, excludes_self=own.excludes_self)
        self.law = inner.law.replace(out_degree=None, in_degree=None)

    def window(self, rows: range | None = None, cols: range | None = None) -> Self:
        other = super().window(rows, cols)
        other.inner = self.inner.window(self.chosen[0].within(other.rows), self.chosen[1].within(other.cols))
        return other

    @property
    def expected(self) -> float | None:
        return self.inner.expected

    def take_labels(self, pre: np.ndarray | None, post: np.ndarray | None) -> None:
        """Give each selected side these labels of its whole population, if the rule names its neurons."""
        frame, own = self.frame, self.inner.frame
        self.frame = frame.with_labels(
            frame.pre.labels if own.pre.labels is None or self.chosen[0].is_all else pre,
            frame.post.labels if own.post.labels is None or self.chosen[1].is_all else post,
        )

    def _spread(self, block: Block, rows: range) -> Block:
        sources, targets = self.chosen
        counts = np.zeros(len(rows), np.int64)
        counts[sources.indices[block.rows.start : block.rows.stop] - rows.start] = block.counts
        renumbered = block.targets if targets.is_all else targets.indices.take(block.targets)
        return block.replace(rows=rows, counts=counts, targets=renumbered)

    def sampler(self, rows: range | None = None) -> Sampler:
        within = self.chosen[0].within
        inner = self.inner.sampler(None if rows is None else within(rows))
        return lambda rows: self._spread(inner(within(rows)), rows)

    def blocks(self) -> Iterator[Block]:
        for block in self.inner.blocks():
            around = self.chosen[0].around(block.rows)
            start = self.rows.start if block.rows.start == self.inner.rows.start else around.start
            stop = self.rows.stop if block.rows.stop == self.inner.rows.stop else around.stop
            yield self._spread(block, range(start, stop))

    def result(
        self, offsets: np.ndarray, targets: np.ndarray, weights: Values | None, delays: Values | None
    ) -> ConnectionResult:
        head = self.inner.result(np.zeros(len(self.inner.rows) + 1, np.int32), np.empty(0, np.int32), None, None)
        pre, post = self.frame.pre.with_checked_labels("pre_labels"), self.frame.post.with_checked_labels("post_labels")
        return ConnectionResult.between(
            pre, post, offsets, targets, weights, delays, metadata=head.metadata, seed=head.seed, rows=self.rows
        )


def of_rule(build: Build) -> Build:
    """The build that numbers the neurons as its rule does."""
    return build.inner if isinstance(build, SelectedBuild) else build


def as_rule_saw(network: Network, build: Build | None) -> tuple[Network, Build | None]:
    """The network and the build in the rule's own numbering, to compare a projection with its rule's law."""
    if not isinstance(build, SelectedBuild):
        return network, build
    return _AmongChosen(network, build.chosen), build.inner


class _AmongChosen(Network):
    """A network whose `head` and `blocks` have only the chosen neurons, and only the synapses between those."""

    def __init__(self, whole: Network, chosen: tuple[Chosen, Chosen]) -> None:
        self.outline, self._whole, self._chosen = whole.outline, whole, chosen

    def n_synapses(self, name: str | None = None) -> int:
        return self._whole.n_synapses(name)

    def head(self, name: str) -> ConnectionResult:
        head = self._whole.head(name)
        pre, post = self._chosen[0].of(head.pre_neurons), self._chosen[1].of(head.post_neurons)
        empty = np.zeros(1, np.int32), np.empty(0, np.int32)
        return ConnectionResult.between(pre, post, *empty, metadata=head.metadata, seed=head.seed, rows=range(0))

    def blocks(self, name: str) -> Iterator[Block]:
        sources, targets = self._chosen
        is_source, places = np.zeros(sources.size, bool), np.full(targets.size, -1, np.int32)
        is_source[sources.indices], places[targets.indices] = True, np.arange(len(targets.indices))
        is_first = True
        for block in self._whole.blocks(name):
            own, rows = is_source[block.rows.start : block.rows.stop], sources.within(block.rows)
            block = block.replace(targets=places.take(block.targets))
            block = block.select((block.targets >= 0) & np.repeat(own, block.counts))
            if rows or is_first:
                yield block.replace(rows=rows, counts=block.counts[own])
            is_first = False
