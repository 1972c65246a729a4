from functools import partial

from braincfg import conn
from tests.conn.contract import OBLONG, SHIFTED, SLICES, SQUARE, Case

MODULES = [conn.Random(0.3), conn.FixedInDegree(3, seed=1), conn.Ring(2)]

CASES = [
    Case(partial(conn.StochasticBlock, [[0.5, 0, 1], [0.1, 0.3, 0.1]], [0.25], [20, 5], include_self=False), SLICES),
    Case(partial(conn.ModularRandom, 7, 0.6, 0.05), SQUARE),
    Case(partial(conn.HierarchicalRandom, 4, skip_prob=0.1, level_ratios=[0.5, 3, 10]), SQUARE),
    Case(partial(conn.CorePeripheryRandom, 0.2), SHIFTED),
    Case(partial(conn.ExcitatoryInhibitory), OBLONG),
    Case(partial(conn.ModularGeneral, MODULES, conn.Random(0.05), {(0, 2): conn.OneToOne()}, [0.5, 10]), SQUARE),
]
