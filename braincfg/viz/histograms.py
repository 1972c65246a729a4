"""The counts of the histograms of degrees, weights and delays, and the counts that their laws expect."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from braincfg.circuit.verify.bounds import degree_chances
from braincfg.circuit.verify.values import declared
from braincfg.conn.engine.build import Build
from braincfg.core.types import Unit
from braincfg.core.units import conversion, format_quantity, format_unit
from braincfg.init.marginals import marginal
from braincfg.viz.tally import Tally

_BARS = 50


class Histogram(NamedTuple):
    """The counts `found` between `edges`, those that the `law` expects, and a `note` to write above them."""

    x_label: str
    y_label: str
    edges: np.ndarray
    found: np.ndarray
    law: np.ndarray | None = None
    note: str = ""

    @property
    def top(self) -> float:
        """The upper limit of the y axis, which leaves room for the legend or the note."""
        return 1.22 * max(self.found.max(), 0 if self.law is None else self.law.max(), 1)


def axis_label(what: str, unit: Unit) -> str:
    return what if unit.is_unitless else f"{what} ({format_unit(unit).replace('um', 'µm')})"


def _empty(x_label: str, y_label: str) -> Histogram:
    return Histogram(x_label, y_label, np.array([0.0, 1.0]), np.zeros(1), note=f"no {y_label}")


def of_degrees(tally: Tally, side: str, build: Build | None) -> Histogram:
    degrees, labels = tally.degrees[side], (f"{side}-degree", "neurons")
    if not degrees.size:
        return _empty(*labels)
    law = None if build is None else getattr(build.law, f"{side}_degree")
    low, high = int(degrees.min()), int(degrees.max())
    if law is not None:
        support, chances = degree_chances(law)
        reach = 3.5 * math.sqrt(np.sum(chances * (support - law.mean) ** 2))
        low, high = min(low, math.floor(law.mean - reach)), max(high, math.ceil(law.mean + reach))
    low, high = max(low - 3, 0), high + 3
    step = (high - low) // _BARS + 1
    found = np.bincount((degrees - low) // step, minlength=(high - low) // step + 1)
    edges = low + step * np.arange(len(found) + 1) - 0.5
    expected = None if law is None else np.histogram(support, edges, weights=chances)[0] * degrees.size
    return Histogram(*labels, edges, found, expected)


def of_values(tally: Tally, role: str, build: Build | None) -> Histogram:
    sample = tally.values[role]
    labels, data = (axis_label(role, sample.unit), "synapses"), np.ravel(sample.data).astype(np.float64)
    data = data[np.isfinite(data)]
    if not tally.synapses or not data.size:
        return _empty(*labels)
    if np.ptp(data) <= 1e-12 * abs(data[0]):
        edges = data[0] + (abs(data[0]) or 1) * np.array([-0.5, -0.01, 0.01, 0.5])
        note = f"all {format_quantity(sample._replace(data=data[0]).quantity, digits=4)}"
        return Histogram(*labels, edges, np.array([0, tally.synapses, 0]), note=note)
    found, edges = np.histogram(data, _BARS)
    initialiser, expected = None if build is None else declared(build, role), None
    if initialiser and (law := marginal(initialiser)) and initialiser.unit.dim == sample.unit.dim:
        wider = edges.copy()
        wider[[0, -1]] += np.array([-1e-3, 1e-3]) * (edges[1] - edges[0])  # includes the values clipped to a bound
        expected = np.diff(law.moved(conversion(initialiser.unit, sample.unit)).cdf(wider)) * tally.synapses
    return Histogram(*labels, edges, found * (tally.synapses / data.size), expected)
