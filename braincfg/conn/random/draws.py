"""The draws and degree laws that the random rules share."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Block, Degree, Frame, PairLaw, Sampler
from braincfg.conn.engine.samplers import by_target
from braincfg.core import checks
from braincfg.kernels import subsets
from braincfg.kernels.keys import derive
from braincfg.kernels.ragged import is_even

# The numbers of the random streams that a rule derives from `frame.key`.
ACTIVE_SOURCES, MULTIPLICITIES, ROW_COUNTS = range(3)


class ChoosesPartners(PointConnectivity):
    """A rule in which each source chooses its targets or, if `chooser` is ``"target"``, each target its sources."""

    chooser, partners = "source", "targets"

    def chooser_frame(self, frame: Frame) -> Frame:
        """The frame whose sources are the neurons that choose."""
        return frame.transposed() if self.chooser == "target" else frame

    @abstractmethod
    def chooser_sampler(self, frame: Frame) -> tuple[Sampler, int]:
        """The sampler whose rows are the neurons that choose, and the number of all synapses."""

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        sampler, synapses = self.chooser_sampler(frame)
        return by_target(sampler, frame, rows, cols, synapses) if self.chooser == "target" else sampler


def rounded_down(count_or_share: int | float, whole: int) -> int:
    """An int as it is, and a float as that share of `whole`, rounded down."""
    return count_or_share if isinstance(count_or_share, int) else math.floor(checks.share_of(count_or_share, whole))


def draw_targets(
    frame: Frame, rows: range, counts: np.ndarray, *, replace: bool, dense: bool, in_order: bool = True
) -> Block:
    """Draw `counts` targets uniformly for each of `rows`. An excluded autapse is never among the candidates.

    Without `in_order`, a row may be left unsorted. That saves time before `by_target`, which sorts anyway.
    """
    sources = np.arange(rows.start, rows.stop)
    if replace:
        targets = subsets.with_replacement(frame.key, sources, counts, frame.candidates(sources), in_order=in_order)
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
    """A mask of `n_active` sources that are chosen uniformly, or None if all sources are active."""
    if n_active == frame.n_pre:
        return None
    is_active = np.zeros(frame.n_pre, bool)
    is_active[subsets.subset(derive(frame.key, ACTIVE_SOURCES), n_active, frame.n_pre)] = True
    return is_active


def among_active(law: PairLaw, frame: Frame, n_active: int) -> PairLaw:
    """`law` for the `active_sources` alone. Once the seed has chosen them, the pairs are independent."""
    is_active, curve = active_sources(frame, n_active), law.by_distance
    if is_active is None:
        return law
    on_average = curve and (lambda distances: curve(distances) * (n_active / frame.n_pre))
    return PairLaw(lambda sources, targets: law.mean(sources, targets) * is_active[sources], by_distance=on_average)
