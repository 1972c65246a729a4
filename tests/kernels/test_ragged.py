"""Arithmetic on ragged rows, against plain Python."""

import itertools

import numpy as np
import pytest

from braincfg.kernels import ragged


@pytest.mark.parametrize("bound", [2, 1000, 2**16, 2**17, 2**24, 2**31 - 1])
@pytest.mark.parametrize("longest", [2, 40, 3000])
def test_ragged_rows_sort_and_count_repeats(bound, longest):
    generator = np.random.default_rng(1)
    counts = generator.integers(0, longest, 60_000 // longest)
    values = generator.integers(0, bound, counts.sum(), dtype=np.uint32)
    rows = [sorted(row.tolist()) for row in np.split(values, np.cumsum(counts)[:-1])]
    ragged.sort_rows(counts, values, bound)
    assert values.tolist() == [value for row in rows for value in row]
    repeats = [number for row in rows for _, run in itertools.groupby(row) for number, _ in enumerate(run)]
    assert ragged.repeat_numbers(counts, values).tolist() == repeats


@pytest.mark.parametrize("radix", [False, True])
@pytest.mark.parametrize(("shortest", "longest"), [(900, 900), (899, 899), (800, 1000), (0, 1000)])
def test_long_rows_sort_alike_on_every_cpu(shortest, longest, radix, rng, monkeypatch):
    monkeypatch.setattr(ragged, "has_avx512", lambda: radix)
    counts = rng.integers(shortest, longest + 1, 30)
    matrix = rng.integers(2**16 - 500, 2**16, (30, 1000), dtype=np.uint32)  # the greatest ties with narrowed padding
    rows = [row[:count] for row, count in zip(matrix, counts, strict=True)]
    values, expected = np.concatenate(rows), [value for row in rows for value in sorted(row.tolist())]
    assert ragged.sorted_heads(matrix, counts, 2**16).tolist() == expected
    ragged.sort_rows(counts, values, 2**16)
    assert values.tolist() == expected
