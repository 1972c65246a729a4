"""A weight that is a time is doubtful."""

import warnings

import brainunit as u
import numpy as np
import pytest

import braincfg
from braincfg import conn, csa, init

TIMES = {
    "text": lambda: conn.All2All(weight="1ns"),
    "initialiser": lambda: conn.All2All(weight=init.Normal("1 ns", "0.1 ns")),
    "matrix": lambda: conn.All2All(weight=np.ones((3, 3)) * u.nsecond),
    "function": lambda: conn.All2All(weight=lambda size, **_: np.ones(size) * u.nsecond),
    "factor": lambda: conn.All2All(weight=1.0) * "1 ns",
    "operand": lambda: conn.All2All(weight="1 ns") - conn.One2One(),
    "value set": lambda: csa.cset(csa.full, 1 * u.nsecond),
}


@pytest.mark.parametrize("form", TIMES)
def test_a_weight_that_is_a_time_warns_once_at_the_users_line(form):
    with pytest.warns(UserWarning, match="probably meant nS") as caught:
        TIMES[form]()(3, 3)
    assert [each.filename for each in caught] == [__file__]


def test_a_build_of_many_chunks_warns_once():
    with pytest.warns(UserWarning, match="meant mS") as caught:
        blocks = sum(1 for _ in (conn.All2All(weight=1.0) * "1 ms").open(2500).blocks())
    assert blocks > 1
    assert len(caught) == 1


def test_a_config_warns_too():
    with pytest.warns(UserWarning, match="probably meant nS"):
        braincfg.compose("single", ["weight=1ns"])


def test_a_conductance_and_a_delay_do_not_warn():
    with warnings.catch_warnings(action="error"):
        conn.All2All(weight="1nS", delay="1 ms")(3)
