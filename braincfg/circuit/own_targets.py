"""Building only the synapses onto some neurons, which is how a distributed simulator holds them."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from braincfg.conn.engine.build import Build
from braincfg.conn.engine.samplers import interleaved
from braincfg.core.block import Block
from braincfg.core.errors import InvalidTypeError, InvalidValueError, suggest
from braincfg.core.memory import check_memory
from braincfg.core.neurons import Neurons
from braincfg.core.types import NeuronsLike
from braincfg.kernels.dispatch import chunks
from braincfg.results.cuts import indices_of
from braincfg.results.result import ConnectionResult
from braincfg.store import Outline

_MOST_BANDS = 64  # each costs a pass over the sources


def own_targets(targets: Mapping[str, NeuronsLike], outline: Outline) -> dict[str, np.ndarray]:
    """For each projection, the rising indices of those of its targets that are among the given neurons."""
    if not isinstance(targets, Mapping):
        raise InvalidTypeError(
            f"targets must map populations to neurons, as in {{'E': range(100)}}, but got {targets!r:.80}."
        )
    chosen = {name: _indices(name, given, outline.populations) for name, given in targets.items()}
    own = {}
    for name, (_, post, _, span) in outline.ends.items():
        neurons = chosen.get(post, np.empty(0, np.int32))
        own[name] = neurons[slice(*np.searchsorted(neurons, [span.start, span.stop]))] - span.start
    return own


def _indices(name: str, given: NeuronsLike, populations: Mapping[str, Neurons]) -> np.ndarray:
    if name not in populations:
        raise InvalidValueError(f"targets names an unknown population {name!r}.{suggest(str(name), populations)}")
    by = None if np.asarray(given).dtype.kind in "UOT" else "index"  # whole numbers are never taken for labels
    return np.unique(indices_of(f"targets[{name!r}]", given, by, populations[name])[0])


def collected_onto(build: Build, targets: np.ndarray) -> ConnectionResult:
    """The synapses of `build` onto these rising targets. Only the run from the first to the last is drawn."""
    span = range(int(targets[0]), int(targets[-1]) + 1) if len(targets) else range(0)
    if len(span) == len(targets):
        return build.window(cols=span).collect()
    is_own = np.zeros(build.frame.n_post, bool)
    is_own[targets] = True
    # A rule drawn by column holds all of a window at once, so it gets windows that are no larger than the result.
    width = max(len(targets), math.ceil(len(span) / _MOST_BANDS)) if build.drawn_by == "column" else len(span)
    expected = (build.window(cols=span).expected or 0) * len(targets) / len(span)
    check_memory(3 * expected * build.bytes_per_synapse, f"Gathering {expected:,.0f} synapses")

    def own_in(cols: range) -> Block:
        return Block.join([block.select(is_own[block.targets]) for block in build.window(cols=cols).blocks()])

    own = interleaved([own_in(cols) for cols in chunks(span, width)])
    return build.result(own.offsets, own.targets, own.weights, own.delays)
