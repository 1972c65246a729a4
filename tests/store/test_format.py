"""The saved format: what is written, and what later and earlier releases can read."""

import json
import shutil
import zlib
from pathlib import Path

import brainunit as u
import jax
import numpy as np
import pytest

import braincfg
from braincfg.store import Ends, merge
from tests.helpers import synapses
from tests.store.networks import contents, edit_manifest, tiny

FORMAT_1 = Path(__file__).parent / "format_1"  # frozen: never write it again
INPUTS = [  # the synapses in the saved shards
    (1, 1, 4, 1.5), (1, 3, 6, 1.5), (2, 0, 1, 1.5), (2, 0, 2, 1.5),
    (2, 1, 5, 1.5), (2, 2, 2, 1.5), (2, 3, 6, 1.5), (3, 2, 9, 1.5),
]  # fmt: skip


def test_a_network_saved_in_format_1_opens():
    network = braincfg.load(FORMAT_1)
    assert network == tiny()
    assert synapses(network["E_to_E"]) == [(0, 1, 20, 1.5), (0, 1, 40, 1.5), (1, 2, 30, 1.5), (2, 0, 10, 1.5)]
    assert (network.name, network.seed, network.config) == ("tiny", 2**63 + 1, tiny().config)
    assert network.ends["../slice"] == Ends("E", "Ï/..", range(1, 4), range(2))
    assert network.populations["E"].size == (2, 2)
    assert network.populations["E"].labels.tolist() == ["a", "b", "ç", "d"]
    assert network.populations["E"].period == 40 * u.um
    assert network["../slice"].post_labels.tolist() == [720575940621039145, 720575940621039146]
    assert (network["E_to_E"].seed, network["E_to_E"].metadata) == (7, {"rule": "IJConn"})
    np.testing.assert_allclose(network["E_to_E"].get_distances() / u.um, [10, 10, 500**0.5, 20])


@pytest.mark.parametrize(("name", "version"), [("format_1_shards", 1), ("format_2_shards", 2)])
def test_saved_shards_open_verify_and_merge(name, version, tmp_path):
    folder = FORMAT_1.with_name(name)  # frozen too
    assert [json.loads(file.read_text())["version"] for file in folder.glob("*/manifest.json")] == [version] * 2
    network = braincfg.load(folder)
    assert synapses(network["inputs"]) == INPUTS
    assert network == braincfg.Circuit.from_config(network.config).build()
    assert braincfg.verify(folder)
    assert merge(folder, tmp_path / "merged") == network
    assert json.loads((tmp_path / "merged" / "manifest.json").read_text())["version"] == 1


def test_format_1_is_still_what_is_written(tmp_path):
    def parsed(folder):
        return contents(folder) | {"manifest.json": json.loads((folder / "manifest.json").read_text())}

    assert parsed(braincfg.load(FORMAT_1).save(tmp_path / "net")) == parsed(FORMAT_1)


def test_keys_and_files_that_a_later_release_adds_are_passed_over(tmp_path):
    def extend(manifest):
        projection = manifest["projections"]["E_to_E"]
        entry = projection["synapses"]
        for node in (manifest, manifest["populations"]["E"], projection, entry, entry["pre"], entry["weights"]):
            node["later"] = {"file": "later.npy"}
        (folder / manifest["arrays"] / "later.npy").touch()

    folder = shutil.copytree(FORMAT_1, tmp_path / "net")
    edit_manifest(folder, extend)
    assert braincfg.load(folder) == tiny()


def test_the_format_needs_only_json_and_numpy(tmp_path):
    folder = tiny().save(tmp_path / "net")
    manifest = json.loads((folder / "manifest.json").read_text())
    entry = manifest["projections"]["E_to_E"]["synapses"]["weights"]
    weights = np.load(folder / manifest["arrays"] / entry["file"], mmap_mode="r")
    assert (weights.tolist(), entry["unit"]) == ([20, 40, 30, 10], "nS")
    assert entry["crc32"] == f"{zlib.crc32(weights):08x}"
    assert manifest["versions"]["jax"] == jax.__version__


def test_names_make_no_paths(tmp_path):
    tiny().save(tmp_path / "deep" / "net")
    assert all(name.startswith("deep/net/") and name.count("/") <= 3 for name in contents(tmp_path))
