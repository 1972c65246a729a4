"""A large array that is filled block by block, and whose length is known only roughly beforehand."""

from __future__ import annotations

import math

import numpy as np

from braincfg.core.memory import check_memory
from braincfg.core.units import Values
from braincfg.kernels.dispatch import aligned, n_threads, ordered_map

_LEAST_COPIED = 1 << 19


def capacity_for(expected: float, is_estimated: bool = False) -> int:
    """A length that a random number of synapses with this mean hardly ever exceeds."""
    return int(expected * (1.15 if is_estimated else 1) + 6 * math.sqrt(expected)) + 64


def fill(fresh: np.ndarray, source: np.ndarray) -> None:
    """Copy into memory that was never written to, which is slow because the system must first clear each page.

    One thread keeps up with two that draw. More would only take the cores from those.
    """
    step = max(math.ceil(len(source) / math.ceil(n_threads() / 2)), _LEAST_COPIED)

    def copy(start: int) -> None:
        fresh[start : start + step] = source[start : start + step]

    list(ordered_map(copy, range(0, len(source), step)))


class Column:
    """One array of synapses. The system gives memory only to the part that is written.

    Args:
        capacity: The length to reserve. The array grows if it must.
        remedy: The last sentence of the error if it cannot grow.
    """

    def __init__(self, capacity: int, remedy: str) -> None:
        self._capacity, self._remedy, self._length = capacity, remedy, 0
        self._first: Values | None = None
        self._array = np.empty(0)

    def append(self, values: Values | None) -> None:
        if values is None or values.is_constant:
            self._first = values
            return
        if self._first is None:
            self._array = aligned(self._capacity, values.data.dtype)
            self._first = Values(self._array[:0].copy(), values.unit)
        end = self._length + len(values.data)
        if end > len(self._array):
            capacity = end + end // 2
            check_memory(capacity * self._array.itemsize, f"More than {end:,} synapses", self._remedy)
            grown = aligned(capacity, self._array.dtype)
            grown[: self._length] = self._array[: self._length]
            self._array = grown
        fill(self._array[self._length : end], values.data)
        self._length = end

    def data(self) -> np.ndarray:
        return self._array[: self._length]

    def values(self) -> Values | None:
        if self._first is None or self._first.is_constant:
            return self._first
        return Values(self.data(), self._first.unit)
