"""A result as one of PyNN's connectors. Importing this module imports PyNN."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import brainunit as u
import numpy as np

from braincfg.core.errors import InvalidValueError, warn
from braincfg.core.extras import require
from braincfg.kernels.ragged import repeat_numbers
from braincfg.results import nest_adapter
from braincfg.results.handover import Handover
from braincfg.results.receptors import EXCITATORY, INHIBITORY

if TYPE_CHECKING:
    from pyNN.common import Projection
    from pyNN.connectors import FromListConnector
else:
    FromListConnector = require("pyNN.connectors", extra="pynn").FromListConnector

_standard = require("pyNN.standardmodels.base", extra="pynn")
_KINDS = dict.fromkeys(_standard.excitatory_receptor_types, EXCITATORY)
_KINDS |= dict.fromkeys(_standard.inhibitory_receptor_types, INHIBITORY)


class ResultConnector(FromListConnector):
    """The connector that `ConnectionResult.to_pynn` returns. It checks the projection, and connects in chunks."""

    parameter_names = ("column_names",)

    def __init__(self, synapses: Handover) -> None:
        super(FromListConnector, self).__init__()  # the list is made only when it is needed
        synapses.check(*synapses.shape, "populations")
        synapses.check_signs()
        self._synapses = synapses
        self._unit = synapses.weight_unit((u.nA, u.uS, u.mV), "PyNN")
        values = {"weight": synapses.weights, "delay": synapses.delays}
        self.column_names = tuple(name for name, each in values.items() if each is not None)

    @property
    def conn_list(self) -> np.ndarray:
        """All synapses, with a row of source, target, weight and delay for each."""
        is_magnitude = self._unit == u.uS and not self._synapses.has_both_signs
        return np.concatenate(
            [np.empty((0, 2 + len(self.column_names))), *self._lists(is_magnitude, self._synapses.receptor)]
        )

    def _lists(self, is_conductance: bool, kind: str | None) -> Iterator[np.ndarray]:
        """PyNN wants a conductance positive whatever it does, and an inhibitory current negative."""
        given = self._synapses
        is_flipped = given.is_negative if is_conductance else kind == INHIBITORY and not given.is_negative
        factor = given.weight_factor(self._unit) * (-1 if is_flipped else 1)
        for chunk in given.chunks(factor, given.to_ms * given.nudge):
            yield np.column_stack([chunk.sources, chunk.targets, *chunk.values.values()])

    def connect(self, projection: Projection) -> None:
        given, backend = self._synapses, projection._simulator.name
        given.check(projection.pre.size, projection.post.size, "populations")
        if not given.count:
            return
        cells = [each.celltype for each in getattr(projection.post, "populations", [projection.post])]
        for cell in cells:
            if isinstance(cell, _standard.StandardCellType):
                is_voltage = getattr(cell, "voltage_based_synapses", False)
                unit = u.mV if is_voltage else u.uS if cell.conductance_based else u.nA
                given.weight_unit([unit], f"PyNN's {type(cell).__name__}")
            elif not self._unit.is_unitless:
                raise InvalidValueError(
                    f"{type(cell).__name__} is none of PyNN's standard cell types, so the unit of its weights is not "
                    "known. Give the weights as plain numbers."
                )
        self._check_delays(projection, backend)
        if backend == "Brian2":
            self._check_repeats()
        is_conductance = bool(cells[0].conductance_based)
        kind = self._settle_receptor(projection, backend, is_conductance)
        for rows in self._lists(is_conductance, kind):
            FromListConnector(rows, self.column_names).connect(projection)

    def _check_delays(self, projection: Projection, backend: str) -> None:
        given, state = self._synapses, projection._simulator.state
        if backend == "NEST":
            nest_adapter.check_delays(given, int(projection.pre[0]), int(projection.post[0]))
        elif steps := given.steps(state.dt):
            # Where a limit is a property, it follows the synapses that exist so far.
            low, high = (vars(state).get(name, "auto") for name in ("min_delay", "max_delay"))
            low, high = state.dt if low == "auto" else low, np.inf if high == "auto" else high
            if steps[0] < round(low / state.dt) or steps[1] > high / state.dt + 0.5:
                raise given.refused_delays(f"PyNN was set up for delays from {low:g} to {high:g} ms.")

    def _check_repeats(self) -> None:
        for block in self._synapses.blocks():
            repeats = np.flatnonzero(repeat_numbers(block.counts, block.targets))
            varying = [each.data for each in (block.weights, block.delays) if each and not each.is_constant]
            if any(np.any(data[repeats] != data[repeats - 1]) for data in varying):
                raise InvalidValueError(
                    "Some pairs have several synapses with different values, and pyNN.brian2 would give them all the "
                    "last one's. Use to_brian2, or another backend."
                )

    def _settle_receptor(self, projection: Projection, backend: str, is_conductance: bool) -> str | None:
        """Make sure that the projection's receptor does what the synapses do, and return its kind if that is known."""
        given, chosen = self._synapses, projection.receptor_type
        if given.has_both_signs:
            raise InvalidValueError(
                f"A projection of PyNN has one receptor, but {given.title} has weights of both signs. Hand over each "
                "kind alone."
            )
        ours = given.receptor or (INHIBITORY if given.is_negative else None)
        theirs = _KINDS.get(chosen)
        kind = ours or theirs
        if given.weights is None and kind == INHIBITORY and not is_conductance:
            weight = projection.synapse_type.parameter_space["weight"]
            if weight.is_homogeneous and weight.base_value > 0:
                raise InvalidValueError(
                    "An inhibitory current is negative in PyNN. Give the synapse type such a weight."
                )
        if theirs not in (None, kind):
            # PyNN takes "excitatory" if it is told nothing. Its Brian2 backend has acted on that by now.
            if chosen != EXCITATORY or backend == "Brian2" or INHIBITORY not in projection.post.receptor_types:
                raise InvalidValueError(
                    f"The synapses are {kind}, but the receptor is {chosen!r}. Pass receptor_type={kind!r}."
                )
            warn("The synapses inhibit, so they go to the inhibitory receptor. Pass receptor_type='inhibitory'.")
            projection.receptor_type = INHIBITORY
        return kind
