"""`Term`, the base of all nodes of an expression tree, and the seeds of the random ones."""

from __future__ import annotations

import dataclasses
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self, TypeAlias, TypeVar, dataclass_transform

import numpy as np

from braincfg.core import checks
from braincfg.core.devices import checked_key
from braincfg.core.frame import Frame
from braincfg.core.operators import TakesOverArrays
from braincfg.core.spec import HoldsSpecs, Spec, show
from braincfg.core.types import Seed
from braincfg.core.units import Values
from braincfg.kernels.keys import Key, fresh_seed, named_seed

Result = TypeVar("Result")
Root = TypeVar("Root", bound="Term")
Spell: TypeAlias = Callable[[object], str]  # gives the text of one field of a term

_next_seed: int | None = None
_seed_lock = threading.Lock()


def seed(n: Seed | None) -> None:
    """Make the random masks, samples and geometries that are created from now on repeatable.

    This is a global seed: each new random part takes the next of a sequence of seeds that starts at `n`. A part's own
    ``seed=``, the seed of a call and that of a circuit take precedence over it.

    Args:
        n: The first seed. None goes back to random seeds.

    Examples:
        >>> from braincfg.csa import random, seed
        >>> seed(1); first = random(0.1)(100)
        >>> seed(1); again = random(0.1)(100)
        >>> first.post_indices.tolist() == again.post_indices.tolist()
        True
        >>> seed(None)
    """
    global _next_seed
    _next_seed = None if n is None else checks.seed("n", n)


def successor(seed: int) -> int:
    return named_seed(seed, "next")


def take_seed(*, advance: bool = True) -> int:
    """The next of the global sequence of seeds. With ``advance=False``, the next caller gets the same one."""
    global _next_seed
    with _seed_lock:
        taken = fresh_seed() if _next_seed is None else _next_seed
        _next_seed = successor(taken) if advance else taken
    return taken


@dataclass(frozen=True)
class Chance:
    """The seed of one random part. The seed of a call replaces it, unless the user gave it (`is_own`)."""

    seed: int
    is_own: bool = False

    @classmethod
    def of(cls, seed: Seed | None) -> Chance:
        return cls(take_seed()) if seed is None else cls(checks.seed("seed", seed), is_own=True)

    def replaced(self, seed: int, *, fixed: bool) -> Chance:
        # Hashing with a name makes a call's seed=1 draw differently from a part's own seed=1.
        return Chance(named_seed(seed, "csa"), is_own=True) if fixed else Chance(seed)

    @property
    def drawing_seed(self) -> int:
        return self.seed if self.is_own else named_seed(self.seed, "csa")

    def key(self, purpose: str) -> Key:
        """The key for one `purpose`, so that parts of different kinds are independent even with the same seed."""
        return checked_key(named_seed(self.drawing_seed, purpose))


class Seeded:
    """Marks a term that draws random numbers. The term declares `chance` among its fields."""

    chance: Chance


class Memo:
    """A thread-safe cache of one value that a term computes on first use. A changed copy of the term has a new one."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.held: Any = None

    def get(self, make: Callable[[], Result], fits: Callable[[Result], bool] = lambda held: True) -> Result:
        """The cached value. `make` computes it if there is none yet, or if `fits` rejects the one that there is."""
        with self.lock:
            if self.held is None or not fits(self.held):
                self.held = None  # free the old value before the new one takes memory
                self.held = make()
            return self.held


@dataclass_transform(eq_default=False, field_specifiers=(dataclasses.field,))
def term(cls: type[Result]) -> type[Result]:
    """Declare a class of terms as a frozen dataclass that compares by identity."""
    return dataclass(frozen=True, eq=False, repr=False)(cls)


@term
class Term(TakesOverArrays, HoldsSpecs):
    """A node of an expression. `pattern` is how it is written, with its fields in braces."""

    pattern: ClassVar[str]
    memo: Memo = dataclasses.field(default_factory=Memo, init=False)

    def _fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in vars(type(self))["__match_args__"]}

    def with_fields(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)

    def children(self) -> Iterator[Term]:
        for value in self._fields().values():
            yield from (each for each in (value if type(value) is tuple else (value,)) if isinstance(each, Term))

    def held_specs(self) -> list[Spec]:
        return [value for each in self.walk() for value in each._fields().values() if isinstance(value, Spec)]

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
        """Whether the term holds a user's function, whose unit is unknown until it is called on a pair."""
        return any(child.calls_functions for child in self.children())

    @cached_property
    def needs_call(self) -> bool:
        """Whether something within still waits for the sizes or the positions of a call."""
        return any(child.needs_call for child in self.children())

    def mapped(self, change: Callable[[Any], Term]) -> Self:
        """This term with each child changed; itself if none changes."""

        def applied(value: object) -> object:
            if type(value) is not tuple:
                return change(value) if isinstance(value, Term) else value
            entries = tuple(change(each) if isinstance(each, Term) else each for each in value)
            return value if all(new is old for new, old in zip(entries, value, strict=True)) else entries

        changes = {name: new for name, old in self._fields().items() if (new := applied(old)) is not old}
        return self.with_fields(**changes) if changes else self

    def in_frame(self, frame: Frame) -> Self:
        """This term, with the sizes and positions of a call given to the rules and metrics within it."""
        return self.mapped(lambda child: child.in_frame(frame))

    def text(self, spell: Spell) -> str:
        """The text of this term. `spell` gives the text of each of its fields."""
        return self._filled(spell, **self._fields())

    def _filled(self, spell: Spell, chance: Chance | None = None, **fields: object) -> str:
        """Fill `pattern` with the fields. ``{seed}`` and ``{random}`` show the seed, if the user gave one."""
        own = f"seed={chance.seed}" if chance is not None and chance.is_own else ""
        used = ((name, value) for name, value in fields.items() if f"{{{name}}}" in self.pattern)
        spelt = {name: spell(value.quantity if isinstance(value, Values) else value) for name, value in used}
        return self.pattern.format(seed=own and f", {own}", random=f"random({own})" if own else "random", **spelt)

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), tuple(self._fields().values())

    def __repr__(self) -> str:
        return without_outer_brackets(_spelt(self))


def _spelt(value: object) -> str:
    if isinstance(value, Term):
        return value.text(_spelt)
    return show(value.item() if isinstance(value, np.generic) else value)


def without_outer_brackets(text: str) -> str:
    """Remove the brackets around a term's text. A bracket at its start always encloses all of it."""
    return text[1:-1] if text.startswith("(") else text


def replaceable_seeds(root: Term) -> list[int]:
    """The distinct seeds within `root` that a call may replace, from left to right."""
    chances = (each.chance for each in root.walk() if isinstance(each, Seeded))
    return list(dict.fromkeys(chance.seed for chance in chances if not chance.is_own))


def reseeded(root: Root, seed: int, *, fixed: bool = False) -> Root:
    """`root` with the seeds that its random parts would have if they were made in turn after ``csa.seed(seed)``.

    With `fixed`, these become the parts' own seeds, which no call replaces.
    """
    seeds: dict[int, int] = {}
    done: dict[int, Any] = {}
    for old in replaceable_seeds(root):
        seeds[old], seed = seed, successor(seed)
    for each in root.walk():
        done[id(each)] = new = each.mapped(lambda child: done[id(child)])
        if isinstance(each, Seeded) and not each.chance.is_own:
            done[id(each)] = new.with_fields(chance=each.chance.replaced(seeds[each.chance.seed], fixed=fixed))
    return done[id(root)]


def natural_seed(root: Term) -> int:
    """The seed that a result reports if neither the set nor the call has one. A call with it changes no draw.

    If the random parts were made one after another, it also gives the same draws to a new copy of the expression.
    """
    seeds = replaceable_seeds(root)
    if not seeds:
        return take_seed(advance=False)
    if seeds[1:] == [successor(each) for each in seeds[:-1]]:
        return seeds[0]
    return named_seed(seeds[0], str(seeds))
