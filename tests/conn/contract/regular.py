from functools import partial

from braincfg import conn
from tests.conn.contract import OBLONG, SHIFTED, SLICES, SQUARE, Case

CASES = [
    Case(partial(conn.One2One), SQUARE, random=False),
    Case(partial(conn.All2All), OBLONG, random=False),
    Case(partial(conn.All2All, include_self=False), SLICES, random=False),
    Case(partial(conn.OneToOne), OBLONG, random=False),
    Case(partial(conn.OneToOne, circular=True), OBLONG, random=False),
    Case(partial(conn.Ring, 3), SQUARE, random=False),
    Case(partial(conn.Ring, 20), SHIFTED, random=False),
    Case(partial(conn.GridFour), SQUARE, random=False),
    Case(partial(conn.GridEight, periodic_boundary=True), SQUARE, random=False),
    Case(partial(conn.GridN, 3, periodic_boundary=True), {**SQUARE, "self_offset": 12}, random=False),
]
