"""Filling a `Synapses` object of Brian2, which is imported on first use."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from braincfg.core.errors import InvalidTypeError, InvalidValueError, UnitError, suggest
from braincfg.core.extras import require
from braincfg.core.units import format_unit
from braincfg.results.handover import Handover

if TYPE_CHECKING:
    import brian2
    from brian2.synapses.synapses import SynapticPathway

_BASE_UNITS = ("m", "kg", "s", "A", "K", "mol", "cd")


def connect(given: Handover, synapses: brian2.Synapses, weight: str | None) -> None:
    """Add the synapses behind those that the object holds. Brian2 keeps all values in SI units."""
    if not isinstance(synapses, require("brian2", extra="brian2").Synapses):
        raise InvalidTypeError(f"synapses must be a brian2.Synapses, but got {synapses!r:.80}.")
    given.check(len(synapses.source), len(synapses.target), "groups")
    factor, pathways = _weight_factor(given, synapses, weight), _pathways(given, synapses)
    if not given.count:
        synapses.connect(False)  # Brian2 refuses to run an object that was never connected
        return
    start = len(synapses)
    for chunk in given.chunks(factor, given.to_ms * given.nudge / 1000):
        synapses.connect(i=chunk.sources, j=chunk.targets)
        new = slice(start, start + len(chunk.sources))
        if "weight" in chunk.values:
            synapses.state(weight, use_units=False)[new] = chunk.values["weight"]
        for pathway in pathways:
            pathway.delay_[new] = chunk.values["delay"]
        start = new.stop


def _weight_factor(given: Handover, synapses: brian2.Synapses, weight: str | None) -> float | None:
    if weight is None or given.weights is None:
        return None
    # Its variables include those of its neurons, where w is often an adaptation current.
    equations = [each for each in synapses.equations.values() if each.type != "subexpression"]
    equations += [] if synapses.event_driven is None else synapses.event_driven.values()
    names = [each.varname for each in equations if each.var_type == "float" and "shared" not in each.flags]
    if weight not in names:
        raise InvalidValueError(
            f"The Synapses object has no variable {weight!r} with a float for each synapse.{suggest(weight, names)} "
            "Declare it in its model, name another with weight=, or pass weight=None to leave the weights out."
        )
    ours, theirs = given.weights.unit, synapses.variables[weight].dim
    if any(ours.dim.get_dimension(each) != theirs.get_dimension(each) for each in _BASE_UNITS):
        wanted = require("brian2", extra="brian2").get_unit(theirs)
        raise UnitError(
            f"The weights of {given.title} are {'plain numbers' if ours.is_unitless else f'in {format_unit(ours)}'}, "
            f"but the variable {weight!r} is {'a plain number' if theirs.is_dimensionless else f'in {wanted!r}'}."
        )
    return float(ours.magnitude)


def _pathways(given: Handover, synapses: brian2.Synapses) -> list[SynapticPathway]:
    """The ``on_pre`` pathways that have a delay for each synapse to set."""
    if given.delays is None:
        return []
    if given.delays.unit.is_unitless and given.delays.data.any():
        raise UnitError(f"The delays of {given.title} are plain numbers, but Brian2 needs a time, such as '1.5 ms'.")
    pathways = [each for each in synapses.contained_objects if getattr(each, "prepost", None) == "pre"]
    if not pathways and given.delays.data.any():
        raise given.refused_delays("the Synapses object has no on_pre, and Brian2 delays only spikes.")
    shared = [each.variables["delay"] for each in pathways if each.variables["delay"].scalar]
    for delay in shared:
        if not np.allclose(given.delays.data * given.to_ms / 1000, delay.get_value(), rtol=1e-6, atol=0):
            raise given.refused_delays("the Synapses object has one other delay for all. Make it without delay=.")
    return [each for each in pathways if not each.variables["delay"].scalar]
