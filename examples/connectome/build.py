"""Build a circuit from an edge list, and print its measured synapses by name."""

from pathlib import Path

import braincfg

network = braincfg.compose(Path(__file__).with_name("reflex.yaml")).build()
print(network)
for name in ("chemical", "electrical"):
    result = network[name]
    sources, targets = result.pre_labels[result.pre_indices], result.post_labels[result.post_indices]
    for source, target, weight in zip(sources, targets, result.weights.mantissa, strict=True):
        print(f"{name:10} {source:>8} -> {target:8} {weight:.1f} {result.weights.unit}")
