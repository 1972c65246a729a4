"""The population diagram."""

from __future__ import annotations

import collections
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from braincfg.circuit import Circuit
from braincfg.circuit.verify.values import declared
from braincfg.core.errors import InvalidTypeError
from braincfg.core.extras import require
from braincfg.init.marginals import marginal
from braincfg.store import Network, Neurons
from braincfg.viz import panels

__all__ = ["plot_populations"]

_SIGNS = {1: ("#c0392b", "positive weights"), -1: ("#2c6aa8", "negative weights"), 0: ("#7a7f85", "no known sign")}


def _built(network: Network, name: str) -> tuple[float, int]:
    """A projection's synapses, and the sign of its first weights' mean."""
    weights = next((block.weights for block in network.blocks(name) if len(block)), None)
    return network.n_synapses(name), 0 if weights is None else int(np.sign(np.nan_to_num(np.mean(weights.data))))


def _planned(circuit: Circuit, name: str) -> tuple[float, int]:
    """A projection's expected synapses, and the sign of most of its weights."""
    build = circuit.open(name)
    initialiser = declared(build, "weight")
    law = None if initialiser is None else marginal(initialiser)
    sign = 0 if law is None else int(np.sign(1 - law.cdf(np.array([-1e-300, 1e-300])).sum()))
    return 1 if build.expected is None else build.expected, sign


def plot_populations(source: Network | Circuit, *, ax: Any = None) -> Any:
    """Populations as discs and projections as arrows, for a built network or for a circuit.

    An arrow's width grows with its synapses, and its colour is the sign of its weights.
    """
    if isinstance(source, Network):
        outline, figures = source.outline, {name: _built(source, name) for name in source}
    elif isinstance(source, Circuit):
        outline, figures = source.outline(), {name: _planned(source, name) for name in source.projections}
    else:
        raise InvalidTypeError(f"The diagram needs a network or a circuit, but got {source!r:.80}.")
    arrows: dict[tuple[str, str, int], float] = collections.defaultdict(float)
    for name, (synapses, sign) in figures.items():
        if synapses:
            arrows[outline.ends[name].pre, outline.ends[name].post, sign] += synapses
    ring = _Ring(ax := panels.axes(ax, (5.5, 5.5)), outline.populations)
    ring.add_arrows(arrows)
    return ax


class _Ring:
    """Draws the populations as discs around a circle."""

    def __init__(self, ax: Any, populations: Mapping[str, Neurons]) -> None:
        self._ax, self._patches = ax, require("matplotlib.patches", extra="viz")
        count = len(populations)
        angles = math.pi - 2 * math.pi * np.arange(count) / max(count, 1)
        self._outwards = dict(zip(populations, np.stack([np.cos(angles), np.sin(angles)], axis=1), strict=True))
        self._radius = min(0.24, 0.55 * math.sin(math.pi / max(count, 2)))  # of a disc
        self._distance = 0 if count == 1 else 0.6 if count < 4 else 1  # of its centre from the ring's
        self._is_crowded = count > 10  # then the names stand outside the ring
        self._discs = {name: self._disc(name, neurons) for name, neurons in populations.items()}
        reach = self._distance + 2.3 * self._radius + 0.45 * self._is_crowded
        ax.set(xlim=(-reach, reach), ylim=(-reach, reach) if count > 2 else (-0.5, 0.5), aspect="equal")
        ax.set_axis_off()

    def _centre(self, name: str) -> np.ndarray:
        return self._distance * self._outwards[name]

    def _disc(self, name: str, neurons: Neurons) -> Any:
        ax, radius, out = self._ax, self._radius, self._outwards[name]
        shown = name if len(name) < 15 else f"{name[:13]}…"
        style = {"ha": "center", "va": "center", "parse_math": False, "zorder": 4}
        if self._is_crowded:
            slope = math.degrees(math.atan(out[1] / out[0]))
            style |= {"ha": "left" if out[0] > 0 else "right", "rotation_mode": "anchor"}
            ax.text(*(1 + 2 * radius) * out, shown, fontsize=min(8, 160 * radius), rotation=slope, **style)
        else:
            size = min(9, 330 * radius / max(len(shown), 1))
            ax.text(*self._centre(name), f"{shown}\n{neurons.n_neurons:,}", fontsize=size, **style)
        return ax.add_patch(self._patches.Circle(self._centre(name), radius, fc="#f1f3f5", ec="#495057", zorder=3))

    def add_arrows(self, arrows: Mapping[tuple[str, str, int], float]) -> None:
        """`arrows` holds the synapses of each source, target and sign."""
        most, parallel = max(arrows.values(), default=1), collections.Counter[tuple[str, str]]()
        for (pre, post, sign), synapses in sorted(arrows.items(), key=lambda arrow: arrow[1]):
            share = math.sqrt(synapses / most)
            style = {"color": _SIGNS[sign][0], "linewidth": 0.4 + 3 * share, "alpha": 0.45 + 0.55 * share}
            path = self._path(pre, post, parallel[pre, post])
            self._ax.add_patch(
                self._patches.FancyArrowPatch(arrowstyle="-|>", mutation_scale=8 + 6 * share, **path, **style)
            )
            parallel[pre, post] += 1
        signs = {sign for _, _, sign in arrows}
        handles = [self._patches.Patch(color=hue, label=text) for sign, (hue, text) in _SIGNS.items() if sign in signs]
        if handles:
            self._ax.legend(
                handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False, fontsize="small"
            )

    def _path(self, pre: str, post: str, lane: int) -> dict[str, Any]:
        """An arrow's course. Each further `lane` between the same two discs bends more."""
        if pre != post:
            ends = {"posA": self._centre(pre), "posB": self._centre(post)}
            ends |= {"patchA": self._discs[pre], "patchB": self._discs[post]}
            return ends | {"connectionstyle": f"arc3,rad={0.12 + 0.12 * lane}"}
        out, along = self._outwards[pre], self._outwards[pre][::-1] * [-1, 1]
        start, stop = (self._centre(pre) + self._radius * (0.85 * out + turn * 0.53 * along) for turn in (1, -1))
        return {"posA": start, "posB": stop, "connectionstyle": f"arc3,rad={-1.5 - 0.7 * lane}"}
