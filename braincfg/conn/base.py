"""`Connectivity`, the base of all rules: how a rule is made, called and combined with others."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from operator import add, and_, mul, or_, sub
from typing import Any, Self, get_args

import brainunit as u

from braincfg.conn.engine.build import Build
from braincfg.conn.engine.protocol import CALL_OPTIONS, DrawnBy, Rule, sizes_of
from braincfg.conn.engine.static import StaticSampling
from braincfg.conn.generate import SupportsGenerate, overrides_generate, pass_keywords
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.operators import TakesOverArrays
from braincfg.core.spec import Spec
from braincfg.core.spelling import ExtraKeywords, Synonym
from braincfg.core.types import AttributesLike, Positions, QuantitiesLike, QuantityLike, Seed, SizeLike, ValueLike
from braincfg.core.units import Values, as_scalar
from braincfg.init.values import ValueSource
from braincfg.results.result import ConnectionResult

# The build loop looks these methods up on the rule itself, so an attribute of the same name would hide them.
_RESERVED = ("law", "metadata", "open", "sampler")


class Connectivity(SupportsGenerate, StaticSampling, TakesOverArrays, Spec):
    """A rule: an immutable value that chooses pairs of neurons. Call it with sizes to get the synapses.

    Rules combine into new rules. ``a | b`` and ``a + b`` are the union, ``a & b`` and ``a * b`` the intersection,
    ``a - b`` the difference and ``~a`` the complement. ``a * 2.0`` scales the weights. Either operand may be a result.

    To write your own, see `PointConnectivity`.

    Args:
        pre_size: The sources' number or shape, for calls that give none.
        post_size: The same for the targets.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.
        weight: A number, a quantity, text such as ``"6 nS"``, an initialiser, a (pre, post) matrix, or one
            entry for each synapse.
        delay: The same for the delays. A delay with a unit must be a time.

    Examples:
        >>> from braincfg.conn import All2All, One2One
        >>> rule = All2All(weight="2 nS") - One2One()
        >>> rule(4, 4).n_connections
        12
    """

    weight: ValueLike | None = None
    delay: ValueLike | None = None
    weight_init, delay_init = Synonym("weight"), Synonym("delay")
    pre_size = None
    post_size = None
    seed: int = None  # type: ignore[assignment]  # None only until the constructor has finished

    _extra_keywords = ExtraKeywords(
        {"allow_self_connections": "include_self", "with_replacement": "allow_multi_conn"}, sizes=True
    )
    _has_own_operators = False  # true for a set of `braincfg.csa`, whose algebra holds on either side of an operator

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        written = vars(cls)
        for name in _RESERVED:
            if name in written and not callable(written[name]):
                raise InvalidTypeError(f"{cls.__name__}: {_is_reserved(name)}")
        inherits_sampler = "sampler" not in written and cls.sampler is not Rule.sampler
        if "choose" in written and inherits_sampler and cls._is_immutable():
            raise InvalidTypeError(
                f"{cls.__name__} derives from a rule that never calls choose(frame). Derive it from "
                "PointConnectivity, or override generate(...) to rework its parent's synapses."
            )

    def __setattr__(self, name: str, value: object) -> None:
        if name in _RESERVED and not self._frozen:
            raise InvalidTypeError(_is_reserved(name))
        super().__setattr__(name, value)

    def __init__(
        self,
        pre_size: SizeLike | None = None,
        post_size: SizeLike | None = None,
        seed: Seed | None = None,
        *,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
    ) -> None:
        self.pre_size, self.post_size, self.seed = pre_size, post_size, seed  # type: ignore[assignment]
        self.weight, self.delay = self._given_values = weight, delay

    def _finish(self) -> None:
        self.has_own_seed = self.seed is not None
        self.seed = checks.seed("seed", self.seed) if self.has_own_seed else self._fresh_seed()
        self._read_values()
        for name in ("pre_size", "post_size"):
            if getattr(self, name) is not None:
                setattr(self, name, checks.size(name, getattr(self, name)))
        if self._rule_to_build() is not self:
            self.drawn_by = "whole"
        checks.choice("drawn_by", self.drawn_by, get_args(DrawnBy))

    def _read_values(self) -> None:
        given = zip(("weight", "delay"), self._values_to_draw(self.weight, self.delay), strict=True)
        vars(self)["_value_sources"] = {role: ValueSource(role, value) for role, value in given if value is not None}

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed. It keeps the seed, so a new weight leaves the synapses as they are.

        Args:
            **changes: Arguments of the rule's constructor.

        Examples:
            >>> from braincfg.conn import FixedProb
            >>> FixedProb(0.1, seed=1).replace(prob=0.2)
            FixedProb(prob=0.2, seed=1)
        """
        changed = super().replace(**changes)
        if "seed" not in changes:
            vars(changed)["seed"] = self.seed
        return changed

    def open(
        self,
        pre_size: SizeLike | None = None,
        post_size: SizeLike | None = None,
        pre_positions: Positions | None = None,
        post_positions: Positions | None = None,
        *,
        seed: Seed | None = None,
        rows: range | None = None,
        cols: range | None = None,
        same_population: bool | None = None,
        self_offset: int | None = None,
        period: QuantitiesLike | None = None,
        pre_attributes: AttributesLike | None = None,
        post_attributes: AttributesLike | None = None,
    ) -> Build:
        """Check a call without drawing anything.

        What it returns has the rule's ``law`` and the result's size, ``nbytes``. Its ``blocks()`` streams the
        synapses a chunk at a time, and its ``collect()`` builds the result.

        Args:
            pre_size: The sources' number, or a shape, which is flattened row by row.
            post_size: The same for the targets; by default `pre_size`.
            pre_positions: One row of coordinates for each source, with or without a unit of length.
            post_positions: The same for the targets; by default the sources', within one population.
            seed: Replaces the rule's own seed.
            rows: Builds only the synapses of these sources. They are the same as in the whole network.
            cols: The same for the targets.
            same_population: Whether source i and target i are one neuron.
            self_offset: For two slices of one population: source i is the same neuron as target i + `self_offset`.
            period: The extent of the periodic box that the neurons lie in.
            pre_attributes: Names, each with a number, a quantity, a boolean or text for each source.
            post_attributes: The same for the targets; by default the sources', within one population.

        Examples:
            >>> from braincfg.conn import FixedPreNum
            >>> FixedPreNum(1000).open(1_000_000).law.expected
            1000000000
        """
        frame = Frame.from_call(
            *sizes_of(self, pre_size, post_size, same_population),
            pre_positions,
            post_positions,
            seed=self.seed if seed is None else checks.seed("seed", seed),
            same_population=same_population,
            self_offset=self_offset,
            period=period,
            pre_attributes=pre_attributes,
            post_attributes=post_attributes,
        )
        return Build(self, frame, rows, cols)

    def __call__(
        self,
        pre_size: SizeLike | None = None,
        post_size: SizeLike | None = None,
        pre_positions: Positions | None = None,
        post_positions: Positions | None = None,
        recompute: bool = False,
        **options: Any,
    ) -> ConnectionResult:
        """Build the synapses.

        Args:
            pre_size: The sources' number, or a shape, which is flattened row by row.
            post_size: The same for the targets; by default `pre_size`.
            pre_positions: One row of coordinates for each source, with or without a unit of length.
            post_positions: The same for the targets; by default the sources', within one population.
            recompute: Accepted for braintools' scripts. Nothing is cached, so it changes nothing.
            **options: ``seed`` replaces the rule's own. ``rows`` and ``cols`` are ranges that pick just those
                synapses of the whole network. ``same_population`` says whether (i, i) is one neuron; for two slices
                of one population, ``self_offset=k`` says that source i is target i + k. ``period`` is the extent
                of a periodic box. ``pre_attributes`` and ``post_attributes`` map names to one value for each neuron.

        Examples:
            >>> from braincfg.conn import FixedPostNum
            >>> result = FixedPostNum(3, seed=1)(100, 50, rows=range(10))
            >>> result.shape, result.n_connections
            ((100, 50), 30)
        """
        others = {name: options.pop(name) for name in list(options) if name not in CALL_OPTIONS}
        if others and not overrides_generate(type(self)):
            checks.choice("A keyword of the call", next(iter(others)), CALL_OPTIONS)
        build = self.open(pre_size, post_size, pre_positions, post_positions, **options)
        if overrides_generate(type(self)):
            attributes = {name: value for name, value in options.items() if name.endswith("_attributes")}
            pass_keywords(build.frame, others | attributes)
        return build.collect()

    # The rules that the operators return derive from this class, so they are imported on use.

    def _combined(self, operator: str, other: object) -> Connectivity:
        from braincfg.conn.algebra.composite import CompositeConnectivity

        other = results_as_rules(other)
        if not isinstance(other, Connectivity) or other._has_own_operators:
            return NotImplemented
        return CompositeConnectivity(self, other, operator)

    def _after_result(self, operator: Callable[[Any, Any], Connectivity], other: object) -> Connectivity:
        return operator(results_as_rules(other), self) if isinstance(other, ConnectionResult) else NotImplemented

    def __ror__(self, other: ConnectionResult) -> Connectivity:
        return self._after_result(or_, other)

    def __radd__(self, other: ConnectionResult) -> Connectivity:
        return self._after_result(add, other)

    def __rand__(self, other: ConnectionResult) -> Connectivity:
        return self._after_result(and_, other)

    def __rsub__(self, other: ConnectionResult) -> Connectivity:
        return self._after_result(sub, other)

    def __or__(self, other: Connectivity | ConnectionResult) -> Connectivity:
        return self._combined("union", other)

    def __add__(self, other: Connectivity | ConnectionResult) -> Connectivity:
        return self._combined("union", other)

    def __and__(self, other: Connectivity | ConnectionResult) -> Connectivity:
        return self._combined("restriction", other)

    def __sub__(self, other: Connectivity | ConnectionResult) -> Connectivity:
        return self._combined("difference", other)

    def __mul__(self, other: Connectivity | ConnectionResult | QuantityLike) -> Connectivity:
        return self.weight_scale(other) if is_factor(other) else self._combined("intersection", other)

    def __rmul__(self, other: QuantityLike | ConnectionResult) -> Connectivity:
        return self.weight_scale(other) if is_factor(other) else self._after_result(mul, other)

    def __truediv__(self, other: QuantityLike) -> Connectivity:
        if not is_factor(other):
            return NotImplemented
        data, unit = as_scalar("The divisor", other)
        if data == 0:
            raise InvalidValueError("Cannot divide the weights by zero.")
        return self.weight_scale(Values(1 / data, unit**-1).quantity)

    def __neg__(self) -> Connectivity:
        return self.weight_scale(-1.0)

    def __invert__(self) -> Connectivity:
        from braincfg.conn.algebra.derived import ComplementConnectivity

        return ComplementConnectivity(self)

    @property
    def T(self) -> Connectivity:
        """The rule with every synapse reversed: ``rule.T(m, n)`` is the transpose of ``rule(n, m)``."""
        from braincfg.conn.algebra.derived import TransposedConnectivity

        return TransposedConnectivity(self)

    def weight_scale(self, factor: QuantityLike) -> Connectivity:
        """The same synapses with their weights multiplied, as ``rule * factor`` gives them.

        Args:
            factor: One number, which may have a unit.

        Examples:
            >>> from braincfg.conn import One2One
            >>> float(One2One(weight=2.0).weight_scale(-4)(3).weights)
            -8.0
        """
        from braincfg.conn.algebra.derived import ScaledConnectivity

        return ScaledConnectivity(self, weight_factor=factor)

    def delay_scale(self, factor: QuantityLike) -> Connectivity:
        """The same synapses with their delays multiplied.

        Args:
            factor: One number that is not negative. It may be a time if the delays are plain numbers.

        Examples:
            >>> from braincfg.conn import One2One
            >>> int(One2One(delay="1 ms").delay_scale(3)(3).delay_steps("0.1 ms"))
            30
        """
        from braincfg.conn.algebra.derived import ScaledConnectivity

        return ScaledConnectivity(self, delay_factor=factor)


class PointConnectivity(Connectivity):
    """A rule between point neurons. Derive from this class to write your own.

    Write `choose` to give all pairs at once, or `sampler` to work in chunks. Add `check` to refuse sizes, and `law`
    for a plan and verification. Seeds, windows, weights, delays, units, config and the operators come with it.

    Args:
        pre_size: The sources' number or shape, for calls that give none.
        post_size: The same for the targets.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.
        weight: A number, a quantity, text such as ``"6 nS"``, an initialiser, a (pre, post) matrix, or one
            entry for each synapse.
        delay: The same for the delays. A delay with a unit must be a time.

    Examples:
        >>> from braincfg.conn import PointConnectivity
        >>> class Star(PointConnectivity):
        ...     def __init__(self, hub, **options):
        ...         super().__init__(**options)
        ...         self.hub = hub
        ...     def choose(self, frame):
        ...         return [self.hub] * frame.n_post, range(frame.n_post)
        >>> Star(1, weight="2 nS")(3).out_degrees.tolist()
        [0, 3, 0]
    """


def results_as_rules(value: Any) -> Any:
    """`value` with a rule in place of each result, also within lists and mappings."""
    if isinstance(value, ConnectionResult):
        from braincfg.conn.explicit.from_result import FromResult

        return FromResult(value)
    if type(value) in (list, tuple):
        return type(value)(map(results_as_rules, value))
    return {key: results_as_rules(each) for key, each in value.items()} if type(value) is dict else value


def checked_rule(name: str, value: object) -> Connectivity:
    value = results_as_rules(value)
    if not isinstance(value, Connectivity):
        raise InvalidTypeError(f"{name} must be a rule, such as FixedProb(0.1), or a result, but got {value!r:.80}.")
    return value


def is_factor(value: object) -> bool:
    """Whether `value` is written like one number, with or without a unit."""
    return isinstance(value, numbers.Real | str | u.Unit) or getattr(value, "shape", None) == ()


def _is_reserved(name: str) -> str:
    return f"An attribute of a rule cannot be called {name}, since it would hide a method of the build. Rename it."
