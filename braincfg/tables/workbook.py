"""The sheets of an Excel workbook as text."""

from __future__ import annotations

import csv
import io
from typing import Any

from braincfg.core.errors import InvalidValueError, TooLargeError, suggest
from braincfg.core.extras import require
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
    rows, width = [], 0
    for pair in zip(sheet.values, typed.values, strict=True):
        rows.append(trimmed(list(map(_cell_text, *pair))))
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
    return text.getvalue().encode()


def _cell_text(value: object, typed: object) -> str:
    """A cell as text, given its cached `value` and what was `typed` into it, which may be a formula."""
    if value is None:
        return "" if typed is None else "#UNCALCULATED!"
    if isinstance(value, int) and abs(value) >= 10**15:  # Excel keeps 15 digits, so show it as a rounded float
        return f"{value:.14e}"
    if not isinstance(value, str | int | float):
        return "#DATE!"
    return str(value).replace("\r", " ").replace("\n", " ")
