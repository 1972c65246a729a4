"""Random keys, and random bits that are a function of a key and an address.

A word is a ``uint32``, and a key is two words. An address is up to three integers (a, b, c), such as a row and the
number of a draw in it. The bits at an address do not depend on what was drawn before, so any part of a network can
be drawn alone. Everything here but the functions that return a seed also works on tracers.
"""

from __future__ import annotations

import hashlib
import secrets
from collections.abc import Callable
from typing import TypeGuard

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from braincfg.kernels.settings import eagerly, lenient

Key = np.ndarray | jax.Array  # uint32[2]
Integers = int | np.integer | np.ndarray | jax.Array  # one integer or an array of them, possibly traced
Words = tuple[jax.Array, jax.Array]  # the high and the low half of 64 random bits

_LOW = 0xFFFFFFFF
_SECOND_CALL = np.uint32(1 << 31)


def fresh_seed() -> int:
    """A seed from the operating system's entropy, small enough for any signed 64-bit column."""
    return secrets.randbits(63)


def named_seed(seed: int, name: str) -> int:
    """Derive the seed of a named part, such as a projection, from the `seed` of its circuit."""
    digest = hashlib.blake2b(f"{seed}/{name}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "big") >> 1


def is_jax_key(value: object) -> TypeGuard[jax.Array]:
    """Whether `value` is one key from `jax.random.key` or `jax.random.PRNGKey`."""
    if not isinstance(value, jax.Array):
        return False
    is_typed = jnp.issubdtype(value.dtype, jax.dtypes.prng_key)
    return value.shape == () if is_typed else value.shape == (2,) and value.dtype == np.uint32


@lenient
def _first_words(key: jax.Array) -> jax.Array:
    data = key if key.ndim else jax.random.key_data(key)[:2]
    return jnp.pad(data, (2 - len(data), 0))


def seed_of(key: jax.Array) -> int:
    """The seed that a JAX key stands for: its first two words, so that ``jax.random.key(7)`` is 7."""
    with eagerly():
        high, low = np.asarray(key if key.ndim else _first_words(key)).tolist()
    return high << 32 | low


def root_key(seed: Integers) -> Key:
    """The key of a seed below 2**64, or of a JAX key. `jax.random.key` would drop a seed's high half without x64."""
    if isinstance(seed, int | np.integer):
        return np.array([int(seed) >> 32, int(seed) & _LOW], np.uint32)
    if is_jax_key(seed):
        return _first_words(seed)
    high = seed >> 32 if seed.dtype.itemsize == 8 else jnp.zeros_like(seed)
    return jnp.stack([high.astype(jnp.uint32), seed.astype(jnp.uint32)])


def derive(key: Key, stream: int) -> Key:
    """The key of an independent stream.

    A Feistel network scrambles the key, so that neighbouring seeds and streams land far apart. It is
    plain integer arithmetic because `jax.random.fold_in` would cost a compilation and a dispatch.
    """
    on_host = isinstance(key, np.ndarray)
    # Python's ints need a mask where uint32 wraps by itself.
    word: Callable = int if on_host else np.uint32
    left, right = (int(key[0]), int(key[1])) if on_host else (key[0], key[1])
    for turn in range(1, 5):
        mixed = (right + word((stream * 0x9E3779B9 + turn * 0x7F4A7C15) & _LOW)) & word(_LOW)
        for multiplier in (0x85EBCA6B, 0xC2B2AE35):
            mixed = ((mixed ^ (mixed >> 16)) * word(multiplier)) & word(_LOW)
        left, right = right, left ^ mixed ^ (mixed >> 16)
    return np.array([left, right], np.uint32) if on_host else jnp.stack([left, right])


def keys_at(key: Key, a: Integers, b: Integers, c: Integers = 0) -> jax.Array:
    """One `jax.random` key for each address (a, b, c). The three broadcast against one another."""
    a, b, c = jnp.broadcast_arrays(*(jnp.asarray(part).astype(jnp.uint32) for part in (a, b, c)))
    # Philox is built to take consecutive keys, so one round of it serves a whole address.
    keys = jax.random.wrap_key_data(jnp.stack([key[0] + a, key[1] + c], axis=-1), impl="philox4x32")
    fold_in: Callable = jax.random.fold_in
    for _ in range(b.ndim):
        fold_in = jax.vmap(fold_in)
    return fold_in(keys, b)


def words(key: Key, a: Integers, b: Integers, c: Integers = 0) -> Words:
    """64 random bits for each address (a, b, c), as a high and a low ``uint32``."""
    data = jax.random.key_data(keys_at(key, a, b, c))
    return data[..., 0], data[..., 1]


def twin_words(key: Key, a: Integers, twins: Integers, c: Integers = 0) -> tuple[Words, Words]:
    """64 random bits each for draws ``2 * twins`` and ``2 * twins + 1`` of the sequence (a, c).

    One call of Philox gives both high words, so a kernel that ignores the low ones takes half the time.
    """
    twins = jnp.asarray(twins).astype(jnp.uint32)
    high, low = words(key, a, twins, c), words(key, a, twins | _SECOND_CALL, c)
    return (high[0], low[0]), (high[1], low[1])


def sequence_words(key: Key, a: Integers, draw: Integers, c: Integers = 0) -> Words:
    """64 random bits for number `draw` of the sequence (a, c). They equal those that `twin_words` gives for it."""
    even, odd = twin_words(key, a, draw >> 1, c)
    is_odd = (draw & 1) == 1
    return jnp.where(is_odd, odd[0], even[0]), jnp.where(is_odd, odd[1], even[1])


def below(random: Words, bound: Integers) -> jax.Array:
    """A uniform integer in [0, bound): the top of 64 bits times the bound, so the bias is under 2**-32."""
    high, low = random
    bound = jnp.broadcast_to(jnp.asarray(bound).astype(jnp.uint32), high.shape)
    middle = high * bound
    return lax.mulhi(high, bound) + (middle + lax.mulhi(low, bound) < middle).astype(jnp.uint32)
