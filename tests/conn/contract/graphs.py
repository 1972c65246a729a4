from functools import partial

import networkx as nx
import numpy as np
import scipy.sparse

from braincfg import conn
from tests.conn.contract import Case

SHEET = {"pre_size": (6, 10)}
OBLONG = {"pre_size": 20, "post_size": 30}
PRE, POST = np.random.default_rng(0).integers((20, 30), size=(200, 2)).T  # unsorted, with repeats
MATRIX = scipy.sparse.coo_array((np.ones(200), (PRE, POST)), shape=(20, 30))

CASES = [
    Case(partial(conn.GridFour), SHEET, random=False),
    Case(partial(conn.GridEight, periodic_boundary=True), SHEET, random=False),
    Case(partial(conn.GridN, 3, periodic_boundary=True), {**SHEET, "self_offset": 12}, random=False),
    Case(partial(conn.IJConn, PRE, POST), OBLONG, random=False),
    Case(partial(conn.MatConn, MATRIX.toarray()), OBLONG, random=False),
    Case(partial(conn.SparseMatConn, MATRIX), OBLONG, random=False),
    Case(partial(conn.CSRConn, POST, np.arange(0, 201, 10)), OBLONG, random=False),
    Case(partial(conn.FromNetworkx, nx.les_miserables_graph()), {"pre_size": 77}, random=False),
    Case(partial(conn.SmallWorld, 60, 0.3), SHEET, random=False),
    Case(partial(conn.SmallWorld, 7, 0.5, include_self=True), SHEET),
    *(
        Case(partial(*arguments, directed=directed), SHEET)
        for directed in (False, True)
        for arguments in (
            (conn.SmallWorld, 6, 0.3),
            (conn.ScaleFreeBA, 3),
            (conn.ScaleFreeBADual, 2, 4, 0.4),
            (conn.PowerLaw, 3, 0.5),
        )
    ),
]
