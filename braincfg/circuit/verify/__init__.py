"""Checking a network against what its config declares."""

from braincfg.circuit.verify.network import verify
from braincfg.circuit.verify.result import Check, Verification

__all__ = ["Check", "Verification", "verify"]
