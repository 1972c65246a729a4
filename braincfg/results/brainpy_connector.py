"""A result as one of classic BrainPy's connectors. Importing this module imports BrainPy."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import brainunit as u
import jax
import jax.numpy as jnp

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.extras import require
from braincfg.core.units import Values, as_unit
from braincfg.results.simulators import check_offsets_fit

if TYPE_CHECKING:
    from braincfg.results.result import ConnectionResult

TwoEndConnector: Any = require("brainpy", extra="brainpy").connect.TwoEndConnector


class ResultConnector(TwoEndConnector):
    """What `ConnectionResult.to_brainpy` gives.

    Attributes:
        result: The synapses.
        weight: A float, or one number a synapse in the order of ``"csr"`` and ``"coo"``.
        delay: The same, or None.
    """

    def __init__(self, result: ConnectionResult, weight_unit: Any = None, delay_unit: Any = None) -> None:
        check_offsets_fit(result.n_connections)
        super().__init__(result.pre_size, result.post_size)
        self.result = result
        self.weight = _plain("weight", result._values("weight"), weight_unit)
        delays = result._delays
        if delays is not None and delay_unit is None and not delays.unit.is_unitless:
            delay_unit = u.ms  # BrainPy's unit of time
        self.delay = None if delays is None else _plain("delay", delays, delay_unit)

    def __call__(self, pre_size: Any, post_size: Any) -> ResultConnector:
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

    def build_csr(self) -> Any:
        return self.require("csr")

    def build_coo(self) -> Any:
        return self.require("coo")

    def build_mat(self) -> Any:
        return self.require("conn_mat")

    def __repr__(self) -> str:
        return f"{self.result!r}.to_brainpy()"


def _plain(name: str, values: Values, unit: Any) -> Any:
    numbers = values.data if unit is None else values.to(as_unit(f"{name}_unit", unit), f"The {name}")
    return float(numbers) if values.is_constant else jnp.asarray(numbers)
