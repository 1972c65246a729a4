"""A result as a rule."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Frame, Law, Sampler
from braincfg.conn.engine.protocol import HasLabels, Limits, SideLabels, Sizes
from braincfg.core import checks
from braincfg.core.attributes import Attributes
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.law import kind_of
from braincfg.core.spec import to_plain
from braincfg.core.types import RuleOptions, SizeLike
from braincfg.results.receptors import stating
from braincfg.results.result import ConnectionResult

_REQUIRED = ("pre_indices", "post_indices", "pre_size", "post_size")
_OPTIONAL = (
    "weights", "delays", "pre_labels", "post_labels", "pre_positions", "post_positions", "period", "pre_attributes",
    "post_attributes",
)  # fmt: skip


@dataclass(frozen=True, repr=False)
class _Recorded:
    """A result among a rule's arguments. A config holds it as the arguments of `ConnectionResult`."""

    result: ConnectionResult

    def to_config(self) -> dict[str, Any]:
        given = {name: getattr(self.result, name) for name in (*_REQUIRED, *_OPTIONAL)}
        given["metadata"] = stating(self.result.receptor)
        plain = {name: to_plain(name, value) for name, value in given.items()}
        for name, values in (("weights", self.result.block.weights), ("delays", self.result.block.delays)):
            if values is not None and values.is_constant:
                plain[name] = to_plain(name, values.astype(np.float64).quantity)
        return {name: value for name, value in plain.items() if value is not None and value != {}}

    def __repr__(self) -> str:
        return f"<{self.result.n_connections:,} synapses, {self.result.shape[0]} x {self.result.shape[1]}>"


class FromResult(PointConnectivity, HasLabels):
    """The synapses of a result, with its values, its receptor and all that it knows of the neurons.

    A result that is given in place of a rule becomes one of these. Write it yourself where no other rule takes part,
    as in ``FromResult(first) - second``. Nothing is copied, but the rule's config lists every synapse.

    Args:
        result: A `ConnectionResult`. In a config, write a mapping of that class's arguments.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse. It replaces
            the result's weights.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import FromResult, Ring
        >>> (FromResult(Ring(2)(10)) - Ring(1)(10))().n_connections
        20
    """

    def __init__(self, result: ConnectionResult | Mapping, **options: Unpack[RuleOptions]) -> None:
        super().__init__(**options)
        self.result = _as_result(result.result if isinstance(result, _Recorded) else result)
        self._receptor = self.result.receptor
        self._arguments = self._arguments | {"result": _Recorded(self.result)}

    def sizes(self, pre_size: SizeLike | None, post_size: SizeLike | None, same_population: bool | None) -> Sizes:
        if pre_size is None and self.pre_size is None:
            pre_size = self.result.pre_size
        if post_size is None and self.post_size is None:
            post_size = self.result.post_size
        return super().sizes(pre_size, post_size, same_population)

    def labels_within(self, one_population: bool, limits: Limits) -> list[SideLabels]:
        return [(self.result.pre_labels, self.result.post_labels)]

    def with_known_neurons(self, frame: Frame) -> Frame:
        result = self.result
        if (frame.n_pre, frame.n_post) != result.shape:
            return frame
        sides = (frame.pre, result.pre_neurons), (frame.post, result.post_neurons)
        pre, post = (
            given.replace(attributes=Attributes(own.attributes.columns | given.attributes.columns))
            for given, own in sides
        )
        frame = frame.replace(pre=pre, post=post)
        return frame.with_space(result.space) if pre.positions is None and post.positions is None else frame

    def complete(self, frame: Frame) -> Frame:
        frame, (pre, post) = self.with_known_neurons(frame), (self.result.pre_labels, self.result.post_labels)
        return frame if pre is None and post is None else frame.with_labels(pre, post)

    def check(self, frame: Frame) -> None:
        if (frame.n_pre, frame.n_post) != (shape := self.result.shape):
            raise InvalidValueError(
                f"The result has {shape[0]:,} sources and {shape[1]:,} targets, so it cannot connect {frame.n_pre:,} "
                f"to {frame.n_post:,}. Cut it with .subnetwork(...), or use its own sizes."
            )

    def law(self, frame: Frame) -> Law:
        block = self.result.block
        return Law(len(block), True, own_weights=kind_of(block.weights), own_delays=kind_of(block.delays))

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        return self.result.block.replace(rows=range(frame.n_pre), counts=self.result.out_degrees).in_rows


def _as_result(given: object) -> ConnectionResult:
    if isinstance(given, ConnectionResult):
        return given
    if not isinstance(given, Mapping):
        raise InvalidTypeError(f"result must be a ConnectionResult, but got {given!r:.80}.")
    for key in given:
        checks.choice("A key of result", key, list(inspect.signature(ConnectionResult).parameters))
    if missing := [key for key in _REQUIRED if key not in given]:
        raise InvalidValueError(f"As a mapping, result needs {', '.join(_REQUIRED)}, but has no {missing[0]}.")
    return ConnectionResult(**given)
