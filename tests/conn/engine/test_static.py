"""`rule.sample`: the ordinary call's network, drawn under JAX's transformations."""

import os
import subprocess
import sys

import brainunit as u
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.sparse
import scipy.stats

from braincfg import BraincfgError, FixedPostNumConn, FixedPreNumConn, TooLargeError, conn, init
from tests.helpers import ROOT, assert_same

VALUES = {"weight": init.Normal("1 nS", "0.2 nS"), "delay": init.Uniform("1 ms", "3 ms")}


def as_result(matrix):
    mask, indices = np.asarray(matrix.mask), np.asarray(matrix.indices)
    assert np.all((np.diff(indices, axis=1) >= 0) | ~mask[:, 1:]), "rows are sorted"
    assert indices.dtype == np.int32 and not indices[~mask].any()
    assert not np.broadcast_to(u.get_mantissa(matrix.data), mask.shape)[~mask].any()

    def on_synapses(values):
        if values is None or values.ndim == 0:
            return values
        return u.Quantity(np.asarray(u.get_mantissa(values))[mask], unit=u.get_unit(values))

    pairs = np.nonzero(mask)[0], indices[mask]
    pairs = pairs[::-1] if isinstance(matrix, FixedPreNumConn) else pairs
    weights, delays = on_synapses(matrix.data), on_synapses(matrix.delays)
    return conn.ConnectionResult(*pairs, *matrix.shape, weights=weights, delays=delays)


def assert_as_called(matrix, rule, seed, *sizes, **options):
    expected, got = rule(*sizes, seed=seed, **options), as_result(matrix)
    weights = 1.0 if expected.weights is None else expected.weights
    if np.ndim(weights) == 0 and matrix.lengths is not None:
        weights = weights * np.ones(expected.n_connections)
    assert_same(got, expected.with_values(weights=weights))


def case(rule, *sizes, slow=False, **options):
    name = f"{rule!r}{sizes}{options or ''}".split(", weight")[0] if rule.weight is not None else None
    return pytest.param(rule, sizes, options, id=name or f"{rule!r}{sizes}", marks=[pytest.mark.slow] * slow)


CASES = [
    case(conn.Regular(20, **VALUES), 50),
    case(conn.FixedPreNum(9, include_self=False, allow_multi_conn=True, **VALUES), 7, 12),
    case(conn.FixedPostNum(15, include_self=False), 30, 20, self_offset=-4),
    case(conn.FixedProb(0.3, include_self=False, **VALUES), 40, 3100),
    case(conn.FixedProb(0.9, 0.6, False, True, **VALUES), 25, 700, slow=True),
    case(conn.One2One(weight="2 mV", delay="1 ms"), (3, 4)),
    case(conn.GridFour(**VALUES), (4, 5)),
    case(conn.Regular(29), 30, slow=True),
    case(conn.Regular(5), 30, same_population=False, slow=True),
    case(conn.FixedPostNum(500), 8, 1000, slow=True),
    case(conn.FixedPostNum(1.0), 4, 6, slow=True),
    case(conn.FixedPostNum(0, **VALUES), 4, 6, slow=True),
    case(conn.FixedPostNum(3, **VALUES), 0, 6, slow=True),
    case(conn.FixedPostNum(40, include_self=False), 9, 2**31 - 1, self_offset=2**31 - 5, slow=True),
    case(conn.FixedPostNum(8, False, True, **VALUES), 9, 3, slow=True),
    case(conn.FixedPreNum(6, include_self=False, **VALUES), 20, 30, self_offset=15, slow=True),
    case(conn.FixedPreNum(0.8, include_self=False), 20, 30, self_offset=15, slow=True),
    case(conn.FixedProb(0.02, weight="6 nS", delay="0.1 ms"), 300, slow=True),
    case(conn.FixedProb(0.1, 0.3), 50, 4096, slow=True),
    case(conn.FixedProb(0.99, include_self=False), 30, 1024, self_offset=500, slow=True),
    case(conn.FixedProb(1e-8), 20, 2**31 - 1, slow=True),
    case(conn.FixedProb(1e-6), 3, 2**31 - 1, slow=True),
    case(conn.FixedProb(1.0, include_self=False), 6, 4, slow=True),
    case(conn.FixedProb(1.0, allow_multi_conn=True), 6, 9, slow=True),
    case(conn.FixedProb(0.0, **VALUES), 5, slow=True),
    case(conn.FixedProb(0.5, 0.0), 5, slow=True),
    case(conn.FixedProb(0.5), 5, 0, slow=True),
    case(conn.FixedProb(0.5), 0, 5, slow=True),
    case(conn.All2All(False, **VALUES), 5, slow=True),
    case(conn.OneToOne(np.arange(1.0, 9), circular=True), 3, 8, slow=True),
    case(conn.OneToOne(**VALUES), 8, 3, slow=True),
    case(conn.FixedInDegree(4, weight=init.KaimingNormal()), 9, 6, slow=True),
    case(conn.All2All(False), 6, 4, slow=True),
    case(conn.GridEight(periodic_boundary=True), (2, 5), slow=True),
    case(conn.GridN(2, include_self=True, **VALUES), (6, 3), slow=True),
    case(conn.GridFour(periodic_boundary=True), (3, 4), self_offset=1, slow=True),
    case(conn.GridFour(), 1, slow=True),
]


@pytest.mark.parametrize(("rule", "sizes", "options"), CASES)
def test_an_ensemble_holds_the_networks_of_the_ordinary_call(rule, sizes, options):
    seeds = [0, 7, 2**32 - 1]
    ensemble = jax.jit(jax.vmap(lambda seed: rule.sample(seed, *sizes, **options)))(np.array(seeds, np.uint32))
    assert type(ensemble) is (FixedPreNumConn if isinstance(rule, conn.FixedPreNum) else FixedPostNumConn)
    assert ensemble.overflowed.tolist() == [False] * 3
    for index, seed in enumerate(seeds):
        member = jax.tree.map(lambda leaf, index=index: np.asarray(leaf)[index], ensemble)
        assert_as_called(member, rule, seed, *sizes, **options)


def test_a_plain_call_takes_wide_seeds_and_the_rules_own():
    rule = conn.Regular(20, **VALUES)
    assert_as_called(rule.sample(2**63 + 5, 50), rule, 2**63 + 5, 50)
    assert_as_called(rule.sample(None, 50), rule, rule.seed, 50)
    assert_as_called(rule.sample(jnp.asarray(3), 50), rule, 3, 50)


@pytest.mark.slow
@pytest.mark.parametrize("rule", [conn.Regular(20, **VALUES), conn.FixedProb(0.3, 0.8, False, True, **VALUES)])
def test_under_x64_a_traced_seed_has_64_bits(rule):
    with jax.enable_x64(True):
        matrix = jax.jit(lambda seed: rule.sample(seed, 30))(2**40 + 1)
        assert matrix.dtype == np.float64
        assert_as_called(matrix, rule, 2**40 + 1, 30)


@pytest.mark.slow
@pytest.mark.parametrize(
    "weight",
    [
        -init.LogNormal("2 nS", "1 nS"),
        init.TruncatedNormal(1.5, 0.75, low=0.05),
        init.Gamma(2.0, 0.3),
        init.Beta(2.0, 3.0),
        init.Weibull(1.5, 0.7),
        init.Mixture([init.Exponential(0.3), init.Normal(3, 0.1).clip(2.9, 3.1)]),
        np.arange(30.0 * 20).reshape(30, 20) * u.mV,
        np.arange(100.0),
    ],
    ids=lambda weight: type(weight).__name__,
)
def test_each_kind_of_weight_agrees_with_the_ordinary_call(weight):
    rule = conn.FixedPreNum(5, allow_multi_conn=True, weight=weight)
    assert_as_called(jax.jit(lambda seed: rule.sample(seed, 30, 20))(4), rule, 4, 30, 20)


@pytest.mark.slow
def test_a_sum_of_initialisers_agrees_up_to_rounding():
    rule = conn.FixedPostNum(5, weight=init.Exponential(0.3) * 0.7 + 0.1)
    sampled = jax.jit(lambda seed: rule.sample(seed, 30, 20).data.ravel())(4)
    # XLA may fuse the multiplication and the addition in one program and not in the other, which saves a rounding.
    np.testing.assert_array_max_ulp(np.asarray(sampled), rule(30, 20, seed=4).weights, maxulp=1)


def test_a_list_of_values_skips_the_padding():
    rule = conn.GridFour(weight=np.arange(1.0, 49))
    assert_as_called(jax.jit(lambda: rule.sample(0, (4, 4)))(), rule, 0, (4, 4))


@pytest.mark.parametrize("rule", [conn.Regular(4), pytest.param(conn.FixedProb(0.2), marks=pytest.mark.slow)], ids=repr)
def test_gradients_reach_an_initialisers_parameters(rule):
    def total(mean, std, seed):
        matrix = rule.replace(weight=init.Normal(mean * u.nS, std * u.nS)).sample(seed, 20)
        return (jnp.ones(20, bool) @ matrix).sum() / u.nS

    standard = rule.replace(weight=init.Normal(0, 1))(20, seed=5).weights
    by_mean, by_std = jax.jit(jax.grad(total, (0, 1)))(1.0, 0.5, 5)
    assert by_mean == len(standard)
    assert by_std == pytest.approx(standard.sum(), abs=1e-4)


def test_gradients_reach_a_shared_weight():
    def total(weight):
        return conn.One2One(weight=weight).sample(0, 6).todense().sum()

    assert jax.jit(jax.grad(total))(2.0) == 6


@pytest.mark.parametrize(
    "rule", [conn.FixedProb(0.1, 0.7, False, True, **VALUES), conn.FixedPreNum(5), conn.Regular(90), conn.GridEight()]
)
def test_sampling_lowers_for_other_devices_and_never_calls_the_host(rule):
    def run(seed):
        matrix = rule.sample(seed, (10, 10))
        return jax.tree.leaves((matrix, jnp.ones(100, bool) @ matrix, matrix @ jnp.ones(100)))

    exported = jax.export.export(jax.jit(run), platforms=["cuda", "tpu"])(jax.ShapeDtypeStruct((), np.uint32))
    assert exported.platforms == ("cuda", "tpu")
    assert "callback" not in str(jax.make_jaxpr(run)(0))


def test_the_bounds_are_the_lowest_that_keep_the_risk():
    rule = conn.FixedProb(0.02)
    for risk in (1e-4, 1e-9, 1e-15):
        for bound, neurons, trials in ((rule.max_row_length, 3200, 800), (rule.max_col_length, 800, 3200)):
            length = bound(3200, 800, risk=risk)
            beyond = np.cumsum(scipy.stats.binom.pmf(np.arange(trials, 0, -1), trials, 0.02))[::-1]
            assert neurons * beyond[length] <= risk < neurons * beyond[length - 1]
    assert jax.eval_shape(lambda: rule.sample(0, 3200, 800)).num_conn == rule.max_row_length(3200, 800)


def test_bounds_of_other_rules():
    assert conn.FixedProb(1.0, include_self=False).max_row_length(5) == 4
    assert conn.FixedProb(1.0, include_self=False).max_row_length(5, same_population=False) == 5
    assert conn.FixedProb(1.0, pre_ratio=0.5).max_col_length(10, 3) == 5
    assert conn.FixedProb(1.0, allow_multi_conn=True).max_row_length(5) > 5
    assert conn.FixedProb(0.0).max_row_length(5) == 0
    assert conn.Regular(7).max_row_length(100) == 7 < conn.Regular(7).max_col_length(100) < 99
    assert conn.GridEight().max_col_length((5, 5)) == 8
    with pytest.raises(BraincfgError, match="no law for its out-degrees"):
        conn.IJConn([0], [1]).max_row_length(2)
    with pytest.raises(BraincfgError, match="strictly between"):
        conn.FixedProb(0.1).max_row_length(5, risk=0)


def test_an_overflow_never_passes_silently():
    rule, sizes, seeds = conn.FixedProb(0.5, include_self=False), (6, 1500), np.arange(24)
    longest = np.array([rule(*sizes, seed=seed).out_degrees.max() for seed in seeds])
    width = int(np.sort(longest)[12])
    assert (longest > width).any()

    def run(seed):
        matrix = rule.sample(seed, *sizes, num_conn=width)
        renewed = matrix.with_data(1.0)
        outputs = matrix.data, jnp.zeros(6, bool) @ renewed, renewed @ jnp.ones(1500), renewed.todense().sum(1)
        return matrix.overflowed, [jnp.isnan(each).mean() for each in outputs]

    overflowed, shares_of_nan = jax.jit(jax.vmap(run))(seeds)
    np.testing.assert_array_equal(overflowed, longest > width)
    np.testing.assert_allclose(shares_of_nan, [longest > width] * 4, rtol=1e-6)
    with pytest.raises(BraincfgError, match=f"more than {width} synapses. Raise num_conn"):
        rule.sample(int(longest.argmax()), *sizes, num_conn=width)


def test_a_negative_delay_raises_or_is_nan():
    rule = conn.One2One(delay=init.Normal("0 ms", "1 ms"))
    with pytest.raises(BraincfgError, match="TruncatedNormal"):
        rule.sample(0, 50)
    delays = jax.jit(lambda seed: rule.sample(seed, 50).delays.mantissa[:, 0])(0)
    assert np.isnan(delays).any() and not (delays < 0).any()


class Generated(conn.FixedProb):
    def generate(self, pre_size, post_size, **kwargs):
        return conn.ConnectionResult([0], [1], pre_size, post_size)


class Reseeded(conn.FixedPostNum):
    def sampler(self, frame, rows, cols):
        return super().sampler(frame.replace(seed=frame.seed + 1), rows, cols)


@pytest.mark.parametrize(
    ("rule", "options", "message"),
    [
        (conn.FixedTotalNum(5), {}, "FixedTotalNum has no static form.*pad=True"),
        (Generated(0.5), {}, "Generated has no static form"),
        (conn.Regular(2, delay=init.ConductionDelay("1 m/s")), {}, "delay depends on distance"),
        (Reseeded(2), {}, "Reseeded has no static form"),
        (conn.Regular(2, weight=lambda size, **_: np.ones(size)), {}, "weight is drawn on the host"),
        (conn.Regular(2, delay=scipy.sparse.eye_array(8)), {}, "delay is a scipy matrix"),
        (conn.FixedProb(0.5, weight=np.ones(32)), {}, "number varies with the seed"),
        (conn.Regular(2, weight=np.ones(3)), {}, "3 entries"),
        (conn.Regular(8), {}, "only 7"),
        (conn.Regular(2), {"num_conn": 3}, "rows of 2 slots"),
        (conn.Regular(2), {"seed": -1}, "at least 0"),
        (conn.Regular(2), {"seed": [1, 2]}, "jax.vmap"),
        (conn.Regular(2), {"sharding": "rows"}, "NamedSharding"),
    ],
)
def test_what_cannot_be_sampled_is_refused(rule, options, message):
    with pytest.raises(BraincfgError, match=message):
        rule.sample(**{"seed": 0, "pre_size": 8} | options)


@pytest.mark.parametrize("make", [jax.random.key, jax.random.PRNGKey, lambda seed: jax.random.key(seed, impl="rbg")])
def test_a_traced_key_samples_the_network_of_the_ordinary_call(make):
    rule, keys = conn.Regular(3), jax.random.split(make(5))
    sampled = jax.jit(jax.vmap(lambda key: rule.sample(key, 20).indices))(keys)
    assert not np.array_equal(*sampled)
    for key, indices in zip(keys, sampled, strict=True):
        assert np.array_equal(indices.ravel(), rule(20, seed=key).post_indices)
        assert np.array_equal(indices, rule.sample(key, 20).indices)


def test_several_keys_traced_sizes_and_huge_requests_are_refused():
    with pytest.raises(BraincfgError, match=r"jax\.vmap"):
        conn.Regular(2).sample(jax.random.split(jax.random.key(0)), 8)
    with pytest.raises(BraincfgError, match=r"pre_size .* cannot be traced"):
        jax.jit(conn.Regular(2).sample)(0, 8)
    with pytest.raises(TooLargeError):
        conn.Regular(10**6).sample(0, 10**8)


SHARDED = """
import jax, numpy as np, pytest
from jax.sharding import AxisType, NamedSharding, PartitionSpec
from braincfg import BraincfgError, conn
from tests.conn.engine.test_static import VALUES, assert_as_called

sharding = NamedSharding(jax.make_mesh((4,), ("rows",), (AxisType.Explicit,)), PartitionSpec("rows"))
spikes = np.arange(64) % 3 == 0
if jax.__version_info__ < (0, 11):
    with pytest.raises(BraincfgError, match="jax_use_shardy_partitioner"):
        jax.jit(lambda seed: conn.Regular(2).sample(seed, 64, sharding=sharding))(0)
    jax.config.update("jax_use_shardy_partitioner", False)
for rule in (conn.FixedProb(0.2, 0.9, False, **VALUES), conn.FixedPreNum(5, **VALUES), conn.Regular(50, "1 nS")):
    sample = jax.jit(lambda seed: rule.sample(seed, 64, sharding=sharding)).lower(3).compile()
    assert "all-gather" not in sample.as_text() and "all-to-all" not in sample.as_text(), rule
    matrix = sample(3)
    for leaf in jax.tree.leaves(matrix):
        assert not leaf.ndim or [len(shard.data) for shard in leaf.addressable_shards] == [16] * 4
    assert_as_called(matrix, rule, 3, 64)
    dense = rule(64, seed=3).weight2dense().mantissa
    np.testing.assert_allclose((spikes @ matrix).mantissa, spikes @ dense, rtol=1e-5)
    np.testing.assert_allclose((matrix @ spikes).mantissa, dense @ spikes, rtol=1e-5)
assert len(conn.GridFour().sample(0, (8, 8), sharding=sharding).indices.sharding.device_set) == 4
with pytest.raises(BraincfgError, match="63 rows do not divide"):
    rule.sample(0, 63, sharding=sharding)
with jax.set_mesh(sharding.mesh), pytest.raises(BraincfgError, match="explicit axes"):
    rule.sample(0, 64, sharding=sharding)
"""


@pytest.mark.slow
def test_rows_split_over_devices():
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "4", "JAX_PLATFORMS": "cpu"}
    process = subprocess.run([sys.executable, "-c", SHARDED], cwd=ROOT, env=environment, capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
