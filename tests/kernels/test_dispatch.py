"""Running kernels in pieces and on threads changes neither the draws nor their order."""

import threading

import numpy as np
import pytest

from braincfg.kernels import dispatch, keys
from tests.kernels.helpers import KEY


def test_long_words_keep_every_bit():
    index = np.arange(100_000)  # hundreds of these words spell a NaN
    high, low = (np.asarray(word).astype(np.uint64) for word in keys.words(KEY, index, index % 7))
    assert np.array_equal(dispatch.long_words(KEY, index, index % 7), high << np.uint64(32) | low)


@pytest.mark.parametrize("n_rows", [1746, 1800, 3000])
def test_shared_addresses_give_the_same_draws(n_rows):
    rows, slot = np.arange(5, 5 + n_rows), np.arange(300, dtype=np.uint32)
    matrix = dispatch.rowwise(dispatch.draws_below, KEY, (), rows, slot, slot + 9)
    assert np.array_equal(matrix, dispatch.draws_below(KEY, rows[:, None], slot, slot + 9))


@pytest.mark.parametrize("threads", [1, 2, 7])
@pytest.mark.parametrize("per_row", [0, 0.3, 200, 10**7])
@pytest.mark.parametrize("n_rows", [0, 1, 5_000, 100_000])
def test_shared_out_chunks_cover_the_rows(n_rows, per_row, threads, monkeypatch):
    monkeypatch.setattr(dispatch, "n_threads", lambda: threads)
    rows = range(3, 3 + n_rows)
    pieces = dispatch.shared_out(rows, per_row)
    assert pieces and [row for piece in pieces for row in piece] == list(rows)
    assert all(len(piece) == 1 or len(piece) * per_row <= dispatch.CHUNK_SYNAPSES for piece in pieces)


def test_ordered_map_reuses_its_threads_but_never_shares_them(monkeypatch):
    monkeypatch.setattr(dispatch, "n_threads", lambda: 2)

    def workers():
        return dispatch.ordered_map(lambda _: threading.current_thread(), range(8))

    assert len({thread for _ in range(5) for thread in workers()}) <= 2
    ones, others = zip(*zip(workers(), workers(), strict=True), strict=True)
    assert set(ones).isdisjoint(others)


def test_ordered_map_keeps_order_and_passes_errors_on():
    assert list(dispatch.ordered_map(lambda item: item * 2, range(50))) == list(range(0, 100, 2))
    with pytest.raises(ZeroDivisionError):
        list(dispatch.ordered_map(lambda item: 1 / (item - 7), range(50)))


def test_a_kernel_runs_if_xla_lacks_an_option(monkeypatch):
    monkeypatch.setattr(dispatch, "_CPU_OPTIONS", {"xla_cpu_option_of_another_release": 1})
    assert dispatch.Compiled(lambda x: x + 1)(np.arange(3)).tolist() == [1, 2, 3]
