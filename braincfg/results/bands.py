"""Going through several projections together, a band of sources at a time, to join them into one matrix."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from braincfg.core.block import Block, Sampler
from braincfg.core.errors import UnitError
from braincfg.core.law import ROW_LENGTH_GUESS
from braincfg.core.units import Values, common_unit
from braincfg.kernels.dispatch import ordered_map, shared_out
from braincfg.kernels.variates import real_dtype
from braincfg.results.receptors import joined_receptor
from braincfg.results.synapses import Synapses

Answer = TypeVar("Answer")

MISSING = {"weights": Values(np.array(1.0)), "delays": Values(np.array(0.0))}


class Submatrix(NamedTuple):
    """One projection within a larger matrix.

    Attributes:
        corner: The indices there of its first source and its first target.
        rows: Those of its own sources that may have synapses.
        synapses: Its number of synapses, or their mean number if they are not drawn yet. None if that is unknown.
        receptor: Its receptor.
        open: Returns a new sampler for the first rows or all of them, which is asked for each row at most once.
    """

    corner: tuple[int, int]
    rows: range
    synapses: float | None
    receptor: str | None
    open: Callable[[range], Sampler]

    @classmethod
    def of(cls, result: Synapses, corner: tuple[int, int] = (0, 0)) -> Submatrix:
        return cls(corner, result.rows, result.n_connections, result.receptor, lambda rows: result.block.in_rows)

    @property
    def per_row(self) -> float:
        return ROW_LENGTH_GUESS if self.synapses is None else self.synapses / max(len(self.rows), 1)

    def blocks(self) -> Iterator[Block]:
        yield from map(self.open(self.rows), shared_out(self.rows, self.per_row))


def without_synapses(block: Block) -> Block:
    """An empty block with the units, types and constants of `block`. It does not keep the block's arrays alive."""
    weights, delays = (each and each.take(np.empty(0, int)) for each in (block.weights, block.delays))
    return Block.empty(range(0)).replace(weights=weights, delays=delays)


def samples_of(parts: Mapping[str, Submatrix]) -> dict[str, Block]:
    """A block without synapses for each part, which shows the kinds of its weights and delays."""
    return {name: without_synapses(part.open(part.rows[:0])(part.rows[:0])) for name, part in parts.items()}


def receptor_of(parts: Mapping[str, Submatrix]) -> str | None:
    filled = {name: part for name, part in parts.items() if part.synapses != 0}
    return joined_receptor({name: (part.receptor, part.blocks()) for name, part in filled.items()})


class Band(NamedTuple):
    """Consecutive sources of the large matrix, and each projection's block of them, in the order of their targets."""

    rows: range
    blocks: dict[str, Block]
    first_targets: dict[str, int]

    def joined(self, numbers: Callable[[str, Block], np.ndarray | int], dtype: DTypeLike) -> np.ndarray:
        """``numbers(name, block)`` for all blocks, end to end. A single number stands for each synapse of its block."""
        arrays = [np.broadcast_to(numbers(name, block), len(block)) for name, block in self.blocks.items()]
        return np.concatenate(arrays, dtype=dtype, casting="unsafe")

    def sources(self, dtype: DTypeLike, stride: int = 1) -> np.ndarray:
        """Each synapse's source, counted from the band's first and times `stride`."""
        numbers = (np.arange(len(self.rows)) * stride).astype(dtype)
        return np.repeat(np.tile(numbers, len(self.blocks)), np.concatenate([b.counts for b in self.blocks.values()]))

    def targets(self, dtype: DTypeLike) -> np.ndarray:
        return self.joined(lambda name, block: block.targets + self.first_targets[name], dtype)


def map_bands(work: Callable[[Band], Answer], parts: Mapping[str, Submatrix]) -> Iterator[Answer]:
    """Call `work` on every band that has a projection, on a few threads, and yield the answers in order."""
    starting, stopping = defaultdict(list), defaultdict(list)
    for name, part in parts.items():
        if part.rows:
            starting[part.corner[0] + part.rows.start].append(name)
            stopping[part.corner[0] + part.rows.stop].append(name)
    ranks = {name: (part.corner[1], rank) for rank, (name, part) in enumerate(parts.items())}

    def on_band(samplers: Mapping[str, Sampler], rows: range) -> Answer:
        corners = {name: parts[name].corner for name in samplers}
        blocks = {name: samplers[name](range(rows.start - top, rows.stop - top)) for name, (top, _) in corners.items()}
        return work(Band(rows, blocks, {name: left for name, (_, left) in corners.items()}))

    opened: dict[str, Sampler] = {}
    for start, stop in pairwise(sorted({*starting, *stopping})):
        for name in stopping[start]:
            del opened[name]
        opened |= {name: parts[name].open(parts[name].rows) for name in starting[start]}
        opened = {name: opened[name] for name in sorted(opened, key=ranks.__getitem__)}
        if opened:
            per_row = sum(parts[name].per_row for name in opened)
            yield from ordered_map(functools.partial(on_band, opened), shared_out(range(start, stop), per_row))


class SharedUnit:
    """The weights or the delays of several projections, in one unit.

    Attributes:
        unit: That unit.
        dtype: A type that holds them all.
        constants: Each projection's one value, or None if the values vary within a projection.
        is_constant: Whether all synapses have the same value.
    """

    def __init__(self, role: str, samples: Mapping[str, Block], remedy: str) -> None:
        present = [values for block in samples.values() if (values := getattr(block, role))]
        self._role, self.unit = role, common_unit(*present)
        self.dtype = np.result_type(*{each.data.dtype for each in present}) if present else real_dtype()
        try:
            converted = [self.of(name, block) for name, block in samples.items()]
        except UnitError as error:
            raise UnitError(f"One matrix has one unit. {error} {remedy}".rstrip()) from None
        self.constants = np.array(converted) if converted and not any(map(np.ndim, converted)) else None
        self.is_constant = self.constants is not None and bool(np.all(self.constants == self.constants[0]))

    def of(self, name: str, block: Block) -> np.ndarray:
        values = getattr(block, self._role) or MISSING[self._role]
        return np.asarray(values.to(self.unit, f"Each of the {self._role} of {name!r}"), self.dtype)


def chosen(projections: Iterable[str] | None, names: Iterable[str]) -> list[str]:
    """The `projections` that a user asked for, each once: a list, a single name, or by default all `names`."""
    given = names if projections is None else [projections] if isinstance(projections, str) else projections
    return list(dict.fromkeys(given))
