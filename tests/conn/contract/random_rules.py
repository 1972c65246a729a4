from functools import partial

from braincfg.conn import All2All, FixedPostNum, FixedPreNum, FixedProb, FixedTotalNum, One2One, Regular
from tests.conn.contract import Case

SQUARE = {"pre_size": (6, 10)}
OBLONG = {"pre_size": 40, "post_size": 70}
SLICES = {"pre_size": 40, "post_size": 50, "self_offset": -15}

CASES = [
    Case(partial(One2One), SQUARE, random=False),
    Case(partial(All2All), OBLONG, random=False),
    Case(partial(All2All, include_self=False), SLICES, random=False),
    Case(partial(Regular, 7), SQUARE),
    Case(partial(Regular, 55), SQUARE),
    Case(partial(FixedProb, 0.2), OBLONG),
    Case(partial(FixedProb, 0.6, include_self=False), {"pre_size": 30, "post_size": 2500}),
    Case(partial(FixedProb, 0.7, pre_ratio=0.5, include_self=False, allow_multi_conn=True), SLICES),
    *(
        Case(partial(rule, num, include_self=False, allow_multi_conn=multi), call)
        for rule, few, many in ((FixedPostNum, 5, 0.9), (FixedPreNum, 5, 0.9), (FixedTotalNum, 300, 0.9))
        for num, multi, call in ((few, False, OBLONG), (many, False, SLICES), (many, True, SQUARE))
    ),
]
