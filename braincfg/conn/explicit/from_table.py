"""The synapses of a table in memory."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from braincfg.conn.explicit.from_file import FromFile
from braincfg.core.errors import InvalidValueError
from braincfg.tables.frames import ArrowStream, HeldTable


class FromTable(FromFile):
    """The synapses in a table of pandas, Polars or Arrow: one for each row, repeats and autapses included.

    It finds the columns, units and neurons as `FromFile` does, and needs the extra ``tables``. The rule keeps a copy
    of the table, and its config holds that copy. The cost is that of sorting the rows.

    Args:
        table: The table. In a config, write a mapping from each column's name to its list of values.
        **options: The arguments of `FromFile`, apart from those that say how to parse a file.

    Examples:
        >>> import pandas as pd
        >>> from braincfg.conn import FromTable
        >>> table = pd.DataFrame({"pre": ["AVA", "AVB"], "post": ["AVB", "PVC"], "syn_count": [14, 2]})
        >>> result = FromTable(table, where="syn_count >= 5")()
        >>> result.pre_labels.tolist(), result.weights.tolist()
        (['AVA', 'AVB', 'PVC'], [14.0])
    """

    def __init__(self, table: ArrowStream | Mapping, **options: Any) -> None:
        self.table = table if isinstance(table, HeldTable) else HeldTable(table)
        self._arguments = self._arguments | {"table": self.table}
        super().__init__("", **options)

    def _source(self, parsing: Mapping[str, object]) -> HeldTable:
        if given := [name for name, value in parsing.items() if value is not None]:
            raise InvalidValueError(f"{given[0]} says how to read a file, so it does not apply to a table.")
        return self.table
