"""Reading a matrix from text, with or without names along its sides."""

from __future__ import annotations

import re
from array import array
from collections.abc import Sequence

import numpy as np

from braincfg.core.errors import InvalidValueError, warn
from braincfg.tables.cells import NUMBER_WITH_ANY_MARK, Cells, arrow
from braincfg.tables.columns import fold, tidy
from braincfg.tables.grid import Grid, counts_from, is_name
from braincfg.tables.matrix import Matrix, SideLabels
from braincfg.tables.neuron_columns import SUMMARY, read_neurons
from braincfg.tables.request import Options

_ZERO = re.compile(r"\s*([+-]?0+([.,]0*)?([eE][+-]?[0-9]+)?|(?i:false))?\s*")  # which includes an empty cell
_TRUE = r"\s*(?i:true)\s*"
_TARGETS_FIRST = re.compile(r"post(?!erior)|target|to(from)?$")


def read_text_matrix(name: str, data: bytes, options: Options, line_word: str = "line") -> Matrix:
    """Read the matrix in `data`, which is UTF-8 with plain line ends."""
    grid = Grid(name, data, options, line_word)
    if not grid.rows:
        raise InvalidValueError(f"{name} holds no matrix: it has no rows of numbers.")
    may_be_header = options.header is None and grid.header is None and counts_from(grid.rows[0], 0)
    if may_be_header and grid.width > (4 if grid.delimiter == " " else 2) and grid.row_count != grid.width:
        raise InvalidValueError(
            f"{grid.at(grid.first_line)} may number the columns, as pandas does, or be a row of the matrix. Pass "
            "header=True or header=False."
        )
    lines, firsts, counts, places, texts = [], [], [], array("i"), []
    start, zeros, chunks = int(grid.has_row_labels), {""}, []
    for line, row in grid.all_rows():
        zeros.update(filter(_ZERO.fullmatch, row[start : start + 8]))  # so that most zeros are never parsed
        filled = [place for place in range(start, len(row)) if row[place] not in zeros]
        lines.append(line)
        firsts.append(row[0])
        counts.append(len(filled))
        places.extend(filled)
        texts += [row[place] for place in filled]
        if len(texts) > 1 << 16:
            chunks.append(arrow().array(texts, "string"))
            texts = []
    rows, columns = np.repeat(np.arange(len(lines), dtype=np.int32), counts), np.array(places, np.int32) - start
    shape = len(lines), grid.width - start

    def place(entry: int) -> str:
        column = int(columns[entry])
        return f"{grid.at(lines[rows[entry]])}, column {grid.header[column] if grid.header else column + 1!r}"

    filled_cells = arrow().chunked_array([*chunks, arrow().array(texts, "string")])
    cells = Cells(filled_cells, "weight", place, None, options.decimal, grid.delimiter, is_column=False)
    keep = ~cells.matching(_ZERO.pattern)
    labels = _side_labels(grid, firsts if start else None, lines, shape)
    if options.form is None:
        _doubt(name, labels)
    orientation = None if _TARGETS_FIRST.match(fold(grid.corner)) else "pre_post"
    cells = cells.select(keep)
    is_boolean = keep.any() and re.fullmatch(_TRUE, cells.data[0].as_py()) and cells.matching(_TRUE).all()
    return Matrix(name, shape, rows[keep], columns[keep], None if is_boolean else cells, labels, orientation)


def _side_labels(grid: Grid, firsts: list[str] | None, lines: list[int], shape: tuple[int, int]) -> SideLabels:
    """The labels of the rows and of the columns. Numbers that pandas or R put there to count them are none."""
    header, firsts = grid.header, firsts and [tidy(each) for each in firsts]
    if firsts and firsts != header and counts_from(firsts, 1) and not (header and set(header) == set(firsts)):
        is_r_row_name = header is None or counts_from(header, 1, "[VX]") or all(map(is_name, header))
        firsts = None if is_r_row_name else firsts
    if not (firsts and header and set(firsts) == set(header) and firsts != header):
        firsts = None if firsts and counts_from(firsts, 0) else firsts
        header = None if header and counts_from(header, 0) else header
    if header and not firsts and counts_from(header, 1, "[VX]"):
        header = None
    rows = _labels(firsts, [grid.at(line) for line in lines]) if firsts else None
    places = [f"{grid.at(grid.header_line)}, label {at + 1}" for at in range(shape[1])]
    columns = _labels(header, places) if header else None
    if shape[0] == shape[1]:  # names along one side of a square matrix are those of both
        return (columns if rows is None else rows), (rows if columns is None else columns)
    return rows, columns


def _labels(texts: Sequence[str], places: Sequence[str]) -> np.ndarray:
    """Ids if all are numbers. Otherwise names, of which some may be numbers, as cortical areas are."""
    cells = Cells(arrow().chunked_array([texts], "string"), "", places.__getitem__, is_column=False)
    (column,) = read_neurons([cells], as_names=not all(map(NUMBER_WITH_ANY_MARK.fullmatch, texts)))
    if SUMMARY.fullmatch(texts[-1]):
        cells.refuse(np.arange(len(texts)) == len(texts) - 1, "looks like a summary of the matrix. Remove it.")
    return column.each_once()


def _doubt(name: str, labels: SideLabels) -> None:
    if labels[0] is None or labels[1] is None:
        return
    rows, columns = ([str(each) for each in side.tolist()] for side in labels if side is not None)
    remedy = "If that is as it should be, pass form='matrix'."
    if len(rows) < len(columns) and rows == columns[: len(rows)]:
        warn(f"{name} has rows for the first {len(rows)} of its {len(columns)} columns. Is it cut off? {remedy}")
    lone = sorted(set(rows) - set(columns)), sorted(set(columns) - set(rows))
    is_spelt_apart = lone[0] and set(map(fold, rows)) == set(map(fold, columns))
    if len(rows) == len(columns) and (0 < 2 * len(lone[0]) <= len(rows) or is_spelt_apart):
        warn(
            f"{name} has the row {lone[0][0]!r} but no such column, and the column {lone[1][0]!r} but no such row, so "
            f"its rows and its columns are numbered apart. {remedy}"
        )
