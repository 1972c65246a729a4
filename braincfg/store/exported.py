"""Opening an export again: its tables or its SONATA files, and the record that holds what those cannot."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from braincfg.core import checks
from braincfg.core.attributes import Attributes
from braincfg.core.errors import StorageError
from braincfg.core.neurons import Neurons
from braincfg.core.types import UnitLike
from braincfg.core.units import Values, parse_unit
from braincfg.store.assembly import Entry, Listed, network_of
from braincfg.store.folder import RECORD
from braincfg.store.network import Network
from braincfg.store.sonata import read_populations
from braincfg.tables import escapes
from braincfg.tables.cells import arrow
from braincfg.tables.request import reading
from braincfg.tables.sonata.config import NAME, CircuitConfig

if TYPE_CHECKING:
    from pyarrow import ChunkedArray

_PLACEHOLDERS = ("node_type_id", "model_type", "model_template", "dynamics_params")


def read_export(folder: Path) -> Network:
    """Read the export in `folder` into memory."""
    with reading(str(folder / RECORD)):
        record = json.loads(_within(folder, folder / RECORD).read_bytes())
        if checks.choice("format", record["format"], ("sonata", "csv", "parquet")) == "sonata":
            config = CircuitConfig(_within(folder, folder / NAME), lambda path: _within(folder, path))
            return read_circuit(config)

        def table(section: str, entry: Entry) -> Path:
            return _within(folder, folder / section / f"{entry['exported_as']}.{record['format']}")

        populations = {name: _neurons(table("populations", each), each) for name, each in record["populations"].items()}
        projections = {
            name: _listed(table("projections", each), each, populations) for name, each in record["projections"].items()
        }
        return network_of(populations, projections, record)


def read_circuit(
    config: CircuitConfig,
    weight_attribute: str | bool | None = None,
    weight_unit: UnitLike | None = None,
    delay_unit: UnitLike | None = None,
) -> Network:
    """Read a SONATA circuit. An export that still has its populations and sizes is restored by its record."""
    populations, projections = read_populations(config, weight_attribute, weight_unit, delay_unit)
    path = config.path.with_name(RECORD)
    if config.path.name != NAME or not path.is_file():
        return network_of(populations, projections, {})
    with reading(str(path)):
        record = json.loads(path.read_bytes())
        nodes, edges = record["populations"], record["projections"]
        sizes = {each["exported_as"]: checks.neurons(checks.size("size", each["size"])) for each in nodes.values()}
        counts = {each["exported_as"]: each["synapses"] for each in edges.values()}
        found = {name: each.n_neurons for name, each in populations.items()}
        if (sizes, counts) != (found, {name: len(each.sources) for name, each in projections.items()}):
            return network_of(populations, projections, {})
        names = {each["exported_as"]: name for name, each in nodes.items()}
        renamed = {}
        for name, entry in edges.items():
            listed = projections[entry["exported_as"]]
            renamed[name] = listed._replace(pre=names[listed.pre], post=names[listed.post])
            for role, chosen in (("weight", weight_attribute or weight_unit), ("delay", delay_unit)):
                if chosen is not None:  # the user's choice comes before the record
                    entry.get("values", {}).pop(role, None)
        own = {name: _own_attributes(populations[each["exported_as"]], each) for name, each in nodes.items()}
        return network_of(own, renamed, record)


def _own_attributes(neurons: Neurons, entry: Entry) -> Neurons:
    """Give the attributes their own names and types again, and leave out the placeholders of the node types."""
    found, own = dict(neurons.attributes.columns), {}
    for name, each in entry.get("attributes", {}).items():
        if (column := found.pop(each["column"], None)) is not None:
            own[name] = Values(column.data != 0) if each["type"] == "bool" else column
    added = {name: column for name, column in found.items() if name not in _PLACEHOLDERS and name not in own}
    return neurons.replace(attributes=Attributes(own | added))


def _within(folder: Path, path: Path) -> Path:
    if not path.resolve().is_relative_to(folder.resolve()):
        raise StorageError(f"The export in {folder} refers to {path}, which leads outside its folder.")
    if not path.is_file():
        raise StorageError(f"The export in {folder} is incomplete: it has no file {path}.")
    return path


def _columns(path: Path, count: int, types: Mapping[str, str | None]) -> dict[str, ChunkedArray]:
    """A table's columns, which must have `count` rows. In a CSV file they have these `types`, or else float64.

    None stands for text or whole numbers, which the quotes around the text tell apart.
    """
    pa = arrow()
    with reading(str(path)):
        data = path.read_bytes()
        if path.suffix == ".parquet":
            options = {"page_checksum_verification": True, "thrift_string_size_limit": 2**31 - 1}
            file = arrow("parquet").ParquetFile(pa.BufferReader(data), **options)
            _check_rows(path, file.metadata.num_rows, count)
            table = file.read()
        else:
            if not data.endswith(b"\n"):
                raise StorageError(f"{path} is cut off: its last line has no end.")
            reader = arrow("csv")
            parsing = reader.ParseOptions(newlines_in_values=b'"' in data)
            names = reader.open_csv(pa.BufferReader(data), parse_options=parsing).schema.names
            unstated = "string" if re.match(rb'.*\n0,"', data) else "int64"
            plain = map(escapes.unescaped, names) if escapes.is_marked(data) else names
            kinds = [types.get(name, "float64") or unstated for name in plain]
            converting = reader.ConvertOptions(column_types=dict(zip(names, kinds, strict=True)), null_values=[])
            table = reader.read_csv(pa.BufferReader(data), parse_options=parsing, convert_options=converting)
            _check_rows(path, len(table), count)
    columns = dict(zip(table.column_names, table.columns, strict=True))
    if not escapes.is_marked(data):
        return columns
    return {escapes.unescaped(name): _unescaped(column) for name, column in columns.items()}


def _check_rows(path: Path, found: int, count: int) -> None:
    if found != count:
        raise StorageError(f"{path} has {found:,} rows, but {RECORD} says {count:,}. It was cut off or changed.")


def _unescaped(column: ChunkedArray) -> ChunkedArray:
    if column.type != "string":
        return column
    coded = column.combine_chunks().dictionary_encode()
    texts = arrow().array(map(escapes.unescaped, coded.dictionary.to_pylist()), "string")
    return arrow().chunked_array([texts.take(coded.indices)])


def _array(column: ChunkedArray) -> np.ndarray:
    array = column.to_numpy()
    return array.astype(str) if array.dtype.kind == "O" else array


def type_name(dtype: np.dtype) -> str:
    """The name of a column's type in a record, which is Arrow's."""
    return "string" if dtype.kind == "U" else dtype.name


def _neurons(path: Path, entry: Entry) -> Neurons:
    count, attributes = checks.neurons(checks.size("size", entry["size"])), entry.get("attributes", {})
    types = {"index": "int64", "label": entry.get("labels")} | {
        each["column"]: each["type"] for each in attributes.values()
    }
    columns = _columns(path, count, types)
    if not np.array_equal(_array(columns.pop("index")), np.arange(count)):
        raise StorageError(f"{path} was changed: its column 'index' no longer counts the rows from 0.")
    labels = _array(columns.pop("label")) if "label" in columns else None
    values = {
        name: Values(_array(columns.pop(each["column"])), parse_unit(each["unit"])) for name, each in attributes.items()
    }
    axes = [match for name in columns if (match := re.fullmatch(r"(?:[xyz]|axis_\d+)(?: \((.*)\))?", name))]
    positions = None
    if axes:
        points = np.stack([_array(columns[axis[0]]) for axis in axes], axis=1)
        positions = Values(points, parse_unit(axes[0][1] or "")).quantity
    neurons = Neurons(count, positions, labels=labels).with_checked_labels(f"The labels in {path}")
    return neurons.with_attributes(values, str(path))


def _listed(path: Path, entry: Entry, populations: dict[str, Neurons]) -> Listed:
    labels = {side: populations[entry[side]].labels for side in ("pre", "post")}
    types = {side: "int64" if each is None else type_name(each.dtype) for side, each in labels.items()}
    columns = _columns(path, entry["synapses"], types)
    sources, targets = (_indices(path, columns.pop(side), each) for side, each in labels.items())
    values = {}
    for role, unit in entry["units"].items():
        header = next((name for name in columns if name.partition(" (")[0] == role), None)
        if header is None:
            raise StorageError(f"{path} was changed: it has no column {role!r}.")
        values[role] = Values(_array(columns[header]), parse_unit(unit))
    weights, delays = values.get("weight"), values.get("delay")
    return Listed(entry["pre"], entry["post"], sources, targets, weights, delays, entry.get("receptor"))


def _indices(path: Path, column: ChunkedArray, labels: np.ndarray | None) -> np.ndarray:
    if labels is None or not len(column):
        return _array(column).astype(np.int64)
    if len(np.unique(labels)) < len(labels):
        raise StorageError(f"{path} names its neurons by labels that are not distinct. Export the network as SONATA.")
    places = arrow("compute").index_in(column, arrow().array(labels))
    if places.null_count:
        unknown = column.filter(places.is_null())[0].as_py()
        raise StorageError(f"{path} has the neuron {unknown!r:.80}, which its population's table lacks.")
    return _array(places)
