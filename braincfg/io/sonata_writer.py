"""Writing SONATA (Dai et al. 2020) in a form that libsonata, bmtk and NEST can all read."""

from __future__ import annotations

import itertools
import json
import re
from collections import defaultdict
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
from braincfg.io.hdf5_output import Dataset, Group, new_file
from braincfg.io.staging import Names, safe_names, write_text
from braincfg.kernels import ragged
from braincfg.results.handover import Handover
from braincfg.results.receptors import MIXED, stating
from braincfg.store import Network, Neurons, check_disk
from braincfg.tables.sonata.edges import PLACEHOLDER_WEIGHT, WEIGHT_SIGN
from braincfg.tables.sonata.nodes import axis_names

if TYPE_CHECKING:
    import h5py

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
_MOST_IN_MEMORY = 1 << 14  # nodes or edges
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
    units, incoming = {}, defaultdict(list)
    for name in sorted(network, key=network.n_synapses, reverse=True):
        incoming[network.outline.ends[name].post].append(name)
    for name, safe in projections.items():
        receptor, sign = _receptor_and_sign(network, name)
        types = {"edge_type_id": TYPE_ID, "model_template": "static_synapse", "dynamics_params": _parameters(safe)}
        with _new_population(files / f"{safe}_edges.h5", "edges", safe, network.n_synapses(name)) as edges:
            units[name] = _write_edges(edges, network, name, populations, sign)
            # These notes let a reader restore the network's own weights.
            edges.note(**stating(receptor), **{WEIGHT_SIGN: sign})
            if "syn_weight" not in units[name]:  # PointNet cannot do without one
                types["syn_weight"] = float(sign)
                edges.note(**{PLACEHOLDER_WEIGHT: float(sign)})
        _write_types(files / f"{safe}_edge_types.csv", types)
        write_text(folder / "components" / "synapses" / f"{safe}.json", "{}\n")
    for name, neurons in network.populations.items():
        safe = populations[name]
        with _new_population(files / f"{safe}_nodes.h5", "nodes", safe, neurons.n_neurons) as nodes:
            _write_nodes(nodes.high_level(), neurons)
        inputs = (units[each].get("syn_weight") for each in incoming[name])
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


@contextmanager
def _new_population(path: Path, kind: str, name: str, members: int) -> Iterator[Group]:
    """Yield the group of the one population in a new file of ``"nodes"`` or ``"edges"``."""
    with new_file(path, in_memory=members <= _MOST_IN_MEMORY) as root:
        root.note(magic=np.uint32(MAGIC), version=np.array([0, 1], np.uint32), braincfg=__version__)
        yield root.group(kind).group(name)


def _write_nodes(population: h5py.Group, neurons: Neurons) -> None:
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


def _write_column(group: h5py.Group, name: str, column: Values) -> None:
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
        population.dataset(each, shape, np.uint64) for each in ("source_node_id", "target_node_id", "edge_group_index")
    )
    sources.note(node_population=safe[ends.pre])
    targets.note(node_population=safe[ends.post])
    population.dataset("edge_type_id", shape, np.uint32, fill=TYPE_ID)
    population.dataset("edge_group_id", shape, np.uint16, fill=0)
    group, columns, units = population.group("0"), dict[str, Dataset](), dict[str, str]()
    out_degrees, in_degrees = (
        np.zeros(network.outline.populations[each].n_neurons, np.int64) for each in (ends.pre, ends.post)
    )
    done = 0
    for block in network.blocks(name):
        sources.write(done, block.sources.astype(np.uint64) + ends.pre_range.start)
        targets.write(done, block.targets.astype(np.uint64) + ends.post_range.start)
        places.write(done, np.arange(done, done + len(block), dtype=np.uint64))
        # Constants too are written for each edge, since libsonata does not read the table of types.
        weights = block.weights if sign > 0 else block.weights and Values(-block.weights.data, block.weights.unit)
        for role, values in (("syn_weight", weights), ("delay", block.delays)):
            if values is not None:
                data, unit = _in_nest_units(role, values)
                if role not in columns:
                    columns[role], units[role] = group.dataset(role, shape, data.dtype), format_unit(unit)
                    columns[role].note(units=units[role])
                columns[role].write(done, np.broadcast_to(data, len(block)))
        out_degrees[ends.pre_range.start :][block.rows.start : block.rows.stop] = block.counts
        np.add.at(in_degrees[ends.post_range.start :], block.targets, 1)
        done += len(block)
    indices = population.group("indices")
    _index_sources(indices.group("source_to_target"), out_degrees)
    _index_targets(indices.group("target_to_source"), in_degrees, targets)
    return dict(sorted(units.items()))


def _spans(counts: np.ndarray) -> np.ndarray:
    offsets = ragged.offsets(counts).astype(np.uint64)
    return np.stack([offsets[:-1], offsets[1:]], axis=1)


def _index_nodes(index: Group, ranges_per_node: np.ndarray) -> None:
    index.put("node_id_to_ranges", _spans(ranges_per_node))
    index.link("node_id_to_range", "node_id_to_ranges")  # libsonata reads the first name and bmtk the second


def _index_sources(index: Group, out_degrees: np.ndarray) -> None:
    _index_nodes(index, np.minimum(out_degrees, 1))
    index.put("range_to_edge_id", _spans(out_degrees)[out_degrees > 0])


def _index_targets(index: Group, in_degrees: np.ndarray, targets: Dataset) -> None:
    """Write the index from targets to edges, with one range for each edge.

    It is a bucket sort on disk: the edges are distributed to bands of targets, and then each band is sorted.
    """
    _index_nodes(index, in_degrees)
    (count,) = targets.shape
    ranges = index.dataset("range_to_edge_id", (count, 2), np.uint64)
    if count <= _BAND:
        return ranges.write(0, _single_edges(_stable_order(targets.read(0, count))))
    offsets = ragged.offsets(in_degrees)
    _, firsts, band_of = np.unique(offsets[:-1] // _BAND, return_index=True, return_inverse=True)
    bounds = np.append(offsets[firsts], count)
    filled = bounds[:-1].copy()
    for start in range(0, count, _BAND):
        part = targets.read(start, start + _BAND)
        order = _stable_order(part)
        pairs = np.stack([part[order], order + np.uint64(start)], axis=1)
        cuts = ragged.offsets(np.bincount(band_of[part], minlength=len(firsts)))
        for band in np.flatnonzero(np.diff(cuts)):
            piece = pairs[cuts[band] : cuts[band + 1]]
            ranges.write(filled[band], piece)
            filled[band] += len(piece)
    for start, stop in itertools.pairwise(bounds):
        pairs = ranges.read(start, stop)
        ranges.write(start, _single_edges(pairs[_stable_order(pairs[:, 0]), 1]))


def _single_edges(edges: np.ndarray) -> np.ndarray:
    return np.stack([edges, edges + np.uint64(1)], axis=1)


def _stable_order(targets: np.ndarray) -> np.ndarray:
    packed = targets << np.uint64(32) | np.arange(len(targets), dtype=np.uint64)
    packed.sort()
    return packed & np.uint64(0xFFFFFFFF)
