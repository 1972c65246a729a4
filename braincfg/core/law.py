"""What a rule promises about its result. Plans, verification, the memory check and the tests all read it."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

ROW_LENGTH_GUESS = 256  # for sizing the work where a law gives no count


@dataclass(frozen=True)
class Degree:
    """The distribution of one neuron's degree, as a family of `scipy.stats` and its parameters."""

    family: str
    parameters: tuple[float, ...]
    mean: float

    @classmethod
    def fixed(cls, degree: int) -> Degree:
        return cls("randint", (degree, degree + 1), degree)

    @classmethod
    def binomial(cls, trials: int, prob: float) -> Degree:
        if trials == 0 or prob in (0, 1):
            return cls.fixed(int(trials * prob))
        return cls("binom", (trials, prob), trials * prob)

    @classmethod
    def poisson(cls, mean: float) -> Degree:
        return cls("poisson", (mean,), mean) if mean else cls.fixed(0)

    @classmethod
    def hypergeometric(cls, population: int, successes: int, draws: int) -> Degree:
        if population in (successes, draws) or 0 in (successes, draws):
            return cls.fixed(min(successes, draws))
        return cls("hypergeom", (population, successes, draws), successes * draws / population)

    @property
    def is_fixed(self) -> bool:
        return self.family == "randint"

    def distribution(self) -> Any:
        """The frozen `scipy.stats` distribution."""
        import scipy.stats

        return getattr(scipy.stats, self.family)(*self.parameters)


@dataclass(frozen=True)
class Law:
    """A rule's law at given sizes. None stands for unknown.

    `expected` is the mean number of synapses. It is `exact` if every seed gives just that many, and
    `estimated` if it is only good for sizing the work. `variance` bounds that of a count which is a sum of
    independent trials, and `largest_step` how far two outcomes of one trial can differ. A degree law holds
    for every neuron of its side; verification takes those degrees to be independent, negatively associated,
    or sums of independent undirected edges. `autapses` and `multapses` say whether they may occur.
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

    def transposed(self) -> Law:
        return dataclasses.replace(self, out_degree=self.in_degree, in_degree=self.out_degree)
