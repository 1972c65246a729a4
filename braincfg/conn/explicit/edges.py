"""A checked list of edges. A rule's config holds it in place of the matrix or the graph that it came from."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidValueError
from braincfg.core.spec import to_plain
from braincfg.core.types import ArrayLike, SizeLike
from braincfg.core.units import Values, as_values
from braincfg.core.value_checks import check_delays, check_weights


@dataclass(frozen=True, eq=False, repr=False)
class Edges:
    """Edges in the user's order. `shape` has None for a side whose size is unknown."""

    pre: np.ndarray
    post: np.ndarray
    shape: tuple[int | None, int | None] = (None, None)
    weights: Values | None = None
    delays: Values | None = None
    pre_labels: np.ndarray | None = None
    post_labels: np.ndarray | None = None

    @classmethod
    def of(cls, pre: ArrayLike, post: ArrayLike, shape: SizeLike, **optional: Any) -> Edges:
        """Check edges that are given as plain lists, as in a config. `optional` holds any of the other fields."""
        shape = checks.size("shape", shape)
        if not isinstance(shape, tuple) or len(shape) != 2:
            raise InvalidValueError(f"shape must give the numbers of sources and of targets, but got {shape}.")
        pre, post = checks.indices("pre", pre, shape[0]), checks.indices("post", post, shape[1])
        weights, delays = optional.pop("weights", None), optional.pop("delays", None)
        weights = check_weights("weights", None if weights is None else as_values("weights", weights))
        delays = check_delays("delays", None if delays is None else as_values("delays", delays))
        for name, column in (("post", post), ("weights", weights and weights.data), ("delays", delays and delays.data)):
            if column is not None and column.shape != pre.shape:
                raise InvalidValueError(f"pre has {len(pre)} entries, but {name} has shape {column.shape}.")
        labels = {name: np.array(each) for name, each in optional.items() if each is not None}
        return cls(pre, post, shape, weights, delays, **labels)

    @classmethod
    def from_config(cls, name: str, config: Mapping[str, Any]) -> Edges:
        for key in config:
            checks.choice(f"A key of {name}", key, [field.name for field in dataclasses.fields(cls)])
        if missing := {"pre", "post", "shape"} - set(config):
            raise InvalidValueError(f"As a mapping, {name} needs pre, post and shape, but has no {min(missing)}.")
        return cls.of(**config)

    def to_config(self) -> dict[str, Any]:
        fields = {name: each.quantity if isinstance(each, Values) else each for name, each in vars(self).items()}
        return {name: to_plain(name, each) for name, each in fields.items() if each is not None}

    def __repr__(self) -> str:
        return f"<{len(self.pre):,} edges, {self.shape[0]} x {self.shape[1]}>"
