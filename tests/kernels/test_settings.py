"""JAX's settings neither stop a build nor change it."""

import contextlib
import os
import subprocess
import sys
import threading

import jax
import numpy as np
import pytest

from braincfg import conn, init
from braincfg.cli.known_builds import comparisons
from braincfg.kernels import dispatch, settings
from tests.helpers import ROOT, assert_same
from tests.kernels.helpers import KEY

STRICT = {
    "dtypes": lambda: jax.numpy_dtype_promotion("strict"),
    "ranks": lambda: jax.numpy_rank_promotion("raise"),
    "transfers": lambda: jax.transfer_guard("disallow"),
    "NaNs": lambda: jax.debug_nans(True),
    "infinities": lambda: jax.debug_infs(True),
}


@contextlib.contextmanager
def all_strict():
    with contextlib.ExitStack() as stack:
        for setting in STRICT.values():
            stack.enter_context(setting())
        yield


def in_a_process(script, **environment):
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("setting", STRICT)
@pytest.mark.parametrize("rule", [conn.Regular(100, weight=init.Normal(1, 1)), conn.FixedTotalNum(10**6)], ids=repr)
def test_a_build_on_several_threads_is_the_same(rule, setting, monkeypatch):
    monkeypatch.setattr(dispatch, "n_threads", lambda: 2)
    with STRICT[setting]():
        strict = rule(10_000, seed=1)
    assert_same(strict, rule(10_000, seed=1))


def test_every_family_keeps_its_known_answer():
    with all_strict():
        assert [name for name, compare in comparisons() if compare()] == []


@pytest.mark.parametrize(
    "initialiser",
    [
        init.Orthogonal(),
        init.Normal(np.arange(4.0), 1),
        init.Uniform(0, 1).apply(lambda values: 2 * values),
        init.Conditional(lambda index: index % 2 == 0, init.Uniform(0, 1), init.Constant(2.0)),
    ],
    ids=lambda each: type(each).__name__,
)
def test_an_initialiser_alone_is_the_same(initialiser):
    with all_strict():
        strict = initialiser((4, 4), seed=1)
    assert np.array_equal(strict, initialiser((4, 4), seed=1))


@pytest.mark.parametrize(
    "make",
    [
        lambda: conn.Regular(3).sample(1, 20),
        lambda: conn.FixedProb(0.2, weight=init.Normal(1, 1), delay=init.Uniform("1 ms", "2 ms")).sample(1, 20),
        lambda: conn.FixedProb(0.2, weight=init.Normal(1, 1))(20, seed=1).to_fixed_post_num(pad=True),
    ],
    ids=["even", "sampled", "padded"],
)
def test_matrices_and_their_products_are_the_same(make):
    def uses():
        matrix, x = make(), np.arange(20)
        gradient = jax.jit(jax.grad(lambda data: ((x > 9) @ matrix.with_data(data)).sum()))(matrix.data)
        products = x @ matrix, matrix @ x, (x > 9) @ matrix, matrix @ (x > 9), matrix.sum(axis=0), gradient
        return *products, (-matrix * 2 / 3).todense(), matrix.sum(), matrix.mask, matrix.overflowed

    with all_strict():
        strict = uses()
    for found, expected in zip(strict, uses(), strict=True):
        assert np.array_equal(found, expected)


def test_the_padding_of_a_piece_may_have_infinite_values():
    rule = conn.One2One(weight=1 / init.ConductionDelay("1 m/s"))
    places = np.arange(4.0) * init.Constant("1 um").unit
    with all_strict():
        strict = rule(3, 3, places[:3], places[1:])
    assert_same(strict, rule(3, 3, places[:3], places[1:]))


def test_integers_travel_as_floats_only_on_a_cpu_without_checks(monkeypatch):
    def dtype():
        return dispatch._both_words(KEY, np.arange(3), np.arange(3)).dtype

    assert dtype() == np.complex64
    for setting in ("NaNs", "infinities"):
        with STRICT[setting]():
            assert dtype() == np.uint32
    monkeypatch.setattr(settings, "is_cpu", lambda device: False)
    assert dtype() == np.uint32


def test_workers_take_the_callers_settings_and_give_them_back(monkeypatch):
    monkeypatch.setattr(dispatch, "n_threads", lambda: 2)
    names = "enable_x64", "debug_nans", "disable_jit", "default_prng_impl", "transfer_guard_host_to_device"

    def seen(_):
        return threading.current_thread(), tuple(getattr(jax.config, f"jax_{name}") for name in names)

    with all_strict(), jax.enable_x64(True), jax.disable_jit(), jax.default_prng_impl("rbg"):
        threads, values = zip(*dispatch.ordered_map(seen, range(6)), strict=True)
    assert threading.current_thread() not in threads
    assert set(values) == {(True, True, True, "rbg", "disallow")}
    assert {values for _, values in dispatch.ordered_map(seen, range(6))} == {seen(0)[1]}


def test_settings_from_the_environment():
    script = """
import jax
from braincfg import conn, init
rule = conn.Regular(100, seed=1, weight=init.Normal(1, 1))
checked = rule(10_000)
with jax.debug_nans(False):
    assert (rule(10_000).post_indices == checked.post_indices).all()
"""
    in_a_process(script, JAX_DEBUG_NANS="1", JAX_TRANSFER_GUARD="disallow", JAX_NUMPY_DTYPE_PROMOTION="strict")


def test_under_a_mesh():
    script = """
import jax, numpy as np
from jax.sharding import PartitionSpec
from braincfg import conn, init

def edges():
    rules = conn.ScaleFreeBA(2), conn.SmallWorld(4, 0.5), conn.FixedProb(0.2, weight=init.Normal(1, 1))
    return np.concatenate([rule(30, seed=1).post_indices for rule in rules])

def products(x):
    matrix = conn.FixedProb(0.2, weight=init.Normal(1, 1)).sample(1, 30)
    return np.array([x @ matrix, matrix @ x, (x > 9) @ matrix, jax.jit(lambda x: x @ matrix)(x)])

x = np.arange(30, dtype=np.float32)
expected, sums = edges(), products(x)
with jax.set_mesh(jax.make_mesh((2,), ("x",))):
    assert np.array_equal(edges(), expected)
    assert np.array_equal(jax.jit(edges)(), expected)
    assert init.Orthogonal()((2, 2), seed=1).shape == (2, 2)
    assert np.array_equal(products(x), sums)
    assert np.allclose(products(jax.device_put(x, PartitionSpec("x"))), sums, rtol=1e-5, atol=1e-4)  # sums reorder
    try:
        sampled = jax.jit(lambda seed: conn.Regular(3).sample(seed, 30).indices)(1)
    except ValueError as error:
        assert jax.__version_info__ < (0, 12) and "Upgrade to JAX 0.12" in str(error)
    else:
        assert np.array_equal(np.ravel(sampled), conn.Regular(3)(30, seed=1).post_indices)
        assert np.array_equal(jax.shard_map(edges, in_specs=(), out_specs=PartitionSpec())(), expected)
"""
    in_a_process(script, JAX_NUM_CPU_DEVICES="2")


def test_a_kernel_is_done_when_its_call_returns():
    kernel, words = jax.jit(jax.numpy.sort), dispatch.host_words(KEY, np.arange(dispatch.SMALL_SHAPE), 0)
    with settings.eagerly():
        assert all(kernel(words).is_ready() for _ in range(5))
        assert kernel(words).devices() == {settings._inline_cpu()}


def test_a_build_is_the_same_if_jaxlib_makes_no_device_for_us(monkeypatch):
    rule = conn.FixedProb(0.1, weight=init.Normal(1, 1), seed=1)
    expected = rule(2_000)
    monkeypatch.delattr("jaxlib.xla_client.make_cpu_client")
    monkeypatch.setattr(settings, "_inline_cpu", settings._inline_cpu.__wrapped__)
    with settings.eagerly():
        assert settings.current_device() == jax.devices()[0]
    assert_same(rule(2_000), expected)


def test_a_users_function_and_the_results_stay_on_the_users_device():
    devices = set()

    def sampler(shape):
        values = jax.numpy.ones(shape)
        devices.update(values.devices())
        return values

    result = conn.FixedProb(0.1, weight=sampler, seed=1)(200)
    assert devices == result.to_fixed_post_num(pad=True).data.devices() == {jax.devices()[0]}


@pytest.mark.parametrize("degree", [5, 50, 200, 600], ids=["small", "several small", "large", "several large"])
def test_an_array_that_is_committed_to_the_users_device_gives_the_same_weights(degree):
    def weights(put):
        two, each = put(np.float32(2)), put(np.arange(1000 * degree, dtype=np.float32))
        weight = init.Normal(two, 1).apply(lambda values: values * two) + (lambda shape: each)
        return conn.Regular(degree, weight=weight, seed=1)(1000).weights

    assert np.allclose(weights(lambda array: jax.device_put(array, jax.devices()[0])), weights(np.asarray), rtol=1e-6)


def test_the_pieces_of_a_kernel_share_one_table():
    table, seen = jax.numpy.arange(9.0), []

    def kernel(table, part):
        seen.append(table)
        return jax.numpy.asarray(part)

    dispatch.elementwise(kernel, (table,), np.zeros(2 * dispatch.SMALL_SHAPE, np.float32))
    assert [each.ctypes.data for each in seen] == [table.unsafe_buffer_pointer()] * 2
