"""Rows of one width, as static forms need them: how wide they must be, and how short ones are padded."""

from __future__ import annotations

import bisect
import functools

import jax
import jax.numpy as jnp

from braincfg.conn.engine.protocol import PaddedRows, Rule, SamplesUnderJit, law_of, with_ability
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.law import Degree
from braincfg.kernels import static_rows

OVERFLOW_RISK = 1e-9


def skipped_targets(frame: Frame, rows: jax.Array) -> jax.Array:
    """`Frame.excluded_targets` for traced sources."""
    return static_rows.own_columns(rows, frame.self_offset if frame.n_excluded else None, frame.n_post)


def padded(partners: jax.Array, lengths: jax.Array) -> PaddedRows:
    return jnp.where(jnp.arange(partners.shape[1]) < lengths[:, None], partners, 0), lengths


def most_candidates(frame: Frame) -> int:
    """The most targets that any source may choose from."""
    return frame.n_post if frame.row_candidates is None else frame.row_candidates


def longest(rule: Rule, frame: Frame, risk: float, *, by_target: bool) -> int:
    """A length that some row, or some column, exceeds with a probability of at most `risk`."""
    law, able = law_of(rule, frame), with_ability(rule, SamplesUnderJit)
    stated = (law.in_degree, frame.n_post) if by_target else (law.out_degree, frame.n_pre)
    degree, neurons = (able.degree_bound(frame, by_target) if able else None) or stated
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
