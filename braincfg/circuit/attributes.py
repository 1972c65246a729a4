"""The ways in which a population states its attributes, and how each becomes a value for every neuron."""

from __future__ import annotations

import graphlib
import math
import re
from collections.abc import Mapping

import jax
import numpy as np

from braincfg.circuit.config.nodes import located
from braincfg.core import checks
from braincfg.core.attributes import Attributes
from braincfg.core.devices import checked_key
from braincfg.core.errors import InvalidTypeError, InvalidValueError, suggest
from braincfg.core.formulas.interpreter import CONSTANTS
from braincfg.core.formulas.names import for_each_neuron, free_names, spelt
from braincfg.core.memory import check_memory
from braincfg.core.neurons import Neurons
from braincfg.core.spec import to_plain
from braincfg.core.types import Seed
from braincfg.core.units import Values, as_values, format_unit
from braincfg.init.base import Initialization
from braincfg.kernels.dispatch import host_uniform
from braincfg.kernels.keys import named_seed

Parameters = Mapping[str, object] | None
_OWN_NAMES = ("index", "x", "y", "z")


class _Shares:
    """Names that are dealt out in exact counts: one after another or, with ``shuffle``, in a random order."""

    def __init__(self, given: Mapping, neurons: int) -> None:
        for key in given:
            if key not in ("shares", "shuffle"):
                raise InvalidValueError(
                    f"there is no key {key!r}.{suggest(key, ['shares', 'shuffle', 'values', '_target_'])} Write "
                    "{shares: {E: 0.8, I: 0.2}}, {values: [...], unit: ms}, or an initialiser with its _target_."
                )
        shares = given.get("shares")
        if not isinstance(shares, Mapping) or not shares:
            raise InvalidTypeError(
                f"shares must map names to shares, as in {{E: 0.8, I: 0.2}}, but got {shares!r:.80}."
            )
        self.shuffle = checks.flag("shuffle", given.get("shuffle", False))
        self.names = np.array(list(map(str, shares)), str)
        parts = [checks.count_or_share(f"The share of {name!r}", share) for name, share in shares.items()]
        self.shares = dict(zip(self.names.tolist(), parts, strict=True))
        exact = [checks.share_of(part, 1) for part in parts]
        total = sum(exact)
        if abs(float(total) - 1) > 1e-6 and not (total == neurons and all(isinstance(part, int) for part in parts)):
            raise InvalidValueError(
                f"shares must add up to 1, or be counts that add up to {neurons:,}, but add up to {float(total):g}."
            )
        quotas = [part * neurons / (total or 1) for part in exact]
        self.counts = list(map(math.floor, quotas))
        by_remainder = sorted(range(len(quotas)), key=lambda place: -(quotas[place] % 1))
        for place in by_remainder[: neurons - sum(self.counts)]:
            self.counts[place] += 1

    def dealt(self, seed: Seed) -> np.ndarray:
        names = np.repeat(self.names, self.counts)
        if not self.shuffle:
            return names
        return names[np.argsort(host_uniform(checked_key(seed), np.arange(len(names)), np.array(0)), kind="stable")]


class StatedAttributes:
    """A population's ``attributes``, checked as far as that is possible without its positions and its seed."""

    def __init__(self, given: Mapping[str, object] | None, neurons: Neurons, parameters: Parameters) -> None:
        self.parameters = checked_parameters(parameters)
        given = {} if given is None else given
        if not hasattr(given, "items"):
            raise InvalidTypeError(
                f"attributes must map names to values, as in {{'kind': ...}}, but got {given!r:.80}."
            )
        self._known = {*_OWN_NAMES, *neurons.attributes, *map(str, given)}
        self._entries: dict[str, Values | _Shares | Initialization | str] = {}
        for name, entry in given.items():
            if entry is None:  # so that an override can remove one
                continue
            if not isinstance(name, str) or not name:
                raise InvalidTypeError(f"The names of attributes must be text, but one is {name!r}.")
            with located(f"attributes.{name}"):
                if name in self.parameters:
                    raise InvalidValueError(f"{name!r} is also a parameter, which a formula uses. Rename one.")
                if name == "index" or name in neurons.attributes:
                    owner = "each neuron's own number" if name == "index" else "a column of the table"
                    raise InvalidValueError(f"{name!r} is {owner} already. Choose another name.")
                self._entries[name] = self._checked(name, entry, neurons)

    def _checked(self, name: str, entry: object, neurons: Neurons) -> Values | _Shares | Initialization | str:
        if isinstance(entry, Initialization):
            return entry
        if isinstance(entry, str) and entry.startswith("="):
            # Only here are the attributes known that will be worked out after this one.
            usable = ["label", *map(spelt, sorted(self._known)), *self.parameters, *CONSTANTS]
            for unknown in sorted(free_names(entry) - {*map(spelt, usable)}):
                raise InvalidValueError(
                    f"{unknown!r} is neither a parameter nor an attribute.{suggest(unknown, usable)}"
                )
            return entry
        if isinstance(entry, Mapping) and "values" not in entry:
            return _Shares(entry, neurons.n_neurons)
        if isinstance(entry, str) and self._known & set(re.findall(r"\w+", entry)) - {name}:
            raise InvalidValueError(
                f"a formula starts with '=', as in '= {entry:.60}'. For text, write = {entry!r:.60}."
            )
        if callable(entry):
            raise InvalidTypeError(f"give an initialiser, shares, a formula, a list or one value, not {entry!r:.80}.")
        check_memory(8 * neurons.n_neurons, f"An attribute of {neurons.n_neurons:,} neurons")
        return Attributes.of("attributes", {name: entry}, neurons.size).columns[name]

    @property
    def need_seed(self) -> bool:
        entries = self._entries.values()
        return any(isinstance(each, Initialization) or getattr(each, "shuffle", False) for each in entries)

    def to_config(self) -> dict[str, object] | None:
        """What a config holds, where lists and arrays have one spelling."""

        def written(entry: Values | _Shares | Initialization | str) -> object:
            if isinstance(entry, _Shares):
                return {"shares": entry.shares} | ({"shuffle": True} if entry.shuffle else {})
            return as_listed(entry) if isinstance(entry, Values) else entry

        return {name: written(entry) for name, entry in self._entries.items()} or None

    def given_to(self, neurons: Neurons, seed: Seed) -> Neurons:
        """The neurons with these attributes. Each has a seed of its own, from `seed` and its name."""
        if not self._entries:
            return neurons
        check_memory(16 * len(self._entries) * neurons.n_neurons, f"The attributes of {neurons.n_neurons:,} neurons")
        columns, order = dict(neurons.attributes.columns), [*neurons.attributes, *self._entries]
        for name in self._in_order_of_need():
            with located(f"attributes.{name}"):
                if neurons.positions is not None and name in _OWN_NAMES[1 : 1 + neurons.positions.shape[1]]:
                    raise InvalidValueError(f"{name!r} is a coordinate of the position already. Choose another name.")
                so_far = neurons.replace(attributes=Attributes(columns))
                made = _made(self._entries[name], so_far, named_seed(seed, name), self.parameters)
                columns[name] = Attributes.of("attributes", {name: made}, neurons.size).columns[name]
        return neurons.replace(attributes=Attributes({name: columns[name] for name in order}))

    def _in_order_of_need(self) -> list[str]:
        stated = {spelt(name): name for name in self._entries}
        needs = {
            name: [stated[each] for each in sorted(free_names(entry) & stated.keys())] if isinstance(entry, str) else []
            for name, entry in self._entries.items()
        }
        try:
            return list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            raise InvalidValueError(f"attributes: a formula depends on itself: {' -> '.join(error.args[1])}.") from None


def as_listed(column: Values) -> object:
    """An attribute's values as a config lists them."""
    unit = format_unit(column.unit)
    return {"values": column.data.tolist(), "unit": unit} if unit else column.data.tolist()


def checked_parameters(parameters: Parameters) -> dict[str, object]:
    if not isinstance(parameters, Mapping | None) or not all(isinstance(key, str) for key in parameters or ()):
        raise InvalidTypeError(f"parameters must map names to values, but got {parameters!r:.80}.")
    return to_plain("parameters", parameters or {})


def passing(test: str, neurons: Neurons, parameters: Parameters) -> np.ndarray:
    """A mask of the neurons that pass `test`."""
    outcome = for_each_neuron(test, neurons, parameters, "where").data
    if outcome.dtype != bool:
        raise InvalidTypeError(f"where must be a test such as \"kind == 'I'\", but {test!r:.80} is none.")
    return outcome


def _made(
    entry: Values | _Shares | Initialization | str, neurons: Neurons, seed: Seed, parameters: Parameters
) -> object:
    if isinstance(entry, Initialization):
        # Attributes decide edges, so they are float64 under any setting of JAX.
        with jax.enable_x64(True):
            return as_values("The initialiser's values", entry(neurons.n_neurons, seed=seed)).astype(np.float64)
    if isinstance(entry, _Shares):
        return entry.dealt(seed)
    return for_each_neuron(entry, neurons, parameters, "its formula") if isinstance(entry, str) else entry
