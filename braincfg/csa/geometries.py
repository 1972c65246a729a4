"""Geometries, which give each index a position, and the metrics between them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, update_wrapper
from typing import TypeAlias

import numpy as np

from braincfg.conn.base import Connectivity
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.memory import check_memory
from braincfg.core.space import Space
from braincfg.core.types import ArrayLike, Positions, Quantity, QuantityLike, Seed, Unit
from braincfg.core.units import Values, as_scalar, as_values, common_unit
from braincfg.csa.integers import IntegersLike, IntervalSet
from braincfg.csa.pairs import ENDLESS, Window
from braincfg.csa.terms import Chance, Seeded, Spell, Term, term
from braincfg.csa.values import ValueSet, call_on_each
from braincfg.kernels.dispatch import CHUNK_SYNAPSES, chunks, host_uniform

Length: TypeAlias = QuantityLike
"""A length or a coordinate, with or without a unit: ``0.5`` or ``"500 um"``."""


@term
class Geometry(Term):
    """A function from indices to positions. ``g(i)`` is a tuple of coordinates; `i` may be an array."""

    @property
    def extent(self) -> int:
        """How many indices have a position."""
        return ENDLESS

    @property
    def search_extent(self) -> int:
        """How many indices `inverse` searches if it is given no domain."""
        return self.extent

    def _at(self, indices: np.ndarray) -> Values:
        raise InvalidTypeError("Make a geometry with grid2d, random2d or their 3-D forms.")

    def at(self, indices: np.ndarray) -> Values:
        """The coordinates, as an array of shape (axes, indices)."""
        if len(indices) and indices.max() >= self.extent:
            raise InvalidValueError(f"{self!r:.80} has {self.extent} positions, so index {indices.max()} has none.")
        return self._at(indices)

    def __call__(self, i: int | ArrayLike) -> tuple[Quantity, ...]:
        data, unit = self.at(checks.indices("i", np.ravel(i)))
        return tuple(Values(axis.reshape(np.shape(i)) if np.ndim(i) else axis.item(), unit).quantity for axis in data)

    def inverse(self, *point: Length | IntegersLike, domain: IntegersLike | None = None) -> int:
        """The index whose position is nearest to a point.

        Args:
            *point: The point's coordinates. `domain` may follow them, as in ``inverse(x, y, domain)``.
            domain: A finite integer set to search in. By default it is the whole grid, or all positions.

        Examples:
            >>> from braincfg.csa import grid2d
            >>> grid2d(10).inverse(0.31, 0.48)
            53
        """
        first = self.at(np.zeros(1, np.int32))
        axes = len(first.data)
        if len(point) == axes + 1 and domain is None:
            *point, domain = point  # type: ignore[assignment]
        if len(point) != axes:
            raise InvalidValueError(f"inverse takes the {axes} coordinates of a point, but got {len(point)}.")
        goal = np.array([[as_scalar("A coordinate", each).to(first.unit, "A coordinate")] for each in point])
        if domain is None:
            domain = range(self.search_extent) if self.search_extent < ENDLESS else []
        indices = IntervalSet(domain) * (0, None if self.extent == ENDLESS else self.extent - 1)
        if not indices or not indices.is_finite:
            raise InvalidValueError("inverse needs a finite domain with at least one position, such as ival(0, 899).")
        nearest = []
        for ranks in chunks(range(len(indices)), CHUNK_SYNAPSES):
            members = indices.at(np.arange(ranks.start, ranks.stop))
            squares = np.square(self.at(members).data - goal).sum(axis=0)
            nearest.append((squares.min(), int(members[squares.argmin()])))
        return min(nearest)[1]


GeometryLike: TypeAlias = Geometry | Positions | Callable
"""What `geometry` takes: a geometry, an array of positions, or a function from an index to a point."""


def lengths(**given: Length | Values) -> Values:
    """The given lengths as one array in their common unit."""
    scalars = {name: as_scalar(name, value) for name, value in given.items()}
    unit = common_unit(*scalars.values())
    return Values(np.array([each.to(unit, name) for name, each in scalars.items()]), unit)


def spelt_lengths(given: Values, spell: Spell) -> str:
    return ", ".join(spell(Values(each, given.unit).quantity) for each in given.data.tolist())


@term
class Grid(Geometry):
    width: int
    lengths: Values  # the scales, then the origin

    def text(self, spell: Spell) -> str:
        return f"grid{len(self.lengths.data) // 2}d({self.width}, {spelt_lengths(self.lengths, spell)})"

    @property
    def search_extent(self) -> int:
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

    table: Values

    @property
    def extent(self) -> int:
        return self.table.data.shape[1]

    def text(self, spell: Spell) -> str:
        return f"geometry({spell(Values(self.table.data.T, self.table.unit).quantity)})"

    def _at(self, indices: np.ndarray) -> Values:
        return Values(self.table.data.take(indices, axis=1), self.table.unit)


@term
class Scatter(Geometry, Seeded):
    number: int
    scales: Values
    chance: Chance

    pattern = "random{axes}d({number}, {scales}{seed})"

    def text(self, spell: Spell) -> str:
        scales = spelt_lengths(self.scales, spell)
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

    function: Callable[..., object]
    inner: Geometry | None

    calls_functions = True

    def text(self, spell: Spell) -> str:
        if self.inner is None:
            return f"geometry({spell(self.function)})"
        return f"(ProjectionOperator({spell(self.function)}) * {spell(self.inner)})"

    @property
    def extent(self) -> int:
        return ENDLESS if self.inner is None else self.inner.extent

    @property
    def search_extent(self) -> int:
        return ENDLESS if self.inner is None else self.inner.search_extent

    def _at(self, indices: np.ndarray) -> Values:
        distinct, places = np.unique(indices, return_inverse=True)
        if self.inner is None:
            data, unit = call_on_each(self.function, [distinct.astype(np.int64)], 1)
        else:
            points = self.inner.at(distinct)

            def projection(*point: float | np.ndarray) -> object:
                return self.function(tuple(Values(each, points.unit).quantity for each in point))

            data, unit = call_on_each(projection, list(points.data), 1)
        if not (is_finite := np.isfinite(data).all(axis=0)).all():
            raise InvalidValueError(f"The position of index {distinct[~is_finite][0]} is not finite.")
        return Values(data.astype(np.float64).take(places, axis=1), unit)


class ProjectionOperator:
    """An operator that moves each position of a geometry: ``operator * g`` is the geometry ``function(g(i))``.

    It also serves as a decorator. The product of two operators applies the right one first.

    Args:
        function: A function from a point, such as the tuple ``(x, y)``, to a point. It may be written for scalars or
            for arrays.

    Examples:
        >>> from braincfg.csa import ProjectionOperator, grid2d
        >>> @ProjectionOperator
        ... def stretch(point):
        ...     return 4 * point[0], point[1]
        >>> (stretch * grid2d(2))(3)
        (2.0, 0.5)
    """

    def __init__(self, function: Callable[[tuple], tuple]) -> None:
        if not callable(function):
            raise InvalidTypeError(f"ProjectionOperator takes a function of a point, but got {function!r:.80}.")
        update_wrapper(self, function, updated=())
        self.function = function

    def __call__(self, point: tuple) -> tuple:
        """Apply the function to one point.

        Args:
            point: A tuple of coordinates.

        Examples:
            >>> from braincfg.csa import ProjectionOperator
            >>> ProjectionOperator(lambda point: point[::-1])((1, 2))
            (2, 1)
        """
        return self.function(point)

    def __mul__(self, other: ProjectionOperator | GeometryLike) -> ProjectionOperator | Geometry:
        if isinstance(other, ProjectionOperator):
            return ProjectionOperator(lambda point: self.function(other.function(point)))
        return Projected(self.function, geometry(other))


def geometry(g: GeometryLike) -> Geometry:
    """Make a geometry, which gives each index a position.

    ``g(i)`` is the tuple of the coordinates of index i, and ``g.inverse(x, y)`` the index nearest to a point. The
    metrics and the plots apply this function to their arguments themselves.

    Args:
        g: An array with one row of coordinates for each index, with or without a unit of length; a function from an
            index to a point; or a geometry, which is returned as it is.

    Examples:
        >>> from braincfg.csa import geometry
        >>> g = geometry([[0.0, 0.0], [3.0, 4.0]])
        >>> g(1), g.inverse(2.0, 3.0)
        ((3.0, 4.0), 1)
    """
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
    """The distance from a source in `first` to a target in `second`. If both are None, a call gives them."""

    axes: int
    first: Geometry | None
    second: Geometry | None
    period: Values | None = None

    def text(self, spell: Spell) -> str:
        if self.period is None:
            return f"euclidMetric{self.axes}d({', '.join(map(spell, self.children()))})"
        geometries = f"{spell(self.first)}, {spell(None if self.second is self.first else self.second)}"
        return f"euclidToroidMetric{self.axes}d({geometries}, {spelt_lengths(self.period, spell)})"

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

    def points(self, pre: np.ndarray, post: np.ndarray) -> tuple[np.ndarray, np.ndarray, Unit]:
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

    def periods(self, unit: Unit) -> np.ndarray:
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


def metric(axes: int, g1: GeometryLike | None, g2: GeometryLike | None, **period: Length) -> Metric:
    first = None if g1 is None and g2 is None else geometry(g1)
    sides = lengths(**period) if period else None
    if sides is not None and sides.data.min() <= 0:
        raise InvalidValueError(f"A torus must have positive sides, but got {period}.")
    return Metric(axes, first, first if g2 is None else geometry(g2), sides)


def grid2d(width: int, xScale: Length = 1.0, yScale: Length = 1.0, x0: Length = 0.0, y0: Length = 0.0) -> Geometry:
    """The geometry of a square grid, filled row by row.

    Index i lies at ``(x0 + xScale * (i % width) / width, y0 + yScale * (i // width) / width)``. Indices from ``width *
    width`` on continue in further rows.

    Args:
        width: The number of positions in a row.
        xScale: The grid's extent along x, with or without a unit.
        yScale: The same along y.
        x0: The x coordinate of index 0.
        y0: The y coordinate of index 0.

    Examples:
        >>> from braincfg.csa import grid2d
        >>> grid2d(4)(6), grid2d(4, xScale=8.0, x0=1.0)(6)
        ((0.5, 0.25), (5.0, 0.25))
    """
    return Grid(_width(width), lengths(xScale=xScale, yScale=yScale, x0=x0, y0=y0))


def grid3d(
    width: int,
    xScale: Length = 1.0,
    yScale: Length = 1.0,
    zScale: Length = 1.0,
    x0: Length = 0.0,
    y0: Length = 0.0,
    z0: Length = 0.0,
) -> Geometry:
    """The geometry of a cubic grid, filled row by row in layers of ``width * width`` indices.

    Index i lies at ``(i % width, i // width % width, i // width**2) / width``, scaled and moved as in `grid2d`.

    Args:
        width: The number of positions along each axis.
        xScale: The grid's extent along x, with or without a unit.
        yScale: The same along y.
        zScale: The same along z.
        x0: The x coordinate of index 0.
        y0: The y coordinate of index 0.
        z0: The z coordinate of index 0.

    Examples:
        >>> from braincfg.csa import grid3d
        >>> grid3d(2)(5)
        (0.5, 0.0, 0.5)
    """
    return Grid(_width(width), lengths(xScale=xScale, yScale=yScale, zScale=zScale, x0=x0, y0=y0, z0=z0))


def _width(width: int) -> int:
    return checks.neurons(checks.size("width", checks.count("width", width, minimum=1)))


def random2d(N: int, xScale: Length = 1.0, yScale: Length = 1.0, *, seed: Seed | None = None) -> Geometry:
    """The geometry of `N` positions, drawn uniformly in a rectangle with a corner at the origin.

    Args:
        N: The number of positions.
        xScale: The rectangle's side along x, with or without a unit.
        yScale: The same along y.
        seed: Fixes the positions, whatever the seed of a call.

    Examples:
        >>> from braincfg.csa import random2d
        >>> x, y = random2d(100, xScale=5.0, seed=1)(range(100))
        >>> x.shape, bool(1 < x.max() < 5), bool(y.max() < 1)
        ((100,), True, True)
    """
    return Scatter(checks.count("N", N), lengths(xScale=xScale, yScale=yScale), Chance.of(seed))


def random3d(
    N: int, xScale: Length = 1.0, yScale: Length = 1.0, zScale: Length = 1.0, *, seed: Seed | None = None
) -> Geometry:
    """The geometry of `N` positions, drawn uniformly in a box with a corner at the origin.

    Args:
        N: The number of positions.
        xScale: The box's side along x, with or without a unit.
        yScale: The same along y.
        zScale: The same along z.
        seed: Fixes the positions, whatever the seed of a call.

    Examples:
        >>> from braincfg.csa import random3d
        >>> x, y, z = random3d(100, zScale=0.1, seed=1)(7)
        >>> 0 <= z < 0.1
        True
    """
    return Scatter(checks.count("N", N), lengths(xScale=xScale, yScale=yScale, zScale=zScale), Chance.of(seed))


def euclidMetric2d(g1: GeometryLike | None = None, g2: GeometryLike | None = None) -> ValueSet:
    """The value set of the distances in two dimensions from source i at ``g1(i)`` to target j at ``g2(j)``.

    Without a geometry, the positions and the period are those of the call, or of a circuit's populations.

    Args:
        g1: The sources' geometry, or anything that `geometry` takes.
        g2: The targets' geometry; by default `g1`.

    Examples:
        >>> from braincfg.csa import euclidMetric2d, grid2d
        >>> euclidMetric2d(grid2d(10, 10.0, 10.0))(0, 43)
        5.0
    """
    return metric(2, g1, g2)


def euclidMetric3d(g1: GeometryLike | None = None, g2: GeometryLike | None = None) -> ValueSet:
    """The value set of the distances in three dimensions from source i at ``g1(i)`` to target j at ``g2(j)``.

    Without a geometry, the positions and the period are those of the call, or of a circuit's populations.

    Args:
        g1: The sources' geometry, or anything that `geometry` takes.
        g2: The targets' geometry; by default `g1`.

    Examples:
        >>> from braincfg.csa import euclidMetric3d
        >>> euclidMetric3d([[0, 0, 0]], [[1, 2, 2]])(0, 0)
        3.0
    """
    return metric(3, g1, g2)


def euclidToroidMetric2d(
    g1: GeometryLike | None = None, g2: GeometryLike | None = None, xScale: Length = 1.0, yScale: Length = 1.0
) -> ValueSet:
    """The value set of the distances from source i at ``g1(i)`` to target j at ``g2(j)`` on a 2-D torus.

    Along each axis, the distance is taken the shorter way round. Without a geometry, the positions are those of the
    call, or of a circuit's populations.

    Args:
        g1: The sources' geometry, or anything that `geometry` takes.
        g2: The targets' geometry; by default `g1`.
        xScale: The torus's period along x, with or without a unit.
        yScale: The same along y.

    Examples:
        >>> from braincfg.csa import euclidToroidMetric2d, grid2d
        >>> euclidToroidMetric2d(grid2d(4))(0, 3)
        0.25
    """
    return metric(2, g1, g2, xScale=xScale, yScale=yScale)


def euclidToroidMetric3d(
    g1: GeometryLike | None = None,
    g2: GeometryLike | None = None,
    xScale: Length = 1.0,
    yScale: Length = 1.0,
    zScale: Length = 1.0,
) -> ValueSet:
    """The value set of the distances from source i at ``g1(i)`` to target j at ``g2(j)`` on a 3-D torus.

    Along each axis, the distance is taken the shorter way round. Without a geometry, the positions are those of the
    call, or of a circuit's populations.

    Args:
        g1: The sources' geometry, or anything that `geometry` takes.
        g2: The targets' geometry; by default `g1`.
        xScale: The torus's period along x, with or without a unit.
        yScale: The same along y.
        zScale: The same along z.

    Examples:
        >>> from braincfg.csa import euclidToroidMetric3d, grid3d
        >>> euclidToroidMetric3d(grid3d(4))(0, 48)
        0.25
    """
    return metric(3, g1, g2, xScale=xScale, yScale=yScale, zScale=zScale)
