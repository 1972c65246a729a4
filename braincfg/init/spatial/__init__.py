"""Distance profiles, and values that depend on distance."""

from braincfg.init.spatial import base, profiles, values
from braincfg.init.spatial.base import *  # noqa: F403
from braincfg.init.spatial.profiles import *  # noqa: F403
from braincfg.init.spatial.values import *  # noqa: F403

__all__: list[str] = []
__all__ += base.__all__
__all__ += profiles.__all__
__all__ += values.__all__
