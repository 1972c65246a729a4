"""`Block`: the synapses of some consecutive sources, as samplers return them and the build loop passes them on."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.types import ArrayLike
from braincfg.core.units import Values
from braincfg.kernels import ragged


@dataclass(frozen=True, eq=False)
class Block:
    """The synapses of some consecutive sources, sorted by (source, target). A rule's sampler returns one.

    A rule only has to choose pairs, so it gives the first three arguments, or calls `from_pairs`. The others serve
    the shipped rules that bring values of their own, and their `Law` declares them.

    Args:
        rows: The sources.
        counts: The number of synapses of each source.
        targets: The targets of the first source in rising order, then those of the second, and so on.
        weights: Weights that come with the synapses, such as a file's. The rule's ``weight`` replaces them.
        delays: The same for the delays.
        gain: A factor on each synapse's weight, such as a receptive field's coefficient.
        order: Each synapse's place in a list of weights or delays that the user gave.

    Examples:
        >>> import numpy as np
        >>> from braincfg.conn import Block
        >>> block = Block(range(5, 7), counts=np.array([2, 1]), targets=np.array([0, 3, 1]))
        >>> block.sources.tolist(), len(block)
        ([5, 5, 6], 3)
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
        """A block without synapses.

        Args:
            rows: The sources.

        Examples:
            >>> from braincfg.conn import Block
            >>> Block.empty(range(3)).counts.tolist()
            [0, 0, 0]
        """
        return cls(rows, np.zeros(len(rows), np.int64), np.empty(0, np.int32))

    @classmethod
    def from_pairs(cls, rows: range, pre: ArrayLike, post: ArrayLike, **per_synapse: Any) -> Block:
        """Sort pairs that come in any order. The synapses of a repeated pair keep their order.

        Args:
            rows: The block's sources.
            pre: Each synapse's source, which must lie in `rows`.
            post: Each synapse's target.
            **per_synapse: Further arguments of `Block`, which are sorted with the pairs.

        Examples:
            >>> from braincfg.conn import Block
            >>> block = Block.from_pairs(range(2), [1, 0, 0], [4, 9, 2])
            >>> block.counts.tolist(), block.targets.tolist()
            ([2, 1], [2, 9, 4])
        """
        pre, post = _integers("A block's sources", pre), _integers("A block's targets", post)
        if len(pre) != len(post) or (len(pre) and not rows.start <= pre.min() <= pre.max() < rows.stop):
            raise InvalidValueError(f"A block needs one source for each target, and its sources must lie in {rows}.")
        counts = np.bincount(pre - rows.start, minlength=len(rows))
        block = cls(rows, counts, post.astype(np.int32), **per_synapse)
        pairs = pre.astype(np.int64) << 32 | block.targets
        if np.all(pairs[1:] >= pairs[:-1]):
            return block
        if all(field is None or getattr(field, "is_constant", False) for field in per_synapse.values()):
            pairs.sort()
            return block.replace(targets=pairs.astype(np.int32))
        bits = int(block.targets.max()).bit_length()
        keys = ((pairs >> 32) - rows.start) << bits | block.targets
        return block._take(rows, counts, ragged.stable_order(keys, len(rows) << bits))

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
        """Where each source's synapses start in `targets`, and where the last ones end."""
        return ragged.offsets(self.counts)

    @property
    def sources(self) -> np.ndarray:
        """Each synapse's source."""
        return np.repeat(np.arange(self.rows.start, self.rows.stop, dtype=np.int32), self.counts)

    def replace(self, **changes: Any) -> Block:
        return dataclasses.replace(self, **changes)

    def _values(self) -> tuple[Values | None, Values | None]:
        return self.weights, self.delays

    def _take(self, rows: range, counts: np.ndarray, index: np.ndarray | slice) -> Block:
        weights, delays = (None if values is None else values.take(index) for values in self._values())
        gain, order = (None if array is None else array[index] for array in (self.gain, self.order))
        return Block(rows, counts, self.targets[index], weights, delays, gain, order)

    def select(self, keep: np.ndarray) -> Block:
        """Some of the synapses.

        Args:
            keep: A boolean for each synapse.

        Examples:
            >>> import numpy as np
            >>> from braincfg.conn import Block
            >>> block = Block(range(2), np.array([2, 1]), np.array([0, 3, 1]))
            >>> block.select(block.targets > block.sources).targets.tolist()
            [3]
        """
        return self if keep.all() else self._take(self.rows, ragged.count_in_rows(self.counts, keep), keep)

    def in_rows(self, rows: range) -> Block:
        """The block of some of the sources, without copying. A sampler that draws all at once returns this method.

        Args:
            rows: Consecutive sources within the block's own.

        Examples:
            >>> import numpy as np
            >>> from braincfg.conn import Block
            >>> Block(range(2), np.array([2, 1]), np.array([0, 3, 1])).in_rows(range(1, 2)).targets.tolist()
            [1]
        """
        first, last = rows.start - self.rows.start, rows.stop - self.rows.start
        return self._take(rows, self.counts[first:last], slice(self.offsets[first], self.offsets[last]))

    def in_cols(self, cols: range) -> Block:
        return self.select((self.targets >= cols.start) & (self.targets < cols.stop))

    def without_autapses(self, frame: Frame) -> Block:
        """The block without its autapses, if `frame` excludes them."""
        if not frame.n_excluded:
            return self
        own = frame.excluded_targets(np.arange(self.rows.start, self.rows.stop))
        return self.select(self.targets != np.repeat(own, self.counts))


Sampler = Callable[[range], Block]  # from consecutive sources to their synapses


def _integers(name: str, given: ArrayLike) -> np.ndarray:
    """`given` as a flat array of indices. The samplers' own int32 arrays are taken as they are."""
    is_own = isinstance(given, np.ndarray) and given.dtype == np.int32 and given.ndim == 1
    return np.asarray(given) if is_own else checks.indices(name, given)
