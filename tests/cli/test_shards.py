"""Building in shards, one by one and under a launcher."""

import re
from pathlib import Path

import pytest

import braincfg
from braincfg.cli import main
from tests.cli.helpers import SMALL, run, summary


def test_shards_meet_in_one_folder_and_are_not_built_twice(capsys):
    shards = [*SMALL, "weight=normal", "shards=2", "out=net"]
    assert main([*shards, "shard=1"]) == 0
    with pytest.raises(OSError, match="shard"):
        braincfg.load("net")
    assert main(["-m", *shards, "shard=range(2)"]) == 0
    text = capsys.readouterr().out
    assert "Saved shard 1 of 2 in net. The network still needs 1 shard." in text
    assert "Saved shard 0 of 2 in net. The network is complete." in text
    assert "Shard 1 of 2 is finished already" in text
    assert braincfg.load("net") == braincfg.compose("single", [SMALL[1], "weight=normal"]).build()


def test_shards_from_before_an_input_file_changed_are_not_kept(capsys):
    arguments = [*SMALL, "conn=from_file", "conn.path=edges.csv", "shards=2", "shard=0", "out=net"]
    for target, status in ((1, 0), (2, 1)):
        Path("edges.csv").write_text(f"pre,post\n0,{target}\n")
        assert main(arguments) == status
    assert "already holds shards" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_the_microcircuit_in_eight_shards_under_a_launcher(launcher):
    scale = ["circuit.n_scale=0.1", "circuit.k_scale=0.1", "seed=2"]
    run("-m", "circuit=microcircuit", *scale, "shards=8", "shard=range(8)", f"launcher={launcher}", "out=net")
    whole = braincfg.compose("microcircuit", scale).build()
    assert braincfg.load("net") == whole
    assert sum(int(row["synapses"]) for row in summary()) == whole.n_synapses()
    assert any(Path("cache/braincfg").glob("*/*"))


def test_a_process_builds_the_synapses_onto_its_own_targets(capsys):
    arguments = ["circuit=brunel", "circuit.order=10", "shards=4", "shard=1", "out=net"]
    assert [main([*arguments, "split=targets"]) for _ in range(2)] == [0, 0]
    text = capsys.readouterr().out
    assert re.search(r"I_to_E \[:, 10:20\] +10 +1 +1 ", text) and "still needs 3 shards" in text
    assert "finished already" in text
    circuit = braincfg.compose("brunel", ["circuit.order=10"])
    assert braincfg.load("net", shards=4, shard=1) == circuit.build(targets={"E": range(10, 20), "I": range(2, 5)})
    assert main(arguments) == 1 and "already holds shards" in capsys.readouterr().err
    assert main([*arguments, "split=rows"]) == 1 and "split must be" in capsys.readouterr().err
