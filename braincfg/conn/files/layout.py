"""Finding the header and the delimiter among the first lines of a text table."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from braincfg.conn.files.cells import NUMBER
from braincfg.conn.files.columns import Column, tidy
from braincfg.core.errors import InvalidValueError

DELIMITERS = ("\t", ";", ",", "|", " ")  # a space stands for any run of spaces and tabs
COMMENTS = ("#", "%")
_NUMBER = re.compile(NUMBER.replace(r"\.", "[.,]"))
_PYNN_COLUMNS = re.compile(r"#\s*columns\s*=\s*[\[(](.*)[\])]\s*")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\s*')


@dataclass(frozen=True)
class Layout:
    """How a text table is laid out. Its rows start on line `start`, counting from 0."""

    delimiter: str
    headers: list[str]
    start: int
    has_header: bool = True


def fields(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [tidy(each.strip('"')) for each in re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?', line)]
    return [tidy(each) for each in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def filled(row: Sequence[str]) -> list[str]:
    """`row` without the empty fields at its end."""
    return list(row[: max((place + 1 for place, field in enumerate(row) if field), default=0)])


def is_blank(line: str) -> bool:
    return not line.strip(' \t;,|"\xa0\0\x1a')


def is_remark(line: str) -> bool:
    return is_blank(line) or line.lstrip().startswith((*COMMENTS, "```")) or bool(_SEPARATOR_LINE.fullmatch(line))


def _is_numeric(row: Sequence[str]) -> bool:
    return bool(filled(row)) and all(map(_NUMBER.fullmatch, filled(row)))


class Head:
    """The first lines of a table in which the `wanted` columns are sought."""

    def __init__(self, name: str, lines: list[str], wanted: Sequence[Column], delimiter: str | None) -> None:
        self.name, self.lines, self.wanted = name, lines, wanted
        stated = _SEPARATOR_LINE.fullmatch(lines[0])
        delimiter = delimiter or (stated[1] if stated else None)
        self.delimiters = DELIMITERS if delimiter is None else (delimiter,)
        self.first = self.next_row(0)

    def next_row(self, start: int) -> int:
        """The first line from `start` on that is no remark."""
        lines = self.lines
        return next((number for number in range(start, len(lines)) if not is_remark(lines[number])), len(lines))

    def layout(self, columns: Sequence[str] | None, unnamed: Sequence[str]) -> Layout:
        """`columns` are the user's names for a table with no header; `unnamed` are those by default."""
        if columns is not None:
            return self._headerless(list(columns))
        found = self._pynn() or self._by_header()
        if found is not None:
            return found
        if self.first == len(self.lines):
            raise InvalidValueError(f"{self.name} holds no table: it is empty, or has only comments.")
        splits = {delimiter: fields(self.lines[self.first], delimiter) for delimiter in self.delimiters}
        numeric = [each for each, row in splits.items() if _is_numeric(row)]
        if not numeric:
            return self._likeliest_header()
        delimiter = max(numeric, key=lambda each: (len(filled(splits[each])) > 1, each in "\t; "))
        width = len(filled(splits[delimiter]))
        for line in self.lines[: self.first]:
            # A comment that names only some columns still says that they are not in the default order.
            names = fields(line.lstrip("#% "), delimiter)
            if len(names) == width and any(column.matches(names) for column in self.wanted):
                return Layout(delimiter, names, self.first)
        if width > len(unnamed):
            raise InvalidValueError(f"{self.name} has {width} columns and no header. Name them with columns=[...].")
        return Layout(delimiter, list(unnamed[:width]), self.first, has_header=False)

    def _headerless(self, names: list[str]) -> Layout:
        if self.first == len(self.lines):
            return Layout(self.delimiters[0], names, self.first, has_header=False)
        for delimiter in self.delimiters:
            row = filled(fields(self.lines[self.first], delimiter))
            if len(row) == len(names):
                if self._names_all(row):
                    raise InvalidValueError(f"{self.name}, line {self.first + 1} is a header: drop columns=.")
                return Layout(delimiter, names, self.first, has_header=False)
        raise InvalidValueError(
            f"{self.name}, line {self.first + 1} does not have the {len(names)} columns {', '.join(names)}: "
            f"{self.lines[self.first]!r:.80}"
        )

    def _pynn(self) -> Layout | None:
        for line in self.lines[: self.first]:
            if match := _PYNN_COLUMNS.fullmatch(line.strip()):
                names = re.findall(r"""['"]([^'"]*)['"]""", match[1])
                return self._headerless(names if {"i", "j"} <= set(names) else ["i", "j", *names])
        return None

    def _names_all(self, names: Sequence[str]) -> bool:
        return all(column.matches(names) for column in self.wanted if column.required and column.holds != "text")

    def _by_header(self) -> Layout | None:
        """The first line that names the columns and is as wide as the row below; failing that, just names them."""
        misfit = None
        for number, line in enumerate(self.lines):
            below, is_comment = self.next_row(number + 1), line.lstrip().startswith(COMMENTS)
            if not is_comment and any(_is_numeric(fields(line, each)) for each in self.delimiters):
                break
            for delimiter in self.delimiters:
                names = fields(line.lstrip("#% ") if is_comment else line, delimiter)
                if not self._names_all(names):
                    continue
                row = fields(self.lines[below], delimiter) if below < len(self.lines) else names
                if self._names_all(row) and below < len(self.lines):  # a title: the header is yet to come
                    continue
                if len(row) >= len(filled(names)) and len(filled(row)) <= len(names):
                    return Layout(delimiter, names, number + 1)
                if not is_comment and (delimiter != " " or number == self.first):
                    misfit = misfit or Layout(delimiter, names, number + 1)
        return misfit

    def _likeliest_header(self) -> Layout:
        """The line to show in the message about a column that is missing."""
        layouts = [
            Layout(delimiter, fields(line, delimiter), number + 1)
            for number, line in enumerate(self.lines[: self.first + 10])
            for delimiter in self.delimiters
            if not is_remark(line)
        ]
        best = max(layouts, key=lambda each: (self._known(each), each.delimiter != " " and len(each.headers) > 1))
        if not self._known(best):
            raise InvalidValueError(
                f"{self.name} has no header with the columns "
                f"{' and '.join(each.given or each.role for each in self.wanted if each.required)}: line {best.start} "
                f"is {self.lines[best.start - 1]!r:.80}. If that is the header, say which column is which, as in "
                "pre_column='a'. If the file has none, name its columns in order with columns=[...]."
            )
        return best

    def _known(self, layout: Layout) -> int:
        return sum(bool(column.matches(layout.headers)) for column in self.wanted)
