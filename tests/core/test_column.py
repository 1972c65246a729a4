"""Filling a large array block by block."""

import numpy as np
import pytest

from braincfg.core import column


@pytest.mark.parametrize("threads", [1, 2, 5, 8])
@pytest.mark.parametrize("length", [0, 3, 3_000_001])
def test_fill_copies_every_element_on_any_number_of_threads(threads, length, monkeypatch):
    monkeypatch.setattr(column, "n_threads", lambda: threads)
    source, fresh = np.arange(1, length + 1, dtype=np.int32), np.zeros(length, np.int32)
    column.fill(fresh, source)
    assert np.array_equal(fresh, source)
