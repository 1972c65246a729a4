"""The contract table: each module here lists `CASES`, and `test_contract.py` holds them all to one standard."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Case:
    make: Callable  # from the keywords weight, delay and seed to a rule
    call: dict  # the sizes, and positions if it needs them
    random: bool = True  # another seed gives other synapses
    config: bool = True  # it holds no Python object, so it can be written as config
    plain_values: bool = True  # the weights and delays are just those given, with no factor of the rule's
