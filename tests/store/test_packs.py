"""A network with many projections or populations shares files between its arrays."""

import json
import shutil
from pathlib import Path

import brainunit as u
import pytest

import braincfg
from braincfg import Network, StorageError, conn
from tests.helpers import synapses
from tests.store.networks import contents, edit_manifest, packed, tiny

PACKED = Path(__file__).parent / "format_2_packed"  # frozen: never write it again


def manifest_of(folder):
    return json.loads((folder / "manifest.json").read_text())


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(PACKED, tmp_path / "net")


def test_a_packed_network_opens():
    network = braincfg.load(PACKED)
    assert manifest_of(PACKED)["version"] == 2 and network == packed(tiny())
    assert synapses(network["E_to_E"]) == [(0, 1, 20, 1.5), (0, 1, 40, 1.5), (1, 2, 30, 1.5), (2, 0, 10, 1.5)]
    assert network.populations["E"].labels.tolist() == ["a", "b", "ç", "d"]
    assert network.populations["E"].period == 40 * u.um
    assert network["../slice"].post_labels.tolist() == [720575940621039145, 720575940621039146]


def test_that_is_still_what_is_written(tmp_path):
    assert contents(braincfg.load(PACKED).save(tmp_path / "net")) == contents(PACKED)


@pytest.mark.parametrize(("count", "version", "files"), [(128, 1, 257), (129, 2, 3)])
def test_only_many_projections_are_packed(tmp_path, count, version, files):
    network = Network(dict.fromkeys(map(str, range(count)), conn.Ring(1)(5)))
    folder = network.save(tmp_path / "net")
    assert (manifest_of(folder)["version"], len(contents(folder))) == (version, files)
    assert braincfg.load(folder) == network


def test_an_altered_byte_is_traced_to_its_projection(folder):
    entry = manifest_of(folder)["projections"]["../slice"]["synapses"]["weights"]
    (pack,) = folder.glob("*/weights.npy")
    data = bytearray(pack.read_bytes())
    data[128 + entry["offset"]] ^= 1
    pack.write_bytes(data)
    with pytest.raises(StorageError, match=r"weights of projection '\.\./slice'.*altered"):
        braincfg.load(folder)
    assert [check.projection for check in braincfg.verify(folder, braincfg.Circuit([])).failures][:1] == ["../slice"]


@pytest.mark.parametrize("name", ["indptr", "post_indices", "weights", "delays", "neurons"])
def test_a_pack_that_is_cut_or_missing_is_refused(folder, name):
    (pack,) = folder.glob(f"*/{name}.npy")
    pack.write_bytes(pack.read_bytes()[:-1])
    with pytest.raises(StorageError, match=rf"{name}\.npy\) is truncated"):
        braincfg.load(folder, check=False)
    pack.unlink()
    with pytest.raises(StorageError, match=rf"{name}\.npy\) is missing"):
        braincfg.load(folder, check=False)


@pytest.mark.parametrize("offset", [-8, 4, 4096, 0.0, None])
def test_an_array_must_lie_within_its_pack(folder, offset):
    edit_manifest(folder, lambda data: data["projections"]["E_to_E"]["synapses"]["weights"].update(offset=offset))
    with pytest.raises(StorageError, match="cannot start at byte"):
        braincfg.load(folder)
