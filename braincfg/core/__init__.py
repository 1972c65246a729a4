"""What every layer shares: errors, units, immutable values, blocks of synapses and the result."""
