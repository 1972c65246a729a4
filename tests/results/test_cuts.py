"""Subnetworks and lesions."""

import brainunit as u
import numpy as np
import pytest

from braincfg import ConnectionResult, conn, init
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from tests.helpers import synapses

RULE = conn.FixedTotalNum(40, True, weight=init.Normal("0 nS", "1 nS"), delay="1 ms", seed=1)
NAMES = list("fedcba")


def labelled(pre, post=None, **known):
    post = pre if post is None else post
    plain = RULE(len(pre), len(post))
    values = {"weights": plain.weights, "delays": plain.delays}
    return ConnectionResult(*plain.require("coo"), *plain.shape, pre_labels=pre, post_labels=post, **values, **known)


def test_a_subnetwork_is_renumbered_in_the_order_given():
    whole, pre, post = RULE(6, 7), [4, 0, 2], [6, 1, 5, 2]
    part = whole.subnetwork(pre, post)
    kept = [(pre.index(i), post.index(j), *values) for i, j, *values in synapses(whole) if i in pre and j in post]
    assert part.shape == (3, 4) and sorted(synapses(part)) == sorted(kept) != []
    assert (part.weights.unit, part.delays, part.seed) == (u.nS, 1 * u.ms, None)
    assert whole.subnetwork(slice(None), slice(None)) == whole
    assert whole.subnetwork([], []).shape == (0, 0)


def test_a_lesion_keeps_the_numbering():
    whole = RULE(6)
    assert synapses(whole.without([1, 4, 1])) == [each for each in synapses(whole) if not {1, 4} & set(each[:2])]
    assert synapses(whole.without(1, [])) == [each for each in synapses(whole) if each[0] != 1]
    assert whole.without([]) == whole and whole.without(slice(None)).shape == (6, 6)


def test_every_way_of_choosing_agrees():
    whole = labelled(NAMES)
    mask = np.isin(np.arange(6), [1, 2])
    for chosen in (
        (1, 2),
        {2, 1},
        range(1, 3),
        slice(1, 3),
        mask,
        mask.tolist(),
        ["e", "d"],
        np.array(["e", "d"], object),
    ):
        assert whole.subnetwork(chosen) == whole.subnetwork([1, 2])
        assert whole.without(chosen) == whole.without([1, 2])
    assert RULE((2, 3)).subnetwork(mask.reshape(2, 3)) == RULE(6).subnetwork(mask)


def test_the_neurons_and_the_receptor_follow():
    places, known = np.arange(6.0)[:, None] * u.um, {"kind": list("EEEEII")}
    sides = {"pre_positions": places, "post_positions": places, "pre_attributes": known, "post_attributes": known}
    whole = labelled(NAMES, period="6 um", **sides).with_values(receptor="inhibitory")
    part, lesioned = whole.subnetwork(["a", "f"], whole.post_attributes["kind"] == "I"), whole.without("a")
    assert (part.pre_labels.tolist(), part.post_labels.tolist()) == (["a", "f"], ["b", "a"])
    assert part.pre_attributes["kind"].tolist() == ["I", "E"]
    assert (part.post_positions / u.um).tolist() == [[4], [5]] and part.period == 6 * u.um
    assert lesioned.post_neurons is whole.post_neurons
    assert part.receptor == lesioned.receptor == "inhibitory"


def test_whole_numbers_as_labels():
    ids = 720575940600000000 + np.arange(6, dtype=np.uint64)[::-1]
    large, small = labelled(ids), labelled(np.arange(1, 7))
    assert large.subnetwork([int(ids[4]), int(ids[1])]) == large.subnetwork([4, 1])
    assert small.subnetwork([1, 2], by="label") == small.subnetwork([0, 1], by="index") == small.subnetwork(range(2))
    assert small.subnetwork([6, 1]).pre_labels.tolist() == [6, 1]
    with pytest.raises(InvalidValueError, match="by='label' or by='index'"):
        small.without([1, 2])
    with pytest.raises(InvalidTypeError, match="last digits"):
        large.without(ids.astype(float))


def test_sides_that_differ():
    whole = labelled(list("abc"), list("dcb"))
    assert whole.without(["a", "b"]) == whole.without([0, 1], [2])
    assert whole.subnetwork(["a", "b"]) == whole.subnetwork([0, 1], [2])
    for result in (whole, RULE(3, 4)):
        with pytest.raises(InvalidValueError, match="not the same neurons"):
            result.without([0])


def test_a_window():
    whole, window = RULE(6), RULE(6, rows=range(2, 5))
    assert window.subnetwork([4, 2]) == whole.subnetwork([4, 2])
    assert synapses(window.without([0, 3])) == [each for each in synapses(whole.without([0, 3])) if 2 <= each[0] < 5]
    with pytest.raises(InvalidValueError, match="is a window"):
        window.subnetwork([1, 2])


@pytest.mark.parametrize(
    ("labels", "chosen", "message"),
    [
        (None, [6], r"range\(0, 6\)"),
        (None, [-1], r"range\(0, 6\)"),
        (None, [1, 1], "source 1 is repeated"),
        (None, [True, False], "each of 6 neurons, not 2"),
        (None, ["a"], "the neurons have none"),
        (None, [[0, 1]], "must be indices"),
        (None, None, "must be indices"),
        (["AVAL", "AVAR", "RIML"], ["RIM"], "no neuron has that label. Did you mean 'RIML'"),
        (["a", "b", "a"], ["a"], "names several neurons"),
    ],
)
def test_wrong_choices(labels, chosen, message):
    with pytest.raises((InvalidValueError, InvalidTypeError), match=message):
        (RULE(6) if labels is None else labelled(labels)).subnetwork(chosen)
