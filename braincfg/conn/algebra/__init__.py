"""Set operations on rules."""

from braincfg.conn.algebra.composite import CompositeConnectivity
from braincfg.conn.algebra.derived import ComplementConnectivity, ScaledConnectivity, TransposedConnectivity

__all__ = ["ComplementConnectivity", "CompositeConnectivity", "ScaledConnectivity", "TransposedConnectivity"]
