import gc
import re
import weakref

import brainunit as u
import numpy as np
import pytest
import scipy.stats
import yaml

import braincfg
from braincfg import conn
from braincfg.core.errors import InvalidTypeError, InvalidValueError, UnitError
from braincfg.kernels import distance, factored
from braincfg.kernels.counts import positive_poisson
from tests.helpers import FALSE_ALARM, assert_same, fits_discrete, fits_frequencies, synapses, uncorrelated

TUNING = "(1 + cos(2 * (pre.theta - post.theta)))"
TABLE = {"E": {"E": 0.02, "I": 0.6}, "I": {"E": 0.3, "I": 0.0}}


class Sheet:
    """Neurons on a periodic square with one for each 100 um², and their pairs as dense matrices."""

    def __init__(self, n):
        rng, self.n, self.side = np.random.default_rng(n), n, 10 * n**0.5
        self.xy, self.theta = rng.uniform(0, self.side, (n, 2)), rng.uniform(0, np.pi, n)
        self.kind, self.group = rng.choice(["E", "I"], n, p=[0.8, 0.2]), rng.integers(max(n // 20, 1), size=n)
        attributes = {"theta": u.Quantity(np.degrees(self.theta), u.degree), "kind": self.kind, "group": self.group}
        places = {"pre_positions": self.xy * u.um, "period": self.side * u.um}
        self.call = {"pre_size": n, "pre_attributes": attributes} | places

    def pairs(self):
        self.dx, self.dy = ((each - each[:, None] + self.side / 2) % self.side - self.side / 2 for each in self.xy.T)
        self.d, self.tuning = np.hypot(self.dx, self.dy), 1 + np.cos(2 * (self.theta - self.theta[:, None]))
        self.table = np.array([[TABLE[pre][post] for post in self.kind] for pre in self.kind])
        self.same, (self.i, self.j) = self.group == self.group[:, None], np.indices((self.n, self.n))
        self.excites = (self.kind == "E")[:, None]
        return self


def counts(result):
    found = np.zeros(result.shape, int)
    np.add.at(found, (result.pre_indices, result.post_indices), 1)
    return found


def pairwise(prob=None, **options):
    return conn.Pairwise(prob, parameters={"P": TABLE}, **options)


CERTAIN = {
    "pre.kind == 'E'": lambda s: s.excites & (s.j >= 0),
    "post.kind != 'E' and pre.group == post.group": lambda s: ~s.excites.T & s.same,
    "abs(dx) < '15 um' and '0 um' < dy < '0.04 mm'": lambda s: (abs(s.dx) < 15) & (s.dy > 0) & (s.dy < 40),
    "distance < '30 um' and pre.kind == 'I'": lambda s: (s.d < 30) & ~s.excites,
    "distance > '100 um' or pre.group == post.group": lambda s: (s.d > 100) | s.same,
    "(post.index - pre.index) % 50 == 3": lambda s: (s.j - s.i) % 50 == 3,
    f"{TUNING} > 1.99": lambda s: s.tuning > 1.99,
    "1": lambda s: s.i >= 0,
    "0 * pre.index": lambda s: s.i < 0,
}
RANDOM = {
    f"0.3 * {TUNING} * exp(-distance / '20 um')": lambda s: 0.3 * s.tuning * np.exp(-s.d / 20),
    f"min(1, {TUNING} * exp(-distance / '20 um'))": lambda s: np.minimum(1, s.tuning * np.exp(-s.d / 20)),
    "P[pre.kind][post.kind] / (1 + (distance / '20 um') ** 3)": lambda s: s.table / (1 + (s.d / 20) ** 3),
    "exp(-(dx / '10 um') ** 2 - (dy / '60 um') ** 2)": lambda s: np.exp(-((s.dx / 10) ** 2) - (s.dy / 60) ** 2),
    "0.5 if pre.group == post.group else 0.01": lambda s: np.where(s.same, 0.5, 0.01),
    "exp(-distance / ('10 um' if pre.kind == 'E' else '40 um'))": lambda s: np.exp(-s.d / np.where(s.excites, 10, 40)),
}


def fits_in_bins(found, prob):
    """Whether the counts fit, in bins of pairs with like probabilities. Bernstein's bound gives the tolerance."""
    bins = np.ceil(-2 * np.log2(np.maximum(prob, 2.0**-20))).astype(int).ravel()
    bins[bins > 8] = 8 + (bins[bins > 8] - 8) // 4
    errors, variances = (np.bincount(bins, each.ravel()) for each in (found - prob, prob * (1 - prob)))
    errors, variances = np.append(errors, errors.sum()), np.append(variances, variances.sum())
    level = np.log(2 * len(errors) / FALSE_ALARM)
    return np.all(np.abs(errors) <= np.sqrt(2 * variances * level) + 2 * level / 3) and not found[prob == 0].any()


@pytest.fixture(scope="module")
def sheet():
    return Sheet(1000).pairs()


@pytest.mark.parametrize("formula", CERTAIN)
def test_a_test_connects_just_the_pairs_that_pass_it(formula, sheet):
    np.testing.assert_array_equal(counts(pairwise(formula)(**sheet.call)), CERTAIN[formula](sheet))


def test_sudoku():
    cell, digit = np.divmod(np.arange(3645) // 5, 9)
    attributes = {
        "cell": cell,
        "digit": digit,
        "row": cell // 9,
        "col": cell % 9,
        "box": cell // 27 * 3 + cell % 9 // 3,
    }
    rule = conn.Pairwise(
        "pre.digit != post.digit if pre.cell == post.cell else "
        "pre.digit == post.digit and (pre.row == post.row or pre.col == post.col or pre.box == post.box)"
    )
    result = rule(3645, pre_attributes=attributes)
    assert result.n_connections == 510_300
    assert set(result.in_degrees.tolist()) == {140}


@pytest.mark.parametrize("formula", RANDOM)
def test_frequencies_follow_the_formula(formula, sheet):
    prob, build = RANDOM[formula](sheet), pairwise(formula, seed=1).open(**sheet.call)
    np.testing.assert_allclose(build.pair_law.mean(sheet.i.ravel(), sheet.j.ravel()), prob.ravel(), 1e-9, 1e-12)
    assert fits_in_bins(counts(build.collect()), prob)
    assert build.law.expected == pytest.approx(prob.sum(), rel=0.1)


def test_frequencies_reject_a_length_that_is_a_tenth_off(sheet):
    found = counts(pairwise(f"0.3 * {TUNING} * exp(-distance / '22 um')", seed=1)(**sheet.call))
    assert not fits_in_bins(found, 0.3 * sheet.tuning * np.exp(-sheet.d / 20))


@pytest.mark.slow
@pytest.mark.parametrize("formula", RANDOM)
def test_each_pair_has_its_own_frequency(formula):
    small, seeds = Sheet(150).pairs(), 300
    drawn = np.array([counts(pairwise(formula, seed=seed)(**small.call)) for seed in range(seeds)])
    prob = np.minimum(RANDOM[formula](small), 1)
    assert fits_frequencies(drawn.sum(axis=0), seeds, prob)
    assert uncorrelated((drawn - prob)[:, 1:].sum(axis=2), (drawn - prob)[:, :-1].sum(axis=2))


@pytest.mark.parametrize(
    "formula",
    [
        f"0.5 * {TUNING} * exp(-distance / '30 um')",
        "P[pre.kind][post.kind] * '2 um' / (distance + '1.2 um')",
        "(distance > '5 um') * (0.2 + 0.8 * (pre.kind == 'E')) * min('5 um' / distance, 1)",
    ],
)
def test_the_table_of_a_factor_decides_as_the_formula_does(formula, sheet, monkeypatch):
    rule = pairwise(formula, seed=1)
    monkeypatch.setattr(factored, "_LEAST_YIELD", 0)
    screened, asked = rule(**sheet.call), []
    with monkeypatch.context() as large:  # the compiled kernels, which only a large draw uses
        large.setattr(distance, "_LEAST_SCREENED", 0)
        large.setattr(factored._FactoredTrials, "_shared", None)
        assert_same(rule(**sheet.call), screened)

    def undecided(self, sources, counts, *_):
        asked.append(counts.sum())
        return np.full(counts.sum(), 255, np.uint16)

    monkeypatch.setattr(factored._FactoredTrials, "_bytes_around", undecided)
    monkeypatch.setattr(factored._FactoredTrials, "_rates_around", lambda *_: (0.0, np.inf))
    assert_same(rule(**sheet.call), screened)
    assert asked


@pytest.mark.parametrize("mean", [1e-3, 0.7, 2.5, 150, 900])
def test_positive_poisson(mean):
    found = positive_poisson(np.full(20_000, mean, float), (np.arange(20_000) + 0.5) / 20_000)
    law = scipy.stats.poisson(mean)
    wanted = law.ppf(law.pmf(0) + law.sf(0) * (np.arange(20_000) + 0.5) / 20_000)
    np.testing.assert_array_equal(found, wanted)


def test_a_mean_gives_poisson_counts():
    result = conn.Pairwise(mean="0.1 if pre.index < post.index else 2.5", seed=1)(300)
    found, (i, j) = counts(result), np.indices((300, 300))
    assert fits_discrete(found[i < j], scipy.stats.poisson(0.1))
    assert fits_discrete(found[i >= j], scipy.stats.poisson(2.5))
    assert not fits_discrete(found[i >= j], scipy.stats.poisson(2.6))


def test_a_constant_is_fixed_prob():
    assert_same(conn.Pairwise("0.2 / 2", seed=1)(50, 70), conn.FixedProb(0.1, seed=1)(50, 70))
    assert_same(conn.Pairwise(mean=2.5, seed=1)(9), conn.FixedProb(2.5, allow_multi_conn=True, seed=1)(9))


@pytest.mark.parametrize("sizes", [(0, 0), (0, 5), (5, 0), (1, 1), (1, 40), (40, 1)])
def test_few_neurons(sizes):
    places = [np.arange(size, dtype=float) for size in sizes]
    for formula in ("distance < 3", "abs(pre.index - post.index) < 3"):
        wanted = np.abs(places[0][:, None] - places[1]) < 3
        np.testing.assert_array_equal(counts(conn.Pairwise(formula)(*sizes, *places)), wanted)


@pytest.mark.parametrize("formula", list(RANDOM)[:2])
@pytest.mark.parametrize("key", ["prob", "mean"])
def test_a_window_equals_its_part_of_the_whole(formula, key, sheet):
    rule, rows, cols = pairwise(**{key: formula}, seed=1), range(311, 340), range(100, 900)
    inside = [each for each in synapses(rule(**sheet.call)) if each[0] in rows and each[1] in cols]
    assert synapses(rule(**sheet.call, rows=rows, cols=cols)) == inside


@pytest.mark.parametrize("formula", RANDOM)
def test_the_unit_of_length_changes_nothing(formula, sheet):
    in_mm = sheet.call | {"pre_positions": sheet.xy / 1000 * u.mm}
    assert_same(pairwise(formula, seed=1)(**in_mm), pairwise(formula, seed=1)(**sheet.call))


@pytest.mark.parametrize(
    "formula",
    [
        f"0.3 * {TUNING} * exp(-distance / '20 um')",
        "pre.group == post.group",
        "pre.index < 40 and post.kind == 'I'",
        "abs(dx) < '10 um' and abs(dy) < '100 um'",
        "exp(-(dx / '20 um') ** 2 - (dy / '40 um') ** 2)",
        "0.5 * (post.index // 50 == pre.index // 50 + 1)",
        "(post.index - pre.index) % 20000 < 20",
        "(pre.group == post.group) * exp(-distance / '1 mm')",
        "(1 if pre.group == post.group else 0.9) * min(1, exp(1 - distance / '15 um'))",
    ],
)
def test_the_work_follows_the_synapses(formula, monkeypatch):
    large, candidates, add = Sheet(20_000), [], distance._Candidates.add
    monkeypatch.setattr(distance._Candidates, "add", lambda *args: (candidates.append(len(args[2])), add(*args)))
    result = pairwise(formula, seed=1)(**large.call, rows=range(2000))
    degree, tried = result.n_connections / 2000, sum(candidates) / 2000
    assert degree <= tried < 8 * degree + 200 < 20_000 / 4  # a source also tries a few whole groups of its neighbours


def test_symmetric(sheet):
    formula = f"0.3 * {TUNING} * exp(-distance / '20 um')"
    found = counts(pairwise(formula, symmetric=True, seed=1)(**sheet.call))
    np.testing.assert_array_equal(found, found.T)
    assert fits_in_bins(np.triu(found), np.triu(RANDOM[formula](sheet)))
    repeated = counts(pairwise(mean=f"5 * {formula}", symmetric=True, seed=1)(**sheet.call))
    assert repeated.max() > 1
    np.testing.assert_array_equal(repeated, repeated.T)
    with pytest.raises(InvalidValueError, match="one probability for both directions"):
        pairwise("P[pre.kind][post.kind]", symmetric=True).open(**sheet.call)


@pytest.mark.parametrize(
    ("formula", "error", "message"),
    [
        ("pre.thetta > 0", InvalidValueError, "no attribute 'thetta'. Did you mean 'theta'"),
        ("theta > 0", InvalidValueError, "Did you mean '(pre|post).theta'"),
        ("exp(-distance / 200)", UnitError, "exp"),
        ("distance < '2 ms'", UnitError, "ms"),
        ("distance / 200", UnitError, "prob must be a plain number, but .* is in um"),
        ("pre.kind", InvalidValueError, "needs numbers"),
        ("dz > '0 um'", InvalidValueError, "dz needs positions with 3 axes"),
        ("(distance / '1 m')^2", InvalidValueError, r"Write \*\* for a power"),
        ("(pre.kind == 'E') & (post.kind == 'I')", InvalidValueError, "Write 'and' for &"),
        ("1.5", InvalidValueError, "between 0 and 1, but '1.5' gives 1.5"),
        ("-0.1 * (pre.index == 977 and post.index == 3)", InvalidValueError, "-0.1 for source 977 and target 3"),
        (
            "min(1, sqrt(abs(pre.index + 2 * post.index - 2997) - 1))",
            InvalidValueError,
            "nan for source 999 and target 999",
        ),
        ("'1e-6 um' / distance", InvalidValueError, r"inf for source (\d+) and target \1, where distance = 0 um"),
        ("2 * (post.kind == 'I')", InvalidValueError, "gives 2 for .*, where post.kind = 'I'"),
    ],
)
def test_a_bad_formula_is_refused_before_any_draw(formula, error, message, sheet):
    with pytest.raises(error, match=message):
        pairwise(formula).open(**sheet.call, rows=range(1))


def test_a_missing_attribute_value_is_refused_unless_the_formula_avoids_it():
    call = {"pre_size": 3, "pre_attributes": {"rate": [0.0, None, 1.0]}}
    with pytest.raises(InvalidValueError, match=re.escape("pre.rate = nan")):
        conn.Pairwise("pre.rate * (post.index == 0)")(**call)
    assert synapses(conn.Pairwise("pre.rate > post.rate")(**call)) == [(2, 0)]


def test_an_excluded_autapse_may_be_undefined(sheet):
    prob = np.where(sheet.d > 0, 0.05 / np.maximum(sheet.d, 1e-9), 0)
    assert fits_in_bins(counts(pairwise("'0.05 um' / distance", include_self=False, seed=1)(**sheet.call)), prob)


def test_rounding_beyond_the_range_is_no_fault():
    assert conn.Pairwise("(0.1 + 0.2) * (pre.index < post.index) / 0.3")(4).n_connections == 6


def test_arguments():
    for arguments in ({}, {"prob": "0.1", "mean": "1"}):
        with pytest.raises(InvalidTypeError, match="either prob"):
            conn.Pairwise(**arguments)
    with pytest.raises(InvalidTypeError, match="formula as text"):
        conn.Pairwise(lambda pre, post: 0.1)
    with pytest.raises(InvalidValueError, match="not allowed in a formula"):
        conn.Pairwise("pre.index.sum()")(3)
    with pytest.raises(InvalidValueError, match="needs the neurons' positions"):
        conn.Pairwise("distance < 1")(3)
    with pytest.raises(InvalidValueError, match="mean must lie between 0 and"):
        conn.Pairwise(mean="pre.index - post.index")(3)


def test_a_call_is_not_kept_alive(sheet):
    build = pairwise(next(iter(RANDOM)), include_self=False).open(**sheet.call)
    frame = weakref.ref(build.frame)
    del build
    gc.collect()
    assert frame() is None


CIRCUIT = """
peak: 0.4
reach: = 2 * '40 um'
g: 4
populations:
  cells:
    size: 200
    layout: {_target_: braincfg.circuit.layouts.Box, extent: [300 um, 300 um]}
projections:
  local:
    pre: cells
    post: cells
    rule:
      _target_: braincfg.conn.Pairwise
      prob: = peak * exp(-distance / reach)
      weight: {_target_: braincfg.init.Formula, formula: "'1 nS' * (1 if pre.index < 160 else -g)"}
"""


def test_a_circuit_records_the_parameters_that_its_formulas_use(tmp_path):
    circuit = braincfg.Circuit.from_config(yaml.safe_load(CIRCUIT) | {"g": 5}, seed=1)
    for shard in range(3):
        circuit.save(tmp_path / "saved", shards=3, shard=shard)
    network = braincfg.load(tmp_path / "saved")
    assert network == circuit.build()
    assert braincfg.verify(network, redraw=True)
    assert set(network["local"].weights.to_decimal(u.nS).tolist()) == {1, -5}
    rule = network.config["projections"]["local"]["rule"]
    assert rule["parameters"] == {"peak": 0.4, "reach": "80 um"}
    assert rule["weight"]["parameters"] == {"g": 5}
    assert braincfg.Circuit.from_config(network.config).build() == network
