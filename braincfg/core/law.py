"""What a rule promises about its synapses. Plans, verification, the memory check and the tests all read it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Final, Literal, NamedTuple, TypeAlias

import numpy as np

from braincfg.core.block import Block
from braincfg.core.units import Values

ROW_LENGTH_GUESS = 256  # for sizing the work where a law gives no count

VARYING: Final = "varying"
ValueKind: TypeAlias = Values | Literal["varying"] | None  # one constant, one value for each synapse, or no values


@dataclass(frozen=True)
class Degree:
    """The distribution of one neuron's degree. Make one with `fixed`, `binomial`, `poisson` or `hypergeometric`.

    Args:
        family: The name of a discrete distribution in `scipy.stats`.
        parameters: Its parameters, in scipy's order.
        mean: Its mean.

    Examples:
        >>> from braincfg.conn import Degree
        >>> Degree.binomial(100, 0.25).mean
        25.0
    """

    family: str
    parameters: tuple[float, ...]
    mean: float

    @classmethod
    def fixed(cls, degree: int) -> Degree:
        """Every neuron has the same degree.

        Args:
            degree: That degree.

        Examples:
            >>> from braincfg.conn import Degree
            >>> Degree.fixed(3).is_fixed
            True
        """
        return cls("randint", (degree, degree + 1), degree)

    @classmethod
    def binomial(cls, trials: int, prob: float) -> Degree:
        """The number of successes in independent trials.

        Args:
            trials: The number of trials, such as a neuron's possible partners.
            prob: The probability of each.

        Examples:
            >>> from braincfg.conn import Degree
            >>> Degree.binomial(10, 0.5).mean
            5.0
        """
        if trials == 0 or prob in (0, 1):
            return cls.fixed(int(trials * prob))
        return cls("binom", (trials, prob), trials * prob)

    @classmethod
    def poisson(cls, mean: float) -> Degree:
        """A Poisson number of synapses.

        Args:
            mean: The mean degree.

        Examples:
            >>> from braincfg.conn import Degree
            >>> Degree.poisson(2.5).family
            'poisson'
        """
        return cls("poisson", (mean,), mean) if mean else cls.fixed(0)

    @classmethod
    def hypergeometric(cls, population: int, successes: int, draws: int) -> Degree:
        """A neuron's share of a fixed total that is drawn without replacement.

        Args:
            population: The number of all pairs.
            successes: The number of pairs that the neuron is part of.
            draws: The number of all synapses.

        Examples:
            >>> from braincfg.conn import Degree
            >>> Degree.hypergeometric(100, 10, 30).mean
            3.0
        """
        if population in (successes, draws) or 0 in (successes, draws):
            return cls.fixed(min(successes, draws))
        return cls("hypergeom", (population, successes, draws), successes * draws / population)

    @property
    def is_fixed(self) -> bool:
        """Whether every neuron has the degree `mean`."""
        return self.family == "randint"

    def distribution(self) -> Any:
        """The frozen `scipy.stats` distribution.

        Examples:
            >>> from braincfg.conn import Degree
            >>> round(float(Degree.binomial(2, 0.5).distribution().pmf(1)), 6)
            0.5
        """
        import scipy.stats

        return getattr(scipy.stats, self.family)(*self.parameters)


class Promise(NamedTuple):
    """A property that verification tests exactly, on all the synapses at once.

    Attributes:
        name: The property, as verification reports it.
        fault: From a network's synapses to a description of how they break the promise, or None if they keep it.
        role: ``"weight"`` or ``"delay"`` if the promise concerns those, and so lapses when they are changed.
    """

    name: str
    fault: Callable[[Block], str | None]
    role: str | None = None


@dataclass(frozen=True)
class Law:
    """What a rule promises about its synapses at given sizes. None stands for unknown, so state only what you know.

    Plans and the memory check read the count. `braincfg.verify` tests a network against all of it.

    Args:
        expected: The mean number of synapses.
        exact: Whether every seed gives exactly `expected` synapses.
        out_degree: The distribution of every source's degree. Verification takes the degrees of one side to be
            independent, negatively associated, or sums of independent undirected edges.
        in_degree: The same for the targets.
        autapses: Whether a neuron may connect to itself.
        multapses: Whether a pair may have several synapses.
        estimated: Whether `expected` is only a guess, which sizes the work and is not verified.
        variance: A bound on the variance of the count, if the count is a sum of independent trials.
        largest_step: The most by which one of those trials can change the count.
        own_weights: What the sampler's blocks bring as weights: None, one constant, or ``"varying"``.
        own_delays: The same for the delays.
        gain: Whether the blocks bring a factor for each synapse's weight.
        promises: What else holds exactly, such as the degrees that a shuffle keeps.
        symmetric: Whether each synapse from i to j has a twin from j to i. The twins get one weight and one delay.

    Examples:
        >>> from braincfg.conn import FixedPreNum
        >>> law = FixedPreNum(10).open(200, 50).law
        >>> law.expected, law.exact, law.in_degree.mean, law.multapses
        (500, True, 10, False)
    """

    expected: float | None = None
    exact: bool = False
    out_degree: Degree | None = None
    in_degree: Degree | None = None
    autapses: bool = True
    multapses: bool = True
    estimated: bool = False
    variance: float | None = None
    largest_step: float = 1
    own_weights: ValueKind = None
    own_delays: ValueKind = None
    gain: bool = False
    promises: tuple[Promise, ...] = dataclasses.field(default=(), compare=False, repr=False)
    symmetric: bool = False

    def own(self, role: str) -> ValueKind:
        """`own_weights` for the role ``"weight"``, and `own_delays` for ``"delay"``."""
        return self.own_weights if role == "weight" else self.own_delays

    def replace(self, **changes: Any) -> Law:
        return dataclasses.replace(self, **changes)

    def bringing(self, kind_of: Callable[[str], ValueKind]) -> Law:
        """This law for blocks whose weights and delays are as `kind_of` says for each role."""
        promises = tuple(each for each in self.promises if each.role is None)
        return self.replace(own_weights=kind_of("weight"), own_delays=kind_of("delay"), gain=False, promises=promises)

    def transposed(self) -> Law:
        return self.replace(out_degree=self.in_degree, in_degree=self.out_degree, promises=())

    def mirrored(self) -> Law:
        """This law of independent pairs, if one trial decides both directions of a pair. The degrees keep theirs."""
        variance = None if self.variance is None else 2 * self.variance
        return self.replace(symmetric=True, variance=variance, largest_step=2 * self.largest_step)


@dataclass(frozen=True)
class PairLaw:
    """The law of a rule whose pairs connect independently. `braincfg.verify` holds a network's frequencies against it.

    Args:
        mean: Takes two equally long arrays, of sources and of targets, in any order. It returns each pair's
            probability or, if a pair has a Poisson number of synapses, their mean. It is never asked about an
            autapse that the call excludes.
        coupled: Whether the two directions of a pair may depend on each other.
        by_distance: The probability as a function of distances in the unit of the positions, if it depends on nothing
            else. The plots draw it.
        seeds: The seeds that the rule draws from; by default the call's. Rules that share none are independent, and a
            combination of them has a pair law too.

    Examples:
        >>> import numpy as np
        >>> from braincfg.conn import FixedProb
        >>> law = FixedProb(0.1, include_self=False).open(5).pair_law
        >>> law.mean(np.array([0, 0]), np.array([0, 1])).tolist()
        [0.0, 0.1]
    """

    mean: Callable[[np.ndarray, np.ndarray], np.ndarray]
    coupled: bool = False
    by_distance: Callable[[np.ndarray], np.ndarray] | None = None
    seeds: frozenset[int] | None = None

    def transposed(self) -> PairLaw:
        return dataclasses.replace(self, mean=lambda sources, targets: self.mean(targets, sources))

    # The operators are for probabilities, and for laws that `are_independent`.

    def __invert__(self) -> PairLaw:
        return PairLaw(lambda sources, targets: 1 - self.mean(sources, targets), self.coupled, seeds=self.seeds)

    def __and__(self, other: PairLaw) -> PairLaw:
        # A mask that draws nothing goes first, since the other law may be undefined outside it.
        first, second = (other, self) if self.seeds and not other.seeds else (self, other)

        def mean(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
            means = np.array(first.mean(sources, targets), np.float64)
            if (possible := np.flatnonzero(means)).size:
                means[possible] *= second.mean(sources[possible], targets[possible])
            return means

        return PairLaw(mean, self.coupled or other.coupled, seeds=seeds_of([self, other]))

    def __or__(self, other: PairLaw) -> PairLaw:
        return ~(~self & ~other)


def seeds_of(laws: Sequence[PairLaw]) -> frozenset[int]:
    return frozenset(seed for law in laws for seed in law.seeds or ())


def are_independent(laws: Sequence[PairLaw]) -> bool:
    return len(seeds_of(laws)) == sum(len(law.seeds or ()) for law in laws)


def kind_of(values: Values | None) -> ValueKind:
    return values if values is None or values.is_constant else VARYING


def merged_kind(kinds: Sequence[ValueKind]) -> ValueKind:
    """The kind of values of several parts together, where a part without values counts as 0."""
    if not any(kinds):
        return None
    first, *others = (kind or Values(0.0) for kind in kinds)
    return first if all(other == first for other in others) else VARYING
