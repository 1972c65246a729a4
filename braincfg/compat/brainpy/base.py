"""BrainPy's connector protocol: give a connector its sizes, and then require structures of it."""

from __future__ import annotations

import abc
import numbers
import sys
from typing import Any, Self

import brainunit as u

from braincfg.compat.brainpy import custom
from braincfg.compat.brainpy.structures import Structures
from braincfg.conn import ConnectionResult, Connectivity
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.units import Values

_SIZE_ATTRIBUTES = ("pre_size", "post_size", "pre_num", "post_num")


class Connector:
    """The base of all connectors. BrainPy takes each for an instance of its own class of the same name."""

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        # isinstance reads this, so we can register with BrainPy's abstract classes whenever it was imported.
        if brainpy := sys.modules.get("brainpy.connect"):
            for ours in filter(custom.is_ours, type(self).__mro__):
                if isinstance(theirs := getattr(brainpy, ours.__name__, None), abc.ABCMeta):
                    theirs.register(ours)
        return type(self)


class _Numbers:
    """``connector.weight`` or ``.delay``. Unlike a property, it gives way to a subclass's attribute of that name."""

    def __init__(self, field: str, default: float | None) -> None:
        self._field, self._default = field, default

    def __get__(self, connector: TwoEndConnector | None, owner: type) -> Any:
        if connector is None:
            return self
        if connector._given_values.get(self._field.removesuffix("s")) is None:
            return self._default
        structures = connector._structures()
        values = getattr(structures.result.block, self._field)
        if self._field == "delays" and not values.unit.is_unitless:
            values = Values(values.to(u.ms), u.ms)  # BrainPy's unit of time
        return structures.numbers(values)


class TwoEndConnector(Connector):
    """A connector between two groups. A subclass defines ``build_csr``, ``build_coo`` or ``build_mat``.

    The network is drawn once and stands behind every structure, until the sizes or a parameter change.

    Args:
        pre: The sources' size, which a call may give instead.
        post: The targets' size.
        weight: Anything that a rule takes as its weight.
        delay: The same for the delay.

    Attributes:
        pre_size: The sources' shape, as a tuple.
        post_size: The targets' shape, as a tuple.
        pre_num: The number of sources.
        post_num: The number of targets.
        weight: The weights as plain numbers in the order of ``require("csr")``, or 1.0 if none were given.
        delay: The same for the delays, in ms if they have a unit, or None.
    """

    pre_size: Any = None
    post_size: Any = None
    pre_num: Any = None
    post_num: Any = None
    weight = _Numbers("weights", 1.0)
    delay = _Numbers("delays", None)
    _given_values: dict[str, Any] = {}  # noqa: RUF012 - replaced, never changed
    _drawn: tuple[tuple, Structures] | None = None

    def __init__(self, pre: Any = None, post: Any = None, *, weight: Any = None, delay: Any = None) -> None:
        self._given_values = {"weight": weight, "delay": delay}
        if pre is not None:
            self.pre_size = _shape("pre", pre)
            self.pre_num = checks.neurons(self.pre_size)
        if post is not None:
            self.post_size = _shape("post", post)
            self.post_num = checks.neurons(self.post_size)

    def __call__(self, pre_size: Any, post_size: Any = None) -> Self:
        """Take the groups' sizes and return this connector. `post_size` defaults to `pre_size`."""
        pre_size = _shape("pre_size", pre_size)
        post_size = pre_size if post_size is None else _shape("post_size", post_size)
        self._check_sizes(pre_size, post_size)
        self.pre_size, self.post_size = pre_size, post_size
        self.pre_num, self.post_num = checks.neurons(pre_size), checks.neurons(post_size)
        return self

    def require(self, *structures: Any) -> Any:
        """The named structures as JAX arrays; see `ConnectionResult.require`. Sizes may come before the names."""
        sizes = [each for each in structures[:2] if not isinstance(each, str) and not isinstance(structures[0], str)]
        if sizes:
            self(*sizes)
        names = structures[len(sizes) :]
        return self._structures().require(names) if names else ()

    def requires(self, *structures: Any) -> Any:
        """Another name of `require`."""
        return self.require(*structures)

    def to_result(self) -> ConnectionResult:
        """The network behind `require` as a result, with its weights, delays and units."""
        return self._structures().result

    def as_rule(self) -> Connectivity:
        """This connector as a rule of `braincfg.conn`, which takes its sizes from each call."""
        return custom.FromConnector(self, seed=self._own_seed(), **self._given_values)

    def __setattr__(self, name: str, value: Any) -> None:
        if self._is_parameter(name):
            vars(self).pop("_drawn", None)
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return type(self).__name__

    def _is_parameter(self, name: str) -> bool:
        return not name.startswith("_") and name not in _SIZE_ATTRIBUTES

    def _check_sizes(self, pre_size: tuple[int, ...], post_size: tuple[int, ...]) -> None:
        """Raise unless this connector can have these sizes."""

    def _own_seed(self) -> int | None:
        seed = getattr(self, "seed", None)
        return int(seed) if isinstance(seed, numbers.Integral) else None

    def _sizes(self) -> tuple:
        if self.pre_num is None or self.post_num is None:
            raise InvalidValueError(
                f"{type(self).__name__} has no sizes yet. Call it first, as in conn(pre_size=100, post_size=100), "
                "or write conn.require(100, 100, 'conn_mat')."
            )
        return self.pre_size or self.pre_num, self.post_size or self.post_num

    def _rule_to_draw(self) -> Connectivity:
        return custom.built_edges(self, seed=self._own_seed(), **self._given_values)

    def _structures(self) -> Structures:
        sizes = self._sizes()
        if self._drawn is None or self._drawn[0] != sizes:
            self._drawn = sizes, Structures(self._rule_to_draw(), *sizes)
        return self._drawn[1]


class OneEndConnector(TwoEndConnector):
    """A connector within one group, so the two sizes are the same."""

    def __init__(self, pre: Any = None, post: Any = None, **values: Any) -> None:
        super().__init__(pre, pre if post is None else post, **values)

    def _check_sizes(self, pre_size: tuple[int, ...], post_size: tuple[int, ...]) -> None:
        if pre_size != post_size:
            raise InvalidValueError(
                f"{type(self).__name__} connects a group to itself, but got pre_size={pre_size} and "
                f"post_size={post_size}."
            )
        super()._check_sizes(pre_size, post_size)


def _shape(name: str, size: Any) -> tuple[int, ...]:
    size = checks.size(name, size)
    return size if isinstance(size, tuple) else (size,)
