"""Synapses in patches around randomly chosen targets."""

from __future__ import annotations

import numpy as np

from braincfg.conn.engine import Block, Frame, Law, Sampler
from braincfg.conn.engine.samplers import in_pieces
from braincfg.conn.spatial.base import SpatialRule, length_among
from braincfg.conn.spatial.search import pair_probability, trials_by_distance
from braincfg.core import checks
from braincfg.core.errors import TooLargeError
from braincfg.core.space import Space
from braincfg.core.types import QuantitiesLike, QuantityLike, Seed, ValueLike
from braincfg.init.spatial import curves
from braincfg.init.spatial.base import read_length
from braincfg.init.spatial.curves import Curve
from braincfg.kernels import subsets
from braincfg.kernels.distance import union
from braincfg.kernels.keys import derive
from braincfg.kernels.pair_sums import moments

_CENTRES, _MEMBERS = range(2)  # the random streams


class RadialPatches(SpatialRule):
    """Each source picks `n_patches` distinct targets at random as centres, and connects to the targets around them.

    A target that lies in m of a source's patches connects with probability 1 - (1 - prob)**m. The source's own position
    does not matter. The time grows with the number of synapses, counted before overlapping patches are merged.

    Args:
        patch_radius: The largest distance from a centre. A plain number is in the positions' unit.
        n_patches: The number of centres of each source. If there are fewer targets, all of them are centres.
        prob: The probability of a synapse within one patch.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        allow_self_connections: Whether a neuron may connect to itself. Unless the call says otherwise, the sources and
            the targets are the same neurons if their positions are equal.
        period: The side lengths of a periodic box: one length, or one for each axis with ``inf`` for an open one.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg import conn
        >>> positions = ["0 um", "10 um", "20 um", "30 um"]
        >>> rule = conn.RadialPatches("10 um", period="40 um", allow_self_connections=True, seed=1)
        >>> rule(4, pre_positions=positions).out_degrees.tolist()  # a centre and its two neighbours
        [3, 3, 3, 3]
    """

    def __init__(
        self,
        patch_radius: QuantityLike,
        n_patches: int = 1,
        prob: float = 1.0,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        allow_self_connections: bool = False,
        *,
        period: QuantitiesLike | None = None,
        seed: Seed | None = None,
    ) -> None:
        super().__init__(allow_self_connections, period, weight=weight, delay=delay, seed=seed)
        self.patch_radius = read_length("patch_radius", patch_radius, or_zero=True)
        self.n_patches, self.prob = checks.count("n_patches", n_patches), checks.probability("prob", prob)

    def _patch(self, frame: Frame) -> tuple[Space, Curve]:
        """Return the space from the centres to the targets, and the probability by distance from a centre."""
        space = frame.space
        if space.pre is not space.post:
            space = Space(space.post, space.post, space.period, space.unit)
        return space, curves.step(length_among(frame, "patch_radius", self.patch_radius), self.prob)

    def check(self, frame: Frame) -> None:
        if frame.n_pre * min(self.n_patches, frame.n_post) > 2**32:
            raise TooLargeError(f"RadialPatches draws at most {2**32:,} patches in all. Lower n_patches.")

    def law(self, frame: Frame) -> Law:
        space, curve = self._patch(frame)
        share = moments(space.trees, curve.enclose, pair_probability(space, curve))[0] / max(frame.n_post, 1) ** 2
        expected = frame.n_pairs * (1 - (1 - min(share, 1)) ** min(self.n_patches, frame.n_post))
        return Law(expected, autapses=not frame.excludes_self, multapses=False, estimated=True)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        patches = min(self.n_patches, frame.n_post)
        if not patches:
            return Block.empty
        trials = trials_by_distance(*self._patch(frame))
        centre_key, dense = derive(frame.key, _CENTRES), 2 * patches > frame.n_post
        key = None if self.prob == 1 else derive(frame.key, _MEMBERS)
        per_row = patches * trials.mean_candidates(np.arange(0, frame.n_post, 97)).mean() / 8

        def piece(rows: range) -> Block:
            sources, each = np.arange(rows.start, rows.stop), np.ones(len(rows), np.int64)
            centres = subsets.without_replacement(centre_key, sources, each * patches, each * frame.n_post, dense=dense)
            counts, targets = trials.draw(key, centres, np.arange(rows.start * patches, rows.stop * patches))
            if patches > 1:
                counts, targets = union([(counts.reshape(-1, patches).sum(axis=1), targets)], frame.n_post)
            return Block(rows, counts, targets).without_autapses(frame)

        return in_pieces(piece, per_row)
