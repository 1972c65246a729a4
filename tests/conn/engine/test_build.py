"""What the build loop gives every rule."""

import brainunit as u
import jax
import numpy as np
import pytest
import scipy.sparse
from hydra.utils import instantiate

import braincfg
from braincfg.conn import All2All, FixedPostNum, FixedPreNum, FixedProb, One2One, PointConnectivity, Regular
from braincfg.conn.engine import build
from braincfg.init import Normal, TruncatedNormal
from braincfg.kernels import dispatch
from tests.helpers import assert_same, synapses


class Chain(PointConnectivity):
    """A user's rule: each neuron reaches the next one with some probability."""

    def __init__(self, prob, **kwargs):
        super().__init__(**kwargs)
        self.prob = prob

    def choose(self, frame):
        pre = np.arange(frame.n_pre - 1)[::-1]
        pre = pre[frame.uniform(pre) < self.prob]
        return pre, pre + 1


def test_a_subclass_gets_values_windows_and_config():
    rule = Chain(0.5, weight=Normal("1 nS", "0.1 nS"), delay="2 ms", seed=1)
    result = rule(100)
    assert 0 < result.n_connections < 99
    assert np.array_equal(result.post_indices, result.pre_indices + 1)
    assert (result.weights.unit, result.delays) == (u.nS, 2 * u.ms)
    assert synapses(rule(100, rows=range(30, 60))) == [each for each in synapses(result) if 30 <= each[0] < 60]
    assert_same(instantiate(rule.to_config())(100), result)
    assert repr(rule) == "Chain(prob=0.5, weight=Normal(mean='1 nS', std='0.1 nS'), delay='2 ms', seed=1)"
    with pytest.raises(ValueError, match="Chain's targets"):
        Chain(1.0)(5, 3)


def test_rules_without_seeds_differ():
    first, second = Regular(10), Regular(10)
    assert not np.array_equal(first(100).post_indices, second(100).post_indices)
    assert np.array_equal(first(100).post_indices, first.replace(weight=2)(100).post_indices)


def test_matrix_of_values():
    matrix = np.arange(1.0, 13).reshape(3, 4)
    for given in (matrix, matrix * u.nS, scipy.sparse.coo_matrix(matrix), matrix.tolist()):
        result = FixedPostNum(2, weight=given, seed=1)(3, 4)
        assert np.array_equal(u.get_mantissa(result.weights), matrix[result.require("coo")])


def test_list_of_values_follows_the_result_in_any_window():
    weights = np.arange(12.0)
    rule = FixedPreNum(3, weight=weights, seed=1)
    weights[:] = 0
    whole = rule(5, 4)
    assert whole.weights.tolist() == list(range(12))
    assert synapses(rule(5, 4, cols=range(1, 3))) == [each for each in synapses(whole) if 1 <= each[1] < 3]


def test_values_are_float64_under_x64_in_every_chunk(monkeypatch):
    monkeypatch.setattr(dispatch, "CHUNK_SYNAPSES", 100)
    with jax.enable_x64(True):
        result = Regular(10, weight=Normal(0, 1), delay=0.1)(100)
    assert result.weights.dtype == result.delays.dtype == np.float64
    assert np.all(result.weights != result.weights.astype(np.float32))


def test_two_passes_give_the_same_network(monkeypatch):
    rule = FixedPreNum(20, weight=Normal(0, 1), seed=2)
    whole = rule(101, 70)
    monkeypatch.setattr(build, "_MOST_HELD", 10)
    assert_same(rule(101, 70), whole)


def test_a_call_inside_jit_runs_at_once():
    rule = Regular(3, weight=Normal(0, 1), seed=3)
    total = jax.jit(lambda scale: scale * rule(20).weights.sum())(2.0)
    assert total == 2 * rule(20).weights.sum()


def test_new_sizes_and_parameters_do_not_compile(caplog):
    def sweep(step):
        for rule in (FixedProb(0.01 * step), Regular(step), FixedPreNum(step, allow_multi_conn=True)):
            rule.replace(weight=Normal(step, 0.1), delay=TruncatedNormal(step, 1, low=0))(100 + 7 * step, seed=step)

    jax.clear_caches()
    with jax.log_compiles():
        sweep(1)
        assert "Compiling" in caplog.text
        caplog.clear()
        for step in range(2, 8):
            sweep(step)
    assert "Compiling" not in caplog.text


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: FixedProb(1.5), ValueError, "FixedProb: prob must be a probability between 0 and 1, but got 1.5"),
        (lambda: FixedProb(-0.1), ValueError, "between 0 and 1"),
        (lambda: FixedProb(float("nan")), ValueError, "between 0 and 1"),
        (lambda: FixedProb("0.1 ms"), TypeError, "between 0 and 1"),
        (lambda: FixedProb(0.1, include_self="no"), TypeError, "True or False"),
        (lambda: FixedProb(0.1, wieght=1), TypeError, "Did you mean 'weight'"),
        (lambda: FixedPostNum(2.5), ValueError, "whole number"),
        (lambda: Regular(-1), ValueError, "degree must be a whole number"),
        (lambda: One2One(seed=-1), ValueError, "seed"),
        (lambda: One2One(seed=2**64), ValueError, "below 2"),
        (lambda: One2One(weight=Normal), TypeError, "Call it"),
        (lambda: One2One(weight=float("inf")), ValueError, "finite"),
        (lambda: One2One(delay=1 * u.nS), ValueError, "delay must be a time"),
        (lambda: One2One(delay=Normal("1 mV", "1 mV")), ValueError, "delay must be a time"),
        (lambda: One2One(delay="-1 ms"), ValueError, "TruncatedNormal"),
        (lambda: One2One(delay=Normal("1 ms", "5 ms"), seed=1)(100), ValueError, "TruncatedNormal"),
        (lambda: One2One(weight=[1, 2]).open(3), ValueError, "2 entries, but there are 3 synapses"),
        (lambda: One2One(weight=np.ones((2, 2))).open(3), ValueError, r"shape \(3, 3\)"),
        (lambda: One2One()(), TypeError, "needs sizes"),
        (lambda: One2One()(-5), ValueError, "pre_size must be a whole number"),
        (lambda: All2All()(3, (2, 2.5)), ValueError, r"post_size\[1\]"),
        (lambda: All2All()(3, rows=range(2, 5)), ValueError, r"within range\(0, 3\)"),
        (lambda: All2All()(3, row=range(2)), ValueError, "Did you mean 'rows'"),
        (lambda: All2All()(3, 4, same_population=True), ValueError, "self_offset"),
        (lambda: All2All()(3, 3, np.zeros((2, 2))), ValueError, "each of the 3 neurons"),
        (lambda: All2All()(3, 3, np.zeros(3) * u.ms), ValueError, "lengths"),
        (lambda: All2All()(2**31), MemoryError, "at most 2,147,483,647"),
        (lambda: FixedProb(0.5)(10**7), MemoryError, "50,000,000,000,000 synapses would take 200 TB"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message) as caught:
        call()
    assert isinstance(caught.value, braincfg.BraincfgError)
