"""Writing synapses as an edge list or a sparse matrix, a block at a time."""

from __future__ import annotations

import gzip
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from braincfg.core import checks
from braincfg.core.block import Block
from braincfg.core.errors import InvalidTypeError, InvalidValueError, TooLargeError
from braincfg.core.extras import require
from braincfg.core.types import PathLike, Size, Unit
from braincfg.core.units import format_unit
from braincfg.io.staging import staged_file
from braincfg.results.result import ConnectionResult
from braincfg.store import Network
from braincfg.store.folder import as_path
from braincfg.tables.cells import arrow
from braincfg.tables.columns import DELAY, WEIGHT, Column, is_same_unit
from braincfg.tables.escapes import WORKBOOK_MARK, escaped, header_line, is_formula
from braincfg.tables.footer import footer_entries
from braincfg.tables.matrices import NPZ_HEADER

if TYPE_CHECKING:
    from pyarrow import Table

_EXCEL_ROWS = 1 << 20


@dataclass(frozen=True, eq=False)
class EdgeStream:
    """Synapses to write, in one block or more. `starts` are added to the indices of the sources and the targets."""

    blocks: Iterable[Block]
    count: int
    sizes: tuple[Size, Size]
    labels: tuple[np.ndarray | None, np.ndarray | None]
    starts: tuple[int, int] = (0, 0)

    def tables(self) -> Iterator[Table]:
        """An Arrow table for each block."""
        pa = arrow()
        labels = [
            None if each is None else pa.array(each.tolist() if each.dtype.kind == "U" and len(each) else each)
            for each in self.labels
        ]
        for block in self.blocks:
            columns = {}
            sides = {"pre": block.sources, "post": block.targets}
            for (name, indices), start, own in zip(sides.items(), self.starts, labels, strict=True):
                columns[name] = indices + start if own is None else own.take(indices + start)
            for column, values in ((WEIGHT, block.weights), (DELAY, block.delays)):
                if values is not None:
                    columns[header(column, values.unit)] = np.broadcast_to(values.data, len(block))
            yield pa.table(columns)


def header(column: Column, unit: Unit) -> str:
    """The header for a column in `unit`, spelt so that the reader finds the same unit in it."""
    if unit.is_unitless:
        return column.role
    plain = f"{column.role} ({format_unit(unit)})"
    # The reader ignores the case of usual units, so it would take "weight (ms)" for mS.
    return plain if is_same_unit(column.unit(plain, None, ""), unit) else f"{column.role} (1 * {format_unit(unit)})"


def _first_and_all(tables: Iterator[Table]) -> tuple[Table, Iterator[Table]]:
    first = next(tables)
    return first, itertools.chain([first], tables)


def write_rows(file: BinaryIO, tables: Iterable[Table], delimiter: str) -> None:
    writer = arrow("csv")
    options = writer.WriteOptions(include_header=False, delimiter=delimiter, batch_size=1 << 14)
    for table in tables:
        writer.write_csv(table, file, options)


def _has_formulas(columns: Iterable[np.ndarray | None]) -> bool:
    """Whether a spreadsheet might take any text in the columns for a formula."""
    return any(any(map(is_formula, each.tolist())) for each in columns if each is not None and each.dtype.kind == "U")


def _with_escapes(column: np.ndarray) -> np.ndarray:
    return np.array(list(map(escaped, column.tolist())), str) if column.dtype.kind == "U" else column


def write_csv(edges: EdgeStream, file: BinaryIO, delimiter: str = ",") -> None:
    if has_escapes := _has_formulas(edges.labels):
        pre, post = (None if each is None else _with_escapes(each) for each in edges.labels)
        edges = replace(edges, labels=(pre, post))
    first, tables = _first_and_all(edges.tables())
    file.write(header_line(first.column_names, delimiter, has_escapes=has_escapes))
    write_rows(file, tables, delimiter)


def write_columns(columns: dict[str, np.ndarray], file: BinaryIO) -> None:
    """Write a whole table as CSV."""
    has_escapes = _has_formulas([np.array(list(columns)), *columns.values()])
    table = arrow().table({name: _with_escapes(each) if has_escapes else each for name, each in columns.items()})
    file.write(header_line(list(columns), ",", has_escapes=has_escapes))
    write_rows(file, [table], ",")


def _write_pynn(edges: EdgeStream, file: BinaryIO) -> None:
    first, tables = _first_and_all(edges.tables())
    file.write(f"# columns = {['i', 'j', *first.column_names[2:]]}\n".encode())
    write_rows(file, tables, "\t")


def write_parquet(edges: EdgeStream, file: BinaryIO) -> None:
    first, tables = _first_and_all(edges.tables())
    main_entry, pieces = footer_entries(edges.sizes, edges.labels)
    schema = first.schema.with_metadata(main_entry)
    parquet = arrow("parquet")
    with parquet.ParquetWriter(file, schema, write_page_checksum=True, use_dictionary=["pre", "post"]) as writer:
        for table in tables:
            writer.write_table(table)
        writer.add_key_value_metadata(pieces)  # Arrow would store entries of the schema twice


def _write_excel(edges: EdgeStream, file: BinaryIO) -> None:
    if edges.count >= _EXCEL_ROWS:
        raise TooLargeError(f"A sheet holds {_EXCEL_ROWS - 1:,} synapses, not {edges.count:,}. Write .parquet or .csv.")
    openpyxl = require("openpyxl", extra="tables")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("edges")
    if is_marked := _has_formulas(edges.labels):
        book.properties.keywords = WORKBOOK_MARK

    def cell(text: str, kind: str) -> object:
        # XML would turn a carriage return into a line feed, so it is written in the format's own code.
        coded = re.sub(r"\r|_(?=x[0-9A-Fa-f]{4})", lambda found: f"_x{ord(found[0]):04X}_", text) if is_marked else text
        made = openpyxl.cell.WriteOnlyCell(sheet, coded)
        made.data_type = kind
        if kind == "s" and is_formula(text):
            made.quotePrefix = True  # so that it stays text when someone edits the cell
        return made

    # Labels are text, so that a long id keeps its digits and a name that starts with = is no formula.
    kinds = ["n" if labels is None else "s" for labels in edges.labels] + ["n", "n"]
    first, tables = _first_and_all(edges.tables())
    sheet.append(first.column_names)
    for table in tables:
        for row in zip(*(column.cast("string").to_pylist() for column in table.columns), strict=True):
            sheet.append(list(map(cell, row, kinds)))
    book.save(file)


def _write_matrix_market(edges: EdgeStream, file: BinaryIO) -> None:
    first, tables = _first_and_all(replace(edges, starts=(1, 1)).tables())
    lines = [f"%%MatrixMarket matrix coordinate {'real' if first.num_columns > 2 else 'pattern'} general"]
    lines += [f"% {name}" for name in first.column_names[2:]]
    lines += [" ".join(map(str, (*map(checks.neurons, edges.sizes), edges.count))), ""]
    file.write("\n".join(lines).encode())
    write_rows(file, tables, " ")


def _write_npz(edges: EdgeStream, file: BinaryIO) -> None:
    """Write scipy's COO format, which keeps repeated pairs. One extra entry holds the weights' header and unit."""
    table = arrow().concat_tables(edges.tables())
    row, col, *weights = (column.to_numpy() for column in table.columns)
    arrays = {"row": row, "col": col, "data": weights[0] if weights else np.ones(len(row), bool)}
    if weights:
        arrays[NPZ_HEADER] = table.column_names[-1]
    np.savez_compressed(file, format=b"coo", shape=[checks.neurons(size) for size in edges.sizes], **arrays)


_WRITERS: dict[str, Callable[[EdgeStream, BinaryIO], None]] = {
    "csv": write_csv,
    "tsv": partial(write_csv, delimiter="\t"),
    "txt": _write_pynn,
    "parquet": write_parquet,
    "xlsx": _write_excel,
    "mtx": _write_matrix_market,
    "npz": _write_npz,
}
_TEXT, _MATRICES, _INDICES_ONLY = ("csv", "tsv", "txt", "mtx"), ("mtx", "npz"), ("txt", "mtx", "npz")


def write_edges(
    result: ConnectionResult, path: PathLike, *, labels: bool = True, delays: bool = True, overwrite: bool = False
) -> Path:
    """Write a result as an edge list or a sparse matrix, with one entry for each synapse.

    The header states the units, and the file appears complete or not at all. It needs the extra ``tables``.

    Text tables and workbooks mention only the neurons that have synapses, so give `read_edges` the sizes or the
    labels when you read one back. Parquet keeps both. ``.txt``, ``.mtx`` and ``.npz`` cannot hold labels, and the
    last two cannot hold delays: writing those is an error unless you leave them out with `labels` or `delays`.

    Args:
        result: The synapses to write.
        path: The file. Its ending chooses the format: ``.csv``, ``.tsv``, ``.txt`` (PyNN's list) or ``.mtx``, each
            with or without ``.gz``; ``.parquet``, ``.xlsx`` or ``.npz``.
        labels: Whether to write the neurons' names or ids, if they have any. False writes their indices.
        delays: Whether to write the delays.
        overwrite: Whether to replace a file that exists.

    Returns:
        The file's absolute path.

    Examples:
        >>> from braincfg import conn, io
        >>> result = conn.One2One(weight="2 nS", delay="1.5 ms")(2)
        >>> io.write_edges(result, "edges.csv").read_text().splitlines()
        ['pre,post,weight (nS),delay (ms)', '0,0,2,1.5', '1,1,2,1.5']
    """
    if not isinstance(result, ConnectionResult):
        raise InvalidTypeError(
            f"write_edges takes one ConnectionResult, but got {result!r:.80}. For a network, use export."
        )
    destination = as_path("path", path)
    name = destination.name.lower()
    is_packed = name.endswith(".gz")
    ending = name.removesuffix(".gz").rpartition(".")[2]
    kind = checks.choice("The file's ending", ending, _TEXT if is_packed else list(_WRITERS))
    kept = (result.pre_labels, result.post_labels) if checks.flag("labels", labels) else (None, None)
    if kind in _INDICES_ONLY and any(each is not None for each in kept):
        raise InvalidValueError(f"A .{kind} file holds no names or ids. Pass labels=False, or write .parquet or .csv.")
    if checks.flag("delays", delays) and kind in _MATRICES and result.delays is not None:
        raise InvalidValueError(f"A .{kind} file holds no delays. Pass delays=False, or write .parquet or .csv.")
    blocks = (block if delays else block.replace(delays=None) for block in Network({"": result}).blocks(""))
    edges = EdgeStream(blocks, result.n_connections, (result.pre_size, result.post_size), kept)
    opened: Callable = partial(gzip.GzipFile, compresslevel=4, mtime=0) if is_packed else open
    with staged_file(destination, checks.flag("overwrite", overwrite)) as staged, opened(staged, "wb") as file:
        _WRITERS[kind](edges, file)
    return destination
