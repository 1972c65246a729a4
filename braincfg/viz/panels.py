"""Drawing each kind of picture on given axes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from braincfg.circuit.verify_bounds import degree_chances
from braincfg.circuit.verify_values import declared, marginal
from braincfg.conn import DistanceDependent, GaussianProb, ProbDist
from braincfg.conn.build import Build
from braincfg.core.block import Block
from braincfg.core.extras import require
from braincfg.core.result import ConnectionResult
from braincfg.core.units import conversion, format_quantity, format_unit
from braincfg.store import Network
from braincfg.viz.tally import Grid, Tally

__all__ = ["axes", "degrees", "distance", "matrix", "population_lines", "targets", "values"]

FOUND, LAW, FAINT = "#7fa8d1", "#c0392b", "#cfd4da"
_BARS = 50
_MOST_DOTS = 20_000


def axes(given: Any, size: tuple[float, float] = (4.8, 3.6)) -> Any:
    """`given`, or the axes of a new pyplot figure."""
    if given is not None:
        return given
    return require("matplotlib.pyplot", extra="viz").subplots(figsize=size, layout="constrained")[1]


def _label(what: str, unit: Any) -> str:
    return what if unit.is_unitless else f"{what} ({format_unit(unit).replace('um', 'µm')})"


def _finish(ax: Any, x: str, y: str) -> None:
    ax.set_xlabel(x)
    ax.set_ylabel(y)
    ax.spines[["top", "right"]].set_visible(False)
    ax.locator_params(axis="y", nbins=4)
    ax.set_ylim(0, ax.get_ylim()[1] * 1.15)
    if len(ax.get_legend_handles_labels()[0]) > 1:
        ax.legend(frameon=False, fontsize="small", loc="upper right", ncols=2, borderaxespad=0, handlelength=1.2)


def _note(ax: Any, text: str) -> None:
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes, color="gray")
    ax.set(xticks=[], yticks=[])


def matrix(ax: Any, grid: Grid) -> None:
    ax.set_xlabel("target")
    ax.set_ylabel("source")
    if not grid.counts.size:
        return _note(ax, "no neurons")
    density = grid.density
    # All bins but the last are equally wide, so the image is even and the limits cut the last one.
    height, width = ((len(edges) - 1) * edges[1] - 0.5 for edges in grid.edges)
    extent = (-0.5, width, height, -0.5)
    image = ax.imshow(density, "Blues", vmin=0, vmax=density.max() or 1, extent=extent, aspect="auto")
    ax.set(xlim=(-0.5, grid.shape[1] - 0.5), ylim=(grid.shape[0] - 0.5, -0.5))
    ax.locator_params(nbins=4, integer=True)
    bar = ax.figure.colorbar(image, ax=ax, label="synapses a pair" + ", mean" * grid.is_binned)
    bar.ax.locator_params(axis="y", nbins=4, integer=not grid.is_binned)


def population_lines(ax: Any, network: Network) -> None:
    """Name the populations along the axes of a global matrix."""
    starts = np.array([*network.offsets.values(), network.n_neurons]) - 0.5
    for start in starts[1:-1]:
        ax.axhline(start, color="gray", linewidth=0.4)
        ax.axvline(start, color="gray", linewidth=0.4)
    middles, names = [], []
    for name, middle in zip(network.offsets, (starts[1:] + starts[:-1]) / 2, strict=True):
        if not middles or middle - middles[-1] > network.n_neurons / 32:
            middles.append(middle)
            names.append(name if len(name) < 20 else f"{name[:18]}…")
    ax.set_xticks(middles, names, rotation=90, parse_math=False)
    ax.set_yticks(middles, names, parse_math=False)


def degrees(ax: Any, tally: Tally, side: str, build: Build | None) -> None:
    found = tally.degrees[side]
    if not found.size:
        return _note(ax, "no neurons")
    law = None if build is None else getattr(build.law, f"{side}_degree")
    low, high = int(found.min()), int(found.max())
    if law is not None:
        reach = 0 if law.is_fixed else 3.5 * float(law.distribution().std())
        low, high = min(low, math.floor(law.mean - reach)), max(high, math.ceil(law.mean + reach))
    low, high = max(low - 2, 0), high + 2
    step = (high - low) // _BARS + 1
    counts = np.bincount((found - low) // step, minlength=(high - low) // step + 1)
    edges = low + step * np.arange(len(counts) + 1) - 0.5
    ax.stairs(counts, edges, fill=True, color=FOUND, label="found")
    if law is not None:
        support, chances = degree_chances(law)
        ax.stairs(np.histogram(support, edges, weights=chances)[0] * found.size, edges, color=LAW, label="law")
    ax.locator_params(axis="x", nbins=4, integer=True)
    _finish(ax, f"{side}-degree", "neurons")


def values(ax: Any, tally: Tally, role: str, build: Build | None) -> None:
    sample = tally.values[role]
    label = _label(role, sample.unit)
    data = np.ravel(sample.data).astype(np.float64)
    data = data[np.isfinite(data)]
    if not tally.synapses or not data.size:
        ax.set_xlabel(label)
        return _note(ax, "no synapses")
    if data.min() == data.max():
        edges = data[0] + (abs(data[0]) or 1) * np.array([-0.5, -0.01, 0.01, 0.5])
        ax.stairs([0, tally.synapses, 0], edges, fill=True, color=FOUND)
        text = format_quantity(sample._replace(data=data[0]).quantity, digits=4)
        ax.annotate(f"all {text}", (data[0], tally.synapses), (0, 3), textcoords="offset points", ha="center")
    else:
        counts, edges = np.histogram(data, _BARS)
        ax.stairs(counts * (tally.synapses / data.size), edges, fill=True, color=FOUND, label="found")
        initialiser = None if build is None else declared(build.rule, build.frame, role)
        if initialiser and (law := marginal(initialiser)) and initialiser.unit.dim == sample.unit.dim:
            margin = np.zeros(len(edges))
            margin[[0, -1]] = np.array([-1e-3, 1e-3]) * (edges[1] - edges[0])  # takes in the piles of a clipped law
            chances = np.diff(law.moved(conversion(initialiser.unit, sample.unit)).cdf(edges + margin))
            ax.stairs(chances * tally.synapses, edges, color=LAW, label="law")
    ax.locator_params(axis="x", nbins=4)
    ax.ticklabel_format(axis="y", scilimits=(-3, 4))
    _finish(ax, label, "synapses")


def distance(ax: Any, tally: Tally, build: Build | None) -> None:
    edges, connected, existing = tally.by_distance()
    is_seen = existing > 0
    middles, shares = ((edges[1:] + edges[:-1]) / 2)[is_seen], connected[is_seen] / existing[is_seen]
    errors = np.sqrt(shares * np.maximum(1 - shares, 0) / existing[is_seen])
    ax.errorbar(middles, shares, errors, fmt="o", markersize=3.5, color="#3b6ea5", elinewidth=0.8, label="found")
    if build is not None and isinstance(build.rule, DistanceDependent | GaussianProb | ProbDist):
        lengths = np.linspace(edges[0], edges[-1], 200)
        chances = np.clip(build.rule.curve(build.frame)(lengths), 0, 1) * getattr(build.rule, "pre_ratio", 1)
        ax.plot(lengths, chances, color=LAW, linewidth=1, label="law")
    ax.set_xlim(0, edges[-1])
    ax.locator_params(axis="x", nbins=4)
    _finish(ax, _label("distance", tally.head.space.unit), "connection probability")


def central_source(head: ConnectionResult) -> int:
    pre = head.space.require("A plot of targets")[0]
    return int(np.argmin(np.square(pre - pre.mean(axis=0)).sum(axis=1))) if len(pre) else 0


def targets(ax: Any, head: ConnectionResult, row: Block) -> None:
    """The first two axes of space; positions on a line are drawn along x."""
    pre, post = head.space.require("A plot of targets")

    def dots(points: np.ndarray, **style: Any) -> None:
        points = points[:: len(points) // _MOST_DOTS + 1]
        ax.plot(points[:, 0], points[:, 1] if points.shape[1] > 1 else np.zeros(len(points)), linestyle="", **style)

    dots(post, marker=".", markersize=2, color=FAINT, markeredgewidth=0.5)
    dots(post[row.targets], marker="o", markersize=2.5, color="#3b6ea5", markeredgewidth=0)
    dots(pre[row.rows.start : row.rows.stop], marker="*", markersize=11, color=LAW, markeredgecolor="white", mew=0.5)
    ax.set_title(f"the {len(row):,} targets of source {row.rows.start:,}", fontsize="medium")
    ax.set_xlabel(_label("x", head.space.unit))
    ax.locator_params(nbins=4)
    if post.shape[1] > 1:
        ax.set_ylabel(_label("y", head.space.unit))
        ax.set_aspect("equal", adjustable="datalim")
    else:
        ax.set_yticks([])
