"""Build a reservoir from its config, and check its spectral radius against all the eigenvalues."""

from pathlib import Path

import numpy as np

import braincfg

network = braincfg.compose(Path(__file__).with_name("reservoir.yaml"), ["seed=1"]).build()
print(network)
print(f"spectral radius {np.abs(np.linalg.eigvals(network['recurrent'].weight2dense())).max():.4f}")
