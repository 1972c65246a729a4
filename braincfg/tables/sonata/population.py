"""A population of nodes or of edges. Each member has the attributes of its type, unless its group overrides them."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from braincfg.core.errors import InvalidValueError
from braincfg.tables.cells import NUMBER, Cells
from braincfg.tables.columns import Column, fold
from braincfg.tables.request import Table
from braincfg.tables.sonata import hdf5

if TYPE_CHECKING:
    from h5py import Dataset, Group

ReadTable = Callable[[Path, Sequence[Column]], Table]

_ABSENT = ("", "null", "none", "nan")
_LIBRARY, _DYNAMICS = "@library", "dynamics_params"


class Attribute(NamedTuple):
    """Each member's value, a mask of the members that have one, and the units that the file records."""

    data: np.ndarray
    is_set: np.ndarray
    units: set[str]


@dataclass(frozen=True)
class _TypeId(Column):
    """The column of a table's type ids. Finding it also tells all the table's `headers`."""

    headers: list[str] = field(default_factory=list, compare=False)

    def find(self, headers: Sequence[str], where: str) -> int | None:
        self.headers[:] = filter(None, headers)
        return super().find(headers, where)


class Population:
    """A population in an open file.

    Attributes:
        name: The population's name.
        title: How a message about it starts.
        count: The number of its nodes or edges.
        types: The columns of its table of types, by their headers.
        type_rows: Each member's row in that table.
    """

    def __init__(self, path: Path, group: Group, kind: str, counted_by: str) -> None:
        self.path, self.group, self._kind, self.name = path, group, kind, group.name.rpartition("/")[2]
        self.title = f"{path}, population {self.name!r},"
        self.count = hdf5.length(self._dataset(counted_by))
        self.types: dict[str, Cells] = {}
        self.type_rows = np.empty(0, np.int64)

    def _dataset(self, name: str) -> Dataset:
        if name not in self.group:
            raise InvalidValueError(f"{self.title} lacks the dataset {name!r}.")
        return self.group[name]

    def per_member(self, name: str) -> np.ndarray:
        """A dataset that has a number for each node or edge."""
        dataset = self._dataset(name)
        if (hdf5.length(dataset), dataset.ndim) != (self.count, 1):
            raise InvalidValueError(
                f"{self.title} has {self.count:,} {self._kind}s, but {name} has shape {dataset.shape}."
            )
        if dataset.dtype.kind not in "iuf":
            raise InvalidValueError(f"{self.title} must have whole numbers in {name}, but has {dataset.dtype}.")
        return hdf5.whole(dataset)

    def read_types(self, path: Path, read: ReadTable) -> None:
        """Read the table of types, and find each member's row in it."""
        key = _TypeId("id", given=f"{self._kind}_type_id", holds="names")
        id_cells = read(path, [key]).cells["id"]
        others = [each for each in dict.fromkeys(key.headers) if each != id_cells.header]
        self.types = read(
            path, [dataclasses.replace(key, role=id_cells.header), *(Column(each, given=each) for each in others)]
        ).cells
        id_cells = self.types[id_cells.header]
        ids = id_cells.numbers().astype(np.int64)
        rows = np.arange(len(ids))
        if (populations := self._type_column("population")) is not None:
            rows = rows[populations.mask(lambda text: text == self.name or text.lower() in _ABSENT)]
        rows = rows[np.argsort(ids[rows], kind="stable")]
        if (repeats := rows[1:][np.diff(ids[rows]) == 0]).size:
            id_cells.refuse(np.arange(len(ids)) == repeats[0], "is listed a second time.")
        own = self.per_member(f"{self._kind}_type_id").astype(np.int64)
        if not (is_known := np.isin(own, ids[rows])).all():
            raise InvalidValueError(
                f"{self.title} has {self._kind}s of type {own[np.argmin(is_known)]}, which {path} lacks."
            )
        self.type_rows = rows[np.searchsorted(ids[rows], own)]

    def _type_column(self, name: str) -> Cells | None:
        alike = (cells for header, cells in self.types.items() if fold(header) == fold(name))
        return self.types[name] if name in self.types else next(alike, None)

    @cached_property
    def _datasets(self) -> dict[str, dict[str, Dataset]]:
        """For each attribute in the groups, its dataset in each group that has it."""
        found: dict[str, dict[str, Dataset]] = {}
        for key, group in self.group.items():
            if key.isdecimal() and hdf5.is_group(group):
                nested = group[_DYNAMICS].items() if hdf5.is_group(group.get(_DYNAMICS)) else ()
                for name, member in [*group.items(), *((f"dynamics_{name}", each) for name, each in nested)]:
                    if member is not None and not hdf5.is_group(member):
                        found.setdefault(name, {})[key] = member
        return found

    @property
    def names(self) -> list[str]:
        """The names of the attributes."""
        of_types = (name for name in self.types if name != "population")
        return list(dict.fromkeys([*self._datasets, *of_types]))

    def is_numeric(self, name: str) -> bool:
        """Whether an attribute holds numbers. No dataset is read."""
        cells = self._type_column(name)
        in_types = cells is None or cells.mask(lambda text: text.lower() in _ABSENT or _is_number(text)).all()
        datasets = self._datasets.get(name, {}).values()
        return bool(in_types) and all(each.dtype.kind in "iuf" and _library_of(each) is None for each in datasets)

    def attribute(self, name: str, *, as_numbers: bool = False) -> Attribute:
        """An attribute in its own type, or with `as_numbers` as float64. Members that lack it get 0 or no text."""
        parts = [*self._from_types(name, as_numbers), *self._from_groups(name, as_numbers)]
        if len({values.shape[1:] for _, values in parts}) > 1:
            raise InvalidValueError(f"{self.title} gives {name} different shapes in different places.")
        if any(values.dtype.kind == "U" for _, values in parts):
            parts = [(members, values.astype(str)) for members, values in parts]
        dtype = np.float64 if as_numbers or not parts else np.result_type(*(values for _, values in parts))
        data = np.zeros((self.count, *(parts[0][1].shape[1:] if parts else ())), dtype)
        is_set = np.zeros(self.count, bool)
        for members, values in parts:
            data[members], is_set[members] = values, True
        units = (hdf5.note(each, "units") for each in self._datasets.get(name, {}).values())
        return Attribute(data, is_set, {unit for unit in units if unit is not None})

    def _from_types(self, name: str, as_numbers: bool) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        if (cells := self._type_column(name)) is None:
            return
        has_value = cells.mask(lambda text: text.lower() not in _ABSENT)
        if not as_numbers:  # the types of other populations must not decide between numbers and text
            has_value &= np.bincount(self.type_rows, minlength=len(cells)) > 0
        if has_value.any():
            cells = cells.select(has_value)
            by_type = cells.numbers() if as_numbers else _typed(cells)
            members = has_value[self.type_rows]
            yield members, by_type[(np.cumsum(has_value) - 1)[self.type_rows[members]]]

    def _from_groups(self, name: str, as_numbers: bool) -> Iterator[tuple[np.ndarray | slice, np.ndarray]]:
        for key, dataset in self._datasets.get(name, {}).items():
            library, where = _library_of(dataset), f"{key}/{name}"
            if as_numbers and library is not None:
                raise InvalidValueError(
                    f"{self.title} has no numbers in {where}: it is an @library enumeration, whose values are codes "
                    "for words. Choose another attribute."
                )
            members, places = self._members_of(key)
            is_usable = dataset.ndim == 1 and dataset.dtype.kind in "iuf" if as_numbers else True
            if not is_usable or not _are_below(places, hdf5.length(dataset)):
                what = "number" if as_numbers else "value"
                raise InvalidValueError(f"{self.title} has no {what} in {where} for each {self._kind} of that group.")
            values = hdf5.whole(dataset)[places]
            if library is not None and not _are_below(values, hdf5.length(library)):
                raise InvalidValueError(f"{self.title} has a code in {where} that its @library does not list.")
            yield members, values if library is None else hdf5.whole(library)[values]

    @cached_property
    def _places(self) -> tuple[np.ndarray, np.ndarray]:
        """Each member's group, and its index in that group. Files with a single group often leave both out."""
        if f"{self._kind}_group_id" not in self.group:
            return np.zeros(self.count, np.int8), np.arange(self.count)
        return self.per_member(f"{self._kind}_group_id"), self.per_member(f"{self._kind}_group_index")

    def _members_of(self, key: str) -> tuple[np.ndarray | slice, np.ndarray]:
        groups, places = self._places
        is_member = groups == int(key)
        members = slice(None) if is_member.all() else is_member
        return members, places[members].astype(np.int64, copy=False)


def _library_of(dataset: Dataset) -> Dataset | None:
    """The words that a dataset's values are codes for, if they are."""
    library = dataset.parent.get(_LIBRARY)
    return (
        library.get(dataset.name.rpartition("/")[2]) if hdf5.is_group(library) and dataset.dtype.kind in "iu" else None
    )


def _are_below(indices: np.ndarray, length: int) -> bool:
    return not indices.size or (indices.min() >= 0 and indices.max() < length)


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(NUMBER, text))


def _typed(cells: Cells) -> np.ndarray:
    """A column of the table of types as whole numbers, real numbers, booleans or text."""
    texts, codes = cells.distinct()
    if all(re.fullmatch(r"[+-]?[0-9]{1,18}", text) for text in texts):
        return np.array(list(map(int, texts)), np.int64)[codes]
    if all(text in ("True", "False") for text in texts):
        return (np.array(texts) == "True")[codes]
    return np.array(texts, float if all(map(_is_number, texts)) else str)[codes]
