"""Several projections as one matrix between all neurons."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from braincfg.core import checks
from braincfg.core.block import Block
from braincfg.core.errors import UnitError
from braincfg.core.memory import check_memory
from braincfg.core.row_runs import row_runs
from braincfg.core.units import Values, common_unit
from braincfg.kernels import ragged
from braincfg.kernels.variates import real_dtype
from braincfg.results.result import ConnectionResult

_MISSING = {"weights": Values(np.array(1.0)), "delays": Values(np.array(0.0))}


class Submatrix(NamedTuple):
    """One projection within the global matrix.

    Attributes:
        corner: The global indices of its first source and its first target.
        synapses: Its number of synapses.
        blocks: Returns a new iterator over its blocks at each call.
    """

    corner: tuple[int, int]
    synapses: int
    blocks: Callable[[], Iterator[Block]]

    @classmethod
    def of(cls, corner: tuple[int, int], block: Block) -> Submatrix:
        return cls(corner, len(block), lambda: iter([block]))


class _Column:
    """The weights or the delays of several projections, in one unit."""

    def __init__(self, role: str, samples: Mapping[str, Block], total: int, remedy: str) -> None:
        present = [values for block in samples.values() if (values := getattr(block, role))]
        self._role, self._unit = role, common_unit(*present)
        self._dtype = np.result_type(*(each.data.dtype for each in present)) if present else real_dtype()
        try:
            converted = [self._converted(name, block) for name, block in samples.items()]
        except UnitError as error:
            raise UnitError(f"One matrix has one unit. {error} {remedy}".rstrip()) from None
        is_constant = converted and all(np.ndim(each) == 0 and each == converted[0] for each in converted)
        self.values = Values(converted[0] if is_constant else np.empty(total, self._dtype), self._unit)

    def _converted(self, name: str, block: Block) -> np.ndarray:
        values = getattr(block, self._role) or _MISSING[self._role]
        return np.asarray(values.to(self._unit, f"Each of the {self._role} of {name!r}"), self._dtype)

    def fill(self, places: np.ndarray, name: str, block: Block) -> None:
        if not self.values.is_constant:
            self.values.data[places] = self._converted(name, block)


def global_result(
    size: int, parts: Mapping[str, Submatrix], roles: Sequence[str] | None = None, remedy: str = "", **fields: Any
) -> ConnectionResult:
    """Join projections into one result between all neurons.

    Each synapse is written once, straight to its place. Only rows in which projections overlap need sorting.

    Args:
        size: The number of all neurons.
        parts: The projections by name.
        roles: Which of ``"weights"`` and ``"delays"`` the result gets; by default those that any part has.
        remedy: The last sentence of the error if the parts have no common unit, or do not fit in memory.
        **fields: The result's ``metadata`` and ``seed``.
    """
    checks.size("The whole network", size)
    total = sum(part.synapses for part in parts.values())
    samples = {name: _without_synapses(next(part.blocks())) for name, part in parts.items()}
    if roles is None:
        roles = [role for role in _MISSING if any(getattr(block, role) for block in samples.values())]
    needed = total * (4 + real_dtype().itemsize * len(roles)) + 24 * size
    check_memory(needed, f"One matrix of {total:,} synapses", remedy)
    columns = {role: _Column(role, samples, total, remedy) for role in roles}

    counts = np.zeros(size, np.int64)
    for part in parts.values():
        for block in part.blocks():
            counts[part.corner[0] :][block.rows.start : block.rows.stop] += block.counts
    offsets, targets = ragged.offsets(counts), np.empty(total, np.int32)
    free = offsets[:-1].copy()
    for name, part in sorted(parts.items(), key=lambda item: item[1].corner[1]):
        for block in part.blocks():
            cursors = free[part.corner[0] :][block.rows.start : block.rows.stop]
            places = ragged.runs(cursors, block.counts)
            cursors += block.counts
            targets[places] = block.targets + part.corner[1]
            for column in columns.values():
                column.fill(places, name, block)
    values: dict[str, Any] = {role: column.values for role, column in columns.items()}
    _sort_rows(offsets, [targets, *(each.data for each in values.values() if not each.is_constant)])
    return ConnectionResult.from_csr(offsets, targets, size, size, **values, **fields)


def _without_synapses(block: Block) -> Block:
    """An empty block with the units, types and constants of `block`. It does not keep the block's arrays alive."""
    weights, delays = (each and each.take(np.empty(0, int)) for each in (block.weights, block.delays))
    return Block.empty(range(0)).replace(weights=weights, delays=delays)


def _sort_rows(offsets: np.ndarray, arrays: list[np.ndarray]) -> None:
    """Sort each row by the first of `arrays`, in place."""
    for run in row_runs(offsets):
        span = slice(offsets[run.start], offsets[run.stop])
        pairs = np.repeat(np.arange(len(run)) << 32, np.diff(offsets[run.start : run.stop + 1])) | arrays[0][span]
        if np.any(pairs[1:] < pairs[:-1]):
            order = np.argsort(pairs, kind="stable")
            for array in arrays:
                array[span] = array[span][order]
