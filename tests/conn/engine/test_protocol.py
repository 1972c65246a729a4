"""Rules written outside the package, against the public protocol."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

import braincfg
from braincfg import BraincfgError, conn, init
from braincfg.conn import Block, PointConnectivity
from tests.helpers import ROOT, assert_same, synapses

PAGE = (ROOT / "docs/writing-a-rule.md").read_text("utf-8")
[AHEAD] = [code for code in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL) if "class Ahead" in code]


@pytest.fixture
def ahead():
    names = {"__name__": "my_rules"}
    exec(AHEAD, names)
    return names["Ahead"]


def alone(rule, size=2000):
    ring = braincfg.Population(size, name="ring")
    return braincfg.Circuit([ring], [braincfg.Projection(ring, ring, rule, name="own")], seed=1)


def test_manuals_rule_runs_from_its_config_as_the_page_says(tmp_path):
    assert len(AHEAD.splitlines()) < 50
    (tmp_path / "my_rules.py").write_text(AHEAD)
    (tmp_path / "ring.yaml").write_text(re.search(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[1])
    for line in re.search(r"```sh\n(.*?)```", PAGE, re.DOTALL)[1].splitlines():
        command = [sys.executable, "-m", *line.split()]
        process = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True, text=True
        )
        assert process.returncode == 0, process.stderr
    result = braincfg.load(tmp_path / "ring")["ahead"]
    assert set(((result.post_indices - result.pre_indices) % 2000).tolist()) == set(range(1, 51))


def test_own_rule_is_planned_split_and_windowed(ahead):
    rule = ahead(50, 0.2, weight=init.Normal(0, 1), seed=3)
    plan = alone(rule).plan()
    assert (plan["own"].synapses, plan["own"].memory) == (20_000, 8 * 20_000 + 4 * 2001)
    assert plan.shard(1, 4) == {"own": (range(500, 1000), range(2000))}
    inside = [each for each in synapses(rule(100)) if 10 <= each[0] < 90 and 20 <= each[1] < 40]
    assert synapses(rule(100, rows=range(10, 90), cols=range(20, 40))) == inside
    assert_same(rule.T.T(100), rule(100))


def test_verification_holds_a_sampler_to_its_own_law(ahead):
    class Biased(ahead):
        def sampler(self, frame, rows, cols):
            return ahead(self.reach, 1.1 * self.prob).sampler(frame, rows, cols)

    for kind, is_right in ((ahead, True), (Biased, False)):
        circuit = alone(kind(50, 0.2))
        assert bool(braincfg.verify(circuit.build(), circuit)) == is_right


def giving(make, **attributes):
    return type("Mine", (PointConnectivity,), {"sampler": lambda self, frame, rows, cols: make} | attributes)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (None, "must return a function"),
        (lambda run: ([0], [0]), "must return a Block"),
        (lambda run: Block(run, [2, 0], [1, 0]), "out of order"),
        (lambda run: Block(run, [1, 0], [2]), r"targets from Mine.sampler must hold whole numbers in range\(0, 2\)"),
        (lambda run: Block(run, [1, 1], [0]), "2 counts that sum to 2, and 1 targets"),
        (lambda run: Block(range(1), [1], [0]), r"asked for the sources in range\(0, 2\)"),
        (lambda run: Block(run, [1, 0], [0], gain=np.ones(1)), "law does not declare"),
        (lambda run: Block.from_pairs(run, np.array([2]), np.array([0])), "sources must lie in"),
        (lambda run: Block.from_pairs(run, [0], [0.5]), "targets must hold whole numbers"),
    ],
)
def test_bad_block_is_refused(make, message):
    with pytest.raises(BraincfgError, match=message):
        giving(make)()(2)


def test_bad_declarations_are_refused():
    with pytest.raises(BraincfgError, match="Did you mean 'row'"):
        giving(Block.empty, drawn_by="rows")()
    with pytest.raises(BraincfgError, match=r"law must return a braincfg\.conn\.Law"):
        giving(Block.empty, law=lambda self, frame: 5)()(2)


def test_build_drops_the_autapses_of_an_own_sampler():
    rule = giving(lambda run: Block(run, [2, 2], [0, 1, 0, 1]), include_self=False)()
    assert synapses(rule(2)) == [(0, 1), (1, 0)]
    assert rule(2, same_population=False).n_connections == 4


class Upper(conn.FixedProb):
    def sampler(self, frame, rows, cols):
        parents = super().sampler(frame, rows, cols)
        return lambda run: (block := parents(run)).select(block.targets > block.sources)


def test_another_sampler_does_not_inherit_its_parents_abilities():
    assert synapses((conn.IJConn([0, 1], [1, 0]) & Upper(1.0))(9)) == [(0, 1)]
    with pytest.raises(BraincfgError, match="no static form"):
        Upper(1.0).sample(0, 9)


@pytest.mark.parametrize(
    "rule",
    [
        conn.All2All(weight=1.0) | conn.One2One(weight=1.0),
        conn.All2All(weight=1.0) * 2.0 | conn.One2One(weight=1.0),
        conn.All2All(weight=1.0) & conn.All2All(weight=init.Normal(0, 1), delay=init.Uniform(1, 2)),
        conn.All2All(weight=2.0) * conn.All2All(weight=init.Normal(0, 1)),
        ~conn.One2One(weight=init.Normal(0, 1)),
        conn.All2All(delay=init.Uniform(1, 2)).T,
    ],
    ids=repr,
)
def test_law_knows_which_values_a_combination_stores(rule):
    result = rule(6)
    varying = sum(np.ndim(values) for values in (result.weights, result.delays))
    assert rule.open(6).bytes_per_synapse == 4 + 4 * varying
