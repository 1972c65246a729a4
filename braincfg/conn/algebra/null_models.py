"""The draws of `Shuffled`, on all the synapses of a network."""

from __future__ import annotations

import numpy as np

from braincfg.core.block import Block
from braincfg.core.errors import InvalidValueError, TooLargeError
from braincfg.core.value_checks import SYMMETRY_SLACK
from braincfg.kernels import subsets
from braincfg.kernels.dispatch import long_words
from braincfg.kernels.keys import Key, derive
from braincfg.kernels.membership import pair_keys
from braincfg.kernels.swaps import MOST_EDGES, swapped, swapped_undirected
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
        moving = _permuted(key, moving)

    # Partners come sorted, and go to the synapses in that random order.
    if keep == "edges":
        places = moving
    elif keep == "count":
        counts = _dealt_out(key, len(moving), n_post - (own < n_post))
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


def shuffled_twins(key: Key, block: Block, keep: str, swaps: int) -> Block:
    """A null model of a symmetric `block`, in which a synapse and its twin move as one."""
    size, pre, post = len(block.rows), block.sources, block.targets
    _check_twins(block)
    upward, autapses = np.flatnonzero(pre < post), np.flatnonzero(pre == post)
    firsts, seconds = pre[upward], post[upward]
    if keep == "count":
        higher = np.arange(size)[::-1]  # each neuron's number of candidates
        counts = _dealt_out(key, len(upward), higher)
        firsts = np.repeat(np.arange(size), counts)
        seconds = firsts + 1 + _subsets(key, counts, higher)
    elif keep != "edges":
        _check_size(len(upward))
        firsts, seconds = swapped_undirected(key, firsts, seconds, swaps)
    # With the lower neuron first, both directions list the synapses of a repeated pair in one order.
    low, high = np.minimum(firsts, seconds), np.maximum(firsts, seconds)
    places = np.concatenate([*[_permuted(key, upward)] * 2, autapses])
    weights, delays = (each and each.take(places) for each in (block.weights, block.delays))
    pre, post = np.concatenate([low, high, pre[autapses]]), np.concatenate([high, low, pre[autapses]])
    return Block.from_pairs(block.rows, pre, post, weights=weights, delays=delays)


def _check_twins(block: Block) -> None:
    values = [each.data for each in (block.weights, block.delays) if each is not None and not each.is_constant]
    there, back = pair_keys(block.sources, block.targets), pair_keys(block.targets, block.sources)
    ours, twins = (np.lexsort((*values, keys)) for keys in (there, back))
    is_wrong = there[ours] != back[twins]
    for data in values:
        is_wrong |= ~np.isclose(data[ours], data[twins], SYMMETRY_SLACK, 0)
    if is_wrong.any():
        first = is_wrong.argmax()
        i, j = divmod(int(min(there[ours[first]], back[twins[first]])), 1 << 32)
        raise InvalidValueError(
            f"symmetric=True needs a base with the same synapses and values both ways, but those from neuron {i} to "
            f"{j} differ from those back. If the base lists each pair once, shuffle base | base.T."
        )


def _check_size(edges: int) -> None:
    if edges > MOST_EDGES:
        raise TooLargeError(f"keep='degrees' takes at most {MOST_EDGES:,} synapses, but there are {edges:,}.")


def _permuted(key: Key, places: np.ndarray) -> np.ndarray:
    return places[np.argsort(long_words(derive(key, _ORDER), places, 0), kind="stable")]


def _dealt_out(key: Key, total: int, candidates: np.ndarray) -> np.ndarray:
    """How many of `total` distinct and uniformly random pairs each neuron gets."""
    if total > candidates.sum():
        raise InvalidValueError(f"{total:,} synapses do not fit on {candidates.sum():,} pairs. {_MERGE}")
    return split_total(derive(key, _COUNTS), total, candidates, replace=False)


def _subsets(key: Key, counts: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    dense = bool(2 * counts.sum() > candidates.sum())
    return subsets.without_replacement(key, np.arange(len(counts)), counts, candidates, dense=dense)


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
    partners = _subsets(key, counts, candidates)
    return partners + (partners >= np.repeat(own, counts))


def _swapped(key: Key, counts: np.ndarray, targets: np.ndarray, own: np.ndarray, n_post: int, swaps: int) -> np.ndarray:
    """Run the chain on the graph with one node for each neuron: the sources, then the targets that are none."""
    _check_size(len(targets))
    n_pre, sources = len(own), _inverse(own, n_post)
    nodes = np.where(sources < n_pre, sources, n_pre + np.arange(n_post))
    return np.append(own, np.arange(n_post))[swapped(key, counts, nodes[targets], swaps)]
