"""One drawn network in each of BrainPy's structures."""

from __future__ import annotations

from functools import cached_property
from typing import Any, TypeAlias

import jax
import numpy as np

from braincfg.compat.brainpy.dtypes import in_default_type
from braincfg.conn import Connectivity
from braincfg.conn.explicit.listed import ExplicitEdges
from braincfg.core import checks
from braincfg.core.errors import TooLargeError
from braincfg.core.types import Size
from braincfg.core.units import Values
from braincfg.kernels.ragged import offsets
from braincfg.results.formats import STRUCTURES

Structure: TypeAlias = jax.Array | tuple
"""What ``require`` gives: a JAX array, a pair of them, or a tuple with one of those for each name."""


class Structures:
    """A rule's result in BrainPy's structures. Listed edges keep their order, which the user's weights may rely on."""

    def __init__(self, rule: Connectivity, pre_size: Size, post_size: Size) -> None:
        self.result = rule(pre_size, post_size)
        self.listed = rule.edges if isinstance(rule, ExplicitEdges) else None

    def require(self, given: tuple[object, ...]) -> Structure:
        """The structures as JAX arrays: the structure itself for one name, and else a tuple."""
        names = [checks.choice("A structure", name, STRUCTURES) for name in given]
        if self.result.n_connections >= 2**31:
            raise TooLargeError(
                f"BrainPy's 32-bit offsets cannot count {self.result.n_connections:,} synapses. Use to_result()."
            )
        made = tuple(map(self._structure, names))
        return on_device(jax.tree.map(in_default_type, made[0] if len(made) == 1 else made))

    def _structure(self, name: str) -> np.ndarray | tuple:
        if self.listed is None or name == "conn_mat":
            return self.result.require(name)
        pre, post = self.listed.pre, self.listed.post
        if name in ("pre_ids", "post_ids", "coo"):
            return pre if name == "pre_ids" else post if name == "post_ids" else (pre, post)
        if name in ("pre2post", "csr", "pre2syn"):
            return (self._by_source if name == "pre2syn" else post[self._by_source]), self.result.indptr
        by_target = np.argsort(post, kind="stable")
        return (by_target if name == "post2syn" else pre[by_target]), offsets(self.result.in_degrees)

    @cached_property
    def _by_source(self) -> np.ndarray:
        assert self.listed is not None
        return np.argsort(self.listed.pre, kind="stable")

    def numbers(self, values: Values) -> float | jax.Array:
        """Weights or delays without their unit: a float, or a JAX array in the order of the structure ``csr``."""
        if values.is_constant:
            return float(values.data)
        data = values.data
        if self.listed is not None:
            in_list = np.empty_like(data)
            in_list[np.lexsort((self.listed.post, self.listed.pre))] = data
            data = in_list[self._by_source]
        return on_device(np.asarray(data))


def on_device(arrays: np.ndarray | tuple) -> Any:
    with jax.core.eval_context():  # a layer may be made inside someone's jit
        return jax.device_put(arrays)
