"""Rewiring chosen edges of a ring lattice one after another, as Watts and Strogatz (1998) do.

Edge ``lap * size + node`` leads from the node to the one ``lap + 1`` places on. In a directed ring, as many
laps again lead backwards. The graph is never stored: a pair is present if it is an edge of the lattice that has
not moved yet, or if a hash table of the new edges has it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from braincfg.kernels.keys import Key
from braincfg.kernels.sequential import CompiledLoop, Tables, Writes, capacity, draw, padded, read, run_steps

_EMPTY = -1


class Ring(NamedTuple):
    """`size` nodes with `reach` neighbours a side. With `loops`, an edge may be rewired to its own node."""

    size: int
    reach: int
    directed: bool
    loops: bool

    @property
    def laps(self) -> int:
        return self.reach * (1 + self.directed)

    def step(self, lap: Any) -> Any:
        """How far the edges of a lap lead."""
        return lap + 1 - (lap >= self.reach) * (2 * lap + 2 - self.reach)


def rewire(key: Key, ring: Ring, laps: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """The new far end of each of the given edges, which are in order. It is uniform among those that are free."""
    if not len(nodes):
        return np.empty(0, np.int32)
    room = capacity(len(nodes))
    degrees = np.full(capacity(ring.size), 2 * ring.reach, np.int32)
    has_moved = np.zeros(capacity(ring.laps * ring.size), bool)
    ends = _rewire_in_loop(key, ring, padded(laps, room), padded(nodes, room), len(nodes), degrees, has_moved)
    return ends[: len(nodes)]


def _hash(low: Any, high: Any, slots: int) -> jax.Array:
    mixed = low.astype(jnp.uint32) * np.uint32(0x85EBCA6B) + high.astype(jnp.uint32)
    mixed = (mixed ^ (mixed >> 15)) * np.uint32(0x9E3779B1)
    return lax.mulhi(mixed, np.uint32(slots)).astype(jnp.int32)


@CompiledLoop
def _rewire_in_loop(key: Key, ring: Ring, laps: Any, nodes: Any, count: Any, degrees: Any, has_moved: Any) -> jax.Array:
    size, reach, directed, loops = ring
    slots = 2 * len(nodes)

    def pair(node: Any, end: Any) -> tuple[Any, Any]:
        stays = directed | (node <= end)
        return jnp.where(stays, node, end), jnp.where(stays, end, node)

    def move(number: Any, tables: Tables) -> Writes:
        ends, table, degrees, has_moved = (tables[name] for name in ("ends", "hashed", "degrees", "has_moved"))
        lap, node = read(laps, number), read(nodes, number)

        def is_in_lattice(end: Any) -> jax.Array:
            ahead = jnp.where(end >= node, end - node, end - node + size)
            behind = size - ahead
            backwards = jnp.where(directed, (reach + behind - 1) * size + node, (behind - 1) * size + end)
            edge = jnp.where(ahead <= reach, (ahead - 1) * size + node, backwards)
            is_near = (ahead > 0) & (jnp.minimum(ahead, behind) <= reach)
            return is_near & ~read(has_moved, jnp.where(is_near, edge, 0))

        def slot_of(end: Any) -> jax.Array:
            """Where the table holds this pair, or else the empty slot for it."""
            low, high = pair(node, end)

            def holds_another(slot: Any) -> jax.Array:
                held = read(table, slot)
                held_low, held_high = pair(read(nodes, held), read(ends, held))
                return (held != _EMPTY) & ((held_low != low) | (held_high != high))

            return lax.while_loop(holds_another, lambda slot: (slot + 1) & (slots - 1), _hash(low, high, slots))

        def attempt(last: tuple) -> tuple:
            end = draw(key, number, last[1], size)
            slot = slot_of(end)
            is_taken = (read(table, slot) != _EMPTY) | is_in_lattice(end) | ((end == node) & ~loops)
            return is_taken, last[1] + 1, end, slot

        old = (node + ring.step(lap)) % size
        moves = read(degrees, node) < size - 1 + loops
        # An edge that has nowhere to go stays, and is entered in the spare slot.
        _, _, end, slot = lax.while_loop(lambda last: last[0], attempt, (moves, 0, old, slots))
        shifts = moves & ~directed
        return {
            "ends": [(number, end)],
            "hashed": [(slot, number)],
            "has_moved": [(lap * size + node, moves)],
            "degrees": [(old, read(degrees, old) - shifts), (end, read(degrees, end) + (shifts & (end != node)))],
        }

    hashed = jnp.full(slots + 1, _EMPTY, jnp.int32)
    tables = {"ends": jnp.zeros_like(nodes), "hashed": hashed, "degrees": degrees, "has_moved": has_moved}
    return run_steps(count, tables, move)["ends"]
