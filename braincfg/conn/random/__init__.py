"""The random rules. Their laws follow Senk et al. (2022), "Connectivity concepts in neuronal network modeling"."""
