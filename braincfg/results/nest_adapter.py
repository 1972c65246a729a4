"""Connecting NEST's nodes. NEST is imported on first use."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import ModuleType

import brainunit as u
import numpy as np

from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.extras import require
from braincfg.core.neurons import Neurons
from braincfg.core.types import Unit
from braincfg.results.handover import Handover

WEIGHT_UNITS = (u.pA, u.nS, u.mV)
# NEST's models have no units, but their names say what a weight is. The first pattern that fits counts.
_UNIT_BY_NAME = {"psc_delta|izhikevich": u.mV, "_cond": u.nS, "_psc": u.pA}
_MOST_STEPS = 2**21 - 1  # NEST keeps a delay in 21 bits, and cuts a longer one without a word


def _nest() -> ModuleType:
    return require("nest", extra="nest")


class Nodes:
    """The ids of a `nest.NodeCollection`, or a list of ids, and the model of each."""

    def __init__(self, name: str, given: object) -> None:
        nest = _nest()
        if isinstance(given, nest.NodeCollection):
            try:
                given = given.tolist() if len(given) and given[0] else []  # indexing makes NEST check that they exist
            except nest.NESTError:
                raise InvalidValueError(f"{name} was made before the last nest.ResetKernel().") from None
        ids = np.array(given)
        if ids.ndim != 1 or (ids.size and ids.dtype.kind not in "iu"):
            raise InvalidTypeError(f"{name} must be a nest.NodeCollection or a list of ids, but got {given!r:.80}.")
        if ids.size and not 1 <= ids.min() <= ids.max() <= nest.network_size:
            raise InvalidValueError(
                f"{name} has ids from {ids.min()} to {ids.max()}, but NEST's run from 1 to {nest.network_size}."
            )
        self.ids = ids.astype(np.int64)
        self._models: dict[range, set[str]] = {}

    def models(self, part: range) -> set[str]:
        """The built-in models that a slice's nodes are of, or are copies of."""
        if part not in self._models:
            nest = _nest()
            names = nest.NodeCollection(np.unique(self.ids[part.start : part.stop]).tolist()).get("model")
            distinct = {names} if isinstance(names, str) else set(names)
            self._models[part] = {nest.GetDefaults(name).get("type_id", name) for name in distinct}
        return self._models[part]


def nodes_by_name(given: object, populations: Mapping[str, Neurons]) -> dict[str, Nodes]:
    """Check the nodes that the user gave for some or all of the populations."""
    if not isinstance(given, Mapping):
        raise InvalidTypeError(f"nodes must map each population's name to its nodes, but got {given!r:.80}.")
    found = {}
    for name, each in given.items():
        size = populations[checks.choice("A key of nodes", name, list(populations))].n_neurons
        found[name] = Nodes(f"nodes[{name!r}]", each)
        if len(found[name].ids) != size:
            raise InvalidValueError(f"nodes[{name!r}] has {len(found[name].ids):,} nodes for {size:,} neurons.")
    return found


def prepared(
    synapses: Handover, pre: Nodes, post: Nodes, synapse_model: str, parts: Sequence[range] = ()
) -> Callable[[], None]:
    """Make every check, and return the function that connects. `parts` are the slices of the nodes to connect."""
    nest = _nest()
    pre_part, post_part = parts or (range(len(pre.ids)), range(len(post.ids)))
    sources, targets = pre.ids[pre_part.start : pre_part.stop], post.ids[post_part.start : post_part.stop]
    synapses.check(len(sources), len(targets), "nodes")
    defaults = nest.GetDefaults(checks.choice("synapse_model", synapse_model, nest.synapse_models))
    if not synapses.count:
        return lambda: None
    synapses.check_signs()
    unit = _weight_unit(synapses, post.models(post_part))
    # Where a port chooses the receptor, as in the multisynapse models, a conductance is positive.
    has_port = defaults.get("receptor_type", 0) != 0 and any("_cond" in each for each in post.models(post_part))
    is_magnitude = has_port and synapses.receptor is not None
    sign = (-1 if synapses.is_negative else 1) if is_magnitude else synapses.sign
    fixed = {}
    if synapses.weights is None and sign < 0 < defaults["weight"]:
        fixed["weight"] = -defaults["weight"]
    check_delays(synapses, int(sources[0]), int(targets[0]))
    return partial(_connect, synapses, sources, targets, sign * synapses.weight_factor(unit), synapse_model, fixed)


def _weight_unit(synapses: Handover, models: set[str]) -> Unit:
    for model in sorted(models):
        if pattern := next((each for each in _UNIT_BY_NAME if re.search(each, model)), None):
            synapses.weight_unit([_UNIT_BY_NAME[pattern]], f"NEST's {model}")
    return synapses.weight_unit(WEIGHT_UNITS, "NEST")


def check_delays(synapses: Handover, source: int, target: int) -> None:
    """Refuse delays that NEST cannot take now. `source` and `target` are the ids of any two of the nodes."""
    nest = _nest()
    dt = nest.resolution
    extremes = synapses.steps(dt)
    if extremes and not 1 <= extremes[0] <= extremes[1] <= _MOST_STEPS:
        raise synapses.refused_delays(
            f"NEST takes from 1 to {_MOST_STEPS:,} steps of its resolution, {dt:g} ms. Change nest.resolution, or "
            "bound the delays with init.Clipped."
        )
    # NEST does not say whether its min_delay and max_delay are fixed, so it is asked for a synapse that it always
    # refuses: one with its own weight, in a model that has one weight for all. It checks the delay first.
    for steps in extremes:
        probe = {"synapse_model": "static_synapse_hom_w", "weight": np.ones(1), "delay": np.full(1, steps * dt)}
        try:
            nest.Connect(np.array([source]), np.array([target]), "one_to_one", probe)
        except nest.NESTError as error:
            if isinstance(error, nest.NESTErrors.BadDelay):
                raise synapses.refused_delays(
                    f"NEST's min_delay and max_delay are fixed at {nest.min_delay:g} and {nest.max_delay:g} ms. Set "
                    "wider ones before you connect or simulate."
                ) from None


def _connect(
    synapses: Handover, sources: np.ndarray, targets: np.ndarray, factor: float, model: str, fixed: dict[str, float]
) -> None:
    nest = _nest()
    dt = nest.resolution
    for chunk in synapses.chunks(factor, synapses.to_ms * synapses.nudge / dt):
        values = {name: np.full(len(chunk.sources), value) for name, value in fixed.items()} | chunk.values
        if "delay" in values:
            values["delay"] = np.floor(values["delay"] + 0.5) * dt
        nest.Connect(sources[chunk.sources], targets[chunk.targets], "one_to_one", {"synapse_model": model, **values})
