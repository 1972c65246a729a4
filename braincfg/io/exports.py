"""Exporting a whole network as SONATA, or as tables."""

from __future__ import annotations

import itertools
import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from braincfg import __version__
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError
from braincfg.core.spec import to_plain
from braincfg.core.types import PathLike
from braincfg.core.units import as_values, format_unit
from braincfg.io.sonata_writer import Units, attribute_datasets, write_sonata
from braincfg.io.staging import ENTRIES, RECORD, Names, safe_names, staged_folder, write_text
from braincfg.io.writers import EdgeStream, write_columns, write_csv, write_parquet
from braincfg.store import Network, Neurons, load
from braincfg.store.exported import type_name
from braincfg.store.folder import as_path
from braincfg.tables.cells import arrow
from braincfg.tables.sonata.nodes import axis_names

_RESERVED = re.compile(r"(index|label|[xyz]|axis_\d+)( \(.*\))?")


def export(network: Network | PathLike, path: PathLike, format: str = "sonata", *, overwrite: bool = False) -> Path:
    """Write a whole network to a folder, as SONATA or as tables, for other tools to read.

    The export appears complete or not at all. Synapses are written a block at a time, so memory does not grow with
    their number. Names are changed where they would not be safe as file names, and ``braincfg-export.json`` records
    the names, sizes and units. `braincfg.load` opens an export again as a network.

    SONATA (Dai et al. 2020) needs the extra ``sonata``. It gets a ``circuit_config.json``, and values in NEST's
    units where they convert: pA, nS or mV for weights, ms for delays and um for positions. CSV and Parquet need the
    extra ``tables``. They get one table for each population in ``populations/`` and one for each projection in
    ``projections/``, with the units in the headers.

    Args:
        network: A network, or the folder of a saved one.
        path: The folder to write. It must be new or empty, unless `overwrite` is set.
        format: ``"sonata"``, ``"csv"`` or ``"parquet"``.
        overwrite: Accept a folder that holds files. An earlier export there is replaced, and other files stay.

    Returns:
        The folder's absolute path.

    Examples:
        >>> from braincfg import Network, conn, io
        >>> network = Network({"relay": conn.One2One(weight="2 nS")(2)})
        >>> folder = io.export(network, "tables", format="csv")
        >>> (folder / "projections" / "relay.csv").read_text().splitlines()
        ['pre,post,weight (nS)', '0,0,2', '1,1,2']
    """
    checks.choice("format", format, list(ENTRIES))
    if not isinstance(network, Network | str | os.PathLike):
        raise InvalidTypeError(
            f"export takes a network or its folder, but got {network!r:.80}. Try Network({{'name': result}})."
        )
    destination = as_path("path", path)
    with staged_folder(destination, format, checks.flag("overwrite", overwrite)) as folder:
        network = network if isinstance(network, Network) else load(network)
        populations, projections = safe_names(network.populations), safe_names(network)
        if format == "sonata":
            units = write_sonata(network, folder, populations, projections)
        else:
            units = _write_tables(network, folder, format, populations, projections)
        record = _record(network, format, populations, projections, units)
        write_text(folder / RECORD, json.dumps(record, indent=2) + "\n")
    return destination


def _record(network: Network, format: str, populations: Names, projections: Names, units: Units) -> dict[str, Any]:
    nodes = {
        name: {"exported_as": populations[name]} | _neurons(each, format) for name, each in network.populations.items()
    }
    edges = {
        name: {
            "exported_as": projections[name],
            "pre": ends.pre,
            "post": ends.post,
            "synapses": network.n_synapses(name),
            "units": units[name],
            "pre_range": [ends.pre_range.start, ends.pre_range.stop],
            "post_range": [ends.post_range.start, ends.post_range.stop],
            **_projection(network, name),
        }
        for name, ends in network.ends.items()
    }
    origin = {"format": format, "braincfg": __version__, "name": network.name, "seed": network.seed}
    return origin | {"populations": nodes, "projections": edges}


def _neurons(neurons: Neurons, format: str) -> dict[str, Any]:
    """What the record says of a population."""
    entry: dict[str, Any] = {"size": neurons.size}
    if neurons.labels is not None:
        entry["labels"] = type_name(neurons.labels.dtype)
    if neurons.positions is not None:
        entry["positions"] = format_unit(as_values("positions", neurons.positions).unit)
    if neurons.period is not None:
        entry["period"] = to_plain("period", neurons.period)
    if neurons.attributes:
        headers = attribute_datasets(neurons) if format == "sonata" else _attribute_headers(neurons)
        entry["attributes"] = {
            name: {"column": headers[name], "type": type_name(data.dtype), "unit": format_unit(unit)}
            for name, (data, unit) in neurons.attributes.columns.items()
        }
    return entry


def _projection(network: Network, name: str) -> dict[str, Any]:
    """What the record says of a projection beside its ends, so that it can be restored as it was."""
    head, first, rows = network.head(name), next(network.blocks(name)), network.rows(name)
    values = {
        role: {"unit": format_unit(each.unit), "dtype": each.data.dtype.name}
        | ({"constant": each.data.item()} if each.is_constant else {})
        for role, each in (("weight", first.weights), ("delay", first.delays))
        if each is not None
    }
    return {"rows": [rows.start, rows.stop], "seed": head.seed, "receptor": head.receptor, "values": values}


def _write_tables(network: Network, folder: Path, format: str, populations: Names, projections: Names) -> Units:
    """Write a table for each population and projection, and return each projection's units."""
    for entry in ENTRIES[format]:
        (folder / entry).mkdir()
    all_neurons, units = network.populations, {}
    for name, neurons in all_neurons.items():
        columns = _neuron_columns(neurons)
        with (folder / "populations" / f"{populations[name]}.{format}").open("wb") as file:
            if format == "csv":
                write_columns(columns, file)
            else:
                arrow("parquet").write_table(arrow().table(columns), file)
    for name, ends in network.ends.items():
        pre, post = all_neurons[ends.pre], all_neurons[ends.post]
        starts = ends.pre_range.start, ends.post_range.start
        first = next(blocks := network.blocks(name))
        edges = EdgeStream(
            itertools.chain([first], blocks),
            network.n_synapses(name),
            (pre.size, post.size),
            (pre.labels, post.labels),
            starts,
        )
        with (folder / "projections" / f"{projections[name]}.{format}").open("wb") as file:
            (write_csv if format == "csv" else write_parquet)(edges, file)
        values = {"weight": first.weights, "delay": first.delays}
        units[name] = {role: format_unit(each.unit) for role, each in values.items() if each is not None}
    return units


def _neuron_columns(neurons: Neurons) -> dict[str, np.ndarray]:
    columns = {"index": np.arange(neurons.n_neurons)}
    if neurons.labels is not None:
        columns["label"] = neurons.labels
    if neurons.positions is not None:
        data, unit = as_values("positions", neurons.positions)
        suffix = "" if unit.is_unitless else f" ({format_unit(unit)})"
        columns |= {axis + suffix: data[:, place] for place, axis in enumerate(axis_names(data.shape[1]))}
    return columns | {
        header: neurons.attributes.columns[name].data for name, header in _attribute_headers(neurons).items()
    }


def _attribute_headers(neurons: Neurons) -> Names:
    """The column of each attribute. One whose name is taken, such as ``x``, gets an underscore."""
    headers: Names = {}
    for name, (_, unit) in neurons.attributes.columns.items():
        stem, suffix = name, "" if unit.is_unitless else f" ({format_unit(unit)})"
        while _RESERVED.fullmatch(stem) or stem + suffix in headers.values():
            stem += "_"
        headers[name] = stem + suffix
    return headers
