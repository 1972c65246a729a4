"""Compiled kernels that settle nearly all the candidates of `distance` from the bounds on their probability.

They pass over a candidate once, where NumPy takes twenty passes, but they must be compiled for the size of their
tables. So only a large draw uses them. They leave every close call to the host, and thus change no edge.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from braincfg.kernels import ragged, settings
from braincfg.kernels.cover import BIN_SHIFT, LANES
from braincfg.kernels.dispatch import LARGE_SHAPE, Compiled, Pieces, aligned
from braincfg.kernels.keys import Key, words
from braincfg.kernels.sequential import capacity
from braincfg.kernels.tree import Trees

_FAILS = np.iinfo(np.int32).max  # a kernel gives this, or the target of a success, or ~target if it is in doubt
_AT_ONCE = LARGE_SHAPE // LANES  # tiles or darts
_ROUNDING = 1e-5  # far more than the relative error of a few steps in float32
_apart = lax.optimization_barrier  # gives a value a loop of its own, so that XLA vectorises it and computes it once


class Screened(NamedTuple):
    """The candidates that did not fail: how many each source has, and their targets."""

    counts: np.ndarray
    targets: np.ndarray
    doubtful: np.ndarray  # indices into `targets`
    numbers: np.ndarray  # the index of each doubtful one among all the candidates


class Factor(NamedTuple):
    """Bounds on a factor of each pair's probability. They stand at the sum of the pair's row and its column."""

    rows: np.ndarray | Array  # of each source
    columns: np.ndarray | Array  # of each target, in the order of their tree
    low: np.ndarray | Array
    high: np.ndarray | Array  # at most 1


class _Geometry(NamedTuple):
    origins: list[Array]  # for each axis, the sources' grid points
    points: list[Array]  # for each axis, the targets' grid points in the order of their tree
    targets: Array  # in the same order, and `_FAILS` after the last
    period: Array
    factor: Factor | None


def _at(table: np.ndarray | Array, index: Array) -> Array:
    return jnp.asarray(table).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _bins(origins: Sequence[Array], points: Sequence[Array], period: Array) -> Array:
    steps = [jnp.abs(point - origin) for origin, point in zip(origins, points, strict=True)]
    lengths = [jnp.minimum(step, period[axis] - step).astype(jnp.float32) for axis, step in enumerate(steps)]
    return lax.bitcast_convert_type(sum(map(jnp.square, lengths)), jnp.uint32) >> BIN_SHIFT


def _verdicts(targets: Array, is_sure: Array, is_possible: Array) -> Array:
    return jnp.where(is_possible & (targets != _FAILS), jnp.where(is_sure, targets, ~targets), _FAILS)


@Compiled
def _pairs(key: Key | None, places: _Geometry, bounds: Array, source: Array, label: Array, tile: Array) -> Array:
    drawn, lane = jnp.int32(128), np.arange(LANES, dtype=np.uint32)
    origins = [each[:, None] for each in _apart([_at(axis, source) for axis in places.origins])]
    if key is not None:
        high, low = (word[:, None] for word in _apart(words(key, label, tile)))
        drawn = (jnp.where(lane < 4, low, high) >> lane % 4 * 8 & 255).astype(jnp.int32)
    *points, targets = (_at(each.reshape(-1, LANES), tile) for each in (*places.points, places.targets))
    both = _at(bounds, _bins(origins, points, places.period))
    least, most = both >> 8, both & 255
    if (factor := places.factor) is not None:
        cells = _apart(_at(factor.rows, source))[:, None] + _at(factor.columns.reshape(-1, LANES), tile)
        least = (least * _at(factor.low, cells) * (1 - _ROUNDING)).astype(jnp.int32)
        # The envelope is cut at 1, so from there on a share of it bounds nothing.
        most = jnp.where(most < 255, ((most + 1) * _at(factor.high, cells) * (1 + _ROUNDING)).astype(jnp.int32), most)
    return _verdicts(targets, drawn < least, drawn <= most)  # XLA is six times slower if it flattens this


@Compiled
def _darts(key: Key, places: _Geometry, tables: Sequence[Array], *dart: Array) -> Array:
    (n_slots, first_slot, darts_a_slot, slots, least, most), (source, label, number, group) = tables, dart
    high, low = _apart(words(key, label, number))
    # The low word adds less than `choices` to the remainder. If that could carry, even the slot is in doubt.
    choices = _at(n_slots, group)
    slot, remainder = _apart(_at(first_slot, group) + lax.mulhi(high, choices)), high * choices
    may_carry = remainder >= ~choices
    aim, ratio = _apart(_at(slots, 2 * slot)), lax.bitcast_convert_type(_at(slots, 2 * slot + 1), jnp.float32)
    bits = aim ^ (aim - 1)
    place = _apart(jnp.minimum((aim & ~bits) >> 1 | low & bits >> 1, len(places.targets) - 1))  # for the padding
    origins, points = [_at(axis, source) for axis in places.origins], [_at(axis, place) for axis in places.points]
    bins, scale = _apart(_bins(origins, points, places.period)), _at(darts_a_slot, group) * ratio
    least, most = _at(least, bins), _at(most, bins)
    if (factor := places.factor) is not None:
        cells = _apart(_at(factor.rows, source) + _at(factor.columns, place))
        least, most = least * _at(factor.low, cells), most * _at(factor.high, cells)
        least += least * least / 2  # the rate of a probability is at least that
    is_sure = (remainder + choices).astype(jnp.float32) * (2.0**-32 * (1 + _ROUNDING)) * scale < least
    is_possible = remainder.astype(jnp.float32) * (2.0**-32 * (1 - _ROUNDING)) * scale <= most
    return jnp.where(may_carry, -1, _verdicts(_at(places.targets, place), is_sure, is_possible))


def _table(values: np.ndarray, dtype: type, padding: int = 0) -> Array:
    with settings.eagerly():
        table = aligned(capacity(len(values)), dtype)
        table[: len(values)], table[len(values) :] = values, padding
        return jax.device_put(table, may_alias=True)


class Screen:
    """The tables of one `DistanceTrials`, on the device.

    Args:
        trees: The sources' and the targets' trees.
        byte_bounds: The `packed_bytes` of each bin of distance.
        rate_bounds: The least and the greatest rate in each bin.
        groups: For each group, its number of slots, its first slot and its mean number of darts a slot.
        slots: Two words for each slot: its aim, and its node's slots a target as a float32.
        factor: What the bounds are multiplied by, if anything. The least rates must then be probabilities.
    """

    def __init__(
        self,
        trees: Trees,
        byte_bounds: np.ndarray,
        rate_bounds: Sequence[np.ndarray],
        groups: Sequence[np.ndarray],
        slots: np.ndarray,
        factor: Factor | None,
    ) -> None:
        pre, post = trees.pre, trees.post
        origins = [_table(axis.take(pre.leaf), np.int32) for axis in pre.centre]
        points, targets = [_table(axis, np.int32) for axis in post.points], _table(post.order, np.int32, _FAILS)
        with settings.eagerly():
            period = jax.device_put(np.array([each or _FAILS for each in trees.period], np.int32))
        factor = factor and Factor(*map(_table, map(np.asarray, factor), (np.int32, np.int32, np.float32, np.float32)))
        self._places = _Geometry(origins, points, targets, period, factor)
        self._byte_bounds = _table(byte_bounds, np.int32)
        kinds = np.uint32, np.uint32, np.float32, np.uint32, np.float32, np.float32
        self._for_darts = list(map(_table, (*groups, slots, *rate_bounds), kinds))

    def pairs(
        self, key: Key | None, sources: np.ndarray, labels: np.ndarray, counts: np.ndarray, tiles: np.ndarray
    ) -> Screened:
        """Try every pair of `tiles`, of which each source has `counts`."""
        each_tile = (*_repeated(sources, labels, counts), tiles)
        return _screened(lambda *own: _pairs(key, self._places, self._byte_bounds, *own), each_tile, counts * LANES)

    def darts(
        self, key: Key, sources: np.ndarray, labels: np.ndarray, counts: np.ndarray, groups: np.ndarray
    ) -> Screened:
        """Throw a dart at each of `groups`, of which each source has `counts`. A doubtful one's target may be wrong."""
        each_dart = (*_repeated(sources, labels, counts), ragged.slots(counts), groups)
        return _screened(lambda *own: _darts(key, self._places, self._for_darts, *own), each_dart, counts)


def _repeated(sources: np.ndarray, labels: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    own = np.repeat(sources.astype(np.uint32), counts)
    return own, own if np.array_equal(sources, labels) else np.repeat(labels, counts)


def _screened(kernel: Callable[..., Array], arrays: Sequence[np.ndarray], counts: np.ndarray) -> Screened:
    """Run `kernel` on pieces of `arrays`, and drop what fails while a piece is still in the cache."""
    starts, kept_starts, found = ragged.offsets(counts), np.zeros(len(counts) + 1, np.int64), []
    first = total = 0
    with settings.eagerly():
        started = map(kernel, *(Pieces.of(each, _AT_ONCE).parts for each in arrays))
        for piece, _ in pairwise(chain(started, [None])):  # the next piece is under way while this one is read
            verdicts = np.asarray(piece).ravel()[: starts[-1] - first]
            kept = np.flatnonzero(verdicts != _FAILS)
            targets = verdicts.take(kept, mode="wrap")
            doubtful = np.flatnonzero(targets < 0)
            targets[doubtful] ^= -1
            found.append((targets, doubtful + total, kept.take(doubtful) + first))
            rows = slice(*np.searchsorted(starts, [first, first + len(verdicts)], side="right"))
            kept_starts[rows] = total + np.searchsorted(kept, starts[rows] - first)
            first, total = first + len(verdicts), total + len(kept)
    return Screened(np.diff(kept_starts), *map(np.concatenate, zip(*found, strict=True)))
