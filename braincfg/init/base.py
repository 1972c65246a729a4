"""The base of weight and delay initialisers."""

from __future__ import annotations

import inspect
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import brainunit as u
import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

from braincfg.core import checks
from braincfg.core.block import Block
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.law import Law
from braincfg.core.spec import Spec
from braincfg.core.units import Values, as_values, is_traced
from braincfg.kernels.dispatch import elementwise
from braincfg.kernels.host_random import HostRandom
from braincfg.kernels.keys import Key, derive, fresh_seed, root_key
from braincfg.kernels.ragged import repeat_numbers
from braincfg.kernels.variates import Synapses, real_dtype


class Kernel(NamedTuple):
    """``draw(synapses)`` gives each synapse's value in `unit`.

    `draw` is a `jax.tree_util.Partial` of a module-level function. Its arguments are traced, so new
    parameters never compile, and gradients flow to them.
    """

    draw: Partial
    unit: Any


class Context:
    """What an initialiser may know about the values that it is asked for.

    `frame` and `law` are None when it is called alone. `shape` is that of all the values; within a rule it
    is known only to initialisers that set `needs_order`. So are all the `distances`, which are in
    `length_unit`, and the `whole` network. `keywords` are for initialisers that take ``**kwargs``.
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

    def key(self) -> Key:
        """The key of a stream that nothing else draws from."""
        return derive(self._key, next(self._streams))

    def full_shape(self, initialiser: object) -> tuple[int, ...]:
        """`shape`, for an initialiser that cannot do without it."""
        if self.shape is None:
            raise InvalidValueError(f"{initialiser!r} draws all its values at once, so it has no static form.")
        return self.shape

    def draw_all(self, initialiser: Initialization) -> Values:
        """Every value of `initialiser`, in `shape`."""
        shape, kernel = self.full_shape(initialiser), initialiser.kernel(self)
        order = np.arange(math.prod(shape), dtype=np.uint32)
        pre, post, repeat = np.zeros_like(order), order.copy(), np.zeros_like(order)
        if (whole := self.whole) is not None:
            pre[whole.order], post[whole.order] = whole.sources, whole.targets
            repeat[whole.order] = repeat_numbers(whole.counts, whole.targets)
        distance = real(np.broadcast_to(self.distances.data, shape).ravel()) if self.distances else None
        at = Synapses(pre, post, repeat, distance, order)
        has_tracers = any(map(is_traced, jax.tree.leaves(kernel.draw)))
        drawn = _draw(kernel.draw, *at) if has_tracers else evaluate(kernel, at).data
        return Values(drawn.reshape(shape), kernel.unit)


def real(value: Any) -> Any:
    """A kernel's parameter in the float type of the values. None stays None."""
    if value is None:
        return None
    return jnp.asarray(value, real_dtype()) if is_traced(value) else np.asarray(value, real_dtype())


@jax.jit
def _draw(draw: Partial, *fields: Any) -> jax.Array:
    at = Synapses(*fields)
    return jnp.broadcast_to(draw(at), at.pre.shape).astype(real_dtype())


def evaluate(kernel: Kernel, at: Synapses) -> Values:
    """The kernel's values for flat host arrays of synapses."""
    return Values(elementwise(_draw, (kernel.draw,), *at), kernel.unit)


def _look_up(table: jax.Array, at: Synapses) -> jax.Array:
    return table[at.order]


def table_kernel(values: Values) -> Kernel:
    """The kernel that gives values which are already drawn, by each synapse's `order`."""
    table = jnp.asarray(values.data, real_dtype()).ravel()
    return Kernel(Partial(_look_up, table if table.size else jnp.zeros(1, real_dtype())), values.unit)


class Initialization(Spec):
    """A law for weights or delays. It also works alone: ``Normal(0, 1)((3, 4), seed=1)``.

    Initialisers combine with ``+ - * /``, negation, `clip` and `apply`. Each random operand is drawn independently,
    and scaling or clipping one keeps its draws.

    A subclass implements `kernel`, whose values depend only on the synapse, so that windows stay cheap. Or
    it overrides ``__call__(size, **kwargs)``: a rule then calls it once for the whole network, with a seeded
    NumPy generator as ``rng`` and, given positions, the ``distances``. Such a subclass stays mutable.

    Attributes:
        unit: The unit of the values, or None if only a draw can tell.
    """

    unit: Any = None
    # NumPy and brainunit leave `array * initialiser` to us.
    __array_ufunc__ = None
    __array_priority__ = 10_000

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        written = vars(cls)
        if "__call__" in written and "kernel" not in written and not cls.__module__.startswith("braincfg."):
            # Rules only ever call it, so it may use our properties' names for attributes of its own.
            cls._mutable = True
            for name, plain in (("constant", None), ("operands", ())):
                if name not in written:
                    setattr(cls, name, plain)

    def __init__(self) -> None:
        pass

    @property
    def operands(self) -> tuple[Initialization, ...]:
        """The initialisers that this one is made of."""
        return ()

    @property
    def needs_distance(self) -> bool:
        """Whether the kernel reads `Synapses.distance`."""
        return any(operand.needs_distance for operand in self.operands)

    @property
    def needs_order(self) -> bool:
        """Whether the values can only be drawn all at once, and the kernel reads `Synapses.order`."""
        return type(self).kernel is Initialization.kernel or any(each.needs_order for each in self.operands)

    @property
    def needs_count(self) -> bool:
        """Whether the kernel reads the number of synapses from the context's law."""
        return any(operand.needs_count for operand in self.operands)

    @property
    def constant(self) -> Values | None:
        """The one value that every synapse gets, if there is one."""
        return None

    def kernel(self, context: Context) -> Kernel:
        if type(self).__call__ is Initialization.__call__:
            raise InvalidTypeError(f"{type(self).__name__} must define __call__(size, **kwargs) or kernel().")
        return table_kernel(call_foreign(self, context))

    def __call__(self, size: Any, *, seed: Any = None, **kwargs: Any) -> Any:
        """A JAX array of shape `size`, with the unit.

        Without `seed`, which may be traced, it comes from ``rng=`` (a NumPy generator), ``key=`` (a JAX key)
        or fresh entropy. ``distances=`` serves the initialisers that depend on distance.
        """
        shape = checks.size("size", size) if np.shape(size) != (0,) else ()
        shape = shape if isinstance(shape, tuple) else (shape,)
        distances = None if kwargs.get("distances") is None else as_values("distances", kwargs["distances"])
        if self.needs_distance and distances is None:
            raise InvalidValueError(f"{type(self).__name__} depends on distance: call it with distances=.")
        key = _key_of_call(seed, kwargs.get("rng"), kwargs.get("key"))
        drawn, unit = Context(key, shape=shape, distances=distances, keywords=kwargs).draw_all(self)
        return Values(jnp.asarray(drawn), unit).quantity

    def _combine(self, operator: str, other: Any, *, reflected: bool = False) -> Any:
        from braincfg.init.arithmetic import Arithmetic

        if isinstance(other, Spec) and not isinstance(other, Initialization):
            return NotImplemented
        return Arithmetic(other, operator, self) if reflected else Arithmetic(self, operator, other)

    def __add__(self, other: Any) -> Initialization:
        return self._combine("+", other)

    def __radd__(self, other: Any) -> Initialization:
        return self._combine("+", other, reflected=True)

    def __sub__(self, other: Any) -> Initialization:
        return self._combine("-", other)

    def __rsub__(self, other: Any) -> Initialization:
        return self._combine("-", other, reflected=True)

    def __mul__(self, other: Any) -> Initialization:
        return self._combine("*", other)

    def __rmul__(self, other: Any) -> Initialization:
        return self._combine("*", other, reflected=True)

    def __truediv__(self, other: Any) -> Initialization:
        return self._combine("/", other)

    def __rtruediv__(self, other: Any) -> Initialization:
        return self._combine("/", other, reflected=True)

    def __neg__(self) -> Initialization:
        return self._combine("*", -1)

    def clip(self, min_val: Any = None, max_val: Any = None) -> Initialization:
        """Move values beyond the bounds onto them. To redraw them instead, use `TruncatedNormal`."""
        from braincfg.init.arithmetic import Clipped

        return Clipped(self, min_val, max_val)

    def add(self, value: Any) -> Initialization:
        """``self + value``."""
        return self + value

    def multiply(self, value: Any) -> Initialization:
        """``self * value``."""
        return self * value

    def apply(self, func: Callable[[Any], Any]) -> Initialization:
        """Pass all the values through `func` at once; ``self | func`` does the same. See `Compose`."""
        from braincfg.init.composites import Compose

        return Compose(self, func)

    def __or__(self, other: Callable[[Any], Any]) -> Initialization:
        return self.apply(other)


def _key_of_call(seed: Any, rng: Any, key: Any) -> Key:
    if seed is not None:
        return root_key(seed if is_traced(seed) else checks.seed("seed", seed))
    if key is not None:
        return jax.random.bits(key, (2,), jnp.uint32)
    if hasattr(rng, "split_key"):  # brainstate's generator
        return jax.random.bits(rng.split_key(), (2,), jnp.uint32)
    return root_key(fresh_seed() if rng is None else int.from_bytes(rng.bytes(8), "big"))


def call_foreign(initialiser: Callable[..., Any], context: Context) -> Values:
    """All the values of an initialiser that takes a size and a NumPy generator, as braintools' do."""
    shape, frame = context.full_shape(initialiser), context.frame
    keywords = context.keywords | {"rng": HostRandom(context.key())}
    if context.distances is not None:
        keywords["distances"] = context.distances.quantity
    if frame is not None:
        space = frame.space
        keywords |= {"pre_size": frame.pre_size, "pre_positions": space.quantity(space.pre)}
        keywords |= {"post_size": frame.post_size, "post_positions": space.quantity(space.post)}
    return in_shape(initialiser, initialiser(shape, **accepted(initialiser, keywords)), shape)


def accepted(function: Callable[..., Any], keywords: dict[str, Any]) -> dict[str, Any]:
    """Those of `keywords` that `function` takes."""
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:  # a builtin that tells nothing
        return {}
    if any(each.kind == each.VAR_KEYWORD for each in parameters.values()):
        return keywords
    return {name: value for name, value in keywords.items() if name in parameters}


def in_shape(maker: object, made: Any, shape: tuple[int, ...]) -> Values:
    """What a user's function returned, as one value for each place in `shape`."""
    data, unit = as_values(f"What {maker!r} returned", made)
    if np.shape(data) not in ((), shape):
        raise InvalidValueError(f"{maker!r} was asked for shape {shape} and gave {np.shape(data)}.")
    return Values((jnp if is_traced(data) else np).broadcast_to(data, shape), unit)
