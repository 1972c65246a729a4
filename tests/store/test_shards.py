"""Saving in shards, opening them and merging them."""

import dataclasses
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import braincfg
from braincfg import StorageError
from braincfg.conn import FixedPreNum, FixedProb
from braincfg.init import Normal
from braincfg.store import Ends, Neurons, Outline, Writer, merge, missing_shards, shard_is_finished
from tests.store.networks import contents, edit_manifest

RULES = {"a": FixedProb(0.2, weight=Normal("1 nS", "0.1 nS"), delay="1 ms"), "b": FixedPreNum(3)}
WHOLE = [{"a": range(50), "b": range(50)}]
SPLIT = [{"a": range(20)}, {"a": range(20, 21), "b": range(50)}, {}, {"a": range(21, 50)}]


def outline(seed=1):
    return Outline({"E": Neurons(50)}, dict.fromkeys(RULES, Ends("E", "E", range(50), range(50))), seed=seed)


def build(folder, shard, plan=SPLIT, seed=1, **options):
    with Writer(folder, outline(seed), shard=shard, shards=len(plan), **options) as writer:
        for name, rows in plan[shard].items():
            writer.write(name, RULES[name].open(50, seed=seed, rows=rows))
    return folder


@pytest.fixture
def sharded(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        return list(pool.map(build, [tmp_path / "sharded"] * 4, range(4)))[0]  # noqa: RUF015 - wait for all


def test_shards_open_as_the_whole_and_merge_to_its_files(sharded, tmp_path):
    whole = build(tmp_path / "whole", 0, WHOLE)
    assert braincfg.load(sharded) == braincfg.load(whole)
    merge(sharded, tmp_path / "copy")
    assert contents(tmp_path / "copy") == contents(whole) and len(os.listdir(sharded)) == 4
    for _ in range(2):
        assert merge(sharded) == braincfg.load(whole)
        assert contents(sharded) == contents(whole)
    assert shard_is_finished(sharded, outline(), 2, 4)


def test_missing_shards_are_named(tmp_path):
    build(tmp_path, 0), build(tmp_path, 2)
    assert missing_shards(tmp_path, outline(), 4) == [1, 3]
    for opener in (braincfg.load, merge):
        with pytest.raises(StorageError, match="shards 1, 3 of 4 are missing"):
            opener(tmp_path)
    with pytest.raises(StorageError, match="shard 1 of 4 is missing"):
        braincfg.load(build(tmp_path, 3))
    with pytest.raises(StorageError, match="one shard of a network"):
        braincfg.load(next(tmp_path.iterdir()))


def test_only_a_sound_shard_of_the_same_network_is_finished(sharded):
    assert shard_is_finished(sharded, outline(), 0, 4)
    assert not shard_is_finished(sharded, outline(seed=2), 0, 4)
    assert not shard_is_finished(sharded, outline(), 0, 3)
    edited = dataclasses.replace(outline(), versions=outline().versions | {"inputs": "another file"})
    assert not shard_is_finished(sharded, edited, 0, 4)
    file = next(sharded.glob("shard-0-*/*/*.weights.npy"))
    file.write_bytes(file.read_bytes()[:-4] + bytes(4))
    assert not shard_is_finished(sharded, outline(), 0, 4)
    assert shard_is_finished(build(sharded, 0), outline(), 0, 4)


def test_other_shards_replace_a_network_only_on_request_and_once_complete(sharded):
    for other in ({"seed": 2}, {"plan": WHOLE}, {"plan": SPLIT[:2]}):
        with pytest.raises(StorageError, match="already holds shards"):
            build(sharded, 0, **other)
    for shard in range(3):
        build(sharded, shard, seed=2, overwrite=True)
    with pytest.warns(UserWarning, match="shard 3 of 4 is missing"):
        assert braincfg.load(sharded).seed == 1
    assert braincfg.load(build(sharded, 3, seed=2, overwrite=True)).seed == 2
    assert len(os.listdir(sharded)) == 4


@pytest.mark.parametrize("rest", [range(21, 50), range(19, 50), range(20, 49)])
def test_rows_must_be_covered_once(tmp_path, rest):
    for shard in range(2):
        build(tmp_path, shard, [{"a": range(20), "b": range(50)}, {"a": rest}])
    with pytest.raises(StorageError, match=r"projection 'a' .* do not add up"):
        braincfg.load(tmp_path)


def test_shards_in_a_newer_format_say_so(sharded):
    for shard in sharded.glob("shard-*"):
        edit_manifest(shard, lambda manifest: manifest.update(version=3))
    before = contents(sharded)
    for read in (braincfg.load, braincfg.verify, merge):
        with pytest.raises(StorageError, match="format 3 by a newer braincfg"):
            read(sharded)
    assert contents(sharded) == before
