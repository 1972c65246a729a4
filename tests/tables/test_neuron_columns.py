"""Long ids keep every digit, or are refused."""

import pyarrow as pa
import pytest
from pyarrow import parquet

from braincfg import BraincfgError
from braincfg.io import read_edges
from tests.helpers import synapses
from tests.tables.helpers import workbook

ID = 720575940612345671


def test_long_ids_keep_every_digit(file, tmp_path):
    rows = [["pre_root_id", "post_root_id"], [ID + 1, ID], [ID, ID + 2]]
    columns = {
        header: pa.array(ids, kind)
        for (header, *ids), kind in zip(zip(*rows, strict=True), ("uint64", "int64"), strict=True)
    }
    parquet.write_table(pa.table(columns), tmp_path / "ids.parquet")
    as_text = workbook(tmp_path / "text.xlsx", edges=[list(map(str, row)) for row in rows])
    for path in (file("".join(f"{pre},{post}\n" for pre, post in rows)), tmp_path / "ids.parquet", as_text):
        result = read_edges(path)
        assert (result.pre_labels.tolist(), synapses(result)) == ([ID, ID + 1, ID + 2], [(0, 2), (1, 0)])
    parquet.write_table(pa.table({"pre": [float(ID)], "post": [1]}), tmp_path / "floats.parquet")
    for path in (tmp_path / "floats.parquet", workbook(tmp_path / "numbers.xlsx", edges=rows)):
        with pytest.raises(BraincfgError, match="floating-point"):
            read_edges(path)
