"""Writing SONATA (Dai et al. 2020) in a form that libsonata, bmtk and NEST can all read."""

from __future__ import annotations

import io
import itertools
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from braincfg import __version__
from braincfg.core.errors import InvalidValueError, warn
from braincfg.core.extras import require
from braincfg.core.units import Values, as_values, format_unit, parse_unit
from braincfg.io.staging import Names, safe_names, write_text
from braincfg.kernels import ragged
from braincfg.results.handover import Handover
from braincfg.results.receptors import MIXED, stating
from braincfg.store import Network, Neurons, check_disk
from braincfg.tables.sonata.edges import PLACEHOLDER_WEIGHT, WEIGHT_SIGN
from braincfg.tables.sonata.nodes import axis_names

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer
    from h5py import Dataset, File, Group

Units = dict[str, dict[str, str]]  # for each projection, the units of its weights and delays

MAGIC = 0x0A7A
TYPE_ID = 100
# SONATA stores no units, so values are written in NEST's. Each unit of weight maps to a neuron model that expects it.
_MODELS = {"pA": "iaf_psc_exp", "nS": "iaf_cond_exp", "mV": "iaf_psc_delta"}
_NEST_UNITS = {"syn_weight": tuple(_MODELS), "delay": ("ms",), "position": ("um",)}
_RESERVED = re.compile(
    r"label|[xyz]|axis_\d+|positions(_\d+)?|population|node_(id|type_id|group_id|group_index)|model_(type|template)"
    r"|dynamics_params",
    re.IGNORECASE,
)
_BYTES_PER_SYNAPSE = 48
_BAND = 1 << 21  # synapses that are sorted by target at a time


def _in_nest_units(role: str, values: Values) -> Values:
    """Convert `values` to NEST's unit for `role`. They stay as they are if none has their dimension."""
    for unit in map(parse_unit, _NEST_UNITS[role]):
        if unit.dim == values.unit.dim and unit != values.unit:
            return Values(values.astype(np.float64).to(unit), unit)
    return values


def write_sonata(network: Network, folder: Path, populations: Names, projections: Names) -> Units:
    """Write the files under the given safe names, and return the units of each projection's values."""
    check_disk(folder, _BYTES_PER_SYNAPSE * network.n_synapses())
    files = folder / "network"
    files.mkdir()
    (folder / "components" / "synapses").mkdir(parents=True)
    units, all_ends = {}, network.ends
    for name, safe in projections.items():
        receptor, sign = _receptor_and_sign(network, name)
        types = {"edge_type_id": TYPE_ID, "model_template": "static_synapse", "dynamics_params": _parameters(safe)}
        with _new_file(files / f"{safe}_edges.h5") as file:
            edges = file.create_group(f"edges/{safe}")
            units[name] = _write_edges(edges, network, name, populations, sign)
            # These notes let a reader restore the network's own weights.
            edges.attrs.update(stating(receptor) | {WEIGHT_SIGN: sign})
            if "syn_weight" not in units[name]:  # PointNet cannot do without one
                types["syn_weight"] = edges.attrs[PLACEHOLDER_WEIGHT] = float(sign)
        _write_types(files / f"{safe}_edge_types.csv", types)
        write_text(folder / "components" / "synapses" / f"{safe}.json", "{}\n")
    for name, neurons in network.populations.items():
        safe = populations[name]
        with _new_file(files / f"{safe}_nodes.h5") as file:
            _write_nodes(file.create_group(f"nodes/{safe}"), neurons)
        incoming = (each for each, ends in all_ends.items() if ends.post == name)
        inputs = (units[each].get("syn_weight") for each in sorted(incoming, key=network.n_synapses, reverse=True))
        model = _MODELS[next((unit for unit in inputs if unit in _MODELS), "pA")]
        types = {"node_type_id": TYPE_ID, "model_type": "point_neuron", "model_template": f"nest:{model}"}
        _write_types(files / f"{safe}_node_types.csv", types | {"dynamics_params": _parameters(safe)})
        write_text(folder / "components" / f"{safe}.json", "{}\n")
    sizes = {populations[name]: each.n_neurons for name, each in network.populations.items()}
    config = _circuit_config(sizes, {safe: network.n_synapses(name) for name, safe in projections.items()})
    write_text(folder / "circuit_config.json", json.dumps(config, indent=2) + "\n")
    return units


def _parameters(safe: str) -> str:
    return f"./{safe}.json" if safe.startswith("-") else f"{safe}.json"  # or a spreadsheet sees a formula


def _write_types(path: Path, row: Mapping[str, object]) -> None:
    write_text(path, f"{' '.join(row)}\n{' '.join(map(str, row.values()))}\n")


def _receptor_and_sign(network: Network, name: str) -> tuple[str | None, int]:
    """A projection's receptor, and the factor that makes its inhibition negative, as NEST expects it."""
    head = network.head(name)
    if head.receptor is None:
        return None, 1
    synapses = Handover(f"projection {name!r}", head, partial(network.blocks, name))
    if head.receptor == MIXED:
        warn(f"Projection {name!r} mixes inhibitory synapses with others, and NEST will take all for excitatory.")
    elif synapses.contradiction:
        warn(f"NEST will take some synapses for the other kind. {synapses.contradiction}")
    return head.receptor, synapses.sign


def _circuit_config(sizes: dict[str, int], synapses: dict[str, int]) -> dict[str, Any]:
    def entry(name: str, kind: str, type: str) -> dict[str, Any]:
        return {
            f"{kind}s_file": f"$NETWORK_DIR/{name}_{kind}s.h5",
            f"{kind}_types_file": f"$NETWORK_DIR/{name}_{kind}_types.csv",
            "populations": {name: {"type": type}},
        }

    # NEST can neither create 0 nodes nor read a file of 0 edges, so those stand under keys that it passes over.
    networks: dict[str, list] = {"nodes": [], "edges": []}
    for kind, type, counts in (("node", "point_neuron", sizes), ("edge", "chemical", synapses)):
        for name, count in counts.items():
            networks.setdefault(f"{kind}s" if count else f"empty_{kind}s", []).append(entry(name, kind, type))
    return {
        # libsonata refuses NEST as target_simulator, and does not know ${configdir}.
        "manifest": {
            "$BASE_DIR": ".",
            "$NETWORK_DIR": "$BASE_DIR/network",
            "$COMPONENTS_DIR": "$BASE_DIR/components",
        },
        "components": {"point_neuron_models_dir": "$COMPONENTS_DIR", "synaptic_models_dir": "$COMPONENTS_DIR/synapses"},
        "networks": networks,
    }


class _DeferringFile(io.FileIO):
    """A file that stores a write error to be raised later, because HDF5 cannot close a file after a failed write."""

    failure: OSError | None = None

    def write(self, data: ReadableBuffer) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and self.failure is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


@contextmanager
def _new_file(path: Path) -> Iterator[File]:
    h5py = require("h5py", extra="sonata")
    with _DeferringFile(path, "w+") as raw:
        try:
            with h5py.File(raw, "w") as file:
                file.attrs.update(magic=np.uint32(MAGIC), version=np.array([0, 1], np.uint32), braincfg=__version__)
                yield file
        finally:
            if raw.failure is not None:
                raise raw.failure


def _write_nodes(population: Group, neurons: Neurons) -> None:
    count = neurons.n_neurons
    population["node_id"] = population["node_group_index"] = np.arange(count, dtype=np.uint64)
    population.create_dataset("node_type_id", (count,), np.uint32, fillvalue=TYPE_ID)
    population.create_dataset("node_group_id", (count,), np.uint32, fillvalue=0)
    group = population.create_group("0")
    if neurons.positions is not None:
        data, unit = _in_nest_units("position", as_values("positions", neurons.positions))
        for axis, name in enumerate(axis_names(data.shape[1])):
            group[name] = data[:, axis]
            group[name].attrs["units"] = format_unit(unit)
    if neurons.labels is not None:
        _write_column(group, "label", Values(neurons.labels))
    for name, dataset in attribute_datasets(neurons).items():
        _write_column(group, dataset, neurons.attributes.columns[name])


def attribute_datasets(neurons: Neurons) -> Names:
    """The dataset of each attribute. One whose name means something else in SONATA gets an underscore."""
    safe = safe_names(neurons.attributes)
    for name in safe:
        if _RESERVED.fullmatch(safe[name]):
            candidate = safe[name] + "_"
            while candidate in safe.values():
                candidate += "_"
            safe[name] = candidate
    return safe


def _write_column(group: Group, name: str, column: Values) -> None:
    if column.data.dtype.kind == "U" and any("\0" in text for text in column.data.tolist()):
        raise InvalidValueError(f"HDF5 cannot hold the null character in the neurons' {name}. Export as Parquet.")
    # libsonata reads no booleans.
    dtypes = {"U": require("h5py", extra="sonata").string_dtype(), "b": np.int8}
    dataset = group.create_dataset(name, data=column.data.astype(dtypes.get(column.data.dtype.kind, column.data.dtype)))
    if unit := format_unit(column.unit):
        dataset.attrs["units"] = unit


def _write_edges(population: Group, network: Network, name: str, safe: Names, sign: int) -> dict[str, str]:
    ends, shape = network.outline.ends[name], (network.n_synapses(name),)
    sources, targets, places = (
        population.create_dataset(each, shape, np.uint64)
        for each in ("source_node_id", "target_node_id", "edge_group_index")
    )
    sources.attrs["node_population"], targets.attrs["node_population"] = safe[ends.pre], safe[ends.post]
    population.create_dataset("edge_type_id", shape, np.uint32, fillvalue=TYPE_ID)
    population.create_dataset("edge_group_id", shape, np.uint16, fillvalue=0)
    group = population.create_group("0")
    out_degrees, in_degrees = (
        np.zeros(network.outline.populations[each].n_neurons, np.int64) for each in (ends.pre, ends.post)
    )
    done = 0
    for block in network.blocks(name):
        part = slice(done, done + len(block))
        sources[part] = block.sources.astype(np.uint64) + ends.pre_range.start
        targets[part] = block.targets.astype(np.uint64) + ends.post_range.start
        places[part] = np.arange(part.start, part.stop, dtype=np.uint64)
        # Constants too are written for each edge, since libsonata does not read the table of types.
        weights = block.weights if sign > 0 else block.weights and Values(-block.weights.data, block.weights.unit)
        for role, values in (("syn_weight", weights), ("delay", block.delays)):
            if values is not None:
                data, unit = _in_nest_units(role, values)
                if role not in group:
                    group.create_dataset(role, shape, data.dtype).attrs["units"] = format_unit(unit)
                group[role][part] = np.ascontiguousarray(np.broadcast_to(data, len(block)))
        out_degrees[ends.pre_range.start :][block.rows.start : block.rows.stop] = block.counts
        np.add.at(in_degrees[ends.post_range.start :], block.targets, 1)
        done = part.stop
    _index_sources(population.create_group("indices/source_to_target"), out_degrees)
    _index_targets(population.create_group("indices/target_to_source"), in_degrees, targets)
    return {role: group[role].attrs["units"] for role in group}


def _spans(counts: np.ndarray) -> np.ndarray:
    offsets = ragged.offsets(counts).astype(np.uint64)
    return np.stack([offsets[:-1], offsets[1:]], axis=1)


def _index_nodes(index: Group, ranges_per_node: np.ndarray) -> None:
    index["node_id_to_ranges"] = _spans(ranges_per_node)
    index["node_id_to_range"] = index["node_id_to_ranges"]  # libsonata reads the first name and bmtk the second


def _index_sources(index: Group, out_degrees: np.ndarray) -> None:
    _index_nodes(index, np.minimum(out_degrees, 1))
    index["range_to_edge_id"] = _spans(out_degrees)[out_degrees > 0]


def _index_targets(index: Group, in_degrees: np.ndarray, targets: Dataset) -> None:
    """Write the index from targets to edges, with one range for each edge.

    It is a bucket sort on disk: the edges are distributed to bands of targets, and then each band is sorted.
    """
    _index_nodes(index, in_degrees)
    ranges = index.create_dataset("range_to_edge_id", (len(targets), 2), np.uint64)
    if not len(targets):
        return
    offsets = ragged.offsets(in_degrees)
    _, firsts, band_of = np.unique(offsets[:-1] // _BAND, return_index=True, return_inverse=True)
    bounds = np.append(offsets[firsts], len(targets))
    filled = bounds[:-1].copy()
    for start in range(0, len(targets), _BAND):
        part = targets[start : start + _BAND]
        order = _stable_order(part)
        pairs = np.stack([part[order], order + np.uint64(start)], axis=1)
        cuts = ragged.offsets(np.bincount(band_of[part], minlength=len(firsts)))
        for band in np.flatnonzero(np.diff(cuts)):
            piece = pairs[cuts[band] : cuts[band + 1]]
            ranges[filled[band] : filled[band] + len(piece)] = piece
            filled[band] += len(piece)
    for start, stop in itertools.pairwise(bounds):
        pairs = ranges[start:stop]
        edges = pairs[_stable_order(pairs[:, 0]), 1]
        ranges[start:stop] = np.stack([edges, edges + np.uint64(1)], axis=1)


def _stable_order(targets: np.ndarray) -> np.ndarray:
    packed = targets << np.uint64(32) | np.arange(len(targets), dtype=np.uint64)
    packed.sort()
    return packed & np.uint64(0xFFFFFFFF)
