"""The connection rules."""

from braincfg.conn.algebra.composite import CompositeConnectivity
from braincfg.conn.algebra.derived import ComplementConnectivity, ScaledConnectivity, TransposedConnectivity
from braincfg.conn.algebra.normalized import Normalized
from braincfg.conn.algebra.shuffled import Shuffled
from braincfg.conn.aliases import (
    AllToAll,
    FixedInDegree,
    FixedOutDegree,
    Grid2d,
    Random,
    ScaleFree,
)
from braincfg.conn.base import Connectivity, PointConnectivity
from braincfg.conn.blocks.block_model import CorePeripheryRandom, HierarchicalRandom, ModularRandom, StochasticBlock
from braincfg.conn.blocks.partitioned import ExcitatoryInhibitory, ModularGeneral
from braincfg.conn.engine import Block, Degree, Frame, Law, PairLaw
from braincfg.conn.explicit.from_file import FromFile
from braincfg.conn.explicit.from_networkx import FromNetworkx
from braincfg.conn.explicit.from_result import FromResult
from braincfg.conn.explicit.from_table import FromTable
from braincfg.conn.explicit.listed import CSRConn, IJConn, MatConn, SparseMatConn
from braincfg.conn.graphs.growth import PowerLaw, ScaleFreeBA, ScaleFreeBADual
from braincfg.conn.graphs.small_world import SmallWorld
from braincfg.conn.network import Network, Population, Projection
from braincfg.conn.random.fixed_degree import FixedPostNum, FixedPreNum, Regular
from braincfg.conn.random.fixed_prob import FixedProb
from braincfg.conn.random.fixed_total import FixedTotalNum
from braincfg.conn.random.reciprocal import ReciprocalProb
from braincfg.conn.random.variable_degree import InDegrees, OutDegrees
from braincfg.conn.regular.grids import GridEight, GridFour, GridN, Ring
from braincfg.conn.regular.simple import All2All, One2One, OneToOne
from braincfg.conn.spatial.degree import FixedPostNumByDistance, FixedPreNumByDistance
from braincfg.conn.spatial.distance import ClusteredRandom, DistanceDependent, Exponential, Gaussian
from braincfg.conn.spatial.fields.formulas import CustomKernel, DoGKernel, GaborKernel, GaussianKernel, MexicanHat
from braincfg.conn.spatial.fields.matrices import Conv2dKernel, LaplacianKernel, SobelKernel
from braincfg.conn.spatial.lattice import GaussianProb, ProbDist
from braincfg.conn.spatial.pairwise import Pairwise
from braincfg.conn.spatial.patches import RadialPatches
from braincfg.results.result import ConnectionResult

__all__ = [
    "All2All",
    "AllToAll",
    "Block",
    "CSRConn",
    "ClusteredRandom",
    "ComplementConnectivity",
    "CompositeConnectivity",
    "ConnectionResult",
    "Connectivity",
    "Conv2dKernel",
    "CorePeripheryRandom",
    "CustomKernel",
    "Degree",
    "DistanceDependent",
    "DoGKernel",
    "ExcitatoryInhibitory",
    "Exponential",
    "FixedInDegree",
    "FixedOutDegree",
    "FixedPostNum",
    "FixedPostNumByDistance",
    "FixedPreNum",
    "FixedPreNumByDistance",
    "FixedProb",
    "FixedTotalNum",
    "Frame",
    "FromFile",
    "FromNetworkx",
    "FromResult",
    "FromTable",
    "GaborKernel",
    "Gaussian",
    "GaussianKernel",
    "GaussianProb",
    "Grid2d",
    "GridEight",
    "GridFour",
    "GridN",
    "HierarchicalRandom",
    "IJConn",
    "InDegrees",
    "LaplacianKernel",
    "Law",
    "MatConn",
    "MexicanHat",
    "ModularGeneral",
    "ModularRandom",
    "Network",
    "Normalized",
    "One2One",
    "OneToOne",
    "OutDegrees",
    "PairLaw",
    "Pairwise",
    "PointConnectivity",
    "Population",
    "PowerLaw",
    "ProbDist",
    "Projection",
    "RadialPatches",
    "Random",
    "ReciprocalProb",
    "Regular",
    "Ring",
    "ScaleFree",
    "ScaleFreeBA",
    "ScaleFreeBADual",
    "ScaledConnectivity",
    "Shuffled",
    "SmallWorld",
    "SobelKernel",
    "SparseMatConn",
    "StochasticBlock",
    "TransposedConnectivity",
]
