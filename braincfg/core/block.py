"""The synapses of some consecutive rows: what rules make, and what the build loop passes on."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from braincfg.core.frame import Frame
from braincfg.core.units import Values
from braincfg.kernels import ragged


@dataclass(frozen=True, eq=False)
class Block:
    """Synapses sorted by (source, target): how many each of `rows` has, and their int32 targets.

    A rule may bring `weights` and `delays` of its own, which the user's replace; a `gain`, which multiplies
    the weights; and `order`, each synapse's place in the list that the user gave.
    """

    rows: range
    counts: np.ndarray
    targets: np.ndarray
    weights: Values | None = None
    delays: Values | None = None
    gain: np.ndarray | None = None
    order: np.ndarray | None = None

    @classmethod
    def empty(cls, rows: range) -> Block:
        return cls(rows, np.zeros(len(rows), np.int64), np.empty(0, np.int32))

    @classmethod
    def from_pairs(cls, rows: range, pre: np.ndarray, post: np.ndarray, **per_synapse: Any) -> Block:
        """Sort pairs whose sources lie in `rows`. Other fields travel with them, and repeats keep their order."""
        counts = np.bincount(pre - rows.start, minlength=len(rows))
        block = cls(rows, counts, post.astype(np.int32), **per_synapse)
        pairs = pre.astype(np.int64) << 32 | block.targets
        if np.all(pairs[1:] >= pairs[:-1]):
            return block
        if all(field is None or getattr(field, "is_constant", False) for field in per_synapse.values()):
            pairs.sort()
            return block.replace(targets=pairs.astype(np.int32))
        return block._take(rows, counts, _stable_order(pairs, rows, block.targets))

    @classmethod
    def join(cls, blocks: Sequence[Block]) -> Block:
        """One block from those of consecutive rows."""
        if len(blocks) == 1:
            return blocks[0]

        def joined(name: str) -> Any:
            parts = [getattr(block, name) for block in blocks]
            if isinstance(parts[0], Values):
                if parts[0].is_constant:
                    return parts[0]
                return Values(np.concatenate([part.data for part in parts]), parts[0].unit)
            return None if parts[0] is None else np.concatenate(parts)

        names = [field.name for field in dataclasses.fields(cls)][1:]
        return cls(range(blocks[0].rows.start, blocks[-1].rows.stop), *map(joined, names))

    def __len__(self) -> int:
        return len(self.targets)

    @cached_property
    def offsets(self) -> np.ndarray:
        return ragged.offsets(self.counts)

    @property
    def sources(self) -> np.ndarray:
        return np.repeat(np.arange(self.rows.start, self.rows.stop, dtype=np.int32), self.counts)

    def replace(self, **changes: Any) -> Block:
        return dataclasses.replace(self, **changes)

    def _values(self) -> tuple[Values | None, Values | None]:
        return self.weights, self.delays

    def _take(self, rows: range, counts: np.ndarray, index: Any) -> Block:
        weights, delays = (None if values is None else values.take(index) for values in self._values())
        gain, order = (None if array is None else array[index] for array in (self.gain, self.order))
        return Block(rows, counts, self.targets[index], weights, delays, gain, order)

    def select(self, keep: np.ndarray) -> Block:
        """The synapses that the boolean array `keep` marks."""
        return self if keep.all() else self._take(self.rows, ragged.count_in_rows(self.counts, keep), keep)

    def in_rows(self, rows: range) -> Block:
        """Some of the rows, without copying. A whole network's ``in_rows`` is a `Sampler`."""
        first, last = rows.start - self.rows.start, rows.stop - self.rows.start
        return self._take(rows, self.counts[first:last], slice(self.offsets[first], self.offsets[last]))

    def in_cols(self, cols: range) -> Block:
        return self.select((self.targets >= cols.start) & (self.targets < cols.stop))

    def without_autapses(self, frame: Frame) -> Block:
        """Without the pairs that `frame` excludes."""
        if not frame.n_excluded:
            return self
        own = frame.excluded_targets(np.arange(self.rows.start, self.rows.stop))
        return self.select(self.targets != np.repeat(own, self.counts))


Sampler = Callable[[range], Block]


def _stable_order(pairs: np.ndarray, rows: range, targets: np.ndarray) -> np.ndarray:
    """``argsort(pairs, kind="stable")``, by a much faster plain sort where the places fit beside the pairs."""
    place_bits, target_bits = len(pairs).bit_length(), int(targets.max()).bit_length()
    if len(rows).bit_length() + target_bits + place_bits > 64:
        return np.argsort(pairs, kind="stable")
    packed = (((pairs >> 32) - rows.start) << target_bits | targets).view(np.uint64)
    packed <<= np.uint64(place_bits)
    packed |= np.arange(len(pairs), dtype=np.uint64)
    packed.sort()
    return (packed & np.uint64((1 << place_bits) - 1)).view(np.int64)
