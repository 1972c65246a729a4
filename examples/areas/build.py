"""Build a many-area model from two CSV files, and print what reaches one of its populations."""

from pathlib import Path

import braincfg

network = braincfg.compose(Path(__file__).with_name("areas.yaml"), ["seed=1"]).build()
print(network)
for name, ends in network.ends.items():
    if ends.post == "MT_E":
        result = network[name]
        print(f"{ends.pre:>6} -> MT_E: {result.in_degrees.mean():5.1f} inputs a neuron, delay {result.delays:.1f}")
