"""braintools' `Population`, `Projection` and `Network`. `braincfg.Circuit` takes the first two as they are."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeVar

from braincfg.conn.base import Connectivity, checked_rule
from braincfg.conn.engine.protocol import check_own_sizes
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.neurons import Neurons, first_indices
from braincfg.core.types import Positions, SizeLike
from braincfg.kernels.keys import named_seed
from braincfg.results.bands import Submatrix
from braincfg.results.global_matrix import global_result
from braincfg.results.result import ConnectionResult


def _name(name: object) -> str:
    if not isinstance(name, str):
        raise InvalidTypeError(f"name must be text, but got {name!r}.")
    if not name:
        raise InvalidValueError("name must not be empty.")
    return name


class Population:
    """braintools' form of `braincfg.Population`, which has only a name, a size and positions.

    Use `braincfg.Population` in new code. A `braincfg.Circuit` takes either.

    Args:
        size: The number of neurons, or a shape.
        name: The name by which a network knows it.
        positions: One row of coordinates for each neuron, with or without a unit of length.

    Examples:
        >>> from braincfg.conn import Population
        >>> Population((4, 5), name="E").num
        20
    """

    def __init__(self, size: SizeLike, *, name: str, positions: Positions | None = None) -> None:
        self.size, self.name, self.positions = checks.size("size", size), _name(name), positions
        Neurons.of(self.size, positions)  # checks the positions

    @property
    def num(self) -> int:
        """The number of neurons."""
        return checks.neurons(self.size)

    def __repr__(self) -> str:
        return f"Population(name={self.name!r}, size={self.size!r})"


class Projection:
    """braintools' form of `braincfg.Projection`, which builds its own synapses and joins only whole populations.

    (i, i) is an autapse only if `pre` and `post` are one population. A rule with a seed keeps it. A rule without one
    draws independently for each projection that uses it. Use `braincfg.Projection` in new code.

    Args:
        pre: The population of the sources.
        post: The population of the targets.
        connectivity: The rule, with its weights and delays.
        name: By default, the two populations' names joined by ``->``.

    Examples:
        >>> from braincfg.conn import Population, Projection, Random
        >>> Projection(Population(80, name="E"), Population(20, name="I"), Random(0.1)).name
        'E->I'
    """

    def __init__(
        self, pre: Population, post: Population, connectivity: Connectivity, *, name: str | None = None
    ) -> None:
        self.pre, self.post, self.connectivity = pre, post, checked_rule("connectivity", connectivity)
        for side, population in (("pre", pre), ("post", post)):
            if not isinstance(population, Population):
                raise InvalidTypeError(f"{side} must be a braincfg.conn.Population, but got {population!r}.")
        check_own_sizes(self.connectivity, (repr(pre.name), pre.num), (repr(post.name), post.num))
        self.name = f"{pre.name}->{post.name}" if name is None else _name(name)

    def build(self, recompute: bool = False) -> ConnectionResult:
        """Build the synapses, with each population's own indices. Every call gives the same ones.

        Args:
            recompute: Accepted for braintools' scripts. Nothing is cached, so it changes nothing.

        Examples:
            >>> from braincfg.conn import AllToAll, Population, Projection
            >>> cells = Population(4, name="E")
            >>> Projection(cells, cells, AllToAll()).build().n_connections
            12
        """
        pre, post, rule = self.pre, self.post, self.connectivity
        seed = None if rule.seed is None or rule.has_own_seed else named_seed(rule.seed, self.name)
        return rule(pre.size, post.size, pre.positions, post.positions, seed=seed, same_population=pre is post)

    def __repr__(self) -> str:
        return f"Projection(name={self.name!r}, connectivity={self.connectivity!r})"


Part = TypeVar("Part", Population, Projection)


def _by_name(argument: str, parts: Iterable[Part], kind: type[Part]) -> dict[str, Part]:
    named: dict[str, Part] = {}
    for part in parts:
        if not isinstance(part, kind):
            raise InvalidTypeError(f"{argument} must hold only braincfg.conn.{kind.__name__}, but holds {part!r}.")
        if part.name in named:
            raise InvalidValueError(f"Two {argument} are called {part.name!r}. Give each its own name.")
        named[part.name] = part
    return named


class Network:
    """braintools' form of `braincfg.Circuit`, which only builds the projections and joins them into one matrix.

    The populations are numbered one after another. Nothing is built until `build` or `to_csr` is called. For a plan,
    one seed, configs and saving, use ``braincfg.Circuit(network.populations, network.projections)``.

    Args:
        populations: The populations, in the order of their neurons.
        projections: The projections between them.

    Attributes:
        populations: The populations by name, in order.
        projections: The projections by name, in order.
        offsets: The index of each population's first neuron among all.
        n_neurons: The number of all neurons.

    Examples:
        >>> from braincfg.conn import Network, Population, Projection, Random
        >>> exc, inh = Population(80, name="E"), Population(20, name="I")
        >>> network = Network([exc, inh], [Projection(exc, inh, Random(0.1))])
        >>> network.offsets, network.n_neurons
        ({'E': 0, 'I': 80}, 100)
    """

    def __init__(self, populations: Iterable[Population], projections: Iterable[Projection] = ()) -> None:
        self.populations = _by_name("populations", populations, Population)
        self.projections = _by_name("projections", projections, Projection)
        for projection in self.projections.values():
            for end in (projection.pre, projection.post):
                if self.populations.get(end.name) is not end:
                    raise InvalidValueError(f"{projection.name!r} joins {end!r}, which is not among the populations.")
        self.offsets = first_indices({name: Neurons(each.size) for name, each in self.populations.items()})
        self.n_neurons = sum(each.num for each in self.populations.values())

    def build(self, recompute: bool = False) -> dict[str, ConnectionResult]:
        """Build each projection's synapses, and return them by the projection's name.

        Args:
            recompute: Accepted for braintools' scripts. Nothing is cached, so it changes nothing.

        Examples:
            >>> from braincfg.conn import AllToAll, Network, Population, Projection
            >>> exc, inh = Population(4, name="E"), Population(2, name="I")
            >>> Network([exc, inh], [Projection(exc, inh, AllToAll())]).build()["E->I"].shape
            (4, 2)
        """
        return {name: projection.build(recompute) for name, projection in self.projections.items()}

    def to_csr(self, data: str = "weight") -> Any:
        """Build all weights or delays as one `brainevent.CSR` between all neurons, in the first unit among them.

        Args:
            data: ``"weight"`` or ``"delay"``. A missing weight is 1, and a missing delay is 0.

        Examples:
            >>> from braincfg.conn import AllToAll, Network, Population, Projection
            >>> exc, inh = Population(4, name="E"), Population(2, name="I")
            >>> Network([exc, inh], [Projection(exc, inh, AllToAll(weight="2 nS"))]).to_csr().shape
            (6, 6)
        """
        checks.choice("data", data, ("weight", "delay"))
        first = {name: (self.offsets[p.pre.name], self.offsets[p.post.name]) for name, p in self.projections.items()}
        parts = {name: Submatrix.of(r, first[name]) for name, r in self.build().items() if r.n_connections}
        whole = global_result(self.n_neurons, parts, [f"{data}s"])
        return whole.weight2csr() if data == "weight" else whole.delay2csr()

    def __repr__(self) -> str:
        names = f"populations={list(self.populations)}, projections={list(self.projections)}"
        return f"Network({names}, n_neurons={self.n_neurons})"
