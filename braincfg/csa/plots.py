"""Pictures of connection sets and geometries. Each function returns its matplotlib axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.extras import require
from braincfg.core.frame import Frame
from braincfg.core.types import QuantityLike, Unit
from braincfg.core.units import Values, as_values, format_unit
from braincfg.csa.combinations import bare, intersection
from braincfg.csa.geometries import GeometryLike, geometry
from braincfg.csa.integers import IntegersLike, IntervalSet, N
from braincfg.csa.labels import by_label
from braincfg.csa.masks import Cross, Node
from braincfg.csa.pairs import Window
from braincfg.csa.sets import SetLike, as_node

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PIXELS = 1024
_MOST_LINES = 100_000


def _axes(ax: Axes | None) -> Axes:
    return require("matplotlib.pyplot", extra="viz").subplots(layout="constrained")[1] if ax is None else ax


def _display(ax: Axes, wanted: bool) -> Axes:
    # A backend that only writes files has nothing to show, and would warn.
    if wanted and ax.figure.canvas.required_interactive_framework:
        require("matplotlib.pyplot", extra="viz").show()
    return ax


def _corner(cset: SetLike, N0: int, N1: int | None, positions: Sequence[Values] = ()) -> tuple[Node, Window]:
    """The node of `cset` as a call with the picture's sizes gives it, and the window of those sizes."""
    sizes = checks.count("N0", N0, minimum=1), checks.count("N1", N0 if N1 is None else N1, minimum=1)
    return by_label(as_node(cset).in_frame(Frame.from_call(*sizes, *positions, seed=None))), Window(*map(range, sizes))


def _points(g: GeometryLike, number: int) -> Values:
    """The coordinates of the first `number` indices, as far as they have any."""
    places = geometry(g)
    points = places.at(np.arange(min(number, places.extent)))
    if len(points.data) != 2:
        raise InvalidValueError(f"The plot needs a 2-D geometry, but {places!r:.80} has {len(points.data)} axes.")
    return points


def _label_plane(ax: Axes, unit: Unit) -> None:
    suffix = "" if unit.is_unitless else f" ({format_unit(unit)})"
    ax.set(aspect="equal", xlabel=f"x{suffix}", ylabel=f"y{suffix}")


def show(cset: SetLike, N0: int = 30, N1: int | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot the matrix of a connection set, with the sources downwards and the targets across.

    Darker cells hold more connections. Beyond 1,024 indices, a cell stands for several. It returns the axes, and needs
    the extra ``viz``.

    Args:
        cset: A connection set, a rule or a list of pairs. It may be infinite.
        N0: The number of sources to show.
        N1: The number of targets; by default `N0`.
        ax: The matplotlib axes to draw in, in which case no window opens.

    Examples:
        >>> from braincfg.csa import oneToOne, show
        >>> show(oneToOne, 10, 20).images[0].get_array().shape
        (10, 20)
    """
    node, window = _corner(cset, N0, N1)
    steps = [-(-len(side) // _MOST_PIXELS) for side in window]
    counts = np.zeros([-(-len(side) // step) for side, step in zip(window, steps, strict=True)], np.int64)
    for part in bare(node).prepared(window).parts(window):
        np.add.at(counts, (part.pre // steps[0], part.post // steps[1]), 1)
    axes = _axes(ax)
    extent = -0.5, counts.shape[1] * steps[1] - 0.5, counts.shape[0] * steps[0] - 0.5, -0.5
    axes.imshow(counts, cmap="gray_r", vmin=0, vmax=max(int(counts.max()), 1), extent=extent)
    axes.set(xlabel="target", ylabel="source")
    axes.locator_params(integer=True)
    return _display(axes, ax is None)


def gplot2d(g: GeometryLike, N: int, color: object = None, show: bool = True, *, ax: Axes | None = None) -> Axes:
    """Plot the positions of the first `N` indices of a 2-D geometry.

    It returns the axes, and needs the extra ``viz``.

    Args:
        g: The geometry, or anything that `geometry` takes.
        N: The number of positions to show.
        color: Any colour of matplotlib; by default dark grey.
        show: Whether to open a window.
        ax: The matplotlib axes to draw in, in which case no window opens.

    Examples:
        >>> from braincfg.csa import gplot2d, grid2d
        >>> gplot2d(grid2d(5, "1 mm", "1 mm"), 25, show=False).get_xlabel()
        'x (mm)'
    """
    points, axes = _points(g, checks.count("N", N, minimum=1)), _axes(ax)
    axes.scatter(points.data[0], points.data[1], s=8, color="0.3" if color is None else color, linewidths=0)
    _label_plane(axes, points.unit)
    return _display(axes, show and ax is None)


def gplotsel2d(
    g: GeometryLike,
    cset: SetLike,
    source: IntegersLike = N,
    target: IntegersLike = N,
    N0: int = 900,
    N1: int | None = None,
    value: int | None = None,
    range: Sequence[QuantityLike] = (),
    lines: bool = True,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot the connections from some sources to some targets, at the positions that `g` gives both.

    It returns the axes, and needs the extra ``viz``.

    Args:
        g: The geometry.
        cset: The connection set, which may be infinite.
        source: An integer set of sources, which are drawn as stars.
        target: An integer set of targets.
        N0: How many sources there are.
        N1: How many targets; by default `N0`.
        value: The value set that colours the targets, from cold to warm.
        range: The values at the two ends of the colour scale; by default the extremes.
        lines: Whether to join each source to its targets.
        ax: The matplotlib axes to draw in, in which case no window opens.

    Examples:
        >>> from braincfg.csa import disc, euclidMetric2d, gplotsel2d, grid2d
        >>> g = grid2d(10)
        >>> axes = gplotsel2d(g, disc(0.11) * euclidMetric2d(g), source=55, N0=100)
        >>> len(axes.collections[1].get_segments())  # one line for each connection
        5
    """
    points = _points(g, max(checks.count("N0", N0, minimum=1), 0 if N1 is None else checks.count("N1", N1)))
    x, y = points.data
    sizes = min(N0, len(x)), min(N0 if N1 is None else N1, len(x))
    node, window = _corner(cset, *sizes, [Values(points.data.T[:size], points.unit) for size in sizes])
    chosen = intersection(node, Cross(IntervalSet(source), IntervalSet(target))).held(window, "Plotting")
    if lines and len(chosen) > _MOST_LINES:
        raise InvalidValueError(f"{len(chosen):,} connections are too many lines. Choose a source, or lines=False.")
    style: dict[str, Any] = {"color": "tab:red"}
    if value is not None:
        values = dict(enumerate(chosen.values)).get(checks.count("value", value))
        if values is None:
            raise InvalidValueError(f"The connection set has no value {value} to colour by.")
        if len(range) not in (0, 2):
            raise InvalidValueError(f"range must be [low, high], but got {range!r}.")
        low, high = as_values("range", list(range)).to(values.unit, "range") if len(range) else (None, None)
        style = {"c": np.broadcast_to(values.data, len(chosen)), "cmap": "coolwarm", "vmin": low, "vmax": high}

    axes = _axes(ax)
    axes.scatter(x, y, s=6, color="0.75", linewidths=0)
    if lines:
        segments = points.data.T[np.stack([chosen.pre, chosen.post], axis=1)]
        collection = require("matplotlib.collections", extra="viz").LineCollection
        axes.add_collection(collection(segments, colors="0.5", linewidths=0.4, alpha=0.6, zorder=1))
    targets = axes.scatter(x[chosen.post], y[chosen.post], s=24, edgecolors="0.3", linewidths=0.3, zorder=2, **style)
    sources = np.unique(chosen.pre)
    axes.scatter(x[sources], y[sources], s=70, marker="*", color="black", linewidths=0, zorder=3)
    if value is not None and values is not None:
        unit = "" if values.unit.is_unitless else f" ({format_unit(values.unit)})"
        axes.figure.colorbar(targets, ax=axes, label=f"value {value}{unit}")
    _label_plane(axes, points.unit)
    return _display(axes, ax is None)
