"""braintools' names for the arguments of our rules. Every constructor takes them through `Spelling`."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError

# Not a mere synonym: in a bare call it takes (i, i) for an autapse only at equal sizes.
_ALLOW_SELF = "allow_self_connections"
_SYNONYMS = {_ALLOW_SELF: "include_self", "with_replacement": "allow_multi_conn"}
_SYNONYMS_OF = {"FixedTotalNum": {"n": "num"}, "SmallWorld": {"k": "num_neighbor", "p": "prob"}}
# Arguments that braintools lets its users leave out.
_DEFAULTS_OF = {"SmallWorld": {"num_neighbor": 6, "prob": 0.3}}
_SIZES = ("pre_size", "post_size")

Keywords = dict[str, Any]


class Synonym:
    """An attribute that reads another one, unless the object has its own."""

    def __init__(self, ours: str) -> None:
        self._ours = ours

    def __get__(self, instance: Any, owner: type) -> Any:
        return self if instance is None else getattr(instance, self._ours)


class Spelling:
    """The keywords that the constructor `init` of `owner` takes beyond those that it is written with."""

    def __init__(self, owner: type, init: Callable[..., None]) -> None:
        self._written = inspect.signature(init)
        parameters = self._written.parameters
        is_rule = hasattr(owner, "self_needs_equal_sizes")
        self._name = owner.__name__
        shared_name = self._name if owner.__module__.startswith("braincfg.conn.") else ""
        synonyms = _SYNONYMS | _SYNONYMS_OF.get(shared_name, {}) if is_rule else {}
        self._synonyms = {
            theirs: ours for theirs, ours in synonyms.items() if ours in parameters and theirs not in parameters
        }
        self._defaults = _DEFAULTS_OF.get(shared_name, {})
        self._passes_on = any(each.kind == each.VAR_KEYWORD for each in parameters.values())
        self._sizes = [name for name in _SIZES if is_rule and not self._passes_on and name not in parameters]

    @property
    def signature(self) -> inspect.Signature:
        """The signature with every accepted keyword. ``...`` marks what must be given under one of its names."""
        parameters = [
            each.replace(default=self._defaults.get(each.name, ...))
            if each.name in self._synonyms.values() and each.default is each.empty
            else each
            for each in self._written.parameters.values()
        ]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
            for name in (*self._sizes, *self._synonyms)
        ]
        place = len(parameters) - self._passes_on
        try:
            return self._written.replace(parameters=parameters[:place] + added + parameters[place:])
        except ValueError:  # a required argument follows one that has just gained a default
            return self._written

    def name_attributes(self, owner: type) -> None:
        """Let the arguments be read back under braintools' names too."""
        for theirs, ours in self._synonyms.items():
            if not hasattr(owner, theirs):
                setattr(owner, theirs, Synonym(ours))

    def our_name(self, keyword: str) -> str:
        return self._synonyms.get(keyword, keyword)

    def recorded(self, n_positional: int, keywords: Keywords) -> Keywords:
        """The keywords as the value remembers them: under our names, wherever those mean the same."""
        positional = list(self._written.parameters)[1 : 1 + n_positional]
        recorded = {}
        for name, value in keywords.items():
            if name in self._synonyms:
                ours = self._synonyms[name]
                if value is None:
                    continue
                if ours in keywords or ours in positional:
                    raise InvalidTypeError(f"{self._name} got both {ours} and {name}, which mean the same. Give one.")
                if name != _ALLOW_SELF or checks.flag(f"{self._name}: {name}", value):
                    name = ours
            recorded[name] = value
        given = {*positional, *recorded}
        return recorded | {name: value for name, value in self._defaults.items() if name not in given}

    def split(self, recorded: Keywords) -> tuple[Keywords, Keywords]:
        """The keywords to call the constructor with, and the attributes to set once it has run."""
        keywords = {self.our_name(name): value for name, value in recorded.items() if name not in self._sizes}
        attributes = {name: recorded[name] for name in self._sizes if recorded.get(name) is not None}
        if _ALLOW_SELF in recorded and _ALLOW_SELF in self._synonyms:
            attributes["self_needs_equal_sizes"] = True
        return keywords, attributes
