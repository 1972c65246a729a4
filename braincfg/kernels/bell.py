"""Trials whose probability is a Gaussian of distance, each decided by the uniform number at its own pair's address.

The algebra needs that form, since it also tests single pairs. So every pair within the cutoff is tried, and one
compiled kernel settles nearly all of them from bounds in float32.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from braincfg.kernels import ragged, settings
from braincfg.kernels.cover import LANES, Envelope, cover
from braincfg.kernels.dispatch import LARGE_SHAPE, SMALL_SHAPE, Compiled
from braincfg.kernels.distance import Rows, in_lanes, union
from braincfg.kernels.keys import Key, words
from braincfg.kernels.tree import Trees

_FAILS, _IN_DOUBT = range(2)  # and 2 for a success
_BITS = 24  # of the uniform number, as many as a float32 holds
_TILES_A_LINE = 2  # XLA's code for a shorter line is slower
_WIDTH = _TILES_A_LINE * LANES


@Compiled
def _verdicts(key: Key, curve: jax.Array, period: jax.Array, sources: jax.Array, targets: jax.Array) -> jax.Array:
    """Try each source against its line of targets. Row 0 of both has the addresses, and the others the grid points."""
    log_peak, steepness, low_over_high, inner, outer = curve
    squares = jnp.float32(0)
    for axis in range(1, len(sources)):
        steps = jnp.abs(targets[axis] - sources[axis][:, None])
        squares += jnp.square(jnp.minimum(steps, period[axis - 1] - steps).astype(jnp.float32))
    high = jnp.exp(log_peak - steepness * squares)
    drawn = (words(key, sources[0][:, None], targets[0])[0] >> 32 - _BITS).astype(jnp.int32).astype(jnp.float32)
    is_possible = (drawn <= high) & (squares <= outer) & (targets[0] >= 0)
    is_sure = (drawn + 1 <= high * low_over_high) & (squares < inner)
    return is_possible.astype(jnp.uint8) + (is_possible & is_sure).astype(jnp.uint8)


def _curve_on_grid(trees: Trees, peak: float, sigma: float, cutoff: float) -> np.ndarray:
    """The constants of `_verdicts`. They allow for float32, and for the rounding of the positions to the grid."""
    axes = len(trees.period)
    reach, slack = min(cutoff / trees.spacing, axes * 2.0**30), 2 * math.sqrt(axes)
    steepness = min(trees.spacing / sigma, 1e3) ** 2 / 2  # at that limit, the error leaves every pair in doubt
    error = 1e-3 + 2 * steepness * (reach + slack) * slack  # of the probability's logarithm
    squares = (1 - 1e-5) * max(reach - slack, 0) ** 2, (1 + 1e-5) * (reach + slack) ** 2
    return np.array([math.log(peak) + _BITS * math.log(2) + error, steepness, math.exp(-2 * error), *squares], "f4")


class BellTrials:
    """The pairs for which `host_uniform` is below ``peak * exp(-d**2 / (2 * sigma**2))``, with d below `cutoff`.

    `firsts` are the addresses of the first source and the first target of `trees`.
    """

    def __init__(self, trees: Trees, firsts: tuple[int, int], peak: float, sigma: float, cutoff: float) -> None:
        self._tree, self._first = trees.pre, firsts[0]
        self._bound = firsts[1] + len(trees.post.order)
        self._targets = in_lanes(np.vstack([trees.post.order + firsts[1], trees.post.points]), -1)
        self._period = np.array([each or np.iinfo(np.int32).max for each in trees.period], np.int32)
        self._curve = _curve_on_grid(trees, peak, sigma, cutoff)
        a, b, _ = cover(trees, Envelope(trees, lambda near, far: (1.0 * (far < cutoff), 1.0 * (near <= cutoff))))
        lengths = -(-trees.post.count.take(b) // LANES)
        self._tiles = ragged.runs(trees.post.start.take(b) // LANES, lengths).astype(np.int32)
        self._n_tiles = np.bincount(a, lengths, len(trees.pre.count)).astype(np.int64)  # of each node of sources
        self._first_tile = ragged.offsets(self._n_tiles)

    def draw(self, key: Key, rows: range, succeeds: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Rows:
        """The successes of the sources `rows`. `succeeds` settles the few pairs that the bounds leave in doubt."""
        addresses = np.arange(rows.start, rows.stop, dtype=np.int32)
        leaves = self._tree.leaf.take(addresses - self._first)
        sources = np.vstack([addresses, self._tree.centre.take(leaves, axis=1)])
        ancestors = leaves[:, None] >> np.arange(self._tree.depth + 2)
        firsts, lengths = self._first_tile.take(ancestors), self._n_tiles.take(ancestors)
        # Node 0, above the root, fills each source's last line with some tile. Trying a pair again changes nothing.
        lengths[:, -1] = lengths.sum(axis=1) % _TILES_A_LINE
        lines, found = lengths.sum(axis=1) // _TILES_A_LINE, []
        for part in ragged.batches(ragged.offsets(lines), LARGE_SHAPE // _WIDTH):
            tiles = self._tiles.take(ragged.runs(firsts[part].ravel(), lengths[part].ravel()))
            found.append(self._tried(key, sources[:, part], lines[part], tiles))
        counts, targets, is_doubtful = map(np.concatenate, zip(*found, strict=True))
        if (places := np.flatnonzero(is_doubtful)).size:
            pairs = addresses.take(ragged.rows_of(ragged.offsets(counts), places)), targets.take(places)
            targets[places[~succeeds(*pairs)]] = self._bound
        return union([(counts, targets)], self._bound)

    def _tried(self, key: Key, sources: np.ndarray, lines: np.ndarray, tiles: np.ndarray) -> tuple[np.ndarray, ...]:
        """For the pairs that did not fail: how many each source has, their targets, and which are in doubt."""
        used = len(tiles) // _TILES_A_LINE
        shape = (SMALL_SHAPE if used * _WIDTH <= SMALL_SHAPE else LARGE_SHAPE) // _WIDTH
        padding = -used % shape if used else shape
        tiles = np.append(tiles, np.zeros(padding * _TILES_A_LINE, np.intp))
        targets = self._targets.take(tiles, axis=1, mode="wrap").reshape(len(sources), -1, _WIDTH)
        sources = np.repeat(sources, np.append(lines[:-1], lines[-1] + padding), axis=1)
        with settings.eagerly():
            pieces = [
                _verdicts(key, self._curve, self._period, sources[:, at : at + shape], targets[:, at : at + shape])
                for at in range(0, used + padding, shape)
            ]
            verdicts = np.concatenate(pieces)[:used].ravel()
        # Most tiles have only failures, so those are dropped first, each as one word.
        words_of_tiles = verdicts.view(np.uint64)
        live = np.flatnonzero(words_of_tiles != _FAILS)
        verdicts = words_of_tiles.take(live, mode="wrap").view(np.uint8)
        kept = np.flatnonzero(verdicts != _FAILS)
        counts = np.diff(np.searchsorted(kept, np.searchsorted(live, ragged.offsets(lines) * _TILES_A_LINE) * LANES))
        found = targets[0].reshape(-1, LANES).take(live, axis=0, mode="wrap").take(kept, mode="wrap")
        return counts, found, verdicts.take(kept, mode="wrap") == _IN_DOUBT
