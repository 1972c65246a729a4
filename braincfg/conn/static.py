"""Sampling a rule on the device, with static shapes."""

from __future__ import annotations


class StaticSampling:
    """The methods of `Connectivity` that work under JAX's transformations."""
