"""All that the build loop, verification and the plots may ask of a rule.

`Rule` declares what every rule has. The other classes are abilities that some rules have: a rule derives from
one, and implements it in its own file.
"""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias, TypeVar, runtime_checkable

import jax
import numpy as np

from braincfg.conn.engine.samplers import guarded_pair_law
from braincfg.core import checks
from braincfg.core.block import Block, Sampler
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.law import Degree, Law, PairLaw
from braincfg.core.spec import written_in
from braincfg.core.types import ArrayLike, SizeLike
from braincfg.init.values import ValueSource

CALL_OPTIONS = ("seed", "rows", "cols", "same_population", "self_offset", "period", "pre_attributes", "post_attributes")

DrawnBy: TypeAlias = Literal["row", "column", "whole"]
Sizes: TypeAlias = tuple[SizeLike, SizeLike | None]
Limits: TypeAlias = tuple[int | None, int | None]  # the numbers of sources and of targets, where they are known
SideLabels: TypeAlias = tuple[np.ndarray | None, np.ndarray | None]  # the labels of the sources and of the targets
PairTester: TypeAlias = Callable[[Block], Block]  # from distinct pairs to a rule's synapses on them
PaddedRows: TypeAlias = tuple[jax.Array, jax.Array | None]  # partners with zeros for padding, and lengths if they vary


class Rule:
    """The protocol of a rule. A subclass writes `choose` or `sampler`; all the rest has a default.

    Attributes:
        drawn_by: ``"row"`` if a window of sources costs only its share of the work, ``"column"`` if a window of
            targets does, and ``"whole"`` if every window costs the whole network. Shards split the first two.
        include_self: Whether a neuron may connect to itself.
        self_needs_equal_sizes: If a call does not say whether its populations are one, take (i, i) for an autapse
            only at equal sizes, as braintools does.
        keeps_order: Whether a list of weights or delays follows the order of `choose`, and not the result's.
    """

    drawn_by: DrawnBy = "whole"
    include_self = True
    self_needs_equal_sizes = False
    keeps_order = False

    # Set by `Connectivity` from the constructor's arguments.
    pre_size: SizeLike | None
    post_size: SizeLike | None
    seed: int
    has_own_seed: bool
    _value_sources: dict[str, ValueSource]

    _receptor: str | None = None  # that of the results which the rule is made of

    def choose(self, frame: Frame) -> tuple[ArrayLike, ArrayLike]:
        """Write this to give the sources and the targets of all synapses at once, in any order.

        Draw random numbers with ``frame.uniform``. The build loop drops the autapses if `include_self` is false.

        Args:
            frame: The call's sizes, positions and seed.

        Examples:
            >>> from braincfg.conn import PointConnectivity
            >>> class Chain(PointConnectivity):
            ...     def choose(self, frame):
            ...         return range(frame.n_pre - 1), range(1, frame.n_pre)
            >>> Chain()(4).post_indices.tolist()
            [1, 2, 3]
        """
        raise InvalidTypeError(f"{type(self).__name__} must define choose(frame), which returns (pre, post).")

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        """Write this in place of `choose` to work in chunks. It returns a function from sources to their `Block`.

        The build loop calls that function with runs of consecutive sources within `rows`, which may be empty, in
        any order and from several threads. A source's synapses must not depend on the run or the window that it
        is asked in. The loop drops targets outside `cols`, and the autapses if `include_self` is false.

        Args:
            frame: The call's sizes, positions and seed.
            rows: The sources of the window that is being built.
            cols: Its targets.

        Examples:
            >>> import numpy as np
            >>> from braincfg.conn import Block, PointConnectivity
            >>> class Mirror(PointConnectivity):
            ...     drawn_by = "row"
            ...     def sampler(self, frame, rows, cols):
            ...         return lambda run: Block(run, np.ones(len(run), int), frame.n_post - 1 - np.array(run, int))
            >>> Mirror()(10, rows=range(2)).post_indices.tolist()
            [9, 8]
        """
        name = f"{type(self).__name__}'s"
        pre, post = type(self).choose(self, frame)
        pre = checks.indices(f"{name} sources", pre, frame.n_pre)
        post = checks.indices(f"{name} targets", post, frame.n_post)
        if len(pre) != len(post):
            raise InvalidValueError(f"{name} {len(pre)} sources do not match its {len(post)} targets.")
        order = np.arange(len(pre)) if self.keeps_order else None
        return Block.from_pairs(range(frame.n_pre), pre, post, order=order).without_autapses(frame).in_rows

    def check(self, frame: Frame) -> None:
        """Write this to refuse a call that the rule cannot meet. It runs before anything is drawn.

        Args:
            frame: The call's sizes, positions and seed.

        Examples:
            >>> from braincfg.conn import All2All
            >>> class Small(All2All):
            ...     def check(self, frame):
            ...         if frame.n_pairs > 100:
            ...             raise ValueError("Small makes at most 100 synapses.")
            >>> Small()(20)
            Traceback (most recent call last):
            ValueError: Small makes at most 100 synapses.
        """

    def law(self, frame: Frame) -> Law:
        """Write this to state what the rule promises, which gives it a plan, a memory check and verification.

        Args:
            frame: The call's sizes, positions and seed.

        Examples:
            >>> from braincfg.conn import Law, PointConnectivity
            >>> class Chain(PointConnectivity):
            ...     def choose(self, frame):
            ...         return range(frame.n_pre - 1), range(1, frame.n_pre)
            ...     def law(self, frame):
            ...         return Law(frame.n_pre - 1, exact=True, multapses=False)
            >>> Chain().open(1000).law.expected
            999
        """
        return Law(autapses=not frame.excludes_self)

    def pair_law(self, frame: Frame) -> PairLaw | None:
        """Write this if the pairs connect independently, to state the probability of each. Verification tests it.

        A subclass that writes another `choose` or `sampler` does not inherit it.

        Args:
            frame: The call's sizes, positions and seed.

        Examples:
            >>> import numpy as np
            >>> from braincfg.conn import PairLaw, PointConnectivity
            >>> class Forward(PointConnectivity):
            ...     def choose(self, frame):
            ...         pre, post = np.triu_indices(frame.n_pre, 1, frame.n_post)
            ...         is_drawn = frame.uniform(pre, post) < 0.2
            ...         return pre[is_drawn], post[is_drawn]
            ...     def pair_law(self, frame):
            ...         return PairLaw(lambda pre, post: 0.2 * (pre < post))
            >>> Forward().open(10).pair_law.mean(np.array([1, 2]), np.array([2, 1])).tolist()
            [0.2, 0.0]
        """
        return None

    def sizes(self, pre_size: SizeLike | None, post_size: SizeLike | None, same_population: bool | None) -> Sizes:
        """A call's sizes, with the rule's own in place of those that the call left out."""
        pre_size = self.pre_size if pre_size is None else pre_size
        if pre_size is None:
            raise InvalidTypeError(f"{type(self).__name__} needs sizes: call it as rule(pre_size, post_size).")
        return pre_size, self.post_size if post_size is None else post_size

    def complete(self, frame: Frame) -> Frame:
        """The frame with what this rule knows of the neurons, such as their labels or their periodic box."""
        return frame

    def metadata(self, frame: Frame) -> dict[str, Any]:
        """Plain data for the result's ``metadata``."""
        return {"rule": type(self).__name__}

    def _rule_to_build(self) -> Rule:
        """The object whose methods the build loop calls: the rule itself, or an adapter around it."""
        return self


class TestsPairs:
    """A rule that can say which of some given pairs it connects, without listing its synapses."""

    @abstractmethod
    def pair_tester(self, frame: Frame, rows: range, cols: range) -> PairTester | None:
        """The function that tests pairs within this window, or None if the rule's arguments allow none."""


class StaticForm(NamedTuple):
    """A rule's synapses in rows of `width` slots: a row for each source or, if `by_target`, for each target.

    ``draw(row_numbers)`` gives those rows, sorted. ``order(row_numbers)`` gives each slot's place in a list of
    values, if that is not the result's order.
    """

    width: int
    draw: Callable[[jax.Array], PaddedRows]
    by_target: bool = False
    order: Callable[[jax.Array], jax.Array] | None = None


class SamplesUnderJit:
    """A rule that can draw the synapses of its sampler with static shapes, which `sample` needs."""

    @abstractmethod
    def static_form(self, frame: Frame, num_conn: int | None) -> StaticForm:
        """The rule in padded rows. `num_conn` is the width that the caller asked for, if any."""

    def degree_bound(self, frame: Frame, by_target: bool) -> tuple[Degree, int] | None:
        """Where the neurons' degree laws differ: a law that bounds them all, and how many neurons have synapses."""
        return None


class HasOperands:
    """A rule made of other rules, which take their seeds from an enclosing combination if they have none.

    Attributes:
        operand_names: The attributes that hold the operands, from left to right.
        inherits_seed: Whether the rule has one operand and simply uses its seed.
    """

    operand_names: tuple[str, ...]
    inherits_seed = False


class HasLabels:
    """A rule that may name its neurons, or that is made of such rules. Combinations match those neurons by label.

    Attributes:
        matches_labels: Whether the rule itself renumbers its parts to the labels that it finds in its frame.
        depends_on_numbering: Whether the rule must be drawn on its own neurons, and renumbered only afterwards.
    """

    matches_labels = False
    depends_on_numbering = False

    def with_known_neurons(self, frame: Frame) -> Frame:
        """The frame with the positions and attributes that it lacks, and that a result within this rule has."""
        return frame

    @abstractmethod
    def labels_within(self, one_population: bool, limits: Limits) -> list[SideLabels]:
        """The rule's own labels, or those of each rule within it. They must not depend on `limits`."""


class OnLattice:
    """A rule that places neurons without positions on the lattice of their size."""


@runtime_checkable
class ConvertsToRule(Protocol):
    """What a circuit takes in place of a rule, such as a connector of `braincfg.compat.brainpy`."""

    def as_rule(self) -> Rule: ...


SomeRule = TypeVar("SomeRule", bound=Rule)
Ability = TypeVar("Ability", TestsPairs, SamplesUnderJit)
_METHODS = {TestsPairs: "pair_tester", SamplesUnderJit: "static_form"}


def with_ability(rule: Rule, ability: type[Ability]) -> Ability | None:
    """`rule` if it has the ability, or else None.

    These abilities describe one sampler. So a subclass that writes another sampler does not inherit them.
    """
    found = rule._rule_to_build()
    if not isinstance(found, ability):
        return None
    return found if _describes_sampler(type(found), _METHODS[ability]) else None


def _describes_sampler(cls: type, method: str) -> bool:
    return all(issubclass(written_in(cls, method), written_in(cls, name)) for name in ("sampler", "choose"))


# The functions below look methods up on the class, so that a user's rule may have attributes of the same names.


def settled(rule: Rule, frame: Frame) -> Frame:
    """Decide whether this call excludes autapses, add what the rule knows of the neurons, and check the call."""
    rule = rule._rule_to_build()
    is_doubtful = rule.self_needs_equal_sizes and not frame.identity_stated and frame.n_pre != frame.n_post
    excludes_self = not rule.include_self and not is_doubtful and bool(frame.self_rows)
    if excludes_self != frame.excludes_self:
        frame = frame.replace(excludes_self=excludes_self)
    frame = type(rule).complete(rule, frame)
    type(rule).check(rule, frame)
    return frame


def sizes_of(
    rule: Rule, pre_size: SizeLike | None, post_size: SizeLike | None, same_population: bool | None = None
) -> Sizes:
    return type(rule).sizes(rule, pre_size, post_size, same_population)


def law_of(rule: Rule, frame: Frame) -> Law:
    law = rule._rule_to_build().law(frame)
    if not isinstance(law, Law):
        raise InvalidTypeError(f"{type(rule).__name__}.law must return a braincfg.conn.Law, but gave {law!r:.80}.")
    return law


def pair_law_of(rule: Rule, frame: Frame) -> PairLaw | None:
    """The rule's pair law, with its answers checked, and with 0 for the autapses that `frame` excludes."""
    built, name = rule._rule_to_build(), f"{type(rule).__name__}.pair_law"
    law = type(built).pair_law(built, frame) if _describes_sampler(type(built), "pair_law") else None
    return None if law is None else guarded_pair_law(name, law, frame)


def metadata_of(rule: Rule, frame: Frame) -> dict[str, Any]:
    return rule._rule_to_build().metadata(frame)


def value_sources(rule: Rule) -> dict[str, ValueSource]:
    """The rule's checked ``"weight"`` and ``"delay"``, as far as it was given them."""
    return rule._value_sources


def operands_of(rule: Rule) -> dict[str, Rule]:
    """The rules that `rule` is made of, by the attribute that holds each."""
    return {name: getattr(rule, name) for name in rule.operand_names} if isinstance(rule, HasOperands) else {}


def with_attributes(rule: SomeRule, **attributes: object) -> SomeRule:
    """A copy of `rule` with other attributes. Its arguments are neither checked nor copied again."""
    copied = copy.copy(rule)
    vars(copied).update(attributes)
    return copied


def drawn_with_values(rule: Rule) -> DrawnBy:
    """The rule's `drawn_by`, unless its weights or delays can only be drawn all at once."""
    return "whole" if any(source.needs_order for source in value_sources(rule).values()) else rule.drawn_by


def check_own_sizes(rule: Rule, pre: tuple[str, int], post: tuple[str, int]) -> None:
    """Refuse a rule whose own sizes contradict a projection's ends. Each end is a name and a number of neurons."""
    for argument, size, (name, neurons) in (("pre_size", rule.pre_size, pre), ("post_size", rule.post_size, post)):
        if size is not None and checks.neurons(checks.size(argument, size)) != neurons:
            raise InvalidValueError(f"The rule has {argument}={size}, but {name} has {neurons} neurons.")
