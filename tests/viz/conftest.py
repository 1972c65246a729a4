"""Axes to draw on, and a network whose names need escaping."""

import pytest
from matplotlib.figure import Figure

from braincfg import Circuit, Population, Projection
from braincfg.conn import Regular
from tests.viz.helpers import HOSTILE, RULE


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def network():
    cells, others = Population(300, name=HOSTILE), Population(50, name="I")
    projections = [Projection(cells, cells, RULE, name=HOSTILE), Projection(cells[10:60], others, Regular(5), name="b")]
    return Circuit([cells, others], projections, name="</title><script>", description="<b>", seed=3).build()
