"""A projection's number of synapses, its size, and the statistics of its values, gathered block by block."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from braincfg.core.block import Block
from braincfg.core.types import Unit
from braincfg.core.unit_text import format_number

_CACHE_RUN = 1 << 15  # so many float64 values fit in the processor's cache


@dataclass
class Moments:
    """The count, mean and deviation of weights or delays, as plain numbers in `unit`."""

    unit: Unit
    is_constant: bool
    count: int = 0
    mean: float = math.nan
    _squares: float = 0.0

    @property
    def std(self) -> float:
        return 0.0 if self.is_constant else math.sqrt(self._squares / self.count) if self.count else math.nan

    def add(self, data: np.ndarray, count: int) -> None:
        if self.is_constant:
            self.mean, self.count = float(str(data)), self.count + count  # 0.1, not float32's 0.10000000149
            return
        for start in range(0, count, _CACHE_RUN):
            centre = self.mean if self.count else float(data[0])
            steps = data[start : start + _CACHE_RUN].astype(np.float64)
            steps -= centre
            total, self.count = float(steps.sum()), self.count + len(steps)
            self.mean = centre + total / self.count
            self._squares += max(float(np.einsum("i,i", steps, steps)) - total * total / self.count, 0.0)

    def __str__(self) -> str:
        if self.is_constant:
            return format_number(self.mean, self.unit, digits=4)
        if not self.count:
            return ""
        return f"{self.mean:.4g} ± {format_number(self.std, self.unit, digits=3)}"


@dataclass
class Summary:
    """The figures of a projection, or of a window of it. `nbytes` is the size of its arrays on disk."""

    shape: tuple[int, int]
    rows: range = range(0)
    synapses: int = 0
    nbytes: int = 8
    weight: Moments | None = None
    delay: Moments | None = None
    cols: range = field(init=False)

    def __post_init__(self) -> None:
        self.cols = range(self.shape[1])

    @classmethod
    def of(cls, shape: tuple[int, int], blocks: Iterable[Block]) -> Summary:
        summary = cls(shape)
        for block in blocks:
            summary.add(block)
        return summary

    def add(self, block: Block) -> None:
        self.rows = range(self.rows.start if self.rows else block.rows.start, block.rows.stop)
        self.synapses += len(block)
        self.nbytes += 8 * len(block.rows) + 4 * len(block)
        for name, values in (("weight", block.weights), ("delay", block.delays)):
            if values is not None:
                moments = getattr(self, name) or Moments(values.unit, values.is_constant)
                moments.add(values.data, len(block))
                setattr(self, name, moments)
                self.nbytes += 0 if values.is_constant else values.data.nbytes
