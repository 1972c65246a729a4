"""Running elementwise kernels on arrays of any length, in a few fixed shapes and on every core."""

from __future__ import annotations

import contextlib
import functools
import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from numpy.typing import DTypeLike

from braincfg.kernels import settings
from braincfg.kernels.keys import Integers, Key, Words, below, words
from braincfg.kernels.ragged import has_avx512

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Kernel = Callable[..., jax.Array]  # a jitted function that maps element to element

TINY_SHAPE = 1 << 11
SMALL_SHAPE = 1 << 14
LARGE_SHAPE = 1 << 18
MOST_IN_SMALL_SHAPE = 4 * SMALL_SHAPE
CHUNK_SYNAPSES = (1 << 21) - SMALL_SHAPE  # the margin lets a chunk exceed its mean without a further kernel call
_MOST_THREADS = 8
_ALLOCATOR_HINT = 31 << 20
_ALIGNMENT = 64  # bytes
# Every core has a chunk of its own already, so XLA would only lose time by splitting each call over the cores.
_CPU_OPTIONS: dict[str, str | int] = {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}
if has_avx512():  # on other CPUs this gains nothing, and rounds a truncated normal otherwise than `rule.sample` does
    _CPU_OPTIONS["xla_cpu_prefer_vector_width"] = 512

_thread = threading.local()
# Pools are reused between builds. New threads would each take another of glibc's arenas, and leave up to 64 MB in it.
_idle_pools: dict[int, ThreadPoolExecutor] = {}
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle_pools.clear)


@contextlib.contextmanager
def many_calls(are_many: bool = True) -> Iterator[None]:
    """Let short arrays take a third, tiny shape on this thread. Only thousands of calls repay compiling it."""
    before, _thread.has_many_calls = getattr(_thread, "has_many_calls", False), are_many
    try:
        yield
    finally:
        _thread.has_many_calls = before


def _shape_for(length: int) -> int:
    if length <= 2 * TINY_SHAPE and getattr(_thread, "has_many_calls", False):
        return TINY_SHAPE
    return SMALL_SHAPE if length <= MOST_IN_SMALL_SHAPE else LARGE_SHAPE


def aligned(length: int, dtype: DTypeLike) -> np.ndarray:
    """An empty array that JAX can take without copying it."""
    array = np.empty(length + _ALIGNMENT, dtype)
    return array[-array.ctypes.data % _ALIGNMENT // array.itemsize :][:length]


class Pieces(NamedTuple):
    """A flat array in pieces of a fixed shape, the last padded with zeros."""

    length: int
    parts: Sequence[np.ndarray | jax.Array]

    @classmethod
    def of(cls, array: np.ndarray, shape: int | None = None) -> Pieces:
        shape = shape or _shape_for(len(array))
        parts = [array[start : start + shape] for start in range(0, max(len(array), 1), shape)]
        if len(parts[-1]) < shape:
            parts[-1] = np.concatenate([parts[-1], np.zeros(shape - len(parts[-1]), array.dtype)])
        return cls(len(array), parts)

    def on_device(self) -> Pieces:
        """Copy the pieces to the device once, so that several kernels can read them."""
        if len(self.parts) * len(self.parts[0]) <= SMALL_SHAPE:  # a kernel takes so little faster from the host
            return self
        with settings.eagerly():
            return Pieces(self.length, jax.device_put(self.parts))


class Compiled:
    """Decorates a kernel that the host calls. Under `jax.jit`, which refuses options, call `traceable`."""

    def __init__(self, function: Kernel) -> None:
        self.traceable, self._for_cpu = jax.jit(function), jax.jit(function, compiler_options=_CPU_OPTIONS)

    def __call__(self, *args: object) -> jax.Array:
        if settings.is_cpu(settings.current_device()):
            try:
                return self._for_cpu(*args)
            except jax.errors.JaxRuntimeError as error:
                if not any(name in str(error) for name in _CPU_OPTIONS):
                    raise
                self._for_cpu = self.traceable  # this release of XLA lacks an option, which only costs speed
        return self.traceable(*args)


class TwoWords:
    """Decorates a kernel that gives two words for each element. The host gets them side by side, in one ``uint64``.

    `packed` passes them as one complex number, the only 64-bit element without x64, which halves the time on a CPU.
    Read as floats, though, small integers are subnormal and large ones are NaN. Another device may flush the first,
    and JAX's checks of floats refuse the second, so there `plain` passes them as two rows of integers.
    """

    def __init__(self, function: Callable[..., Words]) -> None:
        @functools.wraps(function)
        def packed(*args: object) -> jax.Array:
            return lax.complex(*(lax.bitcast_convert_type(word, np.float32) for word in function(*args)))

        @functools.wraps(function)
        def plain(*args: object) -> jax.Array:
            return jnp.stack(function(*args))

        self.packed, self.plain = Compiled(packed), jax.jit(plain)

    def __call__(self, *args: object) -> jax.Array:
        is_safe = settings.is_cpu(settings.current_device()) and not settings.checks_floats()
        return (self.packed if is_safe else self.plain)(*args)


def _host_type(kernel: Kernel, piece: jax.Array) -> np.dtype:
    return np.dtype("<u8") if isinstance(kernel, TwoWords) else piece.dtype


def _join(pieces: Sequence[jax.Array], used: int, out: np.ndarray) -> np.ndarray:
    """Fill `out` with the first `used` elements of each piece."""
    for start, piece in zip(range(0, len(out), used), pieces, strict=False):
        elements = np.asarray(piece)[..., : min(used, len(out) - start)]
        if elements.ndim == 2:  # from `TwoWords.plain`
            elements = np.stack(list(elements), axis=1).ravel()
        out[start : start + used] = elements.view(out.dtype)
    return out


def elementwise(kernel: Kernel, constants: Sequence[object], *arrays: Any) -> np.ndarray:
    """``kernel(*constants, *arrays)`` for a jitted kernel that maps element to element.

    The arrays are cut into `Pieces`, so a new length never causes a compilation. None is passed on as None.
    """
    first, *others = (Pieces.of(each) if isinstance(each, np.ndarray) else each for each in arrays)
    if len(first.parts) > 1:  # a constant may be a table with an entry for each synapse
        constants = jax.tree.map(settings.shared_with_kernels, constants)
    with settings.eagerly():
        pieces = [
            kernel(*constants, part, *(each and each.parts[number] for each in others))
            for number, part in enumerate(first.parts)
        ]
        return _join(pieces, len(first.parts[0]), np.empty(first.length, _host_type(kernel, pieces[0])))


@functools.lru_cache(maxsize=4)
def _shared_addresses(n_rows: int, device: jax.Device, *lines: bytes) -> list[np.ndarray | jax.Array]:
    """Rows 0 to ``n_rows - 1`` and their `lines` as one large piece on the device, cached for a build's chunks."""
    tiled = [np.tile(np.frombuffer(line, np.uint32), n_rows) for line in lines]
    rows = np.repeat(np.arange(n_rows, dtype=np.uint32), len(tiled[0]) // n_rows)
    return [Pieces.of(each, LARGE_SHAPE).on_device().parts[0] for each in (rows, *tiled)]


def rowwise(kernel: Kernel, key: Key, constants: Sequence[object], rows: np.ndarray, *lines: np.ndarray) -> np.ndarray:
    """Evaluate ``kernel(key, *constants, row, *lines)`` as a matrix with a row for each of `rows`.

    Each of `lines` is an array with an entry for each column. The kernel must use `row` only as the first part of
    an address.
    """
    width, rows = len(lines[0]), rows.astype(np.uint32)
    step = LARGE_SHAPE // max(width, 1)
    if step < 8 or len(rows) < step or np.any(np.diff(rows) != 1):
        spread = np.repeat(rows, width), *(np.tile(line, len(rows)) for line in lines)
        return elementwise(kernel, (key, *constants), *spread).reshape(len(rows), width)
    # An address's row is added to the key, so shifting the key lets every piece reuse the rows from 0 on the device.
    addresses = _shared_addresses(
        step, settings.current_device(), *(line.astype(np.uint32).tobytes() for line in lines)
    )
    # A few rows left over are cheaper in the small shape than in a large piece of their own.
    left_over = len(rows) % step
    shared = len(rows) - (left_over if _shape_for(left_over * width) <= SMALL_SHAPE else 0)
    with settings.eagerly():
        pieces = [kernel(key + np.array([row, 0], np.uint32), *constants, *addresses) for row in rows[:shared:step]]
        matrix = np.empty((len(rows), width), _host_type(kernel, pieces[0]))
        if shared < len(rows):
            matrix[shared:] = rowwise(kernel, key, constants, rows[shared:], *lines)
        _join(pieces, step * width, matrix[:shared].reshape(-1))
    return matrix


@Compiled
def _high_word(key: Key, *address: jax.Array) -> jax.Array:
    return words(key, *address)[0]


@TwoWords
def _both_words(key: Key, *address: jax.Array) -> Words:
    high, low = words(key, *address)
    return low, high


@jax.jit
def draws_below(key: Key, a: Integers, b: Integers, bound: Integers) -> jax.Array:
    """A uniform integer in [0, bound) for each address (a, b)."""
    return below(words(key, a, b), bound)


def _at_addresses(kernel: Kernel, key: Key, address: Sequence[Integers]) -> np.ndarray:
    parts = np.broadcast_arrays(*(np.asarray(part).astype(np.uint32, copy=False) for part in address))
    return elementwise(kernel, (key,), *(part.ravel() for part in parts)).reshape(parts[0].shape)


def host_words(key: Key, *address: Integers) -> np.ndarray:
    """The high 32 bits of `words` at each address, on the host."""
    return _at_addresses(_high_word, key, address)


def long_words(key: Key, *address: Integers) -> np.ndarray:
    """All 64 bits of `words` at each address, on the host."""
    return _at_addresses(_both_words, key, address)


def fractions(random: np.ndarray, scale: np.ndarray | float = 1.0) -> np.ndarray:
    """A uniform number in [0, scale) from the top 53 bits of each word."""
    return (random >> np.uint64(11)).view(np.int64) * (scale * 2.0**-53)


def host_uniform(key: Key, *address: Integers) -> np.ndarray:
    """A float64 in [0, 1) for each address, the same under any x64 setting."""
    return fractions(long_words(key, *address))


def rows_per_chunk(per_row: float, most: int = 1 << 16) -> int:
    """How many rows of this mean length make one chunk of work."""
    return int(min(max(CHUNK_SYNAPSES // max(per_row, 1), 1), most))


def chunks(rows: range, step: int) -> list[range]:
    """`rows` in consecutive pieces of `step`; an empty range gives one empty piece."""
    return [rows[start : start + step] for start in range(0, max(len(rows), 1), step)]


def n_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_THREADS)


def shared_out(rows: range, per_row: float, most: int = LARGE_SHAPE) -> list[range]:
    """Split `rows` into chunks. The last few are smaller, so that the threads finish together."""
    step = rows_per_chunk(per_row, most)
    rest = len(rows) % (n_threads() * step)
    shares = max(min(n_threads(), int(per_row * rest) // LARGE_SHAPE), 1)
    first, last = rows[: len(rows) - rest], rows[len(rows) - rest :]
    pieces = chunks(first, step) + chunks(last, min(math.ceil(rest / shares), step) or 1)
    return [piece for piece in pieces if piece] or [rows]


@functools.cache
def _keep_freed_memory() -> None:
    """Raise glibc's threshold for returning memory to the system, so that a chunk need not fault its pages in again.

    Freeing one large block does that. The block is never touched, so it costs no memory.
    """
    np.empty(_ALLOCATOR_HINT, np.uint8)


def ordered_map(work: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[Answer]:
    """``map(work, items)`` on a few threads, working only a little ahead of the reader."""
    _keep_freed_memory()
    threads = n_threads()
    if min(threads, len(items)) < 2 or getattr(_thread, "is_worker", False):
        yield from map(work, items)
        return

    callers_settings = settings.inherited()

    def run(item: Item) -> Answer:
        _thread.is_worker = True
        with callers_settings():
            return work(item)

    pool = _idle_pools.pop(threads, None) or ThreadPoolExecutor(threads, thread_name_prefix="braincfg")
    pending: deque[Future[Answer]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(run, item))
            if len(pending) > threads + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        running = [future for future in pending if not future.cancel()]
        if not getattr(_thread, "is_worker", False):  # garbage collection may close this generator on a worker
            wait(running)
        _idle_pools[threads] = pool  # a pool that this replaces ends its threads when it is collected
