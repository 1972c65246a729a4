"""Distributions and distance profiles for weights and delays, with units."""

from braincfg.init import arithmetic, distributions, spatial, vocabulary
from braincfg.init.arithmetic import *  # noqa: F403
from braincfg.init.base import Initialization
from braincfg.init.distributions import *  # noqa: F403
from braincfg.init.spatial import *  # noqa: F403
from braincfg.init.vocabulary import *  # noqa: F403

__all__ = ["Initialization"]
__all__ += distributions.__all__
__all__ += arithmetic.__all__
__all__ += spatial.__all__
__all__ += vocabulary.__all__
