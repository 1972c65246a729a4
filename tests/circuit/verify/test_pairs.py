"""The pair law shows a wrong sampler, which drawing again cannot."""

import numpy as np
import pytest

import braincfg
from braincfg import Circuit, InvalidTypeError, InvalidValueError, Network, Population, Projection, conn, csa, init
from braincfg.circuit.layouts import Box
from braincfg.circuit.verify.reference import Reference
from tests.circuit.verify.test_network import failures, respun
from tests.conn.helpers import TRIALS, hits
from tests.helpers import fits_frequencies

FREQUENCIES = ("p", "pair frequencies")


def sheet(rule, size=1000, seed=1):
    cells = Population(size, name="cells", layout=Box(["1 mm", "1 mm"], periodic=True))
    return Circuit([cells], [Projection(cells, cells, rule, name="p")], seed=seed)


def gaussian(factor=1.0, sigma=100, **options):
    """A rule whose sigma is `factor` times too wide, with a height that keeps the number of synapses."""
    return conn.DistanceDependent(0.5 / factor**2 * init.GaussianProfile(f"{sigma * factor} um"), **options)


def faults(drawn, declared, size=1000):
    return failures(braincfg.verify(sheet(drawn, size).build(), sheet(declared, size), redraw=False))


@pytest.mark.parametrize("factor", [0.95, 1.05])
@pytest.mark.parametrize(("size", "sigma", "symmetric"), [(1000, 100, False), (2000, 100, True), (8000, 15, False)])
def test_a_sigma_that_is_five_percent_off_is_rejected(factor, size, sigma, symmetric):
    right = gaussian(1, sigma, symmetric=symmetric)
    assert faults(gaussian(factor, sigma, symmetric=symmetric), right, size) == {FREQUENCIES}
    assert faults(right, right, size) == set()


def test_a_wrong_sampler_fails_although_it_repeats_its_draws(monkeypatch):
    sampler, wide = conn.DistanceDependent.sampler, gaussian(1.05)
    monkeypatch.setattr(conn.DistanceDependent, "sampler", lambda self, *window: sampler(wide, *window))
    circuit = sheet(gaussian())
    outcome = braincfg.verify(circuit.build(), circuit, redraw=True)
    assert failures(outcome) == {FREQUENCIES} and "each synapse" in {check.property for check in outcome.checks}


def test_blocks_with_the_right_count_and_the_wrong_places_are_rejected():
    right = conn.StochasticBlock([[0.1, 0.05], [0.05, 0.1]], [300, 300])
    assert faults(conn.StochasticBlock([[0.1, 0.06], [0.04, 0.1]], [300, 300]), right, 600) == {FREQUENCIES}
    assert faults(right, right, 600) == set()


def test_one_synapse_on_an_impossible_pair_is_named():
    circuit = sheet(conn.DistanceDependent(0.5 * init.StepProfile("100 um")), 300)
    network = circuit.build()
    result, points = network["p"], network.populations["cells"].positions.mantissa
    targets = result.post_indices.copy()
    targets[0] = far = np.abs(np.abs(points[:, 0] - points[result.pre_indices[0], 0]) - 0.5).argmin()
    outcome = braincfg.verify(Network({"p": respun(result, post=targets)}, network.outline), circuit, redraw=False)
    assert [f"target {far}, which has a probability of 0" in check.detail for check in outcome.failures] == [True]


PLACES = np.random.default_rng(0).uniform(0, 4, (12, 2))
NEAR = conn.DistanceDependent(init.GaussianProfile(2))
SOME = conn.FixedProb(0.4)


@pytest.mark.parametrize(
    "rule",
    [
        NEAR | SOME,
        SOME - NEAR,
        (NEAR & conn.DistanceDependent(np.tri(12) / 2)).T,
        ~NEAR,
        conn.StochasticBlock([[0.1, 0.9], [0.5, 0.3]], [5, 7]),
        csa.random(0.5) - csa.oneToOne,
    ],
    ids=["union", "difference", "transposed", "complement", "blocks", "csa"],
)
def test_the_stated_probabilities_are_the_frequencies_over_seeds(rule):
    probs = rule.open(12, 12, PLACES).pair_law.mean(*np.divmod(np.arange(144), 12)).reshape(12, 12)
    assert fits_frequencies(hits(rule, 12, 12, PLACES), TRIALS, probs)


def test_dependent_pairs_have_no_pair_law():
    class Changed(conn.FixedProb):
        def sampler(self, frame, rows, cols):
            return conn.One2One().sampler(frame, rows, cols)

    for rule in (SOME | SOME.T, SOME & conn.FixedPreNum(3), conn.Shuffled(SOME), Changed(0.1)):
        assert rule.open(12).pair_law is None


def test_the_reference_visits_few_of_many_pairs():
    build = conn.FixedProb(1e-5, seed=1).open(100_000)
    reference = Reference(build.frame, build.pair_law, build.law.expected)
    counts = np.concatenate([each for *_, each in reference])
    assert len(counts) < 10 * build.law.expected and counts.max() <= reference.step
    assert counts.sum() == pytest.approx(build.law.expected)


@pytest.mark.parametrize(
    ("law", "error", "message"),
    [
        (lambda pre, post: 0.1, InvalidTypeError, "must return a braincfg.conn.PairLaw"),
        (conn.PairLaw(lambda pre, post: -1), InvalidValueError, "a finite number from 0"),
        (conn.PairLaw(lambda pre, post: pre * np.nan), InvalidValueError, "a finite number from 0"),
        (conn.PairLaw(lambda pre, post: np.ones((len(pre), 2))), InvalidValueError, "must give each of"),
    ],
)
def test_a_users_wrong_pair_law_is_refused(law, error, message):
    class Mine(conn.PointConnectivity):
        def choose(self, frame):
            return [0], [1]

        def pair_law(self, frame):
            return law

    with pytest.raises(error, match=message):
        faults(Mine(), Mine(), 5)
