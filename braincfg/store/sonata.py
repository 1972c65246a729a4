"""Reading all the populations of a SONATA circuit."""

from __future__ import annotations

import brainunit as u

from braincfg.core.errors import InvalidValueError
from braincfg.core.neurons import Neurons
from braincfg.core.types import UnitLike
from braincfg.store.assembly import Listed
from braincfg.tables.sonata import hdf5
from braincfg.tables.sonata.config import CircuitConfig
from braincfg.tables.sonata.edges import ENDS, Edges, receptor_of
from braincfg.tables.sonata.nodes import Nodes
from braincfg.tables.table import read_table


def read_populations(
    config: CircuitConfig,
    weight_attribute: str | bool | None,
    weight_unit: UnitLike | None,
    delay_unit: UnitLike | None,
) -> tuple[dict[str, Neurons], dict[str, Listed]]:
    """The neurons of each node population, and the synapses of each edge population."""
    populations, ids, projections = {}, {}, {}
    is_found = not config.edges
    for name, files in config.nodes.items():
        with hdf5.populations_in(files.members, "node") as groups:
            nodes = Nodes(files.members, groups[name])
            if files.types is not None:
                nodes.read_types(files.types, read_table)
            populations[name], ids[name] = nodes.neurons(), nodes.ids()
    for name, files in config.edges.items():
        with hdf5.populations_in(files.members, "edge") as groups:
            edges = Edges(files.members, groups[name])
            if files.types is not None:
                edges.read_types(files.types, read_table)
            # A circuit's chemical and electrical synapses seldom have the same attributes.
            lacks_it = isinstance(weight_attribute, str) and not edges.has_numbers(weight_attribute)
            weights = edges.weights(None if lacks_it else weight_attribute, weight_unit)
            delays, rows = edges.values("delay", delay_unit, u.ms), edges.rows()
            pre, post = (config.node_population(edges.title, edges.node_population(end)) for end in ENDS)
            sources, targets = edges.indices("source", ids[pre]), edges.indices("target", ids[post])
            weights, delays = (each and each.take(rows) for each in (weights, delays))
            projections[name] = Listed(
                pre, post, sources[rows], targets[rows], weights, delays, receptor_of(edges.group)
            )
            is_found = is_found or not lacks_it
    if not is_found:
        raise InvalidValueError(f"No edge population of {config.path} has the attribute {weight_attribute!r}.")
    return populations, projections
