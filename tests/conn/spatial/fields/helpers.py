"""The positions that the tests of the receptive fields share."""

import brainunit as u
import numpy as np

um = u.um
GRID = np.array(list(np.ndindex(9, 9)), float)[:, ::-1]  # x runs fastest
_rng = np.random.default_rng(0)
SCATTERED, OTHER, LATTICE = _rng.uniform(0, 200, (150, 3)) * um, _rng.uniform(0, 200, (150, 3)) * um, GRID * 16 * um


def dense(result, shape):
    weights = np.zeros(shape)
    weights[result.pre_indices, result.post_indices] = u.get_mantissa(result.weights)
    return weights
