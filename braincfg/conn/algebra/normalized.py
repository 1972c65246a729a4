"""A rule's weights, scaled to a given sum, maximum or spectral radius."""

from __future__ import annotations

import math
from typing import Any, Unpack

import numpy as np

from braincfg.conn.algebra.derived import DerivedConnectivity, ScaledConnectivity
from braincfg.conn.base import Connectivity, checked_rule
from braincfg.conn.engine import Block, Frame, Law, PairLaw, Sampler
from braincfg.conn.engine.build import Build
from braincfg.conn.engine.protocol import value_sources
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError, UnitError
from braincfg.core.law import VARYING, Promise
from braincfg.core.spec import show
from braincfg.core.types import QuantityLike, RuleOptions, Unit
from braincfg.core.units import Values, are_alike, as_scalar, format_quantity, format_unit
from braincfg.core.value_checks import check_weights
from braincfg.kernels.spectrum import spectral_radius
from braincfg.kernels.variates import real_dtype
from braincfg.results.result import ConnectionResult

_MEASURES = {
    "in_sum": "the sum into target {}",
    "out_sum": "the sum out of source {}",
    "max": "the largest weight",
    "spectral_radius": "the spectral radius",
}
_WORKING_BYTES = 64  # for each synapse


class Normalized(DerivedConnectivity):
    """The synapses of `base`, with their weights scaled so that a sum, the largest or the spectral radius is `to`.

    Every factor is positive, so signs stay. Sums and the maximum are those of the weights' absolute values, and a
    neuron whose weights are all 0, or that has none, is left alone. Without weights, each synapse starts from 1.

    The cost is that of the base rule, and a window costs the whole network. The spectral radius is right to 0.1 %,
    and takes some thousands of products with the sparse matrix. A radius of 0 is refused.

    Args:
        base: A rule or a result.
        by: ``"in_sum"`` scales the weights into each target, and ``"out_sum"`` those out of each source. ``"max"`` and
            ``"spectral_radius"`` scale all by one factor. In the matrix, the synapses of a repeated pair add up.
        to: A positive value. Weights with a unit keep it, and `to` must convert to it. Plain numbers take that of `to`.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse. It replaces
            the base's weights before they are scaled.
        delay: The same for the delays, which are not scaled.
        seed: Replaces the seed of `base`, which is used by default.

    Examples:
        >>> from braincfg.conn import IJConn, Normalized
        >>> counts = IJConn([0, 1, 2], [2, 2, 0], weight=[1, -3, 7])
        >>> Normalized(counts, by="in_sum", to="10 nS")(3).weights.mantissa.tolist()
        [2.5, -7.5, 10.0]
    """

    depends_on_numbering = True

    def __init__(
        self,
        base: Connectivity | ConnectionResult,
        by: str = "in_sum",
        to: QuantityLike = 1.0,
        **options: Unpack[RuleOptions],
    ) -> None:
        self.base, weight = checked_rule("base", base), options.get("weight")
        super().__init__(self.base if weight is None else ScaledConnectivity(self.base, weight=weight), **options)
        self.by, self.to = checks.choice("by", by, list(_MEASURES)), to
        self._goal = as_scalar("to", to).in_radians()
        if checks.number("to", self._goal.data) <= 0:
            raise InvalidValueError(f"to must be positive, but got {show(to)}. Each weight keeps its own sign.")
        self.drawn_by = "whole"
        if (source := value_sources(self.base_connectivity).get("weight")) and source.unit is not None:
            self._goal_for(source.unit)

    def _values_to_draw(self, weight: object, delay: object) -> tuple[object, object]:
        return super()._values_to_draw(None, delay)

    def _goal_for(self, unit: Unit) -> Values:
        """`to` in the unit that weights in `unit` end with."""
        if unit.is_unitless:
            return self._goal
        if not are_alike(self._goal.unit, unit):
            example = f"{self._goal.data:g} {format_unit(unit)}"
            raise UnitError(
                f"The weights are in {format_unit(unit)}, and to={show(self.to)} does not convert to that. Give it "
                f"their kind of unit, as in to={example!r}."
            )
        return Values(self._goal.to(unit), unit)

    def check(self, frame: Frame) -> None:
        if self.by == "spectral_radius" and frame.n_pre != frame.n_post:
            raise InvalidValueError(
                f"A spectral radius needs as many sources as targets, but there are {frame.n_pre:,} and "
                f"{frame.n_post:,}. Normalize by 'in_sum', 'out_sum' or 'max'."
            )

    def metadata(self, frame: Frame) -> dict[str, Any]:
        return super().metadata(frame) | {"by": self.by, "to": format_quantity(self._goal.quantity)}

    def law(self, frame: Frame) -> Law:
        base = Build(self.base_connectivity, frame).finished_law
        law = base.bringing(lambda role: VARYING if role == "weight" else base.own(role))
        symmetric = law.symmetric and self.by not in ("in_sum", "out_sum")  # twins there have different factors
        return law.replace(promises=(*law.promises, Promise("weights", self._fault, "weight")), symmetric=symmetric)

    def pair_law(self, frame: Frame) -> PairLaw | None:
        return Build(self.base_connectivity, frame).pair_law

    def _measured(self, block: Block) -> tuple[np.ndarray, np.ndarray, np.ndarray | int]:
        """The weights as float64, what `by` measures for each group of them, and each synapse's group."""
        weights = np.broadcast_to((block.weights or Values(1.0)).data, len(block)).astype(np.float64)
        if self.by == "max":
            return weights, np.array([np.abs(weights).max(initial=0)]), 0
        if self.by == "spectral_radius":
            return weights, np.array([spectral_radius(block.counts, block.targets, weights)]), 0
        groups = block.targets if self.by == "in_sum" else block.sources
        return weights, np.bincount(groups, np.abs(weights)), groups

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        block = Build(self.base_connectivity, frame).joined(_WORKING_BYTES, "Normalizing")
        goal = self._goal_for((block.weights or Values(1.0)).unit)
        weights, measures, groups = self._measured(block)
        if self.by == "spectral_radius" and not measures[0] > 0:
            why = "0, or too near it to be found" if math.isnan(measures[0]) else "0, as in a network without cycles"
            raise InvalidValueError(f"The spectral radius is {why}, so no factor makes it {show(self.to)}.")
        scaled = Values(weights / np.where(measures > 0, measures, 1)[groups] * goal.data, goal.unit)
        with np.errstate(over="ignore"):
            return block.replace(weights=check_weights("A normalized weight", scaled.astype(real_dtype()))).in_rows

    def _fault(self, found: Block) -> str | None:
        """Describe how a network's weights miss `to`, or return None."""
        unit = (found.weights or Values(1.0)).unit
        if not are_alike(self._goal.unit, unit):
            return f"they are in {format_unit(unit) or 'no unit'}, {show(self.to)} declared"
        _, measures, _ = self._measured(found)
        is_radius = self.by == "spectral_radius"
        is_wrong = ~np.isclose(measures, self._goal.to(unit), 1e-3 if is_radius else 1e-5, 0)
        wrong = np.flatnonzero(is_wrong & (is_radius | (measures != 0)))
        if not wrong.size:
            return None
        measured = format_quantity(Values(measures[wrong[0]], unit).quantity, digits=6)
        return f"{_MEASURES[self.by].format(wrong[0])} is {measured}, {show(self.to)} declared"
