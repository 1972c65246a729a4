"""The checks of what a rule promises about all its synapses at once, such as the degrees that a shuffle keeps."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from braincfg.circuit.verify.result import Check
from braincfg.conn.engine.build import Build
from braincfg.core.block import Block


def with_promises(
    name: str, found: list[Check], build: Build, blocks: Iterable[Block], roles: Collection[str]
) -> list[Check]:
    """The checks `found`, with those of the rule's promises for its edges and for the values in `roles`."""
    promises = [each for each in build.finished_law.promises if each.role is None or each.role in roles]
    if not promises:
        return found
    failed = {check.property for check in found if check.status == "failed"}
    whole, kept = Block.join(list(blocks)), []
    for promise in promises:
        if promise.name not in failed:
            fault = promise.fault(whole)
            kept.append(Check(name, promise.name, "failed" if fault else "passed", fault or "as the rule promises"))
    covered = {check.property for check in kept}
    return [check for check in found if check.status != "unchecked" or check.property not in covered] + kept
