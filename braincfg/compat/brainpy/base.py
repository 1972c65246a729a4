"""BrainPy's connector protocol: give a connector its sizes, and then require structures of it."""

from __future__ import annotations

import abc
import numbers
import sys
from typing import Any, Self

import brainunit as u

from braincfg.compat.brainpy import custom
from braincfg.compat.brainpy.errors import connector_errors
from braincfg.compat.brainpy.structures import Structure, Structures
from braincfg.conn import ConnectionResult, Connectivity
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.types import Size, SizeLike, ValueLike
from braincfg.core.units import Values

_SIZE_ATTRIBUTES = ("pre_size", "post_size", "pre_num", "post_num")


class Connector:
    """The base class of all connectors. To write your own, derive from `TwoEndConnector` or `OneEndConnector`.

    Once BrainPy is imported, its ``isinstance`` checks take each connector for an instance of BrainPy's class of the
    same name, so that its layers accept it.

    Examples:
        >>> from braincfg.compat import brainpy as bp
        >>> isinstance(bp.FixedProb(0.1), bp.Connector)
        True
    """

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        # isinstance reads this property. Registering here works even if BrainPy is imported after this module.
        if brainpy := sys.modules.get("brainpy.connect"):
            for ours in filter(custom.is_ours, type(self).__mro__):
                if isinstance(theirs := getattr(brainpy, ours.__name__, None), abc.ABCMeta):
                    theirs.register(ours)
        return type(self)


class _Numbers:
    """``connector.weight`` or ``.delay``. Unlike a property, it lets a subclass set an attribute of that name."""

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
    """A connector between two groups of neurons. Call it with their sizes, and then `require` its structures.

    A subclass defines one of ``build_csr()``, which returns (indices, indptr), ``build_coo()``, which returns
    (pre_ids, post_ids), and ``build_mat()``, which returns a (pre, post) matrix. That method runs once, and all
    structures describe the same network until the sizes change or a parameter is set.

    Args:
        pre: The sources' number or shape, which a call may give instead.
        post: The same for the targets.
        weight: A number, a quantity, text such as ``"6 nS"``, an initialiser, a (pre, post) matrix, or one entry
            for each synapse.
        delay: The same for the delays.

    Attributes:
        pre_size: The sources' shape, as a tuple.
        post_size: The targets' shape, as a tuple.
        pre_num: The number of sources.
        post_num: The number of targets.
        weight: The weights as plain numbers in the order of ``require("csr")``, or 1.0 if none were given.
        delay: The same for the delays, in ms if they have a unit, or None.

    Examples:
        >>> from braincfg.compat import brainpy as bp
        >>> class Chain(bp.TwoEndConnector):
        ...     def build_coo(self):
        ...         return list(range(self.pre_num - 1)), list(range(1, self.pre_num))
        >>> Chain()(3, 3).require("conn_mat").astype(int).tolist()
        [[0, 1, 0], [0, 0, 1], [0, 0, 0]]
    """

    pre_size: tuple[int, ...] | None = None
    post_size: tuple[int, ...] | None = None
    pre_num: int | None = None
    post_num: int | None = None
    weight = _Numbers("weights", 1.0)
    delay = _Numbers("delays", None)
    _given_values: dict[str, Any] = {}  # noqa: RUF012 - replaced, never changed
    _drawn: tuple[tuple, Structures] | None = None

    @connector_errors()
    def __init__(
        self,
        pre: SizeLike | None = None,
        post: SizeLike | None = None,
        *,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
    ) -> None:
        self._given_values = {"weight": weight, "delay": delay}
        if pre is not None:
            self.pre_size = _shape("pre", pre)
            self.pre_num = checks.neurons(self.pre_size)
        if post is not None:
            self.post_size = _shape("post", post)
            self.post_num = checks.neurons(self.post_size)

    @connector_errors()
    def __call__(self, pre_size: SizeLike, post_size: SizeLike | None = None) -> Self:
        """Set the sizes of the two groups, and return this connector. Nothing is drawn yet.

        Args:
            pre_size: The sources' number, or a shape, which is flattened row by row.
            post_size: The same for the targets; by default `pre_size`.

        Examples:
            >>> from braincfg.compat import brainpy as bp
            >>> connector = bp.All2All()(4, (2, 3))
            >>> connector.pre_num, connector.post_size, connector.post_num
            (4, (2, 3), 6)
        """
        pre_size = _shape("pre_size", pre_size)
        post_size = pre_size if post_size is None else _shape("post_size", post_size)
        self._check_sizes(pre_size, post_size)
        self.pre_size, self.post_size = pre_size, post_size
        self.pre_num, self.post_num = checks.neurons(pre_size), checks.neurons(post_size)
        return self

    @connector_errors()
    def require(self, *structures: str | SizeLike) -> Structure:
        """The named structures as JAX arrays: the structure itself for one name, and a tuple for several.

        ``"conn_mat"`` is the boolean (pre, post) matrix. ``"pre_ids"`` and ``"post_ids"`` are each synapse's source and
        target, and ``"coo"`` is both. ``"csr"`` and ``"pre2post"`` are the targets and where each source's start.
        ``"csc"`` and ``"post2pre"`` are the same by target. ``"pre2syn"`` and ``"post2syn"`` have the synapses' numbers
        in place of the neurons.

        Args:
            *structures: The names. One size or two may come before them, as for a call.

        Examples:
            >>> from braincfg.compat import brainpy as bp
            >>> indices, indptr = bp.All2All().require(2, 3, "csr")
            >>> indices.tolist(), indptr.tolist()
            ([0, 1, 2, 0, 1, 2], [0, 3, 6])
        """
        sizes = [each for each in structures[:2] if not isinstance(each, str) and not isinstance(structures[0], str)]
        if sizes:
            self(*sizes)
        names = structures[len(sizes) :]
        return self._structures().require(names) if names else ()

    def requires(self, *structures: str | SizeLike) -> Structure:
        """Another name for `require`."""
        return self.require(*structures)

    def to_result(self) -> ConnectionResult:
        """The network that `require` describes, as a `ConnectionResult` with its weights, delays and units.

        Examples:
            >>> from braincfg.compat import brainpy as bp
            >>> bp.FixedPreNum(2, seed=1)(10, 3).to_result().in_degrees.tolist()
            [2, 2, 2]
        """
        return self._structures().result

    @connector_errors()
    def as_rule(self) -> Connectivity:
        """This connector as a rule of `braincfg.conn`, for windows, the operators and circuits.

        The rule takes its sizes from each call. For a connector of your own, each call runs a fresh copy of it, so it
        must survive ``copy.deepcopy``.

        Examples:
            >>> from braincfg.compat import brainpy as bp
            >>> (bp.All2All().as_rule() - bp.One2One().as_rule())(4).n_connections
            12
        """
        return custom.FromConnector(self, seed=self._own_seed(), **self._given_values)

    def __setattr__(self, name: str, value: object) -> None:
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

    def _sizes(self) -> tuple[Size, Size]:
        if self.pre_num is None or self.post_num is None:
            raise InvalidValueError(
                f"{type(self).__name__} has no sizes yet. Call it first, as in conn(pre_size=100, post_size=100), "
                "or write conn.require(100, 100, 'conn_mat')."
            )
        return self.pre_size or self.pre_num, self.post_size or self.post_num

    def _rule_to_draw(self) -> Connectivity:
        return custom.built_edges(self, seed=self._own_seed(), **self._given_values)

    @connector_errors()
    def _structures(self) -> Structures:
        sizes = self._sizes()
        if self._drawn is None or self._drawn[0] != sizes:
            self._drawn = sizes, Structures(self._rule_to_draw(), *sizes)
        return self._drawn[1]


class OneEndConnector(TwoEndConnector):
    """A `TwoEndConnector` that connects one group to itself, so it refuses two different sizes.

    Args:
        pre: The group's number of neurons or its shape, which a call may give instead.
        post: The same size again; by default `pre`.
        **values: ``weight`` and ``delay``, as for `TwoEndConnector`.

    Examples:
        >>> from braincfg.compat import brainpy as bp
        >>> class Mirror(bp.OneEndConnector):
        ...     def build_coo(self):
        ...         return list(range(self.pre_num)), list(reversed(range(self.pre_num)))
        >>> Mirror(3).require("post_ids").tolist()
        [2, 1, 0]
    """

    def __init__(self, pre: SizeLike | None = None, post: SizeLike | None = None, **values: ValueLike | None) -> None:
        super().__init__(pre, pre if post is None else post, **values)

    def _check_sizes(self, pre_size: tuple[int, ...], post_size: tuple[int, ...]) -> None:
        if pre_size != post_size:
            raise InvalidValueError(
                f"{type(self).__name__} connects a group to itself, but got pre_size={pre_size} and "
                f"post_size={post_size}."
            )
        super()._check_sizes(pre_size, post_size)


def _shape(name: str, size: SizeLike) -> tuple[int, ...]:
    size = checks.size(name, size)
    return size if isinstance(size, tuple) else (size,)
