from functools import partial

import numpy as np

from braincfg import conn
from braincfg.init import DiscreteUniform
from tests.conn.contract import OBLONG, SLICES, SQUARE, Case

CASES = [
    Case(partial(conn.Regular, 7), SQUARE),
    Case(partial(conn.Regular, 55), SQUARE),
    Case(partial(conn.FixedProb, 0.2), OBLONG),
    Case(partial(conn.FixedProb, 0.6, include_self=False), {"pre_size": 30, "post_size": 2500}),
    Case(partial(conn.FixedProb, 0.7, pre_ratio=0.5, include_self=False, allow_multi_conn=True), SLICES),
    Case(partial(conn.FixedProb, 0.2, symmetric=True), SQUARE),
    Case(partial(conn.FixedProb, 1.5, include_self=False, allow_multi_conn=True, symmetric=True), SQUARE),
    *(
        Case(partial(rule, num, include_self=False, allow_multi_conn=multi), call)
        for rule, few, many in ((conn.FixedPostNum, 5, 0.9), (conn.FixedPreNum, 5, 0.9), (conn.FixedTotalNum, 300, 0.9))
        for num, multi, call in ((few, False, OBLONG), (many, False, SLICES), (many, True, SQUARE))
    ),
    Case(partial(conn.FixedTotalNum, n=90, allow_self_connections=False, pre_size=30), {}),
    Case(partial(conn.ReciprocalProb, 0.2), SQUARE),
    Case(partial(conn.ReciprocalProb, 0.3, 0.6), SQUARE),
    Case(partial(conn.OutDegrees, np.arange(40), include_self=False), SLICES),
    Case(partial(conn.OutDegrees, DiscreteUniform(40, 60)), SQUARE),
    Case(partial(conn.InDegrees, DiscreteUniform(0, 70), allow_multi_conn=True), OBLONG),
]
