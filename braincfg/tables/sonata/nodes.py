"""SONATA's node populations: their ids, and their positions, labels and attributes."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import brainunit as u
import numpy as np

from braincfg.core import checks
from braincfg.core.errors import BraincfgError, InvalidValueError, UnitError, warn
from braincfg.core.neurons import Neurons
from braincfg.core.types import Unit
from braincfg.core.units import Values, as_unit
from braincfg.tables.sonata import hdf5
from braincfg.tables.sonata.population import Attribute, Population

if TYPE_CHECKING:
    from h5py import Group

_ENDINGS = (".h5", ".hdf5", ".hdf", ".sonata")


def axis_names(axes: int) -> list[str]:
    return [*"xyz"[:axes], *(f"axis_{axis}" for axis in range(3, axes))]


class NodeIds(NamedTuple):
    """The neurons that a side of some edges has. `ids` are the sorted node ids, or None if they count from 0."""

    size: int
    labels: np.ndarray | None = None
    ids: np.ndarray | None = None


class Nodes(Population):
    """A node population in an open file. Its neurons are in the order of their node ids."""

    def __init__(self, path: Path, group: Group) -> None:
        super().__init__(path, group, "node", "node_id" if "node_id" in group else "node_type_id")
        ids = self.per_member("node_id") if "node_id" in group else np.arange(self.count)
        self._order = np.argsort(ids, kind="stable")
        self._ids = ids = ids[self._order].astype(np.int64)
        if (wrong := ids[np.diff(ids, prepend=-1) <= 0]).size:
            raise InvalidValueError(f"{self.title} has the node_id {wrong[0]}, which is negative or occurs twice.")

    def ids(self) -> NodeIds:
        """The ids, and the labels that an export wrote. Ids that do not count from 0 are labels themselves."""
        ids = self._ids if self.count and self._ids[-1] >= self.count else None
        return NodeIds(self.count, self.attribute("label").data[self._order] if self._has_labels else ids, ids)

    @property
    def _has_labels(self) -> bool:
        return "braincfg" in self.group.file.attrs and "label" in self.names

    def neurons(self) -> Neurons:
        """All that the population says of its neurons."""
        columns: dict[str, tuple[np.ndarray, Unit | None]] = {}
        for name in self.names:
            if not (name == "label" and self._has_labels):
                columns |= self._columns(name, self.attribute(name))
        for axes in (axis_names(len(columns)), [f"positions_{axis}" for axis in range(3)]):
            present = next((count for count, axis in enumerate(axes) if axis not in columns), len(axes))
            positions = _positions([columns[axis] for axis in axes[:present]])
            if positions is not None:
                columns = {name: column for name, column in columns.items() if name not in axes[:present]}
                break
        attributes = {name: Values(data, unit or u.UNITLESS) for name, (data, unit) in columns.items()}
        neurons = Neurons.of(self.count, positions and positions.quantity).with_attributes(attributes, self.title)
        return neurons.replace(labels=self.ids().labels).with_checked_labels(f"The labels of {self.title}")

    def _columns(self, name: str, attribute: Attribute) -> dict[str, tuple[np.ndarray, Unit | None]]:
        """An attribute's columns with their unit. It has none if it holds neither numbers nor text."""
        data, is_set, units = attribute
        if data.dtype.kind not in "iufbU" or data.ndim > 2 or (self.count and not is_set.any()):
            return {}
        if data.dtype.kind == "u" and data.max(initial=0) >= 2**63:
            data = data.astype(str)
        elif data.dtype.kind != "U" and not is_set.all():
            data = data.astype(np.float64)
            data[~is_set] = np.nan
        unit, data = None, data[self._order]
        if len(units) > 1:
            raise UnitError(f"{self.title} records {name} in {' and '.join(sorted(units))}.")
        if units and data.dtype.kind in "iuf":
            try:
                unit = as_unit(f"The unit of {name}", min(units))
            except UnitError:
                warn(f"{self.title} has {name} in the unknown unit {min(units)!r}, which is left out.")
        if data.ndim == 1:
            return {name: (data, unit)}
        return {f"{name}_{place}": (column, unit) for place, column in enumerate(data.T)}


def _positions(axes: list[tuple[np.ndarray, Unit | None]]) -> Values | None:
    """The coordinates, if every neuron has them. They are in um unless the file records a unit."""
    if not axes or not all(data.dtype.kind in "iuf" and np.isfinite(data).all() for data, _ in axes):
        return None
    each = [Values(data.astype(np.float64), u.um if unit is None else unit) for data, unit in axes]
    return Values(np.stack([axis.to(each[0].unit, "A coordinate") for axis in each], axis=1), each[0].unit)


def files_beside(edges: Path, name: str | None) -> list[Path]:
    """The files beside an edge file that hold the node population `name`. ``NAME_nodes.h5`` rules others out."""
    if name is None:
        return []
    files = sorted(path for path in edges.parent.iterdir() if path.suffix.lower() in _ENDINGS and path.is_file())
    for path in files:
        if path.name == f"{name}_nodes.h5":
            with hdf5.populations_in(path, "node") as populations:
                if name in populations:
                    return [path]
    return list(_holding(files, name))


def _holding(files: list[Path], name: str) -> Iterator[Path]:
    for path in files:
        # The folder may hold anything, such as a damaged file of spikes.
        with contextlib.suppress(BraincfgError), hdf5.populations_in(path, "node") as populations:
            if name in populations:
                yield path


def ids_beside(edges: Path, name: str | None) -> NodeIds | None:
    """The neurons of a node population whose file lies beside the edges. Their node ids are their indices."""
    found = {}
    for path in files_beside(edges, name):
        with hdf5.populations_in(path, "node") as populations:
            nodes = Nodes(path, populations[str(name)]).ids()
        highest = None if nodes.ids is None else checks.indices(f"node_id in {path}", nodes.ids)[-1]
        found[path.name] = nodes if highest is None else NodeIds(int(highest) + 1)
    if len({nodes.size for nodes in found.values()}) > 1:
        warn(f"{' and '.join(found)} beside {edges} give {name!r} different sizes, so neither is used. Pass its size.")
        return None
    return next(iter(found.values()), None)
