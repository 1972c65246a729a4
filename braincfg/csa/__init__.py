"""The Connection-Set Algebra of Djurfeldt (2012), on the samplers of the rules.

``from braincfg.csa import *`` gives the names of the algebra's manual.
"""

from braincfg.csa import text
from braincfg.csa.functions import arity, cross, cset, empty, full, mask, oneToOne, partition, tabulate, value
from braincfg.csa.geometries import (
    ProjectionOperator,
    euclidMetric2d,
    euclidMetric3d,
    euclidToroidMetric2d,
    euclidToroidMetric3d,
    geometry,
    grid2d,
    grid3d,
    random2d,
    random3d,
)
from braincfg.csa.integers import IntervalSet, N, ival
from braincfg.csa.operators import block, block1, disc, fix, gaussian, random, rectangle, repeat, shift, transpose
from braincfg.csa.plots import gplot2d, gplotsel2d, show
from braincfg.csa.sets import ConnectionSet, Mask
from braincfg.csa.terms import seed
from braincfg.csa.values import ValueSet, vset

__all__ = [
    "ConnectionSet",
    "IntervalSet",
    "Mask",
    "N",
    "ProjectionOperator",
    "ValueSet",
    "arity",
    "block",
    "block1",
    "cross",
    "cset",
    "disc",
    "empty",
    "euclidMetric2d",
    "euclidMetric3d",
    "euclidToroidMetric2d",
    "euclidToroidMetric3d",
    "fix",
    "full",
    "gaussian",
    "geometry",
    "gplot2d",
    "gplotsel2d",
    "grid2d",
    "grid3d",
    "ival",
    "mask",
    "oneToOne",
    "partition",
    "random",
    "random2d",
    "random3d",
    "rectangle",
    "repeat",
    "seed",
    "shift",
    "show",
    "tabulate",
    "transpose",
    "value",
    "vset",
]

# The text of a `ConnectionSet` may use the names above, except those that print, plot or set the global seed, and the
# classes that text has no use for. Python runs this file before it hands out any module of the package.
_HAVE_EFFECTS = ("tabulate", "show", "gplot2d", "gplotsel2d", "seed")
_CLASSES = ("ConnectionSet", "Mask", "ValueSet", "ProjectionOperator")
text.WORDS.update({name: globals()[name] for name in __all__ if name not in _HAVE_EFFECTS + _CLASSES})
