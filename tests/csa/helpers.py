"""Expressions and positions that several test files use."""

import numpy as np
from hypothesis import settings

from braincfg.csa import cross, cset, euclidMetric2d, gaussian, random, random2d
from braincfg.init import Normal


def square(size):
    return cross(range(size), range(size))


def network():
    d = euclidMetric2d(random2d(40))
    near = random * gaussian(0.3, 0.6) * d
    return cset(near + random(fanIn=2) * square(40), Normal("1 nS", "0.1 nS"), d * "2 ms") - random(0.1)


POINTS = np.random.default_rng(0).random((4, 2))
examples = settings(max_examples=50, deadline=None, derandomize=True, database=None)
