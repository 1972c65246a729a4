"""Finding the header and the delimiter among the first lines of a text table."""

from __future__ import annotations

import csv
import dataclasses
import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from braincfg.core.errors import InvalidValueError, warn
from braincfg.tables.cells import NUMBER_WITH_ANY_MARK
from braincfg.tables.columns import Column, tidy

DELIMITERS = ("\t", ";", ",", "|", " ")  # a space stands for any run of spaces and tabs
COMMENTS = ("#", "%")
_PYNN_COLUMNS = re.compile(r"#\s*columns\s*=\s*[\[(](.*)[\])]\s*")
_COMMENT_LEAD = re.compile(r"[#%\s]*(?:[\w ]+:)?\s*")
_CELL_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|DATE!|UNCALCULATED!)[\t;,| ]")  # and no comment
_JOINING_WORDS = {"->", "-->", "=>", "→", "-", "and", "of", "the"}
SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\s*')


@dataclass(frozen=True)
class Layout:
    """How a text table is laid out. Its rows start on line `start`, counting from 0."""

    delimiter: str
    headers: list[str]
    start: int
    has_header: bool = True
    is_named: bool = False  # whether the file names the columns elsewhere than in a header


def fields(line: str, delimiter: str) -> list[str]:
    """Split a line into tidy fields. With a space as the delimiter, ``weight (nS)`` stays one field."""
    if delimiter == " ":
        line = line.partition(" # ")[0]
        return [tidy(each.strip('"')) for each in re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?', line)]
    return [tidy(each) for each in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def trimmed(row: Sequence[str]) -> list[str]:
    """`row` without the empty fields at its end."""
    return list(row[: max((place + 1 for place, field in enumerate(row) if field), default=0)])


def is_ignored(line: str) -> bool:
    """Whether a line is blank, a comment, a Markdown code fence or Excel's ``sep=;``."""
    is_blank = not line.strip(' \t;,|"\xa0\0\x1a')
    is_comment = line.lstrip().startswith((*COMMENTS, "```")) and not _CELL_ERROR.match(line)
    return is_blank or is_comment or bool(SEPARATOR_LINE.fullmatch(line))


def _starts_with_numbers(row: Sequence[str]) -> bool:
    return bool(row) and all(map(NUMBER_WITH_ANY_MARK.fullmatch, row[:2]))


def _is_prose(words: Sequence[str]) -> bool:
    """Whether the words read as a sentence, such as ``source to target``, and so are not a header."""
    lower = {word.lower() for word in words}
    has_target = any(word.startswith(("target", "post")) for word in lower)
    return bool(lower & _JOINING_WORDS) or ("to" in lower and has_target)


class HeaderSearch:
    """Searches the first `lines` of a table for a header with the `wanted` columns."""

    def __init__(self, name: str, lines: list[str], wanted: Sequence[Column], delimiter: str | None) -> None:
        self.name, self.lines, self.wanted = name, lines, wanted
        stated = SEPARATOR_LINE.fullmatch(lines[0])
        delimiter = delimiter or (stated[1] if stated else None)
        self.delimiters = DELIMITERS if delimiter is None else (delimiter,)
        self.first = self.next_row(0)

    def next_row(self, start: int) -> int:
        """The number of the first line from `start` on that is not ignored."""
        lines = self.lines
        return next((number for number in range(start, len(lines)) if not is_ignored(lines[number])), len(lines))

    def layout(self, columns: Sequence[str] | None, unnamed: Sequence[str], header: bool | None) -> Layout:
        """Find the layout. A table with no header gets the user's `columns`, or else the default names `unnamed`.

        So does one whose first row the user calls a `header`, if that names no columns.
        """
        if columns is None and header is not False and (found := self._pynn() or self._by_header()):
            return self._with_row_names(found)
        if header and columns is None and any(column.given for column in self.wanted if column.holds != "text"):
            for delimiter in self.delimiters:  # it may name them by numbers
                if self.first < len(self.lines) and self._has_required(
                    row := fields(self.lines[self.first], delimiter)
                ):
                    return Layout(delimiter, row, self.first + 1)
        if header:
            self.first = self.next_row(self.first + 1)
        if columns is not None:
            return self._headerless(list(columns))
        if self.first == len(self.lines):
            raise InvalidValueError(f"{self.name} holds no table: it is empty, or starts with nothing but comments.")
        splits = {delimiter: trimmed(fields(self.lines[self.first], delimiter)) for delimiter in self.delimiters}
        numeric = [each for each, row in splits.items() if _starts_with_numbers(row)]
        if not numeric and "weight" in unnamed:
            numeric = [
                each for each, row in splits.items() if len(row) > 1 and (header is False or self._are_weighted(each))
            ]
        if not numeric:
            return self._by_comment(splits, self._has_required) or self._likeliest_header()
        delimiter = max(numeric, key=lambda each: (len(splits[each]) > 1, each != ","))
        width = len(splits[delimiter])
        # A comment that names only some columns still says that they are not in the default order.
        if found := self._by_comment({delimiter: splits[delimiter]}, self._count_wanted):
            return found
        if width > len(unnamed):
            raise InvalidValueError(f"{self.name} has {width} columns and no header. Name them with columns=[...].")
        return Layout(delimiter, list(unnamed[:width]), self.first, has_header=False)

    def rows_from(self, start: int, delimiter: str, most: int = 20) -> list[list[str]]:
        """The fields of the first few rows from the line `start` on. The last line may be cut, and is left out."""
        lines = self.lines[start:-1] or self.lines[start:]
        return [fields(line, delimiter) for line in itertools.islice(itertools.filterfalse(is_ignored, lines), most)]

    def _are_weighted(self, delimiter: str) -> bool:
        """Whether each row is two names and a number, as networkx writes them. No header looks like that."""
        rows = [trimmed(row) for row in self.rows_from(self.first, delimiter)]
        return all([bool(NUMBER_WITH_ANY_MARK.fullmatch(each)) for each in row] == [False, False, True] for row in rows)

    def _with_row_names(self, layout: Layout) -> Layout:
        """R starts each row with a name, for which the header has no field."""
        rows = self.rows_from(layout.start, layout.delimiter)
        if not layout.has_header or not rows or any(len(row) != len(layout.headers) + 1 for row in rows):
            return layout
        names = [row[0] for row in rows]
        if len(set(names)) < len(names) or not any(row[-1] for row in rows):
            return layout
        is_quoted = self.lines[self.next_row(layout.start)].startswith('"') and self.lines[layout.start - 1][0] == '"'
        # Otherwise the header may lack its last name instead, or a decimal comma may have split a field.
        precedes_names = all(row[0].isdigit() and not NUMBER_WITH_ANY_MARK.fullmatch(row[1]) for row in rows)
        if not (is_quoted or precedes_names):
            if layout.delimiter == "," or names != [str(number + 1) for number in range(max(len(names), 2))]:
                return layout
            warn(
                f"{self.name}: each row has one field more than the header, and the first is taken for R's row number. "
                "Pass header=True and name every field with columns=[...] to confirm or correct that."
            )
        return dataclasses.replace(layout, headers=["", *layout.headers])

    def _by_comment(self, splits: dict[str, list[str]], accepts: Callable[[list[str]], int]) -> Layout | None:
        """Take the header from the last comment that has as many names as the first row has fields.

        `splits` holds the first row's fields under each possible delimiter, and `accepts` must approve the names.
        """
        for line in reversed(self.lines[: self.first]):
            for spelling in DELIMITERS:
                names = trimmed(fields(_COMMENT_LEAD.sub("", line, count=1), spelling))
                for delimiter, row in splits.items():
                    if len(names) == len(row) and accepts(names) and not _is_prose(names):
                        return Layout(delimiter, names, self.first)
        return None

    def _headerless(self, names: list[str]) -> Layout:
        if self.first == len(self.lines):
            return Layout(self.delimiters[0], names, self.first, has_header=False)
        for delimiter in self.delimiters:
            row = trimmed(fields(self.lines[self.first], delimiter))
            if len(row) == len(names):
                if self._has_required(row):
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
                is_narrow = any(
                    all(len(row) == 3 for row in self.rows_from(self.first, each, 1)) for each in DELIMITERS
                )
                if len(names) > 3 and all(len(each) == 1 for each in names) and is_narrow:
                    names[2:] = ["".join(names[2:])]  # Projection.save spells a lone attribute out letter by letter
                found = self._headerless(names if {"i", "j"} <= set(names) else ["i", "j", *names])
                return dataclasses.replace(found, is_named=True)
        return None

    def _has_required(self, names: Sequence[str]) -> bool:
        return all(column.matches(names) for column in self.wanted if column.required and column.holds != "text")

    def _by_header(self) -> Layout | None:
        """Find the first line that names the required columns, preferring one that is as wide as the row below it."""
        misfit, widths = None, set()
        for number, line in enumerate(self.lines):
            if is_ignored(line):
                continue
            splits = {delimiter: fields(line, delimiter) for delimiter in self.delimiters}
            if any(map(_starts_with_numbers, splits.values())):
                break
            for delimiter, names in splits.items():
                shape = delimiter, len(trimmed(names))
                # After rows of the same width, a line such as "I,J" is an edge between neurons I and J, not a header.
                is_row = shape in widths and all(len(name) < 2 for name in names[:2])
                widths.add(shape)
                if is_row or not self._has_required(names) or _is_prose(names):
                    continue
                below = self.next_row(number + 1)
                row = fields(self.lines[below], delimiter) if below < len(self.lines) else names
                if len(row) >= len(trimmed(names)) and len(trimmed(row)) <= len(names):
                    return Layout(delimiter, names, number + 1)
                if delimiter != " " and len(row) == len(names) + 1 and line.startswith('"'):
                    return Layout(delimiter, names, number + 1)  # R's rows start with a name
                if misfit is None or misfit.delimiter == " ":
                    misfit = Layout(delimiter, names, number + 1)
        if self.first == len(self.lines):  # a header in a comment, and no rows
            names = fields(_COMMENT_LEAD.sub("", "\n".join(self.lines).strip().rpartition("\n")[2], count=1), " ")
            return Layout(" ", names, self.first) if self._has_required(names) else None
        return misfit

    def _likeliest_header(self) -> Layout:
        """Pick the line that looks most like a header, so that the error about a missing column can show it."""
        layouts = [
            Layout(delimiter, fields(line, delimiter), number + 1)
            for number, line in enumerate(self.lines[: self.first + 10])
            for delimiter in self.delimiters
            if not is_ignored(line)
        ]
        best = max(
            layouts,
            key=lambda each: (self._count_wanted(each.headers), each.delimiter != " " and len(each.headers) > 1),
        )
        if self._count_wanted(best.headers) and not self._has_required(best.headers):
            return best
        column = self.wanted[0]
        raise InvalidValueError(
            f"{self.name} has no header with a {column.given or column.role} column: line {best.start} is "
            f"{self.lines[best.start - 1]!r:.80}. {column.remedy} If the file has no header, remove any title and "
            "name its columns in order with columns=[...]."
        )

    def _count_wanted(self, names: Sequence[str]) -> int:
        return sum(bool(column.matches(names)) for column in self.wanted)
