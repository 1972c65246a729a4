from functools import partial

from braincfg import conn
from tests.conn.contract import SQUARE, Case

CASES = [
    Case(partial(conn.SmallWorld, 60, 0.3), SQUARE, random=False),
    Case(partial(conn.SmallWorld, 7, 0.5, include_self=True), SQUARE),
    *(
        Case(partial(*arguments, directed=directed), SQUARE)
        for directed in (False, True)
        for arguments in (
            (conn.SmallWorld, 6, 0.3),
            (conn.ScaleFreeBA, 3),
            (conn.ScaleFreeBADual, 2, 4, 0.4),
            (conn.PowerLaw, 3, 0.5),
        )
    ),
]
