"""The base of all connection rules."""

from __future__ import annotations

import inspect
from typing import Any, Self

import numpy as np

from braincfg.conn import generate as generated
from braincfg.conn.engine.build import Build
from braincfg.conn.engine.static import StaticSampling
from braincfg.conn.operators import RuleOperators
from braincfg.core import checks
from braincfg.core.block import Block, Sampler
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.law import Law
from braincfg.core.spec import Spec
from braincfg.core.spelling import Synonym
from braincfg.init.values import ValueSource
from braincfg.kernels.keys import fresh_seed
from braincfg.results.result import ConnectionResult

_CALL_OPTIONS = ("seed", "rows", "cols", "same_population", "self_offset", "period")
# The methods that the build looks up on a rule. It finds the others on the class, so their names are free.
_RESERVED = ("bytes_per_synapse", "law", "metadata", "open", "sampler", "settle")


class Connectivity(RuleOperators, StaticSampling, Spec):
    """A rule: an immutable value that chooses pairs of neurons. Call it with sizes to get the synapses.

    A subclass implements `choose`, or `sampler` to work by chunks, and may add `check` and `law`. Seeds,
    windows, weights, delays, units and config then come from the build loop. A subclass written for braintools
    overrides `generate` instead, and stays mutable.

    Args:
        pre_size: The sources' number or shape, for calls that give none.
        post_size: The same for the targets.
        seed: Fixes the network. Without one the rule takes fresh entropy, once.
        weight: A number, a quantity, text such as ``"6 nS"``, an initialiser, a (pre, post) matrix, or one
            entry a synapse.
        delay: The same; a delay with a unit is a time.

    Attributes:
        include_self: Whether a neuron may connect to itself.
        self_needs_equal_sizes: Where the call does not say whether the populations are one, take (i, i)
            for an autapse only at equal sizes.
        keeps_order: Whether lists of values follow the order of `choose` rather than the result's.
        drawn_by: ``"row"`` if a row window costs only its share, ``"column"`` if a column window does,
            ``"whole"`` if every window costs the whole network.
    """

    weight: Any = None
    delay: Any = None
    weight_init, delay_init = Synonym("weight"), Synonym("delay")
    pre_size: Any = None
    post_size: Any = None
    seed: Any = None
    include_self = True
    self_needs_equal_sizes = False
    keeps_order = False
    drawn_by = "whole"

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        written = vars(cls)
        for name in _RESERVED:
            if name in written and not callable(written[name]):
                raise InvalidTypeError(f"{cls.__name__}: {_is_reserved(name)}")
        if cls.generate is not Connectivity.generate and not cls._mutable:
            generated.adopt(cls)
            if cls.__call__.__module__.startswith("braincfg."):  # a parent's own call would go round generate
                cls.__call__ = Connectivity.__call__  # type: ignore[method-assign]
        is_unused = not cls._mutable and "sampler" not in written and cls.sampler is not Connectivity.sampler
        if "choose" in written and is_unused:
            raise InvalidTypeError(
                f"{cls.__name__} derives from a rule that never calls choose(frame). Derive it from "
                "PointConnectivity, or override generate(...) to rework its parent's synapses."
            )

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _RESERVED and not self._frozen:
            raise InvalidTypeError(_is_reserved(name))
        super().__setattr__(name, value)

    def __init__(
        self,
        pre_size: Any = None,
        post_size: Any = None,
        seed: int | None = None,
        *,
        weight: Any = None,
        delay: Any = None,
    ) -> None:
        self.pre_size, self.post_size, self.seed = pre_size, post_size, seed
        self.weight, self.delay = self._given_values = weight, delay

    def _finish(self) -> None:
        self.has_own_seed = self.seed is not None
        if self.has_own_seed:
            self.seed = checks.seed("seed", self.seed)
        else:
            self.seed = generated.entropy(self) if self._mutable else fresh_seed()
        values = self.weight, self.delay
        if self._mutable:  # those attributes are then the subclass's own, and a parent rule applies its values itself
            values = vars(self).get("_given_values", (None, None)) if self._parent_rule() is None else (None, None)
        self._read_values(*values)
        for name in ("pre_size", "post_size"):
            if getattr(self, name) is not None:
                setattr(self, name, checks.size(name, getattr(self, name)))

    def _read_values(self, weight: Any, delay: Any) -> None:
        self.weight_source = None if weight is None else ValueSource("weight", weight)
        self.delay_source = None if delay is None else ValueSource("delay", delay)

    @classmethod
    def _parent_rule(cls) -> type[Connectivity] | None:
        """The nearest class that chooses synapses without ``generate``."""
        parent = next(each for each in cls.__mro__ if issubclass(each, Connectivity) and not each._mutable)
        return None if (parent.choose, parent.sampler) == (Connectivity.choose, Connectivity.sampler) else parent

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed. It keeps the seed, so a new weight leaves the synapses alone."""
        changed = super().replace(**changes)
        if "seed" not in changes:
            vars(changed)["seed"] = self.seed
        return changed

    def choose(self, frame: Frame) -> tuple[Any, Any]:
        """The sources and the targets of all synapses, in any order. Draw with ``frame.uniform``."""
        raise InvalidTypeError(f"{type(self).__name__} must define choose(frame), which returns (pre, post).")

    def generate(
        self, pre_size: Any, post_size: Any, pre_positions: Any = None, post_positions: Any = None, **kwargs: Any
    ) -> ConnectionResult:
        """The whole network, under braintools' name for it.

        A subclass may override this and draw from ``self.rng``, a NumPy generator that each call seeds. It is
        given the call's unknown keywords, and ``super().generate(...)`` gives its parent rule's synapses.
        """
        parent = self._parent_rule()
        if parent is None:
            raise InvalidTypeError(f"{type(self).__name__} must define choose(frame) or generate(...).")
        # A user's own __call__ may lead back here, and overrides pass on keywords that no call takes.
        shipped = next(each for each in parent.__mro__ if each.__module__.startswith("braincfg."))
        taken = {*_CALL_OPTIONS, *inspect.signature(shipped.__call__).parameters}
        options = {name: value for name, value in kwargs.items() if name in taken}
        rule = self
        if parent is not type(self):
            rule = parent.__new__(parent)
            vars(rule).update(vars(self))
            rule._read_values(self.weight, self.delay)
        if call := generated.running_call(self):
            options.setdefault("seed", call.frame.seed)
            if call.frame.identity_stated and not options.keys() & {"same_population", "self_offset"}:
                offset = call.frame.self_offset
                options |= {"same_population": False} if offset is None else {"self_offset": offset}
        return shipped.__call__(rule, pre_size, post_size, pre_positions, post_positions, **options)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        """Prepare a window, and return the function that gives the `Block` of any run of its rows.

        The function is called from several threads. It must leave out what ``frame.excludes_self`` asks,
        and may return targets outside `cols`, which the build loop drops.
        """
        name = f"{type(self).__name__}'s"
        pre, post = type(self).choose(self, frame)
        pre = checks.indices(f"{name} sources", pre, frame.n_pre)
        post = checks.indices(f"{name} targets", post, frame.n_post)
        if len(pre) != len(post):
            raise InvalidValueError(f"{name} {len(pre)} sources do not match its {len(post)} targets.")
        order = np.arange(len(pre)) if self.keeps_order else None
        return Block.from_pairs(range(frame.n_pre), pre, post, order=order).without_autapses(frame).in_rows

    def complete(self, frame: Frame) -> Frame:
        """The frame with what this rule adds to it, such as its own period or labels."""
        return frame

    def check(self, frame: Frame) -> None:
        """Raise if the rule cannot be met in this frame."""

    def law(self, frame: Frame) -> Law:
        """What the rule promises in this frame."""
        return Law(autapses=not frame.excludes_self)

    def metadata(self, frame: Frame) -> dict[str, Any]:
        """Plain data for the result's ``metadata``."""
        return {"rule": type(self).__name__}

    def bytes_per_synapse(self, frame: Frame) -> int:
        """The size of one synapse in a result."""
        return Build.synapse_bytes(self.weight_source, self.delay_source)

    def settle(self, frame: Frame) -> Frame:
        """`frame` as this rule sees it, with its autapses decided, and checked."""
        is_doubtful = self.self_needs_equal_sizes and not frame.identity_stated and frame.n_pre != frame.n_post
        excludes_self = not self.include_self and not is_doubtful and bool(frame.self_rows)
        frame = type(self).complete(self, frame.replace(excludes_self=excludes_self))
        type(self).check(self, frame)
        return frame

    def sizes(self, pre_size: Any, post_size: Any) -> tuple[Any, Any]:
        """A call's sizes, with the rule's own for those left out."""
        if pre_size is None and self.pre_size is None:
            raise InvalidTypeError(f"{type(self).__name__} needs sizes: call it as rule(pre_size, post_size).")
        return (
            self.pre_size if pre_size is None else pre_size,
            self.post_size if post_size is None else post_size,
        )

    def open(
        self,
        pre_size: Any = None,
        post_size: Any = None,
        pre_positions: Any = None,
        post_positions: Any = None,
        *,
        seed: int | None = None,
        rows: range | None = None,
        cols: range | None = None,
        same_population: bool | None = None,
        self_offset: int | None = None,
        period: Any = None,
    ) -> Build:
        """Check a call and draw nothing. The `Build` knows its law and size, and can stream its synapses."""
        frame = Frame.from_call(
            *type(self).sizes(self, pre_size, post_size),
            pre_positions,
            post_positions,
            seed=self.seed if seed is None else checks.seed("seed", seed),
            same_population=same_population,
            self_offset=self_offset,
            period=period,
        )
        return Build(self, frame, rows, cols)

    def __call__(
        self,
        pre_size: Any = None,
        post_size: Any = None,
        pre_positions: Any = None,
        post_positions: Any = None,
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
            **options: ``seed`` wins over the rule's own. ``rows`` and ``cols`` are ranges that pick just
                those synapses of the full result. ``same_population`` says whether (i, i) is one neuron;
                for two slices of one population, ``self_offset=k`` says that source i is target i + k.
                ``period`` is the extent of a periodic box.
        """
        others = {name: options.pop(name) for name in list(options) if name not in _CALL_OPTIONS}
        if others and not self._mutable:
            checks.choice("A keyword of the call", next(iter(others)), _CALL_OPTIONS)
        build = self.open(pre_size, post_size, pre_positions, post_positions, **options)
        if others:
            generated.exchange(build.frame).keywords = others
        return build.collect()


def _is_reserved(name: str) -> str:
    return f"An attribute of a rule cannot be called {name}, since it would hide a method of the build. Rename it."


class PointConnectivity(Connectivity):
    """A rule between point neurons. Subclass this one to write your own; see `Connectivity`."""
