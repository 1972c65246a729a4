"""What the tests of results share."""

import numpy as np

from braincfg import ConnectionResult


def lists(structure):
    return [array.tolist() for array in structure]


def relay(weights="1 nS", delays="1 ms", receptor=None):
    """Four synapses from 3 sources to 2 targets. The first two are on one pair."""
    result = ConnectionResult([0, 0, 1, 2], [1, 1, 0, 1], 3, 2, weights=weights, delays=delays)
    return result.with_values(receptor=receptor)


def in_unit(unit, *values):
    return {"values": list(values), "unit": unit}


def nest_table(nest):
    """NEST's synapses as sorted rows of source, target, weight and delay."""
    found = nest.GetConnections().get(["source", "target", "weight", "delay"])
    return np.array(sorted(np.column_stack(list(found.values())).tolist()))
