"""The formula language over neurons and pairs. Formulas of parameters are tested with the circuit's config."""

import brainunit as u
import numpy as np
import pytest

from braincfg import BraincfgError, UnitError
from braincfg.core.formulas.names import PairFormula, for_each_neuron
from braincfg.core.neurons import Neurons
from braincfg.core.units import format_unit
from braincfg.kernels.terms import evaluator

BIG = 720575940600000000
CELLS = Neurons.of(4, [[0, 0], [3, 4], [9, 0], [6, 8]] * u.um).with_attributes(
    {
        "theta": [0, 60, 90, 180] * u.degree,
        "kind": ["E", "E", "I", "SST"],
        "id": BIG + np.arange(4),
        "gap": [1.0, np.nan, 3.0, 4.0],
        "cell type": [0, 1, 1, 0],
    }
)
PARAMETERS = {"sigma": "0.01 mm", "J": {"E": "1 nS", "I": "-4000 pS", "SST": 0}, "P": [[1, 2], [3, 4]]}


@pytest.mark.parametrize(
    ("formula", "values", "unit"),
    [
        ("= index // 2", [0, 0, 1, 1], ""),
        ("index / 2", [0.0, 0.5, 1.0, 1.5], ""),
        ("2 ** index - round(index / 3)", [1, 2, 3, 7], ""),
        ("2 ** -index", [1.0, 0.5, 0.25, 0.125], ""),
        ("id + 1", [BIG + 1, BIG + 2, BIG + 3, BIG + 4], ""),
        ("kind == 'I' or not index", [True, False, True, False], ""),
        ("kind not in ['I', 'SST']", [True, True, False, False], ""),
        ("0 < index <= 2", [False, True, True, False], ""),
        ("(index > 0) + (index > 1)", [0, 1, 2, 2], ""),
        ("'2/3' if index < 1 else '4' if index < 3 else '5'", ["2/3", "4", "4", "5"], ""),
        ("'1 ms' if kind == 'E' else '2 s'", [1.0, 1.0, 2000.0, 2000.0], "ms"),
        ("1 / index if index else 0", [0.0, 1.0, 0.5, 1 / 3], ""),
        ("J[kind]", [1.0, 1.0, -4.0, 0.0], "nS"),
        ("cos(theta)", [1.0, 0.5, 0.0, -1.0], ""),
        ("sin(index * pi / 2)", [0.0, 1.0, 0.0, -1.0], ""),
        ("theta / '1 rad' / pi", [0.0, 1 / 3, 0.5, 1.0], ""),
        ("theta + acos(0)", [90.0, 150.0, 180.0, 270.0], "deg"),
        ("atan2(y, x) > '45 deg'", [False, True, False, True], ""),
        ("sqrt(x ** 2 + y ** 2)", [0.0, 5.0, 9.0, 10.0], "um"),
        ("x ** 2 / sigma ** 2", [0.0, 0.09, 0.81, 0.36], ""),
        ("clip(x, 0, sigma / 2)", [0.0, 3.0, 5.0, 5.0], "um"),
        ("gap * 2", [2.0, np.nan, 6.0, 8.0], ""),
        ("'E'", ["E"] * 4, ""),
    ],
)
def test_formulas_of_a_neuron(formula, values, unit):
    found = for_each_neuron(formula, CELLS, PARAMETERS)
    assert (found.data.dtype.kind, format_unit(found.unit)) == (np.array(values).dtype.kind, unit)
    assert found.data.tolist() == (pytest.approx(values, nan_ok=True) if found.data.dtype.kind == "f" else values)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("thetta", "Did you mean 'theta'"),
        ("kind * 2", "needs numbers"),
        ("kind == 1", "text goes only with text"),
        ("1 // index", "gives inf for neuron 0"),
        ("cos(x)", "must be an angle or a plain number"),
        ("clip(x, 0)", "clip takes 3 arguments"),
        ("clip(index, 1, 0)", "lower limit"),
        ("P[index][0]", "has no entry 2"),
        ("kind.upper()", "not allowed"),
        ("theta.__class__", "has no entry"),
    ],
)
def test_wrong_formulas_of_a_neuron(formula, message):
    with pytest.raises(BraincfgError, match=f"here: cannot work out .*{message}"):
        for_each_neuron(formula, CELLS, PARAMETERS, "here")


@pytest.mark.parametrize("formula", ["x + 1", "theta > 1", "exp(theta)", "x if index else theta", "2 ** x"])
def test_wrong_units_are_unit_errors(formula):
    with pytest.raises(UnitError):
        for_each_neuron(formula, CELLS)


def test_a_parameter_cannot_hide_what_the_neurons_have():
    with pytest.raises(BraincfgError, match="'dx' is both a parameter and a value of a pair"):
        PairFormula("prob", "dx > 0", {"dx": 1}).between(CELLS, CELLS)


@pytest.mark.parametrize(
    ("formula", "values"),
    [
        ("dx / '1 um'", [3, -1, -3]),
        ("distance / sigma", [0.5, 0.1, 73**0.5 / 10]),
        ("pre.kind == post.kind", [1, 0, 0]),
        ("post.id > pre.id", [1, 1, 1]),
        ("P[pre['cell type']][post['cell type']]", [2, 2, 3]),
        ("cos(post.theta - pre.theta)", [0.5, 0, 0]),
        ("post.gap > pre.gap", [0, 1, 1]),
        ("post.x / '1 um' + pre.index", [3, 9, 8]),
    ],
)
def test_formulas_of_a_pair(formula, values):
    cells = CELLS.replace(period=np.array([10, np.inf]) * u.um)
    found = PairFormula("prob", formula, PARAMETERS).between(cells, cells)
    assert evaluator(found.to(u.UNITLESS))(np.array([0, 0, 2]), np.array([1, 2, 3])) == pytest.approx(values)
