"""A saved network holds no absolute path of an input, and can be moved."""

import json
import shutil
from pathlib import Path

import pytest

import braincfg
from braincfg import Circuit, Population, Projection, conn, viz
from braincfg.cli import main
from braincfg.store import merge, missing_shards, shard_is_finished
from braincfg.store.paths import as_saved

CIRCUIT = """\
populations:
  cells: {size: 3, layout: {_target_: braincfg.circuit.layouts.FromTable, path: data/cells.csv}}
projections:
  read:
    pre: cells
    post: cells
    rule: {_target_: braincfg.conn.FromFile, path: data/edges.csv, labels: {path: data/cells.csv}}
  drawn: {pre: cells, post: cells, rule: {_target_: braincfg.conn.All2All}}
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    folder = tmp_path / "private project"
    (folder / "data").mkdir(parents=True)
    (folder / "data" / "cells.csv").write_text("name,x,y\nc,0,0\na,1,0\nb,0,1\n")
    (folder / "data" / "edges.csv").write_text("pre,post,weight\na,b,2\nb,c,3\n")
    (folder / "circuit.yaml").write_text(CIRCUIT)
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    return folder


def unchecked(folder):
    outcome = braincfg.verify(folder)
    assert outcome
    gaps = (check for check in outcome.unchecked if "no law to test, but each synapse" not in check.detail)
    return {(check.projection, check.property): check.detail for check in gaps}


def test_no_file_in_the_folder_names_the_project(project):
    arguments = ["-m", f"circuit={project / 'circuit.yaml'}", "seed=1,2", f"out={project / 'sweep'}"]
    assert main([*arguments, f"circuit.projections.read.rule.path={project / 'data' / 'edges.csv'}"]) == 0
    folder = project / "sweep" / "seed-1"
    viz.report(folder)
    braincfg.io.export(folder, folder / "tables", "csv")
    files = [path for path in folder.rglob("*") if path.is_file()]
    assert {"manifest.json", "job.json", "report.html"} <= {path.name for path in files}
    assert [path.name for path in files if b"private" in path.read_bytes()] == []


def test_project_moves_as_a_whole(project):
    circuit = braincfg.compose(project / "circuit.yaml")
    circuit.save(project / "out")
    assert braincfg.load(project / "out").config == circuit.to_config()
    moved = project.rename(project.with_name("moved"))
    assert unchecked(moved / "out") == {}
    network = braincfg.load(moved / "out")
    assert Circuit.from_config(network.config).build() == network
    assert unchecked(network.save(moved / "deeper" / "copy")) == {}


def test_network_that_moves_alone(project, monkeypatch):
    braincfg.compose(project / "circuit.yaml").save(project / "out")
    shared = Path(shutil.move(project / "out", "shared"))
    gaps = unchecked(shared)
    assert set(gaps) >= {("read", "the rule"), (None, "the positions in cells")}
    assert "edges.csv" in gaps["read", "the rule"] and "drawn" not in {name for name, _ in gaps}
    for name in ("cells.csv", "edges.csv"):
        shutil.copy(project / "data" / name, shared)
    assert unchecked(shared) == {}
    (shared / "edges.csv").write_text("pre,post,weight\na,b,7\n")  # another file of that name
    assert unchecked(shared) == gaps
    shared = shared.absolute()
    monkeypatch.chdir(project)
    assert unchecked(shared) == {}


def test_edited_input_still_fails(project):
    braincfg.compose(project / "circuit.yaml").save(project / "out")
    (project / "data" / "edges.csv").write_text("pre,post,weight\na,b,2\nb,c,4\n")
    assert {check.projection for check in braincfg.verify(project / "out").failures} == {"read"}


def test_shards_resume_after_a_move(project):
    braincfg.compose(project / "circuit.yaml").save(project / "out", shards=2, shard=0)
    moved = project.rename(project.with_name("moved"))
    circuit = braincfg.compose(moved / "circuit.yaml")
    assert shard_is_finished(moved / "out", circuit.outline(), 0, 2)
    circuit.save(moved / "out", shards=2, shard=1)
    assert unchecked(moved / "out") == {}
    merge(moved / "out")
    circuit.save(moved / "whole")
    assert (moved / "out" / "manifest.json").read_bytes() == (moved / "whole" / "manifest.json").read_bytes()


def test_shards_with_absolute_paths_resume_and_merge(project, monkeypatch):
    circuit, out = braincfg.compose(project / "circuit.yaml"), project / "out"
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("braincfg.store.writer.as_saved", lambda path, folder: path)
        earlier_release.setattr("braincfg.store.outline.without_places", lambda config: config)
        circuit.save(out, shards=2, shard=0)
    assert "private" in next(out.glob("*/manifest.json")).read_text()
    assert shard_is_finished(out, circuit.outline(), 0, 2) and missing_shards(out, circuit.outline(), 2) == [1]
    circuit.save(out, shards=2, shard=1)
    assert merge(out) == circuit.build() and unchecked(out) == {}
    assert "private" not in (out / "manifest.json").read_text()


def test_identity_tells_which_projection_reads_which_file(project):
    cells, files = Population(2, name="E"), [project / "edges.csv", project / "data" / "edges.csv"]
    for number, file in enumerate(files):
        file.write_text(f"pre,post\n0,{number}\n")

    def identity(*chosen):
        rules = [conn.FromFile(files[each]) for each in chosen]
        projections = [Projection(cells, cells, rule, name=str(place)) for place, rule in enumerate(rules)]
        return Circuit([cells], projections, seed=1).outline().identity

    assert len({identity(0, 1, 0), identity(0, 1, 1), identity(1, 0, 1)}) == 3


def test_paths_given_in_python(project):
    cells, data = Population(3, name="/"), project / "data"
    rule = conn.FromFile(data / "edges.csv", labels=data / "cells.csv")
    folder = Circuit([cells], [Projection(cells, cells, rule, name="a")], seed=1).build().save(project / "out")
    saved = json.loads((folder / "manifest.json").read_text())["config"]["projections"]["a"]
    assert (saved["pre"], saved["rule"]["path"]) == ("/", "$NETWORK/../data/edges.csv")
    assert "private" not in str(saved)


def test_no_way_leads_through_the_root_or_into_home(project, monkeypatch):
    file = str(project / "data" / "edges.csv")
    assert as_saved(file, Path("/scratch/out")) == "edges.csv"
    monkeypatch.chdir(project)
    assert as_saved(file, Path("/scratch/out")) == "data/edges.csv"
    monkeypatch.setenv("HOME", str(project))
    assert as_saved(file, project.with_name("out")) == "data/edges.csv"
