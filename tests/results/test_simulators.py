"""Results in the installed brainevent, brainstate and BrainPy."""

import subprocess
import sys

import brainunit as u
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from braincfg import BraincfgError, ConnectionResult, FixedPostNumConn, MissingExtraError, conn, init
from tests.helpers import ROOT

brainevent = pytest.importorskip("brainevent")
brainstate = pytest.importorskip("brainstate")
bp = pytest.importorskip("brainpy")
braintools = pytest.importorskip("braintools")

VALUES = {"weight": init.Normal("1 nS", "0.3 nS"), "delay": init.Uniform("1 ms", "2 ms"), "seed": 1}
UNEVEN = conn.FixedTotalNum(40, allow_multi_conn=True, **VALUES)(7, 5)
EVEN_OUT = conn.FixedPostNum(3, allow_multi_conn=True, **VALUES)(7, 5)
EVEN_IN = conn.FixedPreNum(3, allow_multi_conn=True, **VALUES)(7, 5)
SHARED = conn.FixedPostNum(2, weight="6 nS", seed=1)(7, 5)
SPIKES = jnp.array([True, False, True, True, False, False, True])


def assert_close(got, expected):
    assert u.get_unit(got) == u.get_unit(expected)
    np.testing.assert_allclose(u.get_mantissa(got), u.get_mantissa(expected), rtol=1e-5)


def export(result, method, kind, *, slow=True, **options):
    return pytest.param(result, method, kind, options, id=f"{method}-{kind}", marks=[pytest.mark.slow] * slow)


EXPORTS = [
    export(UNEVEN, "to_brainevent", "CSR", slow=False),
    export(EVEN_OUT, "to_brainevent", "FixedNumPerPre"),
    export(SHARED, "to_brainevent", "FixedNumPerPre"),
    export(SHARED, "weight2csr", "CSR"),
    export(UNEVEN, "to_csc", "CSC"),
    export(SHARED, "to_csc", "CSC"),
    export(EVEN_IN, "to_fixed_num_per_post", "FixedNumPerPost"),
    export(UNEVEN, "to_fixed_num_per_pre", "FixedNumPerPre", pad=True),
    export(SHARED, "to_fixed_num_per_post", "FixedNumPerPost", pad=True),
    export(ConnectionResult([], [], 7, 5, weights=1 * u.nS), "to_brainevent", "CSR"),
]


@pytest.mark.parametrize(("result", "method", "kind", "options"), EXPORTS)
def test_brainevents_products_equal_the_dense_ones(result, method, kind, options):
    matrix, dense = getattr(result, method)(**options), result.weight2dense()
    assert type(matrix) is getattr(brainevent, kind)
    assert_close(matrix.todense(), dense)
    assert_close(brainevent.BinaryArray(SPIKES) @ matrix, SPIKES.astype(float) @ dense)
    assert_close(matrix @ (jnp.arange(5.0) * u.mV), dense @ (np.arange(5.0) * u.mV))
    assert_close(brainstate.nn.SparseLinear(matrix)(brainevent.BinaryArray(SPIKES)), SPIKES.astype(float) @ dense)


def test_delays_lie_as_the_weights_do():
    assert_close(UNEVEN.delay2csr().data, UNEVEN.delays)
    np.testing.assert_array_equal(UNEVEN.delay2csr().indices, UNEVEN.weight2csr().indices)
    by_target = np.argsort(EVEN_IN.post_indices, kind="stable")
    assert_close(EVEN_IN.to_csc("delay").data, EVEN_IN.delays[by_target])
    assert_close(EVEN_IN.to_fixed_num_per_post("delay").data, EVEN_IN.delays[by_target].reshape((5, 3)))
    assert_close(EVEN_OUT.to_brainevent("delay").data, EVEN_OUT.delays.reshape((7, 3)))
    for method in (SHARED.to_csc, SHARED.to_fixed_num_per_pre):
        with pytest.raises(BraincfgError, match="Did you mean 'weight'"):
            method("weights")


def test_our_own_matrices_work_in_brainstates_layer():
    layer = brainstate.nn.SparseLinear(UNEVEN.to_fixed_post_num(pad=True))
    expected = SPIKES.astype(float) @ UNEVEN.weight2dense()
    assert_close(brainstate.transform.jit(layer)(SPIKES), expected)
    assert_close(layer(brainevent.BinaryArray(SPIKES.astype(float))), expected)


@pytest.mark.parametrize("result", [UNEVEN, pytest.param(EVEN_OUT, marks=pytest.mark.slow)])
def test_a_brainpy_state_projection_delivers_the_weights(result):
    with brainstate.environ.context(dt=0.1 * u.ms):
        post = bp.state.LIF(5)
        projection = bp.state.AlignPostProj(
            comm=brainstate.nn.SparseLinear(result.to_brainevent()),
            syn=bp.state.Expon(5, tau=5 * u.ms, g_initializer=init.Constant("0 nS")),
            out=bp.state.COBA(E=0 * u.mV),
            post=post,
        )
        brainstate.nn.init_all_states(projection)
        projection(brainevent.BinaryArray(SPIKES))
        assert_close(projection.syn.g.value, SPIKES.astype(float) @ result.weight2dense())


@pytest.mark.parametrize(
    ("layer", "result"),
    [
        ("EventCSRLinear", UNEVEN),
        pytest.param("EventCSRLinear", SHARED, marks=pytest.mark.slow),
        pytest.param("CSRLinear", UNEVEN, marks=pytest.mark.slow),
    ],
)
def test_brainpys_layers_keep_each_weight_on_its_synapse(layer, result):
    connector, spikes = result.to_brainpy(), SPIKES if layer == "EventCSRLinear" else SPIKES.astype(float)
    got = getattr(bp.dnn, layer)(connector, connector.weight)(spikes)
    assert_close(np.asarray(got), SPIKES.astype(float) @ result.weight2dense().mantissa)


def test_the_brainpy_connector():
    connector = UNEVEN.with_values(delays=0.002 * u.second).to_brainpy(weight_unit="uS")
    assert isinstance(connector, bp.conn.TwoEndConnector) and connector(7, (5,)) is connector
    assert_close(connector.weight, UNEVEN.weights.mantissa / 1000)
    assert connector.delay == pytest.approx(2) and SHARED.to_brainpy().delay is None
    pre, post = connector.require(7, 5, "pre_ids", "post_ids")
    assert (pre.tolist(), post.tolist()) == (UNEVEN.pre_indices.tolist(), UNEVEN.post_indices.tolist())
    assert_close(np.asarray(bp.dnn.MaskedLinear(connector, 1.0)(jnp.eye(7))), UNEVEN.require("conn_mat"))
    with pytest.raises(BraincfgError, match=r"built for sizes \(7, 5\)"):
        connector(5, 7)
    with pytest.raises(BraincfgError, match="The weight must be in mV"):
        UNEVEN.to_brainpy(weight_unit="mV")


def test_braintools_initialisers_serve_as_weights():
    rule = conn.Regular(10, weight=braintools.init.Uniform(1 * u.nS, 2 * u.nS), seed=3)
    weights = rule(50).weights.to_decimal(u.nS)
    assert weights.min() >= 1 and weights.max() <= 2 and weights.std() > 0.2
    np.testing.assert_array_equal(rule(50).weights.to_decimal(u.nS), weights)


def test_our_initialisers_serve_brainstate_and_brainpy():
    layer = brainstate.nn.Linear(4, 3, w_init=init.Uniform("1 nS", "2 nS"), b_init=init.Constant("5 nS"))
    weight, bias = (layer.weight.value[name].to_decimal(u.nS) for name in ("weight", "bias"))
    assert weight.shape == (4, 3) and weight.min() >= 1 and len(np.unique(weight)) == 12 and bias.tolist() == [5] * 3

    neurons = bp.state.LIF(6, V_initializer=init.Uniform("-60 mV", "-50 mV"))
    brainstate.nn.init_all_states(neurons, batch_size=2)
    assert neurons.V.value.shape == (2, 6) and u.math.all(abs(neurons.V.value + 55 * u.mV) <= 5 * u.mV)

    weight = np.asarray(bp.dnn.CSRLinear(UNEVEN.to_brainpy(), init.Uniform(1, 2)).weight)
    assert weight.shape == (40,) and weight.min() >= 1


@pytest.mark.parametrize(("method", "package"), [("weight2csr", "brainevent"), ("to_brainpy", "brainpy")])
def test_a_missing_extra_names_its_command(monkeypatch, method, package):
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules, "braincfg.results.brainpy_connector", raising=False)
    with pytest.raises(MissingExtraError, match=rf"pip install .*\[{package}\]"):
        getattr(UNEVEN, method)()


@pytest.mark.slow
def test_no_simulator_is_imported_until_it_is_asked_for():
    script = """
import sys
from braincfg import conn, init
[1.0, 0.0, 0.0] @ conn.Regular(2).sample(0, 3)
conn.Regular(2)(3).to_fixed_post_num()
print(*sys.modules)
"""
    process = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    assert not {"brainevent", "brainstate", "brainpy", "braintools", "numba"} & set(process.stdout.split())


def test_missing_delays_are_zeros():
    result = conn.OneToOne(weight="2 nS")(2, 2)
    matrices = (result.to_fixed_num_per_pre("delay"), result.to_fixed_num_per_post("delay"), result.delay2csr())
    dense = [each.todense() for each in (*matrices, result.to_csc("delay"), result.to_brainevent("delay"))]
    for each in (*dense, result.delay2matrix(), result.to_scipy_csr("delay", u.ms).toarray()):
        assert each.tolist() == [[0, 0], [0, 0]]


SLOTS = FixedPostNumConn(([[1, 2], [3, 4]], [[0, 1], [2, 2]]), shape=(2, 3), backend="jax_raw")


def test_every_event_but_zero_counts():
    events = brainevent.BinaryArray(jnp.array([-1.0, 1.0]))
    assert (events @ SLOTS).tolist() == (SLOTS.T @ events).tolist() == [1, 2, 7]


@pytest.mark.skipif(not hasattr(brainevent, "WeightedArray"), reason="this brainevent has no weighted events")
def test_weighted_events_under_jit():
    events = jnp.array([0.5, 0.0])
    assert jax.jit(lambda x: brainevent.WeightedArray(x) @ SLOTS)(events).tolist() == [0.5, 1, 0]
    assert_close(jax.jit(lambda x: SLOTS.T @ brainevent.WeightedArray(x))(events * u.mV), [0.5, 1, 0] * u.mV)


@pytest.mark.parametrize(
    "matrix",
    [SLOTS, SLOTS.T, SLOTS.with_data(2 * u.nS), UNEVEN.to_fixed_post_num(pad=True), UNEVEN.to_fixed_pre_num(pad=True)],
)
def test_matrix_is_compressed_sliced_and_scaled_like_the_dense_one(matrix):
    dense = matrix.todense()
    assert isinstance(matrix.tocsr(), brainevent.CSR) and isinstance(matrix.tocsc(), brainevent.CSC)
    assert_close(matrix.tocsr().todense(), dense)
    assert_close(matrix.tocsc().todense(), dense)
    for rows in (0, -1, slice(0, 1), slice(None, None, -1), np.array([1, 0, 1])):
        assert matrix[rows].shape == dense[rows].shape
        assert_close(matrix[rows], dense[rows])
    assert_close(jax.jit(lambda row: matrix[row])(1), dense[1])
    assert_close(matrix.slice_rows(jnp.array([1])).todense(), dense[1:2])
    factors = 1.0 + np.arange(dense.size).reshape(dense.shape)
    assert_close((matrix * (factors * u.mV)).todense(), dense * factors * u.mV)
    assert_close((factors * matrix).todense(), dense * factors)
    assert_close((matrix / factors).todense(), dense / factors)
    assert_close((matrix * jnp.array([2.0])).todense(), dense * 2)


def test_matrix_refuses_other_rows_and_factors():
    for rows in (2, -3, [0, 5], (0, 1), 0.5, np.array([True, False])):
        with pytest.raises(IndexError, match=r"no row|picked by"):
            SLOTS[rows]
    with pytest.raises(BraincfgError, match="with_data"):
        SLOTS * np.ones(SLOTS.indices.shape)
    with pytest.raises(BraincfgError, match="todense"):
        conn.All2All(weight=SLOTS)
