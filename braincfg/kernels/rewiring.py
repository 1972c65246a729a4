"""Rewiring chosen edges of a ring lattice one after another, as Watts and Strogatz (1998) do.

A lap is one edge from every node: edge ``lap * size + node`` leads from the node to the one ``lap + 1`` places on.
A directed ring has as many laps again that lead backwards. The graph is never stored: a pair is present if it is an
edge of the lattice that has not moved yet, or if a hash table of the new edges has it.

In a sparse ring few draws are rejected, so all edges draw at once and the rejected ones draw again. That gives the
same graph as the compiled loop, which is the fallback if rejections remain after `_MOST_ROUNDS` rounds.
"""

from __future__ import annotations

from types import ModuleType
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from braincfg.kernels.dispatch import draws_below, elementwise
from braincfg.kernels.keys import Key
from braincfg.kernels.sequential import CompiledLoop, Tables, Writes, capacity, draw, padded, read, run_steps

Nodes = TypeVar("Nodes", np.ndarray, Array)

_EMPTY = -1
_MOST_ROUNDS = 64


class Ring(NamedTuple):
    """`size` nodes with `reach` neighbours a side. With `loops`, an edge may be rewired to its own node."""

    size: int
    reach: int
    directed: bool
    loops: bool

    @property
    def laps(self) -> int:
        return self.reach * (1 + self.directed)

    def step(self, lap: Nodes) -> Nodes:
        """The signed distance along the ring that the edges of a lap span."""
        return lap + 1 - (lap >= self.reach) * (2 * lap + 2 - self.reach)

    def pair(self, node: Nodes, end: Nodes, xp: ModuleType) -> tuple[Nodes, Nodes]:
        """An edge's two ends in canonical order: sorted, unless the ring is directed. `xp` is numpy or jax.numpy."""
        stays = self.directed | (node <= end)
        return xp.where(stays, node, end), xp.where(stays, end, node)

    def edge_between(self, node: Nodes, end: Nodes, xp: ModuleType) -> Nodes:
        """The number of the lattice's edge on this pair, or a negative number if it has none."""
        size, reach = self.size, self.reach
        ahead = xp.where(end >= node, end - node, end - node + size)
        behind = size - ahead
        backwards = xp.where(self.directed, (reach + behind - 1) * size + node, (behind - 1) * size + end)
        return xp.where(ahead <= reach, (ahead - 1) * size + node, xp.where(behind <= reach, backwards, -1))


def rewire(key: Key, ring: Ring, laps: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Draw a new target for each edge (lap, node), uniformly among the free ones. The edges must be sorted."""
    is_sparse = 8 * ring.reach <= ring.size
    ends = rewire_at_once(key, ring, laps, nodes) if is_sparse or not len(nodes) else None
    return rewire_in_turn(key, ring, laps, nodes) if ends is None else ends


def rewire_at_once(key: Key, ring: Ring, laps: np.ndarray, nodes: np.ndarray) -> np.ndarray | None:
    """`rewire` with all edges drawing at once. It returns None if rejections remain, as when no target is free.

    A rejection is final, because an edge loses a pair only to an earlier edge, so the pair stays taken.
    """
    edges = laps * np.int32(ring.size) + nodes
    ends, pairs = np.empty_like(nodes), np.empty(len(nodes), np.int64)
    attempts, pending = np.zeros(len(nodes), np.uint32), np.arange(len(nodes))
    for _ in range(_MOST_ROUNDS):
        numbers, node = pending.astype(np.uint32), nodes[pending]
        end = elementwise(draws_below, (key,), numbers, attempts[pending], np.full_like(numbers, ring.size))
        ends[pending] = end = end.view(np.int32)
        low, high = ring.pair(node, end, np)
        pairs[pending] = low.astype(np.int64) << 32 | high

        is_refused = (end == node) & (not ring.loops)
        gap = np.abs(end - node)
        near = np.flatnonzero((gap > 0) & (np.minimum(gap, ring.size - gap) <= ring.reach))
        in_lattice = ring.edge_between(node[near], end[near], np)
        place = np.searchsorted(edges, in_lattice)
        is_refused[near] = (place >= pending[near]) | (edges.take(place, mode="clip") != in_lattice)
        pending = pending[is_refused] if is_refused.any() else _later_repeats(pairs)
        if not pending.size:
            return ends
        attempts[pending] += 1
    return None


def _later_repeats(values: np.ndarray) -> np.ndarray:
    """The indices of all but the first occurrence of each value."""
    ordered = np.sort(values)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if not repeated.size:
        return repeated
    places = np.flatnonzero(repeated.take(np.searchsorted(repeated, values), mode="clip") == values)
    return np.delete(places, np.unique(values[places], return_index=True)[1])


def rewire_in_turn(key: Key, ring: Ring, laps: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """`rewire`, one edge after another."""
    room = capacity(len(nodes))
    degrees = np.full(capacity(ring.size), 2 * ring.reach, np.int32)
    has_moved = np.zeros(capacity(ring.laps * ring.size), bool)
    ends = _rewire_in_loop(key, ring, padded(laps, room), padded(nodes, room), len(nodes), degrees, has_moved)
    return ends[: len(nodes)]


def slot_for(low: Array, high: Array, slots: int | Array) -> Array:
    """Where a hash table with this many slots first looks for a pair."""
    mixed = low.astype(jnp.uint32) * np.uint32(0x85EBCA6B) + high.astype(jnp.uint32)
    mixed = (mixed ^ (mixed >> 15)) * np.uint32(0x9E3779B1)
    return lax.mulhi(mixed, jnp.uint32(slots)).astype(jnp.int32)


@CompiledLoop
def _rewire_in_loop(
    key: Key, ring: Ring, laps: Array, nodes: Array, count: Array, degrees: Array, has_moved: Array
) -> Array:
    size, _, directed, loops = ring
    slots = 2 * len(nodes)

    def move(number: Array, tables: Tables) -> Writes:
        ends, table, degrees, has_moved = (tables[name] for name in ("ends", "hashed", "degrees", "has_moved"))
        lap, node = read(laps, number), read(nodes, number)

        def slot_of(end: Array) -> Array:
            """Where the table holds this pair, or else the empty slot for it."""
            low, high = ring.pair(node, end, jnp)

            def holds_another(slot: Array) -> Array:
                held = read(table, slot)
                held_low, held_high = ring.pair(read(nodes, held), read(ends, held), jnp)
                return (held != _EMPTY) & ((held_low != low) | (held_high != high))

            return lax.while_loop(holds_another, lambda slot: (slot + 1) & (slots - 1), slot_for(low, high, slots))

        def attempt(last: tuple) -> tuple:
            end = draw(key, number, last[1], size)
            slot, edge = slot_of(end), ring.edge_between(node, end, jnp)
            is_in_lattice = (edge >= 0) & ~read(has_moved, edge)
            is_taken = (read(table, slot) != _EMPTY) | is_in_lattice | ((end == node) & ~loops)
            return is_taken, last[1] + 1, end, slot

        old = (node + ring.step(lap)) % size
        moves = read(degrees, node) < size - 1 + loops
        # An edge with no free target keeps its old one, and writes to the hash table's spare last slot.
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
