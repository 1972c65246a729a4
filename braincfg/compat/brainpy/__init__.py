"""BrainPy's connectors and their stateful protocol, over braincfg's rules. It needs no BrainPy."""

import sys

from braincfg.compat.brainpy import errors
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
from braincfg.compat.brainpy.converters import (
    coo2csc,
    coo2csr,
    coo2mat,
    coo2mat_num,
    csr2coo,
    csr2csc,
    csr2mat,
    mat2coo,
    mat2csc,
    mat2csr,
    mat2mat_num,
    visualizeMat,
)
from braincfg.compat.brainpy.dtypes import IDX_DTYPE, MAT_DTYPE, get_idx_type, set_default_dtype

CONN_MAT, PRE_IDS, POST_IDS = "conn_mat", "pre_ids", "post_ids"
PRE2POST, POST2PRE, PRE2SYN, POST2SYN = "pre2post", "post2pre", "pre2syn", "post2syn"
COO, CSR, CSC = "coo", "csr", "csc"
# BrainPy lists the two slices too, although it builds neither.
SUPPORTED_SYN_STRUCTURE = [
    CONN_MAT, PRE_IDS, POST_IDS, PRE2POST, POST2PRE, PRE2SYN, POST2SYN, "pre_slice", "post_slice", COO, CSR, CSC
]  # fmt: skip

one2one, all2all, grid_four, grid_eight = One2One(), All2All(), GridFour(), GridEight()

# Scripts write bp.conn.FixedProb or bp.connect.FixedProb.
conn = connect = sys.modules[__name__]

__all__ = [
    "CONN_MAT",
    "COO",
    "CSC",
    "CSR",
    "IDX_DTYPE",
    "MAT_DTYPE",
    "POST2PRE",
    "POST2SYN",
    "POST_IDS",
    "PRE2POST",
    "PRE2SYN",
    "PRE_IDS",
    "SUPPORTED_SYN_STRUCTURE",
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
    "coo2csc",
    "coo2csr",
    "coo2mat",
    "coo2mat_num",
    "csr2coo",
    "csr2csc",
    "csr2mat",
    "errors",
    "get_idx_type",
    "grid_eight",
    "grid_four",
    "mat2coo",
    "mat2csc",
    "mat2csr",
    "mat2mat_num",
    "one2one",
    "set_default_dtype",
    "visualizeMat",
]
