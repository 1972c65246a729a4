"""What verification found."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from braincfg.core.display import counted, html_table

__all__ = ["Check", "Verification"]


@dataclass(frozen=True)
class Check:
    """One property of one projection, or of the whole network where `projection` is None.

    A statistical check has a `p_value`: a bound on the chance of data so extreme from a right network.
    """

    projection: str | None
    property: str
    status: Literal["passed", "failed", "unchecked"]
    detail: str = ""
    p_value: float | None = None

    def __str__(self) -> str:
        chance = (
            f" (p < {max(self.p_value, 1e-100):.1g})" if self.p_value is not None and self.status == "failed" else ""
        )
        return f"{self.projection or 'network'}: {self.property}: {self.detail}{chance}"


class Verification:
    """The outcome of `braincfg.verify`. It is true if no check failed.

    Attributes:
        checks: Every check, with its ``projection``, ``property``, ``status`` and ``detail``.
        false_alarm: The most that the chance can be of any failure in a right network.
    """

    def __init__(self, checks: Iterable[Check], false_alarm: float) -> None:
        given = list(checks)
        self.false_alarm = false_alarm
        level = false_alarm / max(sum(check.p_value is not None for check in given), 1)  # Bonferroni
        self.checks = tuple(
            dataclasses.replace(check, status="failed")
            if check.p_value is not None and check.p_value < level
            else check
            for check in given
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
        """`unchecked` as sentences, one for all projections with the same reason."""
        groups: dict[tuple[str, str], list[str]] = {}
        for check in self.unchecked:
            groups.setdefault((check.property, check.detail), []).append(check.projection or "the network")
        return [
            f"{what} of {', '.join(names) if len(names) <= 4 else counted(len(names), 'projection')}: {why}"
            for (what, why), names in groups.items()
        ]

    def __repr__(self) -> str:
        failures, gaps = (f"FAILED {check}" for check in self.failures), (f"Not checked: {gap}" for gap in self.gaps())
        return "\n".join([*failures, *gaps, self.verdict])

    def _repr_html_(self) -> str:
        checks = sorted(self.checks, key=lambda check: ("failed", "unchecked", "passed").index(check.status))
        rows = [(check.projection or "network", check.property, check.status, check.detail) for check in checks]
        return html_table(self.verdict, ("projection", "property", "result", "detail"), rows)
