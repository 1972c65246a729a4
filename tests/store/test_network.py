"""`Network` in memory: its global matrix and its table in a notebook."""

import brainunit as u
import numpy as np
import pytest

import braincfg
from braincfg import ConnectionResult, Network
from braincfg.conn import FixedProb
from braincfg.init import Normal
from braincfg.store import Ends, Neurons, Outline
from tests.helpers import synapses
from tests.store.networks import tiny


def test_a_notebook_shows_names_as_text():
    page = Network({"<b>x</b>": tiny()["E_to_E"]})._repr_html_()
    assert "<b>" not in page and "&lt;b&gt;x" in page and "25 ± 11.2 nS" in page and "1.5 ms" in page
    assert "E[1:4]" in tiny()._repr_html_()


def test_the_global_matrix_places_slices_and_converts_units():
    network = tiny()
    assert network.offsets == {"E": 0, "Ï/..": 4}
    whole = network.to_global()
    assert whole.shape == (6, 6) and whole.weights.unit == u.nS
    assert synapses(whole) == [
        (0, 1, 20, 1.5), (0, 1, 40, 1.5), (1, 2, 30, 1.5), (1, 5, 0.5, 0), (2, 0, 10, 1.5), (3, 4, 0.5, 0),
    ]  # fmt: skip
    assert synapses(network.to_global("../slice")) == [(1, 5, 500), (3, 4, 500)]
    assert network.to_global(["E_to_E"]).delays.ndim == 0
    assert network.to_global([]).n_connections == 0


def test_the_global_matrix_sorts_projections_that_overlap():
    ends = {"a": Ends("E", "E", range(30), range(10, 40)), "b": Ends("E", "E", range(5, 35), range(30))}
    parts = {name: FixedProb(0.4, weight=Normal(0, 1), seed=seed)(30) for seed, name in enumerate(ends)}
    whole = Network(parts, Outline({"first": Neurons(3), "E": Neurons(40)}, ends)).to_global()
    dense = np.zeros((43, 43), np.float32)
    dense[3:33, 13:43] += parts["a"].weight2dense()
    dense[8:38, 3:33] += parts["b"].weight2dense()
    np.testing.assert_array_equal(whole.weight2dense(), dense)
    assert np.all(np.diff(whole.pre_indices * 43 + whole.post_indices) >= 0)


def test_the_global_matrix_refuses_units_of_two_kinds():
    network = Network({name: ConnectionResult([0], [0], 1, 1, weights=f"1 {name}") for name in ("nS", "mV")})
    with pytest.raises(braincfg.UnitError, match=r"weights of 'mV'.*to_global\(\["):
        network.to_global()


def test_the_global_matrix_fills_in_what_a_projection_lacks():
    def joined(*values):
        results = {str(number): ConnectionResult([0], [0], 1, 1, **each) for number, each in enumerate(values)}
        return synapses(Network(results).to_global())

    assert joined({"weights": 3, "delays": "2 ms"}, {}) == [(0, 0, 3, 2), (1, 1, 1, 0)]
    assert joined({"weights": 0}, {"weights": "3 nS"}) == [(0, 0, 0), (1, 1, 3)]  # a bare 0 fits every unit
    with pytest.raises(braincfg.UnitError, match="weights of '1' must be in nS"):
        joined({"weights": "3 nS"}, {})
