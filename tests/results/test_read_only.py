"""A write to a result's arrays is refused, and they still compute like any others."""

import copy
import functools
import operator
import pickle

import brainunit as u
import jax
import numpy as np
import pytest

from braincfg import ConnectionResult, InvalidValueError

# Each takes a function that gives the array, so that no variable holds it, as in `result.weights[0] = one`.
WRITES = {
    "entry": lambda array, one: operator.setitem(array(), 0, one),
    "all": lambda array, one: operator.setitem(array(), ..., one),
    "view": lambda array, one: operator.setitem(array()[1:], 0, one),
    "numbers": lambda array, one: operator.setitem(u.get_mantissa(array()), 0, 5),
    "at": lambda array, one: np.add.at(u.get_mantissa(array()), [0], 5),
}


def made(with_units):
    weight, time, length = (u.nS, u.ms, u.um) if with_units else (1, 1, 1)
    values, places = np.array([3.0, 2.0, 1.0]), np.eye(3) * length
    given = {"weights": values * weight, "delays": values * time, "period": 9 * length}
    return ConnectionResult([0, 1, 2], [1, 2, 0], 3, 3, places, places, **given)


@pytest.mark.parametrize("with_units", [True, False])
@pytest.mark.parametrize("name", ["weights", "delays", "pre_positions", "post_positions", "period"])
def test_write_is_refused_and_a_copy_takes_it(name, with_units):
    for result in (made(with_units), pickle.loads(pickle.dumps(made(with_units)))):
        array = getattr(result, name)
        one = 5 * array.unit if with_units else 5
        for write in WRITES.values():
            with pytest.raises(InvalidValueError, match="with_values"):
                write(functools.partial(getattr, result, name), one)
            for own in (array.copy(), array * 2, copy.deepcopy(array), pickle.loads(pickle.dumps(array))):
                write(lambda own=own: own, one)
        assert u.math.array_equal(getattr(result, name), getattr(made(with_units), name))


@pytest.mark.parametrize("name", ["post_indices", "indptr", "pre_labels"])
def test_stored_array_is_read_only(name):
    window = ConnectionResult.from_csr(np.array([0, 1]), np.array([1]), 3, 3, pre_labels=[7, 8, 9], rows=range(1))
    with pytest.raises(ValueError, match="read-only"):
        getattr(pickle.loads(pickle.dumps(window)), name)[0] = 1


@pytest.mark.parametrize("with_units", [True, False])
def test_weights_mix_with_other_arrays_in_jax(with_units):
    weights = made(with_units).weights
    assert isinstance(weights, u.Quantity if with_units else np.ndarray)
    assert type(u.get_mantissa(weights + weights)) is np.ndarray
    assert repr(weights) == repr(weights.copy())
    results = (
        jax.jit(lambda each: each * 4)(weights),
        jax.lax.scan(lambda each, _: (each * 2, None), weights, length=2)[0],
        jax.tree.map(operator.add, weights, weights * 3),
    )
    assert [u.get_mantissa(each).tolist() for each in results] == [[12, 8, 4]] * 3


def test_what_is_the_callers_own_can_be_changed_in_place():
    result = made(with_units=True)
    weights, sources, degrees = result.weights, result.pre_indices, result.in_degrees
    weights += weights
    sources += 10
    degrees -= 1
    assert ((weights / u.nS).tolist(), sources.tolist(), degrees.tolist()) == ([6, 4, 2], [10, 11, 12], [0, 0, 0])
    with pytest.raises(AttributeError, match="with_values"):
        result.weights += weights
    assert result == made(with_units=True)
    plain = made(with_units=False).weights
    with pytest.raises(InvalidValueError, match="with_values"):
        plain *= 2


def test_write_that_would_be_lost_raises_and_one_to_a_variable_is_kept():
    result = made(with_units=True)
    with pytest.raises(InvalidValueError, match="with_values"):
        result.weights[0] = 5 * u.nS
    with pytest.raises(InvalidValueError, match="with_values"):
        result.weights[0] += 5 * u.nS
    delays = result.delays
    with pytest.warns(UserWarning, match="only your own quantity") as caught:
        delays[delays > 1.5 * u.ms] = 1.5 * u.ms
    assert caught[0].filename == __file__
    assert (result.with_values(delays=delays).delays / u.ms).tolist() == [1.5, 1.5, 1]
    assert result == made(with_units=True)


@pytest.mark.parametrize("write", [lambda array, one: array.fill(one), lambda array, one: array.sort()])
def test_no_other_write_is_silent(write):
    with pytest.warns(UserWarning, match="with_values"):
        write(made(with_units=True).weights, 5 * u.nS)
    with pytest.raises(InvalidValueError, match="with_values"):
        write(made(with_units=False).weights, 5)
