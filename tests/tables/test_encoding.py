"""Text in a legacy code page is read with a warning, or with its encoding given."""

import pytest

from braincfg import BraincfgError
from braincfg.io import read_edges
from tests.tables.helpers import CLEAN


def test_code_pages(file):
    with pytest.warns(UserWarning, match="Windows-1252.*é"):
        assert read_edges(file(CLEAN.encode("cp1252"))).pre_labels[2] == "Zoé"
    russian = file(CLEAN.replace("Zoé", "Зоя").encode("cp1251"))
    with pytest.raises(BraincfgError, match=r"line 2: .* encoding="):
        read_edges(russian)
    assert read_edges(russian, encoding="cp1251").pre_labels[2] == "Зоя"
