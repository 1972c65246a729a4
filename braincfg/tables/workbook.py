"""The sheets of an Excel workbook as text."""

from __future__ import annotations

import csv
import io
from typing import Any

from braincfg.core.errors import InvalidValueError, TooLargeError, suggest
from braincfg.core.extras import require
from braincfg.tables.escapes import WORKBOOK_MARK, escaped
from braincfg.tables.header import trimmed

_MOST_CELLS = 50_000_000


def sheets_as_text(name: str, data: bytes, chosen: str | None) -> dict[str, bytes]:
    """The `chosen` sheet or else each one, by its title, as tab-separated text with a line for each row."""
    openpyxl = require("openpyxl", extra="tables")
    values, formulas = (openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (1, 0))
    titles = [sheet.title for sheet in values.worksheets]
    if chosen is not None and str(chosen) not in titles:
        raise InvalidValueError(f"{name} has no sheet {chosen!r}.{suggest(chosen, titles)} It has {titles}.")
    return {each: _text(name, values[each], formulas[each]) for each in (titles if chosen is None else [str(chosen)])}


def _text(name: str, sheet: Any, typed: Any) -> bytes:
    sheet.reset_dimensions()  # some programs state a smaller range than they fill
    typed.reset_dimensions()
    rows, width, is_marked = [], 0, sheet.parent.properties.keywords == WORKBOOK_MARK and sheet["A1"].value == "pre"
    for pair in zip(sheet.values, typed.values, strict=True):
        values = map(_verbatim, pair[0]) if is_marked else pair[0]
        rows.append(trimmed(list(map(_cell_text, values, pair[1]))))
        width = max(width, len(pair[0]), 20)  # an empty row costs time too
        if len(rows) * width > _MOST_CELLS:
            raise TooLargeError(
                f"{name}, sheet {sheet.title!r} spans more than {_MOST_CELLS:,} cells, which is the limit. Delete its "
                "stray cells, or save it as CSV."
            )
    while rows and not rows[-1]:
        rows.pop()
    text, width = io.StringIO(), max(map(len, rows), default=0)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return (text.getvalue().replace("pre", '"pre"', 1) if is_marked else text.getvalue()).encode()


def _verbatim(value: object) -> object:
    """A cell of a workbook that braincfg marked, as a text table with escapes would hold it."""
    decoded = require("openpyxl.utils.escape", extra="tables").unescape
    return escaped(decoded(value)) if isinstance(value, str) else value


def _cell_text(value: object, typed: object) -> str:
    """A cell as text, given its cached `value` and what was `typed` into it, which may be a formula."""
    if value is None:
        return "" if typed is None else "#UNCALCULATED!"
    if isinstance(value, int) and abs(value) >= 10**15:  # Excel keeps 15 digits, so show it as a rounded float
        return f"{value:.14e}"
    if not isinstance(value, str | int | float):
        return "#DATE!"
    return str(value).replace("\r", " ").replace("\n", " ")
