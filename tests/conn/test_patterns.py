"""A result's metadata has what braintools records, and stays small and plain."""

import json
import pickle

import brainunit as u
import numpy as np
import pytest
import yaml

import braincfg
from braincfg import conn, init
from tests.spatial_helpers import braintools

PLACES = np.random.default_rng(0).uniform(0, 10, (12, 2)) * u.um
CALL = (3, 4), (3, 4), PLACES, PLACES
RULES = {
    "AllToAll": lambda c, i: c.AllToAll(weight=2 * u.nS),
    "ClusteredRandom": lambda c, i: c.ClusteredRandom(0.3, 5 * u.um),
    "Conv2dKernel": lambda c, i: c.Conv2dKernel(np.ones((3, 5)), 9 * u.um),
    "CorePeripheryRandom": lambda c, i: c.CorePeripheryRandom(0.25, 0.9, 0.8, 0.7, 0.6),
    "CustomKernel": lambda c, i: c.CustomKernel(lambda x, y: np.ones(np.shape(x)), 9 * u.um),
    "DistanceDependent": lambda c, i: c.DistanceDependent(i.GaussianProfile(50 * u.um)),
    "DoGKernel": lambda c, i: c.DoGKernel(2 * u.um, 5 * u.um),
    "ExcitatoryInhibitory": lambda c, i: c.ExcitatoryInhibitory(0.7, 0.9, 0.8),
    "Exponential": lambda c, i: c.Exponential(i.ExponentialProfile(50 * u.um)),
    "FixedInDegree": lambda c, i: c.FixedInDegree(2, with_replacement=True),
    "FixedOutDegree": lambda c, i: c.FixedOutDegree(0.3),
    "FixedProb": lambda c, i: c.FixedProb(0.9, allow_self_connections=True),
    "FixedTotalNum": lambda c, i: c.FixedTotalNum(n=0.2),
    "GaborKernel": lambda c, i: c.GaborKernel(5 * u.um, 0.1, 0.3),
    "Gaussian": lambda c, i: c.Gaussian(i.GaussianProfile(50 * u.um)),
    "GaussianKernel": lambda c, i: c.GaussianKernel(5 * u.um),
    "Grid2d": lambda c, i: c.Grid2d("moore"),
    "HierarchicalRandom": lambda c, i: c.HierarchicalRandom(3, 0.9, level_ratios=[0.25, 3]),
    "LaplacianKernel": lambda c, i: c.LaplacianKernel("8-connected", 9 * u.um),
    "MexicanHat": lambda c, i: c.MexicanHat(3 * u.um),
    "ModularGeneral": lambda c, i: c.ModularGeneral([c.Ring(1), c.AllToAll()], c.Random(0.2), module_ratios=[0.5]),
    "ModularRandom": lambda c, i: c.ModularRandom(3, 0.9),
    "OneToOne": lambda c, i: c.OneToOne(),
    "RadialPatches": lambda c, i: c.RadialPatches(5 * u.um, 2),
    "Random": lambda c, i: c.Random(0.9, weight=i.Normal(1.0, 2.0), delay=1 * u.ms),
    "Regular": lambda c, i: c.Regular(3),
    "Ring": lambda c, i: c.Ring(2),
    "ScaleFree": lambda c, i: c.ScaleFree(2),
    "SmallWorld": lambda c, i: c.SmallWorld(k=4, p=0.2),
    "SobelKernel": lambda c, i: c.SobelKernel("vertical", 9 * u.um),
    "intersection": lambda c, i: c.Ring(1) * c.Ring(2),
    "scaled": lambda c, i: c.Ring(1, 1.0) * 2.0,
}


@pytest.mark.parametrize("name", RULES)
def test_metadata_has_all_that_braintools_records(name):
    library, rule = braintools(), RULES[name](conn, init)
    ours, theirs = rule(*CALL).metadata, RULES[name](library.conn, library.init)(*CALL).metadata
    assert "pattern" in theirs
    for key, value in theirs.items():
        if isinstance(value, library.init.Initialization | library.init.DistanceProfile):
            value = getattr(rule, key.removesuffix("_initialization"))
        assert ours[key] == value, key
    assert len(json.dumps(ours)) < 500


def test_argument_is_text_that_equals_its_value():
    sigma = conn.GaussianKernel(5 * u.um)(*CALL).metadata["sigma"]
    assert sigma == "5 um" and sigma == 5 * u.um
    assert sigma != 6 * u.um and sigma != 5 * u.ms and sigma != 5


def test_metadata_stays_small_and_can_be_saved(tmp_path):
    rules = {
        "matrix": conn.Random(0.5, weight=np.ones((12, 12)) * u.nS, delay=lambda size: np.ones(size)),
        "inner": conn.AllToAll(True, weight=init.Normal(np.ones(144), 1.0)),
        "probabilities": conn.DistanceDependent(np.ones((12, 12))),
        "pairs": conn.ModularGeneral([conn.Ring(1)] * 2, inter_conn_pair={(0, 1): conn.AllToAll()}),
    }
    network = braincfg.Network({name: rule(12) for name, rule in rules.items()})
    loaded = braincfg.load(network.save(tmp_path / "network"))
    for name, result in network.items():
        assert loaded[name].metadata == result.metadata == pickle.loads(pickle.dumps(result)).metadata
        assert len(text := json.dumps(result.metadata)) < 300 and "0x" not in text
    assert loaded["pairs"].metadata["inter_conn_pair"] == {"(0, 1)": "AllToAll"}


def test_metadata_is_plain_yaml():
    metadata = conn.FixedProb(0.5, weight="1 nS", delay=init.Uniform(1, 2))(5).metadata
    assert yaml.safe_load(yaml.safe_dump(metadata)) == yaml.safe_load(yaml.dump(metadata)) == metadata
