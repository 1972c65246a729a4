"""Rules made of one other rule, whose seed they use: the scaled rule, the complement and the transpose."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np

from braincfg.conn.base import Connectivity, PointConnectivity, checked_rule, results_as_rules
from braincfg.conn.engine import Block, Degree, Frame, Law, PairLaw, Sampler, protocol
from braincfg.conn.engine.build import Build
from braincfg.conn.engine.labels import labels_within, with_known_neurons
from braincfg.conn.engine.operand import Operand
from braincfg.conn.engine.protocol import (
    DrawnBy,
    HasLabels,
    HasOperands,
    Limits,
    PairTester,
    SideLabels,
    Sizes,
    TestsPairs,
)
from braincfg.conn.engine.samplers import by_target, in_pieces, on_pairs
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.law import ValueKind
from braincfg.core.memory import check_memory
from braincfg.core.spec import show
from braincfg.core.types import QuantityLike, RuleOptions, SizeLike
from braincfg.core.units import Values, as_scalar, product
from braincfg.core.value_checks import check_delay_unit, check_delays, check_weights
from braincfg.kernels.dispatch import chunks, ordered_map, rows_per_chunk

_TRANSPOSED: dict[DrawnBy, DrawnBy] = {"row": "column", "column": "row", "whole": "whole"}
_SORTING_BYTES = 48  # for each synapse: its pair, its values and its index, before and after the sort


class DerivedConnectivity(PointConnectivity, HasOperands, HasLabels):
    """A rule that reworks the synapses of `base_connectivity`."""

    operand_names = ("base_connectivity",)
    _in_place_of = staticmethod(results_as_rules)

    def __init__(self, base_connectivity: Connectivity, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        self.base_connectivity = checked_rule("base_connectivity", base_connectivity)
        self.drawn_by, self._receptor = base_connectivity.drawn_by, base_connectivity._receptor

    def _finish(self) -> None:
        super()._finish()
        self._take_seed()

    def _take_seed(self) -> None:
        self.inherits_seed = not self.has_own_seed
        if self.inherits_seed:
            self.seed, self.has_own_seed = self.base_connectivity.seed, self.base_connectivity.has_own_seed

    def sizes(self, pre_size: SizeLike | None, post_size: SizeLike | None, same_population: bool | None) -> Sizes:
        if self.pre_size is not None:
            return super().sizes(pre_size, post_size, same_population)
        return protocol.sizes_of(self.base_connectivity, pre_size, post_size, same_population)

    def labels_within(self, one_population: bool, limits: Limits) -> list[SideLabels]:
        return labels_within(self.base_connectivity, one_population, limits)

    def with_known_neurons(self, frame: Frame) -> Frame:
        return with_known_neurons(self.base_connectivity, frame)

    def complete(self, frame: Frame) -> Frame:
        return protocol.settled(self.base_connectivity, frame).replace(excludes_self=False)


class ScaledConnectivity(DerivedConnectivity, TestsPairs):
    """The synapses of a rule, with their weights or delays multiplied by a factor. ``rule * 2.0`` returns one.

    A rule without weights stays without them, and a factor with a unit is then refused. The same holds for delays. The
    cost is that of the base rule.

    Args:
        base_connectivity: The rule.
        weight_factor: One number, which may have a unit.
        delay_factor: One number that is not negative. It may be a time if the delays are plain numbers.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse. It replaces
            the scaled weights.
        delay: The same for the delays.
        seed: Replaces the seed of `base_connectivity`, which is used by default.

    Examples:
        >>> from braincfg.conn import One2One, ScaledConnectivity
        >>> ScaledConnectivity(One2One(weight=[1.0, 2.0]), weight_factor=-4)(2).weights.tolist()
        [-4.0, -8.0]
    """

    def __init__(
        self,
        base_connectivity: Connectivity,
        weight_factor: QuantityLike | None = None,
        delay_factor: QuantityLike | None = None,
        **options: Unpack[RuleOptions],
    ) -> None:
        super().__init__(base_connectivity, **options)
        self.weight_factor, self.delay_factor = weight_factor, delay_factor
        given = {"weight": weight_factor, "delay": delay_factor}
        self._factors = {
            name: as_scalar(f"{name}_factor", each).in_radians() for name, each in given.items() if each is not None
        }
        if "delay" in self._factors:
            factor, source = self._factors["delay"], protocol.value_sources(base_connectivity).get("delay")
            if factor.data < 0:
                raise InvalidValueError(f"delay_factor must not be negative, but got {show(delay_factor)}.")
            if source is not None and source.unit is not None:
                check_delay_unit("The scaled delay", product(Values(1.0, source.unit), factor).unit)

    def law(self, frame: Frame) -> Law:
        base = Build(self.base_connectivity, frame).finished_law

        def scaled(role: str) -> ValueKind:
            kind = base.own(role)
            return product(kind, self._factors[role]) if isinstance(kind, Values) and role in self._factors else kind

        return base.bringing(scaled)

    def pair_law(self, frame: Frame) -> PairLaw | None:
        return Build(self.base_connectivity, frame).pair_law

    def metadata(self, frame: Frame) -> dict[str, Any]:
        return protocol.metadata_of(self.base_connectivity, protocol.settled(self.base_connectivity, frame))

    def _scaled(self, block: Block) -> Block:
        for name, factor in self._factors.items():
            values = getattr(block, f"{name}s")
            if values is not None:
                check = check_delays if name == "delay" else check_weights
                block = block.replace(**{f"{name}s": check(f"The scaled {name}", product(values, factor))})
            elif not factor.unit.is_unitless:
                raise InvalidValueError(
                    f"{self.base_connectivity!r} has no {name}s to scale. Give it {name}={show(factor.quantity)}."
                )
        return block

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        base = Build(self.base_connectivity, frame, rows, cols).sampler()
        return lambda rows: self._scaled(base(rows))

    def pair_tester(self, frame: Frame, rows: range, cols: range) -> PairTester:
        base = Operand(self.base_connectivity, frame, rows, cols).tester()
        return lambda pairs: self._scaled(base(pairs))


class ComplementConnectivity(DerivedConnectivity, TestsPairs):
    """Every pair that a rule leaves unconnected, autapses included. ``~rule`` returns one.

    It takes no weights or delays from the base rule. Built alone, its cost grows with all the pairs. In ``a & ~b`` with
    a sparser `a`, it is only asked about the pairs of `a`.

    Args:
        base_connectivity: The rule.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Replaces the seed of `base_connectivity`, which is used by default.

    Examples:
        >>> from braincfg.conn import One2One
        >>> (~One2One())(3).post_indices.tolist()
        [1, 2, 0, 2, 0, 1]
    """

    def _finish(self) -> None:
        super()._finish()
        self._receptor = None

    def law(self, frame: Frame) -> Law:
        base, pairs = Build(self.base_connectivity, frame).law, frame.n_pre * frame.n_post
        if base.expected is None or base.multapses:
            expected = pairs * float(np.exp(-(base.expected or 0) / max(pairs, 1)))
            return Law(expected, multapses=False, estimated=True, symmetric=base.symmetric)
        out_degree, in_degree = (
            Degree.fixed(partners - int(degree.mean)) if degree is not None and degree.is_fixed else None
            for degree, partners in ((base.out_degree, frame.n_post), (base.in_degree, frame.n_pre))
        )
        law = base.replace(expected=max(pairs - base.expected, 0), out_degree=out_degree, in_degree=in_degree)
        return law.replace(autapses=True, own_weights=None, own_delays=None, gain=False, promises=())

    def pair_law(self, frame: Frame) -> PairLaw | None:
        base = Build(self.base_connectivity, frame)
        return None if base.law.multapses or (law := base.pair_law) is None else ~law

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        base = Operand(self.base_connectivity, frame, rows, cols)
        every = np.arange(cols.start, cols.stop, dtype=np.int32)

        def piece(rows: range) -> Block:
            taken = base.listed(rows)
            is_free = np.ones((len(rows), len(cols)), bool)
            is_free[taken.sources - rows.start, taken.targets - cols.start] = False
            return Block(rows, is_free.sum(axis=1), np.broadcast_to(every, is_free.shape)[is_free])

        return in_pieces(piece, len(cols))

    def pair_tester(self, frame: Frame, rows: range, cols: range) -> PairTester:
        base = Operand(self.base_connectivity, frame, rows, cols).tester()
        return lambda pairs: pairs.select(~on_pairs(pairs, base(pairs)))


class TransposedConnectivity(DerivedConnectivity):
    """A rule with every synapse reversed, and its weights and delays kept. ``rule.T`` returns one.

    ``rule.T(m, n)`` is the transpose of ``rule(n, m)``. The cost is that of the base rule and of one sort, during which
    the whole window is held in memory.

    Args:
        base_connectivity: The rule.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse. It replaces
            the base rule's weights.
        delay: The same for the delays.
        seed: Replaces the seed of `base_connectivity`, which is used by default.

    Examples:
        >>> from braincfg.conn import FixedPostNum
        >>> FixedPostNum(2, seed=1).T(10, 3).in_degrees.tolist()
        [2, 2, 2]
    """

    def _finish(self) -> None:
        super()._finish()
        self.drawn_by = _TRANSPOSED[self.drawn_by]

    def sizes(self, pre_size: SizeLike | None, post_size: SizeLike | None, same_population: bool | None) -> Sizes:
        if self.pre_size is not None:
            return super().sizes(pre_size, post_size, same_population)
        try:
            post_size, pre_size = protocol.sizes_of(self.base_connectivity, post_size, pre_size, same_population)
        except InvalidTypeError:  # the base has no number of sources either
            return super().sizes(pre_size, post_size, same_population)
        return post_size if pre_size is None else pre_size, post_size

    def labels_within(self, one_population: bool, limits: Limits) -> list[SideLabels]:
        return [(post, pre) for pre, post in super().labels_within(one_population, (limits[1], limits[0]))]

    def with_known_neurons(self, frame: Frame) -> Frame:
        return super().with_known_neurons(frame.transposed()).transposed()

    def complete(self, frame: Frame) -> Frame:
        return super().complete(frame.transposed()).transposed()

    def law(self, frame: Frame) -> Law:
        return Build(self.base_connectivity, frame.transposed()).finished_law.transposed()

    def pair_law(self, frame: Frame) -> PairLaw | None:
        law = Build(self.base_connectivity, frame.transposed()).pair_law
        return law and law.transposed()

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        base = Operand(self.base_connectivity, frame.transposed(), cols, rows)
        empty = base.listed(cols[:0])  # it shows whether the values are constants
        synapses = base.per_row * len(cols)
        what = f"Transposing {synapses:,.0f} synapses"
        if all(values is None or values.is_constant for values in (empty.weights, empty.delays)):
            check_memory(4 * synapses, what)
            transposed = by_target(base.listed, frame, rows, cols, base.held_per_row * frame.n_post)
            return lambda rows: transposed(rows).replace(weights=empty.weights, delays=empty.delays)
        check_memory(_SORTING_BYTES * synapses, what)
        whole = Block.join(list(ordered_map(base.listed, chunks(cols, rows_per_chunk(base.per_row)))))
        return Block.from_pairs(rows, whole.targets, whole.sources, weights=whole.weights, delays=whole.delays).in_rows
