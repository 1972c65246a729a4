"""A seed's edges are a promise: these digests hold on every JAX release, chunk size and x64 setting."""

import hashlib

import jax
import numpy as np
import pytest

import braincfg
from braincfg.conn import FixedPostNum, FixedPreNum, FixedProb, FixedTotalNum, Pairwise, Regular, Shuffled
from braincfg.kernels import dispatch
from braincfg.kernels.keys import named_seed

PINNED = [
    (FixedProb(0.02), (500, 30_000), "7975e178954a2140"),
    (FixedProb(0.7, include_self=False), (300, 1500), "838fecc5b208b9fa"),
    (FixedProb(1e-7), (2000, 2_000_000_000), "ef5750097cfa48dd"),
    (FixedProb(0.3, pre_ratio=0.4, allow_multi_conn=True), (300, 400), "1bdc5e5297b8cd1d"),
    (Regular(10), (1000, 1000), "0740c61190d559d0"),
    (FixedPostNum(350), (200, 400), "8e41ff8e64fc00f1"),
    (FixedPostNum(30, allow_multi_conn=True), (200, 2_000_000_000), "d83e5d8fbf8b67be"),
    (FixedPreNum(100, include_self=False), (700, 900), "41c4f3dcd9eb911b"),
    (FixedTotalNum(100_000, include_self=False), (700, 900), "bb1fdceddc3298a7"),
    (FixedTotalNum(0.8), (300, 200), "84b6f167da1b0dbe"),
    (FixedTotalNum(100_000, True), (100_000, 100_000), "8c325fb9e5af425f"),
    (FixedProb(0.05, symmetric=True), (600, 600), "b9660502772dc5df"),
    (Shuffled(Regular(5)), (300, 300), "2c6618398addf445"),
    (Shuffled(Regular(5), keep="in_degrees"), (300, 300), "8e3f847d04ab83aa"),
    (Pairwise("0.2 * exp(-abs(pre.index - post.index) / 30)"), (700, 900), "127c418b177a8077"),
]
SEED = 2**40 + 7


def digest(result):
    arrays = result.indptr.astype("<i8"), result.post_indices.astype("<i4")
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]


@pytest.mark.parametrize(("rule", "sizes", "pinned"), PINNED, ids=[repr(row[0]) for row in PINNED])
@pytest.mark.parametrize(("x64", "chunk"), [(False, dispatch.CHUNK_SYNAPSES), (True, 30_000)])
def test_edges_are_pinned(rule, sizes, pinned, x64, chunk, monkeypatch):
    monkeypatch.setattr(dispatch, "CHUNK_SYNAPSES", chunk)
    with jax.enable_x64(x64):
        assert digest(rule(*sizes, seed=SEED)) == pinned


def test_a_circuit_with_attributes_is_pinned():
    network = braincfg.compose("tuned_sheet", ["seed=1"]).build()
    digests = [digest(network[name]) for name in ("like_to_like", "to_interneurons", "inhibition")]
    assert digests == ["7677c5e4d5e80e25", "42685999efd722f9", "558d40d9a57afdba"]


def test_projection_seeds_are_pinned():
    assert named_seed(1, "E_to_I") == 7320275706788272856


def test_seeds_differ_in_their_high_bits():
    assert not np.array_equal(Regular(5)(100, seed=7).post_indices, Regular(5)(100, seed=SEED).post_indices)
