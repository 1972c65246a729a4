"""braintools' way to write a rule: a subclass whose ``generate(...)`` returns a whole `ConnectionResult`."""

from __future__ import annotations

import copy
import inspect
import weakref
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from braincfg.core.block import Sampler
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.law import Law
from braincfg.kernels.host_random import HostRandom
from braincfg.kernels.keys import derive, fresh_seed, root_key
from braincfg.kernels.variates import real_dtype
from braincfg.results.result import ConnectionResult

_OUTSIDE_CALLS = 3  # the stream after a frame's three


@dataclass
class Exchange:
    """What passes between a call and its ``generate`` beside the frame and the synapses."""

    keywords: dict[str, Any] = field(default_factory=dict)
    metadata: dict[str, Any] = field(default_factory=dict)


class _Running(NamedTuple):
    rule: Any
    frame: Frame
    rng: Any


_exchanges = weakref.WeakKeyDictionary[Frame, Exchange]()
_running = ContextVar[_Running | None]("generate", default=None)


def exchange(frame: Frame) -> Exchange:
    return _exchanges.setdefault(frame, Exchange())


def entropy(rule: Any) -> int:
    """The seed of a rule that was given none. It has 32 bits, since users pass it on to ``RandomState``."""
    return vars(rule).setdefault("_entropy", fresh_seed() >> 31)


def running_call(rule: Any) -> _Running | None:
    """The call that the ``generate`` of `rule` is serving just now, if any."""
    call = _running.get()
    return call if call is not None and call.rule is rule else None


class _Rng:
    """``self.rng``. Every call starts it afresh from the seed, so that the rule agrees with itself."""

    def __get__(self, rule: Any, owner: type) -> Any:
        if rule is None:
            return self
        if call := running_call(rule):
            return call.rng
        state = vars(rule)
        if "_own_rng" not in state and "_idle_rng" not in state:
            seed = entropy(rule) if rule.seed is None else rule.seed
            state["_idle_rng"] = HostRandom(derive(root_key(seed), _OUTSIDE_CALLS))
        return state.get("_own_rng", state.get("_idle_rng"))

    def __set__(self, rule: Any, rng: Any) -> None:
        if call := running_call(rule):
            _running.set(call._replace(rng=rng))
        else:
            vars(rule)["_own_rng"] = rng


def _sampler(rule: Any, frame: Frame, rows: range, cols: range) -> Sampler:
    rng = vars(rule).get("_own_rng")
    if not inspect.ismodule(rng):  # numpy.random itself cannot be rewound
        rng = HostRandom(frame.key) if rng is None else copy.deepcopy(rng)
    token = _running.set(_Running(rule, frame, rng))
    try:
        result = rule.generate(
            pre_size=frame.pre_size,
            post_size=frame.post_size,
            pre_positions=frame.space.quantity(frame.space.pre),
            post_positions=frame.space.quantity(frame.space.post),
            **exchange(frame).keywords,
        )
    finally:
        _running.reset(token)
    name = f"{type(rule).__name__}.generate"
    if not isinstance(result, ConnectionResult):
        kind = f"{type(result).__module__}.{type(result).__name__}"
        raise InvalidTypeError(f"{name} must return a braincfg.conn.ConnectionResult, but returned a {kind}.")
    if result.shape != (frame.n_pre, frame.n_post) or len(result.rows) != frame.n_pre:
        raise InvalidValueError(
            f"{name} was asked for {frame.n_pre} x {frame.n_post} neurons, and gave {len(result.rows)} x "
            f"{result.shape[1]}."
        )
    exchange(frame).metadata = result.metadata
    return result.block.in_rows


def _law(rule: Any, frame: Frame) -> Law:
    return Law()


def _settle(rule: Any, frame: Frame) -> Frame:
    # Settling twice must give the same frame, since that is what finds the exchange.
    return frame.replace(excludes_self=False) if frame.excludes_self else frame


def _metadata(rule: Any, frame: Frame) -> dict[str, Any]:
    return {"rule": type(rule).__name__} | exchange(frame).metadata


def _bytes_per_synapse(rule: Any, frame: Frame) -> int:
    return 4 + 2 * real_dtype().itemsize


def adopt(cls: type) -> None:
    """Make the build loop take the synapses of `cls` from its ``generate``, whichever rule it derives from."""
    hooks = {
        "sampler": _sampler,
        "probe": None,
        "law": _law,
        "settle": _settle,
        "metadata": _metadata,
        "bytes_per_synapse": _bytes_per_synapse,
        "drawn_by": "whole",
        "rng": _Rng(),
        "_mutable": True,
    }
    for name, hook in hooks.items():
        if name not in vars(cls):
            setattr(cls, name, hook)
