"""What a circuit will cost, from its rules' laws alone, and how it splits into shards."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from braincfg.circuit.selection import Chosen, SelectedBuild
from braincfg.conn.engine.build import Build
from braincfg.core import checks
from braincfg.core.display import html_table, text_table
from braincfg.core.errors import InvalidValueError
from braincfg.core.memory import format_bytes

_MOST_SHARDS = 100_000
_SPLITS = {"row": "yes", "column": "storage only", "whole": "no"}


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
        disk = int((law.expected or 0) * build.bytes_per_synapse) + 8 * (frame.n_pre + 1)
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

    def share(self, rows: range) -> float:
        """The fraction of the projection's sources that lie in `rows`."""
        rows = rows if self.chosen is None else self.chosen[0].within(rows)
        return len(rows) / self.seen(0) if self.seen(0) else 1.0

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

    def __init__(self, builds: Mapping[str, Build]) -> None:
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

    def shard(self, shard: int, shards: int) -> dict[str, range]:
        """The rows of each projection that one of `shards` parts builds, balanced by expected synapses.

        Projections that cannot be split go, largest first, to the emptiest shard. The rows of the others are
        dealt out in order, so that all shards end with the same load as far as possible. The arithmetic is exact,
        so every machine cuts at the same rows.
        """
        shard, shards = checks.count("shard", shard), checks.count("shards", shards, minimum=1)
        if shard >= shards or shards > _MOST_SHARDS:
            raise InvalidValueError(
                f"shard counts from 0 and must be below shards, which is at most {_MOST_SHARDS:,}, but got "
                f"shard={shard} and shards={shards}."
            )
        guess = self.synapses / max(sum(each.synapses is not None for each in self.values()), 1)
        costs = {name: round(guess if each.synapses is None else each.synapses) + 1 for name, each in self.items()}
        whole = [name for name, each in self.items() if each.drawn_by == "whole" or not each.seen(0)]
        rows: dict[str, range] = {}
        loads = [(0, index) for index in range(shards)]
        for name in sorted(whole, key=lambda name: -costs[name]):
            load, index = heapq.heappop(loads)
            heapq.heappush(loads, (load + costs.pop(name), index))
            if index == shard:
                rows[name] = range(self[name].shape[0])
        level = _common_load([load for load, _ in loads], sum(costs.values()))
        room: list[Fraction] = [max(level - load, Fraction(0)) for load, _ in sorted(loads, key=lambda each: each[1])]
        start, stop = sum(room[:shard], Fraction(0)), sum(room[: shard + 1], Fraction(0))
        for name, cost in costs.items():
            sources, chosen = self[name].seen(0), self[name].chosen
            first, last = (min(max(edge * sources // cost, 0), sources) for edge in (start, stop))
            if part := range(first, last):
                rows[name] = part if chosen is None else chosen[0].around(part)
            start, stop = start - cost, stop - cost
        return {name: rows[name] for name in self if name in rows}

    def synapses_in(self, rows: Mapping[str, range]) -> float:
        """The expected synapses of the `rows` that `shard` gave."""
        return sum((self[name].synapses or 0) * self[name].share(part) for name, part in rows.items())

    def lines(self) -> list[tuple[str, ...]]:
        """The rows of the printed table, whose columns are `titles`. The last row is the total."""
        is_known = all(each.synapses is not None for each in self.values())
        mark = "" if all(each.exact for each in self.values()) else "~" if is_known else "over "
        total = ("total", f"{mark}{round(self.synapses):,}", "", "", *map(format_bytes, (self.memory, self.disk)), "")
        return [*((name, *each.cells()) for name, each in self.items()), total]

    def __repr__(self) -> str:
        return text_table(self.titles, self.lines())

    def _repr_html_(self) -> str:
        return html_table("Plan", self.titles, self.lines())


def _common_load(loads: list[int], work: int) -> Fraction:
    """Give `work` to the emptiest shards so that they end with equal loads, and return that load."""
    loads = sorted(loads)
    sharing = 0
    while sharing < len(loads) and (not sharing or loads[sharing] * sharing < work):
        work, sharing = work + loads[sharing], sharing + 1
    return Fraction(work, sharing)


def format_degree(degree: float) -> str:
    return f"{degree:.4g}" if degree < 999 else f"{degree:,.0f}"
