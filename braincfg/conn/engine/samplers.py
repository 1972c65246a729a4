"""Making samplers and blocks from others, and checking those that users write."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from braincfg.core import checks
from braincfg.core.block import Block, Sampler
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.law import Law, PairLaw
from braincfg.core.units import Values
from braincfg.kernels.cover import Probability
from braincfg.kernels.dispatch import chunks, rows_per_chunk
from braincfg.kernels.interleave import interleave
from braincfg.kernels.membership import is_among, pair_keys, run_starts
from braincfg.kernels.ragged import in_first
from braincfg.kernels.transpose import Transposed


def by_target(columns: Sampler, frame: Frame, rows: range, cols: range, expected_synapses: float) -> Sampler:
    """Turn a sampler of columns, which need not be sorted, into one of rows. `expected_synapses` sizes the buffers."""

    def drawn(cols: range) -> tuple[np.ndarray, np.ndarray]:
        block = columns(cols)
        return block.counts, block.targets

    per_row = expected_synapses / max(frame.n_pre, 1) * (len(cols) / max(frame.n_post, 1))
    transposed = Transposed(drawn, rows, cols, expected_synapses / max(frame.n_post, 1), per_row)
    return lambda rows: Block(rows, *transposed(rows))


def in_pieces(sampler: Sampler, per_row: float) -> Sampler:
    """Ask `sampler` for a few rows at a time, if each row takes the memory of `per_row` synapses while it is drawn."""
    return lambda rows: Block.join([sampler(piece) for piece in chunks(rows, rows_per_chunk(per_row))])


def side_by_side(left: Block, right: Block) -> Block:
    """For each row, the targets that `left` has and then those that `right` has."""
    is_left = in_first(left.counts, right.counts)
    targets = np.empty(len(is_left), np.int32)
    targets[is_left] = left.targets
    targets[~is_left] = right.targets
    return Block(left.rows, left.counts + right.counts, targets)


def interleaved(blocks: Sequence[Block]) -> Block:
    """One block from finished blocks of the same rows, whose targets rise from each block to the next."""
    first = blocks[0]
    if len(blocks) == 1:
        return first
    every_row = np.arange(len(first.rows))
    counts, places = interleave(len(first.rows), [(every_row, block.counts) for block in blocks])
    targets = np.empty(counts.sum(), np.int32)
    varying = {
        name: Values(np.empty(len(targets), values.data.dtype), values.unit)
        for name, values in (("weights", first.weights), ("delays", first.delays))
        if values is not None and not values.is_constant
    }
    for block, own in zip(blocks, places, strict=True):
        targets[own] = block.targets
        for name, values in varying.items():
            values.data[own] = getattr(block, name).data
    return first.replace(counts=counts, targets=targets, **varying)


def keys_of(block: Block) -> np.ndarray:
    """One integer for each synapse, which sorts as its (source, target) does."""
    return pair_keys(block.sources, block.targets)


def on_pairs(block: Block, other: Block) -> np.ndarray:
    """Marks the synapses of `block` whose pair `other` has too."""
    return is_among(keys_of(block), keys_of(other))


def distinct(block: Block) -> Block:
    """The pairs of `block`, once each and without values."""
    return Block(block.rows, block.counts, block.targets).select(run_starts(keys_of(block)))


def without_autapses(frame: Frame, probability: Probability) -> Probability:
    """Make `probability` 0 for the excluded autapses, without evaluating it there: it may be undefined at 0."""

    def allowed(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        others = np.flatnonzero(targets != frame.excluded_targets(sources))
        prob = np.zeros(len(sources))
        prob[others] = probability(sources.take(others), targets.take(others))
        return prob

    return allowed if frame.n_excluded else probability


def guarded_pair_law(name: str, law: PairLaw, frame: Frame) -> PairLaw:
    """A rule's pair law, with its answers checked, and with 0 for the autapses that `frame` excludes."""
    if not isinstance(law, PairLaw) or not callable(law.mean):
        raise InvalidTypeError(f"{name} must return a braincfg.conn.PairLaw of a function, but gave {law!r:.80}.")

    def checked(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        if not len(sources):
            return np.zeros(0)
        means = np.asarray(law.mean(sources, targets), np.float64)
        if means.shape not in ((), sources.shape) or not 0 <= means.min() <= means.max() < np.inf:
            raise InvalidValueError(
                f"{name} must give each of {len(sources):,} pairs a finite number from 0, but gave {means!r:.80}."
            )
        return np.broadcast_to(means, sources.shape)

    seeds = frozenset([frame.seed]) if law.seeds is None else law.seeds
    return dataclasses.replace(law, mean=without_autapses(frame, checked), seeds=seeds)


def guarded(name: str, sampler: Sampler, frame: Frame, law: Law) -> Sampler:
    """A user's sampler, with each block checked. The build loop trusts its blocks, so a bad one would pass unseen."""
    if not callable(sampler):
        raise InvalidTypeError(f"{name} must return a function from sources to a Block, but gave {sampler!r:.80}.")

    def checked(rows: range) -> Block:
        block = sampler(rows)
        if not isinstance(block, Block):
            raise InvalidTypeError(f"The function from {name} must return a Block, but gave {block!r:.80}.")
        targets = checks.indices(f"The targets from {name}", block.targets, frame.n_post)
        counts = checks.indices(f"The counts from {name}", block.counts).astype(np.int64)
        if block.rows != rows or len(counts) != len(rows) or counts.sum() != len(targets):
            raise InvalidValueError(
                f"{name} was asked for the sources in {rows}. It gave a block of {block.rows}, with {len(counts)} "
                f"counts that sum to {counts.sum()}, and {len(targets)} targets."
            )
        block = block.replace(counts=counts, targets=targets)
        if np.any(np.diff(keys_of(block)) < 0):
            raise InvalidValueError(f"{name} gave a source's targets out of order. Block.from_pairs sorts them.")
        brought = (block.weights, law.own_weights), (block.delays, law.own_delays), (block.gain, law.gain)
        if any(values is not None and not declared for values, declared in brought):
            raise InvalidValueError(
                f"{name} gave weights, delays or a gain that the rule's law does not declare. Let the sampler only "
                "choose pairs, and give the rule weight= and delay=."
            )
        return block.without_autapses(frame)

    return checked
