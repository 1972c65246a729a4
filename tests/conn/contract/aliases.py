from functools import partial

from braincfg import conn
from tests.conn.contract import OBLONG, SLICES, SQUARE, Case

CASES = [
    Case(partial(conn.Random, 0.2), SQUARE),
    Case(partial(conn.AllToAll), SLICES, random=False),
    Case(partial(conn.FixedInDegree, 0.11, allow_self_connections=False), SQUARE),
    Case(partial(conn.FixedOutDegree, 80, with_replacement=True), OBLONG),
    Case(partial(conn.ScaleFree), SQUARE),
    Case(partial(conn.Grid2d, "moore", periodic=True), SQUARE, random=False),
]
