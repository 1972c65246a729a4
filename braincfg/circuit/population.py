"""`Population`, a named group of neurons, and `Slice`, a range of them."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass
from typing import Any

from braincfg.circuit.layouts import Layout
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.memory import check_memory
from braincfg.core.neurons import Neurons
from braincfg.core.spec import Spec, to_plain
from braincfg.core.types import Positions, Quantity, Seed, SizeLike
from braincfg.kernels.keys import named_seed

_LONGEST_NAME = 200


def checked_name(value: object) -> str:
    if not isinstance(value, str):
        raise InvalidTypeError(f"name must be text, but got {value!r}.")
    has_control = any(unicodedata.category(character) in ("Cc", "Cs") for character in value)
    if not value.strip() or has_control or len(value) > _LONGEST_NAME:
        raise InvalidValueError(f"name must be 1 to {_LONGEST_NAME} printable characters, but got {value!r:.80}.")
    return value


class Population(Spec):
    """A named group of neurons. ``population[2:5]`` is a slice of it, which can be one end of a projection.

    Args:
        size: The number of neurons, or a shape, which is flattened row by row.
        name: Its name, which must be unique within a circuit.
        positions: One row of coordinates for each neuron, with or without a unit of length.
        layout: In place of `positions`, one of `braincfg.circuit.layouts`. It places the neurons from the circuit's
            seed and the population's name.

    Examples:
        >>> from braincfg import Population
        >>> sheet = Population((20, 30), name="sheet")
        >>> sheet.num, sheet[100:]
        (600, sheet[100:600])
    """

    def __init__(
        self, size: SizeLike, *, name: str, positions: Positions | None = None, layout: Layout | None = None
    ) -> None:
        self.size, self.name = checks.size("size", size), checked_name(name)
        if layout is not None and positions is not None:
            raise InvalidValueError("layout and positions both place the neurons. Give one of them.")
        if layout is not None and not callable(getattr(layout, "positions", None)):
            raise InvalidTypeError(f"layout must be one of braincfg.circuit.layouts, but got {layout!r:.80}.")
        self.positions, self.layout = Neurons.of(self.size, positions).positions, layout

    @property
    def num(self) -> int:
        """The number of neurons."""
        return checks.neurons(self.size)

    @property
    def period(self) -> Quantity | None:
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
        """The population as plain data: its entry under ``populations`` in a circuit's config.

        Examples:
            >>> from braincfg import Population
            >>> Population(2, name="pair", positions=[0, 5]).to_config()
            {'size': 2, 'positions': [[0.0], [5.0]]}
        """
        given = {"size": self.size, "positions": self.positions, "layout": self.layout}
        return {key: to_plain(f"{self.name}.{key}", value) for key, value in given.items() if value is not None}


@dataclass(frozen=True)
class Slice:
    """Consecutive neurons of a population. A projection counts them from 0."""

    population: Population
    neurons: range

    @property
    def is_whole(self) -> bool:
        return len(self.neurons) == self.population.num

    def take(self, whole: Neurons) -> Neurons:
        """Select the slice from the population's neurons. A whole population keeps its shape."""
        return whole if self.is_whole else whole.part(self.neurons)

    def to_config(self) -> str | dict[str, str | int]:
        name = self.population.name
        return name if self.is_whole else {"population": name, "start": self.neurons.start, "stop": self.neurons.stop}

    def __repr__(self) -> str:
        return self.population.name + ("" if self.is_whole else f"[{self.neurons.start}:{self.neurons.stop}]")


def as_population(name: str, value: Any) -> Population:
    """Return a `Population` as it is, and convert one of braintools' form. `name` is the argument to blame."""
    if isinstance(value, Population):
        return value
    if not all(hasattr(value, attribute) for attribute in ("size", "name", "positions")):
        raise InvalidTypeError(f"{name} must be a Population, but got {value!r:.80}.")
    return Population(value.size, name=value.name, positions=value.positions)


def neurons_of(population: Population, circuit_seed: Seed | None = None) -> Neurons:
    """A population's size, positions and period. A layout needs `circuit_seed`, and gives no positions without it."""
    if population.layout is None or circuit_seed is None:
        return Neurons(population.size, population.positions, population.period)
    check_memory(48 * population.num, f"The positions of {population.num:,} neurons")
    placed = population.layout.positions(population.size, named_seed(circuit_seed, f"\0{population.name}"))
    return Neurons.of(population.size, placed).replace(period=population.period)
