"""Making a network from populations and edge lists that were read from other files than a saved network's."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from braincfg.core import checks
from braincfg.core.block import Block
from braincfg.core.errors import InvalidValueError
from braincfg.core.neurons import Neurons, checked_sides, shared_period
from braincfg.core.units import Values, as_values, parse_unit
from braincfg.core.value_checks import check_delays, check_weights
from braincfg.kernels.variates import real_dtype
from braincfg.results.receptors import stating
from braincfg.results.result import ConnectionResult
from braincfg.store.network import Network
from braincfg.store.outline import Ends, Outline

Entry = Mapping[str, Any]  # an export's record, or a part of it


class Listed(NamedTuple):
    """A projection's synapses in any order, by their neurons' indices in the whole populations `pre` and `post`."""

    pre: str
    post: str
    sources: np.ndarray
    targets: np.ndarray
    weights: Values | None = None
    delays: Values | None = None
    receptor: str | None = None


def network_of(populations: Mapping[str, Neurons], projections: Mapping[str, Listed], record: Entry) -> Network:
    """Join them. An export's `record` adds what its files cannot hold, such as shapes, periods and slices."""
    stated = {section: record.get(section, {}) for section in ("populations", "projections")}
    neurons = {name: _population(each, stated["populations"].get(name, {})) for name, each in populations.items()}
    ends, results = {}, {}
    for name, listed in projections.items():
        entry = stated["projections"].get(name, {})
        pre, post = neurons[listed.pre], neurons[listed.post]
        ranges = (
            checks.window(key, range(*entry[key]) if key in entry else None, each.n_neurons)
            for key, each in (("pre_range", pre), ("post_range", post))
        )
        ends[name] = Ends(listed.pre, listed.post, *ranges)
        results[name] = _result(name, listed, _sides(pre, post, ends[name]), ends[name], entry)
    title, seed = record.get("name"), _seed(record)
    return Network(results, Outline(neurons, ends, None if title is None else str(title), seed))


def _seed(entry: Entry) -> int | None:
    return None if entry.get("seed") is None else checks.seed("seed", entry["seed"])


def _population(neurons: Neurons, entry: Entry) -> Neurons:
    size, positions = checks.size("size", entry.get("size", neurons.size)), neurons.positions
    if positions is not None and "positions" in entry:
        unit = parse_unit(entry["positions"])
        positions = Values(as_values("positions", positions).to(unit), unit).quantity
    period = None if positions is None or entry.get("period") is None else as_values("period", entry["period"]).quantity
    neurons = neurons.replace(size=size, positions=positions)
    return checked_sides(neurons, neurons, period)[0]


def _sides(pre: Neurons, post: Neurons, ends: Ends) -> tuple[Neurons, Neurons]:
    """A projection's sources and targets. As in a circuit, they have no positions if they lie in different spaces."""
    pre, post = (
        each if len(span) == each.n_neurons else each.part(span)
        for each, span in ((pre, ends.pre_range), (post, ends.post_range))
    )
    try:
        return checked_sides(pre, post, shared_period(pre, post, f"{ends.pre} and {ends.post}"))
    except InvalidValueError:
        return pre.replace(positions=None, period=None), post.replace(positions=None, period=None)


def _result(name: str, listed: Listed, sides: tuple[Neurons, Neurons], ends: Ends, entry: Entry) -> ConnectionResult:
    rows = checks.window("rows", range(*entry["rows"]) if "rows" in entry else None, ends.shape[0])
    sources = checks.indices(f"The sources of {name!r}", listed.sources - ends.pre_range.start, ends.shape[0])
    targets = checks.indices(f"The targets of {name!r}", listed.targets - ends.post_range.start, ends.shape[1])
    stated = entry.get("values", {})
    block = Block.from_pairs(
        rows,
        sources,
        targets,
        weights=check_weights(f"The weights of {name!r}", _values(listed.weights, stated.get("weight"))),
        delays=check_delays(f"The delays of {name!r}", _values(listed.delays, stated.get("delay"))),
    )
    arrays, metadata = (block.offsets, block.targets, block.weights, block.delays), stating(listed.receptor)
    return ConnectionResult.between(sides[0], sides[1], *arrays, metadata=metadata, seed=_seed(entry), rows=rows)


def _values(values: Values | None, entry: Entry | None) -> Values | None:
    """Weights or delays in the unit and the type that they had, and as one number if they were a constant."""
    if values is None or entry is None:
        with np.errstate(over="ignore"):
            return values and values.astype(real_dtype())
    unit, dtype = parse_unit(entry["unit"]), checks.choice("dtype", entry["dtype"], ("float16", "float32", "float64"))
    data = np.asarray(values.astype(np.float64).to(unit), dtype) if unit != values.unit else values.data.astype(dtype)
    constant = np.array(entry.get("constant", np.nan), dtype)
    return Values(constant if "constant" in entry and np.all(data == constant) else data, unit)
