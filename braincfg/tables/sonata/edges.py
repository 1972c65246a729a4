"""SONATA's edge populations: their two sides, and their weights and delays."""

from __future__ import annotations

import re
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

import brainunit as u
import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError, UnitError, suggest, warn
from braincfg.core.memory import check_memory
from braincfg.core.types import Unit, UnitLike
from braincfg.core.units import Values, as_unit
from braincfg.results.receptors import KEY, receptor_in
from braincfg.tables.columns import is_same_unit
from braincfg.tables.sonata import hdf5
from braincfg.tables.sonata.nodes import NodeIds
from braincfg.tables.sonata.population import Attribute, Population, ReadTable

if TYPE_CHECKING:
    from h5py import Group

ENDS = ("source", "target")
SYN_WEIGHT = "syn_weight"
# An export's notes on a population: the factor of its weights, and the weight that it made up where there was none.
WEIGHT_SIGN, PLACEHOLDER_WEIGHT = "weight_sign", "placeholder_weight"
_BYTES_PER_EDGE, _BYTES_PER_NEURON = 80, 24
# Attributes that say where a synapse is, or of which kind, and so cannot be its weight.
_NO_WEIGHT = re.compile(r"delay|nsyns|receptor.*|type|[xyz]|dist.*|[ae]fferent_.*|(sec|pos)_.*|.*_(id|index|type)")


def chosen_population(source: Path, names: Collection[str], population: str | None) -> str:
    """The edge population to read, among the `names` in an edge file or a circuit."""
    if not names:
        raise InvalidValueError(
            f"{source} has no SONATA edges: there is no population under /edges. Give the file of edges or a "
            "circuit_config.json. MATLAB's -v7.3 files are HDF5 too: save those with -v7."
        )
    if population is None and len(names) > 1:
        raise InvalidValueError(
            f"{source} holds the edge populations {list(names)}. Choose one with population=, or read a whole "
            "circuit with braincfg.io.read_sonata_circuit."
        )
    return checks.choice("population", population or next(iter(names)), list(names))


def types_beside(edges: Path) -> Path:
    """Where the table of types of ``NAME_edges.h5`` usually is."""
    return edges.with_name(re.sub("edges$", "edge_types", edges.stem) + ".csv")


def receptor_of(population: Group) -> str | None:
    """The receptor that an export noted on an edge population."""
    return receptor_in({KEY: hdf5.note(population, KEY)})


class Edges(Population):
    """An edge population in an open file.

    Attributes:
        keep: A mask of the edges that are chosen.
    """

    def __init__(self, path: Path, group: Group) -> None:
        super().__init__(path, group, "edge", "source_node_id")
        check_memory(_BYTES_PER_EDGE * self.count, f"Reading the {self.count:,} edges of {path}")
        self.keep = np.ones(self.count, bool)

    def read_types(self, path: Path, read: ReadTable) -> None:
        """Read the table of types. A weight there that is still an export's placeholder counts as none."""
        super().read_types(path, read)
        placeholder, cells = hdf5.note(self.group, PLACEHOLDER_WEIGHT), self.types.get(SYN_WEIGHT)
        if placeholder is not None and cells is not None and np.all(cells.numbers() == float(placeholder)):
            del self.types[SYN_WEIGHT]

    def attribute(self, name: str, *, as_numbers: bool = False) -> Attribute:
        """An attribute of each edge. Weights that an export made negative for NEST get their own sign back."""
        found = super().attribute(name, as_numbers=as_numbers)
        is_negated = name == SYN_WEIGHT and hdf5.note(self.group, WEIGHT_SIGN) == "-1"
        return found._replace(data=-found.data) if is_negated else found

    def node_population(self, end: str) -> str | None:
        """The name of the node population at the `end` ``"source"`` or ``"target"``."""
        return hdf5.note(self._dataset(f"{end}_node_id"), "node_population")

    def indices(self, end: str, nodes: NodeIds | None = None) -> np.ndarray:
        """Each edge's neuron at one end, among the `nodes` if those are known."""
        ids = self.per_member(f"{end}_node_id")
        if nodes is None or nodes.ids is None:
            return checks.indices(f"{end}_node_id in {self.path}", ids, nodes and nodes.size)
        places = np.searchsorted(nodes.ids, ids.astype(np.int64)).clip(max=nodes.size - 1)
        if (is_unknown := nodes.ids[places] != ids).any():
            raise InvalidValueError(f"{self.title} has the {end} {ids[np.argmax(is_unknown)]}, which its nodes lack.")
        return places.astype(np.int32)

    def least_size(self, end: str) -> int:
        """The least number of neurons at one end that holds the node ids and the file's index."""
        name, lengths = self.node_population(end), [0]
        for each in (each for each in ENDS if each == end or (name and self.node_population(each) == name)):
            index = self.group.get(f"indices/{each}_to_{ENDS[each == 'source']}", {})
            lengths += [hdf5.length(index[key]) for key in ("node_id_to_ranges", "node_id_to_range") if key in index]
            lengths.append(int(self.indices(each).max(initial=-1)) + 1)
        return self.checked_size(max(lengths))

    def checked_size(self, size: int) -> int:
        check_memory(_BYTES_PER_NEURON * size, f"The {size:,} neurons that the node ids of {self.path} need")
        return size

    def unit(self, name: str, recorded: set[str], given: UnitLike | None = None) -> Unit | None:
        """An attribute's unit, from those that the file has `recorded` and the one that the user has `given`."""
        stated = [*([] if given is None else [given]), *filter(None, recorded)]
        units = [as_unit(f"The unit of {name}", each) for each in stated or recorded]
        if not all(is_same_unit(unit, units[0]) for unit in units):
            raise UnitError(f"{self.title} records {name} in {', '.join(recorded)}. Give no other unit for it.")
        return units[0] if units else None

    def values(self, name: str, given: UnitLike | None, default: Unit) -> Values | None:
        """An attribute with its unit, or None if no chosen edge has it."""
        data, is_set, recorded = self.attribute(name, as_numbers=True)
        if not (is_set[self.keep].any() or (recorded and not self.count)):
            return None
        if (lacking := self.keep & ~is_set).any():
            raise InvalidValueError(
                f"{self.title} gives {name} for some edges, but not for edge {np.argmax(lacking)}. Pass the table of "
                "types as edge_types=, or choose types with where=."
            )
        unit = self.unit(name, recorded, given)
        return Values(data, default if unit is None else unit)

    def has_numbers(self, name: str) -> bool:
        """Whether any edge has the attribute `name`. It raises if that holds words."""
        return name in self._datasets or any(members.any() for members, _ in self._from_types(name, True))

    def weights(self, attribute: str | bool | None, unit: UnitLike | None) -> Values | None:
        """The weights, as the user's ``weight_attribute`` chooses them."""
        if attribute is False:
            return None
        weights = self.values(str(attribute or SYN_WEIGHT), unit, u.UNITLESS)
        if weights is None and attribute is not None:
            raise InvalidValueError(f"{self.title} has no attribute {attribute!r}.{suggest(attribute, self.names)}")
        if weights is None and not self.has_numbers(SYN_WEIGHT):
            self.warn_of_unread_weights("weight_attribute")
        return weights

    def warn_of_unread_weights(self, argument: str) -> None:
        """For edges without ``syn_weight``: name the attributes that the user's `argument` could choose instead."""
        others = [each for each in self.names if each != SYN_WEIGHT and not _NO_WEIGHT.fullmatch(each)]
        others = sorted(filter(self.is_numeric, others), key=lambda name: not re.search("weight|conductance$", name))
        if others and self.count:
            warn(
                f"{self.title} has no {SYN_WEIGHT}, so no weights are read. It has numbers in {', '.join(others[:8])}. "
                f"Pass {argument}={others[0]!r} to read those as the weights, or {argument}=False for none."
            )

    def rows(self) -> np.ndarray:
        """For each synapse, the index of its edge. An edge that is chosen occurs ``nsyns`` times."""
        data, is_set, _ = self.attribute("nsyns", as_numbers=True)
        if not is_set.any():
            return np.flatnonzero(self.keep)
        counts = checks.indices(f"nsyns in {self.path}", np.where(is_set, data, 1)) * self.keep
        total = int(counts.sum(dtype=np.int64))
        check_memory(_BYTES_PER_EDGE * total, f"The {total:,} synapses that nsyns asks for")
        return np.repeat(np.arange(self.count), counts)
