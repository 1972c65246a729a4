"""`Neurons`: all that is known of a population's neurons, as one value."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from braincfg.core import checks
from braincfg.core.attributes import NO_ATTRIBUTES, Attributes
from braincfg.core.errors import InvalidValueError
from braincfg.core.space import Space
from braincfg.core.spec import show
from braincfg.core.types import AttributesLike, Labels, Positions, QuantitiesLike, Quantity, Size, SizeLike


@dataclass(frozen=True, eq=False)
class Neurons:
    """The neurons of a population, or of one side of a projection. Frames, results and networks all hold these.

    Attributes:
        size: The number of neurons, or a shape.
        positions: One row of coordinates for each neuron, with or without a unit, or None.
        period: The extent of the periodic box that they lie in, or None.
        labels: The neurons' names or ids, or None.
        attributes: What else is known of each neuron, by name.
    """

    size: Size
    positions: Quantity | None = None
    period: Quantity | None = None
    labels: np.ndarray | None = None
    attributes: Attributes = NO_ATTRIBUTES

    @classmethod
    def of(cls, size: SizeLike, positions: Positions | None = None) -> Neurons:
        """Check one population's size and positions, as users give them."""
        size = checks.size("size", size)
        space = Space.of(positions, None, None, checks.neurons(size), 0)
        return cls(size, space.quantity(space.pre))

    @cached_property
    def n_neurons(self) -> int:
        """The number of neurons."""
        return checks.neurons(self.size)

    def replace(self, **changes: Any) -> Neurons:
        return dataclasses.replace(self, **changes)

    def part(self, span: range) -> Neurons:
        """Consecutive neurons, as a flat population of their own."""
        return self._chosen(slice(span.start, span.stop), len(span))

    def take(self, indices: np.ndarray) -> Neurons:
        """The neurons at `indices`, in that order, as a flat population of their own."""
        return self._chosen(np.asarray(indices, np.intp), len(indices))

    def _chosen(self, index: np.ndarray | slice, size: int) -> Neurons:
        positions, labels = (None if each is None else each[index] for each in (self.positions, self.labels))
        for copied in (getattr(positions, "mantissa", positions), labels):
            if isinstance(copied, np.ndarray):
                copied.flags.writeable = False
        return self.replace(size=size, positions=positions, labels=labels, attributes=self.attributes.take(index))

    def with_attributes(self, attributes: AttributesLike | None, name: str = "attributes") -> Neurons:
        """The same neurons with these attributes, which are checked. `name` is the argument to blame."""
        checked = Attributes.of(name, attributes, self.size)
        return self if checked is self.attributes else self.replace(attributes=checked)

    def with_checked_labels(self, name: str) -> Neurons:
        """The same neurons with their labels as read-only names or integers. `name` is the argument to blame."""
        return self if self.labels is None else self.replace(labels=_checked_labels(name, self.labels, self.n_neurons))


def checked_sides(pre: Neurons, post: Neurons, period: QuantitiesLike | None) -> tuple[Neurons, Neurons]:
    """The sources and targets of a projection, checked, with their positions in one unit and one periodic box."""
    space = Space.of(pre.positions, post.positions, period, pre.n_neurons, post.n_neurons)
    return placed_in(space, pre.with_checked_labels("pre_labels"), post.with_checked_labels("post_labels"))


def placed_in(space: Space, pre: Neurons, post: Neurons) -> tuple[Neurons, Neurons]:
    """`pre` and `post` with the positions and the period of `space`."""
    if all(each is None for each in (space.pre, space.post, pre.positions, post.positions, pre.period, post.period)):
        return pre, post
    period = space.quantity(space.period)
    return (
        pre.replace(positions=space.quantity(space.pre), period=period),
        post.replace(positions=space.quantity(space.post), period=period),
    )


def shared_period(pre: Neurons, post: Neurons, names: str) -> Quantity | None:
    """The period of the space that two populations lie in. It raises, with their `names`, if they lie in two."""
    if pre.positions is None and post.positions is None and pre.period is None:
        return None
    space = Space.of(pre.part(range(0)).positions, post.part(range(0)).positions, None, 0, 0)  # compares axes and units
    if pre.period is None or post.period is None:
        return None
    first, second = (space.with_period(side.period).period for side in (pre, post))
    if not np.allclose(first, second, rtol=1e-9, atol=0):  # type: ignore[arg-type]
        raise InvalidValueError(
            f"The layouts of {names} wrap at {show(pre.period)} and {show(post.period)}, so there is no distance "
            "between them. Give both one extent."
        )
    return pre.period


def space_between(pre: Neurons, post: Neurons) -> Space:
    """The geometry of two sides that `checked_sides` gave. Nothing is copied."""
    return Space.wrapping(pre.positions, post.positions, pre.period)


def first_indices(populations: Mapping[str, Neurons]) -> dict[str, int]:
    """The index of each population's first neuron, when they are numbered one after another."""
    sizes = (neurons.n_neurons for neurons in populations.values())
    return dict(zip(populations, itertools.accumulate(sizes, initial=0), strict=False))


def places_among(labels: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The first index of each of `wanted` among `labels`, or -1. Labels of different types are compared as text."""
    if labels.dtype.kind != wanted.dtype.kind:
        labels, wanted = labels.astype(str), wanted.astype(str)
    if not len(labels):
        return np.full(len(wanted), -1)
    order = np.argsort(labels, kind="stable")
    places = order.take(np.searchsorted(labels, wanted, sorter=order), mode="clip")
    return np.where(labels[places] == wanted, places, -1)


def _checked_labels(name: str, given: Labels, neurons: int) -> np.ndarray:
    labels = np.array(given)
    if labels.shape != (neurons,):
        raise InvalidValueError(f"{name} must name each of the {neurons} neurons, but has shape {labels.shape}.")
    if labels.dtype.kind in "OST":  # h5py gives names as bytes
        try:
            labels = np.array(
                [each.decode() if isinstance(each, bytes) else str(each) for each in labels.tolist()], str
            )
        except UnicodeDecodeError as error:
            raise InvalidValueError(f"{name} holds {error.object!r:.80}, which is not UTF-8. Decode it.") from None
    elif labels.dtype.kind == "f":
        is_exact = np.abs(labels) < 2.0 ** min(np.finfo(labels.dtype).nmant + 1, 63)
        if np.all(is_exact & (labels == np.rint(labels))):
            labels = labels.astype(np.int64)
    if labels.dtype.kind not in "iuU":
        raise InvalidValueError(f"{name} must be names or exact whole numbers, but got {labels!r:.80}.")
    labels.flags.writeable = False
    return labels
