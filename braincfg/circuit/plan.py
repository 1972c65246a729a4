"""What a circuit will cost, from its rules' laws alone, and how it splits into shards."""

from __future__ import annotations

import heapq
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, cast, get_args

from braincfg.circuit.projection import Projection
from braincfg.circuit.selection import Chosen, SelectedBuild
from braincfg.conn.engine.build import Build
from braincfg.core import checks
from braincfg.core.display import html_table, printed, text_table
from braincfg.core.errors import InvalidValueError
from braincfg.core.memory import format_bytes
from braincfg.store.folder import Split

_MOST_SHARDS = 100_000
_SPLITS = {"row": "by source", "column": "by target", "whole": "no"}
_OFFSET_BYTES = 8


class Window(NamedTuple):
    """The sources and the targets of a projection between which a shard holds the synapses."""

    rows: range
    cols: range


@dataclass(frozen=True)
class Estimate:
    """One projection's plan.

    Attributes:
        shape: The numbers of sources and targets.
        synapses: The expected number, or None if the rule does not state it.
        exact: Whether every seed gives exactly that many.
        memory: The bytes of its result in memory.
        disk: The bytes of its saved arrays.
        drawn_by: ``"row"``, ``"column"`` or ``"whole"``; see `Connectivity`.
        chosen: If an end is a selection, the sources and the targets that the rule sees.
    """

    shape: tuple[int, int]
    synapses: float | None
    exact: bool
    memory: int
    disk: int
    drawn_by: str
    chosen: tuple[Chosen, Chosen] | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, build: Build) -> Estimate:
        frame, law = build.frame, build.law
        disk = int((law.expected or 0) * build.bytes_per_synapse) + _OFFSET_BYTES * (frame.n_pre + 1)
        chosen = build.chosen if isinstance(build, SelectedBuild) else None
        return cls((frame.n_pre, frame.n_post), law.expected, law.exact, build.nbytes, disk, build.drawn_by, chosen)

    def seen(self, side: int) -> int:
        """How many sources (0) or targets (1) the rule sees. Degrees and shares are those among them."""
        return self.shape[side] if self.chosen is None else len(self.chosen[side].indices)

    @property
    def out_degree(self) -> float | None:
        """The mean number of synapses that leave a source."""
        return None if self.synapses is None else self.synapses / max(self.seen(0), 1)

    @property
    def in_degree(self) -> float | None:
        """The mean number of synapses that reach a target."""
        return None if self.synapses is None else self.synapses / max(self.seen(1), 1)

    def share(self, window: Window) -> float:
        """The fraction of the pairs that the rule sees which lie in `window`."""
        share = 1.0
        for side, span in enumerate(window):
            seen = span if self.chosen is None else self.chosen[side].within(span)
            share *= len(seen) / self.seen(side) if self.seen(side) else 1.0
        return share

    def disk_in(self, window: Window) -> float:
        """The bytes of a window's saved arrays. It has an offset for each of its sources, however few its targets."""
        synapses = self.disk - _OFFSET_BYTES * (self.shape[0] + 1)
        return synapses * self.share(window) + _OFFSET_BYTES * (len(window.rows) + 1)

    def window(self, side: int = 0, part: range | None = None) -> Window:
        """The window around `part` of the sources (0) or targets (1) that the rule sees. By default it is all."""
        spans = [range(size) for size in self.shape]
        if part is not None:
            spans[side] = part if self.chosen is None else self.chosen[side].around(part)
        return Window(*spans)

    def cells(self) -> tuple[str, ...]:
        """Its figures as text, in the order of `Plan.titles`."""
        if self.synapses is None:
            return (*["unknown"] * 5, _SPLITS[self.drawn_by])
        degrees = (format_degree(each or 0) for each in (self.out_degree, self.in_degree))
        count = f"{'' if self.exact else '~'}{round(self.synapses):,}"
        return (count, *degrees, format_bytes(self.memory), format_bytes(self.disk), _SPLITS[self.drawn_by])


class Plan(Mapping[str, Estimate]):
    """A mapping from each projection's name to its `Estimate`. It prints as a table.

    Attributes:
        synapses: The expected total. Rules that do not state their number are left out.
        memory: The bytes of the whole network in memory.
        disk: The bytes of its saved arrays.
    """

    titles = ("projection", "synapses", "out-degree", "in-degree", "memory", "disk", "splits")

    def __init__(self, builds: Mapping[str, Build], projections: Mapping[str, Projection]) -> None:
        self._targets = {name: (each.post.num, each.post_range) for name, each in projections.items()}
        self._estimates = {name: Estimate.of(build) for name, build in builds.items()}
        self.synapses = sum(each.synapses or 0 for each in self.values())
        self.memory = sum(each.memory for each in self.values())
        self.disk = sum(each.disk for each in self.values())

    def __getitem__(self, name: str) -> Estimate:
        return self._estimates[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    def checked_split(self, split: object) -> Split:
        """Check `split`. If no rule is drawn by column, ``"auto"`` comes to ``"sources"``."""
        split = checks.choice("split", split, get_args(Split))
        is_by_source = split == "auto" and all(each.drawn_by != "column" for each in self.values())
        return "sources" if is_by_source else cast("Split", split)

    def shard(self, shard: int, shards: int, split: Split = "auto") -> dict[str, Window]:
        """The window of each projection that one of `shards` parts builds. Every machine cuts at the same neurons."""
        shard, shards = checks.shard_among(shard, shards)
        if shards > _MOST_SHARDS:
            raise InvalidValueError(f"shards is at most {_MOST_SHARDS:,}, but got {shards:,}.")
        if self.checked_split(split) == "targets":
            return {name: self._onto_own_targets(name, shard, shards) for name in self}
        if shards == 1:
            return {name: each.window() for name, each in self._estimates.items()}
        return self._balanced(shard, shards, split)

    def _onto_own_targets(self, name: str, shard: int, shards: int) -> Window:
        """The window whose targets lie in the shard's share of their population."""
        neurons, span = self._targets[name]
        first, last = (min(max(edge * neurons // shards - span.start, 0), len(span)) for edge in (shard, shard + 1))
        return Window(range(self[name].shape[0]), range(first, last))

    def _balanced(self, shard: int, shards: int, split: Split) -> dict[str, Window]:
        """Windows that give all shards the same expected synapses, as far as possible.

        Projections that cannot be split go, largest first, to the emptiest shard. The sources or the targets of the
        others are dealt out in order, in exact arithmetic.
        """
        items = self._estimates.items()
        guess = self.synapses / max(sum(each.synapses is not None for _, each in items), 1)
        costs = {name: round(guess if each.synapses is None else each.synapses) + 1 for name, each in items}
        sides = {name: int(split == "auto" and each.drawn_by == "column") for name, each in items}
        whole = [name for name, each in items if each.drawn_by == "whole" or 0 in map(each.seen, (0, sides[name]))]
        windows: dict[str, Window] = {}
        loads = [(0, index) for index in range(shards)]
        for name in sorted(whole, key=lambda name: -costs[name]):
            load, index = heapq.heappop(loads)
            heapq.heappush(loads, (load + costs.pop(name), index))
            if index == shard:
                windows[name] = self[name].window()
        level = _common_load([load for load, _ in loads], sum(costs.values()))
        room: list[Fraction] = [max(level - load, Fraction(0)) for load, _ in sorted(loads, key=lambda each: each[1])]
        start, stop = sum(room[:shard], Fraction(0)), sum(room[: shard + 1], Fraction(0))
        dealt, low, high = 0, int(start), int(stop)
        for name, cost in costs.items():
            if low - cost <= dealt <= high:  # fractions are too slow for each of thousands of projections
                neurons = self[name].seen(sides[name])
                first, last = (min(max((edge - dealt) * neurons // cost, 0), neurons) for edge in (start, stop))
                if part := range(first, last):
                    windows[name] = self[name].window(sides[name], part)
            dealt += cost
        return {name: windows[name] for name in self if name in windows}

    def synapses_in(self, windows: Mapping[str, Window]) -> float:
        """The expected synapses of the `windows` that `shard` gave."""
        return sum((self[name].synapses or 0) * self[name].share(window) for name, window in windows.items())

    def disk_in(self, windows: Mapping[str, Window]) -> float:
        """The bytes that they take on disk."""
        return sum(self[name].disk_in(window) for name, window in windows.items())

    def lines(self) -> list[tuple[str, ...]]:
        """The rows of the whole table, whose columns are `titles`. The last row is the total."""
        return [*((name, *each.cells()) for name, each in self.items()), _sum("total", self._estimates.values())]

    def table(self, elsewhere: str) -> str:
        """The table for a terminal. If it has only the largest projections, `elsewhere` says where the rest are."""
        names = printed({name: each.synapses or 0 for name, each in self._estimates.items()})
        lines, total = [(name, *self[name].cells()) for name in names], _sum("total", self._estimates.values())
        if len(names) == len(self):
            return text_table(self.titles, [*lines, total])
        rest = [each for name, each in self._estimates.items() if name not in names]
        table = text_table(self.titles, [*lines, _sum(f"{len(rest):,} more", rest), total])
        return f"{table}\nThese are the {len(names)} largest projections. {elsewhere}"

    def __repr__(self) -> str:
        return self.table("plan.lines() has a row for each.")

    def _repr_html_(self) -> str:
        return html_table("Plan", self.titles, self.lines())


def _sum(title: str, estimates: Collection[Estimate]) -> tuple[str, ...]:
    """One row of the table for several projections."""
    is_known = all(each.synapses is not None for each in estimates)
    mark = "" if all(each.exact for each in estimates) else "~" if is_known else "over "
    synapses = round(sum(each.synapses or 0 for each in estimates))
    memory, disk = sum(each.memory for each in estimates), sum(each.disk for each in estimates)
    return title, f"{mark}{synapses:,}", "", "", format_bytes(memory), format_bytes(disk), ""


def _common_load(loads: list[int], work: int) -> Fraction:
    """Give `work` to the emptiest shards so that they end with equal loads, and return that load."""
    loads = sorted(loads)
    sharing = 0
    while sharing < len(loads) and (not sharing or loads[sharing] * sharing < work):
        work, sharing = work + loads[sharing], sharing + 1
    return Fraction(work, sharing)


def format_degree(degree: float) -> str:
    return f"{degree:.4g}" if degree < 999 else f"{degree:,.0f}"
