"""Markov chains over the graphs with given degrees, and with no loop or repeated edge.

A directed edge keeps its source, so the state is the list of targets. A step draws two edges, a -> b and c -> d:

- If b is not c, it proposes the swap to a -> d and c -> b.
- If b is c and the graph has d -> a, it proposes to reverse that triangle, which no series of swaps may be able to do.

A proposal is rejected if it would make a loop or an edge that exists, and it still counts as a step. The two moves
connect all the graphs (Rao, Jana and Bandyopadhyay 1996). The steps run one after another, and each is as likely as
its reverse, so the limit is uniform:

- A plain step draws both of the m edges uniformly. A swap and its reverse come from the same two draws, and a triangle
  comes from 3 of the m**2 draws whichever way it turns.
- Plain steps seldom meet a triangle, so a further step after every `_PLAIN_STEPS` draws its second edge among the k(b)
  that leave b, or with the chance 1 / (k(b) + 1) stays. It proposes a triangle with the sum of 1 / (m * (k + 1)) over
  the three corners, whichever way it turns.

Every step can stay, so the chain has no period. A repeated edge of the first graph can move away, and never comes back.

In an undirected graph, a step draws two of the 2m ends uniformly, and proposes to swap them. The same two draws undo
it, and such swaps connect all the graphs (Fosdick, Larremore, Nishimura and Ugander 2018).
"""

from __future__ import annotations

from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from braincfg.kernels.dispatch import long_words
from braincfg.kernels.keys import Key, below
from braincfg.kernels.ragged import offsets
from braincfg.kernels.rewiring import slot_for
from braincfg.kernels.sequential import CompiledLoop, Tables, Writes, capacity, padded, read, run_steps

MOST_EDGES = (1 << 27) - 1  # the hash table has 32-bit addresses
LEAST_SWAPS = 1000  # in one sweep, since they cost little and a small graph is often dense

_PLAIN_STEPS = 8
_SLOTS = 8  # for each swap of a sweep, which fills at most 4.4 of them
_AHEAD = 4  # steps
_SMALL = 2048  # edges, for which clearing a table of the usual size would cost more than the steps
_EMPTY = -1

Pairs = tuple[np.ndarray, np.ndarray]


def swapped(key: Key, counts: np.ndarray, targets: np.ndarray, sweeps: int) -> np.ndarray:
    """The targets after `sweeps` sweeps. A sweep has one plain step for each edge, and at least `LEAST_SWAPS`.

    Node i has the next ``counts[i]`` of `targets`, none of which is i. Nodes beyond `counts` are only targets.
    """
    starts = padded(offsets(counts).astype(np.int32), capacity(len(counts) + 1))
    starts[len(counts) :] = len(targets)
    sources = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    return _swept(_sweep, key, sources, targets, sweeps, starts)[1]


def swapped_undirected(key: Key, firsts: np.ndarray, seconds: np.ndarray, sweeps: int) -> Pairs:
    """The two ends of each undirected edge after `sweeps` sweeps. No edge is a loop."""
    return _swept(_undirected_sweep, key, firsts, seconds, sweeps)


def _swept(loop: CompiledLoop, key: Key, sources: np.ndarray, targets: np.ndarray, sweeps: int, *more: object) -> Pairs:
    count, room = len(targets), _SMALL if len(targets) < _SMALL else capacity(len(targets))
    if count < 2:
        return sources, targets
    ends = np.zeros(2 * room, np.int32)  # an edge's source and target lie side by side, in one line of the cache
    ends[: 2 * count : 2], ends[1 : 2 * count : 2] = sources, targets
    swaps = max(count, LEAST_SWAPS)
    steps = np.arange(swaps + swaps // _PLAIN_STEPS, dtype=np.uint32)
    draws = np.zeros((2, room + room // _PLAIN_STEPS), "<u8")
    for sweep in range(sweeps):
        for which in range(2):
            draws[which, : len(steps)] = long_words(key, sweep, steps, which)
        ends = loop(*draws.view("<u4"), count, swaps, ends, *more)
    return ends[: 2 * count : 2], ends[1 : 2 * count : 2]


def _drawn(words: Array, number: Array, bound: Array) -> Array:
    return below((read(words, 2 * number + 1), read(words, 2 * number)), bound).astype(jnp.int32)


class _Index:
    """Finds edges by their ends, in the hash table ``tables["hashed"]`` of their numbers.

    An entry is never removed: once its edge has moved, it just fails to match.
    """

    def __init__(self, swaps: Array, ends: Array, *, directed: bool) -> None:
        self._slots, self._directed = _SLOTS * swaps, directed
        self.spare_edge, self.spare_slot = len(ends) // 2 - 1, _SLOTS * len(ends) // 2

    def _ordered(self, source: Array, target: Array) -> tuple[Array, Array]:
        return (source, target) if self._directed else (jnp.minimum(source, target), jnp.maximum(source, target))

    def _following(self, slot: Array) -> Array:
        return jnp.where(slot + 1 < self._slots, slot + 1, 0)

    def edge(self, tables: Tables, number: Array) -> tuple[Array, Array]:
        return self._ordered(read(tables["ends"], 2 * number), read(tables["ends"], 2 * number + 1))

    def fetched(self, tables: Tables, source: Array, target: Array) -> Array:
        """Bring a later step's slot into the cache. XLA has no prefetch, so the entry is written to the spare slot."""
        return read(tables["hashed"], slot_for(source, target, self._slots))

    def filled(self, count: Array, ends: Array) -> Tables:
        """The tables, with the first `count` edges entered."""

        def enter(number: Array, tables: Tables) -> Writes:
            first = slot_for(*self.edge({"ends": ends}, number), self._slots)
            slot = lax.while_loop(lambda slot: read(tables["hashed"], slot) != _EMPTY, self._following, first)
            later = self.fetched(tables, *self.edge({"ends": ends}, number + 2 * _AHEAD))
            return {"hashed": [(slot, number), (self.spare_slot, later)]}

        return run_steps(count, {"hashed": jnp.full(self.spare_slot + 1, _EMPTY, jnp.int32)}, enter) | {"ends": ends}

    def find(self, tables: Tables, source: Array, target: Array, *claimed: Array) -> tuple[Array, Array]:
        """The slot and the number of this edge. If there is none: a free slot that is not `claimed`, and -1."""
        source, target = self._ordered(source, target)

        def holds_another(slot: Array) -> Array:
            held = read(tables["hashed"], slot)
            held_source, held_target = self.edge(tables, jnp.maximum(held, 0))
            goes_on = (held != _EMPTY) & ((held_source != source) | (held_target != target))
            for other in claimed:
                goes_on |= (held == _EMPTY) & (slot == other)
            return goes_on

        slot = lax.while_loop(holds_another, self._following, slot_for(source, target, self._slots))
        return slot, read(tables["hashed"], slot)


@CompiledLoop
def _sweep(firsts: Array, seconds: Array, count: Array, swaps: Array, ends: Array, starts: Array) -> Array:
    index = _Index(swaps, ends, directed=True)

    def step(number: Array, tables: Tables) -> Writes:
        edge, find, fetched = partial(index.edge, tables), partial(index.find, tables), partial(index.fetched, tables)
        first = _drawn(firsts, number, count)
        a, b = edge(first)
        is_plain = number % (_PLAIN_STEPS + 1) < _PLAIN_STEPS
        row = jnp.where(is_plain, 0, b)
        start, stop = read(starts, row), read(starts, row + 1)
        second = start + _drawn(seconds, number, jnp.where(is_plain, count, stop - start + 1))
        second = jnp.where(is_plain | (second < stop), second, first)
        c, d = edge(second)

        is_path = b == c
        new_target = jnp.where(is_path, a, b)
        first_slot, first_held = find(a, d)
        second_slot, second_held = find(c, new_target, first_slot)
        is_free = (first_held == _EMPTY) & (second_held == _EMPTY) & (a != d)

        def closing() -> tuple[Array, Array]:
            slot, held = find(d, b, first_slot, second_slot)
            return slot, jnp.where(held == _EMPTY, find(d, a)[1], _EMPTY)

        third_slot, third = lax.cond(is_path & is_free, closing, lambda: (jnp.int32(0), jnp.int32(_EMPTY)))
        turns = third != _EMPTY
        moves = turns | (is_free & ~is_path)
        changes = (
            (moves, first, d, first_slot),
            (moves, second, new_target, second_slot),
            (turns, third, b, third_slot),
        )
        (e, f), (g, h) = (edge(_drawn(each, number + _AHEAD, count)) for each in (firsts, seconds))
        later = sum(edge(_drawn(each, number + 2 * _AHEAD, count))[0] for each in (firsts, seconds))
        return {
            "ends": [(2 * jnp.where(does, moved, index.spare_edge) + 1, target) for does, moved, target, _ in changes],
            "hashed": [(jnp.where(does, slot, index.spare_slot), moved) for does, moved, _, slot in changes]
            + [(index.spare_slot, fetched(e, h) + fetched(g, f) + later)],
        }

    return run_steps(swaps + swaps // _PLAIN_STEPS, index.filled(count, ends), step)["ends"]


@CompiledLoop
def _undirected_sweep(firsts: Array, seconds: Array, count: Array, swaps: Array, ends: Array) -> Array:
    index = _Index(swaps, ends, directed=False)

    def step(number: Array, tables: Tables) -> Writes:
        first, second = (_drawn(words, number, 2 * count) for words in (firsts, seconds))
        a, b, c, d = (read(tables["ends"], end) for end in (first ^ 1, first, second ^ 1, second))
        first_slot, first_held = index.find(tables, a, d)
        second_slot, second_held = index.find(tables, c, b, first_slot)
        moves = (first_held == _EMPTY) & (second_held == _EMPTY) & (a != d) & (c != b)
        changes = (first, d, first_slot), (second, b, second_slot)
        return {
            "ends": [(jnp.where(moves, end, 2 * index.spare_edge), node) for end, node, _ in changes],
            "hashed": [(jnp.where(moves, slot, index.spare_slot), end // 2) for end, _, slot in changes],
        }

    return run_steps(swaps, index.filled(count, ends), step)["ends"]
