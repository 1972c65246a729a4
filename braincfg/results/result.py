"""`ConnectionResult`: the synapses of one projection."""

from __future__ import annotations

import copy
import html
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from braincfg.core import checks
from braincfg.core.block import Block
from braincfg.core.errors import InvalidValueError
from braincfg.core.memory import check_memory, format_bytes
from braincfg.core.neurons import Neurons, checked_sides, space_between
from braincfg.core.space import Space
from braincfg.core.types import Size
from braincfg.core.units import Values, as_scalar, as_values, format_quantity
from braincfg.core.value_checks import check_delays, check_weights
from braincfg.kernels.variates import real_dtype
from braincfg.results.simulators import SimulatorForms

_SCAN = 1 << 22  # synapses read at a time, so that a memory-mapped result is never copied whole


class ConnectionResult(SimulatorForms):
    """The synapses of one projection, sorted by (pre, post), with their weights and delays.

    It is immutable and stored as CSR in NumPy arrays. The constructor takes edges in any order, and each
    value stays with its edge. A weight or delay is one value, one for each edge, or a (pre, post) matrix.
    Both must be finite, and delays must not be negative.

    Attributes:
        pre_neurons: The sources' size, positions, period and labels.
        post_neurons: The same for the targets.
        seed: The seed that builds this result again, or None.
        rows: The sources that the result covers: all of them, unless it is a window.
    """

    pre_neurons: Neurons
    post_neurons: Neurons
    seed: int | None
    rows: range
    model_type: str
    _offsets: np.ndarray
    _targets: np.ndarray
    _weights: Values | None
    _delays: Values | None
    _metadata: dict[str, Any]

    def __init__(
        self,
        pre_indices: Any,
        post_indices: Any,
        pre_size: Any,
        post_size: Any,
        pre_positions: Any = None,
        post_positions: Any = None,
        pre_compartments: None = None,
        post_compartments: None = None,
        weights: Any = None,
        delays: Any = None,
        model_type: str = "point",
        metadata: Mapping[str, Any] | None = None,
        *,
        seed: int | None = None,
        period: Any = None,
        pre_labels: Any = None,
        post_labels: Any = None,
    ) -> None:
        if pre_compartments is not None or post_compartments is not None:
            raise InvalidValueError("braincfg connects point neurons, so a result cannot have compartments.")
        pre_size, post_size = checks.size("pre_size", pre_size), checks.size("post_size", post_size)
        shape = checks.neurons(pre_size), checks.neurons(post_size)
        pre = checks.indices("pre_indices", pre_indices, shape[0])
        post = checks.indices("post_indices", post_indices, shape[1])
        if len(pre) != len(post):
            raise InvalidValueError(f"There are {len(pre)} pre_indices and {len(post)} post_indices.")
        block = Block.from_pairs(
            range(shape[0]),
            pre,
            post,
            weights=check_weights("weights", _on_edges("weights", weights, pre, post, shape)),
            delays=check_delays("delays", _on_edges("delays", delays, pre, post, shape)),
        )
        whole = self.from_csr(
            block.offsets,
            block.targets,
            pre_size,
            post_size,
            pre_positions,
            post_positions,
            weights=block.weights,
            delays=block.delays,
            metadata=metadata,
            seed=None if seed is None else checks.seed("seed", seed),
            period=period,
            pre_labels=pre_labels,
            post_labels=post_labels,
        )
        vars(self).update(vars(whole), model_type=model_type)

    @classmethod
    def from_csr(
        cls,
        indptr: np.ndarray,
        post_indices: np.ndarray,
        pre_size: Size,
        post_size: Size,
        pre_positions: Any = None,
        post_positions: Any = None,
        *,
        weights: Any = None,
        delays: Any = None,
        metadata: Mapping[str, Any] | None = None,
        seed: int | None = None,
        period: Any = None,
        pre_labels: Any = None,
        post_labels: Any = None,
        rows: range | None = None,
    ) -> ConnectionResult:
        """Wrap arrays that are already sorted and in range, without reading or copying them.

        With `rows`, `indptr` covers those sources only.
        """
        pre_size, post_size = checks.size("pre_size", pre_size), checks.size("post_size", post_size)
        pre = Neurons(pre_size, pre_positions, labels=pre_labels)
        post = Neurons(post_size, post_positions, labels=post_labels)
        pre, post = checked_sides(pre, post, period)
        return cls.between(pre, post, indptr, post_indices, weights, delays, metadata=metadata, seed=seed, rows=rows)

    @classmethod
    def between(
        cls,
        pre: Neurons,
        post: Neurons,
        indptr: np.ndarray,
        post_indices: np.ndarray,
        weights: Any = None,
        delays: Any = None,
        *,
        metadata: Mapping[str, Any] | None = None,
        seed: int | None = None,
        rows: range | None = None,
        model_type: str = "point",
    ) -> ConnectionResult:
        """`from_csr` for two sides that `checked_sides` gave."""
        rows, total = checks.window("rows", rows, pre.n_neurons), len(post_indices)
        if len(indptr) != len(rows) + 1 or indptr[0] != 0 or indptr[-1] != total:
            raise InvalidValueError(f"indptr must run from 0 to {total} in {len(rows) + 1} entries.")
        result = cls.__new__(cls)
        vars(result).update(
            pre_neurons=pre,
            post_neurons=post,
            seed=seed,
            rows=rows,
            model_type=model_type,
            _offsets=_read_only(np.asanyarray(indptr, np.int32 if total < 2**31 else np.int64)),
            _targets=_read_only(np.asanyarray(post_indices, np.int32)),
            _weights=_stored("weights", weights, total),
            _delays=_stored("delays", delays, total),
            _metadata=dict(metadata or {}),
        )
        return result

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("A ConnectionResult is immutable. For other values, use .with_values(...).")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickling and copying give writeable arrays."""
        vars(self).update(state, _offsets=_read_only(state["_offsets"]), _targets=_read_only(state["_targets"]))
        for name in ("_weights", "_delays"):
            vars(self)[name] = _stored(name, state[name], self.n_connections)

    def with_values(self, *, weights: Any = None, delays: Any = None) -> ConnectionResult:
        """The same synapses with other weights or delays: one value, one a synapse, or a matrix."""
        result = copy.copy(self)
        for name, given in (("weights", weights), ("delays", delays)):
            if given is not None:
                values = _on_edges(name, given, self.pre_indices, self.post_indices, self.shape)
                values = (check_delays if name == "delays" else check_weights)(name, values)
                vars(result)[f"_{name}"] = _stored(name, values, self.n_connections)
        return result

    @property
    def shape(self) -> tuple[int, int]:
        return self.pre_neurons.n_neurons, self.post_neurons.n_neurons

    @property
    def pre_size(self) -> Size:
        """The sources' number or shape, as given."""
        return self.pre_neurons.size

    @property
    def post_size(self) -> Size:
        """The targets' number or shape, as given."""
        return self.post_neurons.size

    @property
    def pre_labels(self) -> np.ndarray | None:
        """The sources' names or ids, or None."""
        return self.pre_neurons.labels

    @property
    def post_labels(self) -> np.ndarray | None:
        """The targets' names or ids, or None."""
        return self.post_neurons.labels

    @cached_property
    def space(self) -> Space:
        """The positions of both sides, for working out distances."""
        return space_between(self.pre_neurons, self.post_neurons)

    @property
    def n_connections(self) -> int:
        return len(self._targets)

    @property
    def block(self) -> Block:
        """The synapses as a `Block`, without copying."""
        counts = np.diff(self._offsets).astype(np.int64)
        return Block(self.rows, counts, self._targets, self._weights, self._delays)

    @property
    def indptr(self) -> np.ndarray:
        """The synapses of source i are ``indptr[i]:indptr[i + 1]``."""
        before, after = self.rows.start, self.shape[0] - self.rows.stop
        if not before and not after:
            return self._offsets
        check_memory(self.shape[0] * self._offsets.itemsize, f"The offsets of {self.shape[0]:,} sources")
        return np.pad(self._offsets, (before, after), mode="edge")

    @property
    def pre_indices(self) -> np.ndarray:
        """Each synapse's source, worked out on request."""
        return self.block.sources

    @property
    def post_indices(self) -> np.ndarray:
        return self._targets

    @property
    def weights(self) -> Any:
        """One weight a synapse, one scalar if it is constant, or None."""
        return None if self._weights is None else self._weights.quantity

    @property
    def delays(self) -> Any:
        """One delay a synapse, one scalar if it is constant, or None."""
        return None if self._delays is None else self._delays.quantity

    @property
    def metadata(self) -> dict[str, Any]:
        return dict(self._metadata)

    @property
    def pre_positions(self) -> Any:
        return self.pre_neurons.positions

    @property
    def post_positions(self) -> Any:
        return self.post_neurons.positions

    @property
    def positions(self) -> tuple[Any, Any]:
        return self.pre_positions, self.post_positions

    @property
    def period(self) -> Any:
        return self.pre_neurons.period

    @property
    def out_degrees(self) -> np.ndarray:
        return np.diff(self.indptr).astype(np.int64)

    @property
    def in_degrees(self) -> np.ndarray:
        degrees = np.zeros(self.shape[1], np.int64)
        step = max(_SCAN, self.shape[1])
        for start in range(0, self.n_connections, step):
            degrees += np.bincount(self._targets[start : start + step], minlength=self.shape[1])
        return degrees

    @property
    def nbytes(self) -> int:
        values = (each.data for each in (self._weights, self._delays) if each is not None)
        return sum(array.nbytes for array in (self._offsets, self._targets, *values))

    def get_distances(self) -> Any:
        """The length of each synapse, or None without positions."""
        if self.space.pre is None or self.space.post is None:
            return None
        return self.space.quantity(self.space.distances(self.pre_indices, self._targets))

    def delay_steps(self, dt: Any) -> Any:
        """The delays as whole steps of `dt`, rounded to the nearest; a half goes up."""
        delays = self._values("delay")
        step = as_scalar("dt", dt).to(delays.unit, "dt")
        if step <= 0:
            raise InvalidValueError(f"dt must be positive, but got {dt!r}.")
        # The nudge undoes storage's rounding, which would put 0.35 ms just under three and a half steps.
        nudge = 1 + float(np.finfo(delays.data.dtype).eps)
        steps = np.floor(np.multiply(delays.data, nudge / step, dtype=np.float64) + 0.5)
        if steps.max(initial=0) >= 2**31:
            raise InvalidValueError(f"At dt={dt!r} a delay is {steps.max():.3g} steps, too many for int32.")
        return steps.astype(np.int32)

    def _summary(self) -> dict[str, str]:
        summary = {
            "shape": f"{self.shape[0]:,} x {self.shape[1]:,}",
            "synapses": f"{self.n_connections:,} ({self.n_connections / max(len(self.rows), 1):.4g} a source)",
        }
        for name, values in (("weight", self._weights), ("delay", self._delays)):
            if values is not None:
                summary[name] = _describe(values)
        if self.seed is not None:
            summary["seed"] = str(self.seed)
        return summary | {"size": format_bytes(self.nbytes)}

    def __repr__(self) -> str:
        return f"ConnectionResult({', '.join(f'{name} {text}' for name, text in self._summary().items())})"

    def _repr_html_(self) -> str:
        lines = (f"<tr><th>{name}</th><td>{html.escape(text)}</td></tr>" for name, text in self._summary().items())
        return f"<table><caption>ConnectionResult</caption>{''.join(lines)}</table>"


def _describe(values: Values) -> str:
    """A constant, or the mean and deviation of at most about a million evenly spaced entries."""
    if values.is_constant:
        return format_quantity(values.quantity, digits=4)
    if not values.data.size:
        return "none"
    sample = values.data[:: (len(values.data) >> 20) + 1].astype(np.float64)
    return f"{sample.mean():.4g} ± {format_quantity(Values(sample.std(), values.unit).quantity, digits=2)}"


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


def _on_edges(name: str, given: Any, pre: np.ndarray, post: np.ndarray, shape: tuple[int, int]) -> Values | None:
    """A private copy of `given`, as a constant or with one entry an edge."""
    if given is None:
        return None
    data, unit = as_values(name, given)
    if data.shape == shape:
        data = data[pre, post]
    elif data.shape not in ((), pre.shape):
        raise InvalidValueError(
            f"{name} must be one value, one for each of the {len(pre)} synapses, or a matrix of shape {shape}, "
            f"but has shape {data.shape}."
        )
    return Values(np.array(data, real_dtype()), unit)


def _stored(name: str, given: Any, total: int) -> Values | None:
    if given is None:
        return None
    data, unit = as_values(name, given)
    if np.shape(data) not in ((), (total,)):
        raise InvalidValueError(f"{name} must be one value or {total}, but has shape {np.shape(data)}.")
    return Values(_read_only(np.asanyarray(data)), unit)
