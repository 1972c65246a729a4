"""What the tests of configs share."""

import yaml

from braincfg import Circuit


def circuit_of(text):
    return Circuit.from_config(yaml.safe_load(text))


def rules(circuit):
    return {name: projection.rule for name, projection in circuit.projections.items()}
