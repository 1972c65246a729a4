"""Every way of giving a weight or a delay, and how each becomes the values of a block."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import cached_property

import brainunit as u
import numpy as np

from braincfg.core.block import Block
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.law import Law
from braincfg.core.types import (
    Unit,
    ValueLike,
)
from braincfg.core.unit_text import is_angle
from braincfg.core.units import Values, as_values, is_traced
from braincfg.core.value_checks import (
    check_delay_unit,
    check_delays,
    check_symmetric,
    check_weights,
    is_time,
    warn_of_time_as_weight,
)
from braincfg.init.arithmetic import as_initialization
from braincfg.init.base import Initialization
from braincfg.init.evaluation import Context, evaluate, real
from braincfg.kernels.dispatch import Pieces
from braincfg.kernels.ragged import repeat_numbers
from braincfg.kernels.settings import lenient
from braincfg.kernels.variates import Synapses, real_dtype


class Addresses:
    """The sources, targets and distances of a block's synapses, computed once for both its weights and its delays.

    Under a symmetric law, both directions of a pair have the address of the one whose source is the lower index.
    """

    def __init__(self, block: Block, frame: Frame, law: Law) -> None:
        self.block, self._frame, self._law = block, frame, law

    @cached_property
    def sources(self) -> np.ndarray:
        return np.minimum(self.block.sources, self.block.targets) if self._law.symmetric else self.block.sources

    @cached_property
    def targets(self) -> np.ndarray:
        return np.maximum(self.block.sources, self.block.targets) if self._law.symmetric else self.block.targets

    @cached_property
    def on_device(self) -> list[Pieces]:
        """Each synapse's source, target and repeat number."""
        block = self.block
        repeats = repeat_numbers(block.counts, block.targets) if self._law.multapses else np.zeros(len(block), np.uint8)
        return [Pieces.of(each).on_device() for each in (self.sources, self.targets, repeats)]

    @cached_property
    def distances(self) -> np.ndarray:
        return real(self._frame.space.distances(self.sources, self.targets))


class ValueSource:
    """A rule's ``weight`` or ``delay``, checked: an initialiser, a (pre, post) matrix, a list or a table.

    A table has a row for each neuron of a side whose degree is fixed. `in_call` tells it from a matrix.
    """

    def __init__(self, name: str, given: ValueLike) -> None:
        self.name = name
        self.initialiser: Initialization | None = None
        self.array: Values | None = None
        self._check = check_delays if name == "delay" else check_weights
        self._is_shared_entry = False
        self.is_table = self._by_target = False
        if isinstance(given, u.sparse.SparseMatrix):
            raise InvalidTypeError(f"{name} cannot be a {type(given).__name__}. Give its .todense() instead.")
        if hasattr(given, "tocsr"):
            self.array = Values(given.tocsr(copy=True))
            self._check(name, Values(self.array.data.data))
        elif callable(given) or (values := as_values(name, given)).is_constant:
            self.initialiser = _in_radians(as_initialization(name, given))
            self._check(name, self.initialiser.constant)
            if name == "delay" and self.initialiser.unit is not None:
                check_delay_unit(name, self.initialiser.unit)
        elif values.data.shape == (1,):  # all synapses share it, and each has its entry as for any other list
            self._check(name, values)
            self.initialiser, self._is_shared_entry = (
                as_initialization(name, values.take(np.array(0)).in_radians().quantity),
                True,
            )
        elif values.data.ndim > 2:
            raise InvalidValueError(
                f"{name} must be one value, a list or a (pre, post) matrix, but has shape {values.data.shape}."
            )
        else:
            self.array = self._check(name, values.in_radians())
        if name == "weight" and is_time(unit := self.unit):
            warn_of_time_as_weight(unit)

    @property
    def unit(self) -> Unit | None:
        """The values' unit, or None if it is not known before they are drawn."""
        return self.array.unit if self.initialiser is None else self.initialiser.unit  # type: ignore[union-attr]

    @property
    def constant(self) -> Values | None:
        return None if self.initialiser is None or self._is_shared_entry else self.initialiser.constant

    @property
    def needs_order(self) -> bool:
        """Whether a window's values depend on the synapses outside it."""
        if self.array is not None:
            return self.array.data.ndim == 1 or self.is_table
        return self.initialiser is not None and self.initialiser.needs_order

    @property
    def needs_count(self) -> bool:
        """Whether the values depend on how many synapses there are."""
        return self.initialiser is not None and self.initialiser.needs_count

    def in_call(self, frame: Frame, law: Law, drawn_by: str) -> ValueSource:
        """This source, checked against a call before anything is drawn. An array of a table's shape becomes one.

        The side that chooses has the table's rows. A (pre, post) matrix stays a matrix, even if a table has its shape.
        """
        source, wanted = self, (frame.n_pre, frame.n_post)
        if self.array is not None and self.array.data.ndim == 2 and (shape := self.array.data.shape) != wanted:
            by_target = drawn_by == "column" or (
                drawn_by == "whole" and not (law.out_degree and law.out_degree.is_fixed)
            )
            degree = law.in_degree if by_target else law.out_degree
            table = (wanted[by_target], int(degree.mean)) if degree and degree.is_fixed else None
            if shape != table or hasattr(self.array.data, "tocsr"):
                rows = "(targets, in-degree)" if by_target else "(sources, out-degree)"
                other = f" A dense {rows} table of shape {table} would do too." if table not in (None, wanted) else ""
                raise InvalidValueError(f"A {self.name} matrix must have shape {wanted}, but has {shape}.{other}")
            source = copy.copy(self)
            source.is_table, source._by_target = True, by_target
        source._check_call(frame, law)
        return source

    def _check_call(self, frame: Frame, law: Law) -> None:
        if self.initialiser is not None and self.initialiser.needs_distance:
            frame.space.require(f"A {self.name} that depends on distance")
        if self.initialiser is not None and self.initialiser.needs_neurons:
            unit = _checked_formulas(self.initialiser, self.context(frame, law))
            if self.name == "delay" and unit is not None:
                check_delay_unit(self.name, unit)
        if law.symmetric and self.needs_order:
            kind = "lists one value a synapse" if self.initialiser is None else "draws all its values at once"
            raise InvalidValueError(
                f"The {self.name} {kind}, so the two directions of a symmetric rule's pair would differ. Give one "
                "value, a symmetric matrix or a distribution of braincfg.init."
            )
        if self.array is not None and self.needs_order:
            if law.exact and law.expected is not None:
                self._check_length(int(law.expected))
        elif self.array is not None and law.symmetric:
            check_symmetric(f"the {self.name} matrix", self.array.data)

    def _check_length(self, synapses: int) -> None:
        if self.array is not None and self.array.data.size != synapses:
            raise InvalidValueError(
                f"{self.name} has {self.array.data.size:,} entries, but there are {synapses:,} synapses. Give "
                "one for each, one for all, or a (pre, post) matrix."
            )

    def _listed(self, whole: Block) -> Values | None:
        """The array as a list. The entries of a table's row go to the neuron's partners in rising order."""
        if self.array is None or whole.order is None or not self.is_table:
            return self.array
        listed = np.empty(len(whole), real_dtype())
        places = whole.order[np.argsort(whole.targets, kind="stable")] if self._by_target else whole.order
        listed[places] = np.ravel(self.array.data)
        return Values(listed, self.array.unit)

    def context(self, frame: Frame, law: Law, whole: Block | None = None) -> Context:
        """Make the initialiser's context. With `whole`, it also has the number of synapses and their distances."""
        key = frame.delay_key if self.name == "delay" else frame.weight_key
        if whole is None or whole.order is None:
            return Context(key, frame=frame, law=law)
        distances = None
        if frame.space.pre is not None and frame.space.post is not None:
            distances = Values(np.empty(len(whole)), frame.space.unit)
            distances.data[whole.order] = frame.space.distances(whole.sources, whole.targets)
        shape, keywords = (len(whole),), {"param_type": self.name}
        return Context(key, frame=frame, law=law, shape=shape, distances=distances, keywords=keywords, whole=whole)

    @lenient
    def bind(self, frame: Frame, law: Law, whole: Block | None) -> Callable[[Addresses], Values]:
        """Return the function from a block to its values. If `needs_order`, `whole` must hold all the synapses."""
        initialiser, array, constant = self.initialiser, self.array, self.constant
        if constant is not None and not is_traced(constant.data):
            stored = constant.astype(real_dtype())
            self._check(self.name, stored)
            return lambda at: stored
        if initialiser is None:
            if whole is not None and self.needs_order:
                self._check_length(len(whole))
                array = self._listed(whole)
            return lambda at: _look_up(array, at)  # type: ignore[arg-type]

        context = self.context(frame, law, whole if self.needs_order else None)
        kernel = initialiser.kernel(context)

        def draw(at: Addresses) -> Values:
            distance = at.distances if initialiser.needs_distance else None
            order = at.block.order.astype(np.uint32) if initialiser.needs_order else None  # type: ignore[union-attr]
            pre, post, repeat = at.on_device
            from_host = context.from_host(at.sources, at.targets)
            values = evaluate(kernel, Synapses(pre, post, repeat, distance, order, from_host))
            self._check(self.name, values)
            return values

        return draw


@lenient
def _checked_formulas(initialiser: Initialization, context: Context) -> Unit | None:
    """Check the names and units of the formulas within `initialiser`. Return its unit, if that takes no drawing."""
    if not initialiser.needs_order:
        return initialiser.kernel(context).unit
    for operand in initialiser.operands:
        _checked_formulas(operand, context)
    return None


def _in_radians(initialiser: Initialization) -> Initialization:
    """`Values.in_radians` for an initialiser's draws."""
    unit = initialiser.unit
    if unit is None or not is_angle(unit):
        return initialiser
    if (constant := initialiser.constant) is not None:
        return as_initialization("", constant.in_radians().data)
    return initialiser if unit.is_unitless else initialiser * u.Quantity(unit.magnitude, unit=unit**-1)


def _look_up(array: Values, at: Addresses) -> Values:
    if not len(at.block):  # for empty indices, scipy would return a sparse matrix
        return Values(np.empty(0, real_dtype()), array.unit)
    index = at.block.order if array.data.ndim == 1 else (at.sources, at.targets)
    return Values(np.asarray(array.data[index], real_dtype()).ravel(), array.unit)
