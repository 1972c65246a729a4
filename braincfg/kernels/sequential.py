"""Running a sequential process as one compiled loop that reads and writes single entries of arrays, its tables."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata

from braincfg.kernels.keys import Integers, Key, below, words
from braincfg.kernels.settings import eagerly

MOST_STEPS = 1 << 29  # a loop's tables hold a few entries a step, and have 32-bit addresses
_SMALLEST = 1 << 16

Tables = dict[str, jax.Array]
Writes = dict[str, list[tuple[Integers, jax.Array]]]  # for a table's name, (index, value) pairs in order


def capacity(length: int) -> int:
    """The size of a table for `length` entries and a spare one. It is rounded up, so new lengths rarely compile."""
    bits = max(length, _SMALLEST - 1).bit_length()
    return 1 << (bits + bits % 2 if bits < 20 else bits)


def padded(array: np.ndarray, length: int) -> np.ndarray:
    table = np.zeros(length, array.dtype)
    table[: len(array)] = array
    return table


def read(table: jax.Array, index: Integers) -> jax.Array:
    """``table[index]``. An index out of range reads the nearest entry, so both sides of a `where` may read."""
    return lax.dynamic_index_in_dim(table, index, keepdims=False, allow_negative_indices=False)


def draw(key: Key, step: Integers, attempt: Integers, bound: Integers) -> jax.Array:
    """A uniform int32 in [0, bound) for one attempt of one step."""
    return below(words(key, step, attempt), bound).astype(jnp.int32)


def run_steps(count: Integers, tables: Tables, decide: Callable[[jax.Array, Tables], Writes]) -> Tables:
    """Run `count` steps and return the tables. ``decide(step, tables)`` returns the writes of a step.

    A step's writes are made at the start of the next iteration, before anything is read. In the natural order, XLA
    would copy a whole table at every step to protect the reads. The first iteration writes to the last entry of
    each table, which must therefore be spare.
    """

    def apply(tables: Tables, writes: Writes) -> Tables:
        tables = dict(tables)
        for name, entries in writes.items():
            for index, value in entries:
                tables[name] = lax.dynamic_update_index_in_dim(
                    tables[name], value, index, 0, allow_negative_indices=False
                )
        return tables

    def turn(step: jax.Array, state: tuple[Tables, Writes]) -> tuple[Tables, Writes]:
        tables = apply(*state)
        return tables, decide(step, tables)

    decide = jax.jit(decide)  # so that it is traced once
    idle = {
        name: [(jnp.int32(len(tables[name]) - 1), jnp.zeros((), tables[name].dtype))] * len(entries)
        for name, entries in jax.eval_shape(decide, np.int32(0), tables).items()
    }
    return apply(*lax.fori_loop(np.int32(0), jnp.int32(count), turn, (tables, idle)))


class CompiledLoop:
    """Decorates a function that runs a loop, so that it runs eagerly, in 32 bits, and on the CPU if JAX has one."""

    def __init__(self, function: Callable[..., jax.Array]) -> None:
        @functools.wraps(function)
        def native(*args: object) -> jax.Array:
            # This metadata makes XLA compile the call into one native function. Otherwise it interprets most loops.
            return set_xla_metadata(jax.jit(function)(*args), xla_cpu_small_call="true", inlineable="false")

        self.jitted = jax.jit(native)

    def __call__(self, *args: object) -> np.ndarray:
        device = None
        with contextlib.suppress(RuntimeError):
            device = jax.local_devices(backend="cpu")[0]
        with jax.default_device(device), eagerly(), jax.disable_jit(False), jax.enable_x64(False):
            return np.asarray(self.jitted(*args))
