"""Made-up combinations of rules, crossed with labels, units, positions, attributes, slices, selections, windows,
config, pickling, saving and export, against a dense reference. Hypothesis makes them up from a fixed seed."""

import json
import pickle
import tempfile
from pathlib import Path
from typing import NamedTuple

import brainunit as u
import networkx as nx
import numpy as np
import pytest
from hydra.utils import instantiate
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import braincfg
from braincfg import conn, csa, init
from tests.helpers import assert_same, synapses

NAMES = list("ABCDEFG")
PLACES = np.random.default_rng(0).uniform(0, 100, (len(NAMES), 2)) * u.um
KINDS, GAINS = np.array(list("EIEEIEI")), np.arange(1.0, 8.0) / 4
ATTRIBUTES = {"kind": KINDS, "gain": GAINS * u.nS}
CELLS = braincfg.Population(len(NAMES), name="cells", positions=PLACES, attributes=ATTRIBUTES)
WEIGHTS = {
    "constant": "2 nS",
    "other unit": "500 pS",
    "random": init.Uniform("1 nS", "3 nS"),
    "by distance": init.DistanceModulated("0.004 uS", init.ExponentialProfile("0.1 mm")),
}
UNLABELLED = {
    "prob": lambda **options: conn.FixedProb(0.5, **options),
    "no autapses": lambda **options: conn.FixedProb(0.7, include_self=False, **options),
    "in-degree": lambda **options: conn.FixedPreNum(1, include_self=False, **options),
    "repeats": lambda **options: conn.FixedPostNum(3, allow_multi_conn=True, **options),
    "total": lambda **options: conn.FixedTotalNum(0.4, **options),
    "all": lambda **options: conn.All2All(include_self=False, **options),
    "distance": lambda **options: conn.DistanceDependent(init.GaussianProfile("0.06 mm"), **options),
    "blocks": lambda **options: conn.StochasticBlock([[0.9, 0.1], [0.2, 0.8]], **options),
    "field": lambda **options: conn.GaussianKernel("30 um", normalize=False, **options),
    "near": lambda **options: conn.FixedPreNumByDistance(2, init.GaussianProfile("0.2 mm"), **options),
    "kinds": lambda **options: conn.ExcitatoryInhibitory(0.5, 0.4, 0.6, **options),
    "pairwise": lambda **options: conn.Pairwise("exp(-distance / '80 um') * min(pre.gain / '1 nS', 1)", **options),
    "poisson": lambda **options: conn.Pairwise(mean="1.5 * (pre.kind == post.kind)", include_self=False, **options),
    "csa disc": lambda **options: (csa.disc("50 um") * csa.euclidMetric2d()).replace(**options),
    "csa": lambda **options: csa.random(0.5).replace(**options),
}


class Ends(NamedTuple):
    """The neurons of the one population that are the sources, and those that are the targets.

    A range stands for a slice, and a list for a selection.
    """

    pre: range | list
    post: range | list

    @property
    def selects(self):
        return any(isinstance(side, list) for side in self)

    @property
    def places_in_result(self):
        return [side if isinstance(side, list) else range(len(side)) for side in self]

    def call(self):
        call = {"self_offset": self.pre.start - self.post.start}
        for name, side in zip(self._fields, map(np.array, self), strict=True):
            attributes = {key: values[side] for key, values in ATTRIBUTES.items()}
            call |= {f"{name}_size": len(side), f"{name}_positions": PLACES[side], f"{name}_attributes": attributes}
        return call

    def projection(self, rule):
        pre, post = (
            CELLS.where(f"index in {side}") if isinstance(side, list) else CELLS[side.start : side.stop]
            for side in self
        )
        return braincfg.Projection(pre, post, rule, name="it")

    def dense(self, rule):
        """What the rule gives between these neurons, each side counted from 0."""
        if not self.selects:
            return Dense.of(rule(**self.call()))
        return Dense.of(self.projection(rule).build()).among(*self.places_in_result)


WHOLE = Ends(range(len(NAMES)), range(len(NAMES)))


class Dense(NamedTuple):
    """The reference: each pair's number of synapses, and their summed weight in nS."""

    count: np.ndarray
    total: np.ndarray

    @classmethod
    def of(cls, result, shape=None, pre=None, post=None):
        i, j = result.pre_indices, result.post_indices
        i, j = (i, j) if pre is None else (np.array(pre, int)[i], np.array(post, int)[j])
        weights = np.broadcast_to(result.weights.to_decimal(u.nS), len(i))
        count, total = np.zeros((2, *(shape or result.shape)))
        np.add.at(count, (i, j), 1)
        np.add.at(total, (i, j), weights)
        return cls(count, total)

    def where(self, mask):
        return Dense(*(each * mask for each in self))

    def among(self, pre, post):
        return Dense(*(each[np.ix_(pre, post)] for each in self))


def leaves(labelled):
    values = st.tuples(st.sampled_from(list(WEIGHTS)), st.integers(0, 3))
    plain = st.tuples(st.just("plain"), st.sampled_from(list(UNLABELLED)), values)
    pairs = st.lists(st.tuples(*[st.sampled_from(NAMES)] * 2), min_size=1, max_size=12)
    return st.tuples(st.sampled_from(["file", "graph"]), pairs, values) | plain if labelled else plain


def trees(labelled):
    def grown(trees):
        binary = st.tuples(st.sampled_from(["union", "restriction", "difference", "and not"]), trees, trees)
        unary = ["T", "csa T", "scaled", "new weights", "cross", "cross first", "off the diagonal"]
        return binary | st.tuples(st.sampled_from([*unary, "from E to others", "weights by formula"]), trees)

    return grown(st.recursive(leaves(labelled), grown, max_leaves=3))


def leaf(tree, ends, folder):
    kind, what, (weight, seed) = tree
    options = {"weight": WEIGHTS[weight], "seed": seed}
    if kind == "plain":
        rule = UNLABELLED[what](**options)
        return rule, ends.dense(rule)
    if kind == "file":
        path = folder / f"{len(list(folder.iterdir()))}.csv"
        path.write_text("pre,post\n" + "".join(f"{pre},{post}\n" for pre, post in what))
        rule = conn.FromFile(path, **options)
    else:
        rule = conn.FromNetworkx(nx.MultiDiGraph(what), **options)
    own = [NAMES.index(name) for name in rule.replace(weight=None)().pre_labels]
    return rule, Dense.of(rule(len(own), len(own), PLACES[np.array(own)]), (len(NAMES),) * 2, own, own)


def made(tree, ends, folder):
    """The rule for a tree, and its reference, which is worked out from what each leaf gives alone."""
    kind = tree[0]
    if kind in ("plain", "file", "graph"):
        return leaf(tree, ends, folder)
    if kind in ("T", "csa T"):
        rule, dense = made(tree[1], Ends(ends.post, ends.pre), folder)
        rule = conn.TransposedConnectivity(rule) if kind == "T" else csa.transpose * csa.cset(rule)
        return rule, Dense(*(each.T for each in dense))
    rule, dense = made(tree[1], ends, folder)
    i, j = np.indices(dense.count.shape)
    if kind == "scaled":
        return conn.ScaledConnectivity(rule, -2.0), Dense(dense.count, -2 * dense.total)
    if kind == "new weights":
        rule = conn.ScaledConnectivity(rule, weight=init.DistanceModulated("1 nS", init.LinearProfile("1 mm")))
        pre, post = (PLACES.to_decimal(u.mm)[list(side)] for side in ends)
        return rule, Dense(dense.count, dense.count * (1 - np.linalg.norm(pre[:, None] - post, axis=2)))
    sources, targets = np.array(ends.pre)[i], np.array(ends.post)[j]
    if kind == "from E to others":
        mask = conn.Pairwise("pre.kind == 'E'", include_self=False)
        rule = conn.CompositeConnectivity(rule, mask, "restriction")
        return rule, dense.where((KINDS[sources] == "E") & (sources != targets))
    if kind == "weights by formula":
        rule = conn.ScaledConnectivity(rule, weight=init.Formula("post.gain * (1 if pre.kind == 'E' else -4)"))
        return rule, Dense(dense.count, dense.count * GAINS[targets] * np.where(KINDS[sources] == "E", 1, -4))
    if kind in ("cross", "cross first"):
        cross = csa.cross(range(1, 5), range(3))
        return rule & cross if kind == "cross" else cross & rule, dense.where((i >= 1) & (i < 5) & (j < 3))
    if kind == "off the diagonal":
        return rule & ~csa.oneToOne, dense.where(i != j)
    other, its = made(tree[2], ends, folder)
    if kind == "and not":
        rule = conn.CompositeConnectivity(rule, conn.ComplementConnectivity(other), "restriction")
        return rule, dense.where(its.count == 0)
    rule = conn.CompositeConnectivity(rule, other, kind)
    if kind == "union":
        return rule, Dense(*map(np.add, dense, its.where(dense.count == 0)))
    return rule, dense.where((its.count > 0) == (kind == "restriction"))


def saved_in_shards(rule, ends, folder):
    circuit = braincfg.Circuit([CELLS], [ends.projection(rule)], seed=1)
    for shard in range(2):
        circuit.save(folder / "saved", shards=2, shard=shard)
    network = braincfg.load(folder / "saved")
    assert braincfg.verify(network, redraw=True)
    assert network == circuit.build()
    return network


def holds_everywhere(rule, dense, ends, window, folder, labels):
    def is_right(result):
        found = Dense.of(result)
        np.testing.assert_array_equal(found.count, dense.count)
        np.testing.assert_allclose(found.total, dense.total, rtol=1e-5, atol=1e-5)
        for own in (result.pre_labels, result.post_labels):
            assert (own if own is None else own.tolist()) == labels

    call = ends.call()
    is_right(whole := rule(**call))
    rows, cols = (range(*sorted(min(end, len(side)) for end in span)) for span, side in zip(window, ends, strict=True))
    inside = [each for each in synapses(whole) if each[0] in rows and each[1] in cols]
    assert synapses(rule(**call, rows=rows, cols=cols)) == inside
    assert_same(pickle.loads(pickle.dumps(rule))(**call), whole)
    assert_same(instantiate(json.loads(json.dumps(rule.to_config())))(**call), whole)
    is_right(pickle.loads(pickle.dumps(whole)))

    is_right((network := saved_in_shards(rule, ends, folder))["it"])
    if whole.n_connections:
        braincfg.io.write_edges(network["it"], folder / "edges.parquet")
        is_right(braincfg.io.read_edges(folder / "edges.parquet"))
        braincfg.io.write_edges(network["it"], folder / "edges.csv")
        is_right(braincfg.io.read_edges(folder / "edges.csv", *whole.shape, labels=labels))
        everything = network.to_global().weight2dense().to_decimal(u.nS)
        np.testing.assert_allclose(everything[np.ix_(*ends)], dense.total, rtol=1e-5, atol=1e-5)


spans = st.tuples(*[st.integers(0, len(NAMES))] * 2)
slices = st.builds(lambda start, length: range(start, start + length), st.integers(0, 3), st.integers(3, 4))
selections = st.sets(st.integers(0, len(NAMES) - 1), min_size=3).map(sorted)


def made_up(examples):
    return settings(
        max_examples=examples, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
    )


@pytest.mark.parametrize("examples", [10, pytest.param(400, marks=pytest.mark.slow)])
@pytest.mark.parametrize("labelled", [True, False], ids=["labels", "slices"])
def test_combination_equals_its_dense_reference(labelled, examples):
    @made_up(examples)
    @given(trees(labelled), st.just(WHOLE) if labelled else st.builds(Ends, slices, slices), st.tuples(spans, spans))
    def check(tree, ends, window):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            rule, dense = made(tree, ends, folder)
            if labelled:  # an operand that names every neuron and removes no synapse
                rule = conn.CompositeConnectivity(
                    conn.FromNetworkx(nx.empty_graph(NAMES, nx.DiGraph), weight="1 nS"), rule, "union"
                )
            holds_everywhere(rule, dense, ends, window, folder, NAMES if labelled else None)

    check()


@pytest.mark.slow
def test_combination_between_selections_equals_its_dense_reference():
    @made_up(60)
    @given(trees(False), st.builds(Ends, selections, selections | slices) | st.builds(Ends, slices, selections))
    def check(tree, ends):
        with tempfile.TemporaryDirectory() as name:
            rule, dense = made(tree, ends, Path(name))
            network = saved_in_shards(rule, ends, Path(name))
            assert network.n_synapses() == dense.count.sum()
            found = Dense.of(network.to_global()).among(*ends)
            np.testing.assert_array_equal(found.count, dense.count)
            np.testing.assert_allclose(found.total, dense.total, rtol=1e-5, atol=1e-5)
            assert_same(braincfg.Circuit.from_config(network.config).build()["it"], network["it"])

    check()
