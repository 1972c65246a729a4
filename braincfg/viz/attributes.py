"""The report's table of the populations' attributes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from braincfg.core.units import Values, format_unit
from braincfg.store import Network

TITLES = ("population", "attribute", "unit", "values")
_MOST_NAMED = 12


def attribute_rows(network: Network) -> Iterator[tuple[str, ...]]:
    for population, neurons in network.populations.items():
        for name, column in neurons.attributes.columns.items():
            yield population, name, format_unit(column.unit), _summary(column)


def _summary(column: Values) -> str:
    """How many neurons have each value or, of many different numbers, their mean, deviation and range."""
    found, counts = np.unique(column.data, return_counts=True)
    if len(found) <= _MOST_NAMED or found.dtype.kind == "U":
        commonest = np.sort(np.argsort(-counts, kind="stable")[:_MOST_NAMED])
        shown = [f"{found[place]:.6g}" if found.dtype.kind == "f" else f"{found[place]!s:.60}" for place in commonest]
        parts = [f"{text}: {count:,}" for text, count in zip(shown, counts[commonest], strict=True)]
        return ", ".join(parts + [f"and {len(found) - len(parts):,} more"] * (len(found) > len(parts)))
    finite = column.data[np.isfinite(column.data)]
    others = f"; {len(column.data) - len(finite):,} are not finite" * (len(finite) < len(column.data))
    return f"{finite.mean():.4g} ± {finite.std():.3g}, from {finite.min():.6g} to {finite.max():.6g}{others}"
