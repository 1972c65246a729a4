"""The union, the intersection and the difference of two rules."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any, Unpack

import numpy as np

from braincfg.conn.algebra.seeds import seeded, unseeded
from braincfg.conn.algebra.values import interleaved, merge_order
from braincfg.conn.base import Connectivity, PointConnectivity, checked_rule, results_as_rules
from braincfg.conn.engine import Block, Frame, Law, PairLaw, Sampler, labels
from braincfg.conn.engine.operand import Operand, with_operands_period
from braincfg.conn.engine.protocol import (
    HasLabels,
    HasOperands,
    Limits,
    PairTester,
    Rule,
    SideLabels,
    Sizes,
    TestsPairs,
    sizes_of,
    value_sources,
)
from braincfg.conn.engine.samplers import distinct, in_pieces, keys_of, on_pairs
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.law import VARYING, ValueKind, are_independent, merged_kind
from braincfg.core.types import RuleOptions, SizeLike
from braincfg.core.units import Values, aligned, product
from braincfg.kernels.keys import fresh_seed, named_seed
from braincfg.kernels.membership import find
from braincfg.results.receptors import INHIBITORY, MIXED

_VALUES = ("weight", "delay")


class CompositeConnectivity(PointConnectivity, HasOperands, HasLabels, TestsPairs):
    """The union, the intersection or the difference of two rules. The operators ``| + & * -`` return one.

    An operand with a seed of its own keeps it, so the result is the set operation on that operand's own synapses. The
    others derive their seeds from this rule's. They draw independently, unless one rule is used twice, as in
    ``a | a.T``.

    A union costs as much as both operands. An intersection draws its sparser operand, and a difference its left one. If
    the other operand is denser and can test pairs, as `FixedProb` and `All2All` can, it is only asked about those.

    Args:
        conn1: The left operand. Its repeated synapses stay.
        conn2: The right operand.
        operator: ``"union"`` (``|`` and ``+``) keeps the left values on a shared pair, and gives zeros to a side
            without values. ``"restriction"`` (``&``) is the intersection with the left values, or else the right ones.
            ``"intersection"`` (``*``) multiplies the weights and averages the delays. ``"difference"`` (``-``) keeps
            the left synapses on the pairs that the right operand lacks.
        streams: A number for each unseeded rule within the operands, from left to right. Equal numbers give equal
            seeds. A config needs this to say that one rule is used twice.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse. It replaces
            the operands' weights.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import All2All, One2One
        >>> rule = One2One(weight=5.0) | All2All(weight=1.0)
        >>> rule.operator, rule(2).weight2dense().tolist()
        ('union', [[5.0, 1.0], [1.0, 5.0]])
    """

    operand_names = ("conn1", "conn2")
    matches_labels = True
    _in_place_of = staticmethod(results_as_rules)

    def __init__(
        self,
        conn1: Connectivity,
        conn2: Connectivity,
        operator: str,
        *,
        streams: Sequence[int] | None = None,
        **options: Unpack[RuleOptions],
    ) -> None:
        super().__init__(**options)
        self.conn1, self.conn2 = checked_rule("conn1", conn1), checked_rule("conn2", conn2)
        self.operator = checks.choice("operator", operator, ("union", "restriction", "intersection", "difference"))
        self.drawn_by = conn1.drawn_by if conn1.drawn_by == conn2.drawn_by else "whole"
        self._receptor = _receptor_of(self.operator, conn1._receptor, conn2._receptor)
        self.streams = self._numbered(streams)
        if streams is not None:  # give one stream's rules one seed, by which an enclosing combination matches them
            base = fresh_seed()
            seeds = (named_seed(base, str(stream)) for stream in self.streams)
            self.conn1, self.conn2 = (seeded(operand, seeds, is_own=False) for operand in (conn1, conn2))
        for name in {"union": _VALUES, "intersection": ("delay",)}.get(self.operator, ()):
            self._check_units(name)

    def _numbered(self, streams: object) -> list[int]:
        """Check `streams`, or if it is None, number the unseeded rules so that copies of one rule share a number."""
        seeds = [each.seed for operand in (self.conn1, self.conn2) for each in unseeded(operand)]
        if streams is None:
            numbers: dict[int, int] = {}
            return [numbers.setdefault(seed, len(numbers)) for seed in seeds]
        if not isinstance(streams, list | tuple) or len(streams) != len(seeds):
            raise InvalidValueError(
                f"streams must list one number for each of the {len(seeds)} rules within that have no seed, "
                f"but got {streams!r}."
            )
        return [checks.count(f"streams[{index}]", each) for index, each in enumerate(streams)]

    def _check_units(self, name: str) -> None:
        """Refuse operands whose weights, or delays, have units that cannot be converted to one another."""
        sources = [value_sources(operand).get(name) for operand in (self.conn1, self.conn2)]
        known = [each.constant or Values(1.0, each.unit) for each in sources if each and each.unit is not None]
        if getattr(self, name) is None and len(known) == 2:
            aligned(known[0], known[1], f"The {name} of each operand")

    def to_config(self) -> dict[str, Any]:
        is_plain = self.streams == list(range(len(self.streams)))
        return super().to_config() | ({} if is_plain else {"streams": list(self.streams)})

    def _identity(self) -> Any:
        kind, arguments = super()._identity()
        return kind, frozenset(entry for entry in arguments if entry[0] != "streams"), tuple(self.streams)

    def sizes(self, pre_size: SizeLike | None, post_size: SizeLike | None, same_population: bool | None) -> Sizes:
        if pre_size is None and self.pre_size is None:
            for operand in (self.conn1, self.conn2):
                with contextlib.suppress(InvalidTypeError):
                    sizes = sizes_of(operand, pre_size, post_size, same_population)
                    found = labels.labels_without_sizes(self, same_population)
                    pre, post = sizes if labels.labels_agree(found) else labels.sizes_for(found, sizes)
                    return pre, post if post_size is None else post_size
        return super().sizes(pre_size, post_size, same_population)

    def labels_within(self, one_population: bool, limits: Limits) -> list[SideLabels]:
        return [
            each for rule in (self.conn1, self.conn2) for each in labels.labels_within(rule, one_population, limits)
        ]

    def _in_frame(self, frame: Frame) -> Iterator[tuple[Rule, Frame]]:
        """Each operand with its seed and the frame's numbering, and the frame that it is drawn in."""
        seeds = (named_seed(frame.seed, f"operand {stream}") for stream in self.streams)
        for operand in (self.conn1, self.conn2):
            rule = seeded(operand, seeds)
            yield labels.matched(rule, frame, (frame.n_pre, frame.n_post)), frame.replace(seed=rule.seed)

    def _operands(self, frame: Frame, rows: range | None = None, cols: range | None = None) -> list[Operand]:
        return [Operand(rule, own, rows, cols) for rule, own in self._in_frame(frame)]

    def with_known_neurons(self, frame: Frame) -> Frame:
        for operand in (self.conn1, self.conn2):
            frame = labels.with_known_neurons(labels.matched(operand, frame, (frame.n_pre, frame.n_post)), frame)
        return frame

    def complete(self, frame: Frame) -> Frame:
        found = self.labels_within(frame.is_one_population, (frame.n_pre, frame.n_post))
        frame = self.with_known_neurons(labels.with_joint_labels(frame, found))
        return with_operands_period(frame, self._in_frame(frame))

    def law(self, frame: Frame) -> Law:
        left, right = (operand.build.finished_law for operand in self._operands(frame))
        autapses, multapses = left.autapses, left.multapses
        if self.operator == "union":
            autapses, multapses = autapses or right.autapses, multapses or right.multapses
        elif self.operator != "difference":
            autapses = autapses and right.autapses
        expected = None
        if left.expected is not None and right.expected is not None:
            shared = min(left.expected * right.expected / max(frame.n_pairs, 1), left.expected, right.expected)
            rest = left.expected - shared
            expected = {"union": rest + right.expected, "difference": rest}.get(self.operator, shared)
        symmetric = left.symmetric and right.symmetric
        law = Law(expected, autapses=autapses, multapses=multapses, estimated=True, symmetric=symmetric)
        return law.bringing(lambda role: None if role in value_sources(self) else self._kind(role, left, right))

    def pair_law(self, frame: Frame) -> PairLaw | None:
        left, right = (None if each.build.law.multapses else each.build.pair_law for each in self._operands(frame))
        if left is None or right is None or not are_independent([left, right]):
            return None
        if self.operator == "union":
            return left | right
        return left & (~right if self.operator == "difference" else right)

    def _kind(self, role: str, *laws: Law) -> ValueKind:
        """Whether the result's weights or delays are absent, one constant or varying, given the operands' laws."""
        left, right = (law.own(role) for law in laws)
        if self.operator == "union":
            return merged_kind([left, right])
        if self.operator == "intersection" and left and right:
            return VARYING if isinstance(left, str) or isinstance(right, str) else self._shared(role, left, right)
        return left if self.operator == "difference" else left or right

    def metadata(self, frame: Frame) -> dict[str, Any]:
        return super().metadata(frame) | {"operator": self.operator}

    def _combine(self, left: Block, right: Block) -> Block:
        """Apply the operator to the operands' blocks. Either may lack synapses that cannot affect the result."""
        replaced = {f"{name}s": None for name in _VALUES if getattr(self, name) is not None}
        left, right = left.replace(**replaced), right.replace(**replaced)
        if self.operator == "union":
            return _merged(left, right.select(~on_pairs(right, left)))
        if self.operator == "difference":
            return left.select(~on_pairs(left, right))
        is_shared, places = find(keys_of(right), keys_of(left))
        left, places = left.select(is_shared), places[is_shared]
        weights, delays = (values and values.take(places) for values in (right.weights, right.delays))
        weights, delays = self._shared("weight", left.weights, weights), self._shared("delay", left.delays, delays)
        return left.replace(weights=weights, delays=delays)

    def _shared(self, role: str, left: Values | None, right: Values | None) -> Values | None:
        """The weights or delays of the synapses that both operands have."""
        if self.operator == "restriction" or left is None or right is None:
            return left or right
        if role == "weight":
            return product(left, right)
        first, second, unit = aligned(left, right, "The delay of each operand")
        return Values((first + second) / 2, unit)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        left, right = self._operands(frame, rows, cols)
        lists_left = self.operator == "difference" or left.per_row <= right.per_row
        listed, tested = (left, right) if lists_left else (right, left)
        if self.operator == "union" or tested.per_row <= listed.per_row:
            per_row = left.per_row + right.per_row if self.operator == "union" else listed.per_row
            return in_pieces(lambda rows: self._combine(left.listed(rows), right.listed(rows)), per_row)
        test = tested.tester()

        def piece(rows: range) -> Block:
            block = listed.listed(rows)
            other = test(distinct(block))
            return self._combine(block, other) if lists_left else self._combine(other, block)

        return in_pieces(piece, listed.per_row)

    def pair_tester(self, frame: Frame, rows: range, cols: range) -> PairTester:
        left, right = (operand.tester() for operand in self._operands(frame, rows, cols))
        return lambda pairs: self._combine(left(pairs), right(pairs))


def _receptor_of(operator: str, left: str | None, right: str | None) -> str | None:
    """The receptor follows the weights. A union of inhibition with anything else is mixed."""
    if operator == "union" and left != right:
        return MIXED if {left, right} & {INHIBITORY, MIXED} else None
    return left if operator == "difference" else left or right


def _merged(left: Block, right: Block) -> Block:
    """The synapses of two blocks of the same sources, as one sorted block."""
    is_right = merge_order(keys_of(left), keys_of(right))
    targets = np.empty(len(is_right), np.int32)
    targets[~is_right], targets[is_right] = left.targets, right.targets
    weights = interleaved(left.weights, right.weights, is_right, "The weight of each operand")
    delays = interleaved(left.delays, right.delays, is_right, "The delay of each operand")
    return Block(left.rows, left.counts + right.counts, targets, weights, delays)
