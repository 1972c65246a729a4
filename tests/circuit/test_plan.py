"""Plans, and how they split a circuit into shards."""

import numpy as np
import pytest

import braincfg
from braincfg import Circuit, Population, Projection
from braincfg.conn import All2All, FixedPreNum, FixedProb, FixedTotalNum
from braincfg.init import Normal
from tests.circuit.helpers import Diagonal, E, I


def test_a_plan_of_a_trillion_synapses_builds_nothing(tmp_path):
    big = Population(10**8, name="big")
    circuit = Circuit([big], [Projection(big, big, FixedProb(1e-4, weight=Normal(1, 0.1)), name="all")])
    plan = circuit.plan()
    assert (plan.synapses, plan["all"].in_degree) == (10**12, 10**4)
    assert "8 TB" in repr(plan)
    with pytest.raises(MemoryError, match="8 TB"):
        circuit.build()
    with pytest.raises(OSError, match="8 TB"):
        circuit.save(tmp_path / "out")
    assert not list(tmp_path.iterdir())


def mixed():
    nobody = Population(0, name="nobody")
    projections = [
        Projection(E, I, FixedProb(0.3, weight=Normal(1, 0.1)), name="rows"),
        Projection(I, E[10:], FixedPreNum(7, delay=Normal(5, 0.1)), name="columns"),
        Projection(E, I, Diagonal(), name="whole"),
        Projection(E, E, FixedTotalNum(0), name="none"),
        Projection(nobody, E, All2All(), name="empty"),
    ]
    return Circuit([E, I, nobody], projections, seed=4)


@pytest.mark.parametrize("split", ["auto", "sources", "targets"])
@pytest.mark.parametrize("shards", [1, 2, 3, 7, 64, 130])
def test_shards_cover_every_pair_once(shards, split):
    plan = mixed().plan()
    parts = [plan.shard(shard, shards, split) for shard in range(shards)]
    for name, estimate in plan.items():
        times = np.zeros(estimate.shape, int)
        for rows, cols in (part[name] for part in parts if name in part):
            times[rows.start : rows.stop, cols.start : cols.stop] += 1
        assert (times == 1).all()
    holders = [sum(name in part for part in parts) for name in ("whole", "empty")]
    assert holders == [shards if split == "targets" else 1] * 2


def test_shards_equal_the_whole_and_the_plan_knows_their_size(tmp_path):
    circuit = mixed()
    for shard in range(3):
        circuit.save(tmp_path / "parts", shards=3, shard=shard)
    assert braincfg.load(tmp_path / "parts") == circuit.build()
    assert circuit.save(tmp_path / "whole")["columns"].nbytes == circuit.plan()["columns"].disk
