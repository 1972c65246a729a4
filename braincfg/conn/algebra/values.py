"""Merging the synapses of two rules, with their weights and delays."""

from __future__ import annotations

import numpy as np

from braincfg.core.units import Values, aligned


def interleaved(left: Values | None, right: Values | None, is_right: np.ndarray, name: str) -> Values | None:
    """`right` where `is_right` and `left` elsewhere, each in its order. A side without values gets zeros."""
    if left is None and right is None:
        return None
    first, second, unit = aligned(left or Values(np.float32(0)), right or Values(np.float32(0)), name)
    if np.ndim(first) == np.ndim(second) == 0 and first == second:
        return Values(first, unit)
    data = np.empty(len(is_right), np.result_type(first, second))
    data[~is_right], data[is_right] = first, second
    return Values(data, unit)


def merge_order(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A mask of the places that `right` takes when two sorted arrays are merged. On a tie, `left` comes first."""
    is_right = np.full(len(left) + len(right), len(right) > len(left))
    if len(right) > len(left):
        is_right[np.searchsorted(right, left, "left") + np.arange(len(left))] = False
    else:
        is_right[np.searchsorted(left, right, "right") + np.arange(len(right))] = True
    return is_right
