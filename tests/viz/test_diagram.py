"""The population diagram."""

import braincfg
from braincfg import viz


def test_the_diagram_of_a_circuit_knows_the_signs(ax):
    viz.plot_populations(braincfg.compose("cuba"), ax=ax)
    assert len(ax.patches) == 2 + 4
    assert [text.get_text() for text in ax.get_legend().texts] == ["positive weights", "negative weights"]
