"""Finding columns by their usual names, and reading a unit from a header such as ``weight (nS)``."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import brainunit as u

from braincfg.core.errors import InvalidValueError, UnitError, suggest
from braincfg.core.types import Unit
from braincfg.core.units import conversion, format_unit, parse_unit

_BRACKETED = re.compile(r"(.+?)\s*[(\[（](.*)[)\]）]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|_in_|\s*/\s*|[\s_.])(\w+)", re.IGNORECASE)
_NO_UNIT = ("", "1", "-", "au", "a.u.", "count", "synapses")


def fold(text: str) -> str:
    """`text` without its case, spacing and punctuation, for comparing names as people type them."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def tidy(text: str) -> str:
    """Strip `text`, remove invisible characters, replace non-breaking spaces and normalise accents (NFC)."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", text).replace("\xa0", " "))
    return text.strip("\0").strip()


@dataclass(frozen=True)
class Column:
    """A column to look for.

    Attributes:
        role: What the column is for, such as ``"pre"`` or ``"weight"``.
        names: Its usual names after `fold`. Each string is a group of names, and an earlier group is preferred.
        given: The name that the user gave, which replaces the usual ones.
        required: Whether a table without this column is an error.
        holds: ``"neurons"``, ``"numbers"``, ``"names"`` or ``"text"``. A header need not name the text columns to
            be recognised as the header.
        units: The usual units, which are recognised in any case and also as a suffix, as in ``delay_ms``.
    """

    role: str
    names: tuple[str, ...] = ()
    given: str | None = None
    required: bool = True
    holds: str = "text"
    units: tuple[str, ...] = ()

    def _usual_unit(self, text: str) -> str | None:
        typed = unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").replace(" ", "")
        return next((unit for unit in self.units if unit.lower() == typed), None)

    def split(self, header: str) -> tuple[str, str | None]:
        """A header's name, and the text of its unit if it has one."""
        if match := _BRACKETED.fullmatch(header):
            return match[1], match[2].strip()
        if (match := _SUFFIXED.fullmatch(header)) and self._usual_unit(match[2]):
            return match[1], match[2]
        return header, None

    def is_count(self, header: str) -> bool:
        """Whether `header` says that the column counts synapses, so that its numbers should be whole."""
        return fold(self.split(header)[0]) in _COUNTS.split()

    def matches(self, headers: Sequence[str]) -> list[int]:
        """The indices of the headers that match best."""
        stems = [fold(self.split(header)[0]) for header in headers]
        if self.given is None:
            trials = [[stem in group.split() for stem in stems] for group in self.names]
        else:
            folded = fold(self.given) or self.given
            trials = [
                [header == tidy(self.given) for header in headers],
                [fold(header) == folded for header in headers],
                [stem == folded for stem in stems],
            ]
        return next(([place for place, fits in enumerate(trial) if fits] for trial in trials if any(trial)), [])

    def find(self, headers: Sequence[str], where: str) -> int | None:
        """The index of this column in `headers`, or None if it is optional and absent. `where` starts any message."""
        places = self.matches(headers)
        if len(places) > 1:
            both = " and ".join(repr(headers[place]) for place in places)
            raise InvalidValueError(f"{where}: {both} could each be the {self.role} column. {self.remedy}")
        if places:
            return places[0]
        listed = ", ".join(map(repr, headers[:20]))
        if self.given is not None:
            raise InvalidValueError(
                f"{where} has no column {self.given!r}.{suggest(self.given, headers)} Its columns are {listed}."
            )
        if self.required:
            raise InvalidValueError(f"{where} has no {self.role} column among {listed}. {self.remedy}")
        if self.role in ("weight", "delay") and (near := [each for each in headers if self._resembles(each)]):
            raise InvalidValueError(
                f"{where}: {near[0]!r} may or may not be the {self.role}. Pass {self.role}_column={near[0]!r} to "
                f"read it, or {self.role}_column=False to leave it."
            )
        return None

    def _resembles(self, header: str) -> bool:
        stem = fold(self.split(header)[0])
        is_typo = stem[:1] == self.role[0] and difflib.SequenceMatcher(None, stem, self.role).ratio() >= 0.8
        return self.role in stem or is_typo

    @property
    def remedy(self) -> str:
        return "Name the columns with axes=." if self.role in ("x", "y", "z") else f"Name it with {self.role}_column=."

    def unit(self, header: str, given: Unit | None, argument: str) -> Unit:
        """The column's unit, from its `header` or from the unit `given` as the user's `argument`. They must agree."""
        text = self.split(header)[1]
        if text is None:
            return u.UNITLESS if given is None else given
        readings = [u.UNITLESS] if text.lower() in _NO_UNIT else []
        for spelling in filter(None, (self._usual_unit(text), text)):
            try:
                readings.append(parse_unit(spelling))
            except UnitError as error:
                if not readings and given is None:
                    raise UnitError(f"column {header!r}: {error} Pass {argument}=, or '' for no unit.") from None
        if given is None:
            return readings[0]
        if readings and not any(is_same_unit(reading, given) for reading in readings):
            raise UnitError(
                f"column {header!r} states its unit, but {argument} is {format_unit(given)!r}. Drop {argument}."
            )
        return given


def column_places(headers: Sequence[str], wanted: Sequence[Column], where: str) -> dict[str, int]:
    """The index in `headers` of each wanted column that is there, by its role."""
    found = {column.role: column.find([tidy(each) for each in headers], where) for column in wanted}
    return {role: place for role, place in found.items() if place is not None}


def is_same_unit(first: Unit, second: Unit) -> bool:
    return first.dim == second.dim and abs(conversion(first, second) - 1) < 1e-12


def _neuron_column_names(*words: str) -> str:
    endings = ("", "id", "idx", "index", "name", "neuron", "cell", "node", "nodeid", "neuronid", "gid")
    return " ".join(word + ending for word in words for ending in (*endings, "rootid", "ptrootid"))


PRE = Column(
    "pre",
    (_neuron_column_names("pre", "source", "src", "presynaptic") + " bodyidpre", _neuron_column_names("from"), "i"),
    holds="neurons",
)
POST = Column(
    "post",
    (
        _neuron_column_names("post", "target", "tgt", "dst", "postsynaptic") + " bodyidpost",
        _neuron_column_names("to"),
        "j",
    ),
    holds="neurons",
)
_COUNTS = "syncount synapsecount nsyn nsyns synapses count"
WEIGHT = Column(
    "weight",
    ("weight weights synweight synapticweight", "w strength", _COUNTS),
    required=False,
    holds="numbers",
    units=("pS", "nS", "uS", "mS", "pA", "nA", "uA", "uV", "mV"),
)
DELAY = Column(
    "delay", ("delay delays syndelay synapticdelay",), required=False, holds="numbers", units=("s", "ms", "us", "sec")
)
LABEL = Column(
    "label", ("label rootid ptrootid bodyid", "name neuron cell neuronname cellname", "id neuronid cellid"),
    holds="neurons",
)  # fmt: skip
INDEX = Column("index", ("index idx", "nodeid", "id"), required=False, holds="neurons")
AXES = tuple(
    Column(
        axis,
        (f"{axis} pos{axis} {axis}pos position{axis} {axis}position", f"soma{axis}"),
        required=axis == "x",
        holds="numbers",
        units=("nm", "um", "mm", "cm", "m", "micron"),
    )
    for axis in "xyz"
)
