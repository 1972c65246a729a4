"""The adapter for braintools' way to write a rule: a subclass whose ``generate(...)`` returns a whole result.

Such a class may change its own attributes, draws from ``self.rng``, and may call ``super().generate(...)``.
"""

from __future__ import annotations

import copy
import inspect
import weakref
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from braincfg.conn.engine import Frame, Law, PairLaw, Sampler
from braincfg.conn.engine.protocol import CALL_OPTIONS, Rule
from braincfg.conn.patterns import pattern_of
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.law import VARYING
from braincfg.core.spec import is_shipped, written_in
from braincfg.core.types import Positions, SizeLike
from braincfg.kernels.host_random import HostRandom
from braincfg.kernels.keys import derive, fresh_seed, root_key
from braincfg.results.result import ConnectionResult

_OUTSIDE_CALLS = 3  # the first stream that a frame does not use


@dataclass
class _Extras:
    """The extra keywords given to `generate`, and the metadata that it returns."""

    keywords: dict[str, Any] = field(default_factory=dict)
    metadata: dict[str, Any] = field(default_factory=dict)


class _RunningCall(NamedTuple):
    rule: Rule
    frame: Frame
    rng: Any


_extras = weakref.WeakKeyDictionary[Frame, _Extras]()
_running = ContextVar[_RunningCall | None]("generate", default=None)


def overrides_generate(cls: type) -> bool:
    return issubclass(cls, SupportsGenerate) and cls.generate is not SupportsGenerate.generate


def _running_call(rule: Rule) -> _RunningCall | None:
    call = _running.get()
    return call if call is not None and call.rule is rule else None


def _parent_rule(cls: type) -> Any:
    """The nearest class that chooses synapses without ``generate``, or None."""
    parent = next(each for each in cls.__mro__ if issubclass(each, Rule) and not overrides_generate(each))
    return None if (parent.choose, parent.sampler) == (Rule.choose, Rule.sampler) else parent


class _Rng:
    """``self.rng``. Every call starts it afresh from the seed, so that the rule gives the same network each time."""

    def __get__(self, rule: SupportsGenerate | None, owner: type) -> Any:
        if rule is not None and (call := _running_call(rule)):
            return call.rng
        if rule is not None and "rng" in vars(rule):
            return vars(rule)["rng"]
        if rule is None or not overrides_generate(owner):
            raise AttributeError(f"{owner.__name__} has no rng. A rule draws from its seed, with frame.uniform.")
        if "_idle_rng" not in vars(rule):
            seed = rule._fresh_seed() if rule.seed is None else rule.seed
            vars(rule)["_idle_rng"] = HostRandom(derive(root_key(seed), _OUTSIDE_CALLS))
        return vars(rule)["_idle_rng"]

    def __set__(self, rule: Rule, rng: object) -> None:
        if call := _running_call(rule):
            _running.set(call._replace(rng=rng))
        else:
            vars(rule)["rng"] = rng


class SupportsGenerate(Rule):
    """The part of `Connectivity` that serves subclasses which override `generate`, and adds braintools' metadata."""

    rng = _Rng()

    def generate(
        self,
        pre_size: SizeLike,
        post_size: SizeLike,
        pre_positions: Positions | None = None,
        post_positions: Positions | None = None,
        **kwargs: Any,
    ) -> ConnectionResult:
        """Build the whole network, as braintools' method of this name does.

        A subclass may override this and draw from ``self.rng``, a NumPy generator that each call seeds. It then
        stays mutable, and ``super().generate(...)`` gives its parent rule's synapses. Every window of such a rule
        costs the whole network, so prefer `choose` or `sampler` in new code.

        Args:
            pre_size: The sources' number or shape.
            post_size: The same for the targets.
            pre_positions: One row of coordinates for each source.
            post_positions: The same for the targets.
            **kwargs: The options of a call. An override is given the keywords that braincfg does not know.

        Examples:
            >>> from braincfg.conn import ConnectionResult, PointConnectivity
            >>> class Shuffle(PointConnectivity):
            ...     def generate(self, pre_size, post_size, **kwargs):
            ...         return ConnectionResult(range(pre_size), self.rng.permutation(post_size), pre_size, post_size)
            >>> Shuffle(seed=1)(4, 4).in_degrees.tolist()
            [1, 1, 1, 1]
        """
        parent = _parent_rule(type(self))
        if parent is None:
            raise InvalidTypeError(f"{type(self).__name__} must define choose(frame) or generate(...).")
        # A user's own __call__ may lead back here, and overrides pass on keywords that no call takes.
        shipped_call = next(filter(is_shipped, parent.__mro__)).__call__
        taken = {*CALL_OPTIONS, *inspect.signature(shipped_call).parameters}
        options = {name: value for name, value in kwargs.items() if name in taken}
        rule: Any = self
        if parent is not type(self):
            rule = parent.__new__(parent)
            vars(rule).update(vars(self))
            rule._read_values()
        if call := _running_call(self):
            options.setdefault("seed", call.frame.seed)
            for side, size in (("pre", pre_size), ("post", post_size)):
                neurons = getattr(call.frame, side)
                if np.prod(size) == neurons.n_neurons:
                    options.setdefault(f"{side}_attributes", neurons.attributes)
            if call.frame.identity_stated and not options.keys() & {"same_population", "self_offset"}:
                if call.frame.self_pairs is not None:
                    raise InvalidValueError(
                        f"{type(self).__name__} calls its parent's generate, which cannot tell the autapses between "
                        "selections that overlap in part. Select the same neurons on both sides, or different ones."
                    )
                offset = call.frame.self_offset
                options |= {"same_population": False} if offset is None else {"self_offset": offset}
        return shipped_call(rule, pre_size, post_size, pre_positions, post_positions, **options)

    def metadata(self, frame: Frame) -> dict[str, Any]:
        return super().metadata(frame) | pattern_of(self, frame)

    @classmethod
    def _is_immutable(cls) -> bool:
        return not overrides_generate(cls)

    def _rule_to_build(self) -> Rule:
        has_own_sampler = overrides_generate(written_in(type(self), "sampler"))
        return _Generated(self) if overrides_generate(type(self)) and not has_own_sampler else self

    def _fresh_seed(self) -> int:
        """The seed of a rule that was given none. Users pass it on to ``RandomState``, which takes only 32 bits."""
        if not overrides_generate(type(self)):
            return fresh_seed()
        return vars(self).setdefault("_entropy", fresh_seed() >> 31)

    def _values_to_draw(self, weight: object, delay: object) -> tuple[object, object]:
        """The weight and the delay that the build loop draws, given the rule's attributes of those names."""
        if not overrides_generate(type(self)):
            return weight, delay
        # The attributes are the subclass's own. A parent rule has applied its values before the override sees them.
        return vars(self).get("_given_values", (None, None)) if _parent_rule(type(self)) is None else (None, None)


def pass_keywords(frame: Frame, keywords: dict[str, Any]) -> None:
    """Hand `keywords` to the ``generate`` that serves this call."""
    _extras.setdefault(frame, _Extras()).keywords = keywords


class _Generated(Rule):
    """What the build loop sees of a rule that overrides ``generate``. The methods of its parent rule play no part."""

    def __init__(self, rule: SupportsGenerate) -> None:
        self._rule = rule

    def law(self, frame: Frame) -> Law:
        is_own = overrides_generate(written_in(type(self._rule), "law"))
        return (self._rule.law(frame) if is_own else Law()).bringing(lambda role: VARYING)

    def pair_law(self, frame: Frame) -> PairLaw | None:
        cls = type(self._rule)
        is_own = issubclass(written_in(cls, "pair_law"), written_in(cls, "generate")) and callable(cls.pair_law)
        return cls.pair_law(self._rule, frame) if is_own else None

    def metadata(self, frame: Frame) -> dict[str, Any]:
        if overrides_generate(written_in(type(self._rule), "metadata")):
            return self._rule.metadata(frame)
        return {"rule": type(self._rule).__name__} | _extras.get(frame, _Extras()).metadata

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        rule, extras = self._rule, _extras.setdefault(frame, _Extras())
        rng = vars(rule).get("rng")
        if not inspect.ismodule(rng):  # numpy.random itself cannot be rewound
            rng = HostRandom(frame.key) if rng is None else copy.deepcopy(rng)
        token = _running.set(_RunningCall(rule, frame, rng))
        try:
            result = rule.generate(
                pre_size=frame.pre.size,
                post_size=frame.post.size,
                pre_positions=frame.pre.positions,
                post_positions=frame.post.positions,
                **extras.keywords,
            )
        finally:
            _running.reset(token)
        name = f"{type(rule).__name__}.generate"
        if not isinstance(result, ConnectionResult):
            kind = f"{type(result).__module__}.{type(result).__name__}"
            raise InvalidTypeError(f"{name} must return a braincfg.conn.ConnectionResult, but returned a {kind}.")
        if result.shape != (frame.n_pre, frame.n_post) or len(result.rows) != frame.n_pre:
            raise InvalidValueError(
                f"{name} was asked for {frame.n_pre} x {frame.n_post} neurons, and gave {len(result.rows)} x "
                f"{result.shape[1]}."
            )
        for asked, given in ((frame.pre.labels, result.pre_labels), (frame.post.labels, result.post_labels)):
            if asked is not None and given is not None and not np.array_equal(asked.astype(str), given.astype(str)):
                raise InvalidValueError(
                    f"{name} labels its neurons otherwise than the rule that it is combined with, and a rule that "
                    "overrides generate cannot be matched by label. Give both the same labels, in the same order."
                )
        extras.metadata = result.metadata
        return result.block.in_rows
