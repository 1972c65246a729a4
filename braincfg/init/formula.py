"""Weights and delays that are a formula of each synapse's two neurons."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from braincfg.core.errors import InvalidValueError
from braincfg.core.formulas.names import HasFormula, PairFormula
from braincfg.core.frame import Frame
from braincfg.core.types import QuantityLike
from braincfg.core.units import Values
from braincfg.core.value_checks import SYMMETRY_SLACK
from braincfg.init.base import Initialization
from braincfg.init.evaluation import Context, Kernel
from braincfg.kernels.terms import evaluator

_OF_NEURONS = ("pre_positions", "post_positions", "pre_attributes", "post_attributes", "period")


class Formula(Initialization, HasFormula):
    """A formula of each synapse's two neurons. It works with any rule, and combines with the other initialisers.

    The formula sees what that of `braincfg.conn.Pairwise` sees: ``pre.NAME``, ``post.NAME``, ``pre.index``,
    ``post.index``, ``distance``, ``dx``, ``dy`` and ``dz``. Its unit follows from those of its parts.

    Called alone with the shape (pre, post), it takes positions, attributes and ``period`` as a rule's call does.

    Args:
        formula: The formula. A quantity in it stands in quotes.
        parameters: The values of other names in it: numbers, quantities, and lists or mappings of them. A circuit
            fills in its own parameters.

    Examples:
        >>> from braincfg import conn, init
        >>> weight = init.Formula("'2 nS' * (1 if pre.kind == 'E' else -g)", parameters={"g": 4})
        >>> conn.One2One(weight=weight)(3, pre_attributes={"kind": ["E", "E", "I"]}).weights.mantissa.tolist()
        [2.0, 2.0, -8.0]
        >>> init.Formula("post.index - pre.index")((2, 3)).tolist()
        [[0.0, 1.0, 2.0], [-1.0, 0.0, 1.0]]
    """

    needs_neurons = True

    def __init__(self, formula: QuantityLike, parameters: Mapping[str, object] | None = None) -> None:
        self.formula, self.parameters = formula, parameters
        self._formula = PairFormula("Formula", formula, parameters)

    def kernel(self, context: Context) -> Kernel:
        frame = context.frame or self._frame_of_matrix(context)
        found = self._formula.between(frame.pre, frame.post)
        unit = Values(1.0, found.unit).in_radians().unit
        evaluate = evaluator(found.to(unit))

        def values_of(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
            if context.frame is None:  # the matrix is drawn as one row
                sources, targets = np.divmod(targets, frame.n_post)
            values = evaluate(sources, targets)
            where = values, (frame.pre, frame.post), sources, targets
            self._formula.require(np.isfinite(values), "be finite", *where)
            if context.law is not None and context.law.symmetric:
                is_same = np.isclose(values, evaluate(targets, sources), SYMMETRY_SLACK, 0)
                self._formula.require(is_same, "be the same in both directions under a symmetric rule", *where)
            return values

        return Kernel(context.on_host(values_of), unit)

    def _frame_of_matrix(self, context: Context) -> Frame:
        if context.shape is None or len(context.shape) != 2:
            raise InvalidValueError(
                f"{self!r:.120} is a formula of a pair, so it needs a rule or the shape (pre, post), but got "
                f"{context.shape}."
            )
        given = {name: value for name, value in context.keywords.items() if name in _OF_NEURONS}
        return Frame.from_call(context.shape[0], context.shape[1], seed=0, **given)
