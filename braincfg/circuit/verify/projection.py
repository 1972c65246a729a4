"""The checks of one projection, from one pass over its blocks."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from braincfg.circuit.verify.bounds import count_bound, degree_bound, degree_std
from braincfg.circuit.verify.pairs import PairTally
from braincfg.circuit.verify.result import Check
from braincfg.circuit.verify.values import Sample, declared
from braincfg.conn.engine.build import Build
from braincfg.core.block import Block
from braincfg.core.display import counted
from braincfg.core.errors import UnitError
from braincfg.core.frame import Frame
from braincfg.core.law import Degree
from braincfg.core.memory import check_memory
from braincfg.core.units import Values, format_quantity, format_unit
from braincfg.init.base import Initialization
from braincfg.init.marginals import marginal
from braincfg.kernels.dispatch import LARGE_SHAPE, ordered_map
from braincfg.kernels.membership import pair_keys

ROLES = ("weight", "delay")


class Survey:
    """Counts a projection's degrees, autapses, multapses and values. Its memory grows only with the neurons."""

    def __init__(self, name: str, shape: tuple[int, int], blocks: Iterable[Block], build: Build | None) -> None:
        check_memory(16 * sum(shape), f"The degrees of {name!r}")
        self.name = name
        self.out_degrees, self.in_degrees = (np.zeros(size, np.int64) for size in shape)
        self.synapses = self.autapses = self.multapses = self.unsorted = 0
        self.samples: dict[str, Sample] = {}
        self.pairs = PairTally(build, law) if build and (law := build.pair_law) else None
        self.imbalance = np.zeros(shape[0], np.uint64) if build and build.law.symmetric else None
        stream, frame = iter(blocks), build.frame if build and not build.law.autapses else None
        block = next(stream, None)
        while block is not None:
            # These jobs write to nothing in common, so threads can do them while one fetches the next block.
            jobs = [partial(next, stream, None), *self._value_jobs(block), partial(self._add_edges, block, frame)]
            block, *_ = (ordered_map if len(block) > LARGE_SHAPE else map)(operator.call, jobs)

    def _value_jobs(self, block: Block) -> Iterator[partial]:
        for role in ROLES:
            if (values := getattr(block, f"{role}s")) is not None:
                yield partial(self.samples.setdefault(role, Sample(values)).add, values, len(block))

    def _add_edges(self, block: Block, frame: Frame | None) -> None:
        """Count the block's edges. With `frame`, count its autapses too."""
        self.synapses += len(block)
        self.out_degrees[block.rows.start : block.rows.stop] = block.counts
        np.add.at(self.in_degrees, block.targets, 1)
        steps = np.diff(block.targets)
        starts = block.offsets[1:-1]
        steps[starts[(starts > 0) & (starts < len(block))] - 1] = 1  # ignore the step from one row to the next
        self.multapses += int(np.count_nonzero(steps == 0))
        self.unsorted += int(np.count_nonzero(steps < 0))
        if frame is not None and frame.self_rows:
            own = frame.own_targets(np.arange(block.rows.start, block.rows.stop))
            self.autapses += int(np.count_nonzero(block.targets == np.repeat(own, block.counts)))
        if self.pairs is not None:
            self.pairs.add(block)
        if self.imbalance is not None:
            _add_twins(self.imbalance, block)

    def _exact(self, what: str, holds: bool, detail: str) -> Check:
        return Check(self.name, what, "passed" if holds else "failed", detail)

    def _no_law(self, what: str) -> Check:
        return Check(self.name, what, "unchecked", "the rule states no law for this")

    def form(self) -> Iterator[Check]:
        """The checks that need no rule: the synapses are sorted, the values finite and the delays not negative."""
        yield self._exact("order", not self.unsorted, f"{counted(self.unsorted, 'synapse')} out of order")
        for role, sample in self.samples.items():
            if not sample.is_finite:
                yield self._exact(f"{role}s", False, "some are not finite")
            elif role == "delay" and sample.least < 0:
                yield self._exact("delays", False, "some are negative")

    def against(self, build: Build, roles: Sequence[str] = ROLES) -> Iterator[Check]:
        """The checks against what the rule declares, for its edges and for the values in `roles`."""
        law = build.law
        yield self._count(build)
        if not law.autapses and build.frame.self_rows:
            yield self._exact("autapses", not self.autapses, f"{self.autapses:,} found, none allowed")
        if not law.multapses:
            yield self._exact("multapses", not self.multapses, f"{self.multapses:,} found, none allowed")
        if self.imbalance is not None:
            yield self._symmetry(self.imbalance)
        if self.pairs is not None:
            yield self.pairs.frequencies(self.name)
        yield self._degrees("out-degrees", "source", self.out_degrees, law.out_degree)
        yield self._degrees("in-degrees", "target", self.in_degrees, law.in_degree)
        for role in roles:
            yield from self._values(role, build)

    def _count(self, build: Build) -> Check:
        law, found = build.law, f"{counted(self.synapses, 'synapse')} found"
        if law.expected is not None and law.exact:
            return self._exact("count", self.synapses == round(law.expected), f"{found}, {law.expected:,.0f} declared")
        if law.expected is None or law.estimated or law.variance is None:
            return self._no_law("count") if self.pairs is None else self.pairs.count(self.name, found)
        step = max(law.largest_step, 2)  # an undirected edge is two synapses
        detail = f"{found}, {law.expected:,.0f} ± {law.variance**0.5:,.0f} expected"
        return Check(self.name, "count", "passed", detail, count_bound(self.synapses, law.expected, law.variance, step))

    def _symmetry(self, imbalance: np.ndarray) -> Check:
        if not (wrong := np.flatnonzero(imbalance)).size:
            return self._exact("symmetry", True, "each synapse has a twin the other way, with the same values")
        detail = f"a synapse of neuron {wrong[0]} has no twin the other way, or one with other values"
        return self._exact("symmetry", False, detail)

    def _degrees(self, what: str, side: str, degrees: np.ndarray, law: Degree | None) -> Check:
        if law is None:
            return self._no_law(what)
        if not degrees.size:
            return self._exact(what, True, f"there is no {side}")
        if law.is_fixed:
            wrong = np.flatnonzero(degrees != law.mean)
            if not wrong.size:
                return self._exact(what, True, f"all are {law.mean:,.0f}")
            first = f"{side} {wrong[0]} has {degrees[wrong[0]]:,}"
            return self._exact(what, False, f"{first}, {law.mean:,.0f} declared; wrong for {counted(wrong.size, side)}")
        detail = (
            f"{degrees.mean():.5g} ± {degrees.std():.3g} from {degrees.min():,} to {degrees.max():,} found, "
            f"{law.mean:.5g} ± {degree_std(law):.3g} expected"
        )
        return Check(self.name, what, "passed", detail, degree_bound(degrees, law))

    def _values(self, role: str, build: Build) -> Iterator[Check]:
        what, sample = f"{role}s", self.samples.get(role)
        if sample is None:
            if role in build.sources:
                yield self._exact(what, False, "none found, though the rule has them")
            return
        if build.finished_law.own(role) is None:
            yield self._exact(what, False, f"{sample.moments} found, though the rule has none")
            return
        yield self.values_against(role, declared(build, role))

    def values_against(self, role: str, initialiser: Initialization | None) -> Check:
        """Compare the weights or delays that were found with the law of `initialiser`."""
        what, sample = f"{role}s", self.samples[role]
        if initialiser is None or (law := marginal(initialiser)) is None:
            return self._no_law(what)
        constant = initialiser.constant
        wanted = format_quantity(constant.quantity, digits=6) if constant else repr(initialiser)
        detail = f"{str(sample.moments) or 'none'} found, {wanted} declared"
        try:
            is_possible, chance = sample.compare(law, initialiser.unit)
        except UnitError:
            is_possible, chance = False, 0.0
        if not is_possible and not sample.moments.is_constant:
            detail += f"; they run from {sample.least:.6g} to {sample.greatest:.6g}"
        return Check(self.name, what, "passed" if is_possible else "failed", detail, None if constant else chance)


def _add_twins(imbalance: np.ndarray, block: Block) -> None:
    """Add a hash of each synapse to the lower of its neurons, with a sign for its direction, so that twins cancel."""
    sources, targets = block.sources, block.targets
    lower = np.minimum(sources, targets)
    hashes = _scrambled(pair_keys(lower, np.maximum(sources, targets)).view(np.uint64))
    for values in (block.weights, block.delays):
        if values is not None and not values.is_constant:
            hashes = _scrambled(hashes + values.data.astype(np.float64).view(np.uint64))
    np.add.at(imbalance, lower, hashes * np.sign(targets - sources).astype(np.uint64))


def _scrambled(words: np.ndarray) -> np.ndarray:
    for _ in range(2):
        words = (words ^ words >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
    return words ^ words >> np.uint64(29)


def first_difference(found: Iterator[Block], drawn: Iterator[Block], roles: Sequence[str] = ROLES) -> str | None:
    """Describe the first difference between two streams of blocks, which may be cut at different rows."""
    ours, theirs = next(found, None), next(drawn, None)
    while ours is not None and theirs is not None:
        if ours.rows.start != theirs.rows.start:
            break
        rows = range(ours.rows.start, min(ours.rows.stop, theirs.rows.stop))
        if difference := _difference(ours.in_rows(rows), theirs.in_rows(rows), roles):
            return difference
        ours, theirs = (
            block.in_rows(range(rows.stop, block.rows.stop)) if block.rows.stop > rows.stop else next(stream, None)
            for block, stream in ((ours, found), (theirs, drawn))
        )
    return None if ours is theirs else "it does not cover all sources"


def _difference(found: Block, drawn: Block, roles: Sequence[str]) -> str | None:
    if (wrong := np.flatnonzero(found.counts != drawn.counts)).size:
        row, has = wrong[0], counted(found.counts[wrong[0]], "synapse")
        return f"source {found.rows[row]} has {has}, and its seed gives {drawn.counts[row]:,}"
    if (wrong := np.flatnonzero(found.targets != drawn.targets)).size:
        return f"source {found.sources[wrong[0]]} has other targets than its seed gives"
    for what in (f"{role}s" for role in roles):
        ours, theirs = getattr(found, what), getattr(drawn, what)
        if (ours is None) != (theirs is None) or (ours and ours.unit.dim != theirs.unit.dim):
            return f"it has {_kind(what, ours)}, and its rule gives {_kind(what, theirs)}"
        if ours and len(found) and not (ours.unit is theirs.unit and np.array_equal(ours.data, theirs.data)):
            # Processors of one family may round differently.
            is_close = np.isclose(ours.to(theirs.unit), theirs.data, 1e-5, 1e-6 * np.abs(theirs.data).mean())
            if not is_close.all():
                return f"source {found.sources[np.argmin(is_close)]} has other {what} than its seed gives"
    return None


def _kind(what: str, values: Values | None) -> str:
    return f"no {what}" if values is None else f"{what} in {format_unit(values.unit) or 'no unit'}"
