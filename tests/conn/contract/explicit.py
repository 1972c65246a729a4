from functools import partial

import networkx as nx
import numpy as np
import scipy.sparse

from braincfg import conn
from tests.conn.contract import Case
from tests.helpers import ROOT

SIZES = {"pre_size": 20, "post_size": 30}
PRE, POST = np.random.default_rng(0).integers((20, 30), size=(200, 2)).T  # unsorted, with repeats
MATRIX = scipy.sparse.coo_array((np.ones(200), (PRE, POST)), shape=(20, 30))
SYNAPSES, CELLS = (str(ROOT / "examples" / "connectome" / name) for name in ("synapses.csv", "cells.csv"))

CASES = [
    Case(partial(conn.IJConn, PRE, POST), SIZES, random=False),
    Case(partial(conn.MatConn, MATRIX.toarray()), SIZES, random=False),
    Case(partial(conn.SparseMatConn, MATRIX), SIZES, random=False),
    Case(partial(conn.CSRConn, POST, np.arange(0, 201, 10)), SIZES, random=False),
    Case(partial(conn.FromResult, conn.ConnectionResult(PRE, POST, 20, 30)), {}, random=False),
    Case(partial(conn.FromNetworkx, nx.les_miserables_graph()), {"pre_size": 77}, random=False),
    Case(partial(conn.FromTable, {"pre": PRE, "post": POST}), SIZES, random=False),
    Case(partial(conn.FromFile, SYNAPSES), {}, random=False),
    Case(
        partial(conn.FromFile, SYNAPSES, labels={"path": CELLS}, where="type == chemical", merge="sum"),
        {"pre_size": 7, "same_population": True},
        random=False,
    ),
]
