"""The static form of each rule that has one, and the bounds on the lengths of its rows."""

from __future__ import annotations

import bisect
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from braincfg.conn.aliases import OneToOne
from braincfg.conn.base import Connectivity
from braincfg.conn.engine.static import OVERFLOW_RISK
from braincfg.conn.random.fixed_prob import ACTIVE_SOURCES, MULTIPLICITIES, FixedDegree, FixedPreNum, FixedProb
from braincfg.conn.regular.grids import Grid
from braincfg.conn.regular.simple import All2All, One2One
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.law import Degree
from braincfg.kernels import static_rows
from braincfg.kernels.keys import derive

Rows = tuple[jax.Array, jax.Array | None]  # the partners, with zeros for padding, and the lengths if they vary


class Form(NamedTuple):
    """``draw(row_numbers)`` gives sorted rows of `width` slots: one for each source, or `by_target`.

    ``order(row_numbers)`` gives each slot's place in a list of values, where that is not the result's order.
    """

    width: int
    draw: Callable[[jax.Array], Rows]
    by_target: bool = False
    order: Callable[[jax.Array], jax.Array] | None = None


def _skipped(frame: Frame, rows: jax.Array) -> jax.Array:
    return static_rows.own_columns(rows, frame.self_offset if frame.n_excluded else None, frame.n_post)


def _padded(partners: jax.Array, lengths: jax.Array) -> Rows:
    return jnp.where(jnp.arange(partners.shape[1]) < lengths[:, None], partners, 0), lengths


def _fixed_degree(rule: FixedDegree, frame: Frame, num_conn: int | None, *, by_target: bool = False) -> Form:
    side, degree = rule.chooser_frame(frame), rule.degree_in(frame)
    options = {"replace": rule.allow_multi_conn, "dense": rule.is_dense(frame)}

    def draw(rows: jax.Array) -> Rows:
        return static_rows.fixed_rows(side.key, rows, _skipped(side, rows), side.n_post, degree, **options), None

    return Form(degree, draw, by_target)


def _fixed_prob(rule: FixedProb, frame: Frame, num_conn: int | None) -> Form:
    width = num_conn or longest(rule, frame, OVERFLOW_RISK, by_target=False)
    key, n_active = frame.key, rule.n_active(frame)
    poisson = derive(key, MULTIPLICITIES), rule.prob if rule.allow_multi_conn else None

    def draw(rows: jax.Array) -> Rows:
        skipped = _skipped(frame, rows)
        targets, lengths = static_rows.bernoulli_rows(key, rule.pair_prob, rows, skipped, frame.n_post, width, *poisson)
        if n_active == frame.n_pre:
            return targets, lengths
        return _padded(targets, lengths * static_rows.subset_mask(derive(key, ACTIVE_SOURCES), n_active, frame.n_pre))

    return Form(width, draw)


def _one_to_one(rule: One2One, frame: Frame, num_conn: int | None) -> Form:
    return Form(1, lambda rows: (rows[:, None], None))


def _one_to_one_at_any_sizes(rule: OneToOne, frame: Frame, num_conn: int | None) -> Form:
    width = rule.pairs(frame, np.arange(0))[0].shape[1]
    is_full = rule.law(frame).expected == frame.n_pre * width

    def draw(rows: jax.Array) -> Rows:
        numbers, exists = rule.pairs(frame, rows)
        targets = (numbers % max(frame.n_post, 1)).astype(jnp.int32)
        return (targets, None) if is_full else _padded(targets, exists.sum(axis=1, dtype=jnp.int32))

    return Form(width, draw, order=lambda rows: rule.pairs(frame, rows)[0])


def _all_to_all(rule: All2All, frame: Frame, num_conn: int | None) -> Form:
    width = _most_candidates(frame)

    def draw(rows: jax.Array) -> Rows:
        slots, skipped = jnp.arange(width, dtype=jnp.int32), _skipped(frame, rows)
        targets = slots + (slots >= skipped[:, None])
        if frame.row_candidates is not None:
            return targets, None
        return _padded(targets, width - (skipped < width).astype(jnp.int32))

    return Form(width, draw)


def _grid(rule: Grid, frame: Frame, num_conn: int | None) -> Form:
    width = len(rule.stencil(frame)[0])
    is_full = rule.law(frame).expected == frame.n_pre * width

    def draw(rows: jax.Array) -> Rows:
        targets = rule.neighbours(frame, rows, jnp)
        return (targets, None) if is_full else _padded(targets, (targets < frame.n_post).sum(axis=1, dtype=jnp.int32))

    return Form(width, draw)


# By the sampler that each form mirrors, so that a subclass which draws in its own way inherits none.
_FORMS: dict[Any, Callable[..., Form]] = {
    FixedDegree.sampler: _fixed_degree,
    FixedPreNum.sampler: functools.partial(_fixed_degree, by_target=True),
    FixedProb.sampler: _fixed_prob,
    One2One.sampler: _one_to_one,
    OneToOne.sampler: _one_to_one_at_any_sizes,
    All2All.sampler: _all_to_all,
    Grid.sampler: _grid,
}


def static_form(rule: Connectivity) -> Callable[[Any, Frame, int | None], Form]:
    """The function from the rule, a settled frame and the slots asked for to its `Form`."""
    if type(rule).sampler not in _FORMS:
        raise InvalidTypeError(
            f"{type(rule).__name__} has no static form, so it has no sample(). Regular, FixedPostNum, FixedPreNum, "
            "FixedProb, One2One, All2All and the grids have one. Build this rule outside jit, and pass in "
            "rule(pre_size, post_size).to_fixed_post_num(pad=True)."
        )
    return _FORMS[type(rule).sampler]


def _most_candidates(frame: Frame) -> int:
    return frame.n_post if frame.row_candidates is None else frame.row_candidates


def longest(rule: Any, frame: Frame, risk: float, *, by_target: bool) -> int:
    """A length that some row, or some column, exceeds with a probability of at most `risk`."""
    side, law, form = frame.transposed() if by_target else frame, rule.law(frame), _FORMS.get(type(rule).sampler)
    neurons, degree = side.n_pre, law.in_degree if by_target else law.out_degree
    # Where the neurons' laws differ, that of the one with the most candidates bounds them all.
    if form is _fixed_prob:
        trials, active = _most_candidates(side), rule.n_active(frame)
        trials, neurons = (min(trials, active), neurons) if by_target else (trials, active)
        degree = Degree.poisson(trials * rule.prob) if rule.allow_multi_conn else Degree.binomial(trials, rule.prob)
    elif form is _grid:
        degree = Degree.fixed(_grid(rule, frame, None).width)
    elif form is _all_to_all:
        degree = Degree.fixed(_most_candidates(side))
    if not neurons:
        return 0
    if degree is None:
        raise InvalidValueError(
            f"{type(rule).__name__} states no law for its {'in' if by_target else 'out'}-degrees at these sizes. "
            f"Build it, and read result.{'in' if by_target else 'out'}_degrees.max()."
        )
    return _quantile(degree, risk / neurons)


@functools.lru_cache(256)
def _quantile(degree: Degree, tail: float) -> int:
    """The lowest count that is exceeded with a probability of at most `tail`."""
    if degree.is_fixed:
        return int(degree.mean)
    # scipy's own inverse works from 1 - tail, which rounds to 1.
    beyond, high = degree.distribution().sf, int(degree.mean) + 1
    while beyond(high) > tail and high < checks.MOST_NEURONS:
        high *= 2
    return bisect.bisect_left(range(high), True, key=lambda count: beyond(count) <= tail)
