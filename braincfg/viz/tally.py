"""The counts and samples that the plots draw. One pass over a projection collects them, in bounded memory."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from braincfg.conn.spatial.search import wrapped
from braincfg.core.block import Block
from braincfg.core.errors import InvalidValueError
from braincfg.core.memory import check_memory
from braincfg.core.units import Values
from braincfg.store import Network

_MOST_VALUES = 1 << 18
_MOST_PAIRS = 1 << 20
_MOST_SOURCES = 2000
_DISTANCE_BINS = 30


class Grid:
    """A connectivity matrix that counts the synapses in bins of consecutive neurons, at most `bins` on each axis.

    Attributes:
        is_binned: Whether a bin holds more than one pair.
        extent: The shape that the matrix would have if its last bins were full. An image of it has this extent.
    """

    def __init__(self, shape: tuple[int, int], bins: int) -> None:
        self.shape = shape
        self._steps = [max(math.ceil(size / bins), 1) for size in shape]
        self.edges = [np.append(np.arange(0, size, step), size) for size, step in zip(shape, self._steps, strict=True)]
        self.counts = np.zeros([len(edges) - 1 for edges in self.edges], np.int64)
        self.is_binned = max(self._steps) > 1
        self.extent = self.counts.shape[0] * self._steps[0], self.counts.shape[1] * self._steps[1]

    @property
    def density(self) -> np.ndarray:
        """The mean number of synapses on a pair, in each bin."""
        return self.counts / np.outer(*map(np.diff, self.edges))

    @property
    def peak(self) -> float:
        """The density at the top of the colour scale. It leaves out partly filled bins, whose density is noisy."""
        full = self.density[: self.shape[0] // self._steps[0], : self.shape[1] // self._steps[1]]
        return full.max(initial=0) or self.density.max(initial=0) or 1.0

    def add(self, block: Block, corner: tuple[int, int] = (0, 0)) -> None:
        """Count a block's synapses. `corner` is the place of its projection's first source and first target."""
        _count(block, [(self, corner)])

    def _add_targets(self, source: int, targets: np.ndarray) -> None:
        """Count synapses onto `targets` in the bin of `source`."""
        self.counts[source // self._steps[0]] += np.bincount(targets // self._steps[1], minlength=self.counts.shape[1])

    def _add_degrees(self, source: int, first: int, degrees: np.ndarray) -> None:
        """The same for `degrees` synapses onto each target from `first` on."""
        step = self._steps[1]
        sums = np.add.reduceat(degrees, np.maximum(np.arange(-(first % step), len(degrees), step), 0))
        self.counts[source // self._steps[0], first // step :][: len(sums)] += sums


Placed = tuple[Grid, tuple[int, int]]  # a grid, and a projection's corner in it


def _count(block: Block, grids: Sequence[Placed], in_degrees: np.ndarray | None = None) -> None:
    """Add a block to `grids` and `in_degrees`. It goes by runs of sources that share their bin in every grid."""
    sources, width = np.arange(block.rows.start, block.rows.stop), int(block.targets.max(initial=0)) + 1
    opens = np.any([(sources + corner[0]) % grid._steps[0] == 0 for grid, corner in grids], axis=0)
    starts = np.flatnonzero(opens | (sources == block.rows.start))
    for source, targets in zip(sources[starts], np.split(block.targets, block.offsets[starts[1:]]), strict=False):
        if len(targets) > width / 2:  # then it is quicker to count each target first
            np.add.at(degrees := np.zeros(width, np.int64), targets, 1)
            for grid, (top, left) in grids:
                grid._add_degrees(top + source, left, degrees)
            if in_degrees is not None:
                in_degrees[:width] += degrees
        else:
            for grid, (top, left) in grids:
                grid._add_targets(top + source, left + targets)
            if in_degrees is not None:
                np.add.at(in_degrees, targets, 1)


class Tally:
    """A projection's degrees, its binned matrix, and evenly spaced samples of its values and its rows.

    It is empty until the projection's blocks have passed through `counting`. `of` does that at once.
    """

    def __init__(self, network: Network, name: str, bins: int = 1) -> None:
        self.head, self.synapses = network.head(name), network.n_synapses(name)
        self.has_positions = self.head.space.pre is not None and self.head.space.post is not None
        shape = self.head.shape
        check_memory(16 * sum(shape), f"The degrees of {name!r}")
        self.grid = Grid(shape, bins)
        self.degrees = {"out": np.zeros(shape[0], np.int64), "in": np.zeros(shape[1], np.int64)}
        self._row_stride = max(self.synapses // _MOST_PAIRS, shape[0] // _MOST_SOURCES) + 1
        self._pairs: list[np.ndarray] = []
        self.rows, self.values = range(0), dict[str, Values]()

    @classmethod
    def of(cls, network: Network, name: str, bins: int = 1) -> Tally:
        tally = cls(network, name, bins)
        for _ in tally.counting(network.blocks(name)):
            pass
        return tally

    def counting(self, blocks: Iterable[Block], others: Sequence[Placed] = ()) -> Iterator[Block]:
        """Count each block, also in the grids `others`, and pass it on."""
        samples: dict[str, list[Values]] = {}
        stride, seen = self.synapses // _MOST_VALUES + 1, 0
        for block in blocks:
            self.rows = range(self.rows.start if self.rows else block.rows.start, block.rows.stop)
            _count(block, [(self.grid, (0, 0)), *others], self.degrees["in"])
            self.degrees["out"][block.rows.start : block.rows.stop] = block.counts
            for role, values in (("weight", block.weights), ("delay", block.delays)):
                if values is not None:
                    samples.setdefault(role, []).append(values.take(np.arange(-seen % stride, len(block), stride)))
            if self.has_positions:
                is_kept = np.repeat(np.arange(block.rows.start, block.rows.stop) % self._row_stride == 0, block.counts)
                self._pairs.append(np.unique(block.sources[is_kept].astype(np.int64) << 32 | block.targets[is_kept]))
            seen += len(block)
            yield block
        self.degrees["out"] = self.degrees["out"][self.rows.start : self.rows.stop]
        self.values = {
            role: parts[0] if parts[0].is_constant else Values(np.concatenate([p.data for p in parts]), parts[0].unit)
            for role, parts in samples.items()
        }

    def by_distance(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the edges of distance bins, the connected pairs in each bin, and all the pairs in each bin.

        Only the sampled sources count. Pairs at distance 0 are left out, since most are a neuron and itself.
        """
        from scipy.spatial import KDTree  # slow to import

        space, pairs = self.head.space, np.concatenate(self._pairs)
        pre, post = space.require("A plot against distance")
        lengths = space.distances(pairs >> 32, pairs & 0xFFFFFFFF)
        # The irrational factor keeps the edges off the distances of a lattice, where rounding would decide the bin.
        edges = np.linspace(0, (lengths.max(initial=0) or 1) * (1 + math.pi / 30), _DISTANCE_BINS + 1)
        edges[0] = edges[1] * 1e-9
        sampled = pre[self.rows.start + -self.rows.start % self._row_stride : self.rows.stop : self._row_stride]
        sources, targets = (KDTree(side, boxsize=box) for side, box in (wrapped(space, sampled), wrapped(space, post)))
        return edges, np.histogram(lengths, edges)[0], np.diff(sources.count_neighbors(targets, edges))


def row_of(network: Network, name: str, neuron: int) -> Block:
    """Return the synapses of one source."""
    for block in network.blocks(name):
        if neuron in block.rows:
            return block.in_rows(range(neuron, neuron + 1))
    raise InvalidValueError(f"neuron must be one of the sources that {name!r} holds, but got {neuron}.")


def central_row(network: Network, name: str) -> Block:
    """Return the synapses of the source nearest to the mean of the sources' positions, among those that were built."""
    pre = network.head(name).space.require("A plot of targets")[0]
    off_centre = np.square(pre - pre.sum(axis=0) / max(len(pre), 1)).sum(axis=1)
    rows = (
        block.in_rows(block.rows[np.argmin(off_centre[block.rows.start : block.rows.stop]) :][:1])
        for block in network.blocks(name)
        if block.rows
    )
    if (row := min(rows, key=lambda row: off_centre[row.rows.start], default=None)) is None:
        raise InvalidValueError(f"{name!r} has no source whose targets could be drawn.")
    return row
