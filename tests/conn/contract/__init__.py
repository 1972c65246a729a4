"""The contract table: each family of rules lists its `CASES` here, and `test_contract.py` checks them all alike."""

from collections.abc import Callable
from dataclasses import dataclass

SQUARE = {"pre_size": (6, 10)}
OBLONG = {"pre_size": 40, "post_size": 70}
SLICES = {"pre_size": 40, "post_size": 50, "self_offset": -15}
SHIFTED = {"pre_size": 40, "post_size": 40, "self_offset": -2}


@dataclass(frozen=True)
class Case:
    make: Callable  # from the keywords weight, delay and seed to a rule
    call: dict  # the sizes, and positions if it needs them
    random: bool = True  # another seed gives other synapses
    config: bool = True  # it holds no Python object, so it can be written as config
    plain_values: bool = True  # the weights and delays are just those given, with no factor of the rule's
