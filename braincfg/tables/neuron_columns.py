"""Reading a column of neurons as indices, ids or names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.tables.cells import NUMBER_WITH_ANY_MARK, POINT_GROUPED, Cells, arrow
from braincfg.tables.columns import tidy

_MISSING = re.compile(r"#[A-Z/0]+[!?]|#N/A|(?i:nan|n/a|null|none)|NA|<NA>|\?|-")
SUMMARY = re.compile(r"(grand )?totals?:?|sum|mean|average", re.IGNORECASE)
_CONTROL = re.compile(r"[\0-\x1f\x7f\ufffd]")
_AS_NAMES = "If it is a name, pass neurons='names'."
_ROUNDED = (
    "has passed through a floating-point number, which drops the last digits of a long id. Export the table "
    "again with its ids as integers or text."
)


@dataclass(frozen=True, eq=False)
class NeuronColumn:
    """A parsed column of indices, ids or names.

    Attributes:
        cells: The column as it was read, for error messages.
        values: Integers or text: one for each row if `codes` is None, and otherwise the distinct ones.
        codes: For each row, the index of its entry in `values`.
    """

    cells: Cells
    values: np.ndarray
    codes: np.ndarray | None = None

    @property
    def are_names(self) -> bool:
        return self.values.dtype.kind == "U"

    def per_row(self, per_value: np.ndarray) -> np.ndarray:
        """Expand an array with an entry for each of `values` to one with an entry for each row."""
        return per_value if self.codes is None else per_value.take(self.codes)

    def each_once(self) -> np.ndarray:
        """The neuron of each row. It raises if one occurs twice."""
        labels = self.per_row(self.values)
        is_repeat = np.ones(len(labels), bool)
        is_repeat[np.unique(labels, return_index=True)[1]] = False
        if is_repeat.any():
            self.cells.refuse(is_repeat, "is listed a second time.")
        return labels

    def encoded(self) -> NeuronColumn:
        """The same column, dictionary-encoded, so that `values` has few or no repeats."""
        if self.codes is not None:
            return self
        found = arrow().array(self.values).dictionary_encode()
        return NeuronColumn(self.cells, found.dictionary.to_numpy(), found.indices.to_numpy())

    def places_in(self, labels: np.ndarray) -> np.ndarray:
        """The index of each row's neuron in `labels`, or -1 if it is not there."""
        values = self.values
        if self.are_names and self.cells.has_escapes:  # a list of labels has lost any tab in front
            values = np.where(np.isin(values, labels.astype(str)), values, np.char.strip(values))
        pair = [arrow().array(each) for each in (values, labels)]
        if pair[0].type != pair[1].type:  # as text, integers of any two types compare exactly
            pair = [each.cast("string") for each in pair]
        return self.per_row(arrow("compute").index_in(*pair).fill_null(-1).to_numpy())


def read_neurons(columns: Sequence[Cells], *, as_names: bool = False) -> list[NeuronColumn]:
    """Parse the columns of one population: as integers if all their cells are numbers, and as names if none is."""
    if not as_names and not any(cells.is_text for cells in columns):
        return [NeuronColumn(cells, _whole_numbers(cells)) for cells in columns]
    distinct = [cells.as_written() for cells in columns]  # an escaped name such as -1 is no number
    for cells, (texts, codes) in zip(columns, distinct, strict=True):
        if not cells.is_text:
            _whole_numbers(cells)
        _check_texts(cells, texts, codes, as_names)
    are_numbers = not as_names and _are_numbers(columns, distinct)
    return [
        NeuronColumn(
            cells, _integers(cells, texts, codes) if are_numbers else np.array(cells.without_escapes(texts), str), codes
        )
        for cells, (texts, codes) in zip(columns, distinct, strict=True)
    ]


def _whole_numbers(cells: Cells) -> np.ndarray:
    array = cells.array()
    if array.dtype.kind != "f":
        return array
    if (wrong := (array != np.floor(array)) | np.isinf(array)).any():
        cells.refuse(wrong, "is not a whole number.")
    if (wrong := np.abs(array) >= 2.0 ** (np.finfo(array.dtype).nmant + 1)).any():
        cells.refuse(wrong, _ROUNDED)
    return array.astype(np.int64)


def _check_texts(cells: Cells, texts: list[str], codes: np.ndarray, as_names: bool) -> None:
    for code, text in enumerate(texts):
        if not text:
            problem = "names no neuron. Fill it, or remove the row."
        elif _CONTROL.search(text):
            problem = "has a line break or another control character in a neuron's name."
        elif not as_names and _MISSING.fullmatch(text):
            problem = f"looks like a missing value. {_AS_NAMES}"
        elif not as_names and text.startswith("#"):
            problem = f"looks like a comment. Remove the row. {_AS_NAMES}"
        elif not as_names and code == codes[-1] and SUMMARY.fullmatch(text):
            problem = f"looks like a summary of the rows above. Remove the row. {_AS_NAMES}"
        elif not as_names and text == cells.header:
            problem = f"repeats the header. {_AS_NAMES}"
        else:
            continue
        if (rows := codes == code).any():  # a graph also lists neurons that are in no row
            cells.refuse(rows, problem)


def _are_numbers(columns: Sequence[Cells], distinct: Sequence[tuple[list[str], np.ndarray]]) -> bool:
    """Whether the cells are numbers. A mixture raises an error, so that one typo cannot turn indices into names."""
    masks = [
        np.array([bool(NUMBER_WITH_ANY_MARK.fullmatch(text)) for text in texts], bool)[codes]
        for texts, codes in distinct
    ]
    numbers, total = sum(map(np.count_nonzero, masks)), sum(map(len, masks))
    are_numbers = 2 * numbers >= total
    for cells, is_number in zip(columns, masks, strict=True):
        if (odd := is_number != are_numbers).any():
            problem = "is not a number, unlike" if are_numbers else "is a number, unlike"
            cells.refuse(odd, f"{problem} most neurons of the table. {_AS_NAMES}")
    return are_numbers


def _integers(cells: Cells, texts: list[str], codes: np.ndarray) -> np.ndarray:
    """Whole numbers from their text, which may be ``12.0`` or ``1.2e+01``, without passing through a float."""
    integers = []
    for code, text in enumerate(texts):
        if text.isdigit() and len(text) < 19:
            integers.append(int(text))
            continue
        if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", text):
            cells.refuse(codes == code, "has a comma. Write indices and ids without thousands separators.")
        if cells.decimal == "," and POINT_GROUPED.fullmatch(text):
            cells.refuse(codes == code, "has a point. Write indices and ids without thousands separators.")
        number = Decimal(text.replace(",", "."))
        if not -(2**63) <= number < 2**64:
            cells.refuse(codes == code, f"does not fit in 64 bits. {_AS_NAMES}")
        if number != int(number):
            cells.refuse(codes == code, f"is not a whole number. {_AS_NAMES}")
        _, digits, exponent = number.as_tuple()
        # R writes 1e+06 exactly, but 1.23457e+06 has lost a digit.
        is_cut = int(exponent) > 0 and number >= (10**6 if len(digits) > 1 else 2**31)
        if not text.lstrip("+-").isdigit() and (is_cut or abs(number) >= 2**53):
            cells.refuse(codes == code, _ROUNDED)
        integers.append(int(number))
    if any("." in text for text in texts):
        cells.doubt_points()
    return _integer_array(integers)


def _integer_array(integers: list[int]) -> np.ndarray:
    if max(integers, default=0) < 2**63:
        return np.array(integers, np.int64)
    if min(integers) < 0 or max(integers) >= 2**64:
        raise InvalidValueError(
            f"Ids from {min(integers)} to {max(integers)} do not fit in 64 bits. Give them as names."
        )
    return np.array(integers, np.uint64)


def refuse_rounded_ids(column: NeuronColumn) -> None:
    """Raise if all long ids end in zeros after 15 digits, which is how a spreadsheet rounds them."""
    if column.are_names:
        return
    is_long = column.values >= 10**16
    if np.count_nonzero(is_long) > 1 and not any(str(each)[15:].strip("0") for each in column.values[is_long]):
        column.cells.refuse(
            column.per_row(is_long),
            "ends in zeros after its 15th digit, like all long ids here: a spreadsheet has rounded them. Use the "
            "original file or, if the ids are right, pass neurons='ids'.",
        )


def refuse_misspelt_names(columns: Sequence[NeuronColumn]) -> None:
    """Raise if two names differ only as ``AVAL`` and ``aval.`` do, since they are probably one neuron."""
    spellings: dict[str, str] = {}
    for column in columns:
        for name in column.values.tolist() if column.are_names else ():
            loose = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
            if (other := spellings.setdefault(loose, name)) != name:
                problem = f"is spelt almost like {other!r}. If they are two neurons, pass neurons='names'."
                column.cells.refuse(column.per_row(column.values == name), problem)


def sorted_labels(columns: Sequence[NeuronColumn]) -> np.ndarray:
    """The distinct names or ids in the columns, sorted."""
    parts = [column.values for column in columns]
    if columns[0].are_names:
        return np.unique(np.concatenate(parts))
    if all(np.can_cast(part.dtype, np.int64) for part in parts):
        return np.unique(np.concatenate(parts, dtype=np.int64))
    return _integer_array(sorted(set().union(*(part.tolist() for part in parts))))  # NumPy would go through floats


def as_labels(name: str, given: object) -> np.ndarray:
    """Check that the argument `name` is a list of distinct names or integer ids, and return it as an array."""
    entries: Any = given.tolist() if isinstance(given, np.ndarray) else given
    is_list = isinstance(entries, list | tuple | range)
    if is_list and all(isinstance(each, int | np.integer) and not isinstance(each, bool) for each in entries):
        labels = _integer_array([int(each) for each in entries])
    elif is_list and all(isinstance(each, str) for each in entries):
        labels = np.array([tidy(each) for each in entries], str)
    else:
        raise InvalidTypeError(
            f"{name} must be a list of names, a list of integer ids, or a table of neurons such as "
            f"{{'path': 'cells.csv'}}, but got {given!r:.80}. In YAML, quote a name such as NO or 12."
        )
    found, counts = np.unique(labels, return_counts=True)
    if len(found) < len(labels):
        raise InvalidValueError(f"{name} lists {found[np.argmax(counts)].item()!r} more than once.")
    return labels
