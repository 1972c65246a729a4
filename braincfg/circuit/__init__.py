"""Whole networks: populations, the projections between them, and the configs that describe both."""

from braincfg.circuit.circuit import Circuit
from braincfg.circuit.composition import compose
from braincfg.circuit.parts import Population, Projection

__all__ = ["Circuit", "Population", "Projection", "compose"]
