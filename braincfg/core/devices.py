"""Checking the kernels against known answers, before a device other than a CPU draws a network."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Callable, Iterable

import jax
import numpy as np
from numpy.typing import ArrayLike

from braincfg.core.errors import BraincfgError
from braincfg.kernels import bernoulli, dispatch, settings, static_rows, subsets, variates
from braincfg.kernels.keys import Integers, Key, root_key

ROUNDING = 1e-4  # how far a value of about 1 may lie from its known answer, since devices approximate log and exp
_KEY = root_key(2**40 + 7)
_ROWS = np.arange(400, dtype=np.int32)
_NONE_SKIPPED = np.full_like(_ROWS, 5000)


def digest(arrays: Iterable[ArrayLike]) -> str:
    """A checksum of arrays of integers, whatever their types."""
    return hashlib.sha256(b"".join(np.asarray(each).astype("<i8").tobytes() for each in arrays)).hexdigest()[:16]


def _draws(count: int) -> list[np.ndarray]:
    return [subsets.with_replacement(_KEY, _ROWS, np.full(len(_ROWS), count), np.full(len(_ROWS), 5000))]


def _gaps(prob: float, twins: int) -> list[np.ndarray]:
    law, slots = bernoulli.geometric(prob), np.arange(twins, dtype=np.uint32)
    return [dispatch.rowwise(bernoulli.twin_steps, _KEY, (law, law.tile), _ROWS, slots % 2, slots).view(np.uint32)]


# The simplest come first, and the check stops at a wrong one, because a sampler may loop for ever on wrong draws.
_INTEGERS: dict[str, tuple[Callable[[], Iterable[ArrayLike]], str]] = {
    "random words": (lambda: [dispatch.long_words(_KEY, _ROWS[:, None], _ROWS[:40])], "f4aeb2d8a050322a"),
    "high words": (lambda: [dispatch.host_words(_KEY, _ROWS, 1)], "f99133b31f5ffa45"),
    "bounded integers": (lambda: [dispatch.draws_below(_KEY, _ROWS, _ROWS, _ROWS * 5_000_000 + 1)], "5b35cad987903848"),
    "single draws": (lambda: _draws(10), "4800d5849ed6fb33"),
    "paired draws": (lambda: _draws(1400), "22c709cc56ffc144"),
    "short gaps": (lambda: _gaps(0.2, 700), "a787f39fb7dc7d67"),
    "long gaps": (lambda: _gaps(1e-8, 10), "05b6e0cbb9501217"),
    "subsets under jit": (
        lambda: [static_rows.fixed_rows(_KEY, _ROWS, _NONE_SKIPPED, 5000, 10, replace=False, dense=False)],
        "9790b90f0b55f6d3",
    ),
    "gaps under jit": (
        lambda: static_rows.bernoulli_rows(_KEY, 0.002, _ROWS, _NONE_SKIPPED, 5000, 40, _KEY, None),
        "bde7aade8e447679",
    ),
}
_NORMALS = (-1.666924, 1.457211, -0.241568, 0.740759, 0.330271, 0.376506)


def _normals() -> jax.Array:
    return jax.jit(variates.normal)(_KEY, 0.0, 1.0, variates.Synapses(_ROWS[:6], _ROWS[:6], _ROWS[:6]))


def wrong_kernel(device: jax.Device) -> str | None:
    """The name of the first kernel that does not give its known answer on `device`, if there is one."""
    with settings.eagerly(), jax.enable_x64(False), jax.default_device(device):
        for name, (draw, answer) in _INTEGERS.items():
            if digest(draw()) != answer:
                return name
        return None if np.allclose(_normals(), _NORMALS, rtol=0, atol=ROUNDING) else "normal variates"


_wrong_at_first_use = functools.cache(wrong_kernel)


def check_device(device: jax.Device | None = None) -> None:
    """Refuse a device, by default the current one, on which a seed would give another network than on a CPU."""
    device = device or settings.current_device()
    if not settings.is_cpu(device) and (wrong := _wrong_at_first_use(device)):
        raise BraincfgError(
            f"The device {device} ({device.device_kind}) gives wrong answers for {wrong}, so a network "
            "drawn on it would be wrong. Build on the CPU: set JAX_PLATFORMS=cpu, or call inside "
            "jax.default_device(jax.devices('cpu')[0]). 'braincfg task=doctor' prints the details for a bug report."
        )


def checked_key(seed: Integers) -> Key:
    """The key of `seed`, once the device has passed its check. Every random draw starts from such a key."""
    check_device()
    return root_key(seed)
