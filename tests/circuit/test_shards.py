"""Shards that are cut between targets, and the synapses onto a process's own targets."""

import json
import pickle
import shutil
import tracemalloc

import numpy as np
import pytest

import braincfg
from braincfg import Circuit, Population, Projection, StorageError, conn, init
from braincfg.circuit.layouts import Box
from braincfg.conn.random import fixed_degree
from braincfg.store import merge
from tests.store.networks import contents, edit_manifest, forge

WEIGHT, DELAY = init.Normal("1 nS", "0.1 nS"), init.Uniform("1 ms", "2 ms")
VALUES = {"weight": WEIGHT, "delay": DELAY}
SIZES = {"E": 41, "I": 3, "nobody": 0}


@pytest.fixture(scope="module")
def circuit(tmp_path_factory):
    table = tmp_path_factory.mktemp("tables") / "few.csv"
    table.write_text("name\nx\ny\nz\n")
    kinds = {"kind": {"shares": {"a": 0.6, "b": 0.4}}, "odd": "= index % 2"}
    cells = Population(41, name="E", layout=Box(["1 mm", "1 mm"]), attributes=kinds)
    few, nobody = Population(name="I", table=table), Population(0, name="nobody")
    repeats = Projection(cells, cells, conn.FixedPreNum(50, allow_multi_conn=True, **VALUES), name="repeats")
    rules = {
        "constants": (few, cells[7:30], conn.FixedPreNum(2, weight="1 nS", delay="1 ms")),
        "few targets": (cells, few, conn.InDegrees([0, 9, 4], weight=WEIGHT)),
        "selected": (cells.where("odd == 1"), cells.where("kind == 'b'"), conn.FixedPreNum(5, False, **VALUES)),
        "scattered": (cells, cells.where("odd == 0"), conn.FixedPreNum(5, **VALUES)),
        "symmetric": (cells, cells, conn.FixedProb(0.3, symmetric=True, **VALUES)),
        "reciprocal": (cells, cells, conn.ReciprocalProb(0.3, 0.6, weight=init.Symmetric(WEIGHT))),
        "near": (cells, cells, conn.FixedPreNumByDistance(3, init.GaussianProfile("1 mm"))),
        "transposed": (few, cells, conn.FixedPostNum(2, **VALUES).T),
        "union": (cells, cells, conn.FixedPreNum(3, weight=WEIGHT) | conn.FixedPreNum(4, weight="2 nS")),
        "by row": (cells, cells, conn.FixedTotalNum(200, **VALUES)),
        "whole": (cells, cells, conn.SmallWorld(4, 0.3, **VALUES)),
        "listed": (cells, few, conn.FixedPreNum(2, weight=[1, 2, 3, 4, 5, 6])),
        "no sources": (nobody, cells, conn.FixedPreNum(0)),
        "no targets": (cells, nobody, conn.FixedPreNum(1)),
        "no targets by row": (cells, nobody, conn.FixedProb(0.5)),
    }
    shared = Projection(cells, cells, repeats, name="shared", weight=WEIGHT, receptor="inhibitory")
    projections = [repeats, shared, *(Projection(*each, name=name) for name, each in rules.items())]
    return Circuit([cells, few, nobody], projections, seed=5)


@pytest.fixture(scope="module")
def whole(circuit):
    return circuit.build()


@pytest.fixture(scope="module")
def by_targets(circuit, tmp_path_factory):
    return in_shards(circuit, tmp_path_factory.mktemp("shards") / "net", 4, split="targets")


def in_shards(circuit, folder, shards, **options):
    for shard in range(shards):
        circuit.save(folder, shards=shards, shard=shard, **options)
    return folder


def fixed_in_degree(size=40, num=6, seed=1):
    cells = Population(size, name="E")
    return Circuit([cells], [Projection(cells, cells, conn.FixedPreNum(num, weight=WEIGHT), name="a")], seed=seed)


def assert_is_part(part, whole, own):
    """`part` has those synapses of `whole` whose targets are among the neurons `own`, bit for bit."""
    assert part.ends == whole.ends and part.config is None
    for name, ends in whole.ends.items():
        found, wanted = part[name], whole[name]
        keep = np.isin(wanted.post_indices + ends.post_range.start, own.get(ends.post, []))
        assert (found.shape, found.receptor) == (wanted.shape, wanted.receptor)
        for column in ("pre_indices", "post_indices", "weights", "delays"):
            ours, theirs = getattr(found, column), getattr(wanted, column)
            assert (ours is None) == (theirs is None)
            if theirs is not None:
                assert np.all(ours == (theirs[keep] if np.ndim(theirs) else theirs)), (name, column)


@pytest.mark.parametrize(
    ("split", "shards"),
    [
        ("auto", 3),
        ("targets", 4),
        pytest.param("auto", 29, marks=pytest.mark.slow),
        pytest.param("sources", 3, marks=pytest.mark.slow),
    ],
)
def test_shards_load_verify_and_merge_as_the_whole(circuit, whole, tmp_path, split, shards):
    folder = in_shards(circuit, tmp_path / "parts", shards, split=split)
    assert braincfg.load(folder) == whole
    assert braincfg.verify(folder, circuit, redraw=True)
    circuit.save(tmp_path / "whole")
    merge(folder)
    assert contents(folder) == contents(tmp_path / "whole")


def test_a_shard_draws_and_holds_only_its_share(tmp_path, monkeypatch):
    drawn, draw = [], fixed_degree.draw_targets
    monkeypatch.setattr(fixed_degree, "draw_targets", lambda *a, **k: drawn.extend(a[1]) or draw(*a, **k))
    summary = fixed_in_degree(800).save(tmp_path, shards=8, shard=3)["a"]
    assert sorted(drawn) == list(summary.cols) == list(range(300, 400))
    plan = fixed_in_degree(800).plan()
    assert (summary.synapses, summary.nbytes) == (600, plan.disk_in(plan.shard(3, 8)))


def test_shards_cut_between_targets_join_into_one_matrix(tmp_path):
    network = braincfg.load(in_shards(fixed_in_degree(), tmp_path, 3))
    assert network.to_global().has_same_synapses(fixed_in_degree().build()["a"])


def test_a_shard_by_targets_opens_alone(circuit, whole, by_targets, tmp_path):
    for shard, place in enumerate(sorted(by_targets.iterdir())):
        shutil.copytree(place, tmp_path / str(shard) / place.name)
        part = braincfg.load(tmp_path / str(shard), shards=4, shard=shard)
        own = {name: range(shard * size // 4, (shard + 1) * size // 4) for name, size in SIZES.items()}
        assert_is_part(part, whole, own)
        assert part == circuit.build(targets=own) == pickle.loads(pickle.dumps(part))


def test_only_a_shard_with_all_synapses_onto_its_targets_opens_alone(tmp_path):
    in_shards(fixed_in_degree(), tmp_path, 2)
    with pytest.raises(StorageError, match=r'does not hold all the synapses .* split="targets"'):
        braincfg.load(tmp_path, shards=2, shard=1)
    with pytest.raises(StorageError, match="no shard 1 of 3"):
        braincfg.load(tmp_path, shards=3, shard=1)
    with pytest.raises(ValueError, match="below shards=1"):
        braincfg.load(tmp_path, shard=1)
    fixed_in_degree(seed=2).save(tmp_path, shards=2, shard=0, split="targets", overwrite=True)
    with pytest.raises(StorageError, match="more than one network"):
        braincfg.load(tmp_path, shards=2, shard=0)


@pytest.mark.parametrize(
    ("given", "own"),
    [
        ({"E": range(2, 41, 4), "I": slice(1, None)}, {"E": range(2, 41, 4), "I": [1, 2]}),
        ({"E": [40, 8, 9, 8], "I": ["z", "x"]}, {"E": [8, 9, 40], "I": [0, 2]}),
        ({"I": [True, False, True]}, {"I": [0, 2]}),
        ({}, {}),
    ],
)
def test_the_synapses_onto_any_targets(circuit, whole, given, own):
    assert_is_part(circuit.build(targets=given), whole, own)


@pytest.mark.parametrize(
    ("targets", "message"),
    [(range(3), "must map populations"), ({"EE": [0]}, "unknown population 'EE'"), ({"E": [41]}, r"targets\['E'\]")],
)
def test_wrong_targets_are_refused(circuit, targets, message):
    with pytest.raises(braincfg.BraincfgError, match=message):
        circuit.build(targets=targets)


def test_a_wrong_split_is_refused(circuit, tmp_path):
    with pytest.raises(ValueError, match=r"split .*'targets'"):
        circuit.save(tmp_path / "net", shards=2, split="target")


def test_a_set_begun_by_source_is_finished_so(tmp_path):
    circuit = fixed_in_degree()
    circuit.save(tmp_path, shards=2, shard=0, split="sources")
    with pytest.raises(StorageError, match=r"already holds shards .* split"):
        circuit.save(tmp_path, shards=2, shard=1, split="targets")
    assert circuit.save(tmp_path, shards=2, shard=1)["a"].rows == range(20, 40)
    assert braincfg.load(tmp_path) == circuit.build()


def test_only_shards_cut_between_targets_are_in_format_2(tmp_path):
    cells = Population(40, name="E")
    by_row = Circuit([cells], [Projection(cells, cells, conn.FixedProb(0.1))], seed=1)
    for number, (circuit, shards, version) in enumerate(
        [(by_row, 2, 1), (fixed_in_degree(), 1, 1), (fixed_in_degree(), 2, 2)]
    ):
        files = in_shards(circuit, tmp_path / str(number), shards).rglob("manifest.json")
        assert [json.loads(file.read_text())["version"] for file in files] == [version] * shards


def test_a_shard_of_another_split_is_refused_under_any_name(tmp_path):
    other = max(in_shards(fixed_in_degree(), tmp_path / "other", 2, split="sources").iterdir())
    last = max(in_shards(fixed_in_degree(), tmp_path / "net", 2).iterdir())
    shutil.rmtree(last)
    other.rename(last)
    with pytest.raises(StorageError, match="do not add up"):
        braincfg.load(tmp_path / "net")


@pytest.mark.parametrize("cols", [[19, 40], [21, 40], [20, 39]])
def test_targets_must_be_covered_once(tmp_path, cols):
    last = max(in_shards(fixed_in_degree(), tmp_path, 2).iterdir())
    edit_manifest(last, lambda manifest: manifest["projections"]["a"]["synapses"].update(cols=cols))
    with pytest.raises(StorageError, match="do not add up"):
        braincfg.load(tmp_path, check=False)


def test_a_target_of_another_shard_is_damage(tmp_path):
    last = max(in_shards(fixed_in_degree(), tmp_path, 2).iterdir())
    forge(last, "a", "post_indices", np.full(120, 19, np.int32))
    for read in (braincfg.load, lambda folder: braincfg.load(folder, check=False)["a"]):
        with pytest.raises(StorageError, match=r"a target outside range\(20, 40\)"):
            read(tmp_path)


@pytest.mark.parametrize("split", ["auto", "sources"])
def test_any_rows_are_read_in_small_blocks(tmp_path, monkeypatch, split):
    monkeypatch.setattr("braincfg.core.row_runs._RUN_SYNAPSES", 20)
    monkeypatch.setattr("braincfg.store.parts.CHUNK_SYNAPSES", 21)
    monkeypatch.setattr("braincfg.store.parts._LEAST_READ", 1)
    network = braincfg.load(in_shards(fixed_in_degree(), tmp_path, 3, split=split))
    whole = conn.Block.join(list(fixed_in_degree().build().blocks("a")))
    for rows in (range(40), range(9, 31), range(39, 40), range(5, 5), range(40, 40)):
        blocks = list(network.blocks("a", rows))
        found, wanted = conn.Block.join(blocks), whole.in_rows(rows)
        assert max(map(len, blocks)) <= 20 and found.rows == rows
        assert found.sources.tolist() == wanted.sources.tolist() and found.targets.tolist() == wanted.targets.tolist()
        assert found.weights.data.tolist() == wanted.weights.data.tolist()


@pytest.mark.slow
def test_memory_follows_the_share(tmp_path):
    def peak(work):
        tracemalloc.start()
        try:
            work()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    circuit = braincfg.compose("brunel", ["circuit.order=8000"])
    whole = peak(lambda: circuit.save(tmp_path / "whole"))
    assert whole > 4 * circuit.plan()["E_to_E"].synapses
    assert peak(lambda: circuit.save(tmp_path / "part", shards=32, shard=3)) < whole / 4
