"""The population diagram."""

from __future__ import annotations

import collections
import math
from typing import Any

import numpy as np

from braincfg.circuit import Circuit
from braincfg.circuit.verify.values import declared, marginal
from braincfg.core.errors import InvalidTypeError
from braincfg.core.extras import require
from braincfg.store import Network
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
    initialiser = declared(build.rule, build.frame, "weight")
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
    ax, patches = panels.axes(ax, (5.5, 5.5)), require("matplotlib.patches", extra="viz")
    count = len(outline.populations)
    radius = min(0.24, 0.55 * math.sin(math.pi / max(count, 2)))
    angles = math.pi - 2 * math.pi * np.arange(count) / max(count, 1)
    outwards = dict(zip(outline.populations, np.stack([np.cos(angles), np.sin(angles)], axis=1), strict=True))
    ring = 0 if count == 1 else 0.6 if count < 4 else 1
    discs, is_crowded = {}, count > 10  # then the names stand outside the ring
    for name, neurons in outline.populations.items():
        discs[name] = ax.add_patch(patches.Circle(ring * outwards[name], radius, fc="#f1f3f5", ec="#495057", zorder=3))
        shown = name if len(name) < 15 else f"{name[:13]}…"
        style = {"ha": "center", "va": "center", "parse_math": False, "zorder": 4}
        if is_crowded:
            slope = math.degrees(math.atan(outwards[name][1] / outwards[name][0]))
            style |= {"ha": "left" if outwards[name][0] > 0 else "right", "rotation_mode": "anchor"}
            ax.text(*(1 + 2 * radius) * outwards[name], shown, fontsize=min(8, 160 * radius), rotation=slope, **style)
        else:
            size = min(9, 330 * radius / max(len(shown), 1))
            ax.text(*ring * outwards[name], f"{shown}\n{neurons.n_neurons:,}", fontsize=size, **style)

    arrows: dict[tuple[str, str, int], float] = collections.defaultdict(float)
    for name, (synapses, sign) in figures.items():
        if synapses:
            arrows[outline.ends[name].pre, outline.ends[name].post, sign] += synapses
    most, parallel = max(arrows.values(), default=1), collections.Counter[tuple[str, str]]()
    for (pre, post, sign), synapses in sorted(arrows.items(), key=lambda arrow: arrow[1]):
        share, lane = math.sqrt(synapses / most), parallel[pre, post]
        parallel[pre, post] += 1
        if pre == post:
            out, along = outwards[pre], outwards[pre][::-1] * [-1, 1]
            ends = [ring * out + radius * (0.85 * out + turn * 0.53 * along) for turn in (1, -1)]
            path = {"connectionstyle": f"arc3,rad={-1.5 - 0.7 * lane}"}
        else:
            ends = [ring * outwards[pre], ring * outwards[post]]
            path = {"connectionstyle": f"arc3,rad={0.12 + 0.12 * lane}", "patchA": discs[pre], "patchB": discs[post]}
        style = {"color": _SIGNS[sign][0], "linewidth": 0.4 + 3 * share, "alpha": 0.45 + 0.55 * share}
        ax.add_patch(patches.FancyArrowPatch(*ends, arrowstyle="-|>", mutation_scale=8 + 6 * share, **path, **style))
    handles = [patches.Patch(color=_SIGNS[s][0], label=_SIGNS[s][1]) for s in _SIGNS if any(a[2] == s for a in arrows)]
    if handles:
        ax.legend(
            handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False, fontsize="small"
        )
    reach = ring + 2.3 * radius + 0.45 * is_crowded
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach) if count > 2 else (-0.5, 0.5), aspect="equal")
    ax.set_axis_off()
    return ax
