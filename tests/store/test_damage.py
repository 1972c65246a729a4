"""Damaged and forged networks are refused, with the damage named."""

import json
import shutil

import numpy as np
import pytest

import braincfg
from braincfg import StorageError
from tests.store.networks import contents, edit_manifest, forge, tiny, write_manifest


@pytest.fixture
def folder(tmp_path):
    return tiny().save(tmp_path / "net")


def flip(data, place):
    return data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: data[:-1],
        lambda data: data[:40],
        lambda data: b"",
        lambda data: data + b"\0",
        lambda data: flip(data, len(data) - 1),
        lambda data: flip(data, 12),
        lambda data: data.replace(b"'<", b"'>"),
    ],
)
def test_each_damaged_array_is_named(folder, spoil):
    files = list(folder.rglob("*.npy"))
    assert len(files) > 10
    for file in files:
        data = file.read_bytes()
        file.write_bytes(spoil(data))
        with pytest.raises(StorageError, match=file.name):
            braincfg.load(folder)
        file.write_bytes(data)


def test_the_message_names_the_projection_and_lengths_are_always_checked(folder):
    (file,) = folder.rglob("*E_to_E.weights.npy")
    file.write_bytes(file.read_bytes()[:-4])
    with pytest.raises(StorageError, match=r"weights of projection 'E_to_E'.* truncated: it has 12 bytes"):
        braincfg.load(folder, check=False)
    file.unlink()
    with pytest.raises(StorageError, match="is missing"):
        braincfg.load(folder, check=False)


@pytest.mark.parametrize(
    ("column", "array"),
    [
        ("post_indices", np.array([1, 1, 4, 0], np.int32)),
        ("post_indices", np.array([1, 1, -1, 0], np.int32)),
        ("indptr", np.array([0, 3, 2, 4, 4])),
        ("indptr", np.array([0, 2, 3, 4, 5])),
    ],
)
def test_indices_out_of_range_are_refused_despite_a_right_checksum(folder, column, array):
    forge(folder, "E_to_E", column, array)
    with pytest.raises(StorageError, match=f"{column} of projection 'E_to_E'"):
        braincfg.load(folder)
    with pytest.raises(StorageError, match=column):
        list(braincfg.load(folder, check=False).blocks("E_to_E"))


@pytest.mark.parametrize(("old", "new"), [('"nS"', '"mS"'), ('"seed": 7', '"seed": 8'), ('"checksum"', '"other"')])
def test_an_altered_manifest_is_refused(folder, old, new):
    path = folder / "manifest.json"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(StorageError, match=r"manifest\.json is damaged.*checksum"):
        braincfg.load(folder, check=False)


def test_a_manifest_may_change_its_line_ends(folder):
    path = folder / "manifest.json"
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert braincfg.load(folder) == tiny()


def test_a_newer_format_says_so(folder):
    edit_manifest(folder, lambda manifest: manifest.update(version=3, projections="anything"))
    with pytest.raises(StorageError, match=r"format 3 by a newer braincfg.*Upgrade"):
        braincfg.load(folder)


@pytest.mark.parametrize("text", ["", '{"format": "braincfg network", "vers', "[]", "{}", "[" * 100_000], ids=len)
def test_a_broken_manifest_is_named(folder, text):
    (folder / "manifest.json").write_text(text)
    with pytest.raises(StorageError, match=r"manifest\.json"):
        braincfg.load(folder)


@pytest.mark.slow
def test_no_wrong_entry_in_a_manifest_gives_another_error(folder):
    manifest = json.loads((folder / "manifest.json").read_text())
    del manifest["projections"]["empty"], manifest["projections"]["../slice"], manifest["populations"]["Ï/.."]

    def places(node):
        for key, value in list(node.items() if isinstance(node, dict) else enumerate(node)):
            yield node, key
            if isinstance(value, dict | list):
                yield from places(value)

    refused = 0
    for node, key in places(manifest):
        right = node[key]
        for node[key] in (None, "x", -1, 10**30, []):
            write_manifest(folder, manifest)
            try:
                dict(braincfg.load(folder))
            except StorageError:
                refused += 1
        node[key] = right
    assert refused > 300


def test_no_name_leads_outside_the_folder(folder, tmp_path):
    saved = (folder / "manifest.json").read_text()
    (file,) = folder.rglob("*E_to_E.weights.npy")
    outside = shutil.copytree(file.parent, tmp_path / "outside")
    for old, new in [
        (file.name, f"../../outside/{file.name}"),
        (file.name, str(outside / file.name)),
        (file.parent.name, "../outside"),
        (file.parent.name, str(outside)),
    ]:
        write_manifest(folder, json.loads(saved.replace(old, new)))
        with pytest.raises(StorageError, match="is damaged"):
            braincfg.load(folder)
    (folder / "manifest.json").write_text(saved)
    file.unlink()
    file.symlink_to(outside / file.name)
    with pytest.raises(StorageError, match="is a link"):
        braincfg.load(folder)
    shutil.rmtree(file.parent)
    file.parent.symlink_to(outside)
    with pytest.raises(StorageError, match="no link"):
        braincfg.load(folder)
    before = contents(outside)
    tiny(2.0).save(folder, overwrite=True)
    assert contents(outside) == before


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_loading_unpickles_and_instantiates_nothing(folder, tmp_path):
    sprung = tmp_path / "sprung"
    config = {"_target_": "builtins.open", "file": str(sprung), "mode": "w", "home": "${oc.env:HOME}"}
    edit_manifest(folder, lambda manifest: manifest.update(config=config))
    assert braincfg.load(folder).config == config
    traps = np.array([Trap(sprung)] * 4)
    np.save(next(folder.rglob("*E_to_E.weights.npy")), traps)
    with pytest.raises(StorageError, match="header"):
        braincfg.load(folder)
    forge(folder, "E_to_E", "weights", traps)
    with pytest.raises(StorageError, match="cannot have the type"):
        braincfg.load(folder)
    assert not sprung.exists()


@pytest.mark.parametrize("takes_a_path", [braincfg.load, tiny().save, braincfg.io.read_sonata])
def test_what_is_no_path_is_named(takes_a_path):
    with pytest.raises(braincfg.InvalidTypeError, match="path must be a path, but got None"):
        takes_a_path(None)


def test_what_is_no_network_is_named(tmp_path):
    (tmp_path / "file").touch()
    for path, message in [("nowhere", "does not exist"), ("file", "is a file"), (".", "no manifest.json")]:
        with pytest.raises(StorageError, match=message):
            braincfg.load(tmp_path / path)
