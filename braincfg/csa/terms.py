"""What all parts of an expression share: they form a tree, print as they are written, and may be random."""

from __future__ import annotations

import dataclasses
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np

from braincfg.core import checks
from braincfg.core.frame import Frame
from braincfg.core.spec import show
from braincfg.kernels.keys import Key, fresh_seed, named_seed, root_key

Result = TypeVar("Result")

_next_seed: int | None = None
_seed_lock = threading.Lock()


def seed(n: int | None) -> None:
    """Make the random masks, samples and geometries that are created from now on repeatable.

    Each takes the next of a sequence of seeds that starts at `n`. None goes back to fresh entropy.
    """
    global _next_seed
    _next_seed = None if n is None else checks.seed("n", n)


def successor(seed: int) -> int:
    return named_seed(seed, "next")


def take_seed(*, advance: bool = True) -> int:
    global _next_seed
    with _seed_lock:
        taken = fresh_seed() if _next_seed is None else _next_seed
        _next_seed = successor(taken) if advance else taken
    return taken


@dataclass(frozen=True)
class Chance:
    """The seed of one random part. Unless it is the user's own, the seed of a call replaces it."""

    seed: int
    is_own: bool = False

    @classmethod
    def of(cls, seed: Any) -> Chance:
        return cls(take_seed()) if seed is None else cls(checks.seed("seed", seed), is_own=True)

    def replaced(self, seed: int, *, fixed: bool) -> Chance:
        # The name keeps a call's seed=1 apart from a part's own seed=1.
        return Chance(named_seed(seed, "csa"), is_own=True) if fixed else Chance(seed)

    @property
    def drawing_seed(self) -> int:
        return self.seed if self.is_own else named_seed(self.seed, "csa")

    def key(self, purpose: str) -> Key:
        """Parts of different kinds stay independent even if they are given one seed."""
        return root_key(named_seed(self.drawing_seed, purpose))


class Memo:
    """Holds what a term works out on first use. A changed copy of the term starts with an empty one."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.held: Any = None

    def get(self, make: Callable[[], Result], fits: Callable[[Result], bool] = lambda held: True) -> Result:
        with self.lock:
            if self.held is None or not fits(self.held):
                self.held = None  # free it first
                self.held = make()
            return self.held


@dataclass_transform(eq_default=False)
def term(cls: type[Result]) -> type[Result]:
    """Declares an immutable node by its fields."""
    return dataclass(frozen=True, eq=False, repr=False)(cls)


@term
class Term:
    """A node of an expression. `pattern` is how it is written, with its fields in braces."""

    pattern: ClassVar[str]

    # NumPy and brainunit leave `quantity * term` to us.
    __array_ufunc__ = None
    __array_priority__ = 10_000

    def __post_init__(self) -> None:
        vars(self)["_memo"] = Memo()

    @property
    def memo(self) -> Memo:
        return vars(self)["_memo"]

    def _fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in vars(type(self))["__match_args__"]}

    def children(self) -> Iterator[Term]:
        for value in self._fields().values():
            yield from (each for each in (value if type(value) is tuple else (value,)) if isinstance(each, Term))

    def walk(self, seen: set[int] | None = None) -> Iterator[Term]:
        """Each distinct term within this one, operands first and from left to right."""
        seen = set() if seen is None else seen
        if id(self) not in seen:
            seen.add(id(self))
            for child in self.children():
                yield from child.walk(seen)
            yield self

    @cached_property
    def calls_functions(self) -> bool:
        """Whether a user's function is within. Its unit is unknown until it has a pair to work on."""
        return hasattr(self, "function") or any(child.calls_functions for child in self.children())

    @cached_property
    def needs_call(self) -> bool:
        """Whether something within still waits for the sizes or the positions of a call."""
        return any(child.needs_call for child in self.children())

    def mapped(self, change: Callable[[Any], Term]) -> Self:
        """This term with each child changed; itself if none changes."""

        def applied(value: Any) -> Any:
            if type(value) is not tuple:
                return change(value) if isinstance(value, Term) else value
            entries = tuple(change(each) if isinstance(each, Term) else each for each in value)
            return value if all(new is old for new, old in zip(entries, value, strict=True)) else entries

        changes = {name: new for name, old in self._fields().items() if (new := applied(old)) is not old}
        return dataclasses.replace(self, **changes) if changes else self

    def in_frame(self, frame: Frame) -> Self:
        """This term with its rules and positions tied to a call."""
        return self.mapped(lambda child: child.in_frame(frame))

    def text(self, spell: Callable[[Any], str]) -> str:
        """How this term is written, given how its fields are."""
        return self._filled(spell, **self._fields())

    def _filled(self, spell: Callable[[Any], str], chance: Chance | None = None, **fields: Any) -> str:
        own = f"seed={chance.seed}" if chance is not None and chance.is_own else ""
        spelt = {name: spell(value) for name, value in fields.items() if f"{{{name}}}" in self.pattern}
        return self.pattern.format(seed=own and f", {own}", random=f"random({own})" if own else "random", **spelt)

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), tuple(self._fields().values())

    def __repr__(self) -> str:
        return without_outer_brackets(_spelt(self))


def _spelt(value: Any) -> str:
    if isinstance(value, Term):
        return value.text(_spelt)
    return show(value.item() if isinstance(value, np.generic) else value)


def without_outer_brackets(text: str) -> str:
    """A term's text starts with a bracket only if that bracket encloses all of it."""
    return text[1:-1] if text.startswith("(") else text


def open_seeds(root: Term) -> list[int]:
    """The distinct seeds within `root` that a call may replace, from left to right."""
    chances = (getattr(each, "chance", None) for each in root.walk())
    return list(dict.fromkeys(chance.seed for chance in chances if chance is not None and not chance.is_own))


def reseeded(root: Any, seed: int, *, fixed: bool = False) -> Any:
    """`root` as if its random parts had been made in turn after ``csa.seed(seed)``. `fixed` makes that final."""
    seeds: dict[int, int] = {}
    done: dict[int, Any] = {}
    for old in open_seeds(root):
        seeds[old], seed = seed, successor(seed)
    for each in root.walk():
        done[id(each)] = new = each.mapped(lambda child: done[id(child)])
        chance = getattr(each, "chance", None)
        if chance is not None and not chance.is_own:
            done[id(each)] = dataclasses.replace(new, chance=chance.replaced(seeds[chance.seed], fixed=fixed))
    return done[id(root)]


def natural_seed(root: Term) -> int:
    """The seed that stands for `root` as it is. If it can, it also rebuilds the same expression made anew."""
    seeds = open_seeds(root)
    if not seeds:
        return take_seed(advance=False)
    if seeds[1:] == [successor(each) for each in seeds[:-1]]:
        return seeds[0]
    return named_seed(seeds[0], str(seeds))
