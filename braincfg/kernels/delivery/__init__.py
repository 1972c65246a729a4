"""Delivering spikes through synapses with delays, at a cost that follows the number of events.

A spike waits at its source. A source's synapses are sorted by delay, so those that a spike of a given age reaches now
are one run of the arrays. Each step adds the runs of all waiting spikes into one array with an entry for each target,
which stays in the processor's cache. A buffer of future input, with a row for each delay, would not.
"""

from braincfg.kernels.delivery.arrays import Layout, Waiting, Wiring, nothing_waiting
from braincfg.kernels.delivery.stepping import step
from braincfg.kernels.delivery.tiles import tile_for

__all__ = ["Layout", "Waiting", "Wiring", "nothing_waiting", "step", "tile_for"]
