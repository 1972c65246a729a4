"""Whether a projection excites or inhibits, and what that means for the sign of its weights."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from braincfg.core import checks
from braincfg.core.block import Block
from braincfg.core.errors import warn

KEY = "receptor"  # its place in a result's metadata
EXCITATORY, INHIBITORY = "excitatory", "inhibitory"
MIXED = "mixed"  # inhibition was joined with other synapses, and no sign tells them apart


def checked_receptor(value: object) -> str | None:
    """A receptor as the user gave it. ``"none"`` becomes None."""
    if value is None or checks.choice("receptor", value, (EXCITATORY, INHIBITORY, "none")) == "none":
        return None
    return str(value)


def receptor_in(metadata: Mapping[str, object]) -> str | None:
    """The receptor that metadata states. Any other value under its key is the user's own note."""
    value = metadata.get(KEY)
    return value if isinstance(value, str) and value in (EXCITATORY, INHIBITORY, MIXED) else None


def stating(receptor: str | None) -> dict[str, str]:
    """The metadata that states `receptor`."""
    return {} if receptor is None else {KEY: receptor}


def is_positive(blocks: Iterable[Block]) -> bool:
    """Whether weights are written as positive numbers, judged by the first block that has any but 0.

    A missing weight counts as 1.
    """
    for block in filter(len, blocks):
        if block.weights is None:
            return True
        if np.any(block.weights.data):
            return bool(np.max(block.weights.data) > -np.min(block.weights.data))
    return False


def joined_receptor(parts: Mapping[str, tuple[str | None, Iterable[Block]]]) -> str | None:
    """The receptor of several sets of synapses taken as one, from each one's receptor and blocks.

    It is `MIXED` if inhibition with positive weights meets anything else. Blocks are read only to find that out.
    """
    receptors = {receptor for receptor, _ in parts.values()}
    if len(receptors) == 1:
        return receptors.pop()
    is_lost = MIXED in receptors or any(each == INHIBITORY and is_positive(blocks) for each, blocks in parts.values())
    return MIXED if is_lost else None


def warn_of_mixing(remedy: str) -> None:
    warn(f"Inhibitory synapses with positive weights are joined with others, so nothing tells them apart. {remedy}")
