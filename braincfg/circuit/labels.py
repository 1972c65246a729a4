"""Making sure that everything in a circuit means the same neuron by the same index."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from braincfg.circuit.parts import Population, Projection
from braincfg.conn.engine.build import Build
from braincfg.core.errors import InvalidValueError


class _Claim(NamedTuple):
    """The labels that `owner` gives to some neurons of a population."""

    owner: str
    neurons: range
    labels: np.ndarray


def agreed_labels(
    populations: Mapping[str, Population], projections: Mapping[str, Projection], builds: Mapping[str, Build]
) -> dict[str, np.ndarray | None]:
    """Each population's labels, if its layout and its projections name all its neurons. Raises if they differ."""
    return {
        name: _agreed(population, list(_claims(population, projections, builds)))
        for name, population in populations.items()
    }


def _claims(
    population: Population, projections: Mapping[str, Projection], builds: Mapping[str, Build]
) -> Iterator[_Claim]:
    if (own := getattr(population.layout, "labels", None)) is not None:
        yield _Claim("its layout", range(population.num), own)
    for name, each in projections.items():
        frame = builds[name].frame
        for side, end, neurons, labels in (
            ("sources", each.pre, each.pre_range, frame.pre.labels),
            ("targets", each.post, each.post_range, frame.post.labels),
        ):
            if end.name == population.name and labels is not None:
                yield _Claim(f"the {side} of {name!r}", neurons, labels)


def _agreed(population: Population, claims: list[_Claim]) -> np.ndarray | None:
    if not claims:
        return None
    dtypes = {claim.labels.dtype for claim in claims}
    dtype = dtypes.pop() if len(dtypes) == 1 else np.result_type(*(claim.labels.astype(str) for claim in claims))
    labels, owners = np.zeros(population.num, dtype), np.full(population.num, -1)
    remedy = "Give them all one list of the population's neurons, as in labels: {path: cells.csv}."
    for number, claim in enumerate(claims):
        part, own = slice(claim.neurons.start, claim.neurons.stop), claim.labels.astype(dtype)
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
        raise InvalidValueError(
            f"{twice.item()!r} is neuron {first} of population {population.name!r} in {claims[owners[first]].owner}, "
            f"but neuron {second} in {claims[owners[second]].owner}. {remedy}"
        )
    return labels if (owners >= 0).all() else None
