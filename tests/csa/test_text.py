"""Expressions as text and in configs."""

import json
import pickle
import subprocess
import sys

import pytest
from hydra.utils import instantiate

from braincfg.conn import FixedProb
from braincfg.csa import N, cross, oneToOne, random, rectangle
from braincfg.csa.text import WORDS
from tests.csa.helpers import POINTS, network, square
from tests.helpers import ROOT, assert_same

pytestmark = pytest.mark.usefixtures("seeded")


def test_config_round_trip_keeps_shared_draws():
    half = random(0.1)
    for c in (network(), half + half.T, rectangle(0.3, 0.2) * POINTS - FixedProb(0.5, weight="1 nS")):
        again = instantiate(json.loads(json.dumps(c.to_config())))
        assert again == c and hash(again) == hash(c)
        assert_same(again(40, seed=2), c(40, seed=2))
    assert half + half != random(0.1) + random(0.1)
    assert repr(cross((0, 9), N) * half - oneToOne) == "(cross(ival(0, 9), N) * random(0.1)) - oneToOne"


def test_text_can_name_only_these_words():
    """A config from someone else may call each of them, so a new export must not become one unnoticed."""
    assert set(WORDS) == {
        "range", "inf", "IntervalSet", "N", "ival", "empty", "full", "oneToOne", "cross", "cset", "vset", "mask",
        "value", "arity", "partition", "random", "block", "block1", "repeat", "shift", "transpose", "fix", "disc",
        "rectangle", "gaussian", "geometry", "grid2d", "grid3d", "random2d", "random3d", "euclidMetric2d",
        "euclidMetric3d", "euclidToroidMetric2d", "euclidToroidMetric3d",
    }  # fmt: skip


def test_text_is_read_in_a_process_that_has_only_unpickled_a_set():
    script = "import pickle, sys; c = pickle.load(sys.stdin.buffer); assert len(type(c)('cross(0, (1, 3)).T')) == 3"
    subprocess.run([sys.executable, "-c", script], input=pickle.dumps(square(2)), cwd=ROOT, check=True)
