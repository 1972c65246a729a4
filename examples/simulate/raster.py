"""The report that the simulations share."""

import numpy as np
from matplotlib.figure import Figure

SHOWN = 200


def report(name, spikes, dt_ms, *, settle_ms=0.0, folder="."):
    """Print the mean rate after `settle_ms`, and save a raster of `spikes`, a (steps, neurons) array."""
    spikes = np.asarray(spikes, bool)
    rate = spikes[round(settle_ms / dt_ms) :].mean() * 1000 / dt_ms
    shown = np.arange(0, spikes.shape[1], max(spikes.shape[1] // SHOWN, 1))
    steps, neurons = np.nonzero(spikes[:, shown])
    per_ms = max(round(1 / dt_ms), 1)
    rates = spikes.mean(axis=1)[: len(spikes) // per_ms * per_ms].reshape(-1, per_ms).mean(axis=1) * 1000 / dt_ms

    figure = Figure(figsize=(7, 3.6), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(4, 1))
    above.plot(steps * dt_ms, shown[neurons], "k.", markersize=1.5)
    above.set(title=f"{name}: {rate:.1f} Hz", ylabel="neuron", xlim=(0, len(spikes) * dt_ms))
    below.plot(np.arange(len(rates)) * per_ms * dt_ms, rates, linewidth=0.7)
    below.set(xlabel="time (ms)", ylabel="Hz", ylim=(0, None))
    path = f"{folder}/{name}.png"
    figure.savefig(path, dpi=100)
    print(f"{name}: {rate:.1f} Hz, raster in {path}")
