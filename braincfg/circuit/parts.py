"""What a circuit is made of: populations, their slices, and projections."""

from __future__ import annotations

import contextlib
import inspect
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from braincfg.circuit.revalued import Revalued
from braincfg.conn.base import Connectivity
from braincfg.conn.engine.build import Build
from braincfg.conn.engine.protocol import ByDistance, ConvertsToRule, check_own_sizes
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.memory import check_memory
from braincfg.core.neurons import Neurons
from braincfg.core.space import Space
from braincfg.core.spec import Spec, arguments_of, show, to_plain
from braincfg.core.types import Quantity
from braincfg.kernels.keys import named_seed
from braincfg.results.result import ConnectionResult

__all__ = ["Population", "Projection", "Slice"]

_LONGEST_NAME = 200


def checked_name(value: Any) -> str:
    if not isinstance(value, str):
        raise InvalidTypeError(f"name must be text, but got {value!r}.")
    has_control = any(unicodedata.category(character) in ("Cc", "Cs") for character in value)
    if not value.strip() or has_control or len(value) > _LONGEST_NAME:
        raise InvalidValueError(f"name must be 1 to {_LONGEST_NAME} printable characters, but got {value!r:.80}.")
    return value


class Population(Spec):
    """A named group of neurons. ``population[2:5]`` is a slice of it, for one end of a projection.

    Args:
        size: The number of neurons, or a shape, which is flattened row by row.
        name: Unique within a circuit.
        positions: One row of coordinates for each neuron, with or without a unit of length.
        layout: In place of `positions`, a layout that places the neurons from the circuit's seed.
    """

    def __init__(self, size: Any, *, name: str, positions: Any = None, layout: Any = None) -> None:
        self.size, self.name = checks.size("size", size), checked_name(name)
        if layout is not None and positions is not None:
            raise InvalidValueError("layout and positions both place the neurons. Give one of them.")
        if layout is not None and not callable(getattr(layout, "positions", None)):
            raise InvalidTypeError(f"layout must be one of braincfg.circuit.layouts, but got {layout!r:.80}.")
        self.positions, self.layout = Neurons.of(self.size, positions).positions, layout

    def neurons(self, circuit_seed: int | None = None) -> Neurons:
        """Its size, positions and period. A layout places the neurons only once it has the circuit's seed."""
        positions = self.positions
        if self.layout is not None and circuit_seed is not None:
            check_memory(48 * self.num, f"The positions of {self.num:,} neurons")
            placed = self.layout.positions(self.size, named_seed(circuit_seed, f"\0{self.name}"))
            positions = Neurons.of(self.size, placed).positions
        return Neurons(self.size, positions, self.period)

    @property
    def num(self) -> int:
        """The number of neurons."""
        return checks.neurons(self.size)

    @property
    def period(self) -> Any:
        """The extent of the periodic box that its layout fills, or None."""
        return getattr(self.layout, "period", None)

    def __getitem__(self, neurons: slice) -> Slice:
        if not isinstance(neurons, slice):
            raise InvalidTypeError(f"A population takes a slice, as in {self.name}[0:10], but got {neurons!r}.")
        start, stop = (
            default if bound is None else checks.count("A slice's bound", bound, -self.num) + self.num * (bound < 0)
            for bound, default in ((neurons.start, 0), (neurons.stop, self.num))
        )
        if neurons.step not in (None, 1) or not start <= stop <= self.num:
            raise InvalidValueError(
                f"A slice of {self.name} must lie within [0:{self.num}] in steps of 1, but got "
                f"[{start}:{stop}{'' if neurons.step is None else f':{neurons.step}'}]."
            )
        return Slice(self, range(start, stop))

    def to_config(self) -> dict[str, Any]:
        """Its entry under ``populations`` in a circuit's config."""
        given = {"size": self.size, "positions": self.positions, "layout": self.layout}
        return {key: to_plain(f"{self.name}.{key}", value) for key, value in given.items() if value is not None}


@dataclass(frozen=True)
class Slice:
    """Consecutive neurons of a population. A projection counts them from 0."""

    population: Population
    neurons: range

    @classmethod
    def of(cls, name: str, end: Any) -> Slice:
        """One end of a projection as a slice."""
        if isinstance(end, Slice):
            return end
        return as_population(name, end)[:]

    @property
    def is_whole(self) -> bool:
        return len(self.neurons) == self.population.num

    def take(self, whole: Neurons) -> Neurons:
        """Its own part of the population's neurons. A whole population keeps its shape."""
        return whole if self.is_whole else whole.part(self.neurons)

    def to_config(self) -> str | dict[str, Any]:
        name = self.population.name
        return name if self.is_whole else {"population": name, "start": self.neurons.start, "stop": self.neurons.stop}

    def __repr__(self) -> str:
        return self.population.name + ("" if self.is_whole else f"[{self.neurons.start}:{self.neurons.stop}]")


def as_population(name: str, value: Any) -> Population:
    """One of our populations, from one of ours or of braintools' form."""
    if isinstance(value, Population):
        return value
    if not all(hasattr(value, attribute) for attribute in ("size", "name", "positions")):
        raise InvalidTypeError(f"{name} must be a Population, but got {value!r:.80}.")
    return Population(value.size, name=value.name, positions=value.positions)


def _as_rule(value: Any) -> Connectivity:
    if isinstance(value, type):
        raise InvalidTypeError(f"The rule is the class {value.__name__}. Call it, as in {value.__name__}(...).")
    if not isinstance(value, Connectivity) and isinstance(value, ConvertsToRule):
        value = value.as_rule()
    if not isinstance(value, Connectivity):
        raise InvalidTypeError(f"A projection needs a rule of braincfg.conn, but got {value!r:.80}.")
    return value


def specs_within(value: Any) -> Iterator[Spec]:
    """`value` and every rule, initialiser or layout that it is made of."""
    if isinstance(value, Spec):
        yield value
        value = arguments_of(value)
    if isinstance(value, dict | list | tuple):
        for entry in value.values() if isinstance(value, dict) else value:
            if isinstance(entry, Spec | dict | list | tuple):
                yield from specs_within(entry)


class Projection(Spec):
    """A rule between two populations, or slices of them.

    The populations say which pairs are autapses: two populations of equal size keep (i, i), and two slices of
    one population share just the neurons in their overlap.

    Args:
        pre: The sources.
        post: The targets.
        connectivity: A rule, a connector of `braincfg.compat.brainpy`, or another projection between the same
            neurons, whose synapses this one then shares.
        name: Unique within a circuit; by default ``"<pre>-><post>"``.
        weight: Replaces the rule's weights. On shared synapses it is drawn independently of the other's.
        delay: The same for the delays.

    Attributes:
        pre: The whole source population.
        post: The whole target population.
        pre_range: The neurons of `pre` that take part.
        post_range: The neurons of `post` that take part.
        rule: The rule, with `weight` and `delay` in place.
        edges_of: The projection whose synapses this one shares, or None.
    """

    def __init__(
        self,
        pre: Any,
        post: Any,
        connectivity: Any,
        *,
        name: str | None = None,
        weight: Any = None,
        delay: Any = None,
    ) -> None:
        self.sources, self.targets = Slice.of("pre", pre), Slice.of("post", post)
        self.pre, self.pre_range = self.sources.population, self.sources.neurons
        self.post, self.post_range = self.targets.population, self.targets.neurons
        self.name = f"{self.sources}->{self.targets}" if name is None else checked_name(name)
        self.connectivity = connectivity
        self.values = {key: value for key, value in (("weight", weight), ("delay", delay)) if value is not None}
        self.edges_of: Projection | None = connectivity if isinstance(connectivity, Projection) else None
        self.rule: Connectivity = self._own_rule() if self.edges_of is None else self._shared_rule(self.edges_of)

    def _own_rule(self) -> Connectivity:
        rule = _as_rule(self.connectivity)
        check_own_sizes(rule, *((repr(end), len(end.neurons)) for end in (self.sources, self.targets)))
        if not self.values:
            return rule
        if self.values.keys() <= inspect.signature(type(rule).__init__).parameters.keys():
            return type(rule).replace(rule, **self.values)
        return Revalued(rule, seed=rule.seed if rule.has_own_seed else None, **self.values)

    def _shared_rule(self, other: Projection) -> Connectivity:
        if (other.sources, other.targets) != (self.sources, self.targets):
            raise InvalidValueError(
                f"It runs from {self.sources} to {self.targets}, so it cannot share the synapses of "
                f"{other.name!r}, which run from {other.sources} to {other.targets}."
            )
        return Revalued(other.rule, other.rule.seed, **self.values)

    def _seeded(self, circuit_seed: int | None) -> tuple[Connectivity, int]:
        if circuit_seed is None or self.rule.has_own_seed:
            return self.rule, self.rule.seed
        rule = self.rule if self.edges_of is None else Revalued(*self.edges_of._seeded(circuit_seed), **self.values)
        return rule, named_seed(circuit_seed, self.name)

    def open(
        self, seed: int | None = None, populations: tuple[Neurons, Neurons] | None = None, rows: range | None = None
    ) -> Build:
        """The rule between these neurons, checked and not yet drawn.

        `seed` is the circuit's, and `populations` are the two whole populations as the circuit placed them.
        """
        pre, post = populations or (self.pre.neurons(), self.post.neurons())
        uses_lattice = any(isinstance(each, ByDistance) and each.on_lattice for each in specs_within(self.rule))
        if uses_lattice:
            self._check_lattice(pre.positions is not None or post.positions is not None)
        try:
            period = self._shared_period(pre, post)
        except InvalidValueError:
            # A 2-D sheet may still project to a 3-D column, by a rule that needs no distances.
            if not uses_lattice:
                with contextlib.suppress(InvalidValueError):
                    return self._open(seed, pre.replace(positions=None), post.replace(positions=None), None, rows)
            raise
        return self._open(seed, pre, post, period, rows)

    def _shared_period(self, pre: Neurons, post: Neurons) -> Quantity | None:
        """The period of the space that both populations lie in. Raises if they lie in different ones."""
        space = Space.of(pre.part(range(0)).positions, post.part(range(0)).positions, None, 0, 0)  # axes and units
        if pre.period is None or post.period is None:
            return None
        first, second = (space.with_period(side.period).period for side in (pre, post))
        if not np.allclose(first, second, rtol=1e-9, atol=0):  # type: ignore[arg-type]
            raise InvalidValueError(
                f"The layouts of {self.pre.name} and {self.post.name} wrap at {show(pre.period)} and "
                f"{show(post.period)}, so there is no distance between them. Give both one extent."
            )
        return pre.period

    def _check_lattice(self, has_positions: bool) -> None:
        """A lattice rule sees a slice's length and offset, which place it only within one row of neurons."""
        is_one_row = self.pre.name == self.post.name and np.size(self.pre.size) == 1
        if not (has_positions or is_one_row or (self.sources.is_whole and self.targets.is_whole)):
            raise InvalidValueError(
                f"A distance rule cannot tell where {self.sources} and {self.targets} lie on their lattices. "
                "Give the populations positions or a layout."
            )

    def _open(
        self, seed: int | None, pre: Neurons, post: Neurons, period: Quantity | None, rows: range | None
    ) -> Build:
        is_one = self.pre.name == self.post.name
        rule, seed = self._seeded(seed)
        frame = Frame.between(
            self.sources.take(pre),
            self.targets.take(post),
            seed=seed,
            period=period,
            same_population=None if is_one else False,
            self_offset=self.pre_range.start - self.post_range.start if is_one else None,
        )
        return Build(rule, frame, rows)

    def build(self, recompute: bool = False) -> ConnectionResult:
        """The synapses of this projection alone, from its rule's seed. `recompute` changes nothing."""
        if self.pre.layout is not None or self.post.layout is not None:
            raise InvalidValueError(f"A layout takes its seed from a circuit. Build {self.name!r} in a Circuit.")
        return self.open().collect()

    def to_config(self) -> dict[str, Any]:
        """Its entry under ``projections`` in a circuit's config."""
        given: dict[str, Any] = {"pre": self.sources, "post": self.targets}
        if self.edges_of is not None:
            given["edges_of"] = self.edges_of.name
        else:
            given["rule"] = self.connectivity if hasattr(self.connectivity, "to_config") else self.rule
        return {key: to_plain(f"{self.name}.{key}", value) for key, value in (given | self.values).items()}

    def __repr__(self) -> str:
        return f"Projection({self.sources}, {self.targets}, {self.rule!r}, name={self.name!r})"


def as_projection(name: str, value: Any) -> Projection:
    """One of our projections, from one of ours or of braintools' form."""
    if isinstance(value, Projection):
        return value
    if not all(hasattr(value, attribute) for attribute in ("pre", "post", "connectivity", "name")):
        raise InvalidTypeError(f"{name} must be a Projection, but got {value!r:.80}.")
    return Projection(value.pre, value.post, value.connectivity, name=value.name)
