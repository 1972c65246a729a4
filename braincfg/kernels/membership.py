"""Testing whether pairs are in a sorted set, or in a Bernoulli draw without drawing all of it."""

from __future__ import annotations

import numpy as np

from braincfg.kernels.bernoulli import SMALLEST_PROB, geometric, twin_steps
from braincfg.kernels.dispatch import CHUNK_SYNAPSES, elementwise
from braincfg.kernels.keys import Key
from braincfg.kernels.ragged import batches, offsets, runs, slots


def pair_keys(pre: np.ndarray, post: np.ndarray) -> np.ndarray:
    """One int64 for each pair, in the order of (pre, post)."""
    keys = pre.astype(np.int64)
    keys <<= 32
    keys |= post
    return keys


def find(keys: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether each of `wanted` is among the sorted `keys`, and its first place there if so."""
    if not len(keys):
        return np.zeros(len(wanted), bool), np.zeros(len(wanted), np.intp)
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return keys[places] == wanted, places


def is_among(keys: np.ndarray, others: np.ndarray) -> np.ndarray:
    """A mask of the `keys` that are also in `others`. Both are sorted, and the shorter is looked up in the longer."""
    if len(keys) <= 4 * len(others):
        return find(others, keys)[0]
    others = others[run_starts(others)]
    starts, marks = np.searchsorted(keys, others, "left"), np.zeros(len(keys), bool)
    marks[runs(starts, np.searchsorted(keys, others, "right") - starts)] = True
    return marks


def run_starts(keys: np.ndarray) -> np.ndarray:
    """A mask of the first element of each run of equal keys."""
    is_first = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=is_first[1:])
    return is_first


def bernoulli_contains(key: Key, prob: float, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
    """Whether `bernoulli_rows` would draw each pair. The pairs must be sorted by (pre, post).

    Only the tiles that hold a pair are drawn, each up to its last pair. That takes a few hundred draws at most.
    """
    if prob < SMALLEST_PROB or prob == 1 or not len(pre):
        return np.full(len(pre), prob == 1)
    return _contains_by_gaps(key, prob, pre, post.astype(np.int64), margin=1)


def _contains_by_gaps(key: Key, prob: float, pre: np.ndarray, post: np.ndarray, margin: int) -> np.ndarray:
    law = geometric(prob)
    tile, column = np.divmod(post, int(law.tile))
    firsts = np.flatnonzero(run_starts(pair_keys(pre, tile)))
    edges = np.append(firsts, len(pre))
    mean = (column[edges[1:] - 1] + 1) * prob
    twins = (mean + 3 * margin * np.sqrt(mean * (1 - prob)) + 1).astype(np.int64) // 2 + margin

    found, unfinished = np.zeros(len(pre), bool), np.zeros(len(pre), bool)
    for batch in batches(offsets(twins), CHUNK_SYNAPSES // 2):
        counts, own_edges = twins[batch], edges[batch.start : batch.stop + 1]
        asked = slice(own_edges[0], own_edges[-1])
        row, own_tile = (np.repeat(each[firsts[batch]].astype(np.uint32), counts) for each in (pre, tile))
        # The running sum continues from tile to tile, so one binary search serves all of them.
        reached = offsets(elementwise(twin_steps, (key, law, law.tile), row, own_tile, slots(counts)).view(np.uint32))
        ends, sizes = reached[2 * offsets(counts)], np.diff(own_edges)
        goals = np.repeat(ends[:-1], sizes) + post[asked] + 1
        found[asked] = find(reached, goals)[0]
        unfinished[asked] = goals > np.repeat(ends[1:], sizes)
    if unfinished.any():
        found[unfinished] = _contains_by_gaps(key, prob, pre[unfinished], post[unfinished], 2 * margin)
    return found
