"""What a rule is asked to connect: two populations, their places and identity, and a seed."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.space import Space
from braincfg.core.types import Size
from braincfg.kernels.dispatch import host_uniform
from braincfg.kernels.keys import Key, derive, root_key

_TOPOLOGY, _WEIGHTS, _DELAYS = range(3)


@dataclass(frozen=True, eq=False)
class Frame:
    """One call of a rule.

    Source i is the same neuron as target ``i + self_offset``; the offset is None between different
    populations. Where the caller did not say, `identity_stated` is false and the offset is 0.
    `excludes_self` says whether the rule at hand must leave those pairs out.
    """

    pre_size: Size
    post_size: Size
    seed: Any
    space: Space = dataclasses.field(default_factory=Space)
    self_offset: int | None = 0
    identity_stated: bool = False
    excludes_self: bool = False
    pre_labels: np.ndarray | None = None
    post_labels: np.ndarray | None = None

    @classmethod
    def from_call(
        cls,
        pre_size: Any,
        post_size: Any = None,
        pre_positions: Any = None,
        post_positions: Any = None,
        *,
        seed: Any,
        same_population: bool | None = None,
        self_offset: int | None = None,
        period: Any = None,
    ) -> Frame:
        """Check a call's arguments, but for the seed, which may be traced."""
        pre_size = checks.size("pre_size", pre_size)
        post_size = pre_size if post_size is None else checks.size("post_size", post_size)
        n_pre, n_post = checks.neurons(pre_size), checks.neurons(post_size)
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
        if post_positions is None and self_offset == 0 and n_pre == n_post:
            post_positions = pre_positions
        space = Space.of(pre_positions, post_positions, period, n_pre, n_post)
        return cls(pre_size, post_size, seed, space, self_offset, stated)

    @property
    def n_pre(self) -> int:
        return checks.neurons(self.pre_size)

    @property
    def n_post(self) -> int:
        return checks.neurons(self.post_size)

    @property
    def key(self) -> Key:
        """The key of the topology. A rule takes ``derive(frame.key, n)`` for each further purpose."""
        return derive(root_key(self.seed), _TOPOLOGY)

    @property
    def weight_key(self) -> Key:
        return derive(root_key(self.seed), _WEIGHTS)

    @property
    def delay_key(self) -> Key:
        return derive(root_key(self.seed), _DELAYS)

    def uniform(self, a: Any, b: Any = 0, *, stream: int = 0) -> np.ndarray:
        """A number in [0, 1) for each pair of indices (a, b), fixed by the seed. The two broadcast."""
        return host_uniform(derive(self.key, stream), a, b)

    @property
    def self_rows(self) -> range:
        """The sources that are also targets."""
        if self.self_offset is None:
            return range(0)
        start = max(-self.self_offset, 0)
        return range(start, max(min(self.n_pre, self.n_post - self.self_offset), start))

    @property
    def n_excluded(self) -> int:
        """How many pairs are left out as autapses."""
        return len(self.self_rows) if self.excludes_self else 0

    @property
    def n_pairs(self) -> int:
        """How many pairs may connect."""
        return self.n_pre * self.n_post - self.n_excluded

    @property
    def row_candidates(self) -> int | None:
        """How many targets each source may choose from, or None if that differs between sources."""
        if self.n_excluded == 0:
            return self.n_post
        return self.n_post - 1 if self.n_excluded == self.n_pre else None

    def excluded_targets(self, sources: np.ndarray) -> np.ndarray:
        """The target that each source must skip, as int32; `n_post` where there is none."""
        if not self.n_excluded:
            return np.full(len(sources), self.n_post, np.int32)
        own = sources.astype(np.int64) + (self.self_offset or 0)
        return np.where((own >= 0) & (own < self.n_post), own, self.n_post).astype(np.int32)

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
        return dataclasses.replace(self, **changes)

    def transposed(self) -> Frame:
        """The frame with sources and targets exchanged."""
        return self.replace(
            pre_size=self.post_size,
            post_size=self.pre_size,
            space=self.space.transposed(),
            self_offset=None if self.self_offset is None else -self.self_offset,
            pre_labels=self.post_labels,
            post_labels=self.pre_labels,
        )
