import html.parser
import io
import os

import brainunit as u
import numpy as np
import pytest
from matplotlib.figure import Figure

import braincfg
from braincfg import Circuit, ConnectionResult, Network, Population, Projection, cli, viz
from braincfg.conn import DistanceDependent, FixedProb, Regular
from braincfg.init import GaussianProfile, Normal
from braincfg.viz import svg
from braincfg.viz.tally import Tally
from tests.helpers import fits_frequencies
from tests.store.networks import edit_manifest, tiny

RULE = FixedProb(0.1, weight=Normal("1 nS", "0.1 nS").clip("0.9 nS"), delay="1.5 ms", seed=1)
HOSTILE = '<img src=x onerror="alert(1)"> $\\frac$ 脳'


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def network():
    cells, others = Population(300, name=HOSTILE), Population(50, name="I")
    projections = [Projection(cells, cells, RULE, name=HOSTILE), Projection(cells[10:60], others, Regular(5), name="b")]
    return Circuit([cells, others], projections, name="</title><script>", description="<b>", seed=3).build()


def stairs(ax):
    return [patch.get_data() for patch in ax.patches]


def test_a_small_matrix_is_exact(ax):
    viz.plot_matrix(tiny(), ax=ax)
    counts = np.zeros((6, 6))
    np.add.at(counts, tiny().to_global().require("coo"), 1)
    np.testing.assert_array_equal(ax.images[0].get_array(), counts)


def test_a_large_matrix_is_averaged_over_bins_of_unequal_size(ax):
    result = RULE(25, 11)
    image, dense = viz.plot_matrix(result, bins=3, ax=ax).images[0].get_array(), result.require("conn_mat")
    np.testing.assert_allclose(image, [[dense[i : i + 9, j : j + 4].mean() for j in (0, 4, 8)] for i in (0, 9, 18)])


@pytest.mark.parametrize("side", ["in", "out"])
def test_degrees_lie_under_the_law_of_the_config(network, ax, side):
    found, law = stairs(viz.plot_degrees(network, HOSTILE, side=side, ax=ax))
    degrees = getattr(network[HOSTILE], f"{side}_degrees")
    np.testing.assert_array_equal(found.values, np.histogram(degrees, found.edges)[0])
    assert fits_frequencies(found.values, 300, law.values / 300)


def test_a_config_that_cannot_be_read_costs_only_the_law(ax):
    with pytest.warns(UserWarning, match="No law is drawn.* no key 'note'"):
        (found,) = stairs(viz.plot_degrees(tiny(), "E_to_E", side="out", ax=ax))
    assert found.values[:3].tolist() == [1, 2, 1]
    with pytest.raises(braincfg.InvalidTypeError, match="rule must be"):
        viz.plot_degrees(tiny(), "E_to_E", rule="FixedProb", ax=ax)


def test_values_have_their_unit_and_their_law(network, ax):
    result = network[HOSTILE]
    found, law = stairs(viz.plot_weights(result, rule=RULE, ax=ax))
    assert ax.get_xlabel() == "weight (nS)" and found.values.sum() == result.n_connections
    assert fits_frequencies(found.values, result.n_connections, law.values / result.n_connections)
    other = viz.plot_delays(result, ax=Figure().subplots())
    assert (other.get_xlabel(), other.texts[0].get_text()) == ("delay (ms)", "all 1.5 ms")


@pytest.mark.parametrize("period", [None, [100, np.inf] * u.um])
def test_probability_against_distance_counts_the_pairs_that_exist(period):
    places = np.random.default_rng(0).uniform(-50, 50, (60, 2)) * u.um
    pre, post = np.divmod(np.arange(3600), 60)
    every = ConnectionResult(np.tile(pre, 2), np.tile(post, 2), 60, 60, places, places, period=period)
    _, connected, existing = Tally(Network({"a": every}), "a").by_distance()
    assert connected.tolist() == existing.tolist() and existing.sum() == 60 * 59


@pytest.mark.slow
def test_the_distance_plot_follows_the_profile(ax):
    rule = DistanceDependent(0.5 * GaussianProfile(0.05 * u.mm), seed=1)
    result = rule(3000, 3000, np.random.default_rng(0).uniform(0, 500, (3000, 2)) * u.um)
    viz.plot_distance(result, rule=rule, ax=ax)
    assert ax.get_xlabel() == "distance (µm)"
    for line, tolerance in ((ax.lines[0], 0.1), (ax.lines[-1], 1e-6)):  # the first bin has about 3,000 pairs
        x, y = (np.asarray(each, float) for each in line.get_data())
        np.testing.assert_allclose(y, 0.5 * np.exp(-(x**2) / 5000), atol=tolerance)


def test_targets_are_drawn_where_they_are(ax):
    _, targets, source = viz.plot_targets(tiny(), "E_to_E", neuron=1, ax=ax).lines
    assert (targets.get_xydata().tolist(), source.get_xydata().tolist()) == ([[0, 20]], [[10, 0]])


@pytest.mark.parametrize(("rows", "central"), [(range(9), 4), (range(2), 1), (range(6, 9), 6)])
def test_the_default_source_is_the_most_central_of_its_window(ax, rows, central):
    line = np.arange(9.0)[:, None]
    result = Regular(2, seed=1)(9, 9, line, line, rows=rows)
    _, targets, source = viz.plot_targets(result, ax=ax).lines
    assert source.get_xdata().tolist() == [central]
    assert targets.get_xdata().tolist() == result.post_indices[result.pre_indices == central].tolist()


def test_the_diagram_of_a_circuit_knows_the_signs(ax):
    viz.plot_populations(braincfg.compose("cuba"), ax=ax)
    assert len(ax.patches) == 2 + 4
    assert [text.get_text() for text in ax.get_legend().texts] == ["positive weights", "negative weights"]


def test_empty_results_are_drawn():
    figure, empty = Figure(), ConnectionResult([], [], 0, 3, np.empty((0, 1)), np.ones(3), weights=np.empty(0))
    for plot, ax in zip((viz.plot_matrix, viz.plot_weights, viz.plot_distance), figure.subplots(3), strict=True):
        assert plot(empty, ax=ax) is ax
    figure.savefig(io.BytesIO(), format="raw")


def test_mistakes_are_named(network, ax):
    for plot, arguments, message in [
        (viz.plot_degrees, [network], "Name one of"),
        (viz.plot_weights, [network, "b"], "no weights"),
        (viz.plot_distance, [network, "b"], "positions"),
        (viz.plot_matrix, [RULE], "Build or load it first"),
    ]:
        with pytest.raises(braincfg.BraincfgError, match=message):
            plot(*arguments, ax=ax)


def test_a_circuit_has_no_report():
    with pytest.raises(braincfg.InvalidTypeError, match="Build it first"):
        viz.report(Circuit([Population(1, name="E")]), "a.html")


def test_ticks_are_round_and_in_place():
    assert svg._ticks(-0.1, 0.3) == [(pytest.approx(k / 4), text) for k, text in enumerate(["-0.1", "0", "0.1", "0.2"])]
    assert svg._ticks(3e6, 0) == [(pytest.approx(1 - k / 3), text) for k, text in enumerate(["0", "1M", "2M", "3M"])]


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data)


def test_the_report_stands_alone_and_keeps_names_as_text(network, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    network.save("net")
    assert cli.main(["task=report", "from=net"]) == 0
    assert "Passed" in capsys.readouterr().out and braincfg.load("net") == network
    page = Page(tmp_path / "net" / "report.html")
    assert not {"script", "link", "b"} & set(page.tags) and page.tags.count("img") == 2
    assert all(value.startswith(("data:", "#")) for name, value in page.attributes if name in ("src", "href"))
    assert not any(name.startswith("on") for name, _ in page.attributes)
    row = ["b", f"{HOSTILE}[10:60]", "I", "Regular", "degree=5", "–", "no", "250", "–", "–", str(network["b"].seed)]
    assert "\0".join(row) in "\0".join(page.texts)
    assert "</title><script>" in page.texts and any("_target_: braincfg.conn.Regular" in text for text in page.texts)


def test_the_report_shows_damage_and_replaces_only_a_report(network, tmp_path):
    file = next(network.save(tmp_path).rglob("*.weights.npy"))
    file.write_bytes(file.read_bytes()[:-4] + bytes(4))
    edit_manifest(tmp_path, lambda manifest: manifest["config"]["projections"]["b"]["rule"].update(_target_="my.Rule"))
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(braincfg.StorageError, match="not an earlier report"):
        viz.report(tmp_path)
    viz.report(tmp_path, overwrite=True)
    text = " ".join(Page(viz.report(tmp_path)).texts)
    assert "Failed 1 of" in text and file.name in text and "its config cannot be read here" in text
    assert len(os.listdir(tmp_path)) == 3


@pytest.mark.slow
def test_the_report_of_a_network_in_memory_with_positions(tmp_path):
    with pytest.raises(braincfg.InvalidValueError, match="say where"):
        viz.report(tiny())
    assert Page(viz.report(tiny(), tmp_path / "a.html")).tags.count("img") == 3
