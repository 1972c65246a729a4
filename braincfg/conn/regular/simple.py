"""One to one, and all to all."""

from __future__ import annotations

from typing import Any, Unpack

import jax
import jax.numpy as jnp
import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Block, Degree, Frame, Law, Sampler
from braincfg.conn.engine.padding import most_candidates, padded, skipped_targets
from braincfg.conn.engine.protocol import PaddedRows, PairTester, SamplesUnderJit, StaticForm, TestsPairs
from braincfg.core import checks
from braincfg.core.types import Array, RuleOptions, Seed, ValueLike


class One2One(PointConnectivity, SamplesUnderJit):
    """Source i connects to target i. The sizes must be equal; `OneToOne` takes any sizes.

    The cost grows with the neurons, and a window of rows costs its share.

    Args:
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import One2One
        >>> result = One2One(weight=[0.5, 1.0, 1.5])(3)
        >>> result.post_indices.tolist(), result.weights.tolist()
        ([0, 1, 2], [0.5, 1.0, 1.5])
    """

    drawn_by = "row"

    def __init__(self, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)

    def check(self, frame: Frame) -> None:
        frame.require_equal_sizes(self)

    def law(self, frame: Frame) -> Law:
        return Law(frame.n_pre, True, Degree.fixed(1), Degree.fixed(1), multapses=False)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        return lambda rows: Block(rows, np.ones(len(rows), np.int64), np.arange(rows.start, rows.stop, dtype=np.int32))

    def static_form(self, frame: Frame, num_conn: int | None) -> StaticForm:
        return StaticForm(1, lambda rows: (rows[:, None], None))


class OneToOne(One2One):
    """braintools' form of `One2One`, which connects source i to target i at any sizes.

    Args:
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        circular: Connect the larger side's extra neurons too, starting again from neuron 0 of the smaller side.
            Otherwise they get no synapses.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import OneToOne
        >>> OneToOne()(5, 3).post_indices.tolist(), OneToOne(circular=True)(5, 3).post_indices.tolist()
        ([0, 1, 2], [0, 1, 2, 0, 1])
    """

    def __init__(
        self,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        circular: bool = False,
        *,
        seed: Seed | None = None,
    ) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
        self.circular = checks.flag("circular", circular)

    def _total(self, frame: Frame) -> int:
        smaller, larger = sorted((frame.n_pre, frame.n_post))
        return larger if self.circular and smaller else smaller

    def check(self, frame: Frame) -> None:
        """Any sizes will do."""

    def law(self, frame: Frame) -> Law:
        total, sizes = self._total(frame), (frame.n_pre, frame.n_post)
        out_degree, in_degree = (Degree.fixed(total // size) if size and total % size == 0 else None for size in sizes)
        return Law(total, True, out_degree, in_degree, multapses=False)

    def pairs(self, frame: Frame, sources: Array) -> tuple[Any, Any]:
        """The numbers k of each source's pairs, and a mask of those that exist. Pair k is (k % n_pre, k % n_post)."""
        total = self._total(frame)
        numbers = sources[:, None] + np.arange(0, total, max(frame.n_pre, 1))
        return numbers, numbers < total

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        def block(rows: range) -> Block:
            pairs, exists = self.pairs(frame, np.arange(rows.start, rows.stop))
            order = pairs[exists]  # pair k takes entry k of a list of values
            return Block(rows, exists.sum(axis=1), (order % max(frame.n_post, 1)).astype(np.int32), order=order)

        return block

    def static_form(self, frame: Frame, num_conn: int | None) -> StaticForm:
        width = self.pairs(frame, np.arange(0))[0].shape[1]
        is_full = self._total(frame) == frame.n_pre * width

        def draw(rows: jax.Array) -> PaddedRows:
            numbers, exists = self.pairs(frame, rows)
            targets = (numbers % max(frame.n_post, 1)).astype(jnp.int32)
            return (targets, None) if is_full else padded(targets, exists.sum(axis=1, dtype=jnp.int32))

        return StaticForm(width, draw, order=lambda rows: self.pairs(frame, rows)[0])


class All2All(PointConnectivity, TestsPairs, SamplesUnderJit):
    """Every source connects to every target.

    The cost grows with the pairs. A window of rows or of columns costs only its share.

    Args:
        include_self: Whether a neuron connects to itself too.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import All2All
        >>> All2All()(3, 4).n_connections, All2All(include_self=False)(4).n_connections
        (12, 12)
    """

    drawn_by = "row"

    def __init__(self, include_self: bool = True, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        self.include_self = checks.flag("include_self", include_self)

    def law(self, frame: Frame) -> Law:
        candidates = frame.row_candidates, frame.transposed().row_candidates
        out_degree, in_degree = (None if each is None else Degree.fixed(each) for each in candidates)
        return Law(frame.n_pairs, True, out_degree, in_degree, not frame.excludes_self, multapses=False)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        every = np.arange(cols.start, cols.stop, dtype=np.int32)
        return lambda run: Block(run, np.full(len(run), len(cols)), np.tile(every, len(run))).without_autapses(frame)

    def pair_tester(self, frame: Frame, rows: range, cols: range) -> PairTester:
        return lambda pairs: pairs.without_autapses(frame)

    def degree_bound(self, frame: Frame, by_target: bool) -> tuple[Degree, int]:
        side = frame.transposed() if by_target else frame
        return Degree.fixed(most_candidates(side)), side.n_pre

    def static_form(self, frame: Frame, num_conn: int | None) -> StaticForm:
        width = most_candidates(frame)

        def draw(rows: jax.Array) -> PaddedRows:
            slots, skipped = jnp.arange(width, dtype=jnp.int32), skipped_targets(frame, rows)
            targets = slots + (slots >= skipped[:, None])
            if frame.row_candidates is not None:
                return targets, None
            return padded(targets, width - (skipped < width).astype(jnp.int32))

        return StaticForm(width, draw)
