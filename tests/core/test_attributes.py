"""Attributes are checked once, and travel with the neurons."""

import pickle

import brainunit as u
import numpy as np
import pytest

from braincfg import BraincfgError, ConnectionResult, conn
from braincfg.core.neurons import Neurons

GIVEN = {
    "theta": [0, 45, 90] * u.degree,
    "kind": ["E", "E", "I"],
    "row": np.arange(3, dtype=np.uint8),
    "on": [True] * 3,
}


@pytest.mark.parametrize(
    ("given", "kind", "unit", "entries"),
    [
        (["1 ms", "2 s"], "f", u.ms, [1, 2000]),
        ([1 * u.ms, 0], "f", u.ms, [1, 0]),
        ({"values": [1, 2], "unit": "deg"}, "f", u.degree, [1, 2]),
        (["5A", "6A"], "U", None, ["5A", "6A"]),
        (["4", "2/3"], "U", None, ["4", "2/3"]),
        (np.array([b"E", None], object), "U", None, ["E", ""]),
        (np.array([2**60 + 1, 1], np.uint64), "i", None, [2**60 + 1, 1]),
        (np.float32([0.5, 1]), "f", None, [0.5, 1]),
        (True, "b", None, [True, True]),
    ],
)
def test_each_way_of_writing_an_attribute(given, kind, unit, entries):
    found = Neurons(2).with_attributes({"a": given}).attributes["a"]
    data = u.get_mantissa(found)
    assert (data.dtype.kind, getattr(found, "unit", None), data.tolist()) == (kind, unit, entries)
    assert not data.flags.writeable


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([1, 2, 3], "must map names to arrays"),
        ({"a": [1, 2]}, r"pre_attributes\['a'\] must have one entry for each of the 3 neurons"),
        ({1: [1, 2, 3]}, "must be text"),
        ({"a": [1j, 2, 3]}, "numbers, quantities, booleans or text"),
        ({"a": ["1 ms", "2 mV", "3 ms"]}, "must be in ms"),
    ],
)
def test_bad_attributes_are_refused(given, message):
    with pytest.raises(BraincfgError, match=message):
        conn.All2All()(3, pre_attributes=given)


def test_targets_default_to_the_sources_only_within_one_population():
    assert list(conn.All2All()(3, pre_attributes=GIVEN).post_attributes) == list(GIVEN)
    assert conn.All2All()(3, pre_attributes=GIVEN, same_population=False).post_attributes == {}
    assert conn.All2All()(3, 4, pre_attributes=GIVEN).post_attributes == {}


def test_chosen_neurons_keep_their_attributes():
    neurons = Neurons(3, labels=np.array(["a", "b", "c"])).with_attributes(GIVEN)
    assert neurons.take([2, 0]).attributes["kind"].tolist() == ["I", "E"]
    assert neurons.take([2, 0]).labels.tolist() == ["c", "a"]
    assert neurons.part(range(1, 3)).attributes["theta"].mantissa.tolist() == [45, 90]


def test_attributes_count_for_equality_and_survive_pickling():
    result = (conn.All2All() - conn.One2One()).T(3, pre_attributes=GIVEN | {"gap": [np.nan, 1, 2]})
    again = pickle.loads(pickle.dumps(result))
    assert again == result and not again.pre_attributes["row"].flags.writeable
    assert result != ConnectionResult(result.pre_indices, result.post_indices, 3, 3, pre_attributes=GIVEN)
