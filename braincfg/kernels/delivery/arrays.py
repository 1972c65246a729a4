"""The arrays that hold the synapses and the spikes on their way."""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

GROUP = 32  # neurons that are passed over together if none has spiked; their spikes fit the bits of one integer
SPIKES_AT_ONCE = 64  # a list of spikes has room for this many more, since the kernels write past its end


class Layout(NamedTuple):
    """The sizes that a compiled step depends on. The delays are the `span` whole numbers from `shortest` on."""

    n_pre: int
    n_post: int
    shortest: int
    span: int
    tile: int  # how many synapses of a run an accelerator reads together

    @property
    def longest(self) -> int:
        return self.shortest + self.span - 1


class Wiring(NamedTuple):
    """The synapses, sorted by (source, delay).

    Attributes:
        starts: Where the run ``source * span + delay - shortest`` starts, and where the last one ends.
        targets: Each synapse's target.
        owners: Each synapse's index in the weights. None if there is one weight for all, or one for each synapse.
    """

    starts: jax.Array
    targets: jax.Array
    owners: jax.Array | None


class Waiting(NamedTuple):
    """The spikes on their way. Row `newest` has this step's, and the rows before it, in a ring, the older ones.

    Attributes:
        spikes: The spikes as they were given, with the neurons of a batch end to end.
        fired: The indices of each row's spikes, at the start of the row. None if there is only one delay.
        counts: How many those are.
    """

    newest: jax.Array
    spikes: jax.Array
    fired: jax.Array | None
    counts: jax.Array | None


class Due(NamedTuple):
    """The spikes that arrive now: for each delay its row of `Waiting` and its number of spikes, and the lists."""

    rows: jax.Array
    counts: jax.Array
    fired: jax.Array


def nothing_waiting(layout: Layout, batch: int, dtype: np.dtype) -> Waiting:
    rows, neurons = layout.longest + 1, batch * layout.n_pre
    newest, spikes = jnp.zeros((), np.int32), jnp.zeros((rows, neurons), dtype)
    if layout.span == 1:
        return Waiting(newest, spikes, None, None)
    return Waiting(newest, spikes, jnp.zeros((rows, neurons + SPIKES_AT_ONCE), np.int32), jnp.zeros(rows, np.int32))
