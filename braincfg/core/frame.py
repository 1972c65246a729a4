"""`Frame`: what a rule is asked to connect."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from braincfg.core import checks
from braincfg.core.devices import checked_key
from braincfg.core.errors import InvalidValueError
from braincfg.core.neurons import Neurons, checked_sides, placed_in, space_between
from braincfg.core.space import Space
from braincfg.core.types import ArrayLike, AttributesLike, Positions, QuantitiesLike, Quantity, Size, SizeLike
from braincfg.kernels.dispatch import host_uniform
from braincfg.kernels.keys import Key, derive

_TOPOLOGY, _WEIGHTS, _DELAYS = range(3)


@dataclass(frozen=True, eq=False)
class Frame:
    """One call of a rule: the two populations, which of their neurons are the same, and the seed.

    The build loop makes the frame and passes it to the rule's `check`, `law`, `choose` and `sampler`.

    Args:
        pre: The sources, with their ``size``, ``positions``, ``period``, ``labels`` and ``attributes``.
        post: The same for the targets.
        seed: The seed of this call.
        self_offset: Source i is the same neuron as target ``i + self_offset``. It is None between different
            populations or if `self_pairs` is given, and 0 if the caller did not say.
        identity_stated: Whether the caller said which neurons are the same.
        excludes_self: Whether this rule must leave out the autapses in this call.
        self_pairs: For selections of one population that overlap in part: the sources that are also targets, and
            those targets, as two rising arrays.

    Examples:
        >>> from braincfg.conn import FixedProb
        >>> frame = FixedProb(0.1, include_self=False).open((4, 5), seed=1).frame
        >>> frame.n_pre, frame.pre_size, frame.excludes_self, frame.n_pairs
        (20, (4, 5), True, 380)
    """

    pre: Neurons
    post: Neurons
    seed: int
    self_offset: int | None = 0
    identity_stated: bool = False
    excludes_self: bool = False
    self_pairs: tuple[np.ndarray, np.ndarray] | None = None

    @classmethod
    def from_call(
        cls,
        pre_size: SizeLike,
        post_size: SizeLike | None = None,
        pre_positions: Positions | None = None,
        post_positions: Positions | None = None,
        *,
        pre_attributes: AttributesLike | None = None,
        post_attributes: AttributesLike | None = None,
        **options: Any,
    ) -> Frame:
        """`between` for sizes, positions and attributes as users give them."""
        pre = Neurons(checks.size("pre_size", pre_size), pre_positions)
        post = Neurons(pre.size if post_size is None else checks.size("post_size", post_size), post_positions)
        pre = pre.with_attributes(pre_attributes, "pre_attributes")
        return cls.between(pre, post.with_attributes(post_attributes, "post_attributes"), **options)

    @classmethod
    def between(
        cls,
        pre: Neurons,
        post: Neurons,
        *,
        seed: int,
        same_population: bool | None = None,
        self_offset: int | None = None,
        period: QuantitiesLike | None = None,
    ) -> Frame:
        """Check a call's arguments. The seed is not checked here, since it may be traced."""
        n_pre, n_post = pre.n_neurons, post.n_neurons
        stated = same_population is not None or self_offset is not None
        if same_population is not None and not checks.flag("same_population", same_population):
            if self_offset is not None:
                raise InvalidValueError("self_offset places two slices of one population: drop same_population.")
        elif self_offset is not None:
            self_offset = checks.count("self_offset", self_offset, minimum=-checks.MOST_NEURONS)
        elif same_population and n_pre != n_post:
            raise InvalidValueError(
                f"same_population=True needs equal sizes, but got {n_pre} and {n_post}. For two slices of one "
                "population, give self_offset: the first source's index minus the first target's."
            )
        else:
            self_offset = 0
        if pre.positions is not None and post.positions is None and self_offset == 0 and n_pre == n_post:
            post = post.replace(positions=pre.positions)
        if pre.attributes and not post.attributes and self_offset == 0 and n_pre == n_post:
            post = post.replace(attributes=pre.attributes)
        return cls(*checked_sides(pre, post, period), seed, self_offset, stated)

    @property
    def pre_size(self) -> Size:
        """The sources' number or shape, as the call gave it."""
        return self.pre.size

    @property
    def post_size(self) -> Size:
        """The targets' number or shape, as the call gave it."""
        return self.post.size

    @property
    def n_pre(self) -> int:
        """The number of sources."""
        return self.pre.n_neurons

    @property
    def n_post(self) -> int:
        """The number of targets."""
        return self.post.n_neurons

    @cached_property
    def space(self) -> Space:
        """The positions of both sides, for working out distances."""
        return space_between(self.pre, self.post)

    @property
    def key(self) -> Key:
        """The key that chooses the pairs. A rule takes ``derive(frame.key, n)`` for each further purpose."""
        return derive(checked_key(self.seed), _TOPOLOGY)

    @property
    def weight_key(self) -> Key:
        return derive(checked_key(self.seed), _WEIGHTS)

    @property
    def delay_key(self) -> Key:
        return derive(checked_key(self.seed), _DELAYS)

    def uniform(self, a: int | ArrayLike, b: int | ArrayLike = 0, *, stream: int = 0) -> np.ndarray:
        """A random number in [0, 1) for each pair of indices (a, b).

        The number depends only on the seed, the pair and the stream, and not on what was drawn before. That is
        what makes a window or a shard equal to the same part of the whole network.

        Args:
            a: Whole numbers from 0, such as sources.
            b: Whole numbers that broadcast against `a`, such as targets or the numbers of a source's draws.
            stream: Each stream is independent of the others. Use a new one for each purpose.

        Examples:
            >>> from braincfg.conn import All2All
            >>> frame = All2All().open(10, seed=1).frame
            >>> bool(frame.uniform([2, 3], 5)[1] == frame.uniform([3], 5)[0])
            True
        """
        return host_uniform(derive(self.key, stream), np.asarray(a), np.asarray(b))

    def distances(self, sources: ArrayLike, targets: ArrayLike) -> Quantity:
        """The distance within each pair, in the unit of the positions. In a periodic box it is the short way round.

        Args:
            sources: The pairs' sources.
            targets: Their targets. The two broadcast against each other.

        Examples:
            >>> from braincfg.conn import All2All
            >>> All2All().open(3, 3, [0.0, 1.0, 9.0], period=10).frame.distances([0], [1, 2]).tolist()
            [1.0, 1.0]
        """
        sources, targets = np.broadcast_arrays(sources, targets)
        self.space.require("A distance")
        return self.space.quantity(self.space.distances(sources.ravel(), targets.ravel()).reshape(sources.shape))

    @property
    def is_one_population(self) -> bool:
        """Whether the sources are the targets, in the same order."""
        return self.self_offset == 0 and self.n_pre == self.n_post

    @property
    def self_rows(self) -> range:
        """The shortest range that holds all the sources that are also targets."""
        if self.self_pairs is not None:
            return range(self.self_pairs[0][0], self.self_pairs[0][-1] + 1)
        if self.self_offset is None:
            return range(0)
        start = max(-self.self_offset, 0)
        return range(start, max(min(self.n_pre, self.n_post - self.self_offset), start))

    @property
    def overlaps_in_part(self) -> bool:
        """Whether the two sides share some neurons, but not so that each source i is target i."""
        return self.self_offset != 0 and bool(self.self_rows)

    def shared(self) -> tuple[np.ndarray, np.ndarray]:
        """The sources that are also targets, and those targets. Both arrays rise."""
        if self.self_pairs is not None:
            return self.self_pairs
        sources = np.arange(self.self_rows.start, self.self_rows.stop)
        return sources, sources + (self.self_offset or 0)

    def own_targets(self, sources: np.ndarray) -> np.ndarray:
        """The target that is the same neuron as each source, as int32; `n_post` where there is none."""
        if self.self_pairs is not None:
            return self._own_targets[sources]
        if self.self_offset is None:
            return np.full(len(sources), self.n_post, np.int32)
        own = sources.astype(np.int64) + self.self_offset
        return np.where((own >= 0) & (own < self.n_post), own, self.n_post).astype(np.int32)

    @cached_property
    def _own_targets(self) -> np.ndarray:
        (sources, targets), table = self.shared(), np.full(self.n_pre, self.n_post, np.int32)
        table[sources] = targets
        return table

    @property
    def n_excluded(self) -> int:
        """How many pairs are left out as autapses."""
        if not self.excludes_self:
            return 0
        return len(self.self_rows if self.self_pairs is None else self.self_pairs[0])

    @property
    def n_pairs(self) -> int:
        """How many pairs may connect: all of them, less the autapses that are excluded."""
        return self.n_pre * self.n_post - self.n_excluded

    @property
    def row_candidates(self) -> int | None:
        """How many targets each source may choose from, or None if that differs between sources."""
        if self.n_excluded == 0:
            return self.n_post
        return self.n_post - 1 if self.n_excluded == self.n_pre else None

    def excluded_targets(self, sources: np.ndarray) -> np.ndarray:
        """The target that each source must skip, as int32; `n_post` where there is none."""
        return self.own_targets(sources) if self.n_excluded else np.full(len(sources), self.n_post, np.int32)

    def candidates(self, sources: np.ndarray) -> np.ndarray:
        """How many targets each of `sources` may choose from."""
        return self.n_post - (self.excluded_targets(sources) < self.n_post).astype(np.int64)

    def require_equal_sizes(self, rule: object) -> None:
        if self.n_pre != self.n_post:
            raise InvalidValueError(
                f"{type(rule).__name__} needs as many sources as targets, but got pre_size={self.pre_size} "
                f"and post_size={self.post_size}."
            )

    def replace(self, **changes: Any) -> Frame:
        frame = dataclasses.replace(self, **changes)
        if not changes.keys() & {"pre", "post"}:
            vars(frame)["space"] = self.space  # it keeps its search trees
        return frame

    def with_space(self, space: Space) -> Frame:
        """The frame with its neurons at other positions, or in another periodic box."""
        pre, post = placed_in(space, self.pre, self.post)
        return self.replace(pre=pre, post=post)

    def with_labels(self, pre: np.ndarray | None, post: np.ndarray | None) -> Frame:
        """The frame with other labels. They are checked when the result is made, after the rule's own `check`."""
        frame = self.replace(pre=self.pre.replace(labels=pre), post=self.post.replace(labels=post))
        vars(frame)["space"] = self.space
        return frame

    def transposed(self) -> Frame:
        """The frame with sources and targets exchanged."""
        offset = None if self.self_offset is None else -self.self_offset
        pairs = self.self_pairs and self.self_pairs[::-1]
        return self.replace(pre=self.post, post=self.pre, self_offset=offset, self_pairs=pairs)

    def with_identities(self, pre: np.ndarray, post: np.ndarray) -> Frame:
        """The frame whose sides are these neurons of one population. Shared neurons must come in one order."""
        if np.array_equal(pre, post):
            return self.replace(self_offset=0, self_pairs=None, identity_stated=True)
        _, sources, targets = np.intersect1d(pre, post, assume_unique=True, return_indices=True)
        pairs = (sources, targets) if len(sources) else None
        return self.replace(self_offset=None, self_pairs=pairs, identity_stated=True)

    def part(self, rows: range, cols: range, seed: int) -> Frame:
        """The call between some consecutive sources and targets, each side counted from 0."""
        offset = None if self.self_offset is None else self.self_offset + rows.start - cols.start
        part = Frame(self.pre.part(rows), self.post.part(cols), seed, offset, identity_stated=True)
        if self.self_pairs is not None:
            names = np.arange(self.n_pre, self.n_pre + self.n_post)
            names[self.self_pairs[1]] = self.self_pairs[0]
            return part.with_identities(np.arange(rows.start, rows.stop), names[cols.start : cols.stop])
        return part if part.self_rows else part.replace(self_offset=None)
