"""The population diagram."""

from __future__ import annotations

import collections
import heapq
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from braincfg.circuit import Circuit
from braincfg.circuit.selection import of_rule
from braincfg.circuit.verify.values import declared
from braincfg.core.errors import InvalidTypeError
from braincfg.core.extras import require
from braincfg.init.marginals import marginal
from braincfg.store import Network, Neurons
from braincfg.viz import panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.patches import Patch

_MOST_ARROWS = 256
_SIGNS = {1: ("#c0392b", "positive weights"), -1: ("#2c6aa8", "negative weights"), 0: ("#7a7f85", "no known sign")}


def _built_sign(network: Network, name: str) -> int:
    """Return the sign of the mean weight in a built projection's first block."""
    weights = next((block.weights for block in network.blocks(name) if len(block)), None)
    return 0 if weights is None else int(np.sign(np.nan_to_num(np.mean(weights.data))))


def _planned_sign(circuit: Circuit, name: str) -> int:
    """Return the sign that most of a projection's weights will have."""
    initialiser = declared(of_rule(circuit.open(name)), "weight")
    law = None if initialiser is None else marginal(initialiser)
    return 0 if law is None else int(np.sign(1 - law.cdf(np.array([-1e-300, 1e-300])).sum()))


def plot_populations(source: Network | Circuit, *, ax: Axes | None = None) -> Axes:
    """Draw the populations as discs and the projections as arrows.

    An arrow's width grows with the square root of its number of synapses. Its colour is the sign of its weights: red
    for positive, blue for negative, and grey if the sign is not known. Projections with the same source, target and
    sign share an arrow. Of more than 256 projections, only the 256 largest are drawn.

    Args:
        source: A network, or a circuit. A circuit is not built: its arrows show what its rules' laws expect.
        ax: The matplotlib axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Examples:
        >>> from braincfg import Circuit, Population, Projection, conn, viz
        >>> cells = Population(20, name="E")
        >>> circuit = Circuit([cells], [Projection(cells, cells, conn.FixedProb(0.1, weight="1 nS"))], seed=1)
        >>> [text.get_text() for text in viz.plot_populations(circuit).get_legend().texts]
        ['positive weights']
    """
    if isinstance(source, Network):
        outline, sizes = source.outline, {name: float(source.n_synapses(name)) for name in source}
    elif isinstance(source, Circuit):
        outline = source.outline()
        sizes = {name: 1 if each.synapses is None else each.synapses for name, each in source.plan().items()}
    else:
        raise InvalidTypeError(f"The diagram needs a network or a circuit, but got {source!r:.80}.")
    arrows: dict[tuple[str, str, int], float] = collections.defaultdict(float)
    names = [name for name in sizes if sizes[name]]
    largest = set(heapq.nlargest(_MOST_ARROWS, names, key=sizes.__getitem__))
    for name in filter(largest.__contains__, names):
        sign = _built_sign(source, name) if isinstance(source, Network) else _planned_sign(source, name)
        arrows[outline.ends[name].pre, outline.ends[name].post, sign] += sizes[name]
    _Ring(ax := panels.axes(ax, (5.5, 5.5)), outline.populations).add_arrows(arrows)
    if len(largest) < len(names):
        ax.set_title(f"The {len(largest)} largest of {len(names):,} projections", fontsize="small")
    return ax


class _Ring:
    """Draws the populations as discs around a circle."""

    def __init__(self, ax: Axes, populations: Mapping[str, Neurons]) -> None:
        self._ax, self._patches = ax, require("matplotlib.patches", extra="viz")
        count = len(populations)
        angles = math.pi - 2 * math.pi * np.arange(count) / max(count, 1)
        self._outwards = dict(zip(populations, np.stack([np.cos(angles), np.sin(angles)], axis=1), strict=True))
        self._radius = min(0.24, 0.55 * math.sin(math.pi / max(count, 2)))  # of each disc
        ring_radius = 0 if count == 1 else 0.6 if count < 4 else 1
        self._centres = {name: ring_radius * out for name, out in self._outwards.items()}
        self._is_crowded = count > 10  # if so, the names are written outside the ring
        self._discs = {name: self._add_disc(name, neurons) for name, neurons in populations.items()}
        reach = ring_radius + 2.3 * self._radius + 0.45 * self._is_crowded
        ax.set(xlim=(-reach, reach), ylim=(-reach, reach) if count > 2 else (-0.5, 0.5), aspect="equal")
        ax.set_axis_off()

    def _add_disc(self, name: str, neurons: Neurons) -> Patch:
        ax, radius, out = self._ax, self._radius, self._outwards[name]
        shown = name if len(name) < 15 else f"{name[:13]}…"
        style: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": False, "zorder": 4}
        if self._is_crowded:
            (x, y), slope = (1 + 2 * radius) * out, math.degrees(math.atan(out[1] / out[0]))
            style |= {"ha": "left" if out[0] > 0 else "right", "rotation_mode": "anchor"}
            ax.text(x, y, shown, fontsize=min(8, 160 * radius), rotation=slope, **style)
        else:
            (x, y), size = self._centres[name], min(9, 330 * radius / max(len(shown), 1))
            ax.text(x, y, f"{shown}\n{neurons.n_neurons:,}", fontsize=size, **style)
        return ax.add_patch(self._patches.Circle(self._centres[name], radius, fc="#f1f3f5", ec="#495057", zorder=3))

    def add_arrows(self, arrows: Mapping[tuple[str, str, int], float]) -> None:
        """Draw the arrows and their legend. `arrows` maps (source, target, sign) to a number of synapses."""
        most, parallel = max(arrows.values(), default=1), collections.Counter[tuple[str, str]]()
        for (pre, post, sign), synapses in sorted(arrows.items(), key=lambda arrow: arrow[1]):
            share = math.sqrt(synapses / most)
            style = {"color": _SIGNS[sign][0], "linewidth": 0.4 + 3 * share, "alpha": 0.45 + 0.55 * share}
            style |= self._path(pre, post, parallel[pre, post])
            self._ax.add_artist(self._patches.FancyArrowPatch(arrowstyle="-|>", mutation_scale=8 + 6 * share, **style))
            parallel[pre, post] += 1
        signs = {sign for _, _, sign in arrows}
        handles = [self._patches.Patch(color=hue, label=text) for sign, (hue, text) in _SIGNS.items() if sign in signs]
        if handles:
            self._ax.legend(
                handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False, fontsize="small"
            )

    def _path(self, pre: str, post: str, lane: int) -> dict[str, Any]:
        """Return the ``FancyArrowPatch`` keywords that place an arrow. A higher `lane` bends it more."""
        if pre != post:
            ends = {"posA": self._centres[pre], "posB": self._centres[post]}
            ends |= {"patchA": self._discs[pre], "patchB": self._discs[post]}
            return ends | {"connectionstyle": f"arc3,rad={0.12 + 0.12 * lane}"}
        out, along = self._outwards[pre], self._outwards[pre][::-1] * [-1, 1]
        start, stop = (self._centres[pre] + self._radius * (0.85 * out + turn * 0.53 * along) for turn in (1, -1))
        return {"posA": start, "posB": stop, "connectionstyle": f"arc3,rad={-1.5 - 0.7 * lane}"}
