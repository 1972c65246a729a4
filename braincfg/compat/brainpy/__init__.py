"""BrainPy's connectors and their stateful protocol, over braincfg's rules. It needs no BrainPy."""

import sys

from braincfg.compat.brainpy.base import Connector, OneEndConnector, TwoEndConnector
from braincfg.compat.brainpy.connectors import (
    All2All,
    CSRConn,
    FixedPostNum,
    FixedPreNum,
    FixedProb,
    FixedTotalNum,
    GaussianProb,
    GridEight,
    GridFour,
    GridN,
    IJConn,
    MatConn,
    One2One,
    PowerLaw,
    ProbDist,
    ScaleFreeBA,
    ScaleFreeBADual,
    SmallWorld,
    SparseMatConn,
)

CONN_MAT, PRE_IDS, POST_IDS = "conn_mat", "pre_ids", "post_ids"
PRE2POST, POST2PRE, PRE2SYN, POST2SYN = "pre2post", "post2pre", "pre2syn", "post2syn"
COO, CSR, CSC = "coo", "csr", "csc"

one2one, all2all, grid_four, grid_eight = One2One(), All2All(), GridFour(), GridEight()

# Scripts write bp.conn.FixedProb or bp.connect.FixedProb.
conn = connect = sys.modules[__name__]

__all__ = [
    "CONN_MAT",
    "COO",
    "CSC",
    "CSR",
    "POST2PRE",
    "POST2SYN",
    "POST_IDS",
    "PRE2POST",
    "PRE2SYN",
    "PRE_IDS",
    "All2All",
    "CSRConn",
    "Connector",
    "FixedPostNum",
    "FixedPreNum",
    "FixedProb",
    "FixedTotalNum",
    "GaussianProb",
    "GridEight",
    "GridFour",
    "GridN",
    "IJConn",
    "MatConn",
    "One2One",
    "OneEndConnector",
    "PowerLaw",
    "ProbDist",
    "ScaleFreeBA",
    "ScaleFreeBADual",
    "SmallWorld",
    "SparseMatConn",
    "TwoEndConnector",
    "all2all",
    "grid_eight",
    "grid_four",
    "one2one",
]
