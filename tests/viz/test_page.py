"""The report."""

import html.parser
import os

import pytest

import braincfg
from braincfg import Circuit, Population, cli, viz
from tests.store.networks import edit_manifest, tiny
from tests.viz.helpers import HOSTILE


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data)


def test_a_circuit_has_no_report():
    with pytest.raises(braincfg.InvalidTypeError, match="Build it first"):
        viz.report(Circuit([Population(1, name="E")]), "a.html")


def test_the_report_stands_alone_and_keeps_names_as_text(network, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    network.save("net")
    assert cli.main(["task=report", "from=net"]) == 0
    assert "Passed" in capsys.readouterr().out and braincfg.load("net") == network
    page = Page(tmp_path / "net" / "report.html")
    assert not {"script", "link", "b"} & set(page.tags) and page.tags.count("img") == 2
    assert all(value.startswith(("data:", "#")) for name, value in page.attributes if name in ("src", "href"))
    assert not any(name.startswith("on") for name, _ in page.attributes)
    row = ["b", f"{HOSTILE}[10:60]", "I", "Regular", "degree=5", "–", "no", "250", "–", "–", str(network["b"].seed)]
    assert "\0".join(row) in "\0".join(page.texts)
    assert "</title><script>" in page.texts and any("_target_: braincfg.conn.Regular" in text for text in page.texts)


def test_the_report_shows_damage_and_replaces_only_a_report(network, tmp_path):
    file = next(network.save(tmp_path).rglob("*.weights.npy"))
    file.write_bytes(file.read_bytes()[:-4] + bytes(4))
    edit_manifest(tmp_path, lambda manifest: manifest["config"]["projections"]["b"]["rule"].update(_target_="my.Rule"))
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(braincfg.StorageError, match="not an earlier report"):
        viz.report(tmp_path)
    viz.report(tmp_path, overwrite=True)
    text = " ".join(Page(viz.report(tmp_path)).texts)
    assert "Failed 1 of" in text and file.name in text and "its config cannot be read here" in text
    assert len(os.listdir(tmp_path)) == 3


@pytest.mark.slow
def test_the_report_of_a_network_in_memory_with_positions(tmp_path):
    with pytest.raises(braincfg.InvalidValueError, match="say where"):
        viz.report(tiny())
    assert Page(viz.report(tiny(), tmp_path / "a.html")).tags.count("img") == 3
