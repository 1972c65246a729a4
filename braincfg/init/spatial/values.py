"""Weights and delays that depend on distance. They work with any rule that is given positions."""

from __future__ import annotations

import contextlib
from typing import Any

import brainunit as u
import jax
import numpy as np
from jax.tree_util import Partial

from braincfg.core.errors import InvalidValueError, UnitError, warn
from braincfg.core.space import Space
from braincfg.core.spec import show
from braincfg.core.types import (
    Quantity,
    QuantityLike,
    SizeLike,
    TracedSeed,
    Unit,
    ValueLike,
)
from braincfg.core.units import Values, angle_power, as_scalar, as_values, common_unit, format_unit, is_ratio, is_traced
from braincfg.core.value_checks import check_delays
from braincfg.init.arithmetic import as_initialization
from braincfg.init.base import Initialization
from braincfg.init.evaluation import Context, Kernel, Real, real, table_kernel
from braincfg.init.spatial import curves
from braincfg.init.spatial.foreign import Profile, curve_of, read_profile
from braincfg.kernels.variates import Synapses


class OfDistance(Initialization):
    """An initialiser whose values depend on distance.

    Called alone, it takes ``distances=``, or ``pre_positions=`` and ``post_positions=`` for a (pre, post) matrix.
    """

    needs_distance = True

    def __call__(self, size: SizeLike, *, seed: TracedSeed | None = None, **kwargs: Any) -> Quantity:
        positions = [kwargs.get(name) for name in ("pre_positions", "post_positions")]
        if kwargs.get("distances") is None and all(each is not None for each in positions):
            n_pre, n_post = (len(as_values("positions", each).data) for each in positions)
            space = Space.of(positions[0], positions[1], kwargs.get("period"), n_pre, n_post)
            distances = space.distances(*np.divmod(np.arange(n_pre * n_post), n_post))
            kwargs["distances"] = space.quantity(distances.reshape(n_pre, n_post))
        if kwargs.get("distances") is not None:
            shape = np.shape(as_values("distances", kwargs["distances"]).data)
            try:
                size = np.broadcast_shapes(size, shape)
            except ValueError:
                raise InvalidValueError(f"size={size!r} does not fit distances of shape {shape}.") from None
        return super().__call__(size, seed=seed, **kwargs)


def _at_distance(function: Partial, at: Synapses) -> jax.Array:
    return function(at.distance)


def _product(base: Partial, factor: Partial, at: Synapses) -> jax.Array:
    return base(at) * factor(at)


class DistanceModulated(OfDistance):
    """An initialiser times a profile at each synapse's distance. ``initialiser * profile`` returns one.

    It works with any rule that is given positions. A synapse stays where the profile is 0, and has the value 0. Called
    alone, it takes ``distances=``, or ``pre_positions=`` and ``post_positions=`` for a (pre, post) matrix.

    If the profile calls your own Python code, all the values are drawn at once. A window then costs as much as the
    whole network.

    Args:
        base_dist: An initialiser or a constant.
        distance_profile: The profile, whose `weight_scaling` is the factor.

    Examples:
        >>> from braincfg import conn, init
        >>> weight = init.DistanceModulated(2.0, init.LinearProfile(4))
        >>> conn.All2All(weight=weight)(1, 3, pre_positions=[0], post_positions=[0, 1, 4]).weights.tolist()
        [2.0, 1.5, 0.0]
    """

    def __init__(self, base_dist: ValueLike, distance_profile: Profile) -> None:
        self.base_dist = as_initialization("base_dist", base_dist)
        self.operands = (self.base_dist,)
        self.distance_profile = read_profile("distance_profile", distance_profile)
        curve = None
        for unit in (u.um, u.UNITLESS, u.degree):
            # The profile may take only one kind of distance. Any other error is raised again when it is used.
            with contextlib.suppress(Exception):
                curve = curve_of(distance_profile, unit, weights=True)
                break
        self._is_traceable = curve is not None and curve.is_traceable
        if curve is not None and self.base_dist.unit is not None:
            self.unit = self._scaled(curve, self.base_dist.unit).unit

    @staticmethod
    def _scaled(curve: curves.Curve, unit: Unit) -> curves.Curve:
        return curves.combine(curves.constant(1.0, unit), "*", curve)

    @property
    def needs_order(self) -> bool:
        return not self._is_traceable or self.base_dist.needs_order

    def kernel(self, context: Context) -> Kernel:
        base = self.base_dist.kernel(context)
        curve = self._scaled(curve_of(self.distance_profile, context.length_unit, weights=True), base.unit)
        if curve.is_traceable:
            factor = Partial(_at_distance, jax.tree.map(real, curve.function))
        elif context.distances is None or context.shape is None:
            raise InvalidValueError(f"{self.distance_profile!r} calls Python code, so it has no static form.")
        else:
            factor = table_kernel(Values(curve(np.broadcast_to(context.distances.data, context.shape)))).draw
        return Kernel(Partial(_product, base.draw, factor), curve.unit)


def _travel(offset: Real, slowness: Real, at: Synapses) -> jax.Array:
    return offset + at.distance * slowness


class ConductionDelay(OfDistance):
    """The delay ``offset + distance / velocity``, in the unit of the offset or else in ms.

    It works with any rule that is given positions. Called alone, it takes ``distances=``, or ``pre_positions=`` and
    ``post_positions=`` for a (pre, post) matrix.

    Args:
        velocity: A speed, such as ``"0.3 m/s"``. For positions that have no unit it is a rate, such as ``2 / u.ms``, or
            a plain number, which gives plain delays.
        offset: The delay at distance 0. For one that varies, add an initialiser instead.

    Examples:
        >>> from braincfg import init
        >>> delay = init.ConductionDelay("0.5 m/s", offset="1 ms")
        >>> delay(2, distances=["0 mm", "2 mm"]).mantissa.tolist()
        [1.0, 5.0]
    """

    def __init__(self, velocity: QuantityLike, offset: QuantityLike = 0.0) -> None:
        speed, start = as_scalar("velocity", velocity), as_scalar("offset", offset)
        if not is_traced(speed.data) and speed.data <= 0:
            raise InvalidValueError(f"velocity must be positive, but got {show(velocity)}.")
        self._has_length = speed.unit.dim == (u.meter / u.second).dim
        if not (self._has_length or speed.unit.is_unitless or speed.unit.dim == u.Hz.dim):
            raise UnitError(f"velocity must be a speed, such as '0.3 m/s', but is in {format_unit(speed.unit)}.")
        check_delays("offset", start)
        self.unit = u.UNITLESS if speed.unit.is_unitless else common_unit(start, Values(1.0, u.ms))
        self.velocity, self.offset = speed.quantity, Values(start.to(self.unit, "offset"), self.unit).quantity

    def kernel(self, context: Context) -> Kernel:
        unit = context.length_unit
        speed = as_scalar("velocity", self.velocity)
        # brainunit turns 2 * u.degree / u.ms into a bare rate in radians, so angles must accept any rate.
        is_angular = bool(angle_power(speed.unit))
        lacks_angle = (is_angular and is_ratio(unit)) or (speed.unit.is_unitless and not unit.is_unitless)
        if self._has_length == unit.dim.is_dimensionless or lacks_angle:
            positions = "have no unit" if unit.is_unitless else f"are in {format_unit(unit)}"
            raise UnitError(
                f"velocity is {show(self.velocity)}, but the positions {positions}. Give a unit of length to both "
                "or to neither."
            )
        if not (self._has_length or is_angular or unit.is_unitless):
            warn(
                f"velocity is {show(self.velocity)}, which is read as radians in that time, though the positions are "
                f"in {format_unit(unit)}. To be clear, write it as text, such as '2 {format_unit(unit)} / ms'."
            )
        slowness = 1 / speed.to(unit / self.unit, "velocity")
        return Kernel(Partial(_travel, real(u.get_mantissa(self.offset)), real(slowness)), self.unit)
