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
from braincfg.core.types import RuleOptions


class One2One(PointConnectivity, SamplesUnderJit):
    """Source i connects to target i. The sizes must be equal."""

    drawn_by = "row"

    def __init__(self, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)

    def check(self, frame: Frame) -> None:
        frame.require_equal_sizes(self)

    def law(self, frame: Frame) -> Law:
        return Law(frame.n_pre, True, Degree.fixed(1), Degree.fixed(1), multapses=False)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        def block(rows: range) -> Block:
            return Block(rows, np.ones(len(rows), np.int64), np.arange(rows.start, rows.stop, dtype=np.int32))

        return block

    def static_form(self, frame: Frame, num_conn: int | None) -> StaticForm:
        return StaticForm(1, lambda rows: (rows[:, None], None))


class OneToOne(One2One):
    """`One2One` at any sizes. The larger side's extra neurons stay alone or, if `circular`, start over from 0."""

    def __init__(
        self, weight: Any = None, delay: Any = None, circular: bool = False, *, seed: int | None = None
    ) -> None:
        super().__init__(weight=weight, delay=delay, seed=seed)
        self.circular = checks.flag("circular", circular)

    def _total(self, frame: Frame) -> int:
        smaller, larger = sorted((frame.n_pre, frame.n_post))
        return larger if self.circular and smaller else smaller

    def check(self, frame: Frame) -> None:
        pass

    def law(self, frame: Frame) -> Law:
        total = self._total(frame)
        out_degree, in_degree = (
            Degree.fixed(total // size) if size and total % size == 0 else None for size in (frame.n_pre, frame.n_post)
        )
        return Law(total, True, out_degree, in_degree, multapses=False)

    def pairs(self, frame: Frame, sources: Any) -> tuple[Any, Any]:
        """A row of pairs' numbers for each of `sources`, and which exist. Pair k joins k % n_pre to k % n_post."""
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
    """Every source connects to every target, itself too unless `include_self` is false."""

    drawn_by = "row"

    def __init__(self, include_self: bool = True, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        self.include_self = checks.flag("include_self", include_self)

    def law(self, frame: Frame) -> Law:
        out_degree, in_degree = (
            None if side.row_candidates is None else Degree.fixed(side.row_candidates)
            for side in (frame, frame.transposed())
        )
        return Law(frame.n_pairs, True, out_degree, in_degree, not frame.excludes_self, multapses=False)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        every = np.arange(cols.start, cols.stop, dtype=np.int32)

        def block(rows: range) -> Block:
            return Block(rows, np.full(len(rows), len(cols)), np.tile(every, len(rows))).without_autapses(frame)

        return block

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
