"""`Outline`: everything about a network but its synapses."""

from __future__ import annotations

import functools
import hashlib
import itertools
import json
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import brainunit as u
import jax
import numpy as np

from braincfg import __version__
from braincfg.core import checks
from braincfg.core.errors import InvalidValueError, suggest
from braincfg.core.neurons import Neurons, space_between
from braincfg.core.spec import to_plain
from braincfg.core.types import Seed
from braincfg.kernels.variates import real_dtype
from braincfg.results.result import ConnectionResult
from braincfg.store.paths import without_places

MANY_PROJECTIONS = 128  # a network with more shares files between them


class Ends(NamedTuple):
    """The populations that a projection joins. Its source i is neuron ``pre_range[i]`` of `pre`."""

    pre: str
    post: str
    pre_range: range
    post_range: range

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.pre_range), len(self.post_range)

    def corner(self, offsets: Mapping[str, int]) -> tuple[int, int]:
        """The indices of the first source and the first target among all neurons, given each population's first."""
        return offsets[self.pre] + self.pre_range.start, offsets[self.post] + self.post_range.start


def current_versions() -> dict[str, str]:
    """The library versions, float type and device of this process, which can change the last bits of a value."""
    libraries = {"braincfg": __version__, "jax": jax.__version__, "numpy": np.__version__, "brainunit": u.__version__}
    return libraries | {"float": str(real_dtype()), "device": f"{platform.machine()} {jax.default_backend()}"}


@dataclass(frozen=True, eq=False)
class Outline:
    """A network's populations, the ends of its projections in order, and where it came from.

    Attributes:
        populations: The neurons of each population, by name.
        ends: The populations that each projection joins, by the projection's name.
        config: The circuit's resolved config as plain data, or None.
        versions: The libraries, the float type and the kind of device that built the network. Under ``inputs``
            is a digest of any files that its circuit read.
    """

    populations: Mapping[str, Neurons]
    ends: Mapping[str, Ends]
    name: str | None = None
    seed: Seed | None = None
    config: Mapping[str, Any] | None = None
    versions: Mapping[str, str] = field(default_factory=current_versions)

    def __post_init__(self) -> None:
        for name in (*self.populations, *self.ends):
            if not isinstance(name, str):
                raise InvalidValueError(f"The name of a population or projection must be text, but got {name!r}.")
        for name, ends in self.ends.items():
            for population, part in ((ends.pre, ends.pre_range), (ends.post, ends.post_range)):
                if population not in self.populations:
                    hint = suggest(population, self.populations)
                    raise InvalidValueError(f"Projection {name!r} names an unknown population {population!r}.{hint}")
                checks.window(f"The slice of {population!r} in {name!r}", part, self.populations[population].n_neurons)

    @classmethod
    def of_results(cls, results: Mapping[str, ConnectionResult]) -> Outline:
        """The outline of results that belong to no circuit.

        A result whose two sides are alike gets one population of its own name; any other gets two.
        """
        populations, ends = {}, {}
        for name, result in results.items():
            is_recurrent = _are_alike(result.pre_neurons, result.post_neurons)
            pre, post = (name, name) if is_recurrent else (f"{name}_pre", f"{name}_post")
            while not is_recurrent and (pre in results or post in results):
                pre, post = f"{pre}_", f"{post}_"
            populations[pre], populations[post] = result.pre_neurons, result.post_neurons
            ends[name] = Ends(pre, post, range(result.shape[0]), range(result.shape[1]))
        return cls(populations, ends)

    @functools.cached_property
    def identity(self) -> str:
        """A digest that the shards of one network share, and those of another do not. Moving its inputs keeps it."""
        return self._identity_with(without_places(to_plain("config", self.config)))

    @functools.cached_property
    def identity_in_place(self) -> str:
        """The identity that earlier releases used, which depends on the paths of the inputs."""
        return self._identity_with(to_plain("config", self.config))

    def _identity_with(self, config: object) -> str:
        sizes = [(name, neurons.size) for name, neurons in self.populations.items()]
        ends = [(name, *map(str, each)) for name, each in self.ends.items()]
        versions = [self.versions.get(name) for name in ("braincfg", "jax", "float", "inputs")]
        return digest([self.name, to_plain("seed", self.seed), config, to_plain("size", sizes), ends, versions])

    def sides(self, name: str) -> tuple[str, str]:
        """A projection's two ends as people write them, such as ``E[0:100]`` and ``I``."""

        def side(population: str, part: range) -> str:
            is_whole = len(part) == self.populations[population].n_neurons
            return population if is_whole else f"{population}[{part.start}:{part.stop}]"

        ends = self.ends[name]
        return side(ends.pre, ends.pre_range), side(ends.post, ends.post_range)

    def check_shape(self, name: str, shape: tuple[int, int]) -> None:
        """Raise unless the projection `name` exists and has this (pre, post) shape."""
        if name not in self.ends:
            raise InvalidValueError(f"The network has no projection {name!r}.{suggest(name, self.ends)}")
        if shape != (wanted := self.ends[name].shape):
            raise InvalidValueError(f"Projection {name!r} joins {wanted} neurons, but its result has shape {shape}.")


def _are_alike(pre: Neurons, post: Neurons) -> bool:
    """Whether a result's two sides have the same size, positions, labels and attributes."""
    space = space_between(pre, post)
    pairs = (space.pre, space.post), (pre.labels, post.labels)
    return pre.size == post.size and pre.attributes == post.attributes and all(itertools.starmap(np.array_equal, pairs))


def digest(plain: object) -> str:
    """Hash plain data to sixteen hexadecimal digits."""
    return hashlib.sha256(json.dumps(plain).encode()).hexdigest()[:16]
