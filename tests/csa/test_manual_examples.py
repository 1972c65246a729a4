"""The examples of the algebra's manual, and the `csa` package as a black box."""

import cmath
import math

import matplotlib
import numpy as np
import pytest

import braincfg
from braincfg import csa
from braincfg.csa import *  # noqa: F403
from tests.helpers import FALSE_ALARM

# ruff: noqa: F405


@pytest.fixture(autouse=True)
def fresh_state():
    matplotlib.use("Agg")
    seed(1)
    yield
    seed(None)
    pytest.importorskip("matplotlib.pyplot").close("all")


@pytest.mark.parametrize(
    ("expression", "printed"),
    [
        (cross(range(10), range(10)) * oneToOne, [f"{i} {i}" for i in range(10)]),
        (cross((1, 2), (3, 4)), ["1 3", "2 3", "1 4", "2 4"]),
        (cross((0, 1), (0, 1)) * full, ["0 0", "1 0", "0 1", "1 1"]),
        (cross((0, 3), (0, 3)) * oneToOne, ["0 0", "1 1", "2 2", "3 3"]),
        (empty, []),
        (cset([(2, 1)], 3, "1.5 ms"), ["2 1 3 1.5 ms"]),
    ],
    ids=range(6),
)
def test_tabulate(expression, printed, capsys):
    tabulate(expression)
    assert capsys.readouterr().out.replace("\t", " ").splitlines() == printed


def test_length_iteration_and_selectors():
    assert len(cross((0, 1), (0, 1))) == 4
    m, v = cross((0, 1), (2, 3)), vset(lambda i, j: i + j)
    c = cset(m, v, v * v)
    assert [str(x) for x in c] == ["(0, 2, 2, 4)", "(1, 2, 3, 9)", "(0, 3, 3, 9)", "(1, 3, 4, 16)"]
    assert (arity(c), arity(m), mask(c), value(c, 1)(1, 3)) == (2, 0, m, 16)
    assert isinstance(cset(m), Mask) and not isinstance(c, Mask)


def picture(*args):
    return np.asarray(show(*args).images[0].get_array())


def test_show():
    assert np.array_equal(picture(full), np.ones((30, 30)))
    assert np.array_equal(picture(oneToOne, 100, 100), np.eye(100))
    assert np.array_equal(picture(full - oneToOne), 1 - np.eye(30))
    assert np.argwhere(picture([(22, 7), (8, 23)])).tolist() == [[8, 23], [22, 7]]
    assert picture(cross(range(10), range(20)))[:10, :20].sum() == 200
    assert picture(oneToOne, 4096).shape == (1024, 1024)
    coin = random(0.5)
    assert np.array_equal(picture(block(5, 3) * coin), np.kron(picture(coin, 6, 10), np.ones((5, 3))))
    columns = block(10) * random(0.7)
    assert np.array_equal(picture(columns * coin - oneToOne), picture(columns) * picture(coin) * (1 - np.eye(30)))


def plotted_targets(axes):
    return np.asarray(axes.collections[-2].get_offsets())


def test_plot_of_an_infinite_set():
    g = grid2d(30)
    assert len(gplot2d(random2d(900), 900).collections[0].get_offsets()) == 900
    targets = plotted_targets(gplotsel2d(g, disc(0.31) * euclidMetric2d(g), 434))
    assert targets.tolist() == [list(g(j)) for j in range(900) if math.dist(g(434), g(j)) < 0.31]


def test_retina_to_cortex():
    g1, g2 = grid2d(30), grid2d(30, x0=-7.0, xScale=8.0, yScale=8.0)

    @ProjectionOperator
    def GvspaceToCx(p):
        w = 7.7 * cmath.log(complex(p[0] + 0.33, p[1]))
        return (w.real, w.imag)

    @ProjectionOperator
    def GcxToVspace(p):
        c = cmath.exp(complex(p[0], p[1]) / 7.7) - 0.33
        return (c.real, c.imag)

    cortex = gplot2d(GvspaceToCx * g1, 900).collections[0].get_offsets()
    assert cortex.tolist() == [list(GvspaceToCx(g1(i))) for i in range(900)]
    np.testing.assert_allclose((GcxToVspace * GvspaceToCx * g1)(77), g1(77))
    c = disc(0.1) * euclidMetric2d(g1, GcxToVspace * g2)
    expected = [list(g2(j)) for j in range(900) if math.dist(g1(282), GcxToVspace(g2(j))) < 0.1]
    assert expected and plotted_targets(gplotsel2d(g2, c, 282)).tolist() == expected


def check_gaussian_network(result, distances, sigma, sign):
    prob = np.where(distances < 0.3, np.exp(-(distances**2) / (2 * sigma**2)), 0)
    pairs = result.pre_indices, result.post_indices
    np.testing.assert_allclose(result.weights, (sign * prob)[pairs], rtol=1e-6)
    np.testing.assert_allclose(result.delays, distances[pairs], rtol=1e-6)
    slack = math.sqrt(-2 * math.log(FALSE_ALARM / 2) * np.sum(prob * (1 - prob))) + 10  # Bernstein's inequality
    assert abs(result.n_connections - prob.sum()) < slack


def test_network_with_gaussian_connectivity():
    e, i = ival(0, 599), ival(600, 899)
    a = e + i
    g = random2d(900)
    d = euclidMetric2d(g)
    g_e, g_i = gaussian(0.1, 0.3) * d, gaussian(0.2, 0.3) * d
    c_e, c_i = cset(random * g_e, g_e, d), cset(random * g_i, -g_i, d)
    c = cross(e, a) * c_e + cross(i, a) * c_i
    sources = [g.inverse(0.33, 0.5, e), g.inverse(0.67, 0.5, i)]
    axes = gplotsel2d(g, c, sources, value=0, range=[-1, 1])

    points, is_excitatory = np.transpose(g(np.arange(900))), np.arange(900)[:, None] < 600
    assert sources[1] == 600 + np.linalg.norm(points[600:] - [0.67, 0.5], axis=1).argmin()
    result = c(900, 900)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    check_gaussian_network(result, distances, np.where(is_excitatory, 0.1, 0.2), np.where(is_excitatory, 1, -1))
    assert len(plotted_targets(axes)) == result.out_degrees[sources].sum()
    assert axes.collections[-2].get_clim() == (-1, 1)


def test_shipped_circuit_is_that_network():
    network = braincfg.compose("csa_gaussian").build()
    assert sorted(network) == ["E_to_E", "E_to_I", "I_to_E", "I_to_I"]
    for name, result in network.items():
        distances = np.linalg.norm(result.pre_positions[:, None] - result.post_positions, axis=2)
        check_gaussian_network(result, distances, *((0.1, 1) if name[0] == "E" else (0.2, -1)))


DETERMINISTIC = [
    "cross([1, 3], [(0, 1), 5])",
    "cross(range(0, 9, 2), ival(0, 9) - ival(2, 3))",
    "cross(~ival(2, 3) * ival(0, 6), 4)",
    "W * (full - oneToOne)",
    "W * [(1, 1), (0, 0), (1, 1), (40, 2)]",
    "W * (oneToOne + oneToOne)",
    "W * ((oneToOne + oneToOne) * oneToOne)",
    "W * ((oneToOne + oneToOne + oneToOne) - oneToOne)",
    "W * ((oneToOne + oneToOne) - cross(0, 0))",
    "(cross(0, (0, 3)) + cross(2, (0, 3))) * (oneToOne + oneToOne)",
    "W * (block(5, 3) * oneToOne)",
    "W * (repeat(5, 3) * oneToOne)",
    "W * (shift(1, 2) * oneToOne)",
    "W * (shift(-3, 0) * oneToOne)",
    "transpose * (cross((0, 3), (2, 9)) * (block(2, 3) * oneToOne))",
    "fix * (W * oneToOne)",
    "partition(W, [cross((0, 3), (0, 1)), cross((0, 3), (2, 3))], 1)",
    "cset(W * oneToOne, 1) + cset(W * (shift(0, 1) * oneToOne), 2) + cset(W * oneToOne, 3)",
    "cset(W * oneToOne, vset(2) * vset(lambda i, j: i) + 1, -vset(3))",
    "cross((0, 899), (430, 460)) * (disc(0.1) * euclidMetric2d(grid2d(30)))",
    "cross((0, 399), (0, 60)) * (disc(0.25) * euclidToroidMetric2d(grid2d(20)))",
    "W * (disc(0.9) * euclidMetric2d(grid2d(6, 2.0, 3.0), grid2d(5, x0=0.2)))",
    "cross((0, 15), (0, 15)) * (rectangle(0.5, 0.6) * grid2d(4))",
    "cset(W, gaussian(0.2, 0.5) * euclidMetric2d(grid2d(6)), euclidMetric2d(grid2d(6)))",
]


@pytest.mark.parametrize("text", DETERMINISTIC)
def test_same_sequence_as_the_csa_package(text):
    ours, theirs = (
        np.array([*iter(eval(text, vars(module) | {"W": module.cross((0, 29), (0, 29))}))])
        for module in (csa, pytest.importorskip("csa"))
    )
    assert len(ours)
    np.testing.assert_allclose(ours, theirs, rtol=1e-14)
