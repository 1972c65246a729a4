"""Exporting a whole network as SONATA, or as tables."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from braincfg import __version__
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError
from braincfg.core.units import as_values, format_unit
from braincfg.io.sonata_writer import axis_names, write_sonata
from braincfg.io.staging import ENTRIES, RECORD, safe_names, staged_folder
from braincfg.io.writers import EdgeStream, write_csv, write_parquet, write_rows
from braincfg.store import Network, Neurons, load
from braincfg.store.folder import as_path
from braincfg.tables.cells import arrow


def export(
    network: Network | str | os.PathLike[str],
    path: str | os.PathLike[str],
    format: str = "sonata",
    *,
    overwrite: bool = False,
) -> Path:
    """Write a network to the folder `path`, whole or not at all, in memory that does not grow with its synapses.

    Args:
        network: A network, or the folder of a saved one.
        path: A new or empty folder.
        format: ``"sonata"``, ``"csv"`` or ``"parquet"``.
        overwrite: Accept a folder that holds files. An earlier export there is replaced, and other files stay.
    """
    checks.choice("format", format, list(ENTRIES))
    if not isinstance(network, Network | str | os.PathLike):
        raise InvalidTypeError(
            f"export takes a network or its folder, but got {network!r:.80}. Try Network({{'name': result}})."
        )
    destination = as_path("path", path)
    with staged_folder(destination, format, checks.flag("overwrite", overwrite)) as folder:
        network = network if isinstance(network, Network) else load(network)
        names = {"populations": safe_names(network.populations), "projections": safe_names(network)}
        if format == "sonata":
            units = write_sonata(network, folder, names["populations"], names["projections"])
        else:
            units = _write_tables(network, folder, format, names["populations"], names["projections"])
        record = _record(network, format, names, units)
        (folder / RECORD).write_text(json.dumps(record, indent=2) + "\n")
    return destination


def _record(network: Network, format: str, names: dict[str, dict[str, str]], units: dict[str, Any]) -> dict[str, Any]:
    populations = {
        name: {"exported_as": names["populations"][name], "size": neurons.size}
        for name, neurons in network.populations.items()
    }
    projections = {
        name: {
            "exported_as": names["projections"][name],
            "pre": ends.pre,
            "post": ends.post,
            "synapses": network.n_synapses(name),
            "units": units[name],
        }
        for name, ends in network.ends.items()
    }
    origin = {"format": format, "braincfg": __version__, "name": network.name, "seed": network.seed}
    return origin | {"populations": populations, "projections": projections}


def _write_tables(
    network: Network, folder: Path, format: str, populations: dict[str, str], projections: dict[str, str]
) -> dict[str, Any]:
    """Write a table for each population and projection, and return each projection's units."""
    for entry in ENTRIES[format]:
        (folder / entry).mkdir()
    all_neurons, units = network.populations, {}
    for name, neurons in all_neurons.items():
        table = _neuron_table(neurons)
        with (folder / "populations" / f"{populations[name]}.{format}").open("wb") as file:
            if format == "csv":
                file.write(f"{','.join(table.column_names)}\n".encode())
                write_rows(file, [table], ",")
            else:
                arrow("parquet").write_table(table, file)
    for name, ends in network.ends.items():
        pre, post = all_neurons[ends.pre], all_neurons[ends.post]
        starts = ends.pre_range.start, ends.post_range.start
        edges = EdgeStream(
            network.blocks(name), network.n_synapses(name), (pre.size, post.size), (pre.labels, post.labels), starts
        )
        with (folder / "projections" / f"{projections[name]}.{format}").open("wb") as file:
            (write_csv if format == "csv" else write_parquet)(edges, file)
        first = next(network.blocks(name))
        values = {"weight": first.weights, "delay": first.delays}
        units[name] = {role: format_unit(each.unit) for role, each in values.items() if each is not None}
    return units


def _neuron_table(neurons: Neurons) -> Any:
    columns: dict[str, Any] = {"index": np.arange(neurons.n_neurons)}
    if neurons.labels is not None:
        columns["label"] = neurons.labels
    if neurons.positions is not None:
        data, unit = as_values("positions", neurons.positions)
        suffix = "" if unit.is_unitless else f" ({format_unit(unit)})"
        columns |= {axis + suffix: data[:, place] for place, axis in enumerate(axis_names(data.shape[1]))}
    return arrow().table(columns)
