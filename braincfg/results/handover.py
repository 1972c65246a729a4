"""What the adapters to other simulators share: the range of the values, their units and signs, and chunks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import brainunit as u
import numpy as np

from braincfg.core.block import Block
from braincfg.core.errors import InvalidValueError, UnitError
from braincfg.core.row_runs import row_runs
from braincfg.core.types import Unit
from braincfg.core.units import Values, are_alike, conversion, format_quantity, format_unit
from braincfg.results.delay_steps import nudge
from braincfg.results.receptors import EXCITATORY, INHIBITORY, MIXED
from braincfg.results.synapses import Synapses


class Chunk(NamedTuple):
    """About a million synapses. Each of their values is a float64, constants included."""

    sources: np.ndarray
    targets: np.ndarray
    values: dict[str, np.ndarray]  # "weight" and "delay", as far as there are any


def blocks_of(result: Synapses) -> Iterator[Block]:
    """A result's synapses in order, about a million at a time and without a copy. There is at least one block."""
    whole = result.block
    return (whole.in_rows(whole.rows[run.start : run.stop]) for run in row_runs(whole.offsets))


class Handover:
    """Synapses on their way to a simulator. One pass finds the range of their values, so all checks can come first.

    Attributes:
        title: What messages call the synapses.
        count: Their number.
        weights: The least and the greatest weight, or None if there is none.
        delays: The same for the delays.
    """

    def __init__(self, title: str, head: Synapses, blocks: Callable[[], Iterator[Block]]) -> None:
        self.title, self.shape, self.receptor, self.blocks = title, head.shape, head.receptor, blocks
        self.count = 0
        self.weights: Values | None = None
        self.delays: Values | None = None
        for block in filter(len, blocks()):
            self.count += len(block)
            self.weights, self.delays = _widened(self.weights, block.weights), _widened(self.delays, block.delays)

    @classmethod
    def of(cls, result: Synapses) -> Handover:
        return cls("the result", result, lambda: blocks_of(result))

    def check(self, n_pre: int, n_post: int, groups: str) -> None:
        """Refuse a simulator's `groups` if they have other sizes, and synapses whose inhibition was lost."""
        if (n_pre, n_post) != self.shape:
            raise InvalidValueError(
                f"The {groups} have {n_pre:,} sources and {n_post:,} targets, but {self.title} has {self.shape[0]:,} "
                f"and {self.shape[1]:,}. For a projection between slices, pass the same slices."
            )
        if self.receptor == MIXED:
            raise InvalidValueError(
                f"In {self.title}, inhibitory synapses with positive weights were joined with others, so they would "
                "excite. Hand over each kind alone."
            )

    def weight_unit(self, units: Sequence[Unit], taker: str) -> Unit:
        """The one of `units` that the weights convert to. Plain numbers stay as they are."""
        if self.weights is None or self.weights.unit.is_unitless:
            return u.UNITLESS
        for unit in units:
            if are_alike(self.weights.unit, unit):
                return unit
        raise UnitError(
            f"The weights of {self.title} are in {format_unit(self.weights.unit)}, but {taker} takes "
            f"{' or '.join(map(format_unit, units))}."
        )

    def weight_factor(self, unit: Unit) -> float:
        return 1.0 if self.weights is None else conversion(self.weights.unit, unit)

    @property
    def is_negative(self) -> bool:
        """Whether the weights are written as negative numbers. If both signs occur, the largest weight decides."""
        return self.weights is not None and bool(self.weights.data.sum() < 0)

    @property
    def has_both_signs(self) -> bool:
        return self.weights is not None and bool(self.weights.data[0] < 0 < self.weights.data[1])

    @property
    def sign(self) -> int:
        """The factor that makes inhibition negative. Weights that are negative already stay so."""
        return -1 if self.receptor == INHIBITORY and not self.is_negative else 1

    @property
    def contradiction(self) -> str | None:
        """Say so if some weights have a sign that the receptor rules out."""
        is_wrong = self.has_both_signs or (self.receptor == EXCITATORY and self.is_negative)
        if self.receptor not in (EXCITATORY, INHIBITORY) or not is_wrong:
            return None
        return (
            f"The receptor of {self.title} is {self.receptor}, but its weights run {_span(self.weights)}. Bound them "
            "at 0, as TruncatedNormal can, or set the receptor to 'none' to let each weight's sign decide."
        )

    def check_signs(self) -> None:
        if self.contradiction:
            raise InvalidValueError(self.contradiction)

    @property
    def to_ms(self) -> float:
        """The factor from the delays to ms. Plain numbers are in ms already."""
        if self.delays is None or self.delays.unit.is_unitless:
            return 1.0
        return conversion(self.delays.unit, u.ms)

    @property
    def nudge(self) -> float:
        return 1.0 if self.delays is None else nudge(self.delays)

    def steps(self, dt: float) -> tuple[int, ...]:
        """The least and the greatest delay in steps of `dt` ms, or nothing if there are no delays."""
        extremes = () if self.delays is None else self.delays.data.tolist()
        return tuple(int(each * self.to_ms * self.nudge / dt + 0.5) for each in extremes)

    def refused_delays(self, reason: str) -> InvalidValueError:
        return InvalidValueError(f"The delays of {self.title} run {_span(self.delays)}, but {reason}")

    def chunks(self, weight_factor: float | None, delay_factor: float | None) -> Iterator[Chunk]:
        """Yield the synapses with their values times these factors. A factor of None leaves that value out."""
        for block in filter(len, self.blocks()):
            given = ("weight", block.weights, weight_factor), ("delay", block.delays, delay_factor)
            values = {
                role: np.multiply(np.broadcast_to(each.data, len(block)), factor, dtype=np.float64)
                for role, each, factor in given
                if each is not None and factor is not None
            }
            yield Chunk(block.sources, block.targets, values)


def _widened(extremes: Values | None, values: Values | None) -> Values | None:
    if values is None:
        return extremes
    known = [np.min(values.data), np.max(values.data), *(() if extremes is None else extremes.data)]
    return Values(np.array([min(known), max(known)]), values.unit)


def _span(extremes: Values | None) -> str:
    assert extremes is not None
    low, high = (format_quantity(Values(each, extremes.unit).quantity, digits=4) for each in extremes.data)
    return f"from {low} to {high}"
