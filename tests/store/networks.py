"""Small networks for the tests of the store."""

import dataclasses
import json
import zlib

import brainunit as u
import numpy as np

from braincfg import ConnectionResult
from braincfg.store import Ends, Network, Neurons, Outline
from braincfg.store.manifest import checksum


def tiny(scale=1.0):
    """A network with one of everything, written out in full. `format_1` is this one, saved."""
    places = np.array([[0.0, 0.0], [10.0, 0.0], [0.0, 20.0], [30.0, 30.0]]) * u.um
    ids = np.array([720575940621039145, 720575940621039146], np.int64)
    outline = Outline(
        {"E": Neurons((2, 2), places, 40 * u.um, np.array(["a", "b", "ç", "d"])), "Ï/..": Neurons(2, labels=ids)},
        {
            "E_to_E": Ends("E", "E", range(4), range(4)),
            "../slice": Ends("E", "Ï/..", range(1, 4), range(2)),
            "empty": Ends("Ï/..", "E", range(2), range(2, 4)),
        },
        name="tiny",
        seed=2**63 + 1,
        config={"name": "tiny", "note": ["1.5 ms", None]},
    )
    weights = np.array([10, 20, 30, 40]) * scale * u.nS
    results = {
        "E_to_E": ConnectionResult(
            [2, 0, 1, 0],
            [0, 1, 2, 1],
            (2, 2),
            (2, 2),
            places,
            places,
            weights=weights,
            delays=1.5 * u.ms,
            period=40 * u.um,
            seed=7,
            metadata={"rule": "IJConn"},
        ),
        "../slice": ConnectionResult([0, 2], [1, 0], 3, 2, weights=500 * u.psiemens, post_labels=ids),
        "empty": ConnectionResult([], [], 2, 2, weights=np.empty(0) * u.nS),
    }
    return Network(results, outline)


def packed(network):
    """The same projections among so many populations that their arrays are packed. `format_2_packed` is `tiny` so."""
    populations = dict(network.outline.populations) | {f"idle_{number}": Neurons(1) for number in range(128)}
    return Network(network, dataclasses.replace(network.outline, populations=populations))


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write_manifest(folder, manifest):
    """Write a manifest with its checksum made right."""
    (folder / "manifest.json").write_text(json.dumps(manifest | {"checksum": checksum(manifest)}))


def edit_manifest(folder, edit):
    manifest = json.loads((folder / "manifest.json").read_text())
    edit(manifest)
    write_manifest(folder, manifest)


def forge(folder, projection, column, array):
    """Replace an array, and make the manifest agree with it."""

    def edit(manifest):
        entry = manifest["projections"][projection]["synapses"][column]
        np.save(folder / manifest["arrays"] / entry["file"], array)
        entry.update(dtype=array.dtype.str, shape=array.shape, crc32=f"{zlib.crc32(array.tobytes()):08x}")

    edit_manifest(folder, edit)
