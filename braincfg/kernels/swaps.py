"""A Markov chain over the directed graphs with given in- and out-degrees, and with no loop or repeated edge.

An edge keeps its source, so the state is the list of targets. A step draws two edges, a -> b and c -> d:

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
"""

from __future__ import annotations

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


def swapped(key: Key, counts: np.ndarray, targets: np.ndarray, sweeps: int) -> np.ndarray:
    """The targets after `sweeps` sweeps. A sweep has one plain step for each edge, and at least `LEAST_SWAPS`.

    Node i has the next ``counts[i]`` of `targets`, none of which is i. Nodes beyond `counts` are only targets.
    """
    count, room = len(targets), _SMALL if len(targets) < _SMALL else capacity(len(targets))
    if count < 2:
        return targets
    ends = np.zeros(2 * room, np.int32)  # an edge's source and target lie side by side, in one line of the cache
    ends[: 2 * count : 2], ends[1 : 2 * count : 2] = np.repeat(np.arange(len(counts), dtype=np.int32), counts), targets
    starts = padded(offsets(counts).astype(np.int32), capacity(len(counts) + 1))
    starts[len(counts) :] = count
    swaps = max(count, LEAST_SWAPS)
    steps = np.arange(swaps + swaps // _PLAIN_STEPS, dtype=np.uint32)
    draws = np.zeros((2, room + room // _PLAIN_STEPS), "<u8")
    for sweep in range(sweeps):
        for which in range(2):
            draws[which, : len(steps)] = long_words(key, sweep, steps, which)
        ends = _sweep(*draws.view("<u4"), count, swaps, starts, ends)
    return ends[1 : 2 * count : 2]


@CompiledLoop
def _sweep(firsts: Array, seconds: Array, count: Array, swaps: Array, starts: Array, ends: Array) -> Array:
    # The hash table holds edges' numbers. An entry is never removed: once its edge has moved, it just fails to match.
    slots, spare_edge, spare_slot = _SLOTS * swaps, len(ends) // 2 - 1, _SLOTS * len(ends) // 2

    def edge(tables: Tables, number: Array) -> tuple[Array, Array]:
        return read(tables["ends"], 2 * number), read(tables["ends"], 2 * number + 1)

    def drawn(words: Array, number: Array, bound: Array) -> Array:
        return below((read(words, 2 * number + 1), read(words, 2 * number)), bound).astype(jnp.int32)

    def fetched(tables: Tables, source: Array, target: Array) -> Array:
        """Bring a later step's slot into the cache. XLA has no prefetch, so the entry is written to the spare slot."""
        return read(tables["hashed"], slot_for(source, target, slots))

    def following(slot: Array) -> Array:
        return jnp.where(slot + 1 < slots, slot + 1, 0)

    def enter(number: Array, tables: Tables) -> Writes:
        first = slot_for(*edge({"ends": ends}, number), slots)
        slot = lax.while_loop(lambda slot: read(tables["hashed"], slot) != _EMPTY, following, first)
        return {"hashed": [(slot, number), (spare_slot, fetched(tables, *edge({"ends": ends}, number + 2 * _AHEAD)))]}

    def step(number: Array, tables: Tables) -> Writes:
        def find(source: Array, target: Array, *claimed: Array) -> tuple[Array, Array]:
            """The slot and the number of this edge. If there is none: a free slot that is not `claimed`, and -1."""

            def holds_another(slot: Array) -> Array:
                held = read(tables["hashed"], slot)
                held_source, held_target = edge(tables, jnp.maximum(held, 0))
                goes_on = (held != _EMPTY) & ((held_source != source) | (held_target != target))
                for other in claimed:
                    goes_on |= (held == _EMPTY) & (slot == other)
                return goes_on

            slot = lax.while_loop(holds_another, following, slot_for(source, target, slots))
            return slot, read(tables["hashed"], slot)

        first = drawn(firsts, number, count)
        a, b = edge(tables, first)
        is_plain = number % (_PLAIN_STEPS + 1) < _PLAIN_STEPS
        row = jnp.where(is_plain, 0, b)
        start, stop = read(starts, row), read(starts, row + 1)
        second = start + drawn(seconds, number, jnp.where(is_plain, count, stop - start + 1))
        second = jnp.where(is_plain | (second < stop), second, first)
        c, d = edge(tables, second)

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
        (e, f), (g, h) = (edge(tables, drawn(each, number + _AHEAD, count)) for each in (firsts, seconds))
        later = sum(edge(tables, drawn(each, number + 2 * _AHEAD, count))[0] for each in (firsts, seconds))
        return {
            "ends": [(2 * jnp.where(does, moved, spare_edge) + 1, target) for does, moved, target, _ in changes],
            "hashed": [(jnp.where(does, slot, spare_slot), moved) for does, moved, _, slot in changes]
            + [(spare_slot, fetched(tables, e, h) + fetched(tables, g, f) + later)],
        }

    tables = run_steps(count, {"hashed": jnp.full(spare_slot + 1, _EMPTY, jnp.int32)}, enter)
    return run_steps(swaps + swaps // _PLAIN_STEPS, tables | {"ends": ends}, step)["ends"]
