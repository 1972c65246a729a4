"""Layouts give a population's neurons their positions.

A length is a quantity, text such as ``"1 mm"``, or a plain number.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from braincfg.core import checks
from braincfg.core.devices import checked_key
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.space import Space
from braincfg.core.spec import ReadsFiles, Spec, show
from braincfg.core.types import PathLike, Positions, QuantitiesLike, Quantity, QuantityLike, Seed, SizeLike, Unit
from braincfg.core.units import Values, as_values, check_length_unit
from braincfg.kernels.dispatch import host_uniform
from braincfg.tables.neuron_tables import Labels, NeuronTable

__all__ = ["Box", "Coordinates", "Cylinder", "FromTable", "Lattice", "Layout"]


def _lengths(name: str, value: object, *, positive: bool = True) -> Values:
    """Check one length, or one for each axis."""
    data, unit = as_values(name, value)
    check_length_unit(name, unit)
    if np.ndim(data) > 1 or not np.size(data) or not np.isfinite(data).all() or (positive and np.any(data <= 0)):
        kind = "positive" if positive else "finite"
        raise InvalidValueError(f"{name} must be one {kind} length, or one for each axis, but got {show(value)}.")
    return Values(np.asarray(data, np.float64), unit)


def _each_axis(name: str, values: np.ndarray, axes: int) -> np.ndarray:
    if np.shape(values) not in ((), (axes,)):
        raise InvalidValueError(f"{name} must have one entry, or one for each of {axes} axes, but has {len(values)}.")
    return np.broadcast_to(values, (axes,))


def _shift(name: str, value: QuantitiesLike, unit: Unit) -> np.ndarray:
    """Lengths of either sign, in `unit`. A plain 0 fits any unit."""
    lengths = _lengths(name, value, positive=False)
    return lengths.to(unit, name) if lengths.data.any() else lengths.data


def _period(extent: Values, periodic: Any) -> Quantity | None:
    is_list = isinstance(periodic, list | tuple)
    wraps = np.array([checks.flag("periodic", each) for each in (periodic if is_list else [periodic])])
    if is_list and not extent.is_constant:
        _each_axis("periodic", wraps, len(extent.data))
    if not wraps.any():
        return None
    return Values(np.where(wraps, extent.data, np.inf) if is_list else extent.data, extent.unit).quantity


def _uniform(seed: Seed, neurons: np.ndarray, axes: int, attempt: int = 0) -> np.ndarray:
    """Draw `axes` numbers in [0, 1) for each neuron. A neuron's numbers do not depend on the population's size."""
    return host_uniform(checked_key(checks.seed("seed", seed)), neurons[:, None], np.arange(axes), attempt)


class Layout(Spec):
    """The base of all layouts. A subclass implements `positions`, and a `Population` takes it as its ``layout``.

    Attributes:
        period: The extent of the periodic box, with ``inf`` for an open axis, or None if no axis wraps.
        labels: The neurons' names, if the layout knows them.

    Examples:
        >>> from braincfg.circuit.layouts import Layout
        >>> from braincfg import Circuit, Population
        >>> class Diagonal(Layout):
        ...     def positions(self, size, seed=0):
        ...         return [[i, i] for i in range(size)]
        >>> Circuit([Population(2, name="E", layout=Diagonal())]).positions("E").tolist()
        [[0.0, 0.0], [1.0, 1.0]]
    """

    period: Quantity | None = None
    labels: np.ndarray | None = None

    def positions(self, size: SizeLike, seed: Seed = 0) -> Quantity:
        """Place the neurons, and return one row of coordinates for each, in the unit of the layout's lengths.

        Args:
            size: The number of neurons, or a shape.
            seed: The seed of a random layout. A circuit derives it from its own seed and the population's name.

        Examples:
            >>> from braincfg.circuit.layouts import Box
            >>> Box(["1 mm", "1 mm", "0.2 mm"]).positions((4, 5), seed=1).shape
            (20, 3)
        """
        raise InvalidTypeError(f"{type(self).__name__} must define positions(size, seed).")


class Lattice(Layout):
    """Evenly spaced points, row by row, in the shape of the population's size.

    The neuron at index (i, j, ...) of that shape lies at ``origin + (i, j, ...) * spacing``. A size that is one
    number fills the shape nearest to a square or a cube, with as many axes as `extent` or `spacing` lists. Its last
    row may be short.

    Args:
        extent: The sides of the box: one for all axes, or one for each. An axis of n points has the spacing side / n.
        spacing: In place of `extent`, the step between points: one for all axes, or one for each.
        origin: The position of the first neuron.
        periodic: Whether the box wraps: one flag, or one for each axis. It needs `extent`.
        jitter: Moves each neuron from its site by a uniformly random step of up to this length along each axis: one
            for all axes, or one for each. A neuron that crosses a periodic border comes in on the other side.

    Examples:
        >>> from braincfg.circuit.layouts import Lattice
        >>> Lattice([10, 4]).positions((2, 2)).tolist()
        [[0.0, 0.0], [0.0, 2.0], [5.0, 0.0], [5.0, 2.0]]
        >>> Lattice(spacing=10, jitter=2).positions(3, seed=1).round(-1).astype(int).tolist()
        [[0], [10], [20]]
    """

    def __init__(
        self,
        extent: QuantitiesLike | None = None,
        *,
        spacing: QuantitiesLike | None = None,
        origin: QuantitiesLike = 0,
        periodic: bool | Sequence[bool] = False,
        jitter: QuantitiesLike = 0,
    ) -> None:
        if (extent is None) == (spacing is None):
            raise InvalidValueError("Give either extent or spacing.")
        self.extent, self.spacing, self.origin, self.periodic = extent, spacing, origin, periodic
        self._name = "spacing" if extent is None else "extent"
        self._lengths = _lengths(self._name, spacing if extent is None else extent)
        self._origin, self.period = _shift("origin", origin, self._lengths.unit), _period(self._lengths, periodic)
        if self.period is not None and extent is None:
            raise InvalidValueError("A periodic lattice needs its extent in place of spacing.")
        self.jitter, self._jitter = jitter, _shift("jitter", jitter, self._lengths.unit)
        if np.any(self._jitter < 0):
            raise InvalidValueError(f"jitter must not be negative, but got {show(jitter)}.")

    def positions(self, size: SizeLike, seed: Seed = 0) -> Quantity:
        size = checks.size("size", size)
        shape = size if isinstance(size, tuple) else _even_shape(size, np.size(self._lengths.data))
        steps = _each_axis(self._name, self._lengths.data, len(shape))
        if self.extent is not None:
            steps = steps / np.maximum(shape, 1)
        indices = np.indices(shape).reshape(len(shape), math.prod(shape)).T[: checks.neurons(size)]
        points, jitter = indices * steps, _each_axis("jitter", self._jitter, len(shape))
        if jitter.any():
            points += jitter * (2 * _uniform(seed, np.arange(len(points)), len(shape)) - 1)
            if self.period is not None:
                sides = _each_axis("periodic", as_values("period", self.period).data, len(shape))
                wraps = np.isfinite(sides)
                points[:, wraps] = points[:, wraps] % sides[wraps] % sides[wraps]  # the first may round up to a side
        return Values(_each_axis("origin", self._origin, len(shape)) + points, self._lengths.unit).quantity


def _even_shape(size: int, axes: int) -> tuple[int, ...]:
    """The shape nearest to a square or a cube that holds `size` neurons."""
    side = max(round(size ** (1 / axes)), 1)
    side += side**axes < size
    return (-(-size // side ** (axes - 1)), *[side] * (axes - 1))


class Box(Layout):
    """Independent, uniformly random positions in a box. Adding neurons does not move the others.

    Args:
        extent: The box's sides, one for each axis. One length alone gives a line.
        origin: Its lowest corner.
        periodic: Whether it wraps: one flag, or one for each axis.

    Examples:
        >>> from braincfg.circuit.layouts import Box
        >>> points = Box([2, 2], origin=-1).positions(100, seed=1)
        >>> points.shape, bool((abs(points) <= 1).all())
        ((100, 2), True)
    """

    def __init__(
        self, extent: QuantitiesLike, *, origin: QuantitiesLike = 0, periodic: bool | Sequence[bool] = False
    ) -> None:
        self.extent, self.origin, self.periodic = extent, origin, periodic
        sides, unit = _lengths("extent", extent)
        self._sides = Values(np.atleast_1d(sides), unit)
        self._origin = _each_axis("origin", _shift("origin", origin, unit), np.size(sides))
        self.period = _period(self._sides, periodic)

    def positions(self, size: SizeLike, seed: Seed = 0) -> Quantity:
        shares = _uniform(seed, np.arange(checks.neurons(checks.size("size", size))), len(self._origin))
        return Values(self._origin + shares * self._sides.data, self._sides.unit).quantity


class Cylinder(Layout):
    """Independent, uniformly random positions in an upright cylinder, such as a cortical column.

    Args:
        radius: Its radius in x and y.
        height: Its extent in z. Without one, the neurons lie on a disc and have two coordinates.
        origin: The centre of its base.

    Examples:
        >>> from braincfg.circuit.layouts import Cylinder
        >>> x, y, z = Cylinder(radius=1, height=5).positions(100, seed=1).T
        >>> bool((x**2 + y**2 <= 1).all()), bool((z < 5).all())
        (True, True)
    """

    def __init__(self, radius: QuantityLike, height: QuantityLike | None = None, *, origin: QuantitiesLike = 0) -> None:
        self.radius, self.height, self.origin = radius, height, origin
        across = _lengths("radius", radius)
        sides = [across.data] * 2 + ([] if height is None else [_lengths("height", height).to(across.unit, "height")])
        if any(map(np.ndim, sides)):
            raise InvalidValueError("radius and height must each be one length.")
        self._sides = Values(np.array(sides), across.unit)
        self._origin = _each_axis("origin", _shift("origin", origin, across.unit), len(sides))

    def positions(self, size: SizeLike, seed: Seed = 0) -> Quantity:
        outside = np.arange(checks.neurons(checks.size("size", size)))
        shares, attempt = np.empty((len(outside), len(self._origin))), 0
        # Points outside the disc are drawn again. That needs no sine, whose last digit differs between machines.
        while outside.size:
            shares[outside] = _uniform(seed, outside, len(self._origin), attempt)
            shares[outside, :2] = 2 * shares[outside, :2] - 1
            outside, attempt = outside[np.square(shares[outside, :2]).sum(axis=1) > 1], attempt + 1
        return Values(self._origin + shares * self._sides.data, self._sides.unit).quantity


class Coordinates(Layout):
    """Positions that you list. The population must have as many neurons as there are points.

    Args:
        points: One row for each neuron. In a config: ``{values: [[0, 0], [0, 50]], unit: um}``.
        period: The sides of a periodic box: one for all axes, or one for each.

    Examples:
        >>> from braincfg.circuit.layouts import Coordinates
        >>> Coordinates({"values": [[0, 0], [0, 50]], "unit": "um"}).positions(2).mantissa.tolist()
        [[0.0, 0.0], [0.0, 50.0]]
    """

    def __init__(self, points: Positions, *, period: QuantitiesLike | None = None) -> None:
        shape = np.shape(as_values("points", points).data)
        if not shape:
            raise InvalidValueError(f"points must have one row for each neuron, but got {show(points)}.")
        size = math.prod(shape[:-1]) if len(shape) > 1 else shape[0]
        space = Space.of(points, points, period, size, size)
        self.points, self.period = space.quantity(space.pre), space.quantity(space.period)

    def positions(self, size: SizeLike, seed: Seed = 0) -> Quantity:
        if checks.neurons(checks.size("size", size)) != len(self.points):
            raise InvalidValueError(
                f"The population's size is {size}, but its layout has {len(self.points):,} positions."
            )
        return self.points


class FromTable(Coordinates, ReadsFiles):
    r"""Positions from a table with one row for each neuron. A column of names or ids gives their labels.

    Args:
        path: The table's file.
        period: The sides of a periodic box: one for all axes, or one for each.
        **options: ``axes``, ``unit``, ``labels``, ``where`` and the other options of `braincfg.io.read_positions`.

    Examples:
        >>> from braincfg.circuit.layouts import FromTable
        >>> with open("cells.csv", "w") as file:
        ...     print("name,x,y", "AVAL,0,0", "AVAR,3,4", sep="\n", file=file)
        >>> layout = FromTable("cells.csv")
        >>> layout.labels.tolist(), layout.positions(2).tolist()
        (['AVAL', 'AVAR'], [[0.0, 0.0], [3.0, 4.0]])
    """

    def __init__(self, path: PathLike, *, period: QuantitiesLike | None = None, **options: Any) -> None:
        axes, unit, labels = (options.pop(name, None) for name in ("axes", "unit", "labels"))
        table, listed = NeuronTable(path, **options), None if labels is None else Labels("labels", labels)
        points, self.labels = table.positions(axes, unit, listed)
        self.path = path
        self._files = [path for each in (table.file, listed and listed.file) if each for path in each.locations]
        super().__init__(points, period=period)

    @property
    def input_files(self) -> list[Path]:
        return self._files
