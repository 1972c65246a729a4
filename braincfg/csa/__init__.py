"""The Connection-Set Algebra of Djurfeldt (2012), on the samplers of the rules.

``from braincfg.csa import *`` gives the names of the algebra's manual.
"""

from braincfg.csa import functions, geometries, integers, operators, plots
from braincfg.csa.functions import *  # noqa: F403
from braincfg.csa.geometries import *  # noqa: F403
from braincfg.csa.integers import *  # noqa: F403
from braincfg.csa.operators import *  # noqa: F403
from braincfg.csa.plots import *  # noqa: F403
from braincfg.csa.sets import ConnectionSet, Mask
from braincfg.csa.terms import seed
from braincfg.csa.values import ValueSet, vset

__all__ = ["ConnectionSet", "Mask", "ValueSet", "seed", "vset"]
__all__ += integers.__all__
__all__ += functions.__all__
__all__ += operators.__all__
__all__ += geometries.__all__
__all__ += plots.__all__
