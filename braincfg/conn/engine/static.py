"""Sampling a rule on the device, with static shapes."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from braincfg.conn.engine.padding import OVERFLOW_RISK, longest
from braincfg.conn.engine.protocol import (
    Rule,
    SamplesUnderJit,
    law_of,
    settled,
    sizes_of,
    value_sources,
    with_ability,
)
from braincfg.conn.engine.static_values import Slots, slot_values, static_source
from braincfg.conn.engine.symmetry import mirrors
from braincfg.core import checks
from braincfg.core.devices import check_device
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.memory import check_memory
from braincfg.core.types import SizeLike, TracedSeed
from braincfg.core.units import is_traced
from braincfg.kernels.keys import is_jax_key
from braincfg.kernels.settings import eagerly, lenient, outside_mesh
from braincfg.kernels.variates import real_dtype
from braincfg.results.fixed_num import FixedNumConn, FixedPostNumConn, FixedPreNumConn


class StaticSampling(Rule):
    """The methods of `Connectivity` that work under JAX's transformations."""

    @lenient
    def sample(
        self,
        seed: TracedSeed | None = None,
        pre_size: SizeLike | None = None,
        post_size: SizeLike | None = None,
        *,
        same_population: bool | None = None,
        self_offset: int | None = None,
        num_conn: int | None = None,
        sharding: NamedSharding | None = None,
    ) -> FixedNumConn:
        """The synapses and values of the ordinary call, drawn on the device under `jit`, `vmap` and `grad`.

        `FixedPreNum` gives a `FixedPreNumConn`. `Regular`, `FixedPostNum`, `FixedProb`, `One2One`, `All2All`
        and the grids give a `FixedPostNumConn`. Uneven rows are padded with zero weights, and carry `lengths`.

        If a row of `FixedProb` does not fit, a plain call raises. Traced code cannot, so there the matrix has
        `overflowed` set, and its weights and products are NaN. A negative delay becomes NaN in the same way.

        Args:
            seed: An integer or a JAX key, which may be traced; None is the rule's own.
            pre_size: The sources' number or shape.
            post_size: The same for the targets; by default `pre_size`.
            same_population: As in the ordinary call.
            self_offset: As in the ordinary call.
            num_conn: The slots in a row of `FixedProb`; by default `max_row_length`.
            sharding: Splits the rows over devices, as ``NamedSharding(mesh, PartitionSpec("rows"))``.

        Examples:
            >>> import jax, jax.numpy as jnp
            >>> from braincfg.conn import FixedPostNum
            >>> rule = FixedPostNum(3)
            >>> jax.vmap(lambda seed: rule.sample(seed, 10, 20).indices)(jnp.arange(4)).shape
            (4, 10, 3)
        """
        name, rule = type(self).__name__, with_ability(self, SamplesUnderJit)
        if mirrors(self):
            raise InvalidTypeError(
                f"{name} has no static form with symmetric=True, since a row then depends on the other rows. Build "
                "it outside jit, and pass in rule(size).to_fixed_post_num(pad=True)."
            )
        if rule is None:
            raise InvalidTypeError(
                f"{name} has no static form, so it has no sample(). Regular, FixedPostNum, FixedPreNum, "
                "FixedProb, One2One, All2All and the grids have one. Build this rule outside jit, and pass in "
                "rule(pre_size, post_size).to_fixed_post_num(pad=True)."
            )
        seed = self.seed if seed is None else _checked_seed(seed)
        frame = _frame(self, seed, pre_size, post_size, same_population=same_population, self_offset=self_offset)
        law = law_of(self, frame)
        sources = {role: static_source(each, frame, law, self.drawn_by) for role, each in value_sources(self).items()}
        form = rule.static_form(frame, None if num_conn is None else checks.count("num_conn", num_conn, minimum=1))
        if num_conn is not None and num_conn != form.width:
            raise InvalidValueError(f"{name} has rows of {form.width} slots here. Leave num_conn out.")

        n_rows = frame.n_post if form.by_target else frame.n_pre
        sharding = _checked_sharding(sharding, n_rows)
        for device in [None] if sharding is None else sharding.addressable_devices:
            check_device(device)
        if sharding is None and jax.default_backend() == "cpu":
            slot_bytes = 4 + sum(source.constant is None for source in sources.values()) * real_dtype().itemsize
            check_memory(n_rows * form.width * slot_bytes, f"{name}'s {n_rows:,} rows of {form.width:,} slots")
        with _mesh_for(sharding):
            rows = _split(jnp.arange(n_rows, dtype=jnp.int32), sharding)
            indices, lengths = _split(form.draw(rows), sharding)
            if lengths is not None and not is_traced(lengths) and np.any(np.asarray(lengths) > form.width):
                raise InvalidValueError(
                    f"{name}: with this seed a row has more than {form.width} synapses. Raise num_conn; "
                    f"max_row_length() gives {self.max_row_length(frame.pre_size, frame.post_size)}."
                )
            slots = Slots(indices, lengths, form.order and form.order(rows))
            values = slot_values(sources.get("weight"), sources.get("delay"), frame, law, slots, form.by_target)
            weights, delays = _split(values, sharding)
        kind = FixedPreNumConn if form.by_target else FixedPostNumConn
        return kind.tree_unflatten((frame.n_pre, frame.n_post), (weights, indices, delays, lengths))

    def max_row_length(
        self,
        pre_size: SizeLike | None = None,
        post_size: SizeLike | None = None,
        *,
        risk: float = OVERFLOW_RISK,
        **identity: Any,
    ) -> int:
        """An out-degree that is large enough for all sources, except with a probability of at most `risk`.

        It is the quantile of one neuron's degree at ``1 - risk / sources``.

        Args:
            pre_size: The sources' number or shape.
            post_size: The same for the targets; by default `pre_size`.
            risk: The probability that any source has more synapses.
            **identity: ``same_population`` or ``self_offset``, as in the ordinary call.

        Examples:
            >>> from braincfg.conn import FixedProb
            >>> FixedProb(0.1).max_row_length(1000, 1000)
            173
        """
        return _longest(self, pre_size, post_size, risk, identity, by_target=False)

    def max_col_length(
        self,
        pre_size: SizeLike | None = None,
        post_size: SizeLike | None = None,
        *,
        risk: float = OVERFLOW_RISK,
        **identity: Any,
    ) -> int:
        """An in-degree that is large enough for all targets, except with a probability of at most `risk`.

        It is the quantile of one neuron's degree at ``1 - risk / targets``.

        Args:
            pre_size: The sources' number or shape.
            post_size: The same for the targets; by default `pre_size`.
            risk: The probability that any target has more synapses.
            **identity: ``same_population`` or ``self_offset``, as in the ordinary call.

        Examples:
            >>> from braincfg.conn import FixedProb
            >>> FixedProb(0.1).max_col_length(1000, 1000)
            173
        """
        return _longest(self, pre_size, post_size, risk, identity, by_target=True)


def _frame(
    rule: Rule, seed: TracedSeed, pre_size: SizeLike | None, post_size: SizeLike | None, **identity: Any
) -> Frame:
    return settled(rule, Frame.from_call(*sizes_of(rule, pre_size, post_size), seed=seed, **identity))


def _longest(
    rule: Rule, pre_size: SizeLike | None, post_size: SizeLike | None, risk: float, identity: dict, *, by_target: bool
) -> int:
    for name in identity:
        checks.choice("A keyword of the call", name, ("risk", "same_population", "self_offset"))
    if not 0 < checks.number("risk", risk) < 1:
        raise InvalidValueError(f"risk must lie strictly between 0 and 1, but got {risk!r}.")
    return longest(rule, _frame(rule, rule.seed, pre_size, post_size, **identity), risk, by_target=by_target)


def _checked_seed(seed: Any) -> TracedSeed:
    if not isinstance(seed, jax.Array) and np.ndim(seed) == 0:
        return checks.seed("seed", seed)
    if not is_jax_key(seed) and (np.shape(seed) != () or not jnp.issubdtype(seed.dtype, jnp.integer)):
        raise InvalidTypeError(
            f"seed must be one integer or one JAX key, but got {seed!r:.80}. For several, use jax.vmap."
        )
    return seed if is_traced(seed) else checks.seed("seed", seed)


def _checked_sharding(sharding: object, n_rows: int) -> NamedSharding | None:
    if sharding is None:
        return None
    if not isinstance(sharding, NamedSharding) or any(axis is not None for axis in tuple(sharding.spec)[1:]):
        raise InvalidTypeError(
            f"sharding must split the rows alone, as NamedSharding(mesh, PartitionSpec('rows')), but got {sharding!r}."
        )
    if jax.sharding.get_abstract_mesh().explicit_axes:
        raise InvalidValueError(
            "sharding= does not work under jax.set_mesh with explicit axes. Sample outside it, or make the mesh "
            "with jax.sharding.Mesh(devices, names), whose axes are automatic."
        )
    # Axes of the automatic kind leave it to XLA how products with these rows communicate.
    mesh = Mesh(sharding.mesh.devices, sharding.mesh.axis_names)  # type: ignore[arg-type]
    sharding = NamedSharding(mesh, PartitionSpec(*tuple(sharding.spec)[:1]))
    try:
        sharding.shard_shape((n_rows,))
    except Exception as error:  # its class differs between JAX's releases
        raise InvalidValueError(f"{n_rows:,} rows do not divide evenly over the mesh {dict(mesh.shape)}.") from error
    _check_partitioner(mesh)
    return sharding


@contextlib.contextmanager
def _mesh_for(sharding: NamedSharding | None) -> Iterator[None]:
    """Draw rows that are not split on one device. Under jit, the caller's mesh stays, so JAX must be able to use it."""
    with outside_mesh() if sharding is None else contextlib.nullcontext():
        if (mesh := jax.sharding.get_abstract_mesh()).explicit_axes and mesh.size > 1:
            with eagerly():
                _check_partitioner(Mesh(np.array(jax.devices()), ("devices",)))
        yield


@functools.cache
def _check_partitioner(mesh: Mesh) -> None:
    """Name a fault of JAX 0.10, which would otherwise surface as an internal error of the caller's compilation."""
    words = jax.ShapeDtypeStruct((mesh.size,), np.uint32, sharding=NamedSharding(mesh, PartitionSpec(mesh.axis_names)))
    try:
        jax.jit(jax.lax.mulhi).lower(words, words).compile()
    except jax.errors.JaxRuntimeError as error:
        raise InvalidValueError(
            f"JAX {jax.__version__} cannot split its Philox generator over devices. Upgrade to JAX 0.12, or first "
            "call jax.config.update('jax_use_shardy_partitioner', False)."
        ) from error


def _split(arrays: Any, sharding: NamedSharding | None) -> Any:
    """A tree of arrays with their rows over the devices. Shared values stay whole."""
    if sharding is None:
        return arrays
    return jax.tree.map(lambda leaf: jax.lax.with_sharding_constraint(leaf, sharding) if leaf.ndim else leaf, arrays)
