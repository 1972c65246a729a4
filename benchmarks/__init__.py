"""Side-by-side timings of braincfg and its peers. Run them with ``python -m benchmarks``."""
