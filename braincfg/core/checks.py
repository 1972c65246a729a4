"""Checks of plain arguments. Each returns the value in its one canonical type."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import jax
import numpy as np

from braincfg.core.errors import InvalidTypeError, InvalidValueError, TooLargeError, suggest
from braincfg.core.types import Size
from braincfg.kernels.keys import is_jax_key, seed_of
from braincfg.kernels.settings import lenient

MOST_NEURONS = 2**31 - 1


def number(name: str, value: Any, wanted: str = "a finite number") -> int | float:
    """A finite int or float with no unit."""
    if type(value) is int and abs(value) < 2**64:
        return value
    if getattr(value, "shape", None) == () and not hasattr(value, "unit") and not is_jax_key(value):
        try:
            value = lenient(value.item)() if isinstance(value, jax.Array) else value.item()
        except TypeError as error:
            raise InvalidTypeError(f"{name} decides which synapses exist, so it cannot be traced.") from error
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InvalidTypeError(f"{name} must be {wanted}, but got {value!r}.")
    if not math.isfinite(value):
        raise InvalidValueError(f"{name} must be {wanted}, but got {value!r}.")
    return value if isinstance(value, int) else float(value)


def probability(name: str, value: object) -> float:
    wanted = "a probability between 0 and 1"
    value = number(name, value, wanted)
    if not 0 <= value <= 1:
        remedy = f" For {value:g} %, write {value / 100:g}." if 1 < value <= 100 else ""
        raise InvalidValueError(f"{name} must be {wanted}, but got {value!r}.{remedy}")
    return float(value)


def count(name: str, value: object, minimum: int = 0) -> int:
    """A whole number, which may be written as a float such as 1e4."""
    wanted = f"a whole number of at least {minimum}"
    value = number(name, value, wanted)
    if value < minimum or value != int(value):
        raise InvalidValueError(f"{name} must be {wanted}, but got {value!r}.")
    return int(value)


def count_or_share(name: str, value: object) -> int | float:
    """A count as an int, or a share of at most 1 as a float."""
    wanted = "a whole number of at least 0, or a share between 0.0 and 1.0"
    value = number(name, value, wanted)
    if isinstance(value, float) and 0 <= value <= 1:
        return value
    if value < 0 or value != int(value):
        raise InvalidValueError(f"{name} must be {wanted}, but got {value!r}.")
    return int(value)


def share_of(share: float, whole: int) -> Fraction:
    """`share` of `whole`, reading the share as the decimal that was typed: 0.58 of 100 is 58, not 57.99."""
    share = float(share)
    # A float32, as JAX makes them, holds 0.7 as 0.699999988.
    is_widened = abs(share) <= 1 and float(np.float32(share)) == share and (Fraction(share) * whole).denominator != 1
    short = f"{share:.6g}"
    return Fraction(short if is_widened and float(np.float32(short)) == share else repr(share)) * whole


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InvalidTypeError(f"{name} must be True or False, but got {value!r}.")
    return bool(value)


def choice(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise InvalidValueError(f"{name} must be one of {listed}, but got {value!r}.{suggest(value, choices)}")
    return value


def seed(name: str, value: object) -> int:
    """A whole number below 2**64, which may be given as a JAX key."""
    if is_jax_key(value):
        if isinstance(value, jax.core.Tracer):
            raise InvalidTypeError(f"{name} cannot be traced here. Under jit, use rule.sample(key, ...).")
        return seed_of(value)
    value = count(name, value)
    if value >= 2**64:
        raise InvalidValueError(f"{name} must be below 2**64, but got {value}.")
    return value


def size(name: str, value: object) -> Size:
    """A number of neurons, or a shape."""
    checked: Size
    if (
        type(value) is not int
        and isinstance(value, Sequence | np.ndarray)
        and not isinstance(value, str)
        and np.ndim(value) == 1
    ):
        checked = tuple(count(f"{name}[{axis}]", length) for axis, length in enumerate(value))
        if not checked:
            raise InvalidValueError(f"{name} must be a number of neurons or a shape, but is empty.")
    else:
        checked = count(name, value)
    if neurons(checked) > MOST_NEURONS:
        raise TooLargeError(
            f"{name} is {neurons(checked):,} neurons, and a population holds at most {MOST_NEURONS:,}. "
            "Split it into several."
        )
    return checked


def neurons(size: Size) -> int:
    return math.prod(size) if isinstance(size, tuple) else size


def window(name: str, value: object, length: int) -> range:
    """A run of consecutive indices below `length`, from a range or a slice; None is all of them."""
    if value is None:
        return range(length)
    if isinstance(value, slice):
        stop = length if value.stop is None else count(f"{name}.stop", value.stop)
        value = range(count(f"{name}.start", value.start or 0), stop, value.step or 1)
    if not isinstance(value, range):
        raise InvalidTypeError(f"{name} must be a range, such as range(0, 100), but got {value!r}.")
    if value.step != 1 or not 0 <= value.start <= value.stop <= length:
        raise InvalidValueError(f"{name} must lie within range(0, {length}) in steps of 1, but got {value!r}.")
    return value


def shard_among(shard: object, shards: object) -> tuple[int, int]:
    """A shard's number, and the number of shards."""
    shard, shards = count("shard", shard), count("shards", shards, minimum=1)
    if shard >= shards:
        raise InvalidValueError(f"shard counts from 0, so it must be below shards={shards}, but got {shard}.")
    return shard, shards


def indices(name: str, value: object, length: int | None = None) -> np.ndarray:
    """A flat array of neuron indices below `length`, as int32."""
    array = np.asarray(value)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iuf"):
        raise InvalidTypeError(
            f"{name} must be a flat list of indices, but has shape {array.shape} and type {array.dtype}."
        )
    limit = MOST_NEURONS if length is None else length
    if array.size and (array.dtype.kind == "f" or array.min() < 0 or array.max() >= limit):
        wrong = np.flatnonzero((array < 0) | (array >= limit) | (array != np.floor(array)))
        if wrong.size:
            raise InvalidValueError(
                f"{name} must hold whole numbers in range(0, {limit}), but entry {wrong[0]} is {array[wrong[0]]}."
            )
    return array.astype(np.int32, copy=False)
