"""Geometries, which give each index a position, and the metrics between them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, update_wrapper
from typing import Any

import numpy as np

from braincfg.conn.base import Connectivity
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.memory import check_memory
from braincfg.core.space import Space
from braincfg.core.units import Values, as_scalar, as_values, common_unit
from braincfg.csa.callables import call_on_each
from braincfg.csa.integers import IntervalSet
from braincfg.csa.pairs import ENDLESS, Window
from braincfg.csa.terms import Chance, Term, term
from braincfg.csa.values import ValueSet
from braincfg.kernels.dispatch import CHUNK_SYNAPSES, chunks, host_uniform


@term
class Geometry(Term):
    """A function from indices to positions. ``g(i)`` is a tuple of coordinates; `i` may be an array."""

    @property
    def extent(self) -> int:
        """How many indices have a position."""
        return ENDLESS

    @property
    def home(self) -> int:
        """How many indices `inverse` searches, unless it is told."""
        return self.extent

    def _at(self, indices: np.ndarray) -> Values:
        raise InvalidTypeError("Make a geometry with grid2d, random2d or their 3-D forms.")

    def at(self, indices: np.ndarray) -> Values:
        """The coordinates, as an array of shape (axes, indices)."""
        if len(indices) and indices.max() >= self.extent:
            raise InvalidValueError(f"{self!r:.80} has {self.extent} positions, so index {indices.max()} has none.")
        return self._at(indices)

    def __call__(self, i: Any) -> tuple[Any, ...]:
        data, unit = self.at(checks.indices("i", np.ravel(i)))
        return tuple(Values(axis.reshape(np.shape(i)) if np.ndim(i) else axis.item(), unit).quantity for axis in data)

    def inverse(self, *point: Any, domain: Any = None) -> int:
        """The index nearest to a point: ``inverse(x, y)``, or ``inverse(x, y, domain)`` among an integer set."""
        first = self.at(np.zeros(1, np.int32))
        axes = len(first.data)
        if len(point) == axes + 1 and domain is None:
            *point, domain = point  # type: ignore[assignment]
        if len(point) != axes:
            raise InvalidValueError(f"inverse takes the {axes} coordinates of a point, but got {len(point)}.")
        goal = np.array([[as_scalar("A coordinate", each).to(first.unit, "A coordinate")] for each in point])
        if domain is None:
            domain = range(self.home) if self.home < ENDLESS else []
        indices = IntervalSet(domain)
        indices *= IntervalSet((0, None if self.extent == ENDLESS else self.extent - 1))
        if not indices or not indices.is_finite:
            raise InvalidValueError("inverse needs a finite domain with at least one position, such as ival(0, 899).")
        nearest = []
        for ranks in chunks(range(len(indices)), CHUNK_SYNAPSES):
            members = indices.at(np.arange(ranks.start, ranks.stop))
            squares = np.square(self.at(members).data - goal).sum(axis=0)
            nearest.append((squares.min(), int(members[squares.argmin()])))
        return min(nearest)[1]


def lengths(**given: Any) -> Values:
    scalars = {name: as_scalar(name, value) for name, value in given.items()}
    unit = common_unit(*scalars.values())
    return Values(np.array([each.to(unit, name) for name, each in scalars.items()]), unit)


def _spelt_lengths(given: Values, spell: Callable[[Any], str]) -> str:
    return ", ".join(spell(Values(each, given.unit).quantity) for each in given.data.tolist())


@term
class Grid(Geometry):
    width: int
    lengths: Values  # the scales, then the origin

    def text(self, spell: Callable[[Any], str]) -> str:
        return f"grid{len(self.lengths.data) // 2}d({self.width}, {_spelt_lengths(self.lengths, spell)})"

    @property
    def home(self) -> int:
        return self.width ** (len(self.lengths.data) // 2)

    def _at(self, indices: np.ndarray) -> Values:
        scales, origin = self.lengths.data.reshape(2, -1, 1)
        digits = []
        for _ in scales[1:]:
            indices, digit = np.divmod(indices, self.width)
            digits.append(digit)
        # Dividing first rounds as the csa package does, which decides the pairs that lie just on a disc's edge.
        return Values(origin + scales / self.width * np.stack([*digits, indices]), self.lengths.unit)


@term
class Tabled(Geometry):
    """A geometry whose positions are all in memory, as `table`."""

    table: Any

    @property
    def extent(self) -> int:
        return self.table.data.shape[1]

    def text(self, spell: Callable[[Any], str]) -> str:
        return f"geometry({spell(Values(self.table.data.T, self.table.unit).quantity)})"

    def _at(self, indices: np.ndarray) -> Values:
        return Values(self.table.data.take(indices, axis=1), self.table.unit)


@term
class Scatter(Geometry):
    number: int
    scales: Values
    chance: Chance

    pattern = "random{axes}d({number}, {scales}{seed})"

    def text(self, spell: Callable[[Any], str]) -> str:
        scales = _spelt_lengths(self.scales, spell)
        return self._filled(str, self.chance, axes=len(self.scales.data), number=self.number, scales=scales)

    @property
    def extent(self) -> int:
        return self.number

    @cached_property
    def _tabled(self) -> Tabled:
        scales = self.scales.data[:, None]
        check_memory(40 * len(scales) * self.number, f"{self.number:,} random positions")
        uniform = host_uniform(self.chance.key("positions"), np.arange(self.number), np.arange(len(scales))[:, None])
        return Tabled(Values(scales * uniform, self.scales.unit))

    def _at(self, indices: np.ndarray) -> Values:
        return self._tabled._at(indices)


@term
class Projected(Geometry):
    """`function` of each position of `inner`, or of each index where there is no `inner`."""

    function: Callable[..., Any]
    inner: Geometry | None

    def text(self, spell: Callable[[Any], str]) -> str:
        if self.inner is None:
            return f"geometry({spell(self.function)})"
        return f"(ProjectionOperator({spell(self.function)}) * {spell(self.inner)})"

    @property
    def extent(self) -> int:
        return ENDLESS if self.inner is None else self.inner.extent

    @property
    def home(self) -> int:
        return ENDLESS if self.inner is None else self.inner.home

    def _at(self, indices: np.ndarray) -> Values:
        distinct, places = np.unique(indices, return_inverse=True)
        if self.inner is None:
            data, unit = call_on_each(self.function, [distinct.astype(np.int64)], 1)
        else:
            points = self.inner.at(distinct)

            def projection(*point: Any) -> Any:
                return self.function(tuple(Values(each, points.unit).quantity for each in point))

            data, unit = call_on_each(projection, list(points.data), 1)
        if not np.isfinite(data).all():
            raise InvalidValueError(
                f"The position of index {distinct[~np.isfinite(data).all(axis=0)][0]} is not finite."
            )
        return Values(data.astype(np.float64).take(places, axis=1), unit)


class ProjectionOperator:
    """Makes a function of a point, such as ``(x, y)``, an operator on geometries: ``operator * geometry``.

    It serves as a decorator. The function may be written for scalars or for arrays.
    """

    def __init__(self, function: Callable[[Any], Any]) -> None:
        if not callable(function):
            raise InvalidTypeError(f"ProjectionOperator takes a function of a point, but got {function!r:.80}.")
        update_wrapper(self, function, updated=())
        self.function = function

    def __call__(self, point: Any) -> Any:
        return self.function(point)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, ProjectionOperator):
            return ProjectionOperator(lambda point: self.function(other.function(point)))
        return Projected(self.function, geometry(other))


def geometry(g: Any) -> Geometry:
    """A geometry from an array with one row of coordinates for each index, or from a function of an index."""
    if isinstance(g, Geometry):
        return g
    if g is None or isinstance(g, Term | Connectivity):
        raise InvalidTypeError(f"Expected a geometry, such as grid2d(30), but got {g!r:.80}.")
    if callable(g):
        return Projected(g, None)
    values = as_values("A geometry", g)
    space = Space.of(values, None, None, len(values.data) if values.data.ndim else 1, 0)
    return Tabled(Values(np.ascontiguousarray(space.pre.T), space.unit))  # type: ignore[union-attr]


@term
class Metric(ValueSet):
    """The distance from a source in `first` to a target in `second`. Without them, the call gives positions."""

    axes: int
    first: Geometry | None
    second: Geometry | None
    period: Values | None = None

    def text(self, spell: Callable[[Any], str]) -> str:
        if self.period is None:
            return f"euclidMetric{self.axes}d({', '.join(map(spell, self.children()))})"
        geometries = f"{spell(self.first)}, {spell(None if self.second is self.first else self.second)}"
        return f"euclidToroidMetric{self.axes}d({geometries}, {_spelt_lengths(self.period, spell)})"

    def children(self) -> Iterator[Term]:
        return (each for each in dict.fromkeys((self.first, self.second)) if each is not None)

    @cached_property
    def needs_call(self) -> bool:
        return self.first is None

    def in_frame(self, frame: Frame) -> Metric:
        if self.first is not None:
            return self
        space = frame.space
        sides = [Tabled(Values(np.ascontiguousarray(each.T), space.unit)) for each in space.require(repr(self))]
        period = self.period or (None if space.period is None else Values(space.period, space.unit))
        return Metric(self.axes, sides[0], sides[1], period)

    @property
    def domain(self) -> Window:
        return Window(*(range(ENDLESS if each is None else each.extent) for each in (self.first, self.second)))

    def points(self, pre: np.ndarray, post: np.ndarray) -> tuple[np.ndarray, np.ndarray, Any]:
        """The sources' and the targets' coordinates, and their one unit."""
        if self.first is None or self.second is None:
            raise InvalidValueError(f"{self!r} takes its positions from a call: c(pre_size, post_size, positions).")
        first, second = self.first.at(pre), self.second.at(post)
        if not len(first.data) == len(second.data) == self.axes:
            raise InvalidValueError(
                f"A {self.axes}-D metric got positions with {len(first.data)} and {len(second.data)} coordinates."
            )
        unit = common_unit(first, second)
        return first.to(unit, "The sources' positions"), second.to(unit, "The targets' positions"), unit

    def periods(self, unit: Any) -> np.ndarray:
        """The length of each axis, infinite where it does not wrap."""
        return np.full(self.axes, np.inf) if self.period is None else self.period.to(unit, "The torus's size")

    def steps(self, pre: np.ndarray, post: np.ndarray) -> Values:
        """How far apart each pair is along each axis, the short way round."""
        first, second, unit = self.points(pre, post)
        steps = np.abs(first - second)
        for along, length in zip(steps, self.periods(unit), strict=True):
            if np.isfinite(length):
                along %= length
                np.minimum(along, length - along, out=along)
        return Values(steps, unit)

    def _at(self, pre: np.ndarray, post: np.ndarray) -> Values:
        steps, unit = self.steps(pre, post)
        return Values(np.sqrt(np.square(steps, out=steps).sum(axis=0)), unit)


def metric(axes: int, g1: Any, g2: Any, **period: Any) -> Metric:
    first = None if g1 is None and g2 is None else geometry(g1)
    sides = lengths(**period) if period else None
    if sides is not None and sides.data.min() <= 0:
        raise InvalidValueError(f"A torus must have positive sides, but got {period}.")
    return Metric(axes, first, first if g2 is None else geometry(g2), sides)


def grid2d(width: int, xScale: Any = 1.0, yScale: Any = 1.0, x0: Any = 0.0, y0: Any = 0.0) -> Geometry:
    """Index i lies at ``(x0 + xScale * (i % width) / width, y0 + yScale * (i // width) / width)``."""
    return Grid(_width(width), lengths(xScale=xScale, yScale=yScale, x0=x0, y0=y0))


def grid3d(
    width: int, xScale: Any = 1.0, yScale: Any = 1.0, zScale: Any = 1.0, x0: Any = 0.0, y0: Any = 0.0, z0: Any = 0.0
) -> Geometry:
    """Like `grid2d`, in layers of ``width * width`` indices."""
    return Grid(_width(width), lengths(xScale=xScale, yScale=yScale, zScale=zScale, x0=x0, y0=y0, z0=z0))


def _width(width: Any) -> int:
    return checks.neurons(checks.size("width", checks.count("width", width, minimum=1)))


def random2d(N: int, xScale: Any = 1.0, yScale: Any = 1.0, *, seed: int | None = None) -> Geometry:
    """`N` positions, uniform in a rectangle with a corner at the origin."""
    return Scatter(checks.count("N", N), lengths(xScale=xScale, yScale=yScale), Chance.of(seed))


def random3d(N: int, xScale: Any = 1.0, yScale: Any = 1.0, zScale: Any = 1.0, *, seed: int | None = None) -> Geometry:
    """`N` positions, uniform in a box with a corner at the origin."""
    return Scatter(checks.count("N", N), lengths(xScale=xScale, yScale=yScale, zScale=zScale), Chance.of(seed))


def euclidMetric2d(g1: Any = None, g2: Any = None) -> ValueSet:
    """The distance from source i at ``g1(i)`` to target j at ``g2(j)``; `g2` is `g1` by default.

    Without a geometry, the positions and the period are those of the call, or of a circuit's populations.
    """
    return metric(2, g1, g2)


def euclidMetric3d(g1: Any = None, g2: Any = None) -> ValueSet:
    """`euclidMetric2d` in three dimensions."""
    return metric(3, g1, g2)


def euclidToroidMetric2d(g1: Any = None, g2: Any = None, xScale: Any = 1.0, yScale: Any = 1.0) -> ValueSet:
    """`euclidMetric2d` on a torus with sides `xScale` and `yScale`."""
    return metric(2, g1, g2, xScale=xScale, yScale=yScale)


def euclidToroidMetric3d(
    g1: Any = None, g2: Any = None, xScale: Any = 1.0, yScale: Any = 1.0, zScale: Any = 1.0
) -> ValueSet:
    """`euclidToroidMetric2d` in three dimensions."""
    return metric(3, g1, g2, xScale=xScale, yScale=yScale, zScale=zScale)
