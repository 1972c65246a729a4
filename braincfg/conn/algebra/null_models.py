"""The draws of `Shuffled`, on all the synapses of a network."""

from __future__ import annotations

import numpy as np

from braincfg.core.block import Block
from braincfg.core.errors import InvalidValueError, TooLargeError
from braincfg.kernels import subsets
from braincfg.kernels.dispatch import long_words
from braincfg.kernels.keys import Key, derive
from braincfg.kernels.swaps import MOST_EDGES, swapped
from braincfg.kernels.totals import split_total

_ORDER, _COUNTS = range(2)  # the numbers of the random streams
_MERGE = "The base has repeated pairs; merge them, or shuffle with keep='degrees'."


def shuffled(key: Key, block: Block, n_post: int, own: np.ndarray, keep: str, swaps: int) -> Block:
    """A null model of `block`. Source i is the same neuron as target ``own[i]``, unless that is `n_post`."""
    n_pre, pre, post = len(block.rows), block.sources, block.targets.copy()
    places = np.arange(len(block))  # of the values that each synapse gets
    moving = places if keep == "edges" else np.flatnonzero(own[pre] != post)
    has_values = any(each is not None and not each.is_constant for each in (block.weights, block.delays))
    if keep == "degrees":
        post[moving] = _swapped(key, np.bincount(pre[moving], minlength=n_pre), post[moving], own, n_post, swaps)
    elif has_values:
        moving = moving[np.argsort(long_words(derive(key, _ORDER), moving, 0), kind="stable")]

    # Partners come sorted, and go to the synapses in that random order.
    if keep == "edges":
        places = moving
    elif keep == "count":
        candidates = n_post - (own < n_post)
        if len(moving) > candidates.sum():
            raise InvalidValueError(f"{len(moving):,} synapses do not fit on {candidates.sum():,} pairs. {_MERGE}")
        counts = split_total(derive(key, _COUNTS), len(moving), candidates, replace=False)
        pre[moving], post[moving] = np.repeat(np.arange(n_pre), counts), _partners(key, "Source", counts, own, n_post)
    elif keep == "out_degrees":
        moving = moving[np.argsort(pre[moving], kind="stable")]
        post[moving] = _partners(key, "Source", np.bincount(pre[moving], minlength=n_pre), own, n_post)
    elif keep == "in_degrees":
        moving = moving[np.argsort(post[moving], kind="stable")]
        counts = np.bincount(post[moving], minlength=n_post)
        pre[moving] = _partners(key, "Target", counts, _inverse(own, n_post), n_pre)
    weights, delays = (each and each.take(places) for each in (block.weights, block.delays))
    return Block.from_pairs(block.rows, pre, post, weights=weights, delays=delays)


def _inverse(own: np.ndarray, n_post: int) -> np.ndarray:
    """For each target, the source that is the same neuron, or else the number of sources."""
    sources = np.full(n_post + 1, len(own))
    sources[own] = np.arange(len(own))
    return sources[:-1]


def _partners(key: Key, side: str, counts: np.ndarray, own: np.ndarray, size: int) -> np.ndarray:
    """For each neuron, a uniform subset of `counts` of ``range(size)`` that leaves out its `own` index."""
    candidates = size - (own < size)
    if (crowded := np.flatnonzero(counts > candidates)).size:
        first = crowded[0]
        raise InvalidValueError(
            f"{side} {first} has {counts[first]:,} synapses, and only {candidates[first]:,} possible partners. {_MERGE}"
        )
    dense = bool(2 * counts.sum() > candidates.sum())
    partners = subsets.without_replacement(key, np.arange(len(counts)), counts, candidates, dense=dense)
    return partners + (partners >= np.repeat(own, counts))


def _swapped(key: Key, counts: np.ndarray, targets: np.ndarray, own: np.ndarray, n_post: int, swaps: int) -> np.ndarray:
    """Run the chain on the graph with one node for each neuron: the sources, then the targets that are none."""
    if len(targets) > MOST_EDGES:
        raise TooLargeError(f"keep='degrees' takes at most {MOST_EDGES:,} synapses, but there are {len(targets):,}.")
    n_pre, sources = len(own), _inverse(own, n_post)
    nodes = np.where(sources < n_pre, sources, n_pre + np.arange(n_post))
    return np.append(own, np.arange(n_post))[swapped(key, counts, nodes[targets], swaps)]
