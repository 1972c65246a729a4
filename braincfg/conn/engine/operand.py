"""A rule as a part of a larger one: it can list its synapses, or say which it has on given pairs."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from braincfg.conn.base import Connectivity
from braincfg.conn.engine.build import Build
from braincfg.conn.random.fixed_prob import FixedProb
from braincfg.conn.regular.simple import All2All
from braincfg.core.block import Block, Sampler
from braincfg.core.errors import InvalidTypeError
from braincfg.core.frame import Frame
from braincfg.core.law import ROW_LENGTH_GUESS
from braincfg.init.values import Addresses
from braincfg.kernels.dispatch import chunks, rows_per_chunk
from braincfg.kernels.membership import bernoulli_contains, is_among, pair_keys, run_starts
from braincfg.kernels.variates import real_dtype

Probe = Callable[[Block], Block]  # from distinct pairs to a rule's synapses on them


def as_rule(name: str, value: Any) -> Connectivity:
    if not isinstance(value, Connectivity):
        raise InvalidTypeError(f"{name} must be a rule, such as FixedProb(0.1), but got {value!r:.80}.")
    return value


def keys_of(block: Block) -> np.ndarray:
    return pair_keys(block.sources, block.targets)


def on_pairs(block: Block, other: Block) -> np.ndarray:
    """Marks the synapses of `block` whose pair `other` has too."""
    return is_among(keys_of(block), keys_of(other))


def distinct(block: Block) -> Block:
    """The pairs of `block`, once each and without values."""
    return Block(block.rows, block.counts, block.targets).select(run_starts(keys_of(block)))


def in_pieces(sampler: Sampler, per_row: float) -> Sampler:
    """`sampler` for any number of rows, where each row takes the memory of `per_row` synapses."""
    return lambda rows: Block.join([sampler(piece) for piece in chunks(rows, rows_per_chunk(per_row))])


class Operand:
    """A rule opened on a window. Nothing is prepared until it is asked for.

    A rule that can test pairs without listing its rows has ``probe(frame, rows, cols)``, which gives a `Probe`.
    """

    def __init__(self, rule: Connectivity, frame: Frame, rows: Any = None, cols: Any = None) -> None:
        self.build = Build(rule, frame, rows, cols)
        self._sampler: Sampler | None = None
        self._lock = threading.Lock()

    @property
    def per_row(self) -> float:
        """About how many synapses it takes to list one row."""
        build = self.build
        if build.expected is None:
            return min(ROW_LENGTH_GUESS, len(build.cols))
        return build.expected / max(len(build.rows), 1)

    @property
    def held_per_row(self) -> float:
        """The same for the row's whole length, which a rule drawn by row may need for any window."""
        return self.per_row * self.build.frame.n_post / max(len(self.build.cols), 1)

    def listed(self, rows: range) -> Block:
        with self._lock:
            if self._sampler is None:
                self._sampler = in_pieces(self.build.sampler(), self.held_per_row)
        return self._sampler(rows)

    def prober(self) -> Probe:
        """The function that gives the rule's synapses, with their values, on distinct pairs of the window."""
        build = self.build
        rule, frame, law = build.rule, build.frame, build.law
        sources = [source for source in (rule.weight_source, rule.delay_source) if source is not None]
        topology = None if any(source.needs_order for source in sources) else self._topology_probe()
        if topology is None:
            return self._filtered_rows
        draws = {f"{source.name}s": source.bind(frame, law, None) for source in sources}

        def probe(pairs: Block) -> Block:
            block = topology(pairs)
            at = Addresses(block, frame, law)
            values = {"weights": block.weights, "delays": block.delays} | {name: draws[name](at) for name in draws}
            return block.replace(**{name: each and each.astype(real_dtype()) for name, each in values.items()})

        return probe

    def _topology_probe(self) -> Probe | None:
        rule: Any = self.build.rule
        frame, sampler = self.build.frame, type(rule).sampler
        if probe := getattr(type(rule), "probe", None):
            return probe(rule, frame, self.build.rows, self.build.cols)
        if sampler is All2All.sampler:
            return lambda pairs: pairs.without_autapses(frame)
        if sampler is FixedProb.sampler and rule.pre_ratio == 1 and not rule.allow_multi_conn:
            return lambda pairs: pairs.select(
                bernoulli_contains(frame.key, rule.prob, pairs.sources, pairs.targets)
            ).without_autapses(frame)
        return None

    def _filtered_rows(self, pairs: Block) -> Block:
        def filtered(rows: range) -> Block:
            block = self.listed(rows)
            return block.select(on_pairs(block, pairs.in_rows(rows)))

        return in_pieces(filtered, self.per_row)(pairs.rows)
