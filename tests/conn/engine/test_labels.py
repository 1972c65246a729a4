"""Combined rules are matched by label, and their labels survive."""

import operator
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import braincfg
from braincfg import BraincfgError, csa, init
from braincfg.circuit.layouts import FromTable
from braincfg.conn import All2All, FromFile, FromNetworkx, IJConn, One2One


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("pre,post,weight\nA,B,1\nB,C,2\nC,A,3\n")
    Path("b.csv").write_text("pre,post,weight\nB,C,10\nC,D,20\nD,B,30\n")


def named(result):
    pre, post = result.pre_labels[result.pre_indices], result.post_labels[result.post_indices]
    weights = np.broadcast_to(1 if result.weights is None else result.weights, len(pre))
    return {f"{i}{j}": weight for i, j, weight in zip(pre, post, weights.tolist(), strict=True)}


@pytest.mark.parametrize(
    ("combine", "expected"),
    [
        (operator.and_, {"BC": 2}),
        (operator.mul, {"BC": 20}),
        (operator.sub, {"AB": 1, "CA": 3}),
        (operator.or_, {"AB": 1, "BC": 2, "CA": 3, "CD": 20, "DB": 30}),
        (lambda a, b: a & ~b, {"AB": 1, "CA": 3}),
        (lambda a, b: (2 * b).T - a.T, {"DC": 40, "BD": 60}),
        (lambda a, b: (a - One2One()) & (b & All2All()), {"BC": 2}),
        (lambda a, b: csa.cset(a) * csa.mask(b), {"BC": 2}),
        (lambda a, b: csa.transpose * csa.cset(b) - csa.mask(a.T), {"DC": 20, "BD": 30}),
        (lambda a, b: csa.fix * (csa.cset(a) | b), {"AB": 1, "BC": 2, "CA": 3, "CD": 20, "DB": 30}),
    ],
)
def test_operands_are_matched_over_the_union_of_their_neurons(combine, expected):
    rule = combine(FromFile("a.csv"), FromFile("b.csv"))
    for result in (rule(), rule(4), rule(4, 4, same_population=True)):
        assert result.pre_labels.tolist() == result.post_labels.tolist() == list("ABCD")
        assert named(result) == expected
    with pytest.raises(BraincfgError, match="name 4 presynaptic neurons in all, but pre_size is 3"):
        rule(3)


def test_connection_set_is_matched_without_a_call_too():
    both = csa.mask(FromFile("a.csv")) * csa.mask(FromFile("b.csv"))
    assert (list(both), len(both), (1, 2) in both, (0, 1) in both) == ([(1, 2)], 1, True, False)


def test_two_populations_are_matched_side_by_side():
    Path("c.csv").write_text("pre,post\nx,Q\ny,P\n")
    Path("d.csv").write_text("pre,post\ny,P\nz,P\n")
    for rule in (FromFile("c.csv") & FromFile("d.csv"), csa.mask(FromFile("c.csv")) * csa.mask(FromFile("d.csv"))):
        result = rule(same_population=False)
        assert (result.pre_labels.tolist(), result.post_labels.tolist()) == (list("xyz"), list("PQ"))
        assert named(result) == {"yP": 1}
    assert (2 * FromFile("c.csv"))(same_population=False).shape == (2, 2)


def test_order_of_the_union():
    listed = FromFile("b.csv", labels=list("DCBA"))
    assert (FromFile("a.csv") | listed)().pre_labels.tolist() == list("DCBA")
    assert (FromNetworkx(nx.DiGraph([("Z", "A")])) | FromFile("a.csv"))().pre_labels.tolist() == list("ZABC")


def test_ids_are_matched_exactly_and_with_names():
    big = 720575940621039145
    Path("c.csv").write_text(f"pre,post\n{big},{big + 1}\n")
    Path("d.csv").write_text(f"pre,post\n{big + 1},{2**64 - 1}\n{big},{big + 1}\n")
    Path("e.csv").write_text(f"pre,post\n{big},{big + 1}\nA,B\n")
    for other in ("d.csv", "e.csv"):
        assert named((FromFile("c.csv") & FromFile(other, neurons="names" if other == "e.csv" else "ids"))()) == {
            f"{big}{big + 1}": 1
        }


def test_operand_keeps_the_values_that_it_has_alone():
    for weight in (init.Normal(0, 1), [7, 8, 9], np.arange(9).reshape(3, 3)):
        rule = FromFile("b.csv", weight=weight, seed=1)
        assert named((rule - FromFile("a.csv").T)()) == named(rule())


@pytest.mark.parametrize(
    "other", [csa.cross(range(2), range(3)), csa.full, csa.oneToOne, csa.random(1.0), IJConn([0], [1])], ids=repr
)
@pytest.mark.parametrize("combine", [operator.and_, operator.or_, operator.sub])
def test_labels_survive_on_either_side(combine, other):
    labelled = FromFile("a.csv", weight_column=False)
    for rule in (combine(labelled, other), combine(other, labelled)):
        for result in (rule(3), rule.T(3), (~rule)(3), rule.replace(weight=2.0)(3)):
            assert result.pre_labels.tolist() == result.post_labels.tolist() == list("ABC")


def test_connection_set_at_other_sizes():
    rule = FromFile("a.csv") & csa.cross(range(2), range(2))
    assert (rule().shape, named(rule())) == ((3, 3), {"AB": 1})
    assert rule(2).pre_labels.tolist() == list("AB")
    with pytest.warns(UserWarning, match="do not fit 5 x 5 neurons"):
        assert rule(5).pre_labels is None
    assert (csa.shift(1, 1) * csa.cset(FromFile("a.csv")))(4).pre_labels is None


def test_population_that_contradicts_the_labels_is_refused():
    def circuit(size, layout=None):
        cells = braincfg.Population(size, name="cells", layout=layout)
        return braincfg.Circuit([cells], [braincfg.Projection(cells, cells, FromFile("a.csv") & FromFile("b.csv"))])

    network = circuit(4).build()
    assert (named(network["cells->cells"]), network.populations["cells"].labels.tolist()) == ({"BC": 2}, list("ABCD"))
    with pytest.raises(BraincfgError, match="name 4 presynaptic neurons"):
        circuit(3)
    Path("cells.csv").write_text("name,x\nA,0\nB,1\nC,2\nE,3\n")
    with pytest.raises(BraincfgError, match="'E' in its layout, but 'D'"):
        circuit(4, FromTable("cells.csv"))


def test_label_of_two_neurons_is_refused():
    with pytest.raises(BraincfgError, match="'1' names two neurons"):
        (FromNetworkx(nx.DiGraph([(1, "1")])) | FromFile("a.csv"))()


def test_corner_between_two_populations_gets_no_wrong_labels():
    Path("c.csv").write_text("pre,post\nA,B\nB,C\nC,D\nD,B\n")
    with pytest.warns(UserWarning, match="do not fit 2 x 3 neurons"):
        result = (FromFile("c.csv") & csa.full)(2, 3)
    assert (result.post_indices.tolist(), result.pre_labels, result.post_labels) == ([1, 2], None, None)


def test_graph_numbered_from_zero_is_matched_with_ids_among_its_nodes():
    first, second = (FromNetworkx(nx.DiGraph([(i, i + 1), (i + 1, i + 2), (i + 2, i)])) for i in (0, 1))
    assert named((first & second)()) == named((second & first)()) == {"12": 1}
    assert named((first - second)()) == {"01": 1, "20": 1}
    assert (first & All2All())().pre_labels is None
    assert named((first & FromFile("a.csv"))()) == {"AB": 1, "BC": 2, "CA": 3}
    assert named((first & FromFile("a.csv") & FromFile("a.csv", labels=list("ABC")).T.T)()) == named(
        FromFile("a.csv")()
    )


def test_list_of_values_on_a_combination_stays_with_its_synapses():
    a, backwards = FromFile("a.csv"), FromFile("a.csv", labels=list("CBA"), weight_column=False)
    for rule in (a.T.replace(weight=[10, 20, 30]), (a | a).T.replace(weight=np.arange(9).reshape(3, 3))):
        assert named((backwards.T & rule)()) == named(rule())
    listed = (a | a).replace(weight=[7, 8, 9])
    assert named((listed - FromFile("b.csv"))()) == {"AB": 7, "CA": 9}


def test_rules_under_a_move_are_matched_with_one_another():
    both = csa.shift(1, 1) * (csa.mask(FromFile("a.csv")) * csa.mask(FromFile("b.csv")))
    assert list(both) == [(2, 3)]
    assert [each.tolist() for each in both(5).require("coo")] == [[2], [3]]


def test_each_side_keeps_its_stated_order():
    stated = FromFile("a.csv", pre_labels=list("ABC"), post_labels=list("CBA"))
    result = (stated | FromFile("a.csv"))(same_population=False)
    assert (result.post_labels.tolist(), named(result)) == (list("CBA"), {"AB": 1, "BC": 2, "CA": 3})


def test_generate_with_other_labels_is_refused():
    class Mine(FromFile):
        def generate(self, **options):
            return super().generate(**options)

    assert (Mine("a.csv") & FromFile("a.csv"))().n_connections == 3
    with pytest.raises(BraincfgError, match="cannot be matched by label"):
        (Mine("a.csv") & FromFile("b.csv"))()


def test_one_labelled_motif_on_two_slices():
    cells, motif = braincfg.Population(6, name="cells"), csa.cset(FromFile("a.csv"), 2.0)
    with pytest.warns(UserWarning, match="does not take the labels"):
        circuit = braincfg.Circuit([cells], [braincfg.Projection(part, part, motif) for part in (cells[:3], cells[3:])])
    assert circuit.build().to_global().post_indices.tolist() == [1, 2, 0, 4, 5, 3]
