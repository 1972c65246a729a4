"""Functions that draw each kind of plot on given axes. The public plots and the report share them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from braincfg.conn.engine.build import Build
from braincfg.core.block import Block
from braincfg.core.extras import require
from braincfg.results.result import ConnectionResult
from braincfg.store import Network
from braincfg.viz.histograms import Histogram, axis_label
from braincfg.viz.tally import Grid, Tally

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FOUND, LAW, FAINT = "#7fa8d1", "#c0392b", "#cfd4da"
COLOURS = "Blues"
_MOST_DOTS = 20_000


def axes(ax: Axes | None, size: tuple[float, float] = (4.8, 3.6), title: str | None = None) -> Axes:
    """Return `ax`, or else the axes of a new pyplot figure of this size in inches."""
    if ax is None:
        ax = require("matplotlib.pyplot", extra="viz").subplots(figsize=size, layout="constrained")[1]
    if title is not None:
        ax.set_title(title, parse_math=False)
    return ax


def _finish(ax: Axes, x_label: str, y_label: str) -> None:
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.locator_params(nbins=5)
    ax.spines[["top", "right"]].set_visible(False)
    if len(ax.get_legend_handles_labels()[0]) > 1:
        ax.legend(frameon=False, fontsize="small", loc="upper right", ncols=2, borderaxespad=0, handlelength=1.2)


def matrix(ax: Axes, grid: Grid) -> None:
    ax.set(xlabel="target", ylabel="source")
    if not grid.counts.size:
        return
    extent = (-0.5, grid.extent[1] - 0.5, grid.extent[0] - 0.5, -0.5)
    image = ax.imshow(grid.density, COLOURS, vmin=0, vmax=grid.peak, extent=extent, aspect="auto")
    ax.set(xlim=(-0.5, grid.shape[1] - 0.5), ylim=(grid.shape[0] - 0.5, -0.5))
    ax.locator_params(nbins=4, integer=True)
    bar = ax.figure.colorbar(image, ax=ax, label="synapses a pair" + ", mean" * grid.is_binned)
    bar.ax.locator_params(axis="y", nbins=4, integer=not grid.is_binned)


def network_matrix(ax: Axes, grid: Grid, network: Network) -> None:
    """Draw the matrix of a whole network, with lines between the populations and their names on the axes."""
    matrix(ax, grid)
    starts = np.array([*network.offsets.values(), network.n_neurons]) - 0.5
    for start in starts[1:-1]:
        ax.axhline(start, color="gray", linewidth=0.4)
        ax.axvline(start, color="gray", linewidth=0.4)
    middles, names = list[float](), list[str]()
    for name, middle in zip(network.offsets, (starts[1:] + starts[:-1]) / 2, strict=True):
        if not middles or middle - middles[-1] > network.n_neurons / 32:
            middles.append(middle)
            names.append(name if len(name) < 20 else f"{name[:18]}…")
    ax.set_xticks(middles, names, rotation=90 * (len(names) > 4), parse_math=False)
    ax.set_yticks(middles, names, parse_math=False)


def histogram(ax: Axes, data: Histogram) -> None:
    ax.stairs(data.found, data.edges, fill=True, color=FOUND, label="found")
    if data.law is not None:
        ax.stairs(data.law, data.edges, color=LAW, label="law")
    if data.note:
        ax.text(0.5, 0.9, data.note, ha="center", transform=ax.transAxes)
    ax.set_ylim(0, data.top)
    _finish(ax, data.x_label, data.y_label)


def distance(ax: Axes, tally: Tally, build: Build | None) -> None:
    edges, connected, existing = tally.by_distance()
    is_seen = existing > 0
    middles, shares = ((edges[1:] + edges[:-1]) / 2)[is_seen], connected[is_seen] / existing[is_seen]
    errors = np.sqrt(shares * np.maximum(1 - shares, 0) / existing[is_seen])
    ax.errorbar(middles, shares, errors, fmt="o", markersize=3.5, color="#3b6ea5", elinewidth=0.8, label="found")
    if build is not None and (law := build.pair_law) and law.by_distance:
        lengths = np.linspace(edges[0], edges[-1], 200)
        chances = np.clip(law.by_distance(lengths), 0, 1)
        ax.plot(lengths, chances, color=LAW, linewidth=1, label="law")
    ax.set(xlim=(0, edges[-1]), ylim=(0, 1.15 * ax.get_ylim()[1]))
    _finish(ax, axis_label("distance", tally.head.space.unit), "connection probability")


def targets(ax: Axes, head: ConnectionResult, row: Block) -> None:
    """Draw one source and its targets in the first two axes of space. Positions on a line are drawn along x."""
    pre, post = head.space.require("A plot of targets")

    def dots(points: np.ndarray, **style: Any) -> None:
        points = points[:: len(points) // _MOST_DOTS + 1]
        ax.plot(points[:, 0], points[:, 1] if points.shape[1] > 1 else np.zeros(len(points)), linestyle="", **style)

    dots(post, marker=".", markersize=2, color=FAINT, markeredgewidth=0.5)
    dots(post[row.targets], marker="o", markersize=2.5, color="#3b6ea5", markeredgewidth=0)
    dots(pre[row.rows.start : row.rows.stop], marker="*", markersize=11, color=LAW, markeredgecolor="white", mew=0.5)
    ax.set_title(f"the {len(row):,} targets of source {row.rows.start:,}", fontsize="medium")
    ax.set_xlabel(axis_label("x", head.space.unit))
    ax.locator_params(nbins=4)
    if post.shape[1] > 1:
        ax.set_ylabel(axis_label("y", head.space.unit))
        ax.set_aspect("equal", adjustable="datalim")
    else:
        ax.set_yticks([])
