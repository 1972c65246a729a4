from functools import partial

import numpy as np

from braincfg import conn
from braincfg.init import DiscreteUniform
from tests.conn.contract import Case
from tests.conn.contract.random_rules import OBLONG, SLICES, SQUARE

SHIFTED = {"pre_size": 40, "post_size": 40, "self_offset": -2}
MODULES = [conn.Random(0.3), conn.FixedInDegree(3, seed=1), conn.Ring(2)]

CASES = [
    Case(partial(conn.Random, 0.2), SQUARE),
    Case(partial(conn.AllToAll), SLICES, random=False),
    Case(partial(conn.OneToOne), OBLONG, random=False),
    Case(partial(conn.OneToOne, circular=True), OBLONG, random=False),
    Case(partial(conn.FixedInDegree, 0.11, allow_self_connections=False), SQUARE),
    Case(partial(conn.FixedOutDegree, 80, with_replacement=True), OBLONG),
    Case(partial(conn.FixedTotalNum, n=90, allow_self_connections=False, pre_size=30), {}),
    Case(partial(conn.Ring, 3), SQUARE, random=False),
    Case(partial(conn.Ring, 20), SHIFTED, random=False),
    Case(partial(conn.ScaleFree), SQUARE),
    Case(partial(conn.Grid2d, "moore", periodic=True), SQUARE, random=False),
    Case(partial(conn.StochasticBlock, [[0.5, 0, 1], [0.1, 0.3, 0.1]], [0.25], [20, 5], include_self=False), SLICES),
    Case(partial(conn.ModularRandom, 7, 0.6, 0.05), SQUARE),
    Case(partial(conn.HierarchicalRandom, 4, skip_prob=0.1, level_ratios=[0.5, 3, 10]), SQUARE),
    Case(partial(conn.CorePeripheryRandom, 0.2), SHIFTED),
    Case(partial(conn.ExcitatoryInhibitory), OBLONG),
    Case(partial(conn.ModularGeneral, MODULES, conn.Random(0.05), {(0, 2): conn.OneToOne()}, [0.5, 10]), SQUARE),
    Case(partial(conn.ReciprocalProb, 0.2), SQUARE),
    Case(partial(conn.ReciprocalProb, 0.3, 0.6), SQUARE),
    Case(partial(conn.OutDegrees, np.arange(40), include_self=False), SLICES),
    Case(partial(conn.OutDegrees, DiscreteUniform(40, 60)), SQUARE),
    Case(partial(conn.InDegrees, DiscreteUniform(0, 70), allow_multi_conn=True), OBLONG),
]
