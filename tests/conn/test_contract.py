"""What every exported rule must do."""

import importlib
import json
import pickle
import pkgutil
from itertools import pairwise

import brainunit as u
import numpy as np
import pytest
from hydra.utils import instantiate

from braincfg import conn
from braincfg.conn.engine.samplers import interleaved
from braincfg.init import Normal, Uniform
from braincfg.kernels import dispatch
from tests.conn import contract
from tests.helpers import assert_same, synapses

CASES = [
    pytest.param(case, id=f"{module.name}-{type(case.make()).__name__}-{number}")
    for module in pkgutil.iter_modules(contract.__path__)
    for number, case in enumerate(importlib.import_module(f"tests.conn.contract.{module.name}").CASES)
]
VALUES = {"weight": Normal(1 * u.nS, 0.1 * u.nS), "delay": Uniform("1 ms", "2 ms")}
every_case = pytest.mark.parametrize("case", CASES)


def test_every_exported_rule_has_a_row():
    exported = [getattr(conn, name) for name in conn.__all__]
    rules = {each for each in exported if isinstance(each, type) and issubclass(each, conn.Connectivity)}
    covered = {type(param.values[0].make()) for param in CASES}
    assert rules - covered == {conn.Connectivity, conn.PointConnectivity}


@every_case
def test_result_is_sorted_and_in_bounds(case):
    result = case.make(seed=1, **VALUES)(**case.call)
    pre, post = result.pre_indices, result.post_indices
    assert result.n_connections > 0
    assert pre.dtype == post.dtype == np.int32
    assert 0 <= post.min() <= post.max() < result.shape[1]
    assert np.all(np.diff(pre.astype(np.int64) * result.shape[1] + post) >= 0)
    assert np.array_equal(np.diff(result.indptr), np.bincount(pre, minlength=result.shape[0]))
    for values, unit in ((result.weights, u.nS), (result.delays, u.ms)):
        assert (values.shape, values.dtype, values.unit) == (pre.shape, np.float32, unit)


@every_case
def test_result_keeps_the_stated_law(case):
    build = case.make(seed=2).open(**case.call)
    result, law = build.collect(), build.law
    pre, post = result.pre_indices, result.post_indices
    if law.exact:
        assert result.n_connections == law.expected
    elif law.variance is not None:  # Bernstein's inequality, at a false-alarm rate of 1e-6
        assert abs(result.n_connections - law.expected) < np.sqrt(29 * law.variance) + 10
    if not law.multapses:
        assert len(set(zip(pre, post, strict=True))) == len(pre)
    if not law.autapses and build.frame.self_offset is not None:
        assert not np.any(pre + build.frame.self_offset == post)
    for degree, degrees in ((law.out_degree, result.out_degrees), (law.in_degree, result.in_degrees)):
        if degree is not None:
            assert degree.mean * len(degrees) == pytest.approx(law.expected)
            assert np.all(degree.distribution().pmf(degrees) > 0)


@every_case
def test_seed_decides_the_network(case):
    result = case.make(seed=3, **VALUES)(**case.call)
    assert result.seed == 3
    assert_same(case.make(seed=3, **VALUES)(**case.call), result)
    assert_same(case.make(seed=4, **VALUES)(**case.call, seed=3), result)
    other = case.make(seed=4, **VALUES)(**case.call)
    is_same = all(map(np.array_equal, other.require("coo"), result.require("coo")))
    assert is_same != case.random


@every_case
def test_rule_without_a_seed_agrees_with_itself(case):
    rule = case.make(**VALUES)
    result = rule(**case.call)
    assert_same(rule(**case.call), result)
    assert_same(case.make(**VALUES)(**case.call, seed=result.seed), result)


@every_case
def test_values_leave_the_topology_alone(case):
    bare = case.make(seed=5)(**case.call)
    constant = case.make(seed=5, weight="2 nS", delay=1.5 * u.ms)(**case.call)
    assert all(map(np.array_equal, bare.require("coo"), constant.require("coo")))
    if case.plain_values:
        assert (constant.weights, constant.delays) == (2 * u.nS, 1.5 * u.ms)
        assert constant.weights.shape == ()


@every_case
def test_window_is_a_slice_of_the_whole(case):
    rule = case.make(seed=6, **VALUES)
    whole = rule(**case.call)
    n_pre, n_post = whole.shape
    rows, cols = range(n_pre // 3, n_pre - 1), range(n_post // 4, 2 * n_post // 3)
    for window in ({"rows": rows}, {"cols": cols}, {"rows": rows, "cols": cols}, {"rows": range(1, 1)}):
        part = rule(**case.call, **window)
        in_rows, in_cols = window.get("rows", range(n_pre)), window.get("cols", range(n_post))
        assert part.shape == whole.shape
        assert len(part.indptr) == n_pre + 1
        assert synapses(part) == [each for each in synapses(whole) if each[0] in in_rows and each[1] in in_cols]


@every_case
def test_windows_of_targets_join_to_the_whole(case):
    build = case.make(seed=6).open(**case.call)
    whole, n_post = build.joined(), build.frame.n_post
    parts = [build.window(cols=range(*ends)).joined() for ends in pairwise([0, 0, n_post // 3, n_post, n_post])]
    for found in (interleaved(parts), interleaved(parts[1:])):  # the first part gives the units and the constants
        assert found.counts.tolist() == whole.counts.tolist() and found.targets.tolist() == whole.targets.tolist()
        for ours, theirs in ((found.weights, whole.weights), (found.delays, whole.delays)):
            assert ours is theirs or (ours.unit == theirs.unit and ours.data.tolist() == theirs.data.tolist())


@every_case
def test_chunk_size_changes_nothing(case, monkeypatch):
    rule = case.make(seed=7, **VALUES)
    whole = rule(**case.call)
    monkeypatch.setattr(dispatch, "CHUNK_SYNAPSES", max(whole.n_connections // 5, 1))
    assert_same(rule(**case.call), whole)


@every_case
def test_rule_is_an_immutable_value(case):
    rule = case.make(seed=8, **VALUES)
    with pytest.raises(AttributeError, match="immutable"):
        rule.seed = 9
    if case.config:
        result = rule(**case.call)
        again = instantiate(json.loads(json.dumps(rule.to_config())))
        assert again == rule
        assert hash(again) == hash(rule)
        assert rule != case.make(seed=9, **VALUES)
        assert_same(again(**case.call), result)
        assert_same(pickle.loads(pickle.dumps(rule))(**case.call), result)
