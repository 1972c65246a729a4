"""Keys, random words and points for the tests of the kernels."""

import numpy as np

from braincfg.kernels import keys
from braincfg.kernels.dispatch import long_words

KEY = keys.derive(keys.root_key(2024), 0)


def random_words(count, seed=0):
    return np.random.default_rng(seed).integers(0, 2**32, (2, count), dtype=np.uint32)


def draws(key, steps, attempts):
    """The function from a step and a bound to its endless draws, as far as `attempts` go."""
    bits = long_words(key, np.arange(steps)[:, None], np.arange(attempts))
    return lambda step, bound: (int(word) * bound >> 64 for word in bits[step])


def clustered(rng, size, axes):
    centres, widths = rng.uniform(0, 1, (5, axes)), np.array([0, 1e-4, 0.01, 0.05, 0.3])
    which = rng.integers(5, size=size)
    return centres[which] + widths[which, None] * rng.normal(size=(size, axes))
