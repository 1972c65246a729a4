"""`Population`, a named group of neurons, and `Slice`, some of them."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from braincfg.circuit.attributes import StatedAttributes, checked_parameters, passing
from braincfg.circuit.layouts import Layout
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.memory import check_memory
from braincfg.core.neurons import Neurons
from braincfg.core.spec import ReadsFiles, Spec, to_plain
from braincfg.core.types import PathLike, Positions, Quantity, Seed, SizeLike
from braincfg.kernels.keys import named_seed
from braincfg.tables.all_columns import read_population

_LONGEST_NAME = 200


def checked_name(value: object) -> str:
    if not isinstance(value, str):
        raise InvalidTypeError(f"name must be text, but got {value!r}.")
    has_control = not value.isprintable() and any(unicodedata.category(each) in ("Cc", "Cs") for each in value)
    if not value.strip() or has_control or len(value) > _LONGEST_NAME:
        raise InvalidValueError(f"name must be 1 to {_LONGEST_NAME} printable characters, but got {value!r:.80}.")
    return value


class Population(Spec, ReadsFiles):
    """A named group of neurons. A slice, ``population[2:5]``, or a selection by `where` can be one end of a projection.

    Args:
        size: The number of neurons, or a shape, which is flattened row by row. A `table` gives it too.
        name: Its name, which must be unique within a circuit.
        positions: One row of coordinates for each neuron, with or without a unit of length.
        layout: In place of `positions`, one of `braincfg.circuit.layouts`. It places the neurons from the circuit's
            seed and the population's name.
        attributes: Names, each with an initialiser, ``{"shares": {"E": 0.8, "I": 0.2}}``, a formula such as
            ``"= index // 100"``, a list, or one value for all neurons. The random ones follow the circuit's seed.
        table: A file with one row for each neuron. It gives the size, the labels and the positions, and every other
            column is an attribute. A mapping has its ``path``, a ``period``, and options of
            `braincfg.io.read_positions`.
        parameters: Further names for the formulas in `attributes`. A circuit file fills in its own.

    Examples:
        >>> from braincfg import Population
        >>> sheet = Population((20, 30), name="sheet")
        >>> sheet.num, sheet[100:]
        (600, sheet[100:600])
    """

    def __init__(
        self,
        size: SizeLike | None = None,
        *,
        name: str,
        positions: Positions | None = None,
        layout: Layout | None = None,
        attributes: Mapping[str, object] | None = None,
        table: PathLike | Mapping[str, object] | None = None,
        parameters: Mapping[str, object] | None = None,
    ) -> None:
        self.name, self.layout, self.attributes = checked_name(name), layout, attributes
        self.table = {"path": table} if isinstance(table, str | os.PathLike) else table
        known, self._files = read_population(size, self.table)
        self.size = known.size
        if known.positions is not None and (layout is not None or positions is not None):
            raise InvalidValueError("The table has the neurons' positions, so give no layout and no positions.")
        if layout is not None and positions is not None:
            raise InvalidValueError("layout and positions both place the neurons. Give one of them.")
        if layout is not None and not callable(getattr(layout, "positions", None)):
            raise InvalidTypeError(f"layout must be one of braincfg.circuit.layouts, but got {layout!r:.80}.")
        self._known = (
            known if positions is None else known.replace(positions=Neurons.of(self.size, positions).positions)
        )
        self.positions, self._stated = self._known.positions, StatedAttributes(attributes, known, parameters)

    @property
    def input_files(self) -> list[Path]:
        return self._files

    @property
    def num(self) -> int:
        """The number of neurons."""
        return checks.neurons(self.size)

    @property
    def period(self) -> Quantity | None:
        """The extent of the periodic box that its layout fills, or None."""
        return getattr(self.layout, "period", self._known.period)

    def where(self, test: str, parameters: Mapping[str, object] | None = None) -> Slice:
        """Select neurons as one end of a projection. Its rule sees only those, and its result numbers them all.

        Args:
            test: A formula of a neuron's attributes, its ``index``, its ``label`` and its ``x``, ``y`` and ``z``.
            parameters: Further names for the formula.

        Examples:
            >>> from braincfg import Population, Projection, conn
            >>> cells = Population(4, name="cells", attributes={"kind": ["E", "I", "E", "I"]})
            >>> result = Projection(cells.where("kind == 'I'"), cells, conn.All2All(include_self=False)).build()
            >>> result.out_degrees.tolist()
            [0, 3, 0, 3]
        """
        return self[:].where(test, parameters)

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
        is_listed = "positions" in self._arguments
        given = {"size": self.size, "positions": self.positions if is_listed else None, "layout": self.layout}
        given |= {
            "attributes": self._stated.to_config(),
            "table": self.table,
            "parameters": self._stated.parameters or None,
        }
        return {key: to_plain(f"{self.name}.{key}", value) for key, value in given.items() if value is not None}


@dataclass(frozen=True)
class Slice:
    """Consecutive neurons of a population, which a result counts from 0.

    With a `test` it is a selection: those of them that pass. A result then numbers the whole population.
    """

    population: Population
    neurons: range
    test: str | None = None
    parameters: dict[str, object] = field(default_factory=dict, hash=False)

    @property
    def is_whole(self) -> bool:
        return self.test is None and len(self.neurons) == self.population.num

    @property
    def numbered(self) -> range:
        """The neurons that a result has on this side."""
        return self.neurons if self.test is None else range(self.population.num)

    def where(self, test: str, parameters: Mapping[str, object] | None = None) -> Slice:
        """Those of these neurons that pass `test`; see `Population.where`."""
        if not isinstance(test, str):
            raise InvalidTypeError(f"where must be a test such as \"kind == 'I'\", but got {test!r:.80}.")
        test = test.strip().removeprefix("=").strip()
        both = test if self.test is None else f"({self.test}) and ({test})"
        return Slice(self.population, self.neurons, both, self.parameters | checked_parameters(parameters))

    def take(self, whole: Neurons) -> Neurons:
        """The `numbered` ones of the population's neurons. A whole population keeps its shape."""
        return whole if len(self.numbered) == self.population.num else whole.part(self.neurons)

    def indices(self, whole: Neurons) -> np.ndarray:
        """The neurons that the rule sees, as indices into the population."""
        indices = np.arange(self.neurons.start, self.neurons.stop, dtype=np.int32)
        if self.test is None:
            return indices
        return indices[passing(self.test, whole.replace(labels=labels_of(self.population)), self.parameters)[indices]]

    def to_config(self) -> str | dict[str, object]:
        entry: dict[str, object] = {"population": self.population.name}
        if len(self.neurons) < self.population.num:
            entry |= {"start": self.neurons.start, "stop": self.neurons.stop}
        if self.test is not None:
            entry |= {"where": self.test} | ({"parameters": self.parameters} if self.parameters else {})
        return self.population.name if self.is_whole else entry

    def __repr__(self) -> str:
        bounds = f"[{self.neurons.start}:{self.neurons.stop}]" if len(self.neurons) < self.population.num else ""
        return self.population.name + bounds + ("" if self.test is None else f"[{self.test}]")


def as_population(name: str, value: Any) -> Population:
    """Return a `Population` as it is, and convert one of braintools' form. `name` is the argument to blame."""
    if isinstance(value, Population):
        return value
    if not all(hasattr(value, attribute) for attribute in ("size", "name", "positions")):
        raise InvalidTypeError(f"{name} must be a Population, but got {value!r:.80}.")
    return Population(value.size, name=value.name, positions=value.positions)


def neurons_of(population: Population, circuit_seed: Seed | None = None) -> Neurons:
    """A population's size, positions, period and the attributes in its table. A layout needs `circuit_seed`."""
    neurons = population._known.replace(period=population.period, labels=None)
    if population.layout is None or circuit_seed is None:
        return neurons
    check_memory(48 * population.num, f"The positions of {population.num:,} neurons")
    placed = population.layout.positions(population.size, named_seed(circuit_seed, f"\0{population.name}"))
    return neurons.replace(positions=Neurons.of(population.size, placed).positions)


def with_attributes(population: Population, neurons: Neurons, circuit_seed: Seed | None = None) -> Neurons:
    """What `neurons_of` gave, with the attributes that the population states. Random ones need `circuit_seed`."""
    if circuit_seed is None and population._stated.need_seed:
        raise InvalidValueError(f"The attributes of {population.name!r} take their seed from a circuit. Use a Circuit.")
    labelled, seed = (
        neurons.replace(labels=labels_of(population)),
        named_seed(circuit_seed or 0, f"\0\0{population.name}"),
    )
    return population._stated.given_to(labelled, seed).replace(labels=None)


def labels_of(population: Population) -> np.ndarray | None:
    """The labels in the population's table, or else in its layout."""
    labels = population._known.labels
    return getattr(population.layout, "labels", None) if labels is None else labels
