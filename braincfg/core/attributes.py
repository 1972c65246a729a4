"""`Attributes`: what is known of each neuron beside its position and label, such as its type or its tuning."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import brainunit as u
import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.types import AttributesLike, Quantity, Size
from braincfg.core.units import Values, are_alike, as_values, format_unit

_NUMBER_THEN_UNIT = re.compile(r"[+-]?[\d.]+(?:[eE][+-]?\d+)?(?: +\S.*|°)")


class Attributes(Mapping[str, Quantity]):
    """A read-only mapping from names to arrays with one entry for each neuron.

    An array holds whole numbers (int64), real numbers (float64) with or without a unit, booleans or text.

    Attributes:
        columns: Each array with its unit apart.
    """

    def __init__(self, columns: Mapping[str, Values] | None = None) -> None:
        self.columns = dict(columns or {})
        for column in self.columns.values():
            column.data.flags.writeable = False

    @classmethod
    def of(cls, name: str, given: AttributesLike | None, size: Size) -> Attributes:
        """Check and copy the attributes of `size` neurons, as users give them. `name` is the argument to blame."""
        if given is None:
            return NO_ATTRIBUTES
        if isinstance(given, Attributes) and all(
            len(each) == checks.neurons(size) for each, _ in given.columns.values()
        ):
            return given
        if not hasattr(given, "items"):
            raise InvalidTypeError(f"{name} must map names to arrays, as in {{'kind': kinds}}, but got {given!r:.80}.")
        columns = {}
        for key, entries in given.items():
            if not isinstance(key, str) or not key:
                raise InvalidTypeError(f"The names in {name} must be text, but one is {key!r}.")
            data, unit = _column(f"{name}[{key!r}]", entries)
            if data.shape not in ((), (checks.neurons(size),), size):
                raise InvalidValueError(
                    f"{name}[{key!r}] must have one entry for each of the {checks.neurons(size)} neurons, but has "
                    f"shape {data.shape}."
                )
            columns[str(key)] = Values(np.broadcast_to(data.ravel(), checks.neurons(size)).copy(), unit)
        return cls(columns)

    def take(self, index: np.ndarray | slice) -> Attributes:
        """The attributes of some of the neurons."""
        return Attributes({name: column.take(index) for name, column in self.columns.items()})

    def __getitem__(self, name: str) -> Quantity:
        return self.columns[name].quantity  # a new quantity each time, since one can be changed in place

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Attributes):
            return not self and not other if isinstance(other, Mapping) else NotImplemented
        return self.keys() == other.keys() and all(_same(self.columns[name], other.columns[name]) for name in self)

    def __hash__(self) -> int:
        return hash(frozenset(self))

    def __reduce__(self) -> tuple:
        return Attributes, (self.columns,)

    def __repr__(self) -> str:
        return repr(dict(self))


NO_ATTRIBUTES = Attributes()


def joined(groups: Sequence[Attributes]) -> Attributes:
    """The attributes of groups of neurons, one after another: those that all have, with values of one kind."""
    columns = {}
    for name, first in groups[0].columns.items() if groups else ():
        parts = [each.columns[name] for each in groups if name in each.columns]
        kinds = {part.data.dtype.kind.replace("i", "f") for part in parts}
        if len(parts) == len(groups) and len(kinds) == 1 and all(are_alike(first.unit, part.unit) for part in parts):
            arrays = [part.data if part.unit == first.unit else part.to(first.unit) for part in parts]
            columns[name] = Values(np.concatenate(arrays), first.unit)
    return Attributes(columns)


def _same(first: Values, second: Values) -> bool:
    kind = first.data.dtype.kind
    is_alike = kind == second.data.dtype.kind and format_unit(first.unit) == format_unit(second.unit)
    return is_alike and np.array_equal(first.data, second.data, equal_nan=kind == "f")


def _has_unit(entry: object) -> bool:
    """Whether `entry` is a quantity. As text it needs a space before its unit, since a layer may be called 5A."""
    if isinstance(entry, str) and _NUMBER_THEN_UNIT.fullmatch(entry):
        try:
            return as_values("", entry) is not None
        except InvalidValueError:
            return False
    return isinstance(entry, u.Quantity)


def _column(name: str, given: Any) -> Values:
    """One attribute as an array of one of the four kinds."""
    entries = given if isinstance(given, list | tuple) else [given]
    is_listed = any(map(_has_unit, entries)) and all(_has_unit(each) or each == 0 for each in entries)
    if is_listed or isinstance(given, Values | Mapping):
        values = as_values(name, given) if not isinstance(given, Values) else given
        if format_unit(values.unit):
            return values.astype(np.float64)
        given = values.data
    try:
        array = np.asarray(given)
    except (ValueError, TypeError):
        raise InvalidValueError(f"{name} must be one array of numbers, quantities, booleans or text.") from None
    if array.dtype.kind in "OST":
        array = _from_objects(name, array)
    kind = array.dtype.kind
    if kind not in "iufbU" or (kind == "u" and array.max(initial=0) >= 2**63):
        raise InvalidTypeError(f"{name} must hold numbers, quantities, booleans or text, but has type {array.dtype}.")
    return Values(array if kind in "bU" else array.astype(np.float64 if kind == "f" else np.int64, copy=False))


def _from_objects(name: str, array: np.ndarray) -> np.ndarray:
    """Python objects, as pandas and h5py give them. A missing entry becomes empty text, or else NaN."""
    try:
        entries = [each.decode() if isinstance(each, bytes) else each for each in array.ravel().tolist()]
    except UnicodeDecodeError as error:
        raise InvalidValueError(f"{name} holds {error.object!r:.80}, which is not UTF-8. Decode it.") from None
    for each in entries:
        if each is not None and not isinstance(each, str | numbers.Real | np.bool_):
            raise InvalidTypeError(f"{name} must hold numbers, quantities, booleans or text, but has {each!r:.80}.")
    missing = "" if any(isinstance(each, str) for each in entries) else np.nan
    return np.array([missing if each is None or each != each else each for each in entries]).reshape(array.shape)
