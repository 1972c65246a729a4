"""An object that a config spells as a call gets the form that works."""

import pytest

import braincfg
from braincfg import InvalidValueError
from braincfg.init import LogNormal
from tests.circuit.config.helpers import circuit_of

FILE = "populations:\n  E: {population}\nprojections:\n  a:\n    pre: E\n    post: E\n    {lines}\n"
RULE = "rule: {_target_: braincfg.conn.All2All}\n    "
LOGNORMAL = "{_target_: braincfg.init.LogNormal, mean: 1 nS, std: 0.5 nS}"


def advice_of(action):
    with pytest.raises(InvalidValueError, match="written as a call") as caught:
        action()
    return str(caught.value).partition(". Write ")[2]


@pytest.mark.parametrize(
    ("template", "call", "form"),
    [
        (RULE + "weight: @", "LogNormal(1 nS, 0.5 nS)", LOGNORMAL),
        (RULE + "weight: @", "init.LogNormal(1 * u.nS, std=0.5 * u.nS)", LOGNORMAL),
        ("rule: {_target_: braincfg.conn.All2All, weight: @}", "LogNormal(1 nS, 0.5 nS)", LOGNORMAL),
        ("rule: @", "FixedProb(0.1, seed=None)", "{_target_: braincfg.conn.FixedProb, prob: 0.1, seed: null}"),
        (RULE + "swap: @", "One2One()", "{_target_: braincfg.conn.One2One}"),
        (
            "rule: @",
            "All2All(weight=LogNormal(1 nS, 0.5 nS))",
            f"{{_target_: braincfg.conn.All2All, weight: {LOGNORMAL}}}",
        ),
        (
            "rule: {_target_: braincfg.conn.DistanceDependent, distance_profile: @}",
            "GaussianProfile(2)",
            "{_target_: braincfg.init.GaussianProfile, sigma: 2}",
        ),
    ],
)
def test_a_call_in_a_file_is_shown_as_a_node_that_works(template, call, form, tmp_path):
    text = FILE.format(population="{size: 3, positions: [0, 1, 2]}", lines=template)
    (path := tmp_path / "a.yaml").write_text(text.replace("@", call))
    assert advice_of(lambda: braincfg.compose(path)) == form
    assert advice_of(lambda: circuit_of(text.replace("@", call))) == form
    circuit_of(text.replace("@", form))


def test_a_layout_or_a_parameter_as_a_call():
    text = FILE.format(population="\n    size: 3\n    layout: Box((1 mm, 2 mm))", lines=RULE)
    assert advice_of(lambda: circuit_of(text)) == "{_target_: braincfg.circuit.layouts.Box, extent: [1 mm, 2 mm]}"
    text = "w: LogNormal(1 nS, 0.5 nS)\n" + FILE.format(population="{size: 3}", lines=RULE + "weight: = 2 * w")
    assert advice_of(lambda: circuit_of(text)) == LOGNORMAL


@pytest.mark.parametrize(("name", "key"), [("single", "weight"), ("coba", "+circuit.projections.E_to_E.weight")])
def test_a_call_in_an_override(name, key):
    form = advice_of(lambda: braincfg.compose(name, [f"{key}=LogNormal(1 nS, 0.5 nS)"]))
    first, *_ = braincfg.compose(name, [f"{key}={form}"]).projections.values()
    assert first.rule.weight == LogNormal("1 nS", "0.5 nS")


def test_a_name_may_look_like_a_call():
    assert braincfg.compose("single", ["circuit.name='Ring(2)'"]).name == "Ring(2)"


def test_a_rule_in_an_override_is_pointed_to_its_option():
    with pytest.raises(InvalidValueError, match=r"conn=fixed_pre_num.*braincfg\.conn\.FixedPreNum, num: 3"):
        braincfg.compose("single", ["conn=FixedPreNum(3)"])
