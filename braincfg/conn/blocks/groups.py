"""Cutting a population into groups of consecutive neurons."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.kernels.ragged import offsets

Shares = tuple[int | float, ...]


def read_sizes(name: str, sizes: Sequence[int | float] | None, lengths: tuple[int, ...]) -> Shares | None:
    """Check a list of group sizes, each a count or a share. The list's length must be one of `lengths`."""
    if sizes is None:
        return None
    if not isinstance(sizes, list | tuple) and np.ndim(sizes) != 1:
        raise InvalidTypeError(f"{name} must be a list of numbers of neurons or of shares, but got {sizes!r}.")
    if len(sizes) not in lengths:
        raise InvalidValueError(
            f"{name} must have {' or '.join(map(str, lengths))} entries, but has {len(sizes)}. The last group "
            "takes the neurons that are left."
        )
    return tuple(checks.count_or_share(f"{name}[{index}]", each) for index, each in enumerate(sizes))


def group_bounds(name: str, sizes: Shares | None, groups: int, neurons: int) -> np.ndarray:
    """Where each group starts, and where the last one ends.

    Without `sizes` the groups are even, and the first ones take the remainder. A share is rounded to the
    nearest. The last group takes what is left, so its size may be left out.
    """
    if sizes is None:
        return offsets(neurons // groups + (np.arange(groups) < neurons % groups))
    counts = [size if isinstance(size, int) else round(size * neurons) for size in sizes]
    stated = sum(size if isinstance(size, int) else size * neurons for size in sizes)
    is_complete = len(sizes) == groups
    if stated > neurons + 0.5 or (is_complete and stated < neurons - 0.5):
        raise InvalidValueError(f"{name} comes to {stated:,.10g} neurons, but the population has {neurons:,}.")
    return np.append(np.minimum(offsets(np.array(counts[: groups - 1], np.int64)), neurons), neurons)
