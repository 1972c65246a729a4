"""Circuit files: as people type them, with their mistakes, and from people who mean harm."""

import sys

import brainunit as u
import pytest

import braincfg
from braincfg import Circuit
from braincfg.circuit.config.reading import read_circuit

FILE = """\
name: café
populations:
  NO: {size: 1e2}
  ON: {size: 1_0}
  couche é: {size: 010}
  2.30: {size: 3}
projections:
  a:
    pre: NO
    post: ON
    rule:
      _target_: braincfg.conn.FixedProb
      prob: 1e-1
      include_self: no
      weight: 50 µS
      delay: 1.5ms
  b: {pre: 2.30, post: "couche é[2:5]", rule: {_target_: braincfg.conn.All2All}}
"""
OWN_RULE = """\
from pathlib import Path
from subprocess import Popen
from braincfg.conn import All2All

Path(__file__).with_name("imported").touch()

class Mine(All2All):
    pass

def helper():
    raise SystemExit
"""


@pytest.fixture
def read(tmp_path):
    """A file's circuit without Hydra's composition, which takes most of the time."""

    def circuit(text, **options):
        file = tmp_path / "net.yaml"
        file.write_bytes(text if isinstance(text, bytes) else text.encode())
        return Circuit.from_config(read_circuit(file), **options)

    return circuit


def test_a_file_as_people_type_it(tmp_path):
    (tmp_path / "my net.yaml").write_text(FILE, encoding="utf-8")
    circuit = braincfg.compose(tmp_path / "my net.yaml", ["circuit.projections.a.rule.delay=2500 µs"])
    assert {name: each.size for name, each in circuit.populations.items()} == {
        "NO": 100, "ON": 10, "couche é": 10, "2.30": 3,
    }  # fmt: skip
    rule = circuit.projections["a"].rule
    assert (circuit.name, rule.prob, rule.include_self) == ("café", 0.1, False)
    network = circuit.build()
    assert (network["a"].weights, network["a"].delays) == (50 * u.uS, 2500 * u.us)
    assert network["b"].shape == (3, 3)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(read, encoding, ending):
    assert read(FILE.replace("\n", ending).encode(encoding)).to_config() == read(FILE).to_config()


def test_composed_and_decomposed_accents_are_one_name(read):
    assert read(FILE.replace('"couche é', '"couche e\u0301')).projections["b"].post.name == "couche é"


def test_anchors(read):
    circuit = read(
        "common: &common {_target_: braincfg.conn.FixedProb, prob: 0.5, weight: 1 nS}\n"
        "populations: {E: {size: 5}}\n"
        "projections: {a: {pre: E, post: E, rule: {<<: *common, prob: 0.25}}}\n"
    )
    assert repr(circuit.projections["a"].rule) == "FixedProb(prob=0.25, weight='1 nS')"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("projections:", "projectons:", r"circuit.projectons: .*Did you mean 'projections'"),
        ("{size: 3}", "{sise: 3}", r"circuit.populations.2.30.sise: .*Did you mean 'size'"),
        ("    rule:\n", "    rules:\n", r"circuit.projections.a.rules: .*Did you mean 'rule'"),
        ("prob:", "porb:", r"circuit.projections.a.rule.porb: .*Did you mean 'prob'"),
        ("FixedProb", "FixedPorb", r"a.rule._target_: .*Did you mean 'braincfg.conn.FixedProb'"),
        ("braincfg.conn.FixedProb", "FixedProb", r"Did you mean 'braincfg.conn.FixedProb'"),
        ("  _target_: braincfg.conn.F", "  _target: braincfg.conn.F", r"a.rule._target: .*Did you mean '_target_'"),
        ("1.5ms", "1.5 mss", r"circuit.projections.a.rule.delay: .*Did you mean 'ms'"),
        ("1.5ms", "1.5 mV", r"circuit.projections.a.rule.delay: .*time"),
        ("1.5ms", "1,5 ms", r"circuit.projections.a.rule.delay: .*comma"),
        ("1e-1", "0,1", r"circuit.projections.a.rule.prob: .*comma"),
        ("All2All}", "All2All, delay: 1,5 ms}", r"circuit.projections.b.rule.delay .*line 17.*'1,5 ms' has a comma"),
        ("1e2", "10,000", r"circuit.populations.NO.size .*comma"),
        ("1e-1", "1.5", r"circuit.projections.a.rule.prob: .*between 0 and 1"),
        ("1e2", "-4", r"circuit.populations.NO.size: .*whole number"),
        ("1e2", "'100'", r"circuit.populations.NO.size: .*Drop the quotes"),
        ("name: café", "```yaml", r"line 1.*code fence"),
        ("1e2", "2.5", r"circuit.populations.NO.size: .*whole number"),
        ("pre: NO", "pre: N0O", r"circuit.projections.a.pre: there is no population 'N0O'. Did you mean 'NO'"),
        ("[2:5]", "[2:50]", r"circuit.projections.b.post: .*within \[0:10\]"),
        ("  b:", "  a:", r"circuit.projections.a .*line 17.*duplicate key.*line 8"),
        ("    pre: NO", "\tpre: NO", r"line 9.*tabs"),
        ("1e-1", "${circuit.nmae}", r"a.rule.prob refers to circuit.nmae.*Did you mean 'name'"),
        ("1e-1", "${.prob}", r"a.rule.prob: .*refers to itself"),
        ("1e-1", "???", r"a.rule.prob needs a value"),
        ("name: café", "name: a\n---", "second YAML document"),
        (FILE, "", "is empty"),
        (FILE, "- 1", "holds a list"),
        (FILE, "name: a", "circuit.populations is missing"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_name_their_place_and_cause(read, old, new, message):
    assert old in FILE
    with pytest.raises(braincfg.BraincfgError, match=message):
        read(FILE.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("braincfg.conn.FixedProb", "os.getcwd", "not one of braincfg's"),
        ("braincfg.conn.FixedProb", "braincfg.conn.random.np.load", "not one of braincfg's"),
        ("braincfg.conn.FixedProb", "braincfg.conn.FixedProb.__init__.__globals__", "not one of braincfg's"),
        ("braincfg.conn.FixedProb", "braincfg.io.write_edges", "not one of braincfg's"),
        ("braincfg.conn.FixedProb", "braincfg.conn.ConnectionResult", "has no rule"),
        ("braincfg.conn.FixedProb", "[os, getcwd]", "not one of braincfg's"),
        ("50 µS", "{_target_: builtins.print}", "weight._target_: 'builtins.print' is not one"),
        ("50 µS", "[{_target_: builtins.print}]", "weight.0._target_"),
        ("50 µS", "!!python/object/apply:os.getcwd []", "tag"),
        ("café", "${oc.env:HOME}", "resolver"),
        ("café", "${${circuit.x}:HOME}", "resolver"),
        ("café", '"$\\x7Boc.env:HOME}"', "resolver"),
        ("1e-1", "= __import__('os').getcwd()", "not allowed"),
        ("1e-1", "= pi.__class__", "no entry"),
        ("1e-1", "= open('x')", "open is none of"),
        ("1e-1", "= 9 ** 9 ** 9", "range error"),
        ("1e-1", "= 'a' * 9999999999", "Cannot read"),
        ("name: café", "defaults: [{override /hydra/launcher: x}]", "cannot have the key 'defaults'"),
        ("name: café", "<<: {hydra: {callbacks: {}}}", "cannot have the key 'hydra'"),
        ("name: café", "allow: [os]", "cannot have the key 'allow'"),
    ],
    ids=lambda text: text[:24],
)
def test_a_file_runs_no_code(read, old, new, message):
    with pytest.raises(braincfg.BraincfgError, match=message):
        read(FILE.replace(old, new))


def test_a_package_line_cannot_reach_the_root(tmp_path):
    (tmp_path / "net.yaml").write_text("# @package _global_\nout: elsewhere\n" + FILE, encoding="utf-8")
    with pytest.raises(ValueError, match=r"circuit\.out: a circuit has no key"):
        braincfg.compose(tmp_path / "net.yaml")


def test_only_the_user_allows_a_module(read, tmp_path, monkeypatch):
    (tmp_path / "own_rules_a.py").write_text(OWN_RULE)
    monkeypatch.syspath_prepend(tmp_path)
    text = "module: own_rules_a\n" + FILE.replace("braincfg.conn.All2All", '"${circuit.module}.Mine"')
    for allow in ((), ["own_rules"]):
        with pytest.raises(ValueError, match=r"allow=\[own_rules_a\]"):
            read(text, allow=allow)
    assert not (tmp_path / "imported").exists()
    assert type(read(text, allow=["own_rules_a"]).projections["b"].rule) is sys.modules["own_rules_a"].Mine
    for name in ("helper", "Popen", "All2All"):
        with pytest.raises(ValueError, match="has no rule"):
            read(text.replace(".Mine", f".{name}"), allow=["own_rules_a"])


def laughs(first, later):
    return "\n".join([f"a0: {first}", *(f"a{n + 1}: {later(n)}" for n in range(12))]) + "\n" + FILE


BOMBS = {
    "aliases": laughs("&a0 [1]", lambda n: f"&a{n + 1} [{', '.join([f'*a{n}'] * 9)}]"),
    "references": laughs([1] * 999, lambda n: [f"${{circuit.a{n}}}"] * 9),
    "text": laughs("ha", lambda n: f"${{circuit.a{n}}}" * 9),
    "formulas": laughs([1] * 999, lambda n: [f"= a{n}"] * 9).replace("1e-1", "= a12"),
    "nesting": "a: " + "[" * 60 + "]" * 60,
    "chain": "".join(f"a{n}: ${{circuit.a{n + 1}}}\n" for n in range(500)) + "a500: 1\n" + FILE,
    "bytes": FILE + "#" * 8_000_000,
    "table": f"populations: { ({f'p{n}': {'size': 1} for n in range(400)}) }\n"
    f"tables: {{t: {{pre: &all {[f'p{n}' for n in range(400)]}, post: *all}}}}",
}


@pytest.mark.parametrize("kind", BOMBS)
def test_limits(read, kind):
    with pytest.raises(braincfg.TooLargeError, match="limit"):
        read(BOMBS[kind])


def test_a_file_that_includes_itself(tmp_path):
    (tmp_path / "net.yaml").write_text("include: {a: net.yaml, b: net.yaml}")
    with pytest.raises(ValueError, match="includes itself"):
        braincfg.compose(tmp_path / "net.yaml")


def test_a_missing_file_or_name_gets_a_suggestion(tmp_path):
    (tmp_path / "net.yaml").touch()
    with pytest.raises(OSError, match=r"Did you mean 'net\.yaml'"):
        braincfg.compose(tmp_path / "nett.yaml")
    with pytest.raises(ValueError, match="Did you mean 'brunel'"):
        braincfg.compose("brunnel")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"populations": {}},), "use Circuit.from_config"),
        *((("coba", each), "a list such as") for each in ("seed=1", {"seed": 1}, [1])),
    ],
)
def test_compose_names_an_argument_of_the_wrong_kind(arguments, message):
    with pytest.raises(braincfg.InvalidTypeError, match=message):
        braincfg.compose(*arguments)
