"""braintools' way to put populations and rules together. `braincfg.Circuit` takes these objects too."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeVar

from braincfg.conn.base import Connectivity, checked_rule
from braincfg.conn.engine.protocol import check_own_sizes
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.neurons import Neurons, first_indices
from braincfg.kernels.keys import named_seed
from braincfg.results.global_matrix import Submatrix, global_result
from braincfg.results.result import ConnectionResult


def _name(name: Any) -> str:
    if not isinstance(name, str):
        raise InvalidTypeError(f"name must be text, but got {name!r}.")
    if not name:
        raise InvalidValueError("name must not be empty.")
    return name


class Population:
    """A named group of neurons: a number or a shape, and optionally one row of `positions` for each."""

    def __init__(self, size: Any, *, name: str, positions: Any = None) -> None:
        self.size, self.name, self.positions = checks.size("size", size), _name(name), positions
        self.neurons()

    def neurons(self) -> Neurons:
        """Its size and positions, checked."""
        return Neurons.of(self.size, self.positions)

    @property
    def num(self) -> int:
        """The number of neurons."""
        return checks.neurons(self.size)

    def __repr__(self) -> str:
        return f"Population(name={self.name!r}, size={self.size!r})"


class Projection:
    """A rule between two populations, named ``"pre->post"`` by default.

    (i, i) is an autapse only if `pre` and `post` are one population. A rule with a seed keeps it. One without
    draws independently for each projection that it serves.
    """

    def __init__(
        self, pre: Population, post: Population, connectivity: Connectivity, *, name: str | None = None
    ) -> None:
        self.pre, self.post, self.connectivity = pre, post, checked_rule("connectivity", connectivity)
        for side, population in (("pre", pre), ("post", post)):
            if not isinstance(population, Population):
                raise InvalidTypeError(f"{side} must be a braincfg.conn.Population, but got {population!r}.")
        check_own_sizes(connectivity, (repr(pre.name), pre.num), (repr(post.name), post.num))
        self.name = f"{pre.name}->{post.name}" if name is None else _name(name)

    def build(self, recompute: bool = False) -> ConnectionResult:
        """The synapses, with each population's own indices. They are the same each time, `recompute` or not."""
        pre, post, rule = self.pre, self.post, self.connectivity
        is_shared = rule.seed is not None and not rule.has_own_seed
        seed = named_seed(rule.seed, self.name) if is_shared else None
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
    """Populations, numbered one after another, and the projections between them. Nothing is built yet.

    For plans, one seed, configs and saving, use ``braincfg.Circuit(network.populations, network.projections)``.

    Attributes:
        populations: By name, in order.
        projections: By name, in order.
        offsets: The index of each population's first neuron among all.
        n_neurons: The number of all neurons.
    """

    def __init__(self, populations: Iterable[Population], projections: Iterable[Projection] = ()) -> None:
        self.populations = _by_name("populations", populations, Population)
        self.projections = _by_name("projections", projections, Projection)
        for projection in self.projections.values():
            for end in (projection.pre, projection.post):
                if self.populations.get(end.name) is not end:
                    raise InvalidValueError(f"{projection.name!r} joins {end!r}, which is not among the populations.")
        self.offsets = first_indices({name: each.neurons() for name, each in self.populations.items()})
        self.n_neurons = sum(each.num for each in self.populations.values())

    def build(self, recompute: bool = False) -> dict[str, ConnectionResult]:
        """Each projection's synapses, by name."""
        return {name: projection.build(recompute) for name, projection in self.projections.items()}

    def to_csr(self, data: str = "weight") -> Any:
        """All weights or delays as one `brainevent.CSR` between all neurons, in the first unit among them.

        A missing weight is 1 and a missing delay 0.
        """
        checks.choice("data", data, ("weight", "delay"))
        parts = {}
        for name, result in self.build().items():
            if result.n_connections:
                ends = self.projections[name]
                parts[name] = Submatrix.of((self.offsets[ends.pre.name], self.offsets[ends.post.name]), result.block)
        whole = global_result(self.n_neurons, parts, [f"{data}s"])
        return whole.weight2csr() if data == "weight" else whole.delay2csr()

    def __repr__(self) -> str:
        return (
            f"Network(populations={list(self.populations)}, projections={list(self.projections)}, "
            f"n_neurons={self.n_neurons})"
        )
