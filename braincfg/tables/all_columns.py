"""Reading a table whose every column is wanted: neurons with their attributes, or populations with their figures."""

from __future__ import annotations

import contextlib
import dataclasses
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import brainunit as u
import numpy as np

from braincfg.core import checks
from braincfg.core.attributes import Attributes
from braincfg.core.errors import InvalidTypeError, InvalidValueError, UnitError
from braincfg.core.neurons import Neurons
from braincfg.core.space import Space
from braincfg.core.types import SizeLike, UnitLike
from braincfg.core.units import Values
from braincfg.tables.cells import NUMBER, NUMBER_WITH_ANY_MARK, Cells
from braincfg.tables.columns import AXES, Column
from braincfg.tables.neuron_tables import NeuronTable, axis_columns
from braincfg.tables.table import TableFile

_MISSING = re.compile(r"|nan|n/a|na|<na>|null|none|#n/a|-", re.IGNORECASE)
_CODE = re.compile(r"0[0-9]+|[0-9]{19,}")  # digits that a number would not keep
_ANY = Column("attribute")


@dataclass(frozen=True)
class _Header(Column):
    """Takes any line with at least `least` fields and no number for the header, and keeps those names in `seen`."""

    least: int = 1
    seen: list[str] = field(default_factory=list, compare=False)

    def matches(self, headers: Sequence[str]) -> list[int]:
        named = [place for place, header in enumerate(headers) if header]
        is_wide = bool(named) and named[-1] + 1 >= self.least  # pandas gives its first column no name
        return named[:1] if is_wide and not any(map(NUMBER_WITH_ANY_MARK.fullmatch, headers)) else []

    def find(self, headers: Sequence[str], where: str) -> int | None:
        self.seen[:] = filter(None, headers)
        return super().find(headers, where)

    @property
    def remedy(self) -> str:
        return "Its first row must name the columns, and hold no number."


def headers_of(file: TableFile) -> list[str]:
    """The names of all the columns that have one."""
    headers = _likeliest_headers(file)
    if len(set(headers)) < len(headers):
        raise InvalidValueError(f"{file.name} has two columns {max(headers, key=headers.count)!r}. Rename one.")
    return headers


def _likeliest_headers(file: TableFile) -> list[str]:
    def found(least: int, delimiter: str | None = None) -> tuple[list[str], str | None]:
        header = _Header("named", holds="names", least=least)
        table = dataclasses.replace(file, delimiter=file.delimiter or delimiter).read([header])
        return header.seen, table.cells["named"].delimiter

    try:
        headers, delimiter = found(2)
    except InvalidValueError as error:
        for delimiter in ",;\t":  # the words of a title may have passed for a header
            with contextlib.suppress(InvalidValueError):
                return found(2, delimiter)[0]
        with contextlib.suppress(InvalidValueError):
            if not re.search("[,;|\t]", "".join(single := found(1)[0])):
                return single
        raise error from None
    # Under a header of one word, a cell with a space is no header.
    if delimiter == " " and file.delimiter is None and " " not in (single := found(1)[0])[0]:
        return single
    return headers


class _Exact(Column):
    def matches(self, headers: Sequence[str]) -> list[int]:
        return [place for place, header in enumerate(headers) if header == self.given]


def named(header: str) -> Column:
    """The column with exactly this one of `headers_of`."""
    return _Exact(f"column {header}", given=header, holds="names")


def typed(cells: Cells) -> tuple[str, Values]:
    """A column's name, and its cells as whole numbers, real numbers, booleans or text. A missing number is NaN."""
    name, unit = cells.header, u.UNITLESS
    texts, codes = cells.distinct()
    is_missing = np.array([bool(_MISSING.fullmatch(text)) for text in texts], bool)
    present = [text for text, missing in zip(texts, is_missing, strict=True) if not missing]
    if present and not is_missing.any() and {text.lower() for text in texts} <= {"true", "false"}:
        return name, Values(np.array([text.lower() == "true" for text in texts])[codes])
    is_number = [
        NUMBER_WITH_ANY_MARK.fullmatch(text.replace("−", "-")) and not _CODE.fullmatch(text) for text in present
    ]
    bare = [text.removesuffix(_ANY.split(cells.header)[1] or "").strip() for text in present]
    repeats_unit = not all(is_number) and all(re.fullmatch(NUMBER, text) for text in bare)
    if any(is_number) or repeats_unit or not present:
        with contextlib.suppress(UnitError):  # then the brackets are part of the name
            name, unit = _ANY.split(cells.header)[0], _ANY.unit(cells.header, None, "")
    if unit is u.UNITLESS and not (present and all(is_number)):
        return name, Values(np.array(texts, str)[codes])
    if unit is u.UNITLESS and all(re.fullmatch(r"[+-]?[0-9]+", text) for text in texts):
        return name, Values(np.array(list(map(int, texts)), np.int64)[codes])
    numbers, has_number = np.full(len(cells), np.nan), ~is_missing[codes]
    if repeats_unit:
        numbers[has_number] = np.array(bare, float)[np.cumsum(~is_missing)[codes[has_number]] - 1]
    else:
        numbers[has_number] = cells.select(has_number).numbers()
    return name, Values(numbers, unit)


class _AttributeTable(NeuronTable):
    """A table of neurons in which every column that is no index, label or coordinate is an attribute."""

    def neurons(self, axes: object, unit: UnitLike | None, has_labels: bool) -> Neurons:
        headers = headers_of(self.file)
        places = axis_columns(axes) if axes is not None or AXES[0].matches(headers) else []
        own = [*places, *[dataclasses.replace(self._label, required=False)] * has_labels]
        cells, order = self._read([*map(named, headers), *own])
        taken = {cells[column.role].header for column in own if column.role in cells}
        taken |= {header for header in headers if header.lower() == "index"}
        columns: dict[str, Values] = {}
        for name, values in (typed(cells[named(header).role]) for header in headers if header not in taken):
            if name in columns:
                raise InvalidValueError(f"{self.file.name} has two columns {name!r}. Rename one.")
            columns[name] = values.take(order)
        positions = self._positions(places, cells, unit).take(order).quantity if places else None
        labels = self._labels(cells["label"])[order] if "label" in cells else None
        return Neurons.of(len(order), positions).replace(labels=labels, attributes=Attributes(columns))


def read_population(size: SizeLike | None, table: object) -> tuple[Neurons, list[Path]]:
    """The neurons that a population's `size` and `table` state, and the files that the table consists of."""
    if table is None:
        if size is None:
            raise InvalidTypeError("size is missing. Give the number of neurons, or a table of them.")
        return Neurons.of(size), []
    if not isinstance(table, Mapping) or "path" not in table:
        raise InvalidTypeError(f"table must be a file's path, or a mapping with a 'path', but got {table!r:.80}.")
    options = dict(table)
    axes, unit, period = (options.pop(name, None) for name in ("axes", "unit", "period"))
    has_labels = options.get("label_column") is not False
    reader = _AttributeTable(**options)
    neurons = reader.neurons(axes, unit, has_labels)
    if size is not None and checks.neurons(size := checks.size("size", size)) != neurons.size:
        raise InvalidValueError(f"size={size} differs from the {neurons.size:,} neurons in {reader.file.name}.")
    space = Space.of(neurons.positions, neurons.positions, period, neurons.n_neurons, neurons.n_neurons)
    return neurons.replace(size=size or neurons.size, period=space.quantity(space.period)), reader.file.locations
