"""The draws and degree laws that the random rules share."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from braincfg.conn.engine import Block, Degree, Frame
from braincfg.kernels import subsets
from braincfg.kernels.keys import derive
from braincfg.kernels.ragged import is_even

# The streams of random numbers beside the one that chooses the pairs.
ACTIVE_SOURCES, MULTIPLICITIES, ROW_COUNTS = range(3)


def draw_targets(frame: Frame, rows: range, counts: np.ndarray, *, replace: bool, dense: bool) -> Block:
    """`counts` uniform targets for each of `rows`. An autapse is left out of the candidates beforehand."""
    sources = np.arange(rows.start, rows.stop)
    if replace:
        targets = subsets.with_replacement(frame.key, sources, counts, frame.candidates(sources))
    else:
        targets = subsets.without_replacement(frame.key, sources, counts, frame.candidates(sources), dense=dense)
    if frame.n_excluded:
        own = frame.excluded_targets(sources)
        if is_even(counts):
            matrix = targets.reshape(len(rows), counts[0])
            matrix += matrix >= own[:, None]
        else:
            targets += targets >= np.repeat(own, counts)
    return Block(rows, counts, targets)


def degree_laws(frame: Frame, law: Callable[[int], Degree]) -> list[Degree | None]:
    """The laws of the out- and in-degrees. `law` gives the degree of a neuron with that many candidates."""
    candidates = frame.row_candidates, frame.transposed().row_candidates
    return [None if each is None else law(each) for each in candidates]


def active_sources(frame: Frame, n_active: int) -> np.ndarray | None:
    """Marks `n_active` sources, chosen uniformly. None stands for all of them."""
    if n_active == frame.n_pre:
        return None
    is_active = np.zeros(frame.n_pre, bool)
    is_active[subsets.subset(derive(frame.key, ACTIVE_SOURCES), n_active, frame.n_pre)] = True
    return is_active
