"""Running elementwise kernels on arrays of any length, in two fixed shapes and on every core."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import numpy as np

from braincfg.kernels.keys import Key, words

Item = TypeVar("Item")
Answer = TypeVar("Answer")

SMALL_SHAPE = 1 << 14
LARGE_SHAPE = 1 << 18
CHUNK_SYNAPSES = 1 << 20
_MOST_ROWS = 1 << 16
_MOST_THREADS = 8
_ALLOCATOR_HINT = 31 << 20

_thread = threading.local()


def elementwise(kernel: Callable[..., Any], constants: Sequence[Any], *arrays: Any) -> np.ndarray:
    """``kernel(*constants, *arrays)`` for a jitted kernel that maps element to element.

    The arrays are cut and padded with zeros to a fixed shape, so a new length never compiles. One that is
    None stays None.
    """
    length = len(arrays[0])
    shape = SMALL_SHAPE if length <= 4 * SMALL_SHAPE else LARGE_SHAPE
    starts = range(0, max(length, 1), shape)
    with jax.core.eval_context():  # a build inside someone's jit still runs at once
        pieces = [kernel(*constants, *(_piece(array, start, shape) for array in arrays)) for start in starts]
    joined = np.empty(length, pieces[0].dtype)
    for start, piece in zip(starts, pieces, strict=True):
        joined[start : start + shape] = np.asarray(piece)[: length - start]
    return joined


def _piece(array: np.ndarray | None, start: int, shape: int) -> np.ndarray | None:
    if array is None:
        return None
    piece = array[start : start + shape]
    if len(piece) == shape:
        return piece
    padded = np.zeros(shape, array.dtype)
    padded[: len(piece)] = piece
    return padded


@jax.jit
def _word(key: Key, take_low: jax.Array, a: jax.Array, b: jax.Array, c: jax.Array) -> jax.Array:
    high, low = words(key, a, b, c)
    return jax.lax.select(take_low, low, high)


def host_words(key: Key, a: Any, b: Any, c: Any = 0, *, bits: int = 32) -> np.ndarray:
    """`words` on the host: the high 32 bits at each address or, with ``bits=64``, all of them."""
    parts = np.broadcast_arrays(*(np.asarray(part).astype(np.uint32, copy=False) for part in (a, b, c)))
    flat = [part.ravel() for part in parts]
    drawn = elementwise(_word, (key, np.False_), *flat)
    if bits == 64:
        drawn = drawn.astype(np.uint64) << np.uint64(32) | elementwise(_word, (key, np.True_), *flat)
    return drawn.reshape(parts[0].shape)


def host_uniform(key: Key, a: Any, b: Any, c: Any = 0) -> np.ndarray:
    """A float64 in [0, 1) for each address, the same under any x64 setting."""
    return (host_words(key, a, b, c, bits=64) >> np.uint64(11)) * 2.0**-53


def rows_per_chunk(per_row: float) -> int:
    """How many rows of this mean length make one chunk of work."""
    return int(min(max(CHUNK_SYNAPSES // max(per_row, 1), 1), _MOST_ROWS))


def chunks(rows: range, step: int) -> list[range]:
    """`rows` in consecutive pieces of `step`; an empty range gives one empty piece."""
    return [rows[start : start + step] for start in range(0, max(len(rows), 1), step)]


def ordered_map(work: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[Answer]:
    """``map(work, items)`` on a few threads, working only a little ahead of the reader."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    threads = min(cores, _MOST_THREADS, len(items))
    if threads < 2 or getattr(_thread, "is_worker", False):
        yield from map(work, items)
        return

    # glibc gives memory back to the system after every chunk, to fault it in again for the next, until it has
    # seen a block this large freed. The block is never touched.
    np.empty(_ALLOCATOR_HINT, np.uint8)

    # JAX's context managers hold for one thread only.
    x64, device = jax.config.read("jax_enable_x64"), jax.config.jax_default_device  # type: ignore[attr-defined]

    def run(item: Item) -> Answer:
        _thread.is_worker = True
        with jax.enable_x64(x64), jax.default_device(device):
            return work(item)

    pool = ThreadPoolExecutor(threads, thread_name_prefix="braincfg")
    pending: deque[Future[Answer]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(run, item))
            if len(pending) > threads + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
