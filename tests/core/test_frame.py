"""Which of a frame's sources and targets are the same neurons."""

import numpy as np
import pytest

from braincfg.conn import Frame


def frame_of(pre, post):
    return Frame.from_call(len(pre), len(post), seed=0).with_identities(np.array(pre, int), np.array(post, int))


def same(frame):
    return frame.own_targets(np.arange(frame.n_pre))[:, None] == np.arange(frame.n_post)


@pytest.mark.parametrize(
    ("pre", "post"),
    [
        ([1, 4, 6], [1, 4, 6]),
        ([0, 2, 4], [1, 3, 5]),
        ([0, 2, 3, 7, 9], [2, 5, 7, 8]),
        ([0, 1, 2], [0, 1, 5]),
        ([], [1]),
    ],
)
def test_selections_share_the_neurons_that_both_have(pre, post):
    frame, wanted = frame_of(pre, post), np.equal.outer(pre, post)
    assert np.array_equal(same(frame), wanted)
    assert np.array_equal(same(frame.transposed()), wanted.T)
    assert np.array_equal(frame.shared(), np.nonzero(wanted))
    assert frame.replace(excludes_self=True).n_pairs == np.count_nonzero(~wanted)
    assert frame.is_one_population == (pre == post)
    assert frame.overlaps_in_part == (pre != post and wanted.any())
    rows, cols = range(len(pre))[1:], range(len(post))[:-1]
    assert np.array_equal(same(frame.part(rows, cols, seed=0)), wanted[1:, :-1])
