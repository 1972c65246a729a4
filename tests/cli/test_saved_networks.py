"""The tasks that read a saved network with from=."""

import pytest

from braincfg import Circuit, Population, Projection, cli
from braincfg.conn import FixedProb
from braincfg.init import Normal
from braincfg.io import read_edges, read_sonata
from braincfg.kernels import dispatch
from tests.helpers import assert_same
from tests.io.helpers import FORMATS
from tests.store.networks import tiny


@pytest.mark.parametrize("format", FORMATS)
def test_command_exports_shards_in_several_blocks(format, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("braincfg.cli.run.keep_compilations", lambda: None)
    monkeypatch.setattr(dispatch, "CHUNK_SYNAPSES", 50)
    cells = Population(40, name="E")
    circuit = Circuit(
        [cells], [Projection(cells, cells, FixedProb(0.2, weight=Normal("1 nS", "1 nS")), name="a")], seed=2
    )
    for shard in range(3):
        circuit.save("saved", shards=3, shard=shard)
    assert cli.main(["task=export", f"format={format}", "from=saved", "out=out"]) == 0
    again = (
        read_sonata("out/network/a_edges.h5") if format == "sonata" else read_edges(f"out/projections/a.{format}", 40)
    )
    assert_same(again, circuit.build()["a"])
    assert cli.main(["task=export", "format=sonta", "from=saved", "out=other"]) == 1
    assert "Did you mean 'sonata'" in capsys.readouterr().err


@pytest.mark.parametrize("extra", ["circuit=brunel", "seed=5", "shard=0"])
@pytest.mark.parametrize("task", ["export", "verify"])
def test_tasks_on_a_saved_network_refuse_the_keys_of_a_build(task, extra, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    tiny().save("net")
    assert cli.main([f"task={task}", "from=net", extra]) == 1
    assert f"reads no {extra.partition('=')[0]}" in capsys.readouterr().err


def test_a_seed_may_name_the_saved_network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tiny().save("net_5")
    assert cli.main(["task=export", "from=net_${seed}", "seed=5", "out=tables", "format=csv"]) == 0
