"""Rules that depend on where the neurons are."""

from braincfg.conn.spatial import degree, distance, fields, lattice, patches
from braincfg.conn.spatial.degree import *  # noqa: F403
from braincfg.conn.spatial.distance import *  # noqa: F403
from braincfg.conn.spatial.fields import *  # noqa: F403
from braincfg.conn.spatial.lattice import *  # noqa: F403
from braincfg.conn.spatial.patches import *  # noqa: F403

__all__: list[str] = []
__all__ += distance.__all__
__all__ += lattice.__all__
__all__ += degree.__all__
__all__ += patches.__all__
__all__ += fields.__all__
