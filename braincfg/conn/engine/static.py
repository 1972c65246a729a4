"""Sampling a rule on the device, with static shapes."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.memory import check_memory
from braincfg.core.units import is_traced
from braincfg.results.fixed_num import FixedNumConn, FixedPostNumConn, FixedPreNumConn

if TYPE_CHECKING:
    from braincfg.conn.base import Connectivity

OVERFLOW_RISK = 1e-9


class StaticSampling:
    """The methods of `Connectivity` that work under JAX's transformations."""

    def sample(
        self,
        seed: Any = None,
        pre_size: Any = None,
        post_size: Any = None,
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
            seed: An integer, which may be traced; None is the rule's own.
            pre_size: The sources' number or shape.
            post_size: The same for the targets; by default `pre_size`.
            same_population: As in the ordinary call.
            self_offset: As in the ordinary call.
            num_conn: The slots in a row of `FixedProb`; by default `max_row_length`.
            sharding: Splits the rows over devices, as ``NamedSharding(mesh, PartitionSpec("rows"))``.
        """
        # The forms stand on the rules, which stand on this class.
        from braincfg.conn.engine.static_values import Slots, check_static, slot_values
        from braincfg.conn.static_forms import static_form

        rule = cast("Connectivity", self)
        form_of = static_form(rule)
        seed = rule.seed if seed is None else _checked_seed(seed)
        frame = _frame(rule, seed, pre_size, post_size, same_population=same_population, self_offset=self_offset)
        law, sources = rule.law(frame), (rule.weight_source, rule.delay_source)
        for source in sources:
            check_static(source, frame, law)
        form = form_of(rule, frame, None if num_conn is None else checks.count("num_conn", num_conn, minimum=1))
        if num_conn is not None and num_conn != form.width:
            raise InvalidValueError(f"{type(rule).__name__} has rows of {form.width} slots here. Leave num_conn out.")

        n_rows = frame.n_post if form.by_target else frame.n_pre
        sharding = _checked_sharding(sharding, n_rows)
        if sharding is None and jax.default_backend() == "cpu":
            what = f"{type(rule).__name__}'s {n_rows:,} rows of {form.width:,} slots"
            check_memory(n_rows * form.width * rule.bytes_per_synapse(frame), what)
        rows = _split(jnp.arange(n_rows, dtype=jnp.int32), sharding)
        indices, lengths = _split(form.draw(rows), sharding)
        if lengths is not None and not is_traced(lengths) and np.any(np.asarray(lengths) > form.width):
            raise InvalidValueError(
                f"{type(rule).__name__}: with this seed a row has more than {form.width} synapses. Raise num_conn; "
                f"max_row_length() gives {self.max_row_length(frame.pre_size, frame.post_size)}."
            )
        slots = Slots(indices, lengths, form.order and form.order(rows))
        weights, delays = _split(slot_values(*sources, frame, law, slots, form.by_target), sharding)
        kind = FixedPreNumConn if form.by_target else FixedPostNumConn
        return kind.tree_unflatten((frame.n_pre, frame.n_post), (weights, indices, delays, lengths))

    def max_row_length(
        self, pre_size: Any = None, post_size: Any = None, *, risk: float = OVERFLOW_RISK, **identity: Any
    ) -> int:
        """An out-degree that some source exceeds with a probability of at most `risk`.

        It is the quantile of one neuron's degree at ``1 - risk / sources``. `identity` is the ordinary call's
        ``same_population`` or ``self_offset``.
        """
        return _longest(cast("Connectivity", self), pre_size, post_size, risk, identity, by_target=False)

    def max_col_length(
        self, pre_size: Any = None, post_size: Any = None, *, risk: float = OVERFLOW_RISK, **identity: Any
    ) -> int:
        """An in-degree that some target exceeds with a probability of at most `risk`; see `max_row_length`."""
        return _longest(cast("Connectivity", self), pre_size, post_size, risk, identity, by_target=True)


def _frame(rule: Connectivity, seed: Any, pre_size: Any, post_size: Any, **identity: Any) -> Frame:
    return rule.settle(Frame.from_call(*type(rule).sizes(rule, pre_size, post_size), seed=seed, **identity))


def _longest(rule: Connectivity, pre_size: Any, post_size: Any, risk: float, identity: dict, *, by_target: bool) -> int:
    from braincfg.conn.static_forms import longest

    for name in identity:
        checks.choice("A keyword of the call", name, ("risk", "same_population", "self_offset"))
    if not 0 < checks.number("risk", risk) < 1:
        raise InvalidValueError(f"risk must lie strictly between 0 and 1, but got {risk!r}.")
    return longest(rule, _frame(rule, rule.seed, pre_size, post_size, **identity), risk, by_target=by_target)


def _checked_seed(seed: Any) -> Any:
    if not isinstance(seed, jax.Array) and np.ndim(seed) == 0:
        return checks.seed("seed", seed)
    if np.shape(seed) != () or not jnp.issubdtype(seed.dtype, jnp.integer):
        raise InvalidTypeError(
            f"seed must be one integer, but got {seed!r:.80}. For several, use jax.vmap; from a key, take "
            "jax.random.bits(key)."
        )
    return seed if is_traced(seed) else checks.seed("seed", seed)


def _checked_sharding(sharding: Any, n_rows: int) -> NamedSharding | None:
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
