"""Tables for terminals, notebooks and the report."""

from __future__ import annotations

import heapq
import html
from collections.abc import Iterable, Mapping, Sequence

_MOST_SHOWN = 200
_MOST_PRINTED, _PRINTED_OF_MANY = 128, 20  # rows of a table on a terminal


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def text_table(titles: Sequence[str], lines: Sequence[Sequence[str]]) -> str:
    """Aligned columns that no terminal's width cuts short: names to the left, figures to the right."""
    widths = [max(map(len, column)) for column in zip(titles, *lines, strict=True)]
    return "\n".join(
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]).rstrip()
        for line in (titles, *lines)
    )


def printed(sizes: Mapping[str, float]) -> list[str]:
    """The names that get a row on a terminal, in their order: all of them or, of very many, the largest."""
    if len(sizes) <= _MOST_PRINTED:
        return list(sizes)
    largest = set(heapq.nlargest(_PRINTED_OF_MANY, sizes, key=sizes.__getitem__))
    return [name for name in sizes if name in largest]


def html_rows(titles: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    """The rows of an HTML table, in which every cell stays text."""

    def row(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(str(cell))}</{tag}>' for cell in cells)}</tr>"

    return row("th", titles) + "".join(row("td", line) for line in lines)


def html_table(caption: str, titles: Sequence[str], lines: Sequence[Sequence[str]]) -> str:
    if len(lines) > _MOST_SHOWN:
        lines = [*lines[: _MOST_SHOWN - 1], [f"{len(lines) - _MOST_SHOWN:,} more"], lines[-1]]
    return f"<table><caption>{html.escape(caption)}</caption>{html_rows(titles, lines)}</table>"
