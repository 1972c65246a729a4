"""Each module here lists `WORKLOADS`. It imports a library only inside that library's setup function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

Run = Callable[[int], int]  # from a seed to the number of synapses, with all the work finished
Setup = Callable[[], Run]  # imports and inputs, which are not timed


@dataclass(frozen=True)
class Workload:
    """One task, as braincfg does it and as each peer does it.

    `bytes_per_synapse` is the size of a synapse in the result. Where it is given, braincfg's time is also compared
    with the time to fill a new array of the result's size, which no sampler can beat.
    """

    name: str
    ours: Setup
    peers: dict[str, Setup] = field(default_factory=dict)
    bytes_per_synapse: int | None = None
