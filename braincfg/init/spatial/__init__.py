"""Distance profiles, and values that depend on distance."""
