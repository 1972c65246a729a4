"""The keywords that a constructor takes beyond its written ones: the sizes, and braintools' names for arguments."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError
from braincfg.core.types import RuleOptions

# More than a synonym of include_self: unless the call says otherwise, (i, i) is an autapse only at equal sizes.
_ALLOW_SELF = "allow_self_connections"
_SIZES = ("pre_size", "post_size")

Keywords = dict[str, Any]


@functools.cache
def written_signature(init: Callable[..., None]) -> inspect.Signature:
    """A constructor's signature, with ``**options: Unpack[RuleOptions]`` spelt out as the keywords in it."""
    signature = inspect.signature(init)
    others = [each for each in signature.parameters.values() if str(each.annotation) != "Unpack[RuleOptions]"]
    if len(others) == len(signature.parameters):
        return signature
    options = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind.__forward_arg__)
        for name, kind in RuleOptions.__annotations__.items()
    ]
    return signature.replace(parameters=[*others, *options])


class ExtraKeywords(NamedTuple):
    """What a class and its subclasses take: other names for some arguments, and whether `pre_size` and `post_size`."""

    synonyms: Mapping[str, str] = {}
    sizes: bool = False

    def adding(self, **synonyms: str) -> ExtraKeywords:
        return self._replace(synonyms={**self.synonyms, **synonyms})


class Synonym:
    """An attribute that reads another one, unless the object has its own."""

    def __init__(self, ours: str) -> None:
        self._ours = ours

    def __get__(self, instance: Any, owner: type) -> Any:
        return self if instance is None else getattr(instance, self._ours)


class Spelling:
    """The extra keywords of one constructor, `init`. `defaults` fill in arguments that have two names."""

    def __init__(self, name: str, init: Callable[..., None], extra: ExtraKeywords, defaults: Keywords) -> None:
        self._name, self._written, self._defaults = name, written_signature(init), defaults
        parameters = self._written.parameters
        self._synonyms = {
            theirs: ours for theirs, ours in extra.synonyms.items() if ours in parameters and theirs not in parameters
        }
        self._passes_on = any(each.kind == each.VAR_KEYWORD for each in parameters.values())
        self._sizes = [name for name in _SIZES if extra.sizes and not self._passes_on and name not in parameters]

    @property
    def description(self) -> str | None:
        """What `help` says of the extra keywords."""
        lines = ["`pre_size` and `post_size` are the sizes for calls that give none."] * bool(self._sizes)
        lines += [f"`{theirs}` is braintools' name for `{ours}`." for theirs, ours in self._synonyms.items()]
        return "\n".join(lines) or None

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
        if not self._defaults and self._synonyms.keys().isdisjoint(keywords):
            return dict(keywords)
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
