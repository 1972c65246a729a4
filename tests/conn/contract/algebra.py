from functools import partial

from braincfg.conn import (
    ComplementConnectivity,
    CompositeConnectivity,
    FixedPostNum,
    FixedPreNum,
    FixedProb,
    Normalized,
    One2One,
    ScaledConnectivity,
    Shuffled,
    TransposedConnectivity,
)
from tests.conn.contract import OBLONG, SLICES, SQUARE, Case


def symmetric(**values):
    half = FixedProb(0.1)
    return CompositeConnectivity(half | half.T, One2One(), "difference", **values)


CASES = [
    *(
        Case(partial(CompositeConnectivity, FixedProb(0.4), FixedPreNum(9, allow_multi_conn=True), operator), OBLONG)
        for operator in ("union", "restriction", "difference")
    ),
    Case(symmetric, {"pre_size": 50}),
    Case(partial(ScaledConnectivity, FixedPostNum(4, weight=1.0), 2.0), OBLONG),
    Case(partial(ComplementConnectivity, FixedPostNum(4)), OBLONG),
    Case(partial(TransposedConnectivity, FixedPostNum(4, include_self=False)), OBLONG | {"self_offset": 5}),
    Case(partial(Shuffled, FixedPostNum(4, include_self=False, seed=1)), SLICES),
    Case(partial(Shuffled, FixedPreNum(9, allow_multi_conn=True), "in_degrees"), SQUARE),
    Case(partial(Shuffled, FixedProb(0.2, symmetric=True)), SQUARE),
    Case(partial(Normalized, FixedProb(0.2), "in_sum", "10 nS"), OBLONG, plain_values=False),
]
