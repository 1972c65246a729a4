"""A table in memory as the source of an edge list."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.tables import parquet
from braincfg.tables.cells import arrow
from braincfg.tables.columns import Column
from braincfg.tables.grid import counts_from
from braincfg.tables.request import Table

if TYPE_CHECKING:
    import pyarrow
    from pandas import DataFrame

_PLAIN_TYPES = ("int64", "double", "string", "bool")  # which Arrow infers from a list


class ArrowStream(Protocol):
    """Any table that Arrow can take, such as those of pandas and Polars."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


class HeldTable:
    """A copy of a table, which its owner cannot change. In a config, it is a mapping from names to columns."""

    name = "the table"
    locations: Sequence[Path] = ()

    def __init__(self, given: ArrowStream | Mapping) -> None:
        pa = arrow()
        if isinstance(given, Mapping):
            columns = [(name, _from_config(name, column)) for name, column in given.items()]
            if len(lengths := {len(column) for _, column in columns}) > 1:
                raise InvalidValueError(f"The columns of table must be equally long, but have {sorted(lengths)} rows.")
        elif hasattr(given, "reset_index") and hasattr(given, "columns"):
            columns = _from_pandas(given)
        elif hasattr(given, "__arrow_c_stream__"):
            whole = pa.table(given)
            columns = list(zip(whole.column_names, whole.columns, strict=True))
        else:
            remedy = " For a file, use FromFile." if isinstance(given, str | Path) else ""
            raise InvalidTypeError(
                f"table must be a table of pandas, Polars or Arrow, or a mapping from names to columns, but is a "
                f"{type(given).__name__}.{remedy}"
            )
        table = pa.table([column for _, column in columns], [str(name) for name, _ in columns])
        with pa.ipc.new_stream(copy := io.BytesIO(), table.schema) as writer:  # Arrow shares NumPy's memory
            writer.write_table(table)
        self._table = pa.ipc.open_stream(copy.getvalue()).read_all()

    def stamp(self) -> list[tuple[object, ...]]:
        return []

    def read(self, wanted: Sequence[Column], unnamed: Sequence[str] = ()) -> Table:
        table = self._table
        is_unnamed = counts_from(table.column_names, 0) and table.num_columns <= len(unnamed)
        if is_unnamed and not any(column.given in table.column_names for column in wanted):
            table = table.rename_columns(unnamed[: table.num_columns])
        return parquet.joined([parquet.part_of(self.name, table.schema, table.select, wanted)], wanted, None)

    def to_config(self) -> dict[str, object]:
        """The columns that hold numbers or text."""
        pa, config = arrow(), dict[str, object]()
        for name, column in zip(self._table.column_names, self._table.columns, strict=True):
            if pa.types.is_dictionary(column.type):
                column = parquet.decoded(column)
            kind = column.type
            if pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType) or "binary" in str(kind):
                continue
            if pa.types.is_duration(kind):
                config[name] = {"values": column.cast("int64").to_pylist(), "type": str(kind)}
            elif pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind):
                values = column.to_pylist()
                config[name] = values if str(kind) in _PLAIN_TYPES else {"values": values, "type": str(kind)}
            else:
                config[name] = column.cast("string").to_pylist()
        return config

    def __repr__(self) -> str:
        return f"<{len(self._table):,} rows of {', '.join(self._table.column_names)}>"


def _from_config(name: str, column: object) -> pyarrow.Array:
    pa = arrow()
    try:
        if isinstance(column, Mapping):
            return pa.array(column["values"], pa.type_for_alias(column["type"]))
        if isinstance(column, str):
            raise TypeError("it is one text")
        return pa.array(column)
    except (KeyError, TypeError, ValueError, OverflowError, pa.ArrowException) as error:
        raise InvalidValueError(f"The column {name!r} of table must be a list of numbers or of text: {error}") from None


def _from_pandas(frame: DataFrame) -> list[tuple[object, pyarrow.Array]]:
    pa, columns = arrow(), []
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    for name, column in (frame.reset_index(levels) if levels else frame).items():
        try:
            columns.append((name, pa.array(column)))
        except (pa.ArrowException, OverflowError, TypeError):  # a mixture, which is refused only if it is read
            columns.append((name, pa.array(column.map(str, na_action="ignore"))))
    return columns
