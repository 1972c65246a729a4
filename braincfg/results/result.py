"""`ConnectionResult`: the synapses of one projection."""

from __future__ import annotations

import copy
import html
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from braincfg.core import checks
from braincfg.core.block import Block
from braincfg.core.errors import InvalidValueError
from braincfg.core.extras import require
from braincfg.core.memory import format_bytes
from braincfg.core.neurons import Neurons, checked_sides
from braincfg.core.types import (
    ArrayLike,
    AttributesLike,
    Labels,
    Positions,
    QuantitiesLike,
    QuantityLike,
    Seed,
    SizeLike,
    UnitLike,
)
from braincfg.core.units import Values, as_values, format_quantity
from braincfg.core.value_checks import check_delays, check_weights
from braincfg.kernels.variates import real_dtype
from braincfg.results import receptors
from braincfg.results.adapters import Adapters
from braincfg.results.bands import Submatrix
from braincfg.results.brainevent_matrices import BraineventMatrices
from braincfg.results.cuts import Cuts

if TYPE_CHECKING:
    import braintools

    from braincfg.results.brainpy_connector import ResultConnector
    from braincfg.results.brainstate_module import Delivery


class ConnectionResult(Cuts, BraineventMatrices, Adapters):
    """The synapses of one projection, sorted by (pre, post), with their weights and delays.

    Calling a rule returns one. It is immutable, and is stored as CSR in NumPy arrays: 4 bytes for each synapse's
    target, and one float for each weight or delay that is not a constant. The constructor takes edges in any order,
    and each value stays with its edge. A pair may have several synapses.

    Two results are equal if they have the same shape, rows, labels, positions, attributes, synapses, weights and
    delays, bit for bit and in the same units. Their seeds and metadata play no part.

    Args:
        pre_indices: Each synapse's source.
        post_indices: Each synapse's target.
        pre_size: The number of sources, or their shape. None stands for as many as there are positions or labels, or
            else for the highest index plus one.
        post_size: The same for the targets.
        pre_positions: One row of coordinates for each source, with or without a unit of length.
        post_positions: The same for the targets.
        pre_compartments: Must be None. It is braintools' argument for neurons with compartments.
        post_compartments: Must be None too.
        weights: One value, one for each edge, or a (pre, post) matrix, with or without a unit. They must be finite.
        delays: The same for the delays, which must not be negative.
        model_type: braintools' name for the kind of neuron. It is only recorded.
        metadata: Any facts to keep with the result. To be saved, they must be plain data.
        seed: The seed to record as the one that built these synapses.
        period: The side lengths of the periodic box that the positions lie in: one for all axes, or one for each.
        pre_labels: A name or an integer id for each source.
        post_labels: The same for the targets.
        pre_attributes: Names, each with a number, a quantity, a boolean or text for each source.
        post_attributes: The same for the targets.

    Attributes:
        pre_neurons: The sources' size, positions, period, labels and attributes.
        post_neurons: The same for the targets.
        seed: The seed that builds this result again, or None.
        rows: The sources that the result covers: all of them, unless it is a window.

    Examples:
        >>> from braincfg import ConnectionResult
        >>> result = ConnectionResult([2, 0, 0], [0, 2, 1], 3, 3, weights=[10, 5, 7])
        >>> result.pre_indices.tolist(), result.post_indices.tolist(), result.weights.tolist()
        ([0, 0, 2], [1, 2, 0], [7.0, 5.0, 10.0])
    """

    def __init__(
        self,
        pre_indices: ArrayLike,
        post_indices: ArrayLike,
        pre_size: SizeLike | None,
        post_size: SizeLike | None,
        pre_positions: Positions | None = None,
        post_positions: Positions | None = None,
        pre_compartments: None = None,
        post_compartments: None = None,
        weights: QuantitiesLike | None = None,
        delays: QuantitiesLike | None = None,
        model_type: str = "point",
        metadata: Mapping[str, Any] | None = None,
        *,
        seed: Seed | None = None,
        period: QuantitiesLike | None = None,
        pre_labels: Labels | None = None,
        post_labels: Labels | None = None,
        pre_attributes: AttributesLike | None = None,
        post_attributes: AttributesLike | None = None,
    ) -> None:
        if pre_compartments is not None or post_compartments is not None:
            raise InvalidValueError("braincfg connects point neurons, so a result cannot have compartments.")
        if pre_size is None:
            pre_size = _least_size("pre", pre_indices, pre_positions, pre_labels)
        if post_size is None:
            post_size = _least_size("post", post_indices, post_positions, post_labels)
        pre = _side("pre", pre_size, pre_positions, pre_labels, pre_attributes)
        post = _side("post", post_size, post_positions, post_labels, post_attributes)
        sources = checks.indices("pre_indices", pre_indices, pre.n_neurons)
        targets = checks.indices("post_indices", post_indices, post.n_neurons)
        if len(sources) != len(targets):
            raise InvalidValueError(f"There are {len(sources)} pre_indices and {len(targets)} post_indices.")
        values = _on_edges(sources, targets, (pre.n_neurons, post.n_neurons), weights=weights, delays=delays)
        block = Block.from_pairs(range(pre.n_neurons), sources, targets, **values)
        seed = None if seed is None else checks.seed("seed", seed)
        pre, post = checked_sides(pre, post, period)
        arrays = block.offsets, block.targets, block.weights, block.delays
        vars(self).update(vars(self.between(pre, post, *arrays, metadata=metadata, seed=seed, model_type=model_type)))

    @classmethod
    def from_csr(
        cls,
        indptr: np.ndarray,
        post_indices: np.ndarray,
        pre_size: SizeLike,
        post_size: SizeLike,
        pre_positions: Positions | None = None,
        post_positions: Positions | None = None,
        *,
        weights: QuantitiesLike | None = None,
        delays: QuantitiesLike | None = None,
        metadata: Mapping[str, Any] | None = None,
        seed: Seed | None = None,
        period: QuantitiesLike | None = None,
        pre_labels: Labels | None = None,
        post_labels: Labels | None = None,
        rows: range | None = None,
        pre_attributes: AttributesLike | None = None,
        post_attributes: AttributesLike | None = None,
    ) -> ConnectionResult:
        """Wrap CSR arrays that are already sorted and in range.

        Only their lengths and the two ends of `indptr` are checked. Targets of type int32 and values of a float type
        are not copied, so they may be memory-mapped, and must not be changed afterwards.

        Args:
            indptr: The offset at which each source's synapses start, followed by the number of synapses.
            post_indices: The targets of the first source in rising order, then those of the second, and so on.
            pre_size: The number of sources, or their shape.
            post_size: The number of targets, or their shape.
            pre_positions: One row of coordinates for each source, with or without a unit of length.
            post_positions: The same for the targets.
            weights: One value, or one for each synapse, with or without a unit.
            delays: The same for the delays.
            metadata: Any facts to keep with the result. To be saved, they must be plain data.
            seed: The seed to record as the one that built these synapses.
            period: The side lengths of the periodic box that the positions lie in: one for all axes, or one for each.
            pre_labels: A name or an integer id for each source.
            post_labels: The same for the targets.
            rows: The sources that `indptr` covers, if not all. The others have no synapses.
            pre_attributes: Names, each with a number, a quantity, a boolean or text for each source.
            post_attributes: The same for the targets.

        Examples:
            >>> import numpy as np
            >>> from braincfg import ConnectionResult
            >>> result = ConnectionResult.from_csr(np.array([0, 2, 2, 3]), np.array([1, 2, 0]), 3, 3)
            >>> result.pre_indices.tolist()
            [0, 0, 2]
        """
        pre = _side("pre", pre_size, pre_positions, pre_labels, pre_attributes)
        post = _side("post", post_size, post_positions, post_labels, post_attributes)
        pre, post = checked_sides(pre, post, period)
        return cls.between(pre, post, indptr, post_indices, weights, delays, metadata=metadata, seed=seed, rows=rows)

    def with_values(
        self,
        *,
        weights: QuantitiesLike | None = None,
        delays: QuantitiesLike | None = None,
        receptor: str | None = None,
    ) -> Self:
        """The same synapses with other weights, delays or receptor. What you leave out stays as it is.

        Args:
            weights: One value, one for each synapse in the result's order, or a (pre, post) matrix.
            delays: The same for the delays.
            receptor: ``"excitatory"``, ``"inhibitory"`` or ``"none"``. It changes no weight.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> result = ConnectionResult([0, 1], [1, 0], 2, 2, weights=1.0)
            >>> result.with_values(weights=[[0, 5], [7, 0]]).weights.tolist()
            [5.0, 7.0]
            >>> result.with_values(receptor="inhibitory").receptor
            'inhibitory'
        """
        values = {"weights": self._weights, "delays": self._delays}
        if weights is not None or delays is not None:
            values |= _on_edges(self.pre_indices, self._targets, self.shape, weights=weights, delays=delays)
        result = self.with_synapses(self.rows, self._offsets, self._targets, **values)
        if receptor is not None:
            result.metadata.pop(receptors.KEY, None)
            result.metadata.update(receptors.stating(receptors.checked_receptor(receptor)))
        return result

    def to_brainstate(self, dt: QuantityLike) -> Delivery:
        """A `brainstate.nn.Module` that takes this step's spikes, and returns what arrives now, with its unit.

        A spike given in call t, through a synapse of d = ``delay_steps(dt)`` steps, is part of what call t + d
        returns. A missing weight is 1, and a missing delay is 0. It needs the extra ``braincfg[brainstate]``.

        Args:
            dt: The time between two calls.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> result = ConnectionResult([0, 0], [0, 1], 1, 2, weights="2 nS", delays=["0 ms", "0.1 ms"])
            >>> synapses = result.to_brainstate("0.1 ms")
            >>> [synapses([fires]).mantissa.tolist() for fires in (True, False)]
            [[2.0, 0.0], [0.0, 2.0]]
        """
        from braincfg.results.brainstate_module import Delivery  # not at the top, since it imports brainstate

        return Delivery(self.shape, {"the result": Submatrix.of(self)}, dt)

    def to_brainpy(self, weight_unit: UnitLike | None = None, delay_unit: UnitLike | None = None) -> ResultConnector:
        """A `brainpy.conn.TwoEndConnector`, as in ``bp.dnn.EventCSRLinear(conn, conn.weight)``.

        Classic BrainPy has no units, so the connector's `weight` and `delay` are plain numbers: a float for a
        constant, or else one number for each synapse. It needs the extra ``braincfg[brainpy]``.

        Args:
            weight_unit: The unit to convert the weights to. By default they stay in their own.
            delay_unit: The unit to convert the delays to. By default that is ms, BrainPy's unit of time.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> connector = ConnectionResult([0, 1], [1, 0], 2, 2, weights="2 nS", delays="0.5 s").to_brainpy("pS")
            >>> connector.weight, connector.delay, connector.require("post_ids").tolist()
            (2000.0, 500.0, [1, 0])
        """
        from braincfg.results.brainpy_connector import ResultConnector  # not at the top, since it imports BrainPy

        return ResultConnector(self, weight_unit, delay_unit)

    def to_braintools(self) -> braintools.conn.ConnectionResult:
        """A copy as braintools' own result, which the functions of `braintools.analysis.graph` take.

        It has the synapses, the values with their units, the positions and the metadata. It needs the extra
        ``braincfg[braintools]``.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> theirs = ConnectionResult([1, 0], [0, 1], 2, 2, weights=[5, 7]).to_braintools()
            >>> theirs.post_indices.tolist(), theirs.weights.tolist()
            ([1, 0], [7.0, 5.0])
        """
        names = "weights", "delays", "pre_positions", "post_positions"
        given = {name: value.copy() for name in names if (value := getattr(self, name)) is not None}
        indices = self.pre_indices.astype(np.int64), self.post_indices.astype(np.int64)
        kind = require("braintools.conn", extra="braintools").ConnectionResult
        metadata = copy.copy(self).metadata
        return kind(*indices, self.pre_size, self.post_size, **given, model_type=self.model_type, metadata=metadata)

    def _summary(self) -> dict[str, str]:
        summary = {
            "shape": f"{self.shape[0]:,} x {self.shape[1]:,}",
            "synapses": f"{self.n_connections:,} ({self.n_connections / max(len(self.rows), 1):.4g} a source)",
        }
        for name, values in (("weight", self._weights), ("delay", self._delays)):
            if values is not None:
                summary[name] = _describe(values)
        summary |= receptors.stating(self.receptor)
        if self.seed is not None:
            summary["seed"] = str(self.seed)
        return summary | {"size": format_bytes(self.nbytes)}

    def __repr__(self) -> str:
        return f"ConnectionResult({', '.join(f'{name} {text}' for name, text in self._summary().items())})"

    def _repr_html_(self) -> str:
        lines = (f"<tr><th>{name}</th><td>{html.escape(text)}</td></tr>" for name, text in self._summary().items())
        return f"<table><caption>ConnectionResult</caption>{''.join(lines)}</table>"


def _describe(values: Values) -> str:
    """Format a constant, or the mean and deviation of at most about a million evenly spaced entries."""
    if values.is_constant:
        return format_quantity(values.quantity, digits=4)
    if not values.data.size:
        return "none"
    sample = values.data[:: (len(values.data) >> 20) + 1].astype(np.float64)
    return f"{sample.mean():.4g} ± {format_quantity(Values(sample.std(), values.unit).quantity, digits=2)}"


def _side(
    name: str, size: SizeLike, positions: Positions | None, labels: Labels | None, attributes: AttributesLike | None
) -> Neurons:
    """The sources or the targets as the user gave them. `checked_sides` still has to check the positions and labels."""
    side = Neurons(checks.size(f"{name}_size", size), positions, labels=None if labels is None else np.asarray(labels))
    return side.with_attributes(attributes, f"{name}_attributes")


def _least_size(name: str, indices: ArrayLike, positions: Positions | None, labels: Labels | None) -> int:
    """The number of neurons on a side whose size was left open."""
    if labels is not None:
        return len(labels)
    if positions is not None:
        shape = np.shape(as_values(f"{name}_positions", positions).data)
        return math.prod(shape[:-1] or shape)
    return int(checks.indices(f"{name}_indices", indices, 2**31 - 1).max(initial=-1)) + 1


def _on_edges(pre: np.ndarray, post: np.ndarray, shape: tuple[int, int], **given: object) -> dict[str, Values]:
    """Check and copy the weights and delays that were given. Each becomes a constant, or one entry for each edge."""
    values = {}
    for name, check in (("weights", check_weights), ("delays", check_delays)):
        if given[name] is None:
            continue
        data, unit = as_values(name, given[name]).in_radians()
        if data.shape == shape:
            data = data[pre, post]
        elif data.shape == (1,):
            data = np.broadcast_to(data, pre.shape)
        elif data.shape not in ((), pre.shape):
            raise InvalidValueError(
                f"{name} must be one value, one for each of the {len(pre)} synapses, or a matrix of shape {shape}, "
                f"but has shape {data.shape}."
            )
        values[name] = Values(np.array(data, real_dtype()), unit)
        check(name, values[name])
    return values
