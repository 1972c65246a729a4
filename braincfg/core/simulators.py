"""A result in the forms that simulators take."""

from __future__ import annotations


class SimulatorForms:
    """The methods of `ConnectionResult` that give simulators' types."""
