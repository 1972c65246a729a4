"""What verification found."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

from braincfg.core.display import counted, html_table

_PRINTED_OF_MANY = 20


@dataclass(frozen=True)
class Check:
    """One property of one projection, or of the whole network where `projection` is None.

    A statistical check has a `p_value`: an upper bound on the probability of such extreme data in a correct network.
    """

    projection: str | None
    property: str
    status: Literal["passed", "failed", "unchecked"]
    detail: str = ""
    p_value: float | None = None

    def __str__(self) -> str:
        p_value = self.p_value if self.status == "failed" else None
        chance = "" if p_value is None else f" (p < {max(p_value, 1e-100):.1g})"
        return f"{self.projection or 'network'}: {self.property}: {self.detail}{chance}"


def _first_of(lines: list[str]) -> list[str]:
    if len(lines) <= 2 * _PRINTED_OF_MANY:
        return lines
    return [*lines[:_PRINTED_OF_MANY], f"and {len(lines) - _PRINTED_OF_MANY:,} more, which the report lists."]


class Verification:
    """The outcome of `braincfg.verify`. It is true if no check failed.

    Attributes:
        checks: Every check, with its ``projection``, ``property``, ``status`` and ``detail``.
        false_alarm: An upper bound on the probability that any check fails on a correct network.
    """

    def __init__(self, checks: list[Check], false_alarm: float) -> None:
        self.false_alarm = false_alarm
        level = false_alarm / max(sum(check.p_value is not None for check in checks), 1)  # Bonferroni
        self.checks = tuple(
            replace(check, status="failed") if check.p_value is not None and check.p_value < level else check
            for check in checks
        )

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.status == "failed"]

    @property
    def unchecked(self) -> list[Check]:
        """What could not be checked, and why."""
        return [check for check in self.checks if check.status == "unchecked"]

    @property
    def ok(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    @property
    def verdict(self) -> str:
        made = counted(len(self.checks) - len(self.unchecked), "check")
        outcome = f"Passed {made}" if self.ok else f"Failed {len(self.failures):,} of {made}"
        return f"{outcome}, at a false-alarm rate of at most {self.false_alarm:g} for the whole run."

    def gaps(self) -> list[str]:
        """Describe the `unchecked` checks, with one sentence for all projections that share a property and a reason."""
        groups: dict[tuple[str, str], list[str]] = {}
        for check in self.unchecked:
            groups.setdefault((check.property, check.detail), []).append(check.projection or "the network")
        return [
            f"{what} of {', '.join(names) if len(names) <= 4 else counted(len(names), 'projection')}: {why}"
            for (what, why), names in groups.items()
        ]

    def __repr__(self) -> str:
        failures, gaps = [f"FAILED {check}" for check in self.failures], [f"Not checked: {gap}" for gap in self.gaps()]
        return "\n".join([*_first_of(failures), *_first_of(gaps), self.verdict])

    def _repr_html_(self) -> str:
        checks = sorted(self.checks, key=lambda check: ("failed", "unchecked", "passed").index(check.status))
        rows = [(check.projection or "network", check.property, check.status, check.detail) for check in checks]
        return html_table(self.verdict, ("projection", "property", "result", "detail"), rows)
