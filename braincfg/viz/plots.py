"""The plots of one projection.

Each takes a result, or a network and the name of a projection, draws on `ax` or a new figure, and returns the
axes. A network's config gives the law to draw over the data; for a result, pass the `rule` that made it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from braincfg.circuit.selection import as_rule_saw
from braincfg.circuit.verify.network import build_of
from braincfg.circuit.verify.partial import declared_by
from braincfg.conn.base import Connectivity
from braincfg.conn.engine.build import Build
from braincfg.conn.engine.protocol import Rule
from braincfg.core import checks
from braincfg.core.errors import BraincfgError, InvalidTypeError, InvalidValueError, warn
from braincfg.results.result import ConnectionResult
from braincfg.store import Network
from braincfg.viz import histograms, panels
from braincfg.viz.tally import Grid, Tally, central_row, row_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Built = ConnectionResult | Network
Names = str | Sequence[str]  # of the modules that a config may import


def _chosen(source: Built, projection: str | None) -> tuple[Network, str]:
    """Return the network and the name of the projection to plot. A result becomes a network of one projection."""
    if isinstance(source, ConnectionResult):
        return Network({projection or "result": source}), projection or "result"
    if not isinstance(source, Network):
        raise InvalidTypeError(f"A plot needs a result or a network, but got {source!r:.80}. Build or load it first.")
    if projection is None and len(source) != 1:
        raise InvalidValueError(f"The network has {len(source)} projections. Name one of {list(source)!r:.200}.")
    return source, next(iter(source)) if projection is None else projection


def _build(network: Network, name: str, rule: Rule | None, allow: Names) -> Build | None:
    """Open the rule whose law the plot draws: `rule` if it is given, or else the one in the network's config."""
    if rule is None:
        try:
            return build_of(network, declared_by(network, allow).circuit, name)
        except BraincfgError as error:
            warn(f"No law is drawn, since the network's config cannot be read here. {error}")
            return None
    if not isinstance(rule, Connectivity):
        raise InvalidTypeError(f"rule must be the rule of braincfg.conn that made the result, but got {rule!r:.80}.")
    head = network.head(name)
    return rule.open(
        head.pre_size,
        head.post_size,
        *head.positions,
        seed=head.seed,
        period=head.period,
        pre_attributes=head.pre_attributes,
        post_attributes=head.post_attributes,
    )


def _tallied(network: Network, name: str, rule: Rule | None, allow: Names) -> tuple[Tally, Build | None]:
    """A projection's counts and its rule's build. Of a selection, both have only the chosen neurons."""
    network, build = as_rule_saw(network, _build(network, name, rule, allow))
    return Tally.of(network, name), build


def plot_matrix(source: Built, projection: str | None = None, *, bins: int = 200, ax: Axes | None = None) -> Axes:
    """Draw the connectivity matrix, with the sources as rows and the targets as columns.

    The colour is the number of synapses on a pair. In a large matrix it is the mean over a bin of consecutive neurons.
    The synapses are read once, a block at a time.

    Args:
        source: A result or a network.
        projection: The name of the network's projection. Without one, the whole network is drawn.
        bins: The largest number of bins along each axis.
        ax: The matplotlib axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Examples:
        >>> from braincfg import conn, viz
        >>> ax = viz.plot_matrix(conn.One2One()(4), bins=2)
        >>> ax.images[0].get_array().tolist()
        [[0.5, 0.0], [0.0, 0.5]]
    """
    bins = checks.count("bins", bins, minimum=1)
    if isinstance(source, Network) and projection is None:
        grid = Grid((source.n_neurons, source.n_neurons), bins)
        for name in source:
            for block in source.blocks(name):
                grid.add(block, source.corner(name))
        panels.network_matrix(ax := panels.axes(ax, (6, 5)), grid, source)
        return ax
    grid = Tally.of(*_chosen(source, projection), bins).grid
    panels.matrix(ax := panels.axes(ax, title=projection), grid)
    return ax


def plot_degrees(
    source: Built,
    projection: str | None = None,
    *,
    side: str = "in",
    rule: Rule | None = None,
    allow: Names = (),
    ax: Axes | None = None,
) -> Axes:
    """Draw the histogram of the in-degrees or the out-degrees.

    If the rule's law gives their distribution, a line labelled "law" shows the expected histogram. The synapses are
    read once, a block at a time.

    Args:
        source: A result or a network.
        projection: The name of the network's projection. It may be left out if there is only one.
        side: ``"in"`` for the degrees of the targets, or ``"out"`` for those of the sources.
        rule: The rule that made the synapses, whose law is then drawn. By default the rule comes from the network's
            config. If that cannot be read, the plot warns and shows only the data.
        allow: Your own modules, whose rules, initialisers and layouts the network's config may name.
        ax: The matplotlib axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Examples:
        >>> from braincfg import conn, viz
        >>> rule = conn.FixedProb(0.1, seed=1)
        >>> ax = viz.plot_degrees(rule(200), side="out", rule=rule)
        >>> ax.get_xlabel(), ax.get_legend_handles_labels()[1]
        ('out-degree', ['found', 'law'])
    """
    side, (network, name) = checks.choice("side", side, ("in", "out")), _chosen(source, projection)
    tally, build = _tallied(network, name, rule, allow)
    panels.histogram(ax := panels.axes(ax, title=projection), histograms.of_degrees(tally, side, build))
    return ax


def _plot_values(
    role: str, source: Built, projection: str | None, rule: Rule | None, allow: Names, ax: Axes | None
) -> Axes:
    network, name = _chosen(source, projection)
    tally, build = _tallied(network, name, rule, allow)
    if role not in tally.values:
        raise InvalidValueError(f"There are no {role}s to plot. Give the rule {role}=.")
    panels.histogram(ax := panels.axes(ax, title=projection), histograms.of_values(tally, role, build))
    return ax


def plot_weights(
    source: Built, projection: str | None = None, *, rule: Rule | None = None, allow: Names = (), ax: Axes | None = None
) -> Axes:
    """Draw the histogram of the weights, in their unit.

    It is estimated from at most about a million evenly spaced synapses. If the distribution of the rule's initialiser
    is known, a line labelled "law" shows the expected histogram. The synapses are read once, a block at a time.

    Args:
        source: A result or a network.
        projection: The name of the network's projection. It may be left out if there is only one.
        rule: The rule that made the synapses, whose law is then drawn. By default the rule comes from the network's
            config. If that cannot be read, the plot warns and shows only the data.
        allow: Your own modules, whose rules, initialisers and layouts the network's config may name.
        ax: The matplotlib axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Examples:
        >>> from braincfg import conn, init, viz
        >>> rule = conn.All2All(weight=init.Normal("1 nS", "0.1 nS"), seed=1)
        >>> ax = viz.plot_weights(rule(30), rule=rule)
        >>> ax.get_xlabel(), ax.get_legend_handles_labels()[1]
        ('weight (nS)', ['found', 'law'])
    """
    return _plot_values("weight", source, projection, rule, allow, ax)


def plot_delays(
    source: Built, projection: str | None = None, *, rule: Rule | None = None, allow: Names = (), ax: Axes | None = None
) -> Axes:
    """Draw the histogram of the delays, in their unit.

    It is estimated from at most about a million evenly spaced synapses. If the distribution of the rule's initialiser
    is known, a line labelled "law" shows the expected histogram. The synapses are read once, a block at a time.

    Args:
        source: A result or a network.
        projection: The name of the network's projection. It may be left out if there is only one.
        rule: The rule that made the synapses, whose law is then drawn. By default the rule comes from the network's
            config. If that cannot be read, the plot warns and shows only the data.
        allow: Your own modules, whose rules, initialisers and layouts the network's config may name.
        ax: The matplotlib axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Examples:
        >>> from braincfg import conn, init, viz
        >>> rule = conn.All2All(delay=init.Uniform("1 ms", "2 ms"), seed=1)
        >>> ax = viz.plot_delays(rule(30), rule=rule)
        >>> ax.get_xlabel(), ax.get_legend_handles_labels()[1]
        ('delay (ms)', ['found', 'law'])
    """
    return _plot_values("delay", source, projection, rule, allow, ax)


def plot_distance(
    source: Built, projection: str | None = None, *, rule: Rule | None = None, allow: Names = (), ax: Axes | None = None
) -> Axes:
    """Draw the fraction of the pairs that connect against their distance. The neurons need positions.

    In each of 30 bins, the fraction is p = k / n for k connected pairs among n, and its error bar is sqrt(p (1 - p) /
    n). Only the pairs of at most 2,000 evenly spaced sources count, and none at distance 0. If the rule's probability
    is a function of distance, a line labelled "law" shows it. The synapses are read once, a block at a time.

    Args:
        source: A result or a network.
        projection: The name of the network's projection. It may be left out if there is only one.
        rule: The rule that made the synapses, whose law is then drawn. By default the rule comes from the network's
            config. If that cannot be read, the plot warns and shows only the data.
        allow: Your own modules, whose rules, initialisers and layouts the network's config may name.
        ax: The matplotlib axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Examples:
        >>> from braincfg import conn, init, viz
        >>> rule = conn.DistanceDependent(init.GaussianProfile(5), seed=1)
        >>> ax = viz.plot_distance(rule(50, pre_positions=list(range(50))), rule=rule)
        >>> ax.get_ylabel(), sorted(ax.get_legend_handles_labels()[1])
        ('connection probability', ['found', 'law'])
    """
    network, name = _chosen(source, projection)
    network.head(name).space.require("A plot against distance")
    tally, build = _tallied(network, name, rule, allow)
    panels.distance(ax := panels.axes(ax, title=projection), tally, build)
    return ax


def plot_targets(
    source: Built, projection: str | None = None, *, neuron: int | None = None, ax: Axes | None = None
) -> Axes:
    """Draw one source and its targets in the first two axes of space. The neurons need positions.

    The source is a star, its targets are blue, and the rest of the target population is grey. Of more than 20,000
    neurons, an evenly spaced sample is drawn. The synapses are read at most once, a block at a time.

    Args:
        source: A result or a network.
        projection: The name of the network's projection. It may be left out if there is only one.
        neuron: The source's index; by default, the source nearest to the mean of the sources' positions.
        ax: The matplotlib axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Examples:
        >>> from braincfg import conn, viz
        >>> positions = [(x, y) for x in range(5) for y in range(5)]
        >>> result = conn.ProbDist(1, include_self=False)(25, pre_positions=positions)
        >>> viz.plot_targets(result).get_title()
        'the 4 targets of source 12'
    """
    network, name = _chosen(source, projection)
    head = network.head(name)
    head.space.require("A plot of targets")
    row = central_row(network, name) if neuron is None else row_of(network, name, checks.count("neuron", neuron))
    panels.targets(ax := panels.axes(ax, (4.2, 4)), head, row)
    return ax
