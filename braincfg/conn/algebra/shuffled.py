"""Null models: a rule's synapses, drawn again with only some of their properties kept."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from braincfg.conn.algebra import null_models
from braincfg.conn.algebra.derived import DerivedConnectivity
from braincfg.conn.base import Connectivity, checked_rule
from braincfg.conn.engine import Block, Frame, Law, Sampler
from braincfg.conn.engine.build import Build
from braincfg.conn.engine.protocol import settled
from braincfg.conn.engine.samplers import keys_of
from braincfg.core import checks
from braincfg.core.display import counted
from braincfg.core.errors import InvalidValueError
from braincfg.core.law import Promise
from braincfg.core.neurons import places_among
from braincfg.core.spec import specs_within
from braincfg.core.types import RuleOptions
from braincfg.kernels.keys import named_seed, root_key
from braincfg.kernels.membership import run_starts
from braincfg.results.result import ConnectionResult

# For each choice of `keep`: the sides whose degrees stay, and the side with which the values stay.
_KEPT = {
    "degrees": (("source", "target"), "source"),
    "in_degrees": (("target",), "target"),
    "out_degrees": (("source",), "source"),
    "count": ((), None),
    "edges": (("source", "target"), None),
}
_WORKING_BYTES = 128  # for each synapse, most of them in the swaps' tables


class Shuffled(DerivedConnectivity):
    """A null model: a network drawn uniformly from those that share one property with `base`.

    It adds no autapse and no repeated pair. The base's autapses stay where they are, and the synapses of a repeated
    pair move apart. A weight and its delay always move together.

    With ``keep="degrees"`` the network comes from a Markov chain, whose limit is exactly uniform. It tries `swaps`
    swaps of two targets for each synapse, counting at least 1,000 synapses, and after every eighth it tries to reverse
    a triangle. The other choices are drawn directly. The cost grows with the synapses, and a window costs them all.

    Args:
        base: A rule or a result. Without a seed of its own, it is drawn from this rule's seed.
        keep: ``"degrees"`` keeps each neuron's in- and out-degree, and ``"out_degrees"`` only the second; under both,
            the values stay with their source. ``"in_degrees"`` keeps those, and the values stay with their target.
            ``"count"`` keeps the number of synapses, and ``"edges"`` all pairs; under both, the values are permuted.
        swaps: The swaps to try for each synapse, under ``keep="degrees"``. A dense network rejects most of them, so
            it needs more.
        symmetric: Move each synapse together with its twin the other way, as for gap junctions or tractography. The
            base must equal its transpose. The values are then permuted among the pairs, and in-degrees are
            out-degrees. By default this holds if the base is a rule with ``symmetric=True``.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse. It replaces
            the shuffled weights.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import ScaleFreeBA, Shuffled
        >>> original = ScaleFreeBA(3, seed=1)(100)
        >>> null = Shuffled(original, keep="degrees", seed=2)()
        >>> null == original, null.in_degrees.tolist() == original.in_degrees.tolist()
        (False, True)
    """

    depends_on_numbering = True

    def __init__(
        self,
        base: Connectivity | ConnectionResult,
        keep: str = "degrees",
        swaps: int = 10,
        *,
        symmetric: bool | None = None,
        **options: Unpack[RuleOptions],
    ) -> None:
        self.base = checked_rule("base", base)
        super().__init__(self.base, **options)
        self.keep, self.swaps = checks.choice("keep", keep, list(_KEPT)), checks.count("swaps", swaps)
        self.symmetric = None if symmetric is None else checks.flag("symmetric", symmetric)
        self.drawn_by = "whole"
        # A shuffle within this one may have the same seed, and must not make the same draws.
        self._depth = sum(isinstance(each, Shuffled) for each in specs_within(self.base))

    def _take_seed(self) -> None:
        """Two shuffles of one base must differ, so this rule keeps the seed that it drew."""

    def _base_frame(self, frame: Frame) -> Frame:
        base = self.base_connectivity
        return frame.replace(seed=base.seed) if base.has_own_seed else frame

    def _moves_twins(self, frame: Frame, base: Law) -> bool:
        if not self.symmetric:
            return self.symmetric is None and base.symmetric
        if frame.n_pre != frame.n_post or np.any(_own_targets(frame, base) != np.arange(frame.n_pre)):
            raise InvalidValueError(
                "Shuffled: symmetric=True needs the same neurons, in the same order, as sources and as targets."
            )
        return True

    def complete(self, frame: Frame) -> Frame:
        return settled(self.base_connectivity, self._base_frame(frame)).replace(seed=frame.seed, excludes_self=False)

    def metadata(self, frame: Frame) -> dict[str, Any]:
        return super().metadata(frame) | {"keep": self.keep}

    def law(self, frame: Frame) -> Law:
        build = Build(self.base_connectivity, self._base_frame(frame))
        base, (sides, owner) = build.finished_law, _KEPT[self.keep]
        if symmetric := self._moves_twins(frame, base):
            sides, owner = sides and ("source", "target"), None
        original = functools.cache(build.joined)

        def kept(name: str, summary: Callable[[Block], np.ndarray], role: str | None = None) -> Promise:
            return Promise(name, lambda found: _difference(summary(found), summary(original())), role)

        def repeats(found: Block) -> str | None:
            ours, theirs = (_later_repeats(each) for each in (found, original()))
            added = int(np.count_nonzero(~np.isin(ours, theirs)))
            return f"{counted(added, 'synapse')} on pairs that the base does not repeat" if added else None

        def autapses(block: Block) -> np.ndarray:
            return block.sources[_own_targets(frame, base)[block.sources] == block.targets]

        promises = [kept("count", lambda block: np.array([len(block)]))]
        if "source" in sides:
            promises.append(kept("out-degrees", lambda block: block.counts))
        if "target" in sides:
            promises.append(kept("in-degrees", lambda block: np.bincount(block.targets, minlength=frame.n_post)))
        if self.keep == "edges":
            promises.append(kept("pairs", lambda block: block.targets))
        else:
            promises += [kept("autapses", autapses), Promise("multapses", repeats)]
        for role in filter(base.own, ("weight", "delay")):
            promises.append(kept(f"{role}s", functools.partial(_sorted_values, role, owner), role))
        # Only what is named here carries over: whatever else the base promises, a shuffle may undo.
        law = Law(base.expected, base.exact, autapses=base.autapses, multapses=base.multapses, estimated=base.estimated)
        return law.bringing(base.own).replace(
            out_degree=base.out_degree if "source" in sides else None,
            in_degree=base.in_degree if "target" in sides else None,
            promises=tuple(promises),
            symmetric=symmetric,
        )

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        build = Build(self.base_connectivity, self._base_frame(frame))
        block = build.joined(_WORKING_BYTES, "Shuffling")
        key = root_key(named_seed(frame.seed, f"shuffle {self._depth}"))
        if self._moves_twins(frame, build.law):
            return null_models.shuffled_twins(key, block, self.keep, self.swaps).in_rows
        own = _own_targets(frame, build.law)
        return null_models.shuffled(key, block, frame.n_post, own, self.keep, self.swaps).in_rows


def _own_targets(frame: Frame, base: Law) -> np.ndarray:
    """For each source, the target that is the same neuron, or else `n_post`.

    What the call states decides, then the labels. Otherwise, populations of different sizes share no neuron.
    """
    pre, post = frame.pre.labels, frame.post.labels
    if not frame.identity_stated and base.autapses:
        if pre is not None and post is not None and not np.array_equal(pre, post):
            places = places_among(post, pre)
            is_first = places_among(pre, pre) == np.arange(frame.n_pre)
            return np.where((places >= 0) & is_first, places, frame.n_post)
        if frame.n_pre != frame.n_post:
            return np.full(frame.n_pre, frame.n_post)
    return frame.own_targets(np.arange(frame.n_pre))


def _later_repeats(block: Block) -> np.ndarray:
    """A number for the pair of each synapse that repeats the one before it."""
    keys = keys_of(block)
    return keys[~run_starts(keys)]


def _sorted_values(role: str, owner: str | None, block: Block) -> np.ndarray:
    """The weights or delays in SI units, sorted within each source, within each target, or else all together."""
    if (values := getattr(block, f"{role}s")) is None:
        return np.empty(0)
    data = np.broadcast_to(values.data, len(block)) * np.float64(values.unit.magnitude)
    return np.sort(data) if owner is None else data[np.lexsort((data, getattr(block, f"{owner}s")))]


def _difference(found: np.ndarray, wanted: np.ndarray) -> str | None:
    """Describe how a summary of a network differs from that of the base, or return None."""
    if len(found) != len(wanted):
        return f"{len(found):,} found, and the base has {len(wanted):,}"
    rounding = 1e-5 if found.dtype.kind == "f" else 0  # another processor may round the base's values differently
    is_wrong = ~np.isclose(found, wanted, rounding, rounding / 100 * np.abs(wanted).max(initial=0))
    if not is_wrong.any():
        return None
    example = f"{found[is_wrong][0]:.9g} in place of {wanted[is_wrong][0]:.9g}"
    return f"{is_wrong.sum():,} of {len(found):,} differ from the base's, such as {example}"
