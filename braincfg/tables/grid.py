"""Text as a grid of numbers: its delimiter, its first rows, and any names along its sides."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

from braincfg.core.errors import InvalidValueError, TooLargeError
from braincfg.tables.cells import NUMBER_WITH_ANY_MARK
from braincfg.tables.columns import tidy
from braincfg.tables.header import COMMENTS, DELIMITERS, SEPARATOR_LINE, is_ignored, trimmed
from braincfg.tables.request import Options

_HEAD_LINES, _HEAD_BYTES, _LEAST_LINES = 200, 1 << 16, 20
_MOST_COLUMNS = 1_000_000
_GROUP_LINES, _GROUP_COLUMNS = 10, 4  # how many may stand before a matrix's labels
_NO_NUMBER = re.compile(r"[+-]?(nan|inf)|n/?a|#.*[!?]|#N/A|-|true|false", re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|(\S+)')

Row = list[str]


def is_number(text: str) -> bool:
    return bool(NUMBER_WITH_ANY_MARK.fullmatch(text.replace("−", "-")))


def is_name(text: str) -> bool:
    """Whether `text` is neither a number nor what a program writes in place of one."""
    return bool(text) and not is_number(text) and not _NO_NUMBER.fullmatch(text)


def counts_from(texts: Sequence[str], first: int, prefix: str = "") -> bool:
    """Whether `texts` are consecutive numbers from `first` on, each after the pattern `prefix`."""
    return all(re.fullmatch(f"{prefix}{number}", text) for number, text in enumerate(texts, first))


class Grid:
    """The layout of a text if it is read as a matrix, as its first lines show it.

    Attributes:
        rows: The first rows below the header, as tidy fields. There are none if the text is no grid of numbers.
        is_whole: Whether those are all its rows.
        width: The number of fields in a row, with its label.
        header: The labels of the columns, if there are any, and `corner` the field before them.
        has_row_labels: Whether each row starts with its label.
    """

    def __init__(self, name: str, data: bytes, options: Options, line_word: str = "line") -> None:
        self._name, self._data, self._line_word = name, data, line_word
        self.lines, self.is_whole = _first_lines(name, data)
        stated = SEPARATOR_LINE.fullmatch(self.lines[0]) if self.lines else None
        content = [(number, line) for number, line in enumerate(self.lines, 1) if not is_ignored(line)]
        self.delimiter = options.delimiter or (stated[1] if stated else _likeliest_delimiter(content))
        self.header: Row | None = None
        self.rows: list[Row] = []
        self.corner, self.header_line, self.has_row_labels, self.first_line = "", 0, False, 1
        split = [(number, [tidy(each) for each in _split(line, self.delimiter)]) for number, line in content]
        self._has_labels_last = _has_labels_last([row for _, row in split])
        split = [(number, self._label_first(row)) for number, row in split]
        header_at, self._kept = _inside_notes([row for _, row in split])
        self._top: Row = []
        split = split[header_at:]
        if self._kept != slice(None):
            self._top = split[0][1]
            body = [each for each in split[1:] if not _is_heading(each[1], self._top, self._kept.start)]
            split = [(number, row[self._kept]) for number, row in [split[0], *body]]
        widths = Counter(len(row) for _, row in reversed(split) if _holds_numbers(row))
        self._raw_width = self.width = widths.most_common(1)[0][0] if widths else 0
        # Pass over titles.
        split = list(itertools.dropwhile(lambda each: not self._fits(each[1]), split))
        if widths and split:
            self._find_sides(split, options.header)

    @cached_property
    def row_count(self) -> int:
        """The number of rows. In a long text, blank lines and comments among them count too."""
        return len(self.rows) if self.is_whole else self._data.rstrip().count(b"\n") + 2 - self.first_line

    def at(self, line: int) -> str:
        return f"{self._name}, {self._line_word} {line}"

    def _label_first(self, row: Row) -> Row:
        return row[-1:] + row[:-1] if self._has_labels_last else row

    def _fits(self, row: Row) -> bool:
        is_title = self.width > 2 and len(trimmed(row)) == 1 and is_name(row[0])
        return not is_title and (abs(len(row) - self.width) <= 1 or not any(map(is_name, row)))

    def _find_sides(self, split: list[tuple[int, Row]], has_header: bool | None) -> None:
        while len(split) > 2 and not any(_holds_numbers(row) for _, row in split[:2]):
            split = split[1:]  # of several lines of text, the last one names the columns
        rows = [row for _, row in split]
        first, is_labelled = rows[0], any(is_name(each) for row in rows[:2] for each in row)
        # Empty columns at the sides are margins, unless empty cells stand for zeros and nothing marks the sides.
        left, right = _margins(rows)
        if not is_labelled and any("" in row[left:right] for row in rows[1:]):
            left, right = 0, self.width - (right < self.width == len(rows) + 1)
        self._margins = left, right = left, min(right, self.width)
        is_short = len(rows) > 1 and len(trimmed(first)) == right - 1 and len(first) < self.width and bool(first[0])
        first, below = [""] * is_short + first[left : right - is_short], [row[left:right] for row in rows[1:]]
        self.width, starts = right - left, [row[0] if row else "" for row in below]
        if has_header is None:
            has_header = bool(below) and _is_header(first, starts, below, self.is_whole)
        self.rows = below if has_header else [first, *below]
        self.has_row_labels = any(is_name(row[0]) for row in self.rows[:1] if row)
        self.has_row_labels |= 2 * sum(map(is_name, starts)) > len(starts)
        self.first_line = split[0][0] + has_header
        if has_header:
            is_corner = not first[0] or (is_name(first[0]) and set(starts) <= set(first[1:]) and len(below) > 1)
            self.has_row_labels |= is_corner
            self.header_line, self.header = split[0][0], first[self.has_row_labels :]
            self.corner = first[0] if self.has_row_labels else ""
        elif self.has_row_labels and self.first_line > 1:
            self._header_from_comment(self.first_line - 1)
        # Without labels, a line of nothing but delimiters is a row of zeros if other zeros are left empty too.
        self._keeps_empty_rows = not self.has_row_labels and any("" in row for row in self.rows)
        if self._keeps_empty_rows and not has_header:
            while self.first_line > 1 and self._is_empty_row(self.lines[self.first_line - 2]):
                self.first_line -= 1

    def _header_from_comment(self, line: int) -> None:
        names = _split(self.lines[line - 1].lstrip("#% "), self.delimiter)
        names = [tidy(each) for each in names[len(names) == self.width :]]
        if len(names) == self.width - 1 and self.rows[0][0] in names:
            self.header_line, self.header = line, names

    def _is_empty_row(self, line: str) -> bool:
        return self.delimiter != " " and line.replace(" ", "") == self.delimiter * (self._raw_width - 1)

    def all_rows(self) -> Iterator[tuple[int, Row]]:
        """Every row below the header, with the number of its line. It raises at a row of another length."""
        lines = enumerate(io.TextIOWrapper(io.BytesIO(self._data), encoding="utf-8", newline="\n"), 1)
        left, right = self._margins
        if self.header is not None and len(self.header) != self.width - self.has_row_labels:
            raise InvalidValueError(f"{self.at(self.header_line)} does not have a label for each of the columns.")
        for number, line in itertools.islice(lines, self.first_line - 1, None):
            row = self._label_first(_split(line := line.removesuffix("\n"), self.delimiter))
            if self._top:
                if _is_heading(row, self._top, self._kept.start):
                    continue
                row = row[self._kept]
            has_odd_label = self.has_row_labels and line.startswith(COMMENTS) and len(row) == self._raw_width
            is_row = (has_odd_label and _holds_numbers(row)) or (self._keeps_empty_rows and self._is_empty_row(line))
            if is_ignored(line) and not is_row:
                continue
            if len(row) < right or any(map(tidy, row[:left] + row[right:])):
                raise InvalidValueError(
                    f"{self.at(number)} has {len(row)} fields where the matrix has {right}: {line!r:.80}."
                )
            yield number, row[left:right]


def _first_lines(name: str, data: bytes) -> tuple[list[str], bool]:
    lines: list[str] = []
    stream = io.BytesIO(data)
    for line in itertools.islice(stream, _HEAD_LINES):
        if len(line) > _MOST_COLUMNS and max(line.count(each.encode()) for each in DELIMITERS) > _MOST_COLUMNS:
            raise TooLargeError(
                f"{name}, line {len(lines) + 1} has more than {_MOST_COLUMNS:,} columns, which is the limit for text. "
                "Save the matrix as sparse, or as an edge list."
            )
        lines.append(line.decode(errors="replace").removesuffix("\n"))
        if stream.tell() > _HEAD_BYTES and len(lines) >= _LEAST_LINES:
            break
    return lines, stream.tell() == len(data)


def _split(line: str, delimiter: str) -> Row:
    if delimiter == " ":
        line = line.partition(" # ")[0]
        return [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()
    try:
        return (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if '"' in line
            else line.split(delimiter)
        )
    except csv.Error:
        return [line]


def _likeliest_delimiter(content: Sequence[tuple[int, str]]) -> str:
    """The delimiter that cuts the last of the lines into the most numbers and the least other text."""

    def score(delimiter: str) -> tuple[bool, int]:
        rows = [[tidy(each) for each in _split(line[:2000], delimiter)] for _, line in content[-5:]]
        numbers = sum(is_number(each) - is_name(each) for row in rows for each in row)
        return 2 * sum(len(row) > 1 for row in rows) > len(rows), numbers

    return max(DELIMITERS, key=score)


def _has_labels_last(rows: Sequence[Row]) -> bool:
    """Whether the rows below the first start with a number, and end with the name of one of the columns."""
    body = rows[1:]
    if len(body) < 3 or any(len(row) != len(rows[0]) or not row or is_name(row[0]) for row in body):
        return False
    ends = {row[-1] for row in body}
    return len(ends) == len(body) and all(map(is_name, ends)) and ends <= set(rows[0][:-1])


def _inside_notes(rows: Sequence[Row]) -> tuple[int, slice]:
    """The header's place and the columns of a matrix that has groups before its labels or notes after its numbers.

    Such a matrix is known by having the same names along both sides. Anything else keeps all its rows and columns.
    """
    for at, left in itertools.product(range(min(len(rows), _GROUP_LINES)), range(_GROUP_COLUMNS)):
        header = trimmed(rows[at])
        below = [row for row in rows[at + 1 :] if not _is_heading(row, header, left)]
        starts = [row[left] for row in below]
        names, right = set(starts), max(map(len, below), default=0)
        shared = sum(map(is_name, names.intersection(header[left + 1 :])))
        if "" in names or len(names) < len(starts) or 2 * shared <= max(2, min(len(names), len(header) - left - 1)):
            continue
        for place in range(right - 1, left, -1):
            cells = [row[place] for row in below if row[place:] and row[place]]
            label = header[place] if place < len(header) else ""
            if label in names or (label and not cells) or not all(map(is_name, cells)):
                break
            right = place
        has_notes = any(any(row[:left] + row[right:]) for row in below)
        if names.isdisjoint(header[:left]):
            return at, slice(left, right) if has_notes else slice(None)
        break
    return 0, slice(None)


def _is_heading(row: Row, header: Row, left: int) -> bool:
    """Whether `row` is a group's heading, pandas' names for the sides or the header again. Labels are in `left`."""
    after = trimmed(row[left + 1 :])
    if after:
        return after == trimmed(header[left + 1 :])
    return not any(row[left:]) or row[left] in header[: left + 1]


def _holds_numbers(row: Row) -> bool:
    cells = row[next((place for place, each in enumerate(row) if each), 0) + 1 :]
    return len(row) > 1 and 2 * sum(map(is_name, cells[:50])) < max(len(cells[:50]), 1)


def _margins(rows: Sequence[Row]) -> tuple[int, int]:
    """The first column in which something stands, and the one after the last."""
    left = min(next((place for place, each in enumerate(row) if each), len(row)) for row in rows)
    return left, max(len(trimmed(row)) for row in rows)


def _is_header(first: Row, starts: Row, below: Sequence[Row], is_whole: bool) -> bool:
    """Whether the `first` row labels the columns. `starts` are the first fields of the rows `below` it."""
    labels = first[1:]
    if 2 * sum(map(is_name, labels)) >= len(labels) > 0 or (is_name(first[0]) and not any(map(is_name, starts))):
        return True
    if not all(labels) or len(set(labels)) < len(labels):
        return False
    if is_name(first[0]):
        return set(starts) <= set(labels)
    if first[0]:  # pandas numbers the columns of a square array
        has_points = all(set(each) & set(".,") for row in below for each in row)
        return counts_from(first, 0) and (
            (has_points and len(first) > 4) or len(below) == len(first) or (not is_whole and len(first) > len(below))
        )
    # An empty corner may instead be a zero, if other cells are empty too.
    has_gaps = any("" in row for row in below)
    are_ids = all(each.isdigit() and len(each) > 4 for each in labels)
    return not has_gaps or are_ids or any(map(is_name, starts)) or set(starts) <= set(labels) or counts_from(labels, 0)
