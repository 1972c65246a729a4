"""Reading the columns of a Parquet or Feather file, or of a folder of such files that together are one table."""

from __future__ import annotations

import bisect
import dataclasses
import itertools
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import unquote

from braincfg.core.errors import InvalidValueError, warn
from braincfg.core.memory import check_memory
from braincfg.tables.cells import Cells, arrow
from braincfg.tables.columns import Column, column_places, tidy
from braincfg.tables.footer import stated_neurons
from braincfg.tables.request import Table

if TYPE_CHECKING:
    import pyarrow
    from pyarrow import ChunkedArray, Field, NativeFile, Schema

STARTS = (b"PAR1\x15", b"ARROW1\0", b"FEA1", b"\xff\xff\xff\xff")  # Parquet, Feather 2 and 1, and Arrow's stream
_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_BYTES_A_ROW = 40  # the least that reading and sorting take
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


class Part(NamedTuple):
    """The wanted `columns` of one file, by role, with their `fields` and the neurons that the file has `stated`.

    `numeric` are the names of all its columns of numbers.
    """

    name: str
    columns: dict[str, ChunkedArray]
    fields: dict[str, Field]
    stated: dict[str, Any]
    numeric: list[str]


def part_of(
    name: str,
    schema: Schema,
    read: Callable[[list[str]], pyarrow.Table],
    wanted: Sequence[Column],
    partition: Mapping[str, str | None] | None = None,
) -> Part:
    """The wanted columns of a table, which `read` gives by name. Those of `partition` have one value on all rows."""
    pa, partition = arrow(), partition or {}
    fields = [*schema, *(pa.field(key, pa.string()) for key in partition if key not in schema.names)]
    found = {role: fields[at] for role, at in column_places([each.name for each in fields], wanted, name).items()}
    table = read(sorted({each.name for each in found.values()} & set(schema.names)))
    columns = {
        role: table[each.name]
        if each.name in schema.names
        else pa.chunked_array([pa.repeat(pa.scalar(partition[each.name], each.type), len(table))])
        for role, each in found.items()
    }
    tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal
    return Part(name, columns, found, {}, [each.name for each in schema if any(test(each.type) for test in tests)])


def read_part(name: str, data: bytes | Path, wanted: Sequence[Column], partition: Mapping[str, str | None]) -> Part:
    """Read one file of Parquet or Feather. Given its path, Arrow fetches only the wanted columns."""
    with arrow().BufferReader(data) if isinstance(data, bytes) else arrow().OSFile(os.fsencode(data)) as source:
        read = _read_parquet if source.read_at(4, 0) == b"PAR1" else _read_feather
        return read(name, source, wanted, partition)


def _read_parquet(name: str, source: NativeFile, wanted: Sequence[Column], partition: Mapping[str, str | None]) -> Part:
    # The labels may make a long entry in the footer, which cannot be longer than the file.
    file = arrow("parquet").ParquetFile(source, page_checksum_verification=True, thrift_string_size_limit=2**31 - 1)
    _check_rows(name, file.metadata.num_rows)
    part = part_of(name, file.schema_arrow, file.read, wanted, partition)
    return part._replace(stated=stated_neurons(name, file.metadata.metadata or {}))


def _check_rows(name: str, rows: int) -> None:
    check_memory(_BYTES_A_ROW * rows, f"The {rows:,} rows of {name}")


def _read_feather(name: str, source: NativeFile, wanted: Sequence[Column], partition: Mapping[str, str | None]) -> Part:
    pa = arrow()
    start = source.read_at(6, 0)
    if start == b"ARROW1":
        schema = pa.ipc.open_file(source).schema
        _check_rows(name, arrow("dataset").IpcFileFormat().make_fragment(source).count_rows())

        def select(names: list[str]) -> pyarrow.Table:
            options = pa.ipc.IpcReadOptions(included_fields=[schema.get_field_index(each) for each in names])
            return pa.ipc.open_file(source, options=options).read_all()

    else:
        source.seek(0)
        is_first_version = start.startswith(b"FEA1")
        whole = arrow("feather").read_table(source) if is_first_version else pa.ipc.open_stream(source).read_all()
        schema, select = whole.schema, whole.select
    part = part_of(name, schema, select, wanted, partition)
    for column in part.columns.values():
        column.validate(full=True)  # Arrow trusts the offsets in the file
    return part


def files_in(folder: Path) -> list[Path]:
    """The parts of the table in `folder`, with ``part.2`` before ``part.10``. Writers mark other files with . or _."""
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    parts = [path for path in paths if not any(re.match(r"\.|_[^=]*$", step) for step in path.parts)]
    parts.sort(key=lambda path: re.sub("[0-9]+", lambda digits: digits[0].zfill(20), path.as_posix()))
    return [folder / path for path in parts]


def read_parts(name: str, folder: Path, wanted: Sequence[Column]) -> list[Part]:
    """Read every file of a folder. A folder within it that is called ``type=chemical`` stands for a column."""
    if (folder / "_delta_log").exists():
        raise InvalidValueError(f"{name} is a Delta Lake table, whose files may hold deleted rows. Export it first.")
    parts = []
    for path in files_in(folder):
        within = path.relative_to(folder)
        with path.open("rb") as file:
            start = file.read(6)
        if not start.startswith((b"PAR1", b"ARROW1")):
            raise InvalidValueError(f"{name} is a folder, in which {within} is not a Parquet file. Name one file.")
        pairs = (step.split("=", 1) for step in within.parts[:-1] if "=" in step)
        partition = {unquote(key): None if value == _NO_VALUE else unquote(value) for key, value in pairs}
        parts.append(read_part(str(Path(name, within)), path, wanted, partition))
    if not parts:
        raise InvalidValueError(f"{name} is a folder with no Parquet files. Name a file.")
    return parts


def joined(parts: Sequence[Part], wanted: Sequence[Column], decimal: str | None) -> Table:
    """The rows of all the `parts`. It raises unless they are parts of one table."""
    first = parts[0]
    for part in parts[1:]:
        if part.stated != first.stated:
            raise InvalidValueError(f"{part.name} states other neurons than {first.name}. Read each file alone.")
        if _headers(part) != _headers(first):
            raise InvalidValueError(
                f"{part.name} has other columns than {first.name}: {_headers(part)} and {_headers(first)}."
            )
    starts = [0, *itertools.accumulate(max(map(len, part.columns.values()), default=0) for part in parts)]

    def place(row: int) -> str:
        number = bisect.bisect_right(starts, row) - 1
        return f"{parts[number].name}, row {row - starts[number] + 1}"

    cells = {each.role: _cells(parts, each, place, decimal) for each in wanted if each.role in first.columns}
    return Table(cells, first.stated, first.numeric)


def _headers(part: Part) -> list[str]:
    return [field.name for field in part.fields.values()]


def _cells(parts: Sequence[Part], column: Column, place: Callable[[int], str], decimal: str | None) -> Cells:
    pa, role = arrow(), column.role
    filled = [part for part in parts if len(part.columns[role])] or parts[:1]  # an empty part may have no types
    each = [_plain_cells(part, column, place, decimal) for part in filled]
    if len(each) == 1:
        return each[0]
    types = [cells.data.type for cells in each]
    # Only integers may differ in width. Floats would round a long id, and mixed precisions would upset `where`.
    common = pa.int64() if len(set(types)) > 1 and all(map(pa.types.is_signed_integer, types)) else types[0]
    for part, cells in zip(filled, each, strict=True):
        is_alike = cells.data.type == common or (common == pa.int64() and pa.types.is_signed_integer(cells.data.type))
        if not is_alike or (cells.is_duration, cells.decimal) != (each[0].is_duration, each[0].decimal):
            raise InvalidValueError(
                f"{filled[0].name} and {part.name} have different types in the column {cells.header!r}: "
                f"{filled[0].fields[role].type} and {part.fields[role].type}."
            )
    chunks = [chunk for cells in each for chunk in cells.data.cast(common).chunks]
    return dataclasses.replace(each[0], data=pa.chunked_array(chunks, common))


def decoded(data: ChunkedArray) -> ChunkedArray:
    """The values of a column of categories. Polars keeps them as views, which Arrow cannot take from."""
    pa = arrow()
    kind = pa.string() if pa.types.is_string_view(data.type.value_type) else data.type.value_type
    return pa.chunked_array([each.dictionary.cast(kind).take(each.indices) for each in data.chunks], kind)


def _plain_cells(part: Part, column: Column, place: Callable[[int], str], decimal: str | None) -> Cells:
    """A column as numbers or text. Arrow's own cast would give the bare count of ticks for a duration or a period."""
    pa, data, field = arrow(), part.columns[column.role], part.fields[column.role]
    types, header = pa.types, tidy(field.name)
    subject = f"{part.name}, column {header!r}"
    if types.is_dictionary(data.type):
        data = decoded(data)
    # An extension type that no package has registered shows only in the field's metadata.
    extension = getattr(data.type, "extension_name", (field.metadata or {}).get(b"ARROW:extension:name", b"").decode())
    unusable = InvalidValueError(f"{subject} has the type {extension or data.type}, so it is neither numbers nor text.")
    if extension == "pandas.period":
        raise unusable
    if types.is_integer(data.type) or types.is_floating(data.type):
        return Cells(data, header, place)
    if types.is_duration(data.type):
        if column.role != "delay":
            raise InvalidValueError(f"{subject} holds durations, which can only be read as delays. Store numbers.")
        compute, ticks = arrow("compute"), data.cast("int64").cast("float64", safe=False)
        in_ms = compute.divide(compute.multiply(ticks, 1000), _TICKS_A_SECOND[data.type.unit])
        return Cells(in_ms, header, place, is_duration=True)
    try:
        text = data.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise unusable from None
    if types.is_decimal(data.type):  # as text, a long id keeps its digits
        return Cells(arrow("compute").replace_substring_regex(text, r"\.0+$", ""), header, place, decimal=".")
    if column.holds == "neurons" and (types.is_temporal(data.type) or types.is_boolean(data.type)):
        warn(f"{subject} has the type {data.type}, and is read as names. Pass neurons='names' to confirm that.")
    return Cells(text, header, place, decimal=decimal)
