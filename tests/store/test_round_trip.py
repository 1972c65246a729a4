"""What is saved comes back."""

import pickle
import tempfile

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
from tests.helpers import assert_same
from tests.store.networks import contents, tiny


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


def test_metadata_that_json_cannot_hold_is_named(tmp_path):
    result = ConnectionResult([0], [0], 1, 1, metadata={"by pair": {(0, 1): 2}})
    with pytest.raises(braincfg.InvalidTypeError, match=r"metadata of 'a' cannot be saved.*not tuple"):
        Network({"a": result}).save(tmp_path / "net")
    assert not (tmp_path / "net").exists()
