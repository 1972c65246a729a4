"""The Virtual Brain's connectivity: an archive or a folder of text matrices whose rows are targets."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable, Sequence

from braincfg.core.errors import InvalidValueError
from braincfg.tables.archives import unpacked
from braincfg.tables.encoding import as_utf8
from braincfg.tables.grid import is_number
from braincfg.tables.matrix import Matrix
from braincfg.tables.neuron_columns import as_labels
from braincfg.tables.request import Request
from braincfg.tables.text_matrix import read_text_matrix

_STEMS = {"weights": "weights", "lengths": "tract_?(lengths?|s)?", "centres": "cent(re|er)s"}


def _members(members: Sequence[str], part: str) -> list[str]:
    pattern = re.compile(rf"(.*[/\\_])?{_STEMS[part]}\.(txt|csv)(\.bz2|\.gz)?", re.IGNORECASE)
    return [member for member in members if pattern.fullmatch(member)]


def is_tvb(members: Sequence[str]) -> bool:
    return bool(_members(members, "weights") and (_members(members, "lengths") or _members(members, "centres")))


def read_tvb(request: Request, members: Sequence[str], read: Callable[[str], bytes]) -> Matrix:
    """The weights, with the regions' names and the tract lengths. `read` gives the bytes of one of the `members`."""

    def text(part: str) -> tuple[str, bytes] | None:
        if len(found := _members(members, part)) > 1:
            raise InvalidValueError(f"{request.name} has several files of {part}: {found}. Keep one subject's.")
        if not found:
            return None
        name = f"{request.name}, {found[0]}"
        return name, as_utf8(name, unpacked(name, read(found[0]), request.size), request.options.encoding)

    options = dataclasses.replace(request.options, form="matrix", header=False)
    weights, lengths = (each and read_text_matrix(*each, options) for each in (text("weights"), text("lengths")))
    assert weights is not None
    if weights.shape[0] != weights.shape[1]:
        raise InvalidValueError(f"{weights.name} must be square, but has the shape {weights.shape}. Is it cut off?")
    labels = None
    if centres := text("centres"):
        rows = [line.replace(",", " ").split() for line in centres[1].decode().splitlines() if not line.startswith("#")]
        names = [" ".join(row[:-3] if len(row) > 4 and not is_number(row[1]) else row[:1]) for row in rows if row]
        if len(names) != weights.shape[0]:
            raise InvalidValueError(
                f"{centres[0]} lists {len(names)} regions, but the weights have {weights.shape[0]}."
            )
        if any(len(row) > 3 for row in rows):  # and not just coordinates
            labels = as_labels(centres[0], names)
    return weights.replace(labels=(labels, labels), orientation="post_pre", lengths=lengths)
