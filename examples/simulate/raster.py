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


def report_populations(name, sizes, rates, spikes, every, dt_ms):
    """Print each population's mean rate, and save its `rates` beside a raster of every `every`-th neuron's `spikes`."""
    ends = np.cumsum(list(sizes.values()))
    means = [each.mean() for each in np.split(np.asarray(rates), ends[:-1])]
    colors = np.array(["C3" if population.endswith("I") else "C0" for population in sizes])
    steps, shown = np.nonzero(np.asarray(spikes))

    figure = Figure(figsize=(9, 4.5), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(4, 1))
    left.scatter(steps * dt_ms, shown * every, 1.5, colors[np.searchsorted(ends, shown * every, "right")], linewidths=0)
    left.set(title=name, xlabel="time (ms)", xlim=(0, len(spikes) * dt_ms), ylim=(ends[-1], 0))
    left.set_yticks(ends - np.array(list(sizes.values())) / 2, list(sizes))
    right.bar_label(right.barh(list(sizes), means, color=colors), fmt="%.1f", padding=2)
    right.set(xlabel="rate (Hz)", xlim=(0, 1.25 * max(means)), ylim=(len(sizes) - 0.5, -0.5))
    figure.savefig(f"{name}.png", dpi=100)
    for population, mean in zip(sizes, means, strict=True):
        print(f"{population}: {mean:.2f} Hz")
    print(f"{name}: {np.mean(rates):.1f} Hz, raster in {name}.png")
