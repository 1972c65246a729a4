"""Checking that a circuit's layouts and rules give each neuron the same label."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from braincfg.circuit.population import Population, labels_of
from braincfg.circuit.projection import Projection
from braincfg.circuit.selection import SelectedBuild, of_rule
from braincfg.conn.engine.build import Build
from braincfg.core.errors import InvalidValueError, warn
from braincfg.core.spec import specs_within
from braincfg.csa import ConnectionSet


class _Claim(NamedTuple):
    """The labels that `owner` gives to some neurons of a population.

    A connection set may place one labelled motif on several slices, so its labels `may_repeat` within a population.
    """

    owner: str
    neurons: np.ndarray
    labels: np.ndarray
    may_repeat: bool = False


def agreed_labels(
    populations: Mapping[str, Population], projections: Mapping[str, Projection], builds: Mapping[str, Build]
) -> dict[str, np.ndarray | None]:
    """Collect each population's labels from its layout and its projections' rules, and raise if they disagree.

    A population gets None unless all its neurons have a label.
    """
    claims: dict[str, list[_Claim]] = {name: [] for name in populations}
    for name, population in populations.items():
        if (own := labels_of(population)) is not None:
            owner = "its layout" if population.table is None else "its table"
            claims[name].append(_Claim(owner, np.arange(population.num), own))
    for name, each in projections.items():
        build, frame = builds[name], of_rule(builds[name]).frame
        sides = ("sources", each.sources, frame.pre), ("targets", each.targets, frame.post)
        for place, (side, end, neurons) in enumerate(sides):
            if neurons.labels is not None:
                seen = build.chosen[place].indices if isinstance(build, SelectedBuild) else np.arange(neurons.n_neurons)
                is_set = any(isinstance(part, ConnectionSet) for part in specs_within(each.rule))
                claims[end.population.name].append(
                    _Claim(f"the {side} of {name!r}", seen + end.numbered.start, neurons.labels, is_set)
                )
    return {name: _agreed(population, claims[name]) for name, population in populations.items()}


def _agreed(population: Population, claims: list[_Claim]) -> np.ndarray | None:
    if not claims:
        return None
    dtypes = {claim.labels.dtype for claim in claims}
    dtype = dtypes.pop() if len(dtypes) == 1 else np.result_type(*(claim.labels.astype(str) for claim in claims))
    labels, owners = np.zeros(population.num, dtype), np.full(population.num, -1)
    remedy = "Give them all one list of the population's neurons, as in labels: {path: cells.csv}."
    for number, claim in enumerate(claims):
        part, own = claim.neurons, claim.labels.astype(dtype)
        if (clashes := np.flatnonzero((owners[part] >= 0) & (labels[part] != own))).size:
            index = claim.neurons[clashes[0]]
            raise InvalidValueError(
                f"Neuron {index} of population {population.name!r} is {labels[index].item()!r} in "
                f"{claims[owners[index]].owner}, but {own[clashes[0]].item()!r} in {claim.owner}. {remedy}"
            )
        labels[part], owners[part] = own, number
    found, counts = np.unique(labels[owners >= 0], return_counts=True)
    if counts.max(initial=0) > 1:
        twice = found[np.argmax(counts)]
        first, second = np.flatnonzero((labels == twice) & (owners >= 0))[:2]
        problem = (
            f"{twice.item()!r} is neuron {first} of population {population.name!r} in {claims[owners[first]].owner}, "
            f"but neuron {second} in {claims[owners[second]].owner}."
        )
        if not (claims[owners[first]].may_repeat or claims[owners[second]].may_repeat):
            raise InvalidValueError(f"{problem} {remedy}")
        warn(f"{problem} The population does not take the labels of its connection sets.")
        return _agreed(population, [claim for claim in claims if not claim.may_repeat])
    return labels if (owners >= 0).all() else None
