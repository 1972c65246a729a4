"""The connection rules."""

from braincfg.conn import algebra, files, graphs, random, simple, spatial, vocabulary
from braincfg.conn.algebra import *  # noqa: F403
from braincfg.conn.base import Connectivity, PointConnectivity
from braincfg.conn.files import *  # noqa: F403
from braincfg.conn.graphs import *  # noqa: F403
from braincfg.conn.random import *  # noqa: F403
from braincfg.conn.simple import *  # noqa: F403
from braincfg.conn.spatial import *  # noqa: F403
from braincfg.conn.vocabulary import *  # noqa: F403
from braincfg.core.result import ConnectionResult

__all__ = ["ConnectionResult", "Connectivity", "PointConnectivity"]
__all__ += random.__all__
__all__ += simple.__all__
__all__ += graphs.__all__
__all__ += spatial.__all__
__all__ += algebra.__all__
__all__ += files.__all__
__all__ += vocabulary.__all__
