"""The rest of braintools' rules, and those that NEST's and PyNN's users expect."""

from braincfg.conn.vocabulary import aliases, block_model, degrees, network, reciprocal, tiled
from braincfg.conn.vocabulary.aliases import *  # noqa: F403
from braincfg.conn.vocabulary.block_model import *  # noqa: F403
from braincfg.conn.vocabulary.degrees import *  # noqa: F403
from braincfg.conn.vocabulary.network import *  # noqa: F403
from braincfg.conn.vocabulary.reciprocal import *  # noqa: F403
from braincfg.conn.vocabulary.tiled import *  # noqa: F403

__all__: list[str] = []
__all__ += aliases.__all__
__all__ += block_model.__all__
__all__ += tiled.__all__
__all__ += reciprocal.__all__
__all__ += degrees.__all__
__all__ += network.__all__
