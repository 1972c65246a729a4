"""The base of weight and delay initialisers."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from braincfg.core import checks
from braincfg.core.devices import check_device
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.operators import FourOperations
from braincfg.core.spec import Spec, is_shipped
from braincfg.core.types import Quantity, QuantityLike, SizeLike, TracedSeed, Unit, ValueLike
from braincfg.core.units import Values, as_values, is_traced
from braincfg.init.evaluation import Context, Kernel
from braincfg.init.foreign import constant_property, foreign_kernel
from braincfg.init.marginals import Marginal
from braincfg.kernels.keys import Key, fresh_seed, is_jax_key, root_key
from braincfg.kernels.settings import lenient


class Initialization(FourOperations["Initialization"], Spec):
    """The base of initialisers. An initialiser is a rule's ``weight`` or ``delay``, or is called alone with a shape.

    Initialisers combine with each other and with constants through ``+ - * /``, negation, `clip` and `apply`. Each
    random operand is drawn independently, and scaling or clipping one keeps its draws.

    There are two ways to write a subclass. It can implement `kernel`, whose values depend only on the synapse, so that
    windows stay cheap. Or it can override ``__call__(size, **kwargs)``, as in braintools. A rule then calls it once for
    the whole network, with a seeded NumPy generator as ``rng`` and, if there are positions, the ``distances``. Such a
    subclass may change its own attributes.

    Attributes:
        unit: The unit of the values, or None if it is not known before they are drawn.

    Examples:
        >>> from braincfg import conn, init
        >>> class Ramp(init.Initialization):
        ...     def __call__(self, size, **kwargs):
        ...         return list(range(size[0]))
        >>> conn.One2One(weight=10 * Ramp() + 1)(3).weights.tolist()
        [1.0, 11.0, 21.0]
    """

    unit: Unit = None
    operands: tuple[Initialization, ...] = ()  # the initialisers that this one is made of

    @classmethod
    @functools.cache
    def _is_immutable(cls) -> bool:
        """False if a user's class overrides ``__call__`` and not `kernel`, and so is written for braintools."""
        callers = [each for each in cls.__mro__ if "__call__" in vars(each) and "kernel" not in vars(each)]
        return all(is_shipped(each) or not issubclass(each, Initialization) for each in callers)

    @constant_property
    def constant(self) -> Values | None:
        """The one value that every synapse gets, if there is one."""
        return None

    @property
    def needs_distance(self) -> bool:
        """Whether the kernel reads `Synapses.distance`."""
        return any(operand.needs_distance for operand in self.operands)

    @property
    def needs_neurons(self) -> bool:
        """Whether the values depend on what the neurons are, so that the kernel uses `Context.on_host`."""
        return any(operand.needs_neurons for operand in self.operands)

    @property
    def needs_order(self) -> bool:
        """Whether the values can only be drawn all at once, and the kernel reads `Synapses.order`."""
        return type(self).kernel is Initialization.kernel or any(each.needs_order for each in self.operands)

    @property
    def needs_count(self) -> bool:
        """Whether the kernel reads the number of synapses from the context's law."""
        return any(operand.needs_count for operand in self.operands)

    def kernel(self, context: Context) -> Kernel:
        """Return the function from synapses to their values. By default it looks up what ``__call__`` returns."""
        if type(self).__call__ is Initialization.__call__:
            raise InvalidTypeError(f"{type(self).__name__} must define __call__(size, **kwargs) or kernel().")
        return foreign_kernel(self, context)

    def _marginal_law(self) -> Marginal | None:
        """The law of one value of `kernel`, or None if it has no known form.

        Callers use `marginal`, which asks only the class that defines `kernel`. It deals with constants and with
        array parameters itself.
        """
        return None

    @lenient
    def __call__(self, size: SizeLike, *, seed: TracedSeed | None = None, **kwargs: Any) -> Quantity:
        """Draw a JAX array of values, with their unit.

        Args:
            size: A length or a shape.
            seed: An integer or a JAX key that fixes the values, and may be traced. Without it they come from ``key``,
                from ``rng`` or else from fresh entropy.
            **kwargs: ``key`` is a JAX key, and ``rng`` is one too or a generator of NumPy or brainstate.
                ``distances`` are for the initialisers that depend on distance.

        Examples:
            >>> from braincfg import init
            >>> values = init.Normal("1 nS", "0.1 nS")((3, 4), seed=1)
            >>> values.shape, str(values.unit)
            ((3, 4), 'nS')
        """
        shape = as_shape("size", size)
        distances = None if kwargs.get("distances") is None else as_values("distances", kwargs["distances"])
        if self.needs_distance and distances is None:
            raise InvalidValueError(f"{type(self).__name__} depends on distance: call it with distances=.")
        key = _key_of_call(seed, kwargs.get("rng"), kwargs.get("key"))
        drawn, unit = Context(key, shape=shape, distances=distances, keywords=kwargs).draw_all(self)
        return Values(jnp.asarray(drawn), unit).quantity

    def _combined_with(self, symbol: str, other: Any, *, reflected: bool = False) -> Initialization:
        from braincfg.init.arithmetic import Arithmetic

        if isinstance(other, Spec) and not isinstance(other, Initialization):
            return NotImplemented
        return Arithmetic(other, symbol, self) if reflected else Arithmetic(self, symbol, other)

    def __or__(self, other: Callable[[Quantity], Quantity]) -> Initialization:
        return self.apply(other)

    def clip(self, min_val: QuantityLike | None = None, max_val: QuantityLike | None = None) -> Initialization:
        """Move the values that lie beyond a bound onto it. To redraw them instead, use `TruncatedNormal`.

        Args:
            min_val: The lower bound, or None for no bound.
            max_val: The upper bound, or None for no bound.

        Examples:
            >>> from braincfg import init
            >>> float(init.Normal(0, 1).clip(min_val=0)(100, seed=1).min())
            0.0
        """
        from braincfg.init.arithmetic import Clipped

        return Clipped(self, min_val, max_val)

    def add(self, value: ValueLike) -> Initialization:
        """Another name for `__add__`: it returns ``self + value``."""
        return self + value

    def multiply(self, value: ValueLike) -> Initialization:
        """Another name for `__mul__`: it returns ``self * value``."""
        return self * value

    def apply(self, func: Callable[[Quantity], Quantity]) -> Initialization:
        """Pass all the values through `func` at once. ``self | func`` does the same, and `Compose` gives the cost.

        Args:
            func: Takes all the values, with their unit, and returns new ones of the same shape.

        Examples:
            >>> from braincfg import init
            >>> shares = init.Uniform(1, 2).apply(lambda values: values / values.sum())
            >>> round(float(shares(10, seed=1).sum()), 3)
            1.0
        """
        from braincfg.init.arithmetic import Compose

        return Compose(self, func)


def as_shape(name: str, size: SizeLike) -> tuple[int, ...]:
    """Check a length or a shape, which may be the empty one."""
    shape = () if np.shape(size) == (0,) else checks.size(name, size)
    return shape if isinstance(shape, tuple) else (shape,)


def _key_of_call(seed: TracedSeed | None, rng: Any, key: jax.Array | None) -> Key:
    check_device()
    if seed is not None:
        return root_key(seed if is_traced(seed) else checks.seed("seed", seed))
    if key is None and hasattr(rng, "split_key"):  # brainstate's generator
        key = rng.split_key()
    elif key is None and is_jax_key(rng):
        key = rng
    if key is not None:
        return jax.random.bits(key, (2,), jnp.uint32)
    if rng is not None and not hasattr(rng, "bytes"):
        raise InvalidTypeError(
            f"rng must be a generator of NumPy or brainstate, or one JAX key, but got {rng!r:.80}. "
            "Pass a whole number as seed=."
        )
    return root_key(fresh_seed() if rng is None else int.from_bytes(rng.bytes(8), "big"))
