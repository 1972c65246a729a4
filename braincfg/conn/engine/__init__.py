"""The protocol that a rule implements, the build loop, and sampling under ``jit``.

The rules import from here the types that their methods take and return.
"""

from braincfg.core.block import Block, Sampler
from braincfg.core.frame import Frame
from braincfg.core.law import Degree, Law, PairLaw

__all__ = ["Block", "Degree", "Frame", "Law", "PairLaw", "Sampler"]
