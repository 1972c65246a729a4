"""Rules that depend on distance."""

from braincfg.conn.spatial import distance, lattice
from braincfg.conn.spatial.distance import *  # noqa: F403
from braincfg.conn.spatial.lattice import *  # noqa: F403

__all__: list[str] = []
__all__ += distance.__all__
__all__ += lattice.__all__
