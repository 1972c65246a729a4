"""The projections of a network as one matrix between all its neurons."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from braincfg.core import checks
from braincfg.core.block import Block
from braincfg.core.errors import UnitError
from braincfg.core.memory import check_memory
from braincfg.core.result import ConnectionResult
from braincfg.core.units import Values, common_unit, conversion
from braincfg.kernels import ragged
from braincfg.kernels.variates import real_dtype
from braincfg.store.manifest import row_runs

if TYPE_CHECKING:
    from braincfg.store.network import Network

__all__ = ["global_result"]


class _Column:
    """The weights or the delays of several projections, in one unit."""

    def __init__(self, role: str, samples: Mapping[str, Values | None], total: int) -> None:
        self._role, self._unit = role, common_unit(*samples.values())
        self._dtype = np.result_type(*(each.data.dtype for each in samples.values() if each))
        converted = [self._converted(name, each) for name, each in samples.items()]
        is_constant = all(np.ndim(each) == 0 and each == converted[0] for each in converted)
        self.values = Values(converted[0] if is_constant else np.empty(total, self._dtype), self._unit)

    def _converted(self, name: str, values: Values | None) -> np.ndarray:
        if values is None and self._role == "delays":
            return np.zeros((), self._dtype)
        data, unit = values or Values(1.0)
        try:
            return np.asarray(data * conversion(unit, self._unit, f"Each of the {self._role} of {name!r}"), self._dtype)
        except UnitError as error:
            raise UnitError(
                f"One matrix has one unit. {error} Make one for each kind, with to_global([names of projections])."
            ) from None

    def fill(self, places: np.ndarray, name: str, block: Block) -> None:
        if not self.values.is_constant:
            self.values.data[places] = self._converted(name, getattr(block, self._role))


def global_result(network: Network, names: list[str]) -> ConnectionResult:
    """Each synapse is written once, straight to its place; only rows where projections overlap are sorted."""
    size = network.n_neurons
    checks.size("The whole network", size)
    corners = {name: network.corner(name) for name in names}
    total = sum(map(network.n_synapses, names))
    samples = {name: _no_rows(next(network.blocks(name))) for name in names}
    roles = [role for role in ("weights", "delays") if any(getattr(block, role) for block in samples.values())]
    needed = total * (4 + real_dtype().itemsize * len(roles)) + 24 * size
    check_memory(needed, f"One matrix of {total:,} synapses", "Name fewer projections.")
    columns = {role: _Column(role, {name: getattr(samples[name], role) for name in names}, total) for role in roles}

    counts = np.zeros(size, np.int64)
    for name in names:
        for block in network.blocks(name):
            counts[corners[name][0] :][block.rows.start : block.rows.stop] += block.counts
    offsets, targets = ragged.offsets(counts), np.empty(total, np.int32)
    free = offsets[:-1].copy()
    for name in sorted(names, key=lambda name: corners[name][1]):
        for block in network.blocks(name):
            cursors = free[corners[name][0] :][block.rows.start : block.rows.stop]
            places = np.repeat(cursors - block.offsets[:-1], block.counts) + np.arange(len(block))
            cursors += block.counts
            targets[places] = block.targets + corners[name][1]
            for column in columns.values():
                column.fill(places, name, block)
    values = {role: column.values for role, column in columns.items()}
    _sort_rows(offsets, [targets, *(each.data for each in values.values() if not each.is_constant)])
    return ConnectionResult.from_csr(
        offsets,
        targets,
        size,
        size,
        weights=values.get("weights"),
        delays=values.get("delays"),
        metadata={"offsets": network.offsets},
        seed=network.seed,
    )


def _no_rows(block: Block) -> Block:
    """An empty block with the same kinds of values, which does not keep the arrays alive."""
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
