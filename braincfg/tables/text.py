"""Reading delimited text with Arrow, and tracing a row back to its line."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from braincfg.core.errors import InvalidValueError, warn
from braincfg.tables.cells import NUMBER_WITH_ANY_MARK, POINT_GROUPED, Cells, arrow
from braincfg.tables.columns import Column
from braincfg.tables.escapes import is_marked
from braincfg.tables.header import HeaderSearch, fields, is_ignored, trimmed
from braincfg.tables.request import Options

if TYPE_CHECKING:
    from pyarrow import DataType, Table

_HEAD_LINES, _HEAD_BYTES = 500, 1 << 20
_BLOCK_BYTES = 1 << 22


class TextTable:
    """A table in UTF-8 text with plain line ends.

    Arrow parses a clean file straight into numbers. If that fails, it parses the file again as text, so that
    `Cells` can read forms such as ``1,5``, or name the cell that is not a number.
    """

    def __init__(
        self,
        name: str,
        data: bytes,
        wanted: Sequence[Column],
        options: Options,
        unnamed: Sequence[str] = (),
        line_word: str = "line",
    ) -> None:
        self._name, self._wanted, self._decimal, self._line_word = name, wanted, options.decimal, line_word
        self._has_escapes = is_marked(data)
        lines = data[:_HEAD_BYTES].split(b"\n")[:_HEAD_LINES]
        try:
            head = HeaderSearch(name, [line.decode(errors="replace") for line in lines], wanted, options.delimiter)
            layout = head.layout(options.columns, unnamed, options.header)
            self._head = head.rows_from(layout.start, layout.delimiter)
            first = head.next_row(layout.start)
            row = fields(head.lines[first], layout.delimiter) if first < len(lines) else layout.headers
        except csv.Error as error:
            raise InvalidValueError(f"{name} is not a table of text: {error}.") from None
        self._layout, self._delimiter = layout, layout.delimiter
        self.has_header = layout.has_header or layout.is_named
        self._has_default_names = not self.has_header and options.columns is None
        self._named = len(trimmed(layout.headers))
        self._width = len(row) if len(trimmed(row)) <= self._named <= len(row) else len(layout.headers)
        self._first_row = row + [""] * self._width
        self._data, self._offset = data, min(sum(len(line) + 1 for line in lines[: layout.start]), len(data))
        self._has_quotes = data.find(b'"', self._offset) >= 0
        if self._delimiter == " ":
            self._data, self._offset = _single_spaced(data[self._offset :]), 0
            self._has_quotes = self._has_quotes and b'"' in self._data  # they may all have stood in comments
        elif self._has_quotes and f'{self._delimiter} "'.encode() in data:
            self._data, self._offset = _unpadded_quotes(data[self._offset :], self._delimiter.encode()), 0

    @property
    def numeric_headers(self) -> list[str]:
        """The names that the file gives to columns of numbers, as far as the first rows show."""
        found = []
        for place, header in enumerate(self._layout.headers if self.has_header else ()):
            filled = [row[place] for row in self._head if place < len(row) and row[place]]
            if 2 * sum(bool(NUMBER_WITH_ANY_MARK.fullmatch(each)) for each in filled) > len(filled):
                found.append(header)
        return found

    @property
    def has_rows_named_like_its_ends(self) -> bool:
        """Whether the headers of the sources and the targets also start rows, as the labels of a matrix do."""
        ends = [place for column, place in self.places().items() if column.role in ("pre", "post")]
        starts = {row[0] for row in self._head if row}
        return 0 not in ends and all(self._layout.headers[place] in starts for place in ends)

    def doubt_first_row(self) -> None:
        """Warn if the first row is 0, 1, 2 and so on, which pandas writes above columns that have no names."""
        if not self._has_default_names or len(self._head) < 2:
            return
        first, second = trimmed(self._head[0]), self._head[1]
        if first != [str(number) for number in range(len(first))]:
            return
        if len(first) > 2:
            is_odd = self._delimiter != " " or all(row[2:3] and "." in row[2] for row in self._head[1:])
        else:  # a list often starts with the pair 0, 1
            is_odd = "." in second[0] or (self._delimiter == "," and first in self._head[1:])
        if is_odd:
            warn(
                f"{self._at(self._layout.start + 1)}: the first line, {self._delimiter.join(first)!r}, is read as a "
                "row, but it may be a header that numbers the columns, as pandas writes it. Pass header=True or "
                "header=False."
            )

    def _at(self, line: int) -> str:
        return f"{self._name}, {self._line_word} {line}"

    def place(self, row: int) -> str:
        return self._at(next(itertools.islice(self._lines_of_rows(), row, None)))

    def _lines_of_rows(self, *, strict: bool = False) -> Iterator[int]:
        """The line on which each row starts. It is slow, and raises at the first row that is broken."""
        text = io.TextIOWrapper(io.BytesIO(self._data[self._offset :]), encoding="utf-8", newline="")
        reader = csv.reader(text, delimiter=self._delimiter, strict=strict)
        line = self._layout.start + 1
        try:
            for row in reader:
                if len(row) == self._width:
                    yield line
                elif not is_ignored(self._delimiter.join(row)):
                    could_be_decimal = self._delimiter == "," and len(row) > self._width
                    hint = " A decimal comma needs another delimiter." if could_be_decimal else ""
                    if self._has_default_names:
                        hint += " If it is an adjacency list, pass form='adjacency'."
                    raise InvalidValueError(
                        f"{self._at(line)} has {len(row)} fields where the table has {self._width}: "
                        f"{self._delimiter.join(row)!r:.80}.{hint}"
                    )
                line = self._layout.start + reader.line_num + 1
        except csv.Error:
            raise InvalidValueError(f"{self._at(line)} opens a quote that does not end with its field.") from None

    def places(self) -> dict[Column, int]:
        """The index of each wanted column that the table has."""
        layout = self._layout
        where = self._at(layout.start) if layout.has_header else f"{self._name}, which has no header,"
        found = {column: column.find(layout.headers, where) for column in self._wanted}
        return {column: place for column, place in found.items() if place is not None}

    def read(self, further: Sequence[Column] = ()) -> dict[str, Cells]:
        """The cells of each wanted column that is there, and of each `further` one, by its role."""
        layout, places = self._layout, self.places()
        places |= {column: found[0] for column in further if (found := column.matches(layout.headers))}
        types = dict.fromkeys(range(self._named, self._width), "text")
        for column, place in places.items():
            kind = self._guess_type(column, place)
            types[place] = kind if types.get(place, kind) == kind else "string"
        table = self._parse(types)
        cells = {
            place: Cells(
                table[str(place)],
                header,
                self.place,
                None,
                self._decimal,
                self._delimiter,
                has_escapes=self._has_escapes,
            )
            for place, header in enumerate(layout.headers + [""] * self._width)
            if place in types
        }
        for place in range(self._named, self._width):
            if not (is_empty := _empty(cells[place])).all():
                cells[place].refuse(~is_empty, "stands in a column that has no name.")
        keep = _rows_with_content([cells[place] for place in places.values()])
        return {column.role: cells[place].select(keep) for column, place in places.items()}

    def _guess_type(self, column: Column, place: int) -> str:
        first = self._first_row[place]
        is_whole = re.fullmatch("[0-9]{1,18}", first)
        if column.holds != "numbers":
            return "int64" if column.holds == "neurons" and is_whole and not self._may_hold_hexadecimals else "text"
        is_count = self._decimal is None and column.is_count(self._layout.headers[place])
        if is_count and (is_whole or POINT_GROUPED.fullmatch(first)):  # a float would hide that 1.200 may be 1200
            return "int64" if is_whole and not self._may_hold_hexadecimals else "string"
        return "float64" if self._decimal == "." or (self._decimal is None and self._delimiter != ";") else "string"

    @cached_property
    def _may_hold_hexadecimals(self) -> bool:
        """Whether ``0x`` occurs, since Arrow would parse ``0x10`` as 16. The search for one letter is much faster."""
        data, start = self._data, self._offset
        return any(data.find(letter, start) >= 0 and data.find(b"0" + letter, start) >= 0 for letter in (b"x", b"X"))

    def _parse(self, types: dict[int, str]) -> Table:
        pa = arrow()
        text = pa.dictionary(pa.int32(), pa.string())
        guessed = {str(place): text if kind == "text" else pa.type_for_alias(kind) for place, kind in types.items()}
        if self._offset == len(self._data):
            return pa.schema(dict.fromkeys(guessed, pa.string())).empty_table()
        try:
            table = self._arrow_table(guessed, lenient=False)
        except pa.ArrowInvalid:
            try:
                table = self._arrow_table(dict.fromkeys(guessed, pa.string()), lenient=True)
            except pa.ArrowInvalid as error:
                sum(self._lines_of_rows(strict=self._has_quotes))  # raises at the broken line, if it finds one
                raise InvalidValueError(f"{self._name} cannot be read as a table: {error}") from None
        if self._has_quotes:
            lines = self._data.count(b"\n", self._offset) + (not self._data.endswith(b"\n"))
            if len(table) != lines:  # an open quote may have swallowed rows
                sum(self._lines_of_rows(strict=True))
        return table

    def _arrow_table(self, types: dict[str, DataType], *, lenient: bool) -> Table:
        reader = arrow("csv")
        names = [str(place) for place in range(self._width)]
        return reader.read_csv(
            arrow().py_buffer(self._data).slice(self._offset),
            # A Python handler on Arrow's threads can abort the interpreter as it exits.
            reader.ReadOptions(column_names=names, block_size=_BLOCK_BYTES, use_threads=not lenient),
            reader.ParseOptions(
                delimiter=self._delimiter,
                newlines_in_values=self._has_quotes,
                invalid_row_handler=(lambda row: "skip" if is_ignored(row.text) else "error") if lenient else None,
            ),
            reader.ConvertOptions(column_types=types, include_columns=list(types), null_values=[]),
        )


def _single_spaced(data: bytes) -> bytes:
    """Replace each run of white space between fields with one space, and remove comments."""
    data = data.replace(b"\t", b" ").replace("\xa0".encode(), b" ")
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    data = data.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" ")
    return re.sub(rb"(?m)^#(?![A-Z/0]+[!?]|N/A).*| # .*", b"", data) if b"#" in data else data


def _unpadded_quotes(data: bytes, delimiter: bytes) -> bytes:
    """Remove the spaces between a delimiter and an opening quote, or Arrow would read the quote as text."""
    parts = data.split(b'"')
    parts[::2] = [part.rstrip(b" ") if part.rstrip(b" ").endswith(delimiter) else part for part in parts[::2]]
    return b'"'.join(parts)


def _empty(cells: Cells) -> np.ndarray:
    return cells.mask(lambda text: not text)


def _rows_with_content(columns: Sequence[Cells]) -> np.ndarray | None:
    """A mask of the rows in which some column is not empty, or None if that is all of them."""
    if not columns or not all(cells.is_text for cells in columns):
        return None
    is_empty = _empty(columns[0])
    for cells in columns[1:]:
        if is_empty.any():
            is_empty[is_empty] = _empty(cells.select(is_empty))
    return ~is_empty if is_empty.any() else None
