"""The operators on rules."""

from __future__ import annotations


class RuleOperators:
    """The methods of `Connectivity` that combine and scale rules."""
