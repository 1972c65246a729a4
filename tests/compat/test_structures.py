"""The structures that `require` gives."""

from collections import Counter

import brainunit as u
import jax
import networkx as nx
import numpy as np
import pytest
import scipy.sparse

from braincfg.compat import brainpy as bp
from braincfg.results.formats import STRUCTURES
from tests.compat.helpers import MASK, Backwards, Coin, GlobalCoin, Upper, returning
from tests.helpers import synapses

# The connectors of BrainPy's manual at its sizes, and others, with their number of synapses where it is fixed.
EXAMPLES = [
    (bp.connect.One2One(), (10, 10), 10),
    (bp.connect.All2All(include_self=False), (5, 5), 20),
    (bp.connect.GridFour(include_self=False), (5,), 8),
    (bp.connect.GridFour(include_self=False), ((4, 4),), 48),
    (bp.connect.GridEight(include_self=False), ((4, 4),), 84),
    (bp.connect.GridN(N=2, include_self=False), ([4, 4],), 180),
    (bp.connect.FixedProb(prob=0.5, include_self=False, seed=134), (4, 4), None),
    (bp.connect.FixedProb(0.99, include_self=False, seed=134), (4, 4), None),
    (bp.connect.FixedProb(0.9, allow_multi_conn=True), (9, 7), None),
    (bp.connect.FixedPreNum(num=2, include_self=True, seed=1234), (4, 4), 8),
    (bp.connect.FixedPostNum(num=2, include_self=True, seed=1234), (4, 4), 8),
    (bp.connect.FixedTotalNum(num=8, allow_multi_conn=False, seed=1234), (3, 4), 8),
    (bp.connect.GaussianProb(sigma=2, periodic_boundary=True, normalize=True, include_self=True, seed=21), (10,), None),
    (bp.connect.ProbDist(dist=10, prob=0.5, pre_ratio=0.5, seed=1234, include_self=True), (100, 100), None),
    (bp.connect.SmallWorld(num_neighbor=5, prob=0.2, directed=False, include_self=False), (10, 10), 40),
    (bp.connect.SmallWorld(4, 0.2, directed=True), (10, 10), 40),
    (bp.connect.ScaleFreeBA(m=5, directed=False, seed=12345), (10, 10), 50),
    (bp.connect.ScaleFreeBADual(m1=3, m2=5, p=0.5, directed=False, seed=12345), (10, 10), None),
    (bp.connect.PowerLaw(m=3, p=0.5, directed=False, seed=12345), (10, 10), 42),
    (bp.conn.IJConn(i=np.array([0, 1, 2]), j=np.array([0, 0, 0])), (5, 3), 3),
    (bp.conn.IJConn([2, 0, 2, 2], [1, 2, 0, 1]), (5, 3), 4),
    (bp.conn.MatConn(conn_mat=MASK), (5, 3), MASK.sum()),
    (bp.conn.MatConn(nx.to_numpy_array(nx.cycle_graph(5), dtype=int)), (5, 5), 10),
    (bp.conn.SparseMatConn(scipy.sparse.csr_matrix(MASK)), (5, 3), MASK.sum()),
    (bp.conn.CSRConn([2, 0, 1], [0, 2, 3]), (2, 3), 3),
    (Coin(0.5), (5, 5), None),
    (GlobalCoin(), (6, 4), None),
    (Backwards(), (4,), 4),
    (Upper(1.0), (4, 4), 10),
    (returning("build_conn", {"csr": None, "mat": MASK}), (5, 3), MASK.sum()),
    (returning("build_conn", ("ij", ([1], [2]))), (5, 3), 1),
]


@pytest.mark.parametrize(("connector", "sizes", "total"), EXAMPLES, ids=lambda each: type(each).__name__)
def test_one_network_stands_behind_every_structure(connector, sizes, total):
    assert connector(**dict(zip(("pre_size", "post_size"), sizes, strict=False))) is connector
    assert (connector.pre_num, connector.post_num) == (np.prod(sizes[0]), np.prod(sizes[-1]))
    together = dict(zip(STRUCTURES, connector.requires(*STRUCTURES), strict=True))
    assert all(isinstance(array, jax.Array) and array.dtype in (np.int32, bool) for array in jax.tree.leaves(together))
    made = jax.tree.map(np.asarray, together)
    for name in STRUCTURES:
        np.testing.assert_equal(jax.tree.map(np.asarray, connector.require(name)), made[name])

    pre, post = made["pre_ids"], made["post_ids"]
    pairs = list(zip(pre.tolist(), post.tolist(), strict=True))
    assert total in (None, len(pairs))
    assert set(map(tuple, np.argwhere(made["conn_mat"]).tolist())) == set(pairs)
    assert Counter(synapses(connector.to_result())) == Counter(pairs)
    for own, other, neurons, numbers in ((pre, post, "pre2post", "pre2syn"), (post, pre, "post2pre", "post2syn")):
        (partners, starts), (order, _) = made[neurons], made[numbers]
        assert sorted(order) == list(range(len(pairs)))
        np.testing.assert_array_equal(own[order], np.repeat(np.arange(len(starts) - 1), np.diff(starts)))
        np.testing.assert_array_equal(other[order], partners)


def test_listed_edges_keep_their_order_and_their_values():
    connector = bp.IJConn([2, 0, 0, 1], [0, 2, 1, 2], weight=[10, 20, 30, 40] * u.nS, delay="2 ms")(3, 3)
    assert [ids.tolist() for ids in connector.require("coo")] == [[2, 0, 0, 1], [0, 2, 1, 2]]
    assert connector.require("csr")[0].tolist() == [2, 1, 2, 0]
    assert (connector.weight.tolist(), connector.delay) == ([20, 30, 40, 10], 2.0)
    assert synapses(connector.to_result()) == [(0, 1, 30, 2), (0, 2, 20, 2), (1, 2, 40, 2), (2, 0, 10, 2)]
    assert (bp.One2One().weight, bp.One2One().delay, Backwards().weight) == (1.0, None, "its own")


def test_require_inside_jit_leaks_no_tracer():
    connector = bp.FixedProb(0.5)(6, 6)
    assert jax.jit(lambda: connector.require("conn_mat").sum())() == connector.require("conn_mat").sum()
