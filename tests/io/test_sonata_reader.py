"""Reading SONATA as other tools write it."""

from pathlib import Path

import brainunit as u
import h5py
import pytest

from braincfg import BraincfgError
from braincfg.io import read_sonata
from tests.helpers import synapses


@pytest.fixture
def foreign(tmp_path):
    """Two groups in mixed order. Group 1 takes its weight from the types, and has nsyns."""
    datasets = {
        "source_node_id": [2, 0, 1],
        "target_node_id": [0, 1, 1],
        "edge_type_id": [7, 5, 7],
        "edge_group_id": [0, 1, 0],
        "edge_group_index": [1, 0, 0],
        "0/syn_weight": [0.5, 0.25],
        "1/nsyns": [2],
    }
    with h5py.File(tmp_path / "v1_edges.h5", "w") as file:
        for name, data in datasets.items():
            file[f"edges/v1/{name}"] = data
    (tmp_path / "v1_edge_types.csv").write_text("edge_type_id syn_weight delay kind\n7 NULL 1.5 ampa\n5 4 3 gaba\n")
    return tmp_path / "v1_edges.h5"


def test_sonata_groups_and_types(foreign):
    result = read_sonata(foreign, weight_unit="nS")
    assert synapses(result) == [(0, 1, 4, 3), (0, 1, 4, 3), (1, 1, 0.5, 1.5), (2, 0, 0.25, 1.5)]
    assert (result.shape, result.weights.unit, result.delays.unit) == ((3, 2), u.nS, u.ms)
    assert synapses(read_sonata(foreign, where="kind == ampa", post_size=9)) == synapses(result)[2:]


def test_broken_sonata_is_refused(foreign):
    types = foreign.with_name("v1_edge_types.csv")

    def refused(message, path=foreign, **options):
        with pytest.raises(BraincfgError, match=message):
            read_sonata(path, **options)

    refused("not an HDF5 file", types)
    refused("Did you mean 'v1'", population="V1")
    refused(r"source_node_id .*range\(0, 2\)", pre_size=2)
    refused("no attribute 'conductance'", weight_attribute="conductance")
    types.write_text("edge_type_id delay\n7 1\n")
    refused("type 5, which .* lacks")
    types.unlink()
    refused("syn_weight for some edges, but not for edge 1")
    foreign.write_bytes(Path(foreign).read_bytes()[:3000])
    refused("damaged or incomplete")
