"""The plots of one projection.

Each takes a result, or a network and the name of a projection, draws on `ax` or a new figure, and returns the
axes. A network's config gives the law to draw over the data; for a result, pass the `rule` that made it.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

from braincfg.circuit.verify.network import build_of, declared_circuit
from braincfg.conn.base import Connectivity
from braincfg.conn.engine.build import Build
from braincfg.core import checks
from braincfg.core.errors import BraincfgError, InvalidTypeError, InvalidValueError
from braincfg.results.result import ConnectionResult
from braincfg.store import Network
from braincfg.viz import histograms, panels
from braincfg.viz.tally import Grid, Tally, central_row, row_of

__all__ = ["plot_degrees", "plot_delays", "plot_distance", "plot_matrix", "plot_targets", "plot_weights"]

Source = ConnectionResult | Network
Allowed = str | Sequence[str]


def _chosen(source: Source, projection: str | None) -> tuple[Network, str]:
    if isinstance(source, ConnectionResult):
        return Network({projection or "result": source}), projection or "result"
    if not isinstance(source, Network):
        raise InvalidTypeError(f"A plot needs a result or a network, but got {source!r:.80}. Build or load it first.")
    if projection is None and len(source) != 1:
        raise InvalidValueError(f"The network has {len(source)} projections. Name one of {list(source)!r:.200}.")
    return source, next(iter(source)) if projection is None else projection


def _build(network: Network, name: str, rule: Connectivity | None, allow: Allowed) -> Build | None:
    if rule is None:
        try:
            return build_of(network, declared_circuit(network, allow), name)
        except BraincfgError as error:
            warnings.warn(f"No law is drawn, since the network's config cannot be read here. {error}", stacklevel=3)
            return None
    if not isinstance(rule, Connectivity):
        raise InvalidTypeError(f"rule must be the rule of braincfg.conn that made the result, but got {rule!r:.80}.")
    head = network.head(name)
    return rule.open(head.pre_size, head.post_size, *head.positions, seed=head.seed, period=head.period)


def _titled(ax: Any, projection: str | None) -> Any:
    if projection is not None:
        ax.set_title(projection, parse_math=False)
    return ax


def plot_matrix(source: Source, projection: str | None = None, *, bins: int = 200, ax: Any = None) -> Any:
    """The connectivity matrix, averaged into at most `bins` a side. For a network, by default all of it."""
    bins = checks.count("bins", bins, minimum=1)
    if isinstance(source, Network) and projection is None:
        grid = Grid((source.n_neurons, source.n_neurons), bins)
        for name in source:
            for block in source.blocks(name):
                grid.add(block, source.corner(name))
        panels.matrix(ax := panels.axes(ax, (6, 5)), grid)
        panels.population_lines(ax, source)
        return ax
    grid = Tally(*_chosen(source, projection), bins).grid
    panels.matrix(ax := panels.axes(ax), grid)
    return _titled(ax, projection)


def plot_degrees(
    source: Source,
    projection: str | None = None,
    *,
    side: str = "in",
    rule: Connectivity | None = None,
    allow: Allowed = (),
    ax: Any = None,
) -> Any:
    """The histogram of in-degrees, or with ``side="out"`` of out-degrees, under its law where there is one."""
    side, (network, name) = checks.choice("side", side, ("in", "out")), _chosen(source, projection)
    tally, build = Tally(network, name), _build(network, name, rule, allow)
    panels.histogram(ax := panels.axes(ax), histograms.of_degrees(tally, side, build))
    return _titled(ax, projection)


def _plot_values(
    role: str, source: Source, projection: str | None, rule: Connectivity | None, allow: Allowed, ax: Any
) -> Any:
    network, name = _chosen(source, projection)
    tally, build = Tally(network, name), _build(network, name, rule, allow)
    if role not in tally.values:
        raise InvalidValueError(f"There are no {role}s to plot. Give the rule {role}=.")
    panels.histogram(ax := panels.axes(ax), histograms.of_values(tally, role, build))
    return _titled(ax, projection)


def plot_weights(
    source: Source,
    projection: str | None = None,
    *,
    rule: Connectivity | None = None,
    allow: Allowed = (),
    ax: Any = None,
) -> Any:
    """The histogram of weights in their unit, from at most a million evenly spaced synapses."""
    return _plot_values("weight", source, projection, rule, allow, ax)


def plot_delays(
    source: Source,
    projection: str | None = None,
    *,
    rule: Connectivity | None = None,
    allow: Allowed = (),
    ax: Any = None,
) -> Any:
    """The histogram of delays in their unit, from at most a million evenly spaced synapses."""
    return _plot_values("delay", source, projection, rule, allow, ax)


def plot_distance(
    source: Source,
    projection: str | None = None,
    *,
    rule: Connectivity | None = None,
    allow: Allowed = (),
    ax: Any = None,
) -> Any:
    """The share of pairs that connect against their distance, from at most 2,000 evenly spaced sources."""
    network, name = _chosen(source, projection)
    network.head(name).space.require("A plot against distance")
    tally, build = Tally(network, name), _build(network, name, rule, allow)
    panels.distance(ax := panels.axes(ax), tally, build)
    return _titled(ax, projection)


def plot_targets(source: Source, projection: str | None = None, *, neuron: int | None = None, ax: Any = None) -> Any:
    """The targets of one source in space; by default, of the source nearest to the middle."""
    network, name = _chosen(source, projection)
    head = network.head(name)
    head.space.require("A plot of targets")
    row = central_row(network, name) if neuron is None else row_of(network, name, checks.count("neuron", neuron))
    panels.targets(ax := panels.axes(ax, (4.2, 4)), head, row)
    return ax
