"""Grids, explicit edges and network models."""

from braincfg.conn.graphs.explicit import CSRConn, IJConn, MatConn, SparseMatConn
from braincfg.conn.graphs.from_networkx import FromNetworkx
from braincfg.conn.graphs.grids import GridEight, GridFour, GridN
from braincfg.conn.graphs.growth import PowerLaw, ScaleFreeBA, ScaleFreeBADual
from braincfg.conn.graphs.small_world import SmallWorld

__all__ = [
    "CSRConn",
    "FromNetworkx",
    "GridEight",
    "GridFour",
    "GridN",
    "IJConn",
    "MatConn",
    "PowerLaw",
    "ScaleFreeBA",
    "ScaleFreeBADual",
    "SmallWorld",
    "SparseMatConn",
]
