"""Rules that hold their edges, and the way to and from networkx."""

import brainunit as u
import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from hydra.utils import instantiate

from braincfg import BraincfgError
from braincfg.conn import ConnectionResult, CSRConn, FixedProb, FromNetworkx, IJConn, MatConn, SparseMatConn
from braincfg.init import Normal, Uniform
from tests.helpers import assert_same, synapses

DENSE = np.array([[0, 2.5, 0, 0], [0, 0, 0, 0], [-1.0, 0, 0, 4.0]])
UNSORTED = scipy.sparse.coo_array(([1, 1, 1], ([2, 0, 1], [0, 1, 2])))


@pytest.mark.parametrize(
    ("make", "arguments", "weights"),
    [
        (IJConn, ([2, 0, 1], [0, 1, 2]), [10, 20, 30]),
        (SparseMatConn, (UNSORTED,), [10, 20, 30]),
        (SparseMatConn, (UNSORTED.tocsc(),), [10, 20, 30]),
        (MatConn, (UNSORTED.toarray(),), [20, 30, 10]),
        (CSRConn, ([1, 2, 0], [0, 1, 2, 3]), [20, 30, 10]),
        (FromNetworkx, (nx.DiGraph([(2, 0), (0, 1), (1, 2)]),), [10, 20, 30]),
    ],
)
def test_each_weight_stays_on_its_edge(make, arguments, weights):
    rule = make(*arguments, weight=weights)
    assert synapses(rule(3)) == [(0, 1, 20), (1, 2, 30), (2, 0, 10)]
    assert synapses(rule(3, rows=range(1, 3), cols=range(1))) == [(2, 0, 10)]


def test_repeats_stay_and_add_up():
    twice = scipy.sparse.coo_array(([1, 1], ([0, 0], [1, 1])), shape=(2, 2))
    for make, arguments in ((IJConn, ([0, 0], [1, 1])), (CSRConn, ([1, 1], [0, 2, 2])), (SparseMatConn, (twice,))):
        result = make(*arguments, weight=[7, 5])(2)
        assert synapses(result) == [(0, 1, 7), (0, 1, 5)]
        assert result.weight2dense()[0, 1] == 12


def test_no_edges():
    empty = scipy.sparse.csr_array((2, 2))
    for rule in (IJConn([], []), CSRConn([], [0, 0, 0]), MatConn(empty.toarray()), SparseMatConn(empty)):
        assert rule.replace(weight=Normal(1, 1))(2).indptr.tolist() == [0, 0, 0]


@pytest.mark.parametrize("layout", ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"])
@pytest.mark.parametrize("kind", [scipy.sparse.coo_array, scipy.sparse.coo_matrix])
def test_every_sparse_format(kind, layout):
    matrix = kind(DENSE).asformat(layout)
    assert synapses(SparseMatConn(matrix)()) == [(0, 1), (2, 0), (2, 3)]
    np.testing.assert_array_equal(SparseMatConn(matrix, weight=matrix)().weight2dense(), DENSE)


def test_stored_zero_is_no_edge():
    assert synapses(SparseMatConn(scipy.sparse.coo_array(([0, 3], ([0, 1], [0, 1]))))()) == [(1, 1)]


@pytest.mark.parametrize("mask", [DENSE, DENSE != 0, (DENSE != 0).astype(int).tolist(), DENSE * u.nS])
def test_matrix_is_a_mask(mask):
    for rule in (MatConn(mask), instantiate(MatConn(mask).to_config())):
        assert synapses(rule()) == [(0, 1), (2, 0), (2, 3)]
        assert rule(3, (2, 2)).shape == (3, 4)


def test_sizes_given_to_the_rule_win_over_the_matrixs():
    assert MatConn(DENSE, post_size=(2, 2))().post_size == (2, 2)


def test_later_changes_to_the_input_leave_the_rule_alone():
    pre, matrix, graph = np.array([0], np.int32), scipy.sparse.lil_array([[0, 1], [0, 0]]), nx.DiGraph([(0, 1)])
    rules = IJConn(pre, [1]), SparseMatConn(matrix), FromNetworkx(graph)
    pre[0], matrix[1, 1] = 1, 1
    graph.add_edge(1, 1)
    assert [synapses(rule.replace(seed=1)(2)) for rule in rules] == [[(0, 1)]] * 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: IJConn([0, 1], [0]), "equally long"),
        (lambda: IJConn([0, -1], [0, 0]), "entry 1 is -1"),
        (lambda: IJConn([0.5], [0]), "whole numbers"),
        (lambda: IJConn([2**32], [0]), "whole numbers"),
        (lambda: IJConn([0, 1], [0, 3])(2, 3), "edge 1 has the target 3"),
        (lambda: IJConn([0], [0])(), "needs sizes"),
        (lambda: IJConn([0], [0], weight=[1, 2])(3), "2 entries"),
        (lambda: MatConn([1, 0]), "matrix of booleans"),
        (lambda: MatConn([[1], [0, 1]]), "different lengths"),
        (lambda: MatConn([[np.nan]]), "NaN"),
        (lambda: MatConn(UNSORTED), "use SparseMatConn"),
        (lambda: MatConn(DENSE)(3, 5), "4 targets, but post_size has 5"),
        (lambda: SparseMatConn(DENSE), "use MatConn"),
        (lambda: SparseMatConn({"pre": [0], "post": [0]}), "no shape"),
        (lambda: SparseMatConn({"pre": [0], "post": [0, 0], "shape": [1, 1]}), "pre has 1 entries"),
        (lambda: CSRConn([0, 1], [0, 1]), "indptr must rise"),
        (lambda: CSRConn([0, 1], [0, 2, 1, 2]), "indptr must rise"),
        (lambda: CSRConn([], []), "indptr must rise"),
        (lambda: CSRConn([0, 1], [0, 2])(2), "1 sources, but pre_size has 2"),
        (lambda: FromNetworkx(DENSE), "networkx graph"),
        (lambda: FromNetworkx(nx.Graph([(0, 1, {"weight": 1}), (1, 2, {})])), r"\(1, 2\) has none"),
        (lambda: FromNetworkx(nx.Graph([(0, 1, {"delay": "-1 ms"})])), "not negative"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(BraincfgError, match=message):
        call()


def test_undirected_graph_gives_both_directions_and_a_loop_once():
    graph = nx.MultiGraph([("b", "a", {"weight": 2 * u.nS}), ("a", "a", {"weight": "500 pS"})])
    result = FromNetworkx(graph)()
    assert synapses(result) == [(0, 1, 2), (1, 0, 2), (1, 1, 0.5)]
    assert (result.weights.unit, result.pre_labels.tolist()) == (u.nS, ["b", "a"])


def test_graph_agrees_with_its_adjacency_matrix():
    for graph in (nx.karate_club_graph(), nx.grid_2d_graph(3, 4), nx.gn_graph(20, seed=1), nx.empty_graph(3)):
        np.testing.assert_array_equal(FromNetworkx(graph)().weight2dense(), nx.to_numpy_array(graph))


@pytest.mark.parametrize(("sizes", "multi"), [((12, 12), False), ((5, 9), False), ((6, 6), True)])
@pytest.mark.parametrize("weight", [Normal("1 nS", "0.1 nS"), Normal(1, 0.1), None])
def test_round_trip_through_networkx(sizes, multi, weight):
    result = FixedProb(0.8, allow_multi_conn=multi, weight=weight, delay=Uniform("1 ms", "2 ms"), seed=1)(*sizes)
    graph = result.to_networkx()
    assert (graph.is_multigraph(), graph.number_of_edges()) == (multi, result.n_connections)
    assert_same(FromNetworkx(graph)(), result)
    assert_same(instantiate(FromNetworkx(graph).to_config())(), result)


def test_labels_and_lonely_neurons_survive_the_round_trip():
    result = ConnectionResult([2], [0], 3, 2, pre_labels=["c", "a", "b"], post_labels=[70, 50])
    graph = result.to_networkx()
    assert list(graph.edges) == [(("pre", "b"), ("post", 70))]
    again = FromNetworkx(graph)()
    assert_same(again, result)
    assert (again.pre_labels.tolist(), again.post_labels.tolist()) == (["c", "a", "b"], [70, 50])
