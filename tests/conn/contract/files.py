from functools import partial

from braincfg.conn import FromFile
from tests.conn.contract import Case
from tests.helpers import ROOT

SYNAPSES, CELLS = (str(ROOT / "examples" / "connectome" / name) for name in ("synapses.csv", "cells.csv"))

CASES = [
    Case(partial(FromFile, SYNAPSES), {}, random=False),
    Case(
        partial(FromFile, SYNAPSES, labels={"path": CELLS}, where="type == chemical", merge="sum"),
        {"pre_size": 7, "same_population": True},
        random=False,
    ),
]
