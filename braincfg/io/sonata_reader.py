"""Reading SONATA: one edge population as a result, or a whole circuit as a network."""

from __future__ import annotations

from pathlib import Path

import brainunit as u
import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.types import PathLike, Size, SizeLike, UnitLike
from braincfg.core.value_checks import check_weights
from braincfg.results.receptors import stating
from braincfg.results.result import ConnectionResult
from braincfg.store import Network
from braincfg.store.exported import read_circuit
from braincfg.store.folder import as_path
from braincfg.tables.columns import column_places
from braincfg.tables.sonata import hdf5
from braincfg.tables.sonata.config import CircuitConfig
from braincfg.tables.sonata.edges import SYN_WEIGHT, Edges, chosen_population, receptor_of, types_beside
from braincfg.tables.sonata.nodes import NodeIds, ids_beside
from braincfg.tables.table import read_table
from braincfg.tables.where import Where, WhereLike


def read_sonata(
    path: PathLike,
    edge_types: PathLike | None = None,
    *,
    population: str | None = None,
    pre_size: SizeLike | None = None,
    post_size: SizeLike | None = None,
    weight_attribute: str | bool | None = None,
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
        pre_size: The number or shape of the sources. By default it comes from a file of nodes beside this
            one, or else from the file's index, or else it is the least that holds the node ids.
        post_size: The number or shape of the targets, with the same default.
        weight_attribute: The attribute to read instead of ``syn_weight``, such as ``"conductance"``. False reads none.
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
    path = as_path("path", path)
    with hdf5.populations_in(path, "edge") as populations:
        edges = Edges(path, populations[chosen_population(path, populations, population)])
        _choose_types(edges, None if edge_types is None else as_path("edge_types", edge_types), Where(where))
        weights, delays = edges.weights(weight_attribute, weight_unit), edges.values("delay", delay_unit, u.ms)
        (pre, pre_size, pre_labels), (post, post_size, post_labels) = (
            _side(edges, "source", pre_size),
            _side(edges, "target", post_size),
        )
        names = {"pre": edges.node_population("source"), "post": edges.node_population("target")}
        rows, receptor = edges.rows(), receptor_of(edges.group)
    return ConnectionResult(
        pre[rows],
        post[rows],
        pre_size,
        post_size,
        weights=check_weights(f"{weight_attribute or SYN_WEIGHT} in {path}", weights and weights.take(rows)),
        delays=delays and delays.take(rows),
        metadata={"file": path.name, "population": edges.name, **names} | stating(receptor),
        pre_labels=pre_labels,
        post_labels=post_labels,
    )


def _choose_types(edges: Edges, path: Path | None, where: Where) -> None:
    """Read the table of types, and keep the edges of the types that `where` chooses."""
    if path is None:
        path = types_beside(edges.path)
        if not path.is_file():
            if where.columns:
                raise InvalidValueError(f"where needs the table of types, and there is no {path}. Pass edge_types=.")
            return
    edges.read_types(path, read_table)
    headers = list(edges.types)
    cells = {role: edges.types[headers[at]] for role, at in column_places(headers, where.columns, str(path)).items()}
    if (is_chosen := where.mask(cells, str(path))) is not None:
        edges.keep = is_chosen[edges.type_rows]


def _side(edges: Edges, end: str, size: SizeLike | None) -> tuple[np.ndarray, Size, np.ndarray | None]:
    """The node ids at one end of the edges, and their population's size and labels."""
    nodes = ids_beside(edges.path, edges.node_population(end))
    if size is None:
        size = edges.checked_size(nodes.size) if nodes else edges.least_size(end)
    size = checks.size("The size", size)
    return edges.indices(end, NodeIds(checks.neurons(size))), size, nodes and nodes.labels


def read_sonata_circuit(
    path: PathLike,
    *,
    weight_attribute: str | bool | None = None,
    weight_unit: UnitLike | None = None,
    delay_unit: UnitLike | None = None,
) -> Network:
    """Read a whole SONATA circuit (Dai et al. 2020) into memory, as a network.

    Each node population becomes a population with its positions and attributes, and each edge population a
    projection, which is read as by `read_sonata`. An export of braincfg comes back with its own names, shapes, periods,
    slices and units. It needs the extra ``sonata``, and also ``tables`` if there are tables of types.

    Args:
        path: The circuit config, a config that names it under ``network``, or a folder with a
            ``circuit_config.json``. Relative paths in a config start at its own folder.
        weight_attribute: The attribute to read instead of ``syn_weight`` in the edge populations that have it, such
            as ``"conductance"``. False reads no weights.
        weight_unit: The weights' unit, if the files record none. By default they are then plain numbers.
        delay_unit: The delays' unit, if the files record none. By default they are then in ms.

    Examples:
        >>> from braincfg import Network, conn, io
        >>> folder = io.export(Network({"relay": conn.All2All(weight="2 nS")(2, 3)}), "sonata")
        >>> network = io.read_sonata_circuit(folder / "circuit_config.json")
        >>> list(network.populations), network["relay"].shape
        (['relay_pre', 'relay_post'], (2, 3))
    """
    return read_circuit(CircuitConfig(as_path("path", path)), weight_attribute, weight_unit, delay_unit)
