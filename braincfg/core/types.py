"""Names for what users pass and get back. The checks in `checks` and `units` turn the first into the second."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence, Set
from typing import TypeAlias, TypedDict

import brainunit as u
import jax
import numpy as np

Size: TypeAlias = int | tuple[int, ...]
"""A checked number of neurons, or a shape."""

SizeLike: TypeAlias = int | Sequence[int] | np.ndarray
"""A number of neurons, or a shape such as ``(32, 32)``, which is flattened row by row."""

Seed: TypeAlias = int
"""A whole number from 0 to 2**64 - 1."""

TracedSeed: TypeAlias = int | jax.Array
"""A `Seed` or a JAX key. JAX may be tracing it."""

Array: TypeAlias = np.ndarray | jax.Array
"""An array on the host or on a device."""

ArrayLike: TypeAlias = np.ndarray | jax.Array | Sequence
"""An array, or lists that make one."""

Unit: TypeAlias = u.Unit
"""A unit of brainunit, which is ``u.UNITLESS`` for plain numbers."""

UnitLike: TypeAlias = u.Unit | str
"""A unit such as ``u.nS``, or its name, ``"nS"``."""

Quantity: TypeAlias = u.Quantity
"""A number or an array with its unit. Where there is no unit, it is the plain number or array."""

QuantityLike: TypeAlias = float | str | u.Quantity | u.Unit | np.ndarray | jax.Array
"""One number, with or without a unit: ``1.5``, ``1.5 * u.ms`` or ``"1.5 ms"``."""

QuantitiesLike: TypeAlias = QuantityLike | Sequence | Mapping
"""A `QuantityLike`, an array or a list of them, or ``{"values": [...], "unit": "ms"}`` as a config writes it."""

Positions: TypeAlias = u.Quantity | np.ndarray | jax.Array | Sequence | Mapping
"""One row of coordinates for each neuron, with or without a unit of length."""

Labels: TypeAlias = np.ndarray | Sequence[str] | Sequence[int]
"""One name, or one whole number as an id, for each neuron."""

AttributesLike: TypeAlias = Mapping[str, QuantitiesLike]
"""Names, each with one number, quantity, boolean or piece of text for each neuron."""

NeuronsLike: TypeAlias = int | str | slice | ArrayLike | Set
"""Some neurons of a population: their indices, a slice, a boolean mask or their labels."""

ValueLike: TypeAlias = QuantitiesLike | Callable
"""A weight or a delay: one value, an initialiser of `braincfg.init`, a (pre, post) matrix, or one value a synapse."""

PathLike: TypeAlias = str | os.PathLike
"""The path of a file or a folder."""


class RuleOptions(TypedDict, total=False):
    """The keywords that a rule passes on to its base class. `help` and `inspect.signature` show each by its name."""

    weight: ValueLike | None
    delay: ValueLike | None
    seed: Seed | None
