"""JAX's settings: which ones the kernels set aside, and which ones a worker thread takes from its caller."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np
from jax.sharding import AbstractMesh

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
Settings = Mapping[str, Any]  # values by the name of their context manager in `jax`

# Users turn these on to find slips in their own code. The kernels mix types and ranks, and copy arrays, on purpose.
_LENIENT = {
    "numpy_dtype_promotion": "standard",
    "numpy_rank_promotion": "allow",
    "transfer_guard_host_to_device": "allow",
    "transfer_guard_device_to_host": "allow",
    "transfer_guard_device_to_device": "allow",
}
FLOAT_CHECKS_OFF = {"debug_nans": False, "debug_infs": False}
# A user's sampler runs on the workers too, so this includes the settings that change what `jax.random` draws.
_INHERITED = (
    "enable_x64", "default_device", "disable_jit", "default_matmul_precision", "default_prng_impl",
    "threefry_partitionable", *FLOAT_CHECKS_OFF, *_LENIENT,
)  # fmt: skip


def _value(name: str) -> Any:
    value = getattr(jax.config, f"jax_{name}")
    return "allow" if value is None and name.startswith("transfer_guard") else value


def applied(settings: Settings) -> AbstractContextManager[None]:
    """Put `settings` in force on this thread. Usually they are already, and then this costs little."""
    changes = [(name, value) for name, value in settings.items() if _value(name) != value]
    return _changed(changes) if changes else contextlib.nullcontext()


@contextlib.contextmanager
def _changed(changes: list[tuple[str, Any]]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for name, value in changes:
            stack.enter_context(getattr(jax, name)(value))
        yield


def inherited() -> Callable[[], AbstractContextManager[None]]:
    """Return a context that gives another thread this one's settings. JAX's own contexts hold for one thread only."""
    settings = {name: _value(name) for name in _INHERITED}
    return lambda: applied(settings)


def lenient(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Decorate a function, which may be traced, so that it runs with JAX's default promotion and transfers."""

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        if all(_value(name) == value for name, value in _LENIENT.items()):
            return function(*args, **kwargs)
        with applied(_LENIENT):
            return function(*args, **kwargs)

    return call


def outside_mesh() -> AbstractContextManager[Any]:
    """Set the caller's mesh aside, unless JAX forbids that because it is tracing or inside `jax.shard_map`."""
    if not jax.sharding.get_abstract_mesh().empty:
        with contextlib.suppress(ValueError):
            return jax.set_mesh(None)
    return contextlib.nullcontext()


@functools.cache
def _inline_cpu() -> jax.Device | None:
    """A CPU device of our own, which runs a kernel on the thread that calls it. None if jaxlib cannot make one.

    JAX's own device hands each kernel to another thread, and only a setting for the whole process turns that off.
    """
    try:
        from jaxlib.xla_client import make_cpu_client

        client: Any = make_cpu_client(asynchronous=False, num_devices=1)
        return client.devices()[0]
    except (ImportError, AttributeError, TypeError):  # the function is not part of JAX's stable interface
        return None


def _kernel_device() -> jax.Device:
    device = current_device()
    return (_inline_cpu() or device) if is_cpu(device) else device


@contextlib.contextmanager
def eagerly() -> Iterator[None]:
    """Run kernels for the host: at once and on one device, even if the caller is inside jit or has set a mesh."""
    with jax.core.eval_context(), applied(_LENIENT), outside_mesh(), jax.default_device(_kernel_device()):
        if jax.sharding.get_abstract_mesh().empty:
            yield
        else:
            with jax.sharding.use_abstract_mesh(AbstractMesh((), ())):
                yield


def shared_with_kernels(array: Any) -> Any:
    """An argument that kernels can read in place. `_inline_cpu` would copy an array of JAX's own CPU at each call."""
    is_on_cpu = isinstance(array, jax.Array) and not isinstance(array, jax.core.Tracer) and is_cpu(current_device())
    return np.asarray(array) if is_on_cpu else array


def checks_floats() -> bool:
    """Whether JAX looks for NaNs or infinities in the output of each kernel."""
    return any(map(_value, FLOAT_CHECKS_OFF))


def current_device() -> jax.Device:
    """The device on which the kernels run."""
    chosen = _value("default_device")
    return jax.local_devices(backend=chosen)[0] if chosen is None or isinstance(chosen, str) else chosen


def is_cpu(device: jax.Device) -> bool:
    return device.platform == "cpu"
