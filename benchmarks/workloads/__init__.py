"""Each module here lists `WORKLOADS`. It imports a library only inside that library's setup function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

Run = Callable[[int], int]  # from a seed to the number of synapses, with all the work finished
Setup = Callable[[], Run]  # imports and inputs, which are not timed


@dataclass(frozen=True)
class Workload:
    """One task, as braincfg does it and as each peer does it.

    `targets` gives, for a peer, how many times faster braincfg is meant to be. `bytes_per_synapse` is the
    result's, if the time to fill that much memory is a fair floor.
    """

    name: str
    ours: Setup
    peers: dict[str, Setup] = field(default_factory=dict)
    targets: dict[str, float] = field(default_factory=dict)
    bytes_per_synapse: int | None = None
