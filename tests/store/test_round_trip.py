import json
import pickle
import shutil
import tempfile
import zlib
from pathlib import Path

import brainunit as u
import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import braincfg
from braincfg import ConnectionResult, Network
from braincfg.conn import FixedProb
from braincfg.core.units import parse_unit
from braincfg.init import Normal
from braincfg.store import Ends, Neurons, Outline, Writer
from tests.helpers import assert_same, synapses
from tests.store.networks import contents, edit_manifest, tiny

FORMAT_1 = Path(__file__).parent / "format_1"  # frozen: never write it again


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


def test_synapses_are_mapped_and_read_only(tmp_path):
    result = braincfg.load(tiny().save(tmp_path / "net"))["E_to_E"]
    for array in (result.post_indices, result.block.weights.data):
        assert isinstance(array, np.memmap) or isinstance(array.base, np.memmap)
        assert not array.flags.writeable


def test_saving_a_loaded_network_gives_the_same_files_even_onto_itself(tmp_path):
    first = tiny().save(tmp_path / "first")
    before, loaded = contents(first), braincfg.load(first)
    assert contents(loaded.save(tmp_path / "second")) == before
    assert contents(loaded.save(first, overwrite=True)) == before
    assert loaded == tiny() != tiny(2.0)
    assert pickle.loads(pickle.dumps(loaded)) == tiny()


@st.composite
def results(draw):
    shape = draw(st.integers(0, 6)), draw(st.integers(0, 6))
    count = draw(st.integers(0, 12)) if all(shape) else 0

    def column(elements, length):
        return draw(st.lists(elements, min_size=length, max_size=length))

    def values(low, units):
        numbers = st.floats(low, 2.0**100, width=32)
        data = draw(st.sampled_from([None, draw(numbers), np.array(column(numbers, count))]))
        unit = draw(st.sampled_from(units))
        return data if data is None or not unit else u.Quantity(data, unit=parse_unit(unit))

    def labels(size):
        kind = draw(st.sampled_from([None, st.text(max_size=5), st.integers(0, 2**63 - 1)]))
        return None if kind is None else column(kind, size)

    places = [np.reshape(column(st.floats(-1e9, 1e9), 2 * size), (size, 2)) * u.mm for size in shape]
    return ConnectionResult(
        *(column(st.integers(0, max(size - 1, 0)), count) for size in shape),
        *shape,
        *(places if draw(st.booleans()) else ()),
        weights=values(-(2.0**100), ["", "pS", "mV", "nS / um^2"]),
        delays=values(0, ["", "ms", "us"]),
        pre_labels=labels(shape[0]),
        post_labels=labels(shape[1]),
        seed=draw(st.none() | st.integers(0, 2**64 - 1)),
    )


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(st.dictionaries(st.text(max_size=8), results(), max_size=3))
def test_any_results_come_back(given_results):
    with tempfile.TemporaryDirectory() as folder:
        loaded = braincfg.load(Network(given_results).save(folder))
        assert list(loaded) == list(given_results)
        for name, result in given_results.items():
            assert_same(loaded[name], result)
            assert loaded[name].seed == result.seed
            for field in ("pre_labels", "post_labels"):
                np.testing.assert_array_equal(getattr(loaded[name], field), getattr(result, field), strict=True)
            np.testing.assert_array_equal(loaded[name].space.post, result.space.post)
            assert loaded[name].space.unit == result.space.unit


def test_windows_and_doubles_come_back(tmp_path):
    with jax.enable_x64(True):
        doubles = ConnectionResult([0, 1], [1, 0], 2, 2, weights=[0.1, 0.2])
    window = FixedProb(0.3, seed=1)(20, rows=range(5, 9))
    loaded = braincfg.load(Network({"doubles": doubles, "window": window}).save(tmp_path))
    assert loaded["doubles"].weights.tolist() == [0.1, 0.2]
    assert loaded["window"].rows == range(5, 9)
    assert_same(loaded["window"], window)


def test_streaming_equals_saving_and_summarises(tmp_path):
    rule = FixedProb(0.6, weight=Normal("1000 nS", "0.01 nS"), delay="0.1 ms", seed=1)
    outline = Outline({"E": Neurons(2000)}, {"a": Ends("E", "E", range(2000), range(2000))})
    progress, result = [], rule(2000)
    with Writer(tmp_path / "streamed", outline) as writer:
        summary = writer.write("a", rule.open(2000), progress.append)
        assert not (tmp_path / "streamed").exists()
    assert contents(tmp_path / "streamed") == contents(Network({"a": result}, outline).save(tmp_path / "saved"))
    assert len(progress) > 1 and sum(progress) == summary.synapses == result.n_connections
    loaded, weights = braincfg.load(tmp_path / "streamed"), result.block.weights.data.astype(np.float64)
    assert max(map(len, loaded.blocks("a"))) < 1.1e6
    for each in (summary, loaded.summary("a")):
        assert (each.weight.mean, each.weight.std) == pytest.approx((weights.mean(), weights.std()), rel=1e-9)
        assert (str(each.delay), each.rows) == ("0.1 ms", range(2000))


def test_mistakes_are_named(tmp_path):
    with pytest.raises(KeyError, match="Did you mean 'E_to_E'"):
        tiny()["E_to_e"]
    assert tiny().get("nothing") is None
    with pytest.raises(braincfg.InvalidTypeError, match="maps names to results"):
        Network(tiny()["E_to_E"])
    with pytest.raises(braincfg.InvalidValueError, match="has shape"):
        Network(dict(tiny()) | {"empty": tiny()["E_to_E"]}, tiny().outline)
    with pytest.raises(braincfg.InvalidValueError, match="never written"), Writer(tmp_path / "net", tiny().outline):
        pass
    assert not list(tmp_path.iterdir())


def test_a_notebook_shows_names_as_text():
    page = Network({"<b>x</b>": tiny()["E_to_E"]})._repr_html_()
    assert "<b>" not in page and "&lt;b&gt;x" in page and "25 ± 11.2 nS" in page and "1.5 ms" in page
    assert "E[1:4]" in tiny()._repr_html_()


def test_the_global_matrix_places_slices_and_converts_units():
    network = tiny()
    assert network.offsets == {"E": 0, "Ï/..": 4}
    whole = network.to_global()
    assert whole.shape == (6, 6) and whole.weights.unit == u.nS
    assert synapses(whole) == [
        (0, 1, 20, 1.5), (0, 1, 40, 1.5), (1, 2, 30, 1.5), (1, 5, 0.5, 0), (2, 0, 10, 1.5), (3, 4, 0.5, 0),
    ]  # fmt: skip
    assert synapses(network.to_global("../slice")) == [(1, 5, 500), (3, 4, 500)]
    assert network.to_global(["E_to_E"]).delays.ndim == 0
    assert network.to_global([]).n_connections == 0


def test_the_global_matrix_sorts_projections_that_overlap():
    ends = {"a": Ends("E", "E", range(30), range(10, 40)), "b": Ends("E", "E", range(5, 35), range(30))}
    parts = {name: FixedProb(0.4, weight=Normal(0, 1), seed=seed)(30) for seed, name in enumerate(ends)}
    whole = Network(parts, Outline({"first": Neurons(3), "E": Neurons(40)}, ends)).to_global()
    dense = np.zeros((43, 43), np.float32)
    dense[3:33, 13:43] += parts["a"].weight2dense()
    dense[8:38, 3:33] += parts["b"].weight2dense()
    np.testing.assert_array_equal(whole.weight2dense(), dense)
    assert np.all(np.diff(whole.pre_indices * 43 + whole.post_indices) >= 0)


def test_the_global_matrix_refuses_units_of_two_kinds():
    network = Network({name: ConnectionResult([0], [0], 1, 1, weights=f"1 {name}") for name in ("nS", "mV")})
    with pytest.raises(braincfg.UnitError, match=r"weights of 'mV'.*to_global\(\["):
        network.to_global()


def test_the_global_matrix_fills_in_what_a_projection_lacks():
    def joined(*values):
        results = {str(number): ConnectionResult([0], [0], 1, 1, **each) for number, each in enumerate(values)}
        return synapses(Network(results).to_global())

    assert joined({"weights": 3, "delays": "2 ms"}, {}) == [(0, 0, 3, 2), (1, 1, 1, 0)]
    assert joined({"weights": 0}, {"weights": "3 nS"}) == [(0, 0, 0), (1, 1, 3)]  # a bare 0 fits every unit
    with pytest.raises(braincfg.UnitError, match="weights of '1' must be in nS"):
        joined({"weights": "3 nS"}, {})
