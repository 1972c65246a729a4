"""Overrides that do nothing, and overrides that change a dimension."""

import re

import brainunit as u
import pytest

import braincfg

pytestmark = pytest.mark.filterwarnings("ignore:.*weight.* time", "error:.*(nothing reads|another dimension)")


@pytest.mark.parametrize(
    ("override", "advice"),
    [
        ("order=50", "write circuit.order=50"),
        ("+order=50", "write circuit.order=50"),
        ("++order=50", "write circuit.order=50"),
        ("+model.order=50", "write circuit.order=50"),
        ("+model={order:50}", "write circuit.order=50"),
        ("+delay=2ms", "write circuit.delay=2ms"),
        ("delay=2ms", "write circuit.delay=2ms"),
        ("populations.E.size=5", "write circuit.populations.E.size=5"),
        ("+populations.E.size=5", "write circuit.populations.E.size=5"),
        ("ordr=50", "Did you mean 'circuit.order'?"),
        ("+circuit.ordr=50", "Did you mean 'order'?"),
    ],
)
def test_a_misplaced_parameter_is_refused_with_its_key(override, advice):
    with pytest.raises(ValueError, match=re.escape(advice) + r"( A circuit|$)"):
        braincfg.compose("brunel", [override])


@pytest.mark.parametrize(
    ("circuit", "overrides", "key"),
    [
        ("brunel", ["+ordr=5"], "ordr"),
        ("brunel", ["+conn@rule=regular"], "rule"),
        ("single", ["+pair={size:5,porb:1}", "circuit.size=${pair.size}"], "pair.porb"),
        ("microcircuit", ["+circuit.neurons.L4e=5"], "circuit.neurons.L4e"),
        ("microcircuit", ["+circuit.C=0.1"], "circuit.C"),  # the table's own C hides it
    ],
)
def test_an_added_key_that_nothing_reads_is_warned_about(circuit, overrides, key):
    with pytest.warns(UserWarning, match=f"nothing reads the key {key},") as caught:
        braincfg.compose(circuit, overrides)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize(
    ("circuit", "overrides", "new", "old"),
    [
        ("brunel", ["circuit.J=0.1ms"], "0.1ms", "0.1 mV"),
        ("brunel", ["circuit.delay=2"], "2", "1.5 ms"),
        ("brunel", ["++circuit.g=5mV"], "5mV", "5"),
        ("brunel", ["circuit={J:1nS}"], "1nS", "0.1 mV"),
        ("brunel", ["circuit.J='= 2 * delay'"], "3 ms", "0.1 mV"),
        ("brunel", ["circuit.J=${circuit.delay}"], "1.5 ms", "0.1 mV"),
        ("brunel", ["circuit.projections.I_to_E.rule.weight=1nS"], "1nS", "-0.5 mV"),
        ("brunel", ["+circuit.projections.E_to_E.weight=1nS"], "1nS", "0.1 mV"),
        ("brunel", ["+circuit.projections.E_to_E.weight={_target_:braincfg.init.Constant,value:1nS}"], "1nS", "0.1 mV"),
        ("single", ["delay=2"], "2", "1.5 ms"),
        ("single", ["layout=box", "layout.extent=[1,1]"], "1", ".*m"),
        ("two_columns", ["+circuit.include.left.w_exc=1nS"], "3.16.* nS", "277.6"),
    ],
)
def test_another_dimension_is_warned_about_once(circuit, overrides, new, old):
    with pytest.warns(UserWarning, match=f": {new} has another dimension than {old}") as caught:
        braincfg.compose(circuit, overrides)
    assert [each.filename for each in caught if "another dimension" in str(each.message)] == [__file__]


@pytest.mark.parametrize(
    ("circuit", "overrides"),
    [
        ("brunel", ["circuit.J=200uV", "circuit.delay=0.002s", "++circuit.order=5", "+circuit.seed=0"]),
        ("brunel", ["+order=5", "circuit.order=${order}", "+tag=a", "out=run_${tag}"]),
        ("brunel", ["+n=5", "circuit.order=${oc.select:n}"]),
        ("brunel", ["+circuit.n=5", "circuit.order='= n'", "~circuit.projections.E_to_E"]),
        ("single", ["weight=0.1mV", "delay=2ms"]),
        ("two_columns", ["+circuit.include.left.g=-4", "circuit.long_range.weight.low=1pA"]),
    ],
)
def test_sound_overrides_pass_in_silence(circuit, overrides):
    assert braincfg.compose(circuit, overrides).name == circuit


@pytest.mark.filterwarnings("error")
def test_a_bare_zero_and_the_options_of_weight_fit_any_dimension():
    assert braincfg.compose("brunel", ["circuit.delay=0", "circuit.order=10"]).build()["E_to_E"].delays == 0
    [projection] = braincfg.compose("single", ["weight=normal", "weight.mean=0.5mV", "weight.std=0mV"]).build().values()
    assert projection.weights[0] == 0.5 * u.mV
