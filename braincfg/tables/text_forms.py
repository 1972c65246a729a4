"""Deciding whether delimited text is an edge list or a matrix. What could be either is refused, or warned of."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from braincfg.core.errors import InvalidValueError, warn
from braincfg.tables.columns import Column, fold
from braincfg.tables.grid import Grid, counts_from, is_name, is_number
from braincfg.tables.header import trimmed
from braincfg.tables.matrix import Matrix
from braincfg.tables.request import Request, Table
from braincfg.tables.text import TextTable
from braincfg.tables.text_matrix import read_text_matrix

_LIST_WIDTH = 4  # source, target, weight and delay
_WIDEST_LIST = 12  # nobody writes more columns than this without naming them
_DIRECTION = Column("direction", ("type",), required=False)
_EITHER = "Pass form='edges' or form='matrix'."

# What the numbers say: a list, probably a list, either, or a matrix.
_EDGES, _LIKELY_EDGES, _DOUBT, _MATRIX = range(4)


class Reading(NamedTuple):
    """A text whose form is decided, and that `read` parses."""

    is_matrix: bool
    read: Callable[[], Table | Matrix]


def reading_of(request: Request, data: bytes, line_word: str = "line") -> Reading:
    """Decide the form of `data`, which is UTF-8 with plain line ends, from its first lines."""
    name, options = request.name, request.options
    as_matrix = Reading(True, partial(read_text_matrix, name, data, options, line_word))
    if options.form == "matrix":
        if not Grid(name, data, options, line_word).rows:
            raise InvalidValueError(f"{name} holds no matrix: it has no rows of numbers.")
        return as_matrix
    names_a_side = any(column.given for column in request.wanted if column.role in ("pre", "post"))
    if not request.wants_edges or options.form or options.columns is not None or names_a_side:
        return Reading(False, partial(_edges, request, _table(request, data, line_word), data))
    grid = Grid(name, data, options, line_word)
    try:
        table = _table(request, data, line_word)
    except InvalidValueError as error:
        names_a_column = any(column.matches(grid.header or []) for column in request.wanted)
        verdict = _EDGES if names_a_column and not _has_both_sides(grid) else _verdict(grid)
        if verdict == _MATRIX or (request.expects_matrix and grid.rows and not names_a_column):
            return as_matrix
        has_empty_corner = grid.header and grid.has_row_labels and not grid.corner and not names_a_column
        if verdict == _EDGES and not has_empty_corner:
            raise
        raise InvalidValueError(f"{error} If it is a matrix, pass form='matrix'.") from None
    if _has_both_sides(grid):
        return as_matrix
    if not table.has_header:
        verdict = _verdict_without_header(grid, request, data)
    else:  # the columns of a matrix may be neurons called I and J
        is_labelled = grid.has_row_labels and not grid.corner and is_name(grid.rows[0][0]) and _holds_numbers(grid)
        has_i_and_j = {"i", "j"} <= set(map(fold, grid.header or ()))
        verdict = _DOUBT if (is_labelled and has_i_and_j) or table.has_rows_named_like_its_ends else _EDGES
    is_short = not table.has_header and _holds_numbers(grid) and len(grid.rows) <= 3 * grid.width
    if verdict == _MATRIX or (request.expects_matrix and (verdict != _EDGES or is_short)):
        return as_matrix
    if verdict == _DOUBT:
        raise InvalidValueError(f"{name} may be a matrix, or an edge list with a synapse in each row. {_EITHER}")
    return Reading(False, partial(_edges, request, table, data, is_doubted=verdict == _LIKELY_EDGES))


def _table(request: Request, data: bytes, line_word: str) -> TextTable:
    table = TextTable(request.name, data, request.wanted, request.options, request.unnamed, line_word)
    table.places()
    return table


def _edges(request: Request, table: TextTable, data: bytes, *, is_doubted: bool = False) -> Table:
    is_gephi = request.wants_edges and table.has_header and b"irected" in data[: 1 << 20].lower()
    cells = table.read([_DIRECTION] if is_gephi else [])
    if is_doubted:
        warn(f"{request.name} is read as an edge list, but it may be a matrix. {_EITHER}")
    if request.options.header is None:
        table.doubt_first_row()
    direction, found = cells.pop(_DIRECTION.role, None), Table(cells, numeric=table.numeric_headers)
    if direction is None:
        return found
    return found.both_ways(direction.mask(lambda text: fold(text) in ("undirected", "mutual")))


def _values(grid: Grid) -> list[list[str]]:
    return [row[grid.has_row_labels :] for row in grid.rows]


def _holds_numbers(grid: Grid) -> bool:
    """Whether the grid is nearly all numbers. The reader names any odd cell."""
    cells = [each for row in _values(grid) for each in row[:100]]
    return bool(cells) and 10 * sum(map(is_name, cells)) <= len(cells)


def _has_both_sides(grid: Grid) -> bool:
    """Whether most rows are named like a column."""
    if not (grid.header and grid.has_row_labels and _holds_numbers(grid)):
        return False
    starts = [row[0] for row in grid.rows if row]
    if counts_from(starts, 0) or counts_from(starts, 1):
        return set(starts) == set(grid.header)
    shared = set(starts) & set(grid.header)
    return len(set(starts)) == len(starts) and 2 * len(shared) > min(len(starts), len(grid.header))


def _verdict(grid: Grid) -> int:
    """What a grid is whose header, if it has one, names no sources and targets."""
    if not _holds_numbers(grid):
        return _EDGES
    if _has_both_sides(grid):
        return _MATRIX
    starts, width = [row[0] for row in grid.rows if row], grid.width - grid.has_row_labels
    has_row_names = grid.has_row_labels and not (counts_from(starts, 0) or counts_from(starts, 1))
    header = grid.header or []
    has_column_names = not (counts_from(header, 0) or counts_from(header, 1, "[VX]?"))
    is_square = grid.row_count == width
    if has_row_names and has_column_names:
        names_both_sides = not grid.corner or any(mark in grid.corner for mark in "/\\")
        return _MATRIX if (names_both_sides and len(set(starts)) == len(starts)) or width > _LIST_WIDTH + 1 else _DOUBT
    if has_row_names:
        return _MATRIX if is_square and width > 2 else _DOUBT
    verdict = _by_numbers(_numbers(grid, width), grid.row_count)
    if has_column_names:
        return _MATRIX if is_square and verdict == _MATRIX else _DOUBT
    return max(verdict, _DOUBT) if grid.has_row_labels or grid.header else verdict


def _verdict_without_header(grid: Grid, request: Request, data: bytes) -> int:
    """What a grid is that can be read as an edge list with the default columns."""
    if grid.has_row_labels or not _holds_numbers(grid):
        return _verdict(grid)
    if len({len(trimmed(row)) for row in grid.rows}) > 1 and grid.delimiter == " ":
        return _EDGES  # whose reader names the row that is too short or long
    if grid.header and request.options.header is None and (grid.delimiter == " " or grid.width == 2):
        # A first row of 0 1 2 is an edge here, though pandas numbers a matrix's columns so.
        grid = Grid(request.name, data, dataclasses.replace(request.options, header=False))
    return _by_numbers(_numbers(grid, grid.width), grid.row_count)


def _numbers(grid: Grid, width: int) -> np.ndarray:
    rows = [row for row in _values(grid) if len(row) == width]
    numbers = [
        [float(each.replace(",", ".").replace("−", "-")) if is_number(each) else 0 for each in row] for row in rows
    ]
    return np.array(numbers, float).reshape(len(rows), width)


def _by_numbers(head: np.ndarray, row_count: int) -> int:
    """The verdict on the first rows of a grid of `row_count` rows that has no names."""
    width = head.shape[1]
    if len(head) < 2 or width < 2:
        return _DOUBT if width > _LIST_WIDTH else _EDGES
    pairs, values, is_square = head[:, :2], head[:, 2:], row_count == width
    is_index = (head >= 0) & (head == np.floor(head))
    is_odd = ~is_index[:, :2]
    if is_odd.any():
        has_other_indices = np.count_nonzero(is_index.all(axis=0) & head.all(axis=0)) > 1  # after the weights, perhaps
        is_typo = 4 * is_odd.sum() < np.count_nonzero(pairs) or (width == 2 and not is_odd.any(axis=0).all())
        if width > _WIDEST_LIST or (is_square and width > 2) or not (has_other_indices or is_typo):
            return _MATRIX
        return _DOUBT if width > _LIST_WIDTH or is_square else _EDGES
    has_fractions = bool((values != np.floor(values)).any())
    repeats = len(pairs) - len(np.unique(pairs, axis=0))
    if width > _LIST_WIDTH:
        is_sparse = row_count <= 2 * width and np.mean(values == 0) >= 0.3
        if is_sparse or np.count_nonzero(~pairs.any(axis=1)) >= max(2, len(pairs) / 20):
            return _MATRIX
        if width > _WIDEST_LIST:
            return _MATRIX if row_count <= 2 * width else _DOUBT
        return _MATRIX if is_square and not has_fractions else _DOUBT
    used = np.unique(pairs)
    leaves_no_gap = used[0] <= 1 and used[-1] - used[0] < len(used)
    if width == 2:
        return _LIKELY_EDGES if is_square and used[-1] > len(used) else _EDGES
    zero_weights = np.mean(values[:, 0] == 0)
    if not is_square:
        is_sparse = zero_weights >= 0.25 and (row_count == len(head) or 4 * repeats >= len(pairs))
        return _LIKELY_EDGES if is_sparse else _EDGES
    if zero_weights:
        return _DOUBT
    if has_fractions or pairs.min(initial=np.inf, where=pairs > 0) > 1000 * values.max():
        return _EDGES
    return _LIKELY_EDGES if leaves_no_gap and not repeats and values.all() else _DOUBT
