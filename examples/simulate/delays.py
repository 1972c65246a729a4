"""Brunel's network with a delay of its own on each synapse, drawn between 0.1 and 2.9 ms.

Arguments override the config: python delays.py circuit.g=6
"""

import sys

import brainunit as u
from brunel import DT, simulate
from raster import report

SPREAD = "circuit.delay={_target_: braincfg.init.Uniform, low: 0.1 ms, high: 2.9 ms}"

if __name__ == "__main__":
    report("delays", simulate(["seed=1", SPREAD, *sys.argv[1:]]), DT / u.ms, settle_ms=100)
