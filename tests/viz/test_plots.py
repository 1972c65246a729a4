"""The plots of one projection."""

import io

import brainunit as u
import numpy as np
import pytest
from matplotlib.figure import Figure

import braincfg
from braincfg import ConnectionResult, viz
from braincfg.conn import DistanceDependent, Regular
from braincfg.init import GaussianProfile
from tests.helpers import fits_frequencies
from tests.store.networks import tiny
from tests.viz.helpers import HOSTILE, RULE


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


@pytest.mark.slow
def test_the_distance_plot_follows_the_profile(ax):
    rule = DistanceDependent(0.5 * GaussianProfile(0.05 * u.mm), seed=1)
    result = rule(3000, 3000, np.random.default_rng(0).uniform(0, 500, (3000, 2)) * u.um)
    viz.plot_distance(result, rule=rule, ax=ax)
    assert ax.get_xlabel() == "distance (µm)"
    for line, tolerance in ((ax.lines[0], 0.1), (ax.lines[-1], 1e-6)):  # the first bin has about 3,000 pairs
        x, y = (np.asarray(each, float) for each in line.get_data())
        np.testing.assert_allclose(y, 0.5 * np.exp(-(x**2) / 5000), atol=tolerance)


def test_a_matrix_of_probabilities_has_no_law_against_distance(ax):
    rule = DistanceDependent(np.full((20, 20), 0.5), seed=1)
    viz.plot_distance(rule(20, 20, np.arange(20.0) * u.um), rule=rule, ax=ax)
    assert ax.get_legend_handles_labels()[1] == ["found"]
    assert len(ax.lines) == 1 and len(ax.lines[0].get_xdata()) > 0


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
