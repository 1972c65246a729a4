"""Growing a graph by preferential attachment.

Node v brings ``counts[v]`` edges, numbered from ``first[v]``. The table `ends` holds the new node of edge e at 2e
and its target at 2e + 1, so a uniform entry is a node in proportion to its degree (Batagelj and Brandes, 2005). A
node draws from the entries before its own, and draws again if it is already linked to the node it hits.

While the graph is small, a node often hits an entry of the nodes just before it, so a compiled loop adds one edge
at a time. Later that is rare, so a batch of nodes draws at once. The few draws that hit an unfinished entry of the
same batch are resolved in further passes.
"""

from __future__ import annotations

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from braincfg.kernels import ragged
from braincfg.kernels.dispatch import draws_below, elementwise, ordered_map
from braincfg.kernels.keys import Key, derive
from braincfg.kernels.sequential import CompiledLoop, Tables, Writes, capacity, draw, padded, read, run_steps

_LOOPED_EDGES = 1 << 15
_LOOPED_NODES_PER_EDGE = 32
_BATCH_EDGES = 1 << 18
_LOOP, _BATCHES = range(2)
_UNKNOWN = -1


def attach(key: Key, counts: np.ndarray, founders: int, closes_triangle: np.ndarray | None = None) -> np.ndarray:
    """Grow the graph and return each node's sorted targets. A node v below `founders` gets ``range(counts[v])``.

    An edge that `closes_triangle` marks goes to a uniform neighbour of the node's last preferential target
    instead, if it has one that is still free (Holme and Kim, 2002).
    """
    first = ragged.offsets(counts).astype(np.int32)
    ends = np.full(2 * int(first[-1]), _UNKNOWN, np.int32)
    ends[::2] = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    targets = ends[1::2]
    targets[: first[founders]] = ragged.slots(counts[:founders])

    looped = len(counts) if closes_triangle is not None else looped_nodes(first, founders)
    stop = int(first[looped])
    room = capacity(stop)
    grown = _grow_in_loop(
        derive(key, _LOOP),
        padded(ends[: 2 * stop], 2 * room),
        padded(first[: looped + 1], capacity(looped + 1)),
        None if closes_triangle is None else padded(closes_triangle, room),
        first[founders],
        first[looped],
    )
    early = grown[1 : 2 * stop : 2].astype(np.uint32)
    ragged.sort_rows(counts[:looped], early, looped)
    targets[:stop] = early
    _grow_in_batches(derive(key, _BATCHES), ends, first, _batches(first, looped, int(counts[founders - 1])))
    return np.ascontiguousarray(targets)


def looped_nodes(first: np.ndarray, founders: int) -> int:
    """How many nodes the compiled loop adds, before the batches take over.

    The graph's size only caps the number, so a larger graph continues a smaller one.
    """
    return min(max(int(np.searchsorted(first, _LOOPED_EDGES)), _LOOPED_NODES_PER_EDGE * founders), len(first) - 1)


# A node's inbound neighbours are stored as a linked list of blocks of 1, 2, 4... entries in the table "pool".
# Each block starts with the index of the block before it, and the table "newest" holds the index of the last one.


def _block_size(number: Array) -> Array:
    """The size of the block that holds entry `number`, counted from 1. It is also the number of its first entry."""
    return 1 << (31 - lax.clz(number))


def _append_inbound(tables: Tables, node: Array, entry: Array) -> Writes:
    number, last, free = read(tables["inbound"], node) + 1, read(tables["newest"], node), tables["free"][0]
    size = _block_size(number)
    block = jnp.where(number == size, free, last)
    return {
        "inbound": [(node, number)],
        "newest": [(node, block)],
        "pool": [(free, last), (block + 1 + number - size, entry)],
        "free": [(0, jnp.where(number == size, free + size + 1, free))],
    }


def _inbound_entry(tables: Tables, node: Array, number: Array) -> Array:
    pool, blocks_back = tables["pool"], lax.clz(number) - lax.clz(read(tables["inbound"], node))
    block = lax.fori_loop(0, blocks_back, lambda _, block: read(pool, block), read(tables["newest"], node))
    return read(pool, block + 1 + number - _block_size(number))


@CompiledLoop
def _grow_in_loop(
    key: Key, ends: Array, first: Array, closes_triangle: Array | None, given: Array, stop: Array
) -> Array:
    """Fill in the targets of the edges from `given` to `stop`, one edge at a time, and return `ends`."""

    def add_edge(edge: Array, tables: Tables) -> Writes:
        ends = tables["ends"]
        node = read(ends, 2 * edge)
        own_first = read(first, node)

        def is_taken(candidate: Array) -> Array:
            return (candidate == node) | (read(tables["chosen_by"], candidate) == node)

        def first_free(is_wanted: Array, choices: Array, candidate: Callable[[Array], Array]) -> Array:
            def attempt(last: tuple) -> tuple:
                return candidate(draw(key, edge, last[1], choices)), last[1] + 1

            return lax.while_loop(lambda last: is_wanted & is_taken(last[0]), attempt, (node, 0))[0]

        target, prefers = read(ends, 2 * edge + 1), edge >= given
        if closes_triangle is not None:
            anchor = tables["anchor"][0]
            outbound = read(first, anchor + 1) - read(first, anchor)
            degree = outbound + read(tables["inbound"], anchor)

            def neighbour(place: Array) -> Array:
                later = _inbound_entry(tables, anchor, jnp.maximum(place - outbound + 1, 1))
                return jnp.where(place < outbound, read(ends, 2 * (read(first, anchor) + place) + 1), later)

            # The node cannot have used up more neighbours than it has edges, so only short lists are searched.
            wants = prefers & read(closes_triangle, edge) & (edge > own_first)
            searched = jnp.where(wants & (degree <= edge - own_first), degree, 0)
            taken = lax.fori_loop(0, searched, lambda place, taken: taken + is_taken(neighbour(place)), 0)
            closes = wants & (taken < degree)
            target, prefers = jnp.where(closes, first_free(closes, degree, neighbour), target), prefers & ~closes

        target = jnp.where(prefers, first_free(prefers, 2 * own_first, lambda place: read(ends, place)), target)
        writes: Writes = {"ends": [(2 * edge + 1, target)], "chosen_by": [(target, node)]}
        if closes_triangle is not None:
            writes |= _append_inbound(tables, target, node) | {"anchor": [(0, jnp.where(prefers, target, anchor))]}
        return writes

    lengths = {"chosen_by": len(first)}
    if closes_triangle is not None:  # a list of d entries takes at most 3d places in the pool
        lengths |= {"inbound": len(first), "newest": len(first), "pool": 3 * len(ends) // 2, "free": 2, "anchor": 2}
    tables = {name: jnp.zeros(length, jnp.int32) for name, length in lengths.items()}
    return run_steps(stop, tables | {"ends": ends}, add_edge)["ends"]


def _batches(first: np.ndarray, start: int, most_edges: int) -> list[range]:
    """Split the nodes from `start` on into batches, so short that about one draw of a node hits its own batch.

    The batches affect only the speed, never the graph.
    """
    batches = []
    while start < len(first) - 1:
        edges = min(4 * int(first[start]) // max(most_edges, 8), _BATCH_EDGES)
        stop = int(np.searchsorted(first, np.int32(first[start] + edges)))
        batches.append(range(start, min(max(stop, start + 1), len(first) - 1)))
        start = batches[-1].stop
    return batches


def _grow_in_batches(key: Key, ends: np.ndarray, first: np.ndarray, batches: list[range]) -> None:
    """Fill in `ends`: a node's targets are the first distinct nodes that its sequence of draws points to."""

    def pointers(nodes: np.ndarray, counts: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        rows, bounds = (np.repeat(each.astype(np.uint32), counts) for each in (nodes, 2 * first[nodes]))
        return elementwise(draws_below, (key,), rows, numbers, bounds).view(np.int32)

    def first_draws(batch: range) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        nodes = np.arange(batch.start, batch.stop)
        counts = (first[nodes + 1] - first[nodes]).astype(np.int64)
        return nodes, counts, pointers(nodes, counts, ragged.slots(counts))

    def look_up(pointers: np.ndarray) -> np.ndarray:
        found = ends.take(pointers)
        waiting = np.flatnonzero(found == _UNKNOWN)
        found[waiting] = ~pointers[waiting]
        return found

    targets = ends[1::2]
    for nodes, counts, drawn in ordered_map(first_draws, batches):
        # A pick is a node, or ~i while it waits for ends[i] to be filled in.
        picks, used = look_up(drawn), counts.astype(np.uint32)
        edges = np.arange(first[nodes[0]], first[nodes[-1] + 1])
        while nodes.size:
            ragged.sort_rows(counts, picks.view(np.uint32), 1 << 32)
            repeats = ragged.repeat_numbers(counts, picks) > 0
            is_open = ragged.count_in_rows(counts, repeats | (picks < 0)) > 0
            stays = np.repeat(is_open, counts)
            targets[edges] = np.where(stays, _UNKNOWN, picks)
            nodes, counts, used = nodes[is_open], counts[is_open], used[is_open]
            edges, picks, repeats = edges[stays], picks[stays], repeats[stays]
            if repeats.any():
                missing = ragged.count_in_rows(counts, repeats)
                picks[repeats] = ~pointers(nodes, missing, np.repeat(used, missing) + ragged.slots(missing))
                used += missing.astype(np.uint32)
            waiting = np.flatnonzero(picks < 0)
            picks[waiting] = look_up(~picks[waiting])
