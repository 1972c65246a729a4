"""The base of rules, initialisers, profiles and layouts: values that remember the call that made them."""

from __future__ import annotations

import contextlib
import contextvars
import functools
import inspect
import math
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import brainunit as u
import numpy as np

from braincfg.core.errors import BraincfgError, InvalidTypeError, suggest
from braincfg.core.spelling import ExtraKeywords, Spelling, written_signature
from braincfg.core.units import format_quantity, format_unit, is_traced
from braincfg.kernels.keys import is_jax_key, seed_of

_POSITIONAL = "_args_"  # Hydra's key for arguments that have no name
_LONGEST_PRINTED = 12
_PLAIN = frozenset((bool, int, float, str, type(None)))

UNSAVED = "_unsaved_"  # the key that marks an argument which a saved config could not hold
_marks_unsaved = contextvars.ContextVar("marks_unsaved", default=False)


class Spec:
    """An immutable value whose constructor's signature is its config schema.

    A subclass writes an ordinary ``__init__``. It then prints as that call, compares by its arguments and
    round-trips through `to_config`, and its attributes cannot be changed afterwards.
    """

    _arguments: dict[str, Any] = {}  # noqa: RUF012 - replaced, never changed
    _frozen = False
    _extra_keywords = ExtraKeywords()

    def __new__(cls, /, *args: Any, **kwargs: Any) -> Self:
        for each in cls.__mro__:  # a dataclass gets its constructor only after the class has been made
            if issubclass(each, Spec):
                each._record_calls()
        return super().__new__(cls)

    def __init__(self) -> None:
        pass

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls._record_calls()

    @classmethod
    def _record_calls(cls) -> None:
        if "__init__" in vars(cls) and not hasattr(cls.__init__, "spelling"):
            cls.__init__ = _recording(cls, cls.__init__)  # type: ignore[method-assign]

    @classmethod
    def _is_immutable(cls) -> bool:
        """False for a user's subclass that is written for braintools, since those change their own attributes."""
        return True

    @staticmethod
    def _in_place_of(value: Any) -> Any:
        """What a shipped constructor takes, and records, in place of an argument."""
        return value

    def _finish(self) -> None:
        """Runs once, after the outermost ``__init__`` and before the value is frozen."""

    def __setattr__(self, name: str, value: object) -> None:
        if self._frozen:
            raise AttributeError(f"{type(self).__name__} is immutable. Make a changed copy with .replace({name}=...).")
        super().__setattr__(name, value)

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed.

        Args:
            **changes: Arguments of the constructor.

        Examples:
            >>> from braincfg.init import Normal
            >>> Normal("1 nS", "0.1 nS").replace(mean="2 nS")
            Normal(mean='2 nS', std='0.1 nS')
        """
        our_name = type(self).__init__.spelling.our_name  # type: ignore[attr-defined]
        changed = {our_name(name) for name in changes}
        kept = {
            name: value for name, value in self._arguments.items() if name in changes or our_name(name) not in changed
        }
        arguments = kept | changes
        return type(self)(*arguments.pop(_POSITIONAL, ()), **arguments)

    @classmethod
    def target(cls) -> str:
        """The public dotted name that a config gives as ``_target_``."""
        module = cls.__module__
        for public in ("braincfg.conn", "braincfg.init", "braincfg.csa"):
            if module.startswith(public + "."):
                module = public
        return f"{module}.{cls.__qualname__}"

    def to_config(self) -> dict[str, Any]:
        """Plain data for YAML or JSON, from which ``hydra.utils.instantiate`` makes an equal value.

        Examples:
            >>> from braincfg.conn import FixedProb
            >>> FixedProb(0.1, weight="2 nS").to_config()
            {'_target_': 'braincfg.conn.FixedProb', 'prob': 0.1, 'weight': '2 nS'}
        """
        owner = type(self).__name__
        plain = {name: to_plain(f"{owner}.{name}", value) for name, value in self._arguments.items()}
        return {"_target_": type(self).target(), **plain}

    def __repr__(self) -> str:
        arguments = dict(self._arguments)
        shown = [show(value) for value in arguments.pop(_POSITIONAL, ())]
        shown += [f"{name}={show(value)}" for name, value in arguments.items()]
        return f"{type(self).__name__}({', '.join(shown)})"

    def _identity(self) -> Any:
        parameters = written_signature(type(self).__init__).parameters
        return type(self), frozenset(
            (name, _comparable(value))
            for name, value in self._arguments.items()
            if name not in parameters or _comparable(value) != _comparable(parameters[name].default)
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spec) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())


class ReadsFiles:
    """A rule or a layout that depends on the contents of files. A saved network keeps a digest of them."""

    @property
    @abstractmethod
    def input_files(self) -> list[Path]:
        """The files that it reads."""


class HoldsSpecs:
    """An argument that is no rule or initialiser, but has some within it, as an expression of `braincfg.csa` does."""

    @abstractmethod
    def held_specs(self) -> list[Spec]:
        """Those rules and initialisers."""


def arguments_of(spec: object) -> dict[str, Any]:
    """The arguments that a rule, an initialiser or a layout was made with, by name."""
    return dict(spec._arguments) if isinstance(spec, Spec) else {}


def specs_within(value: object) -> Iterator[Spec]:
    """`value` and every rule, initialiser or layout that it is made of."""
    if isinstance(value, Spec):
        yield value
        value = arguments_of(value)
    elif isinstance(value, HoldsSpecs):
        value = value.held_specs()
    if isinstance(value, dict | list | tuple):
        for entry in value.values() if isinstance(value, dict) else value:
            if type(entry) not in _PLAIN and isinstance(entry, Spec | HoldsSpecs | dict | list | tuple):
                yield from specs_within(entry)


def is_shipped(cls: type) -> bool:
    """Whether `cls` is braincfg's own, and not a user's."""
    return cls.__module__.startswith("braincfg.")


def written_in(cls: type, name: str) -> type:
    """The class from which `cls` has its attribute `name`."""
    return next(each for each in cls.__mro__ if name in vars(each))


def _recording(owner: type[Spec], init: Callable[..., None]) -> Callable[..., None]:
    spelling = Spelling(owner.__name__, init, owner._extra_keywords, vars(owner).get("_defaults", {}))
    spelling.name_attributes(owner)

    @functools.wraps(init)
    def construct(self: Spec, /, *args: Any, **kwargs: Any) -> None:
        is_outermost = "_arguments" not in vars(self)  # and not reached through super()
        taken = functools.partial(_as_taken, owner, is_outermost and self._is_immutable())
        args = tuple(map(taken, args))
        kwargs = {name: value if type(value) in _PLAIN else taken(value) for name, value in kwargs.items()}
        given = spelling.recorded(len(args), kwargs)
        kwargs, attributes = spelling.split(given)
        _check_call(type(self).__name__, init, len(args), tuple(kwargs))
        if not is_outermost:
            init(self, *args, **kwargs)
            return vars(self).update(attributes)
        arguments = _by_name(init, args) | given if args else given
        if is_jax_key(seed := arguments.get("seed")) and not is_traced(seed):
            arguments["seed"] = seed_of(seed)  # a config holds the number that the key stands for
        if is_shipped(type(self)):
            arguments = {name: _as_recorded(name, value) for name, value in arguments.items()}
        vars(self)["_arguments"] = arguments  # past a frozen dataclass's __setattr__
        try:
            init(self, *args, **kwargs)
            vars(self).update(attributes)
            self._finish()
        except BraincfgError as error:
            error.args = (f"{type(self).__name__}: {error}",)
            raise
        vars(self)["_frozen"] = self._is_immutable()

    vars(construct).update(spelling=spelling, __signature__=spelling.signature)
    construct.__doc__ = init.__doc__ or spelling.description
    return construct


def _as_taken(owner: type[Spec], copies: bool, value: Any) -> Any:
    """An argument as the constructor of `owner` gets it."""
    value = _unwrapped(value)
    if is_shipped(owner):
        value = owner._in_place_of(value)
    return _own_copy(value) if copies and not isinstance(value, Spec) else value


@functools.lru_cache(maxsize=1024)
def _check_call(owner: str, init: Callable[..., None], n_positional: int, keywords: tuple[str, ...]) -> None:
    signature = written_signature(init)
    try:
        signature.bind(None, *range(n_positional), **dict.fromkeys(keywords))
    except TypeError as error:
        parameters = list(signature.parameters.values())[1:]
        known = [each.name for each in parameters if each.kind != each.VAR_KEYWORD]
        unknown = [name for name in keywords if name not in known] if len(known) == len(parameters) else []
        problem = f"has no argument {unknown[0]!r}.{suggest(unknown[0], known)}" if unknown else f"got {error}."
        problem = problem.replace("got missing", "is missing").replace("got got", "got")
        raise InvalidTypeError(f"{owner} {problem} It takes: {', '.join(known)}.") from None


def _by_name(init: Callable[..., None], args: tuple) -> dict[str, Any]:
    parameters = list(written_signature(init).parameters.values())[1:]
    if any(each.kind is inspect.Parameter.VAR_POSITIONAL for each in parameters):
        return {_POSITIONAL: args}
    return {each.name: value for each, value in zip(parameters, args, strict=False)}


def _as_recorded(name: str, value: Any) -> Any:
    """A bare unit that stands for a value is written as "1 ms", since "ms" reads back only as a unit."""
    return u.Quantity(1.0, unit=value) if isinstance(value, u.Unit) and "unit" not in name else value


def _unwrapped(value: Any) -> Any:
    """``u.nS * spec``, which brainunit makes a quantity around the spec, as ``spec * u.nS``."""
    if isinstance(value, u.Quantity) and isinstance(value.mantissa, Spec):
        return value.mantissa * u.Quantity(1.0, unit=value.unit)  # type: ignore[operator]
    return value


def _own_copy(value: Any) -> Any:
    """A copy that the caller cannot change later, with OmegaConf's containers as plain ones."""
    value = _unwrapped(value)
    if isinstance(value, np.ndarray) and value.flags.writeable:
        value = value.copy()
        value.flags.writeable = False
    elif isinstance(value, u.Quantity) and isinstance(value.mantissa, np.ndarray):
        value = u.Quantity(_own_copy(value.mantissa), unit=value.unit)
    elif type(value) in (list, tuple):
        value = type(value)(map(_own_copy, value))
    elif type(value) is dict or (isinstance(value, Mapping) and type(value).__name__ == "DictConfig"):
        value = {key: _own_copy(entry) for key, entry in value.items()}
    elif type(value).__name__ == "ListConfig":
        value = list(map(_own_copy, value))
    return value


def to_plain(name: str, value: Any) -> Any:
    """`value` as data that YAML and JSON can hold."""
    if type(value) in _PLAIN:
        return value
    if hasattr(value, "to_config"):
        return value.to_config()
    if isinstance(value, u.Unit):
        return format_unit(value)
    if isinstance(value, u.Quantity):
        if value.ndim == 0:
            return format_quantity(value)
        return {"values": np.asarray(value.mantissa).tolist(), "unit": format_unit(value.unit)}
    if hasattr(value, "__fspath__"):
        return str(value)
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if isinstance(value, Mapping):
        return {key: each if type(each) in _PLAIN else to_plain(f"{name}.{key}", each) for key, each in value.items()}
    if isinstance(value, Sequence):
        return [to_plain(name, entry) for entry in value]
    if _marks_unsaved.get():
        return {UNSAVED: type(value).__name__}  # no address, since the shards of a network must agree on it
    raise InvalidTypeError(f"{name} is a {type(value).__name__}, which a config cannot hold.")


@contextlib.contextmanager
def marking_unsaved() -> Iterator[None]:
    """Let every `to_config` mark an argument that a config cannot hold, in place of refusing it."""
    token = _marks_unsaved.set(True)
    try:
        yield
    finally:
        _marks_unsaved.reset(token)


def _comparable(value: object) -> Hashable:
    if isinstance(value, Spec):
        return value
    try:
        plain = to_plain("", value)
    except TypeError:  # a function, a tracer or another object that only equals itself
        if isinstance(value, list | tuple):
            return tuple(map(_comparable, value))
        return "object", id(value)
    return repr(plain)


def show(value: Any) -> str:
    """An argument as it would be typed, with long arrays cut short."""
    if isinstance(value, u.Unit):
        return repr(format_unit(value))
    if isinstance(value, u.Quantity) and value.ndim == 0 and not is_traced(value.mantissa):
        return repr(format_quantity(value))
    if isinstance(value, u.Quantity) or hasattr(value, "__array__"):
        if is_traced(u.get_mantissa(value)) or value.size > _LONGEST_PRINTED:
            return f"<array of shape {value.shape}>"
        return show(to_plain("", value))
    if type(value) is float and not math.isfinite(value):
        return f"float('{value}')"
    if type(value) is dict:
        return "{" + ", ".join(f"{key!r}: {show(entry)}" for key, entry in value.items()) + "}"
    if type(value) in (list, tuple):
        if len(value) > _LONGEST_PRINTED:
            return f"<{len(value):,} entries>"
        inner = ", ".join(map(show, value))
        return f"[{inner}]" if isinstance(value, list) else f"({inner}{',' * (len(value) == 1)})"
    return repr(value)
