"""Whole networks: populations, the projections between them, and the configs that describe both."""

from braincfg.circuit.circuit import Circuit
from braincfg.circuit.composition import compose
from braincfg.circuit.population import Population
from braincfg.circuit.projection import Projection

__all__ = ["Circuit", "Population", "Projection", "compose"]
