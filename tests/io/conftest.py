"""A small network to export."""

import brainunit as u
import numpy as np
import pytest

from braincfg import Circuit, Population, Projection
from braincfg.conn import FixedProb, FixedTotalNum
from braincfg.init import Normal, Uniform


@pytest.fixture(scope="module")
def network():
    exc = Population(30, name="E", positions=np.arange(90.0).reshape(30, 3) * u.mm)
    inh = Population(12, name="I")
    values = {"weight": Normal("1 uS", "0.1 uS"), "delay": Uniform("1 ms", "2 ms")}
    projections = [
        Projection(exc, exc, FixedTotalNum(60, allow_multi_conn=True, **values), name="E_to_E"),
        Projection(exc[5:20], inh[2:9], FixedProb(0.3, weight="-2 mV", delay="0.002 s"), name="E_to_I"),
        Projection(inh, exc, FixedProb(0.0, **values), name="I_to_E"),
    ]
    return Circuit([exc, inh], projections, seed=1).build()
