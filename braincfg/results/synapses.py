"""`Synapses`: what a result stores, which is its CSR arrays and the neurons of its two sides."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NoReturn, Self

import brainunit as u
import numpy as np

from braincfg.core import checks
from braincfg.core.block import Block
from braincfg.core.errors import InvalidValueError
from braincfg.core.memory import check_memory
from braincfg.core.neurons import Neurons, space_between
from braincfg.core.space import Space
from braincfg.core.types import QuantitiesLike, Quantity, Seed, Size
from braincfg.core.units import Values, as_values, format_unit
from braincfg.results.read_only import guarded, read_only
from braincfg.results.receptors import receptor_in

_SCAN = 1 << 22  # synapses read at a time, so that a memory-mapped result is never copied whole
_HASHED = 16  # entries of each array that a hash reads, so that it costs the same at any size


class Synapses:
    """The base of `ConnectionResult`. It holds the data, and the classes above it add the conversions."""

    pre_neurons: Neurons
    post_neurons: Neurons
    seed: Seed | None
    rows: range
    model_type: str
    _offsets: np.ndarray
    _targets: np.ndarray
    _weights: Values | None
    _delays: Values | None
    _metadata: dict[str, Any]

    @classmethod
    def between(
        cls,
        pre: Neurons,
        post: Neurons,
        indptr: np.ndarray,
        post_indices: np.ndarray,
        weights: QuantitiesLike | None = None,
        delays: QuantitiesLike | None = None,
        *,
        metadata: Mapping[str, Any] | None = None,
        seed: Seed | None = None,
        rows: range | None = None,
        model_type: str = "point",
    ) -> Self:
        """The form of `from_csr` for sources and targets that `checked_sides` has checked already."""
        result = cls.__new__(cls)
        vars(result).update(pre_neurons=pre, post_neurons=post, seed=seed, model_type=model_type)
        vars(result).update(_metadata=_unshared(dict(metadata or {})))
        return result._store(rows, indptr, post_indices, weights=weights, delays=delays)

    def with_synapses(self, rows: range, indptr: np.ndarray, targets: np.ndarray, **values: Values | None) -> Self:
        """A result with the same neurons, seed and metadata, and these arrays. `values` are the weights and delays."""
        return copy.copy(self)._store(rows, indptr, targets, **values)

    def _store(self, rows: range | None, indptr: np.ndarray, targets: np.ndarray, **values: object) -> Self:
        """Check that the arrays' lengths agree, and keep read-only views of them."""
        rows, total = checks.window("rows", rows, self.shape[0]), len(targets)
        if len(indptr) != len(rows) + 1 or indptr[0] != 0 or indptr[-1] != total:
            raise InvalidValueError(f"indptr must run from 0 to {total} in {len(rows) + 1} entries.")
        vars(self).update(
            rows=rows,
            _offsets=read_only(np.asanyarray(indptr, np.int32 if total < 2**31 else np.int64)),
            _targets=read_only(np.asanyarray(targets, np.int32)),
            _weights=_stored("weights", values.get("weights"), total),
            _delays=_stored("delays", values.get("delays"), total),
        )
        return self

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("A ConnectionResult is immutable. For other values, use .with_values(...).")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Make the arrays read-only again, and give a copy its own metadata."""
        vars(self).update(state, _metadata=_unshared(state["_metadata"]))
        self._store(self.rows, self._offsets, self._targets, weights=self._weights, delays=self._delays)
        for side in (self.pre_neurons, self.post_neurons):
            if side.labels is not None and side.labels.flags.writeable:
                side.labels.flags.writeable = False

    def sharing_metadata(self, metadata: dict[str, Any]) -> Self:
        """The same result with this very dictionary as its metadata, for an owner that outlives the result."""
        result = copy.copy(self)
        vars(result).update(_metadata=metadata)
        return result

    def _layout(self) -> tuple:
        """What equal results agree in, as far as it takes no pass over the arrays."""
        kinds = (each and (format_unit(each.unit), each.data.dtype) for each in (self._weights, self._delays))
        return self.shape, self.rows, self.n_connections, *kinds

    def _arrays(self) -> list[np.ndarray]:
        return [self._offsets, self._targets, *(each.data for each in (self._weights, self._delays) if each)]

    def has_same_synapses(self, other: Synapses) -> bool:
        """Whether the synapses and their values are equal bit for bit, whatever else is known of the neurons."""
        return self._layout() == other._layout() and all(map(np.array_equal, self._arrays(), other._arrays()))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Synapses):
            return NotImplemented
        sides = (self.pre_neurons, other.pre_neurons), (self.post_neurons, other.post_neurons)
        return self is other or (all(_same_neurons(*pair) for pair in sides) and self.has_same_synapses(other))

    def __hash__(self) -> int:
        samples = (np.atleast_1d(array)[:: array.size // _HASHED + 1].tolist() for array in self._arrays())
        # NaN is left out, because Python hashes each one by its address.
        return hash((self._layout(), *(entry for sample in samples for entry in sample if entry == entry)))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of sources and of targets."""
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

    @property
    def pre_attributes(self) -> Mapping[str, Quantity]:
        """The sources' attributes: names, each with a read-only array."""
        return self.pre_neurons.attributes

    @property
    def post_attributes(self) -> Mapping[str, Quantity]:
        """The targets' attributes."""
        return self.post_neurons.attributes

    @cached_property
    def space(self) -> Space:
        """The positions of both sides, for working out distances."""
        return space_between(self.pre_neurons, self.post_neurons)

    @property
    def n_connections(self) -> int:
        """The number of synapses. A pair that is connected twice counts twice."""
        return len(self._targets)

    @property
    def block(self) -> Block:
        """The synapses as a `Block`, without copying."""
        counts = np.diff(self._offsets).astype(np.int64)
        return Block(self.rows, counts, self._targets, self._weights, self._delays)

    @property
    def indptr(self) -> np.ndarray:
        """The CSR offsets: the synapses of source i are those from ``indptr[i]`` up to ``indptr[i + 1]``."""
        before, after = self.rows.start, self.shape[0] - self.rows.stop
        if not before and not after:
            return self._offsets
        check_memory(self.shape[0] * self._offsets.itemsize, f"The offsets of {self.shape[0]:,} sources")
        return read_only(np.pad(self._offsets, (before, after), mode="edge"))

    @property
    def pre_indices(self) -> np.ndarray:
        """Each synapse's source, as int32. It is not stored, so each access computes it again."""
        return self.block.sources

    @property
    def post_indices(self) -> np.ndarray:
        """Each synapse's target, as int32."""
        return self._targets

    @property
    def weights(self) -> Quantity | None:
        """One weight for each synapse, one scalar if the weight is a constant, or None."""
        return None if self._weights is None else guarded(self._weights.quantity)

    @property
    def delays(self) -> Quantity | None:
        """One delay for each synapse, one scalar if the delay is a constant, or None."""
        return None if self._delays is None else guarded(self._delays.quantity)

    @property
    def metadata(self) -> dict[str, Any]:
        """The facts that the rule recorded, such as its name. You may add your own, and they are saved with it."""
        return self._metadata

    @property
    def receptor(self) -> str | None:
        """``"excitatory"``, ``"inhibitory"``, or None if the weights' signs alone say what the synapses do.

        It is ``"mixed"`` if inhibitory synapses with positive weights were joined with others. It is kept in the
        metadata, and is set by a projection or by `with_values`.
        """
        return receptor_in(self._metadata)

    @property
    def pre_positions(self) -> Quantity | None:
        """One row of coordinates for each source, or None."""
        return guarded(self.pre_neurons.positions)

    @property
    def post_positions(self) -> Quantity | None:
        """One row of coordinates for each target, or None."""
        return guarded(self.post_neurons.positions)

    @property
    def positions(self) -> tuple[Quantity | None, Quantity | None]:
        """The pair of `pre_positions` and `post_positions`."""
        return self.pre_positions, self.post_positions

    @property
    def period(self) -> Quantity | None:
        """The side lengths of the periodic box that the neurons lie in, or None."""
        return guarded(self.pre_neurons.period)

    @property
    def out_degrees(self) -> np.ndarray:
        """The number of synapses that leave each source."""
        return np.diff(self.indptr).astype(np.int64)

    @property
    def in_degrees(self) -> np.ndarray:
        """The number of synapses that reach each target."""
        degrees = np.zeros(self.shape[1], np.int64)
        step = max(_SCAN, self.shape[1])
        for start in range(0, self.n_connections, step):
            degrees += np.bincount(self._targets[start : start + step], minlength=self.shape[1])
        return degrees

    @property
    def nbytes(self) -> int:
        """The bytes that the offsets, targets, weights and delays take together."""
        return sum(array.nbytes for array in self._arrays())

    def get_distances(self) -> Quantity | None:
        """The Euclidean distance that each synapse spans, or None unless both sides have positions.

        It has the positions' unit. In a periodic box it is measured the short way round.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> points = [[0, 0], [3, 4]]
            >>> ConnectionResult([0, 1], [1, 1], 2, 2, points, points).get_distances().tolist()
            [5.0, 0.0]
        """
        if self.space.pre is None or self.space.post is None:
            return None
        return self.space.quantity(self.space.distances(self.pre_indices, self._targets))


def _unshared(value: Any) -> Any:
    """A copy of nested containers and arrays. Any other object in them is shared, since it may not be copyable."""
    if type(value) is dict:
        return {key: _unshared(entry) for key, entry in value.items()}
    if type(value) in (list, tuple, set):
        return type(value)(map(_unshared, value))
    return value.copy() if isinstance(value, np.ndarray) and value.flags.writeable else value


def _same_neurons(first: Neurons, second: Neurons) -> bool:
    """Positions count too, since `jit` and caches would otherwise give one result the distances of another."""
    lengths = (first.positions, second.positions), (first.period, second.period)
    is_alike = same_labels(first, second) and first.attributes == second.attributes
    return is_alike and all(
        u.get_unit(ours) == u.get_unit(theirs) and np.array_equal(u.get_mantissa(ours), u.get_mantissa(theirs))
        if ours is not None and theirs is not None
        else ours is theirs
        for ours, theirs in lengths
    )


def same_labels(first: Neurons, second: Neurons) -> bool:
    """Whether two sides of one size name their neurons alike. A neuron without a label goes by its index."""
    if first.labels is second.labels:
        return True
    ours, theirs = (np.arange(side.n_neurons) if side.labels is None else side.labels for side in (first, second))
    return np.array_equal(ours, theirs)


def _stored(name: str, given: object, total: int) -> Values | None:
    if given is None:
        return None
    data, unit = given if isinstance(given, Values) else as_values(name, given).in_radians()
    if np.shape(data) not in ((), (total,)):
        raise InvalidValueError(f"{name} must be one value or {total}, but has shape {np.shape(data)}.")
    return Values(read_only(np.asanyarray(data)), unit)
