"""How an initialiser's values are computed: it turns a `Context` into a `Kernel`, which JAX runs on the synapses."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias

import brainunit as u
import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

from braincfg.core.block import Block
from braincfg.core.errors import InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.law import Law
from braincfg.core.types import Array, Unit
from braincfg.core.units import Values, is_traced
from braincfg.kernels.dispatch import Compiled, elementwise
from braincfg.kernels.keys import Key, derive
from braincfg.kernels.ragged import repeat_numbers
from braincfg.kernels.settings import FLOAT_CHECKS_OFF, applied, lenient, outside_mesh
from braincfg.kernels.variates import Synapses, real_dtype

Real: TypeAlias = float | Array
"""A number or an array without a unit. JAX may be tracing it."""


class Kernel(NamedTuple):
    """``draw(synapses)`` gives each synapse's value in `unit`.

    `draw` is a `jax.tree_util.Partial` of a module-level function. JAX traces its arguments, so new parameters
    cause no compilation, and gradients flow to them.
    """

    draw: Partial
    unit: Unit


class HasKernel(Protocol):
    def kernel(self, context: Context) -> Kernel: ...


class Context:
    """What an initialiser may know about the values that it is asked for.

    Attributes:
        frame: The frame of the rule's call, or None if the initialiser is called alone.
        law: The rule's law, or None if the initialiser is called alone.
        shape: The shape of all the values. A rule gives it only to an initialiser that sets `needs_order`.
        distances: The distance for each value. A rule gives them on the same condition.
        whole: All the synapses of the network. A rule gives them on the same condition.
        keywords: Further keywords, for an initialiser that takes ``**kwargs``.
        length_unit: The unit of all distances.
    """

    def __init__(
        self,
        key: Key,
        *,
        frame: Frame | None = None,
        law: Law | None = None,
        shape: tuple[int, ...] | None = None,
        distances: Values | None = None,
        keywords: dict[str, Any] | None = None,
        whole: Block | None = None,
    ) -> None:
        self._key, self._streams = key, itertools.count()
        self.frame, self.law, self.shape, self.distances = frame, law, shape, distances
        self.keywords, self.whole = keywords or {}, whole
        self.length_unit = distances.unit if distances else frame.space.unit if frame else u.UNITLESS
        self._on_host: list[Callable[[np.ndarray, np.ndarray], np.ndarray]] = []

    def on_host(self, function: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Partial:
        """Return the `draw` of a kernel whose values NumPy works out, from the synapses' sources and targets."""
        self._on_host.append(function)
        return Partial(_reader_of(len(self._on_host) - 1))

    def from_host(self, sources: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, ...]:
        """Work out `Synapses.from_host` for these synapses."""
        return tuple(real(function(sources, targets)) for function in self._on_host)

    def key(self) -> Key:
        """Return a new random key at each call, so that operands draw independently."""
        return derive(self._key, next(self._streams))

    def full_shape(self, initialiser: object) -> tuple[int, ...]:
        """Return `shape`, or raise an error that names `initialiser` if the shape is not known."""
        if self.shape is None:
            raise InvalidValueError(f"{initialiser!r} draws all its values at once, so it has no static form.")
        return self.shape

    @lenient
    def draw_all(self, initialiser: HasKernel) -> Values:
        """Draw every value of `initialiser`, as an array of `shape`."""
        with outside_mesh():
            shape, kernel = self.full_shape(initialiser), initialiser.kernel(self)
        order = np.arange(math.prod(shape), dtype=np.uint32)
        pre, post, repeat = np.zeros_like(order), order.copy(), np.zeros_like(order)
        if (whole := self.whole) is not None:
            pre[whole.order], post[whole.order] = whole.sources, whole.targets
            repeat[whole.order] = repeat_numbers(whole.counts, whole.targets)
        distance = real(np.broadcast_to(self.distances.data, shape).ravel()) if self.distances else None
        at = Synapses(pre, post, repeat, distance, order, self.from_host(pre, post))
        has_tracers = any(map(is_traced, jax.tree.leaves(kernel.draw)))
        drawn = _draw.traceable(kernel.draw, *_flat(at)) if has_tracers else evaluate(kernel, at).data
        return Values(drawn.reshape(shape), kernel.unit)


def real(value: Real | list[float] | None) -> Any:
    """Convert a kernel's parameter to an array of the values' float type. None stays None."""
    return None if value is None else (jnp if is_traced(value) else np).asarray(value, real_dtype())


@functools.cache  # JAX compiles again for a function that it has not seen
def _reader_of(place: int) -> Callable[[Synapses], jax.Array]:
    return lambda at: at.from_host[place]


def _flat(at: Synapses) -> tuple:
    return *at[:-1], *at.from_host


@Compiled
def _draw(draw: Partial, *fields: Any) -> jax.Array:
    pre, post, repeat, distance, order, *from_host = fields
    at = Synapses(pre, post, repeat, distance, order, tuple(from_host))
    return jnp.broadcast_to(draw(at), at.pre.shape).astype(real_dtype())


def evaluate(kernel: Kernel, at: Synapses) -> Values:
    """Run the kernel on synapses that are given as flat arrays on the host."""
    with applied(FLOAT_CHECKS_OFF):  # the padding of a piece is no synapse, and its value may be anything
        return Values(elementwise(_draw, (kernel.draw,), *_flat(at)), kernel.unit)


def _look_up(table: jax.Array, at: Synapses) -> jax.Array:
    return table[at.order]


@lenient
def table_kernel(values: Values) -> Kernel:
    """Make a kernel from values that are already drawn. It looks each synapse up by its `order`."""
    table = jnp.asarray(values.data, real_dtype()).ravel()
    return Kernel(Partial(_look_up, table if table.size else jnp.zeros(1, real_dtype())), values.unit)
