"""A result as one of classic BrainPy's connectors. Importing this module imports BrainPy."""

from __future__ import annotations

from typing import Any

import brainunit as u
import jax
import jax.numpy as jnp

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.extras import require
from braincfg.core.types import SizeLike, UnitLike
from braincfg.core.units import Values, as_unit
from braincfg.results.formats import Formats, check_offsets_fit

TwoEndConnector: Any = require("brainpy", extra="brainpy").connect.TwoEndConnector


class ResultConnector(TwoEndConnector):
    """The connector that `ConnectionResult.to_brainpy` returns.

    Attributes:
        result: The synapses.
        weight: A float, or one number for each synapse in the order of ``"csr"`` and ``"coo"``.
        delay: The same for the delays, or None.
    """

    def __init__(self, result: Formats, weight_unit: UnitLike | None, delay_unit: UnitLike | None) -> None:
        check_offsets_fit(result.n_connections)
        super().__init__(result.pre_size, result.post_size)
        self.result = result
        self.weight = _plain("weight", result._values("weight"), weight_unit)
        delays = result._delays
        if delays is not None and delay_unit is None and not delays.unit.is_unitless:
            delay_unit = u.ms  # BrainPy's unit of time
        self.delay = None if delays is None else _plain("delay", delays, delay_unit)

    def __call__(self, pre_size: SizeLike, post_size: SizeLike) -> ResultConnector:
        shape = checks.neurons(checks.size("pre_size", pre_size)), checks.neurons(checks.size("post_size", post_size))
        if shape != self.result.shape:
            raise InvalidValueError(
                f"These synapses were built for sizes {self.result.shape}, but the groups have {shape}. Call the "
                "rule with the groups' sizes."
            )
        return super().__call__(pre_size, post_size)

    def require(self, *structures: Any) -> Any:
        """The structures of `ConnectionResult.require` as JAX arrays. The sizes may stand first, as in BrainPy."""
        sizes = [each for each in structures[:2] if not isinstance(each, str)]
        if sizes:
            self(sizes[0], sizes[-1])
        names = structures[len(sizes) :]
        return jax.tree.map(jnp.asarray, self.result.require(*names)) if names else ()

    def build_csr(self) -> tuple[jax.Array, jax.Array]:
        return self.require("csr")

    def build_coo(self) -> tuple[jax.Array, jax.Array]:
        return self.require("coo")

    def build_mat(self) -> jax.Array:
        return self.require("conn_mat")

    def __repr__(self) -> str:
        return f"{self.result!r}.to_brainpy()"


def _plain(name: str, values: Values, unit: UnitLike | None) -> float | jax.Array:
    numbers = values.data if unit is None else values.to(as_unit(f"{name}_unit", unit), f"The {name}")
    return float(numbers) if values.is_constant else jnp.asarray(numbers)
