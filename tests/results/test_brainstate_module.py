"""`to_brainstate`, against a loop over the synapses."""

import brainunit as u
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import braincfg
from braincfg import Circuit, ConnectionResult, Network, Population, Projection, conn, init
from braincfg.core import memory
from braincfg.core.errors import InvalidValueError, TooLargeError, UnitError
from braincfg.kernels import delivery, dispatch
from braincfg.kernels.delivery import loops, stepping, tiles

brainstate = pytest.importorskip("brainstate")

DT = "0.1 ms"
WEIGHTS = init.Uniform("1 nS", "2 nS")
DELAYS = init.Uniform("0 ms", "0.6 ms")


@pytest.fixture(params=["loops", "tiles"])
def each_kernel(request, monkeypatch):
    """The processor's kernel, and the accelerators' in its place."""
    if request.param == "tiles":
        monkeypatch.setattr(stepping, "loops", tiles)
        monkeypatch.setattr(
            delivery, "step", jax.jit(lambda *given: stepping.step.__wrapped__(*given), static_argnums=0)
        )
        monkeypatch.setattr(loops, "arriving", None)


def expected_input(result, spikes):
    """The input at each step, for spikes of shape (steps, ..., n_pre)."""
    steps = np.broadcast_to(0 if result.delays is None else result.delay_steps(DT), result.n_connections)
    weights = np.broadcast_to(1 if result.weights is None else u.get_mantissa(result.weights), len(steps))
    total = np.zeros((*spikes.shape[:-1], result.shape[1]))
    for delay in np.unique(steps[steps < len(spikes)]):
        matrix, own = np.zeros(result.shape), steps == delay
        np.add.at(matrix, (result.pre_indices[own], result.post_indices[own]), weights[own])
        total[delay:] += spikes[: len(spikes) - delay] @ matrix
    return total


def random_spikes(*shape, rate=0.3):
    return np.random.default_rng(0).random(shape) < rate


def run(module, spikes):
    return brainstate.transform.for_loop(module, jnp.asarray(spikes))


def assert_delivers(module, result, spikes):
    arrived = run(module, spikes)
    assert u.get_unit(arrived) == u.get_unit(1 if result.weights is None else result.weights)
    np.testing.assert_allclose(u.get_mantissa(arrived), expected_input(result, spikes), rtol=2e-5, atol=1e-5)


@pytest.mark.parametrize(
    ("weight", "delay"),
    [(None, None), (WEIGHTS, "0 ms"), ("2 nS", "0.3 ms"), (WEIGHTS, "0.1 ms"), ("2 nS", DELAYS), (WEIGHTS, DELAYS)],
)
def test_each_weight_arrives_after_its_own_delay(weight, delay, each_kernel):
    result = conn.FixedTotalNum(3000, True, weight=weight, delay=delay, seed=0)(70, 40)  # many pairs repeat
    assert_delivers(result.to_brainstate(DT), result, random_spikes(25, 70))


@pytest.mark.parametrize("delay", [None, init.Uniform("0.4 ms", "1 ms")])
def test_any_number_of_spikes_in_a_step_is_delivered(delay, each_kernel):
    result = conn.FixedProb(0.2, weight=WEIGHTS, delay=delay, seed=0)(1500, 700)
    spikes = random_spikes(16, 1500, rate=np.array([0, 1, 1, 0.001, 0.5, 0, 0, 1] * 2)[:, None])
    assert_delivers(result.to_brainstate(DT), result, spikes)


@pytest.mark.parametrize("delay", [None, "0.2 ms", DELAYS])
def test_a_batch_of_graded_spikes_scales_the_weights(delay, each_kernel):
    result = conn.FixedProb(0.3, weight=WEIGHTS, delay=delay, seed=0)(33, 20)
    module = result.to_brainstate(DT)
    brainstate.nn.init_all_states(module, batch_size=3)
    heights = np.random.default_rng(1).normal(size=(12, 3, 33)).astype(np.float32)
    assert_delivers(module, result, random_spikes(12, 3, 33) * heights)


def test_vmap_gives_a_batch_too():
    result = conn.FixedProb(0.3, weight=WEIGHTS, seed=0)(33, 20)
    arrived = jax.vmap(result.to_brainstate(DT))(random_spikes(3, 33))
    np.testing.assert_allclose(arrived.mantissa, expected_input(result, random_spikes(3, 33)), rtol=2e-5)


@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_few_synapses_or_none_are_delivered(count, each_kernel):
    result = conn.FixedTotalNum(count, weight=WEIGHTS, delay=DELAYS, seed=0)(2, 2)
    assert_delivers(result.to_brainstate(DT), result, np.ones((8, 2), bool))


def test_targets_past_16_bits_and_a_window_of_rows_keep_their_numbers(each_kernel):
    result = conn.FixedPostNum(50, weight=WEIGHTS, delay=DELAYS, seed=0)(9, 70_000, rows=range(3, 7))
    assert result.post_indices.max() >= 1 << 16
    assert_delivers(result.to_brainstate(DT), result, random_spikes(8, 9))


def listed(module):
    return sorted(zip(*(u.get_mantissa(each).tolist() for each in module.synapses()), strict=True))


def mixed_circuit(weights, delays):
    """Projections that overlap, join slices, leave neurons out and are drawn by row, by column and whole."""
    silent, a, b = Population(5, name="silent"), Population(60, name="a"), Population(40, name="b")
    rules = conn.FixedProb, conn.FixedPreNum, conn.SmallWorld, conn.FixedPostNum
    ends = (a, b, (0.3,)), (a, a, (7,)), (b, b, (4, 0.3)), (a[20:50], b[10:], (5,))
    projections = [
        Projection(pre, post, rule(*numbers, weight=weight, delay=delay), name=f"p{number}")
        for number, (rule, (pre, post, numbers), weight, delay) in enumerate(
            zip(rules, ends, weights, delays, strict=True)
        )
    ]
    return Circuit([silent, a, b], projections, seed=3)


@pytest.mark.parametrize(
    ("weights", "delays", "n_weights"),
    [
        (["1 nS"] * 4, ["0.2 ms"] * 4, 1),
        (["1 nS", "2000 pS", "-3 nS", "1 nS"], [None, "0.2 ms", "500 us", DELAYS], 4),
        (["1 nS", WEIGHTS, "2000 pS", WEIGHTS], [DELAYS, "0.9 ms", None, DELAYS], None),
    ],
)
def test_a_circuit_and_its_network_in_any_form_give_the_same_module(tmp_path, monkeypatch, weights, delays, n_weights):
    circuit = mixed_circuit(weights, delays)
    network, whole = circuit.build(), circuit.build().to_global()
    for shard in range(3):
        circuit.save(tmp_path / "shards", shards=3, shard=shard)
    monkeypatch.setattr(dispatch, "CHUNK_SYNAPSES", 200)  # many bands
    module = circuit.to_brainstate(DT)
    assert module.weight.value.size == (n_weights or whole.n_connections)
    assert_delivers(module, whole, random_spikes(15, 105))
    assert network.to_global() == whole
    for other in (network, whole, braincfg.load(network.save(tmp_path / "one")), braincfg.load(tmp_path / "shards")):
        assert listed(other.to_brainstate(DT)) == listed(module)


def test_only_the_named_projections_are_delivered(each_kernel):
    circuit = mixed_circuit([1, 2, 3, -4], [DELAYS] * 4)
    assert_delivers(circuit.to_brainstate(DT, ["p3", "p2"]), circuit.build().to_global(["p2", "p3"]), np.ones((9, 105)))
    with pytest.raises(InvalidValueError, match="no projection 'p9'"):
        circuit.to_brainstate(DT, "p9")


def test_the_module_lists_its_synapses_by_source_and_delay():
    result = ConnectionResult([0, 0, 1], [0, 1, 0], 2, 2, weights=[5, 7, 9], delays=["0.3 ms", "0.1 ms", "0.2 ms"])
    columns = [each.tolist() for each in result.to_brainstate(DT).synapses()]
    assert columns == [[0, 0, 1], [1, 0, 0], [7, 5, 9], [1, 3, 2]]


def test_no_delay_needs_no_state_and_one_delay_only_a_queue():
    assert conn.One2One(delay="0.01 ms")(5).to_brainstate(DT).waiting is None
    waiting = conn.One2One(delay="0.3 ms")(5).to_brainstate(DT).waiting.value
    assert [leaf.shape for leaf in jax.tree.leaves(waiting)] == [(), (4, 5)]


@pytest.mark.parametrize("clear", [brainstate.nn.init_all_states, brainstate.nn.reset_all_states])
def test_clearing_the_states_drops_the_waiting_spikes(clear):
    module = conn.One2One(delay="0.1 ms")(1).to_brainstate(DT)
    assert [module([True]).item() for _ in range(2)] == [0, 1]
    clear(module)
    assert module([False]).item() == 0


@pytest.mark.parametrize(
    ("weights", "delays"),
    [([1.0] * 4, [None] * 4), ([1, 2, -3, 4], ["0.2 ms"] * 4), ([init.Normal(0, 1)] * 4, [DELAYS] * 4)],
)
def test_gradients_reach_the_weights_and_silent_neurons(weights, delays):
    circuit = mixed_circuit(weights, delays)
    module, whole = circuit.to_brainstate(DT), circuit.build().to_global()
    spikes = jnp.asarray(random_spikes(9, 2, 105), np.float32)
    wanted = np.random.default_rng(1).normal(size=spikes.shape)

    def loss(spikes):
        brainstate.nn.init_all_states(module, batch_size=2)
        return (run(module, spikes) * wanted).sum()

    by_weight, by_spike = brainstate.transform.grad(loss, module.weight, argnums=0)(spikes)
    sources, targets, own, steps = module.synapses()
    later = np.pad(wanted, ((0, steps.max()), (0, 0), (0, 0)))[np.arange(9)[:, None] + steps, :, targets]
    expected = np.zeros(spikes.shape)
    np.add.at(expected, (np.arange(9)[:, None], slice(None), sources), later * own[:, None])
    np.testing.assert_allclose(by_spike, expected, atol=1e-4)
    each = (later * np.asarray(spikes)[:, :, sources].transpose(0, 2, 1)).sum(axis=(0, 2))
    if by_weight.size < whole.n_connections:
        each = [each[own == weight].sum() for weight in np.ravel(module.weight.value)]
    np.testing.assert_allclose(np.ravel(by_weight), each, atol=1e-3)


@pytest.mark.parametrize("weights", [["1 nS"] * 4, [1, 2, -3, 4], [WEIGHTS] * 4])
def test_untied_weights_deliver_the_same_and_other_shapes_are_refused(weights):
    circuit = mixed_circuit(weights, [None] * 4)
    module, whole = circuit.to_brainstate(DT), circuit.build().to_global()
    module.untie_weights()
    assert module.weight.value.shape == (whole.n_connections,)
    assert_delivers(module, whole, random_spikes(3, 105))
    module.weight.value = module.weight.value[:4]
    with pytest.raises(InvalidValueError, match=r"must keep the shape .* but have \(4,\)"):
        module(jnp.ones(105))


def test_it_is_the_comm_of_a_brainpy_projection():
    state = pytest.importorskip("brainpy").state
    module = conn.One2One(weight="2 nS", delay="0.3 ms")(2).to_brainstate(DT)
    synapse = state.Expon(2, tau=5 * u.ms, g_initializer=init.Constant("0 nS"))
    projection = state.AlignPostProj(comm=module, syn=synapse, out=state.COBA(E=0 * u.mV), post=state.LIF(2))

    def conductance(spikes):
        projection(spikes)
        return synapse.g.value

    with brainstate.environ.context(dt=0.1 * u.ms):
        brainstate.nn.init_all_states(projection)
        seen = run(conductance, np.eye(5, 2, dtype=bool)).to_decimal(u.nS)
    np.testing.assert_allclose(seen.T, [[0, 0, 0, 2, 2 * np.exp(-0.02)], [0, 0, 0, 0, 2]], rtol=1e-5)


@pytest.mark.parametrize("platform", ["cuda", "tpu"])
def test_a_step_lowers_for_accelerators(platform):
    module = mixed_circuit([WEIGHTS] * 4, [DELAYS] * 4).to_brainstate(DT)
    arguments = module.wiring.value, module.weight.value.mantissa, module.waiting.value, jnp.ones(105)
    traced = delivery.step.trace(delivery.Layout(*module._layout), *arguments)
    assert "stablehlo.scatter" in traced.lower(lowering_platforms=(platform,)).as_text()


def test_it_runs_in_64_bits_and_under_strict_promotion(each_kernel):
    with jax.enable_x64(True), jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        result = conn.FixedProb(0.3, weight=WEIGHTS, delay=DELAYS, seed=0)(30, 20)
        arrived = run(result.to_brainstate(DT), random_spikes(9, 30)).mantissa
    np.testing.assert_allclose(arrived, expected_input(result, random_spikes(9, 30)), rtol=1e-13)


def test_the_weights_are_an_argument_of_the_compiled_step_and_no_constant():
    module = conn.FixedProb(0.5, weight=WEIGHTS, delay=DELAYS, seed=0)(300).to_brainstate(DT)
    program, _ = brainstate.transform.make_jaxpr(module)(jnp.ones(300))
    assert sum(np.size(each) for each in program.consts) < 300


def test_conductances_of_both_kinds_are_not_added():
    circuit = braincfg.compose("coba", ["circuit.prob=0.001"])
    for source in (circuit, circuit.build()):
        with pytest.raises(InvalidValueError, match="such as those of 'I_to_E', cannot be added"):
            source.to_brainstate(DT)
        assert source.to_brainstate(DT, ["I_to_E", "I_to_I"]).receptor == "inhibitory"


def test_weights_of_two_kinds_of_unit_are_refused():
    with pytest.raises(UnitError, match=r"weights of 'b' must be in nS.*a module for each kind"):
        Network({"a": conn.One2One(weight="1 nS")(2), "b": conn.One2One(weight="1 mV")(2)}).to_brainstate(DT)


def test_too_many_synapses_are_refused_before_any_is_drawn(monkeypatch):
    def circuit(size):
        cells = Population(size, name="cells")
        return Circuit([cells], [Projection(cells, cells, conn.FixedProb(0.1))])

    monkeypatch.setattr(memory, "available_memory", lambda: 10**8)
    with pytest.raises(TooLargeError, match=r"4,000,000,000 synapses.*32-bit.*projections=\[names\]"):
        circuit(200_000).to_brainstate(DT)
    with pytest.raises(TooLargeError, match=r"4 GB of memory.*projections=\[names\]"):
        circuit(100_000).to_brainstate(DT)


@pytest.mark.parametrize("delay", ["3000 s", init.Uniform("0 s", "3000 s")])
def test_delays_of_too_many_steps_are_refused(delay):
    with pytest.raises(TooLargeError, match="Check the units of the delays and of dt"):
        conn.One2One(delay=delay, seed=0)(100).to_brainstate(DT)


@pytest.mark.parametrize(("dt", "error"), [("0 ms", InvalidValueError), (0.1, UnitError), ("1 mV", UnitError)])
def test_a_wrong_dt_is_refused(dt, error):
    with pytest.raises(error, match="dt must be"):
        conn.One2One(delay="1 ms")(2).to_brainstate(dt)


def test_wrong_spikes_and_another_dt_are_refused():
    module = conn.One2One(delay="1 ms")(4).to_brainstate(DT)
    with pytest.raises(InvalidValueError, match=r"4 sources, but the spikes have the shape \(5,\)"):
        module(jnp.ones(5))
    with pytest.raises(InvalidValueError, match=r"init_all_states\(model, batch_size=3\)"):
        module(jnp.ones((3, 4)))
    with pytest.raises(UnitError, match="but are in mV"):
        module(jnp.ones(4) * u.mV)
    with brainstate.environ.context(dt=1 * u.ms), pytest.raises(InvalidValueError, match="runs with dt=1 ms"):
        module(jnp.ones(4))
    with brainstate.environ.context(dt=100 * u.us):
        assert module(jnp.ones(4)).shape == (4,)
