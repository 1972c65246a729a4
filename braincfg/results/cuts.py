"""Cutting a result down to some of its neurons, and cutting some out of it."""

from __future__ import annotations

from collections.abc import Set
from typing import Self

import numpy as np

from braincfg.core import checks
from braincfg.core.block import Block
from braincfg.core.errors import InvalidTypeError, InvalidValueError, suggest
from braincfg.core.neurons import Neurons, places_among
from braincfg.core.types import NeuronsLike
from braincfg.kernels import ragged
from braincfg.results.synapses import Synapses, same_labels


class Cuts(Synapses):
    """The methods of `ConnectionResult` that choose neurons."""

    def subnetwork(self, pre: NeuronsLike, post: NeuronsLike | None = None, *, by: str | None = None) -> Self:
        """The synapses between some neurons, which are numbered from 0 in the order given.

        The neurons keep their labels, positions and attributes, and the synapses their weights and delays. Only the
        synapses of the chosen sources are read.

        Args:
            pre: The sources, as indices, a slice, a boolean mask or labels.
            post: The targets. By default they are the same neurons as `pre`.
            by: ``"index"`` or ``"label"``. It is needed only for whole numbers that could be either.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> names = ["a", "b", "c"]
            >>> ring = ConnectionResult([0, 1, 2], [1, 2, 0], 3, 3, pre_labels=names, post_labels=names)
            >>> part = ring.subnetwork(["c", "a"])
            >>> part.pre_labels.tolist(), part.pre_indices.tolist(), part.post_indices.tolist()
            (['c', 'a'], [0], [1])
        """
        sources, targets = self._chosen("pre", pre, post, by)
        for side, chosen in (("source", sources), ("target", targets)):
            if (counts := np.bincount(chosen)).max(initial=0) > 1:
                raise InvalidValueError(f"A subnetwork has each neuron once, but {side} {counts.argmax()} is repeated.")
        if np.any((sources < self.rows.start) | (sources >= self.rows.stop)):
            raise InvalidValueError(f"This result is a window, and holds only the sources in {self.rows}.")
        whole, rows = self.block, sources - self.rows.start
        numbers = np.full(self.shape[1], -1, np.int32)
        numbers[targets] = np.arange(len(targets))
        places = ragged.runs(whole.offsets[rows], whole.counts[rows])
        renumbered = numbers[whole.targets[places]]
        stays = renumbered >= 0
        weights, delays = (each and each.take(places[stays]) for each in (whole.weights, whole.delays))
        own = np.repeat(np.arange(len(rows), dtype=np.int32), whole.counts[rows])
        block = Block.from_pairs(range(len(rows)), own[stays], renumbered[stays], weights=weights, delays=delays)
        return self._cut(self.pre_neurons.take(sources), self.post_neurons.take(targets), block)

    def without(self, neurons: NeuronsLike, post: NeuronsLike | None = None, *, by: str | None = None) -> Self:
        """A lesion: the result without the synapses from or to some neurons. All neurons keep their numbers.

        Args:
            neurons: Indices, a slice, a boolean mask or labels.
            post: The targets to cut off, where they are other neurons. Then `neurons` are only the sources, so
                ``without(cells, [])`` silences `cells` and leaves their inputs.
            by: ``"index"`` or ``"label"``. It is needed only for whole numbers that could be either.

        Examples:
            >>> from braincfg import ConnectionResult
            >>> lesioned = ConnectionResult([0, 1, 2], [1, 2, 0], 3, 3).without([1])
            >>> lesioned.shape, lesioned.pre_indices.tolist(), lesioned.post_indices.tolist()
            ((3, 3), [2], [0])
        """
        sources, targets = self._chosen("neurons", neurons, post, by)
        block = self.block
        is_cut = np.repeat(np.isin(np.arange(self.rows.start, self.rows.stop), sources), block.counts)
        return self._cut(self.pre_neurons, self.post_neurons, block.select(~(is_cut | np.isin(block.targets, targets))))

    def _cut(self, pre: Neurons, post: Neurons, block: Block) -> Self:
        """`block` as a result. It records no seed, since no seed builds it."""
        arrays = block.offsets, block.targets, block.weights, block.delays
        return self.between(pre, post, *arrays, metadata=self.metadata, rows=block.rows, model_type=self.model_type)

    def _chosen(self, name: str, pre: NeuronsLike, post: NeuronsLike | None, by: str | None) -> list[np.ndarray]:
        """The indices of the chosen sources and targets. `name` is that of the argument `pre`."""
        by = None if by is None else checks.choice("by", by, ("index", "label"))
        if post is not None:
            return [*indices_of(name, pre, by, self.pre_neurons), *indices_of("post", post, by, self.post_neurons)]
        sides = self.pre_neurons, self.post_neurons
        is_one_side_named = (self.pre_labels is None) != (self.post_labels is None)
        if self.shape[0] == self.shape[1] and (is_one_side_named or same_labels(*sides)):
            return indices_of(name, pre, by, sides[self.pre_labels is None]) * 2
        return indices_of(name, pre, by, *sides)


def indices_of(name: str, given: NeuronsLike, by: str | None, *sides: Neurons) -> list[np.ndarray]:
    """The indices of the `given` neurons on each side. Only labels can choose from two sides that differ."""
    size = sides[0].n_neurons
    if isinstance(given, slice | range):
        chosen, by = np.array(range(size)[given] if isinstance(given, slice) else given, np.int64), by or "index"
    else:
        chosen = np.atleast_1d(sorted(given) if isinstance(given, Set) else given)
    if chosen.dtype == bool and chosen.shape == sides[0].size:
        chosen = chosen.ravel()
    if chosen.dtype.kind in "OT":  # as pandas gives them
        chosen = np.array(chosen.tolist())
    if chosen.ndim != 1 or chosen.dtype.kind not in "biufU":
        raise InvalidTypeError(f"{name} must be indices, a slice, a boolean mask or labels, but got {given!r:.80}.")
    if not chosen.size:
        return [np.empty(0, np.int32)] * len(sides)
    if chosen.dtype != bool and (found := _by_label(name, chosen, by, sides)) is not None:
        return found
    if len(sides) > 1:
        raise InvalidValueError(
            f"The {size:,} sources and the {sides[1].n_neurons:,} targets are not the same neurons, so {name} cannot "
            "index both. Give the targets as post, with slice(None) for all and [] for none."
        )
    if chosen.dtype == bool and len(chosen) != size:
        raise InvalidValueError(f"As a mask, {name} needs an entry for each of {size:,} neurons, not {len(chosen):,}.")
    return [checks.indices(name, np.flatnonzero(chosen) if chosen.dtype == bool else chosen, size)]


def _by_label(name: str, chosen: np.ndarray, by: str | None, sides: tuple[Neurons, ...]) -> list[np.ndarray] | None:
    """`indices_of` if `chosen` holds labels, and None if it holds indices."""
    is_text, known = chosen.dtype.kind == "U", [side.labels for side in sides if side.labels is not None]
    must_be_labels = by == "label" or is_text
    if must_be_labels and (by == "index" or not known):
        why = "by is 'index'" if known else "the neurons have none"
        raise InvalidValueError(f"{name} holds labels, such as {chosen[0].item()!r}, but {why}.")
    if not must_be_labels and (by == "index" or all(labels.dtype.kind == "U" for labels in known)):
        return None
    if chosen.dtype.kind == "f":
        raise InvalidTypeError(f"{name} holds floats, which may have lost an id's last digits. Give whole numbers.")
    places = [np.full(len(chosen), -1) if side.labels is None else places_among(side.labels, chosen) for side in sides]
    is_label = np.max(places, axis=0) >= 0
    if not must_be_labels and len(sides) == 1 and 0 <= chosen.min() <= chosen.max() < sides[0].n_neurons:
        if is_label.any() and not np.array_equal(places[0], chosen):
            raise InvalidValueError(
                f"The neurons' labels are whole numbers, and {name} could hold labels or indices. Say which, with "
                "by='label' or by='index'."
            )
        return None
    if not is_label.all():
        missing = chosen[is_label.argmin()].item()
        near = suggest(missing, np.concatenate(known).astype(str).tolist()) if is_text else ""
        raise InvalidValueError(f"{name} holds {missing!r}, but no neuron has that label.{near}")
    for side, own in zip(sides, places, strict=True):
        if side.labels is not None and len(shared := np.intersect1d(own, _repeated(side.labels))):
            raise InvalidValueError(f"{side.labels[shared[0]].item()!r} names several neurons. Choose them by a mask.")
    return [each[each >= 0] for each in places]


def _repeated(labels: np.ndarray) -> np.ndarray:
    """The first place of each label that names several neurons."""
    _, firsts, counts = np.unique(labels, return_index=True, return_counts=True)
    return firsts[counts > 1]
