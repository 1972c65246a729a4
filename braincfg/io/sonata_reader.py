"""Reading one population of a SONATA edges file."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError, UnitError
from braincfg.core.extras import require
from braincfg.core.memory import check_memory
from braincfg.core.types import PathLike, Size, SizeLike, UnitLike
from braincfg.core.units import Values, as_unit
from braincfg.core.value_checks import check_weights
from braincfg.results.result import ConnectionResult
from braincfg.store.folder import as_path
from braincfg.tables.cells import Cells
from braincfg.tables.columns import Column, fold, is_same_unit
from braincfg.tables.table import TableFile, reading
from braincfg.tables.where import Where, WhereLike

if TYPE_CHECKING:
    from h5py import Dataset, File

_BYTES_PER_EDGE = 80
_ABSENT = ("", "null", "none", "nan")


def read_sonata(
    path: PathLike,
    edge_types: PathLike | None = None,
    *,
    population: str | None = None,
    pre_size: SizeLike | None = None,
    post_size: SizeLike | None = None,
    weight_attribute: str | None = None,
    weight_unit: UnitLike | None = None,
    delay_unit: UnitLike | None = None,
    where: WhereLike = None,
) -> ConnectionResult:
    """Read one edge population of a SONATA file (Dai et al. 2020), with its node ids as the neurons' indices.

    An edge with the attribute ``nsyns`` gives that many synapses. A weight or a delay in an edge's group overrides
    the one in the table of edge types. The whole population is read into memory. It needs the extra ``sonata``, and
    also ``tables`` if there is a table of edge types.

    Args:
        path: The HDF5 file of edges.
        edge_types: The table of edge types. By default it is ``NAME_edge_types.csv`` beside ``NAME_edges.h5``, if
            that exists.
        population: The name of the edge population, if the file holds several.
        pre_size: The number or shape of the sources. By default it comes from ``POPULATION_nodes.h5`` beside the
            file, or else from the file's index, or else it is the least that holds the node ids.
        post_size: The number or shape of the targets, with the same default.
        weight_attribute: The attribute to read instead of ``syn_weight``, such as ``"conductance"``.
        weight_unit: The weights' unit, if the file records none. By default they are then plain numbers.
        delay_unit: The delays' unit, if the file records none. By default they are then in ms.
        where: Conditions on the table of edge types that choose edges, such as ``"model_template == Exp2Syn"``.

    Examples:
        >>> from braincfg import Network, conn, io
        >>> folder = io.export(Network({"relay": conn.One2One(weight="2 nS")(3)}), "sonata")
        >>> result = io.read_sonata(folder / "network" / "relay_edges.h5")
        >>> result.shape, result.post_indices.tolist()
        ((3, 3), [0, 1, 2])
    """
    h5py, path, weight_name = require("h5py", extra="sonata"), as_path("path", path), weight_attribute or "syn_weight"
    with reading(str(path)):
        path.open("rb").close()
        if not h5py.is_hdf5(path):
            raise InvalidValueError(
                f"{path} is not an HDF5 file. Give the edges file, such as network/E_to_I_edges.h5."
            )
        with h5py.File(path, "r") as file:
            edges = _EdgePopulation(path, file, population)
            edges.choose_types(edge_types, Where(where), [weight_name, "delay", "nsyns"])
            weights, delays = edges.values(weight_name, weight_unit, ""), edges.values("delay", delay_unit, "ms")
            if weights is None and weight_attribute is not None:
                raise InvalidValueError(f"{edges.name} has no attribute {weight_attribute!r}.")
            sides = [edges.side("source", pre_size), edges.side("target", post_size)]
            rows = edges.rows()
    (pre, pre_size, pre_labels, pre_name), (post, post_size, post_labels, post_name) = sides
    return ConnectionResult(
        pre[rows],
        post[rows],
        pre_size,
        post_size,
        weights=check_weights(f"{weight_name} in {path}", weights and weights.take(rows)),
        delays=delays and delays.take(rows),
        metadata={"file": path.name, "population": edges.population, "pre": pre_name, "post": post_name},
        pre_labels=pre_labels,
        post_labels=post_labels,
    )


def _text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


class _EdgePopulation:
    """An edge population in an open file."""

    def __init__(self, path: Path, file: File, population: str | None) -> None:
        names = list(file.get("edges", ()))
        if not names:
            raise InvalidValueError(f"{path} is no SONATA edges file: it has no population under /edges.")
        if population is None and len(names) > 1:
            raise InvalidValueError(f"{path} holds the populations {names}. Choose one with population=.")
        self.population = checks.choice("population", population or names[0], names)
        self.name = f"{path}, population {self.population!r},"
        self._path, self._group = path, file["edges"][self.population]
        self._count = len(self._dataset("source_node_id"))
        check_memory(_BYTES_PER_EDGE * self._count, f"Reading {self._count:,} edges")
        self._keep = np.ones(self._count, bool)
        self._types: dict[str, Cells] = {}
        self._type_rows = np.empty(0, np.int64)

    def _dataset(self, name: str) -> Dataset:
        if name not in self._group:
            raise InvalidValueError(f"{self.name} lacks the dataset {name!r}.")
        return self._group[name]

    def _per_edge(self, name: str) -> np.ndarray:
        dataset = self._dataset(name)
        if dataset.shape != (self._count,):
            raise InvalidValueError(f"{self.name} has {self._count:,} edges, but {name} has shape {dataset.shape}.")
        return dataset[:]

    def choose_types(self, path: PathLike | None, where: Where, attributes: list[str]) -> None:
        """Read the table of types, and find each edge's row in it."""
        if path is None:
            path = self._path.with_name(re.sub("edges$", "edge_types", self._path.stem) + ".csv")
            if not path.is_file():
                if where.columns:
                    raise InvalidValueError(
                        f"where needs the table of types, and there is no {path}. Pass edge_types=."
                    )
                return
        wanted = [Column("id", given="edge_type_id", holds="names"), *where.columns]
        wanted += [Column(f"type {name}", (fold(name),), required=False) for name in (*attributes, "population")]
        self._types = TableFile(path).read(wanted).cells
        ids = self._types["id"].numbers().astype(np.int64)
        rows = np.arange(len(ids))
        if (populations := self._types.get("type population")) is not None:
            rows = rows[populations.mask(lambda text: text == self.population or text.lower() in _ABSENT)]
        rows = rows[np.argsort(ids[rows], kind="stable")]
        if (repeats := rows[1:][np.diff(ids[rows]) == 0]).size:
            self._types["id"].refuse(np.arange(len(ids)) == repeats[0], "is listed a second time.")
        own = self._per_edge("edge_type_id").astype(np.int64)
        if not (is_known := np.isin(own, ids[rows])).all():
            raise InvalidValueError(f"{self.name} has edges of type {own[np.argmin(is_known)]}, which {path} lacks.")
        self._type_rows = rows[np.searchsorted(ids[rows], own)]
        if (is_chosen := where.mask(self._types, str(path))) is not None:
            self._keep = is_chosen[self._type_rows]

    def _attribute(self, name: str) -> tuple[np.ndarray, np.ndarray, set[str]]:
        """Each edge's value, a mask of the edges that have one, and the units that the file records."""
        data, is_set, units = np.zeros(self._count), np.zeros(self._count, bool), set()
        if (cells := self._types.get(f"type {name}")) is not None:
            has_value = cells.mask(lambda text: text.lower() not in _ABSENT)
            by_type = np.zeros(len(cells))
            by_type[has_value] = cells.select(has_value).numbers()
            data, is_set = by_type[self._type_rows], has_value[self._type_rows]
        groups = [key for key in self._group if key.isdecimal() and name in self._group[key]]
        # Files with a single group often leave out edge_group_id and edge_group_index.
        is_direct = "edge_group_id" not in self._group
        group_ids = np.zeros(self._count, int) if is_direct else self._per_edge("edge_group_id") if groups else None
        for key in groups:
            dataset, members = self._group[key][name], np.flatnonzero(group_ids == int(key))
            places = members if is_direct else self._per_edge("edge_group_index")[members]
            if dataset.ndim != 1 or dataset.dtype.kind not in "iuf" or ((places < 0) | (places >= len(dataset))).any():
                raise InvalidValueError(f"{self.name} has no number in {key}/{name} for each edge of that group.")
            data[members], is_set[members] = dataset[:][places], True
            units |= {_text(dataset.attrs["units"])} if "units" in dataset.attrs else set()
        return data, is_set, units

    def values(self, name: str, given: UnitLike | None, default: str) -> Values | None:
        """An attribute with its unit, or None if no chosen edge has it."""
        data, is_set, recorded = self._attribute(name)
        if not (is_set[self._keep].any() or (recorded and not self._count)):
            return None
        if (lacking := self._keep & ~is_set).any():
            raise InvalidValueError(
                f"{self.name} gives {name} for some edges, but not for edge {np.argmax(lacking)}. Pass the table of "
                "types as edge_types=, or choose types with where=."
            )
        stated = [*([] if given is None else [given]), *filter(None, recorded)]
        units = [as_unit(f"The unit of {name}", each) for each in stated or recorded or [default]]
        if not all(is_same_unit(unit, units[0]) for unit in units):
            raise UnitError(f"{self.name} records {name} in {', '.join(recorded)}. Give no other unit for it.")
        return Values(data, units[0])

    def rows(self) -> np.ndarray:
        """For each synapse, the index of its edge. An edge that is chosen occurs ``nsyns`` times."""
        data, is_set, _ = self._attribute("nsyns")
        if not is_set.any():
            return np.flatnonzero(self._keep)
        counts = checks.indices(f"nsyns in {self._path}", np.where(is_set, data, 1)) * self._keep
        check_memory(_BYTES_PER_EDGE * int(counts.sum()), f"The {counts.sum():,} synapses that nsyns asks for")
        return np.repeat(np.arange(self._count), counts)

    def side(self, end: str, size: SizeLike | None) -> tuple[np.ndarray, Size, np.ndarray | None, str | None]:
        """The node ids at one end of the edges, and their population's size, labels and name."""
        ids = checks.indices(f"{end}_node_id in {self._path}", self._per_edge(f"{end}_node_id"))
        name = self._group[f"{end}_node_id"].attrs.get("node_population")
        name = None if name is None else _text(name)
        known, labels = self._nodes(name)
        if size is None and known is None:
            index = self._group.get(f"indices/{'source_to_target' if end == 'source' else 'target_to_source'}", {})
            lengths = [len(index[key]) for key in ("node_id_to_ranges", "node_id_to_range") if key in index]
            known = max([int(ids.max(initial=-1)) + 1, *lengths])
        size = checks.size("The size", known if size is None else size)
        checks.indices(f"{end}_node_id in {self._path}", ids, checks.neurons(size))
        return ids, size, labels, name

    def _nodes(self, name: str | None) -> tuple[int | None, np.ndarray | None]:
        """The size of a node population whose file lies beside the edges, and the labels that an export wrote."""
        if name is None or not re.fullmatch(r"[\w-]+", name):
            return None, None
        if not (path := self._path.with_name(f"{name}_nodes.h5")).is_file():
            return None, None
        with reading(str(path)), require("h5py", extra="sonata").File(path, "r") as file:
            if (nodes := file.get(f"nodes/{name}")) is None:
                return None, None
            ids = nodes.get("node_id", ())
            size = int(ids[:].max(initial=0)) + 1 if len(ids) else len(nodes["node_type_id"])
            labels = nodes.get("0/label") if "braincfg" in file.attrs else None
            if labels is None:
                return size, None
            return size, labels[:] if labels.dtype.kind in "iu" else labels.asstr()[:].astype(str)
