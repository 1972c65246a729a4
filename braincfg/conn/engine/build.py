"""The one build loop: it owns windows, chunks, weights, delays and the memory check."""

from __future__ import annotations

import copy
import dataclasses
import functools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Self

import numpy as np

from braincfg.conn.engine.protocol import (
    DrawnBy,
    PairTester,
    Rule,
    TestsPairs,
    law_of,
    metadata_of,
    pair_law_of,
    settled,
    value_sources,
    with_ability,
)
from braincfg.conn.engine.samplers import guarded
from braincfg.conn.engine.symmetry import mirror_of
from braincfg.core import checks
from braincfg.core.block import Block, Sampler
from braincfg.core.column import Column, capacity_for
from braincfg.core.frame import Frame
from braincfg.core.law import ROW_LENGTH_GUESS, VARYING, Law, PairLaw, ValueKind
from braincfg.core.memory import check_memory
from braincfg.core.spec import is_shipped, specs_within, written_in
from braincfg.core.types import Unit
from braincfg.core.units import Values
from braincfg.core.value_checks import is_time, warn_of_time_as_weight
from braincfg.init.values import Addresses
from braincfg.kernels.dispatch import chunks, ordered_map, shared_out
from braincfg.kernels.transpose import chunks_of_buckets
from braincfg.kernels.variates import real_dtype
from braincfg.results.receptors import stating
from braincfg.results.result import ConnectionResult

_MOST_HELD = 1 << 27  # synapses that a rule drawn by column holds beside the result before it takes two passes
_REMEDY = "Build a window with rows=range(a, b), or let the braincfg command stream it to disk."


class Build:
    """A rule at given sizes and seed, checked and not yet drawn.

    Attributes:
        rule: The rule.
        frame: The call, as the rule sees it.
        law: What the rule promises for the whole network.
        rows: The window's sources.
        cols: The window's targets.
        sources: The rule's ``"weight"`` and ``"delay"``, as far as it was given them.
        receptor: The receptor that the result states, which a projection may replace.
    """

    def __init__(self, rule: Rule, frame: Frame, rows: range | None = None, cols: range | None = None) -> None:
        self.rule = rule
        self.receptor = rule._receptor
        self.frame = settled(rule, frame)
        self.rows = checks.window("rows", rows, frame.n_pre)
        self.cols = checks.window("cols", cols, frame.n_post)
        self._mirror, law = mirror_of(rule, self.frame), law_of(rule, self.frame)
        self.law = law.mirrored() if self._mirror else law
        sources = value_sources(rule).items()
        self.sources = {role: source.in_call(self.frame, self.law, rule.drawn_by) for role, source in sources}

    def window(self, rows: range | None = None, cols: range | None = None) -> Self:
        """The same call with another window. By default it has all sources and all targets."""
        other = copy.copy(self)
        other.rows = checks.window("rows", rows, self.frame.n_pre)
        other.cols = checks.window("cols", cols, self.frame.n_post)
        return other

    @property
    def pair_law(self) -> PairLaw | None:
        """The probability of each pair, if the pairs connect independently."""
        law = pair_law_of(self.rule, self.frame)
        return dataclasses.replace(law, coupled=True) if law and self.law.symmetric else law

    @property
    def finished_law(self) -> Law:
        """The law of the finished blocks, which carry the rule's weights and delays. A rule around this one has it."""

        def kind(role: str) -> ValueKind:
            if role == "weight" and self.law.gain:
                return VARYING
            return self.sources[role].constant or VARYING if role in self.sources else self.law.own(role)

        law = self.law.bringing(kind)
        if self.law.promises:
            law = law.replace(promises=tuple(each for each in self.law.promises if each.role not in self.sources))
        return law

    @functools.cached_property
    def bytes_per_synapse(self) -> int:
        """The size of one synapse in the result: its target, and each value that is not a constant."""
        law = self.finished_law
        return 4 + (law.own_weights, law.own_delays).count(VARYING) * real_dtype().itemsize

    @property
    def drawn_by(self) -> DrawnBy:
        """The rule's `drawn_by`, unless its values can only be drawn all at once."""
        return "whole" if self._needs_whole else self.rule.drawn_by

    @property
    def _must_count(self) -> bool:
        is_unknown = self.law.expected is None or self.law.estimated
        return is_unknown and any(source.needs_count for source in self.sources.values())

    @property
    def _needs_whole(self) -> bool:
        return self._must_count or any(source.needs_order for source in self.sources.values())

    @property
    def expected(self) -> float | None:
        """The mean number of synapses in the window, supposing that they lie evenly."""
        pairs = self.frame.n_pre * self.frame.n_post
        if self.law.expected is None or len(self.rows) * len(self.cols) == pairs:
            return self.law.expected
        return self.law.expected * len(self.rows) * len(self.cols) / pairs

    @property
    def nbytes(self) -> int:
        """The size of the result, as far as the law tells it."""
        synapses = self.expected or 0
        offsets = (len(self.rows) + 1) * (4 if synapses < 2**31 else 8)
        return int(synapses * self.bytes_per_synapse) + offsets

    def _chunks(self, rows: range) -> list[range]:
        per_row = ROW_LENGTH_GUESS if self.law.expected is None else self.law.expected / max(self.frame.n_pre, 1)
        if self.drawn_by == "column":
            return chunks_of_buckets(rows, per_row * (len(self.cols) / max(self.frame.n_post, 1)))
        return shared_out(rows, per_row)

    def _check_held(self, synapses: float | None) -> None:
        if synapses:
            what = f"{type(self.rule).__name__} holds {synapses:,.0f} synapses at once while it works. That"
            check_memory(4 * synapses, what)

    def _pairs(self, rows: range, cols: range) -> Sampler:
        """The sampler that chooses the pairs."""
        if self._mirror:
            return self._mirror.sampler(self._own_sampler, self.law, rows, cols)
        return self._own_sampler(rows, cols)

    def _own_sampler(self, rows: range, cols: range) -> Sampler:
        rule = self.rule._rule_to_build()
        sampler = rule.sampler(self.frame, rows, cols)
        if is_shipped(written_in(type(rule), "sampler")):
            return sampler
        return guarded(f"{type(rule).__name__}.sampler", sampler, self.frame, self.law)

    def _whole(self) -> Block:
        """All the pairs of the network, with each synapse's place in a list of values."""
        rows, cols = range(self.frame.n_pre), range(self.frame.n_post)
        sampler = self._pairs(rows, cols)
        whole = Block.join(list(ordered_map(sampler, self._chunks(rows))))
        return whole if whole.order is not None else whole.replace(order=np.arange(len(whole)))

    def _add_values(self, law: Law, whole: Block | None) -> Callable[[Block], Block]:
        """The function that gives a block of pairs its final weights and delays."""
        draws = {role: source.bind(self.frame, law, whole) for role, source in self.sources.items()}

        def finished(block: Block) -> Block:
            at = Addresses(block, self.frame, law)
            weights = draws["weight"](at) if "weight" in draws else block.weights
            delays = draws["delay"](at) if "delay" in draws else block.delays
            if block.gain is not None:
                data, unit = weights or Values(1.0)
                weights = Values(data * block.gain, unit)
            weights, delays = (each and each.astype(real_dtype()) for each in (weights, delays))
            return Block(block.rows, block.counts, block.targets, weights, delays)

        return finished

    def sampler(self, rows: range | None = None) -> Sampler:
        """Prepare the window, or some of its rows, and return the function that gives finished blocks."""
        law, rows = self.law, self.rows if rows is None else rows
        if self.drawn_by == "whole":
            self._check_held(law.expected)
        elif self.drawn_by == "column" and self.rows:
            self._check_held((self.expected or 0) * len(rows) / len(self.rows))
        whole = self._whole() if self._needs_whole else None
        if whole is not None and self._must_count:
            law = law.replace(expected=len(whole), estimated=False)
        pairs = self._pairs(rows, self.cols) if whole is None else whole.in_rows
        finished = self._add_values(law, whole)
        if len(self.cols) < self.frame.n_post:
            return lambda rows: finished(pairs(rows).in_cols(self.cols))
        return lambda rows: finished(pairs(rows))

    def pair_tester(self) -> PairTester | None:
        """The function that gives the finished synapses on distinct pairs, if the rule can test pairs."""
        rule = with_ability(self.rule, TestsPairs)
        if rule is None or any(source.needs_order for source in self.sources.values()):
            return None
        window = (range(self.frame.n_pre),) * 2 if self._mirror else (self.rows, self.cols)
        if (own := rule.pair_tester(self.frame, *window)) is None:
            return None
        test = self._mirror.tester(own) if self._mirror else own
        finished = self._add_values(self.law, None)
        return lambda pairs: finished(test(pairs))

    def blocks(self) -> Iterator[Block]:
        """The window's synapses in order, a chunk at a time. There is always at least one block."""
        takes_two_passes = self.drawn_by == "column" and (self.expected or 0) > _MOST_HELD
        for band in chunks(self.rows, max(math.ceil(len(self.rows) / (1 + takes_two_passes)), 1)):
            for block in ordered_map(self.sampler(band), self._chunks(band)):
                if block.rows.start == self.rows.start and block.weights is not None and is_time(block.weights.unit):
                    self._warn_of_time(block.weights.unit)
                yield block

    def joined(self, working_bytes: int = 0, work: str = "Holding") -> Block:
        """All the window's synapses in one block, if there is room for the `working_bytes` of some `work` on each."""
        synapses = self.expected or 0
        check_memory(2 * self.nbytes + working_bytes * synapses, f"{work} {synapses:,.0f} synapses at once")
        return Block.join(list(ordered_map(self.sampler(), self._chunks(self.rows))))

    def _warn_of_time(self, unit: Unit) -> None:
        """Warn of weights that came to a time, unless a rule that was given them has warned when it was made."""
        given = (value_sources(each).get("weight") for each in specs_within(self.rule) if isinstance(each, Rule))
        if not any(source is not None and is_time(source.unit) for source in given):
            warn_of_time_as_weight(unit)

    def collect(self, progress: Callable[[int], None] | None = None) -> ConnectionResult:
        """Build the result in memory. `progress` is told the number of synapses in each finished chunk."""
        expected = self.expected or 0
        check_memory(self.nbytes, f"{type(self.rule).__name__}'s {expected:,.0f} synapses", _REMEDY)
        capacity = capacity_for(expected, self.law.estimated)
        return self.result(*gathered(self.blocks(), self.rows, capacity, progress))

    def result(
        self, offsets: np.ndarray, targets: np.ndarray, weights: Values | None, delays: Values | None
    ) -> ConnectionResult:
        """The window's arrays as a result, with all that the frame knows of the neurons."""
        frame, metadata = self.frame, metadata_of(self.rule, self.frame) | stating(self.receptor)
        pre, post = frame.pre.with_checked_labels("pre_labels"), frame.post.with_checked_labels("post_labels")
        return ConnectionResult.between(
            pre, post, offsets, targets, weights, delays, metadata=metadata, seed=frame.seed, rows=self.rows
        )


def gathered(
    blocks: Iterable[Block], rows: range, capacity: int, progress: Callable[[int], None] | None = None
) -> tuple[np.ndarray, np.ndarray, Values | None, Values | None]:
    """The offsets, targets, weights and delays of the blocks of `rows`, in arrays that start with this `capacity`."""
    offsets, total = np.zeros(len(rows) + 1, np.int32), 0
    targets, weights, delays = (Column(capacity, _REMEDY) for _ in range(3))
    for block in blocks:
        first = block.rows.start - rows.start + 1
        if total + len(block) >= 2**31:
            offsets = offsets.astype(np.int64, copy=False)
        np.add(block.offsets[1:], total, out=offsets[first : first + len(block.rows)], casting="unsafe")
        total += len(block)
        targets.append(Values(block.targets))
        weights.append(block.weights)
        delays.append(block.delays)
        if progress is not None:
            progress(len(block))
    return offsets, targets.data(), weights.values(), delays.values()
