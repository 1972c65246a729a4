"""Pictures of results and networks, and the report. They need the extra ``braincfg[viz]``."""

from braincfg.viz.diagram import plot_populations
from braincfg.viz.page import report
from braincfg.viz.plots import plot_degrees, plot_delays, plot_distance, plot_matrix, plot_targets, plot_weights

__all__ = [
    "plot_degrees",
    "plot_delays",
    "plot_distance",
    "plot_matrix",
    "plot_populations",
    "plot_targets",
    "plot_weights",
    "report",
]
