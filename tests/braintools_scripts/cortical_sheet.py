"""Neurons in space: local excitation, long-range patches, a receptive field, and arithmetic on all of them."""

import braintools
import brainunit as u
import numpy as np

conn, init = braintools.conn, braintools.init
side = 20
places = np.indices((side, side)).reshape(2, -1).T * 25.0 * u.um
call = {"pre_size": side**2, "post_size": side**2, "pre_positions": places, "post_positions": places}

profile = (init.GaussianProfile(60 * u.um, max_distance=150 * u.um) * 0.8).clip(0.0, 0.5)
falling = init.DistanceModulated(init.Constant(2 * u.nS), init.ExponentialProfile(100 * u.um))
local = conn.DistanceDependent(profile, weight=falling, delay=1 * u.ms, seed=0)
result = local(**call)
distances = result.get_distances().to_decimal(u.um)
assert 0 < distances.min() < distances.max() <= 150.001
np.testing.assert_allclose(result.weights.to_decimal(u.nS), 2 * np.exp(-distances / 100), rtol=1e-4)

patches = conn.RadialPatches(40 * u.um, n_patches=2, prob=0.5, weight=0.3 * u.nS, delay=4 * u.ms, seed=1)
both = (local + patches.weight_scale(2.0))(**call)
assert both.n_connections > result.n_connections
assert (local - conn.Random(1.0))(**call).n_connections == 0

surround = conn.DoGKernel(30 * u.um, 70 * u.um, max_distance=140 * u.um, weight=1 * u.nS)(**call)
assert u.math.min(surround.weights) < 0 * u.nS

lattice = conn.Grid2d("moore", weight=init.Normal(1 * u.nS, 0.1 * u.nS), periodic=True, seed=2)
assert lattice(pre_size=(side, side), post_size=(side, side)).weight2dense().shape == (400, 400)
