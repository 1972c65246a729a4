"""Every receptive field gives the synapses and the weights of braintools' rule of that name."""

import brainunit as u
import numpy as np
import pytest

from braincfg import conn
from tests.conn.spatial.fields.helpers import LATTICE, OTHER, SCATTERED, dense, um
from tests.spatial_helpers import braintools, counts_of

FIELDS = [
    ("Conv2dKernel", np.arange(-5.0, 7).reshape(3, 4), 96 * um, 1.5),
    ("Conv2dKernel", np.arange(1.0, 6).reshape(5, 1), 0.1 * u.mm),
    ("GaussianKernel", 16 * um),
    ("GaussianKernel", 10 * um, 150 * um, False, True),
    ("GaborKernel", 16 * um, 0.02, 0.7, 0.3),
    ("DoGKernel", 10 * um, 16 * um),
    ("DoGKernel", 20 * um, 10 * um, -1.0, 0.5, 120 * um),
    ("MexicanHat", 12 * um),
    *(("SobelKernel", direction, 64 * um) for direction in ("horizontal", "vertical", "both")),
    ("LaplacianKernel", "4-connected", 32 * um, True),
    ("LaplacianKernel", "8-connected", 32.0),
    ("CustomKernel", lambda x, y: x - 2 * y, 96 * um, 10.0),
]


@pytest.mark.parametrize("field", FIELDS, ids=lambda field: field[0])
def test_edges_and_weights_are_those_of_braintools(field):
    name, *arguments = field
    for pre, post in ((SCATTERED, SCATTERED), (SCATTERED, OTHER), (LATTICE, LATTICE)):
        shape = len(pre), len(post)
        call = {"pre_size": shape[0], "post_size": shape[1], "pre_positions": pre, "post_positions": post}
        ours, theirs = (getattr(each, name)(*arguments, weight=2 * u.nS)(**call) for each in (conn, braintools().conn))
        assert np.array_equal(counts_of(ours), counts_of(theirs, shape))
        assert ours.weights.unit == theirs.weights.unit
        np.testing.assert_allclose(dense(ours, shape), dense(theirs, shape), rtol=1e-5)
