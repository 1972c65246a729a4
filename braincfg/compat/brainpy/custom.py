"""A user's own connector: reading what its ``build_*`` method returns, and running it as a rule."""

from __future__ import annotations

import copy
import threading
from collections.abc import Callable, Mapping
from typing import Any, Protocol, Unpack

import numpy as np

from braincfg.compat.brainpy.structures import Structures
from braincfg.conn import CSRConn, IJConn, MatConn, PointConnectivity
from braincfg.conn.explicit.listed import ExplicitEdges
from braincfg.core.errors import BraincfgError, InvalidTypeError
from braincfg.core.frame import Frame
from braincfg.core.types import RuleOptions, Size
from braincfg.kernels.keys import named_seed

_BUILDERS = ("build_csr", "build_coo", "build_mat", "build_conn")
_FORMS: dict[str, Callable[..., ExplicitEdges]] = {"csr": CSRConn, "coo": IJConn, "ij": IJConn, "mat": MatConn}
_GLOBAL_GENERATOR_LOCK = threading.RLock()


class Buildable(Protocol):
    """What this module needs of a `TwoEndConnector`, which lies above it."""

    def __call__(self, pre_size: Size, post_size: Size) -> object: ...
    def _sizes(self) -> tuple[Size, Size]: ...
    def _structures(self) -> Structures: ...


def is_ours(cls: type) -> bool:
    return cls.__module__.startswith("braincfg.compat.brainpy.")


def own_builder(cls: type) -> str | None:
    """The name of the ``build_*`` method that the user wrote; a subclass's wins over its parent's."""
    written = (name for each in cls.__mro__ if not is_ours(each) for name in _BUILDERS if name in vars(each))
    return next(written, None)


def built_edges(connector: Buildable, **options: Any) -> ExplicitEdges:
    """Run the connector's own builder, and hold its edges in a rule that has these `options`."""
    name, builder = type(connector).__name__, own_builder(type(connector))
    if builder is None:
        raise InvalidTypeError(f"{name} must define build_csr(), build_coo() or build_mat().")
    built, form = getattr(connector, builder)(), builder.removeprefix("build_")
    if form == "conn":  # the older protocol says which form it returns
        offered = built.items() if isinstance(built, Mapping) else [built] if _is_pair(built) else []
        usable = (each for each in offered if isinstance(each[0], str) and each[0] in _FORMS and each[1] is not None)
        form, built = next(usable, (form, built))
    if form not in _FORMS or (form != "mat" and not _is_pair(built)):
        wanted = {"csr": "(indices, indptr)", "conn": "a dict with 'csr', 'coo' or 'mat'"}.get(form, "(pre, post)")
        raise InvalidTypeError(f"{name}.{builder}() must return {wanted}, but returned {built!r:.80}.")
    try:
        rule = _FORMS[form](*([built] if form == "mat" else built), **options)
        rule.open(*connector._sizes())
    except BraincfgError as error:
        raise type(error)(f"{name}.{builder}() returned edges that cannot be used. {error}") from None
    return rule


def _is_pair(value: object) -> bool:
    return isinstance(value, tuple | list | np.ndarray) and np.iterable(value) and len(value) == 2


class FromConnector(PointConnectivity):
    """A user's connector as a rule. Each call runs a fresh copy of it, so that all calls and windows agree.

    While the copy runs, NumPy's global generator is seeded from the rule's seed. If the connector's ``seed`` is None,
    the copy also gets a ``seed`` from the rule's, which seeds its NumPy ``rng`` too.
    """

    keeps_order = True

    def __init__(self, connector: Buildable, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        self.connector = copy.deepcopy(connector)
        self._arguments = self._arguments | {"connector": self.connector}

    def choose(self, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        connector: Any = copy.deepcopy(self.connector)
        seed = named_seed(frame.seed, "connector") % 2**32  # the most that RandomState takes
        if getattr(connector, "seed", 0) is None:
            connector.seed = seed
            if isinstance(rng := vars(connector).get("rng"), np.random.RandomState):
                rng.seed(seed)
            elif isinstance(rng, np.random.Generator):
                connector.rng = np.random.default_rng(seed)
        with _GLOBAL_GENERATOR_LOCK:
            state = np.random.get_state()
            np.random.seed(named_seed(frame.seed, "numpy") % 2**32)
            try:
                connector(frame.pre_size, frame.post_size)
                edges = connector._structures().listed
            finally:
                np.random.set_state(state)
        return edges.pre, edges.post
