"""braintools as a black box: its names, signatures, edges and laws, and scripts with only the import changed."""

import inspect

import brainunit as u
import numpy as np
import pytest
import scipy.stats

import braincfg
from braincfg import conn, init
from tests.helpers import FALSE_ALARM, ROOT, fits_frequencies

braintools = pytest.importorskip("braintools", minversion="0.5")
theirs = braintools.conn


def is_for_compartments(member):
    return not isinstance(member, type) or issubclass(member, theirs.MultiCompartmentConnectivity)


NAMES = [("conn", name) for name in theirs.__all__ if not is_for_compartments(getattr(theirs, name))]
NAMES += [("init", name) for name in braintools.init.__all__]
# Here our order and defaults stay, and braintools' arguments are keywords.
SHARED = {"FixedProb", "FixedTotalNum", "SmallWorld"}


def is_same_default(ours, their):
    if isinstance(ours, str) and isinstance(their, u.Quantity):
        ours = braincfg.core.units.parse_quantity(ours)
    if isinstance(their, u.Quantity) and not u.get_mantissa(their):
        return not u.get_mantissa(ours)
    return ours is their or ours == their


def assert_accepts(ours, their, *, in_order=True):
    ours, their = inspect.signature(ours), inspect.signature(their)
    named = [each for each in their.parameters.values() if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
    ours.bind(**{each.name: None for each in named})
    ours.bind(**{each.name: None for each in named if each.default is each.empty})
    if in_order:
        positional = [each.name for each in named if each.kind == each.POSITIONAL_OR_KEYWORD]
        bound = ours.bind_partial(*positional).arguments
        assert list(bound) == list(bound.values())
        for each in named:
            if each.default is not each.empty:
                assert is_same_default(ours.parameters[each.name].default, each.default), each.name


@pytest.mark.parametrize(("package", "name"), NAMES)
def test_name_is_here_and_accepts_their_signature(package, name):
    assert name in getattr(braincfg, package).__all__
    ours, their = (getattr(getattr(library, package), name) for library in (braincfg, braintools))
    if name == "Initializer":
        assert all(isinstance(each, ours) for each in (1, 1.0, np.ones(1), 1 * u.nS, init.Constant(1)))
        return
    assert_accepts(ours, their, in_order=name not in SHARED)
    if isinstance(their, type):
        if issubclass(their, theirs.Connectivity):
            inspect.signature(ours).bind_partial(pre_size=1, post_size=1, seed=1)
        for attribute in (each for each in dir(their) if not each.startswith("_")):
            assert hasattr(ours, attribute), attribute
            if inspect.isfunction(getattr(their, attribute)):
                assert_accepts(getattr(ours, attribute), getattr(their, attribute))


def dense(result):
    """The weights as a matrix, from arrays that both libraries have."""
    matrix = np.zeros(result.shape)
    weights = 1.0 if result.weights is None else np.asarray(result.weights / u.nS)
    np.add.at(matrix, (result.pre_indices, result.post_indices), weights)
    return matrix


def modules(c):
    inner = [c.AllToAll(weight=1 * u.nS), c.Ring(1, weight=2 * u.nS), c.AllToAll(True)]
    return c.ModularGeneral(inner, c.Random(1.0, True, 3 * u.nS), {(2, 0): c.OneToOne(400 * u.psiemens)}, [0.25, 5])


@pytest.mark.parametrize(
    ("make", "pre", "post"),
    [
        (lambda c: c.AllToAll(), 4, 4),
        (lambda c: c.AllToAll(False, np.arange(12.0) * u.nS), 3, 4),
        (lambda c: c.OneToOne(), 5, 3),
        (lambda c: c.OneToOne(np.arange(1.0, 8) * u.nS, circular=True), 3, 7),
        (lambda c: c.OneToOne(np.arange(1.0, 8) * u.nS, circular=True), 7, 3),
        (lambda c: c.Ring(3, np.arange(42.0) * u.nS), 7, 7),
        (lambda c: c.Ring(bidirectional=False), (2, 3), (2, 3)),
        (lambda c: c.Grid2d(weight=np.arange(34.0) * u.nS), (3, 4), (3, 4)),
        (lambda c: c.Grid2d("moore", periodic=True), (2, 5), (2, 5)),
        (lambda c: c.SmallWorld(k=4, p=0.0), 9, 9),
        (lambda c: c.ScaleFree(3), 4, 4),
        (lambda c: c.ExcitatoryInhibitory(0.7, 1, 1, np.arange(6.0) * u.nS, -2 * u.nS), 5, 2),
        (lambda c: c.ModularRandom(3, 1, 0), 11, 11),
        (lambda c: c.HierarchicalRandom(4, 0, 1, 0, 1, [0.25, 3, 0.15]), 10, 10),
        (lambda c: c.CorePeripheryRandom(0.38, 0, 1, 0, 1), 10, 10),
        (modules, 14, 14),
    ],
)
def test_deterministic_rule_gives_their_edges_and_weights(make, pre, post):
    ours, their = make(conn)(pre, post), make(theirs)(pre, post)
    assert ours.n_connections == their.n_connections
    np.testing.assert_allclose(dense(ours), dense(their), rtol=1e-6)


@pytest.mark.parametrize(
    "make",
    [
        lambda c, seed: c.Random(0.3, seed=seed),
        lambda c, seed: c.FixedInDegree(0.35, allow_self_connections=False, seed=seed),
        lambda c, seed: c.FixedOutDegree(0.37, seed=seed),
        lambda c, seed: c.FixedTotalNum(n=40, allow_self_connections=False, seed=seed),
        lambda c, seed: c.ScaleFree(2, seed=seed),
        lambda c, seed: c.ExcitatoryInhibitory(0.6, 0.2, 0.8, seed=seed),
        lambda c, seed: c.ModularRandom(3, 0.8, 0.1, seed=seed),
        lambda c, seed: c.HierarchicalRandom(4, 0.9, 0.3, 0.6, 0.1, seed=seed),
        lambda c, seed: c.CorePeripheryRandom(3, 0.9, 0.6, 0.3, 0.05, seed=seed),
    ],
)
@pytest.mark.slow
def test_random_rule_agrees_in_law(make):
    """Given a pair's hits in both libraries together, ours are hypergeometric if the probabilities agree."""
    trials = 600
    ours, their = (sum(dense(make(library, seed)(12, 12)) for seed in range(trials)) for library in (conn, theirs))

    def agree(first, second):
        law = scipy.stats.hypergeom(2 * trials, first + second, trials)
        return np.minimum(law.cdf(first), law.sf(first - 1)).min() > FALSE_ALARM / (2 * first.size)

    assert agree(ours, their)
    assert not agree(ours, np.floor(0.4 * their))


def test_small_world_has_their_law_when_directed():
    """Out-degrees are fixed, and as many synapses stay on the ring."""
    ours = conn.SmallWorld(k=6, p=0.3, directed=True, seed=1)(5000, 5000)
    for result in (ours, theirs.SmallWorld(k=6, p=0.3, seed=1)(5000, 5000)):
        assert set(np.bincount(result.pre_indices)) == {6}
        kept = np.isin((result.post_indices - result.pre_indices + 3) % 5000, range(7)).sum()
        assert fits_frequencies(np.array([kept]), 30_000, 0.7)


@pytest.mark.parametrize(
    "make",
    [
        lambda i: i.KaimingUniform(nonlinearity="leaky_relu", negative_slope=0.5),
        lambda i: i.XavierNormal(3.0),
        lambda i: i.VarianceScaling(2.0, "fan_out", "truncated_normal", in_axis=0, out_axis=1),
        lambda i: i.Orthogonal(2.0),
        lambda i: i.Scaled(i.Uniform(0.0, 1.0), 3.0) | (lambda x: x**2),
    ],
)
def test_initialiser_agrees_in_law(make):
    ours, their = (make(each)((4, 30, 100), rng=np.random.RandomState(0)) for each in (init, braintools.init))
    assert scipy.stats.ks_2samp(np.ravel(ours), np.ravel(their)).pvalue > FALSE_ALARM


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "tests/braintools_scripts").glob("*.py")), ids=lambda path: path.stem)
@pytest.mark.parametrize("library", ["braintools", "braincfg"])
def test_script_runs_with_only_the_import_changed(path, library):
    """Each script asserts what its author would expect, so it must pass under both libraries."""
    exec(compile(path.read_text().replace("braintools", library), path, "exec"), {"__name__": "__main__"})
