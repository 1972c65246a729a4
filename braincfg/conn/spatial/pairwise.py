"""The rule whose probability is a formula of the pair."""

from __future__ import annotations

import weakref
from collections.abc import Mapping
from typing import NamedTuple, Unpack

import brainunit as u
import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Block, Frame, Law, PairLaw, Sampler
from braincfg.conn.engine.samplers import without_autapses
from braincfg.conn.engine.symmetry import MayBeSymmetric
from braincfg.conn.random.fixed_prob import FixedProb
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, UnitError
from braincfg.core.formulas.names import HasFormula, PairFormula, distance_term
from braincfg.core.types import RuleOptions
from braincfg.core.unit_text import format_unit, is_ratio
from braincfg.kernels.counts import positive_poisson
from braincfg.kernels.cover import Probability
from braincfg.kernels.factored import FactoredTerm, factored
from braincfg.kernels.pairwise import ROUNDING, BoundedTerm
from braincfg.kernels.ragged import offsets
from braincfg.kernels.terms import constant, evaluator, in_order

_REPEATS = 4  # the stream of a pair's count, after those of the trials


class _Prepared(NamedTuple):
    """The formula between the neurons of one call: its value for pairs, and what draws it."""

    mean: Probability
    method: FixedProb | FactoredTerm | BoundedTerm


_prepared = weakref.WeakKeyDictionary[Frame, dict[PairFormula, _Prepared]]()  # operands may share a frame


class Pairwise(PointConnectivity, MayBeSymmetric, HasFormula):
    """Each pair connects independently, with a probability that is a formula of its two neurons.

    The formula sees the attributes ``pre.NAME`` and ``post.NAME``, ``pre.index`` and ``post.index``, the ``distance``,
    and the steps ``dx``, ``dy`` and ``dz`` from the source to the target. In a circuit it also sees ``pre.label``
    and ``post.label``. A quantity stands in quotes. Names, units and the range of the values are checked before
    anything is drawn.

    The rule bounds the formula over groups of similar neurons and works it out only for candidates, so its cost
    follows the synapses. A window of rows costs its share.

    Args:
        prob: The probability of a synapse on a pair, from 0 to 1.
        mean: In place of `prob`, the mean of a Poisson number of synapses on a pair.
        include_self: Whether a neuron may connect to itself. If not, the formula may be undefined for that pair.
        parameters: The values of other names in the formula: numbers, quantities, and lists or mappings of them. A
            circuit fills in its own parameters.
        symmetric: Draw each pair of neurons once, and connect it both ways with one weight and one delay, as gap
            junctions are. The sources must be the targets, and the formula the same in both directions.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg import conn
        >>> rule = conn.Pairwise("pre.kind == 'E' and distance < reach", parameters={"reach": "15 um"})
        >>> positions, kinds = ["0 um", "10 um", "20 um", "30 um"], ["E", "E", "I", "E"]
        >>> rule(4, pre_positions=positions, pre_attributes={"kind": kinds}).out_degrees.tolist()
        [2, 3, 0, 2]
        >>> conn.Pairwise(mean="2.5 * (pre.index < post.index)").open(5).law.expected
        25.0
    """

    drawn_by = "row"

    def __init__(
        self,
        prob: str | float | None = None,
        mean: str | float | None = None,
        include_self: bool = True,
        *,
        parameters: Mapping[str, object] | None = None,
        symmetric: bool = False,
        **options: Unpack[RuleOptions],
    ) -> None:
        super().__init__(**options)
        if (prob is None) == (mean is None):
            raise InvalidTypeError(
                "Pairwise takes either prob, the probability of a synapse on a pair, or mean, the mean of a Poisson "
                f"number of them, but got {'neither' if prob is None else 'both'}."
            )
        self.prob, self.mean, self.parameters = prob, mean, parameters
        self._formula = PairFormula("prob", prob, parameters) if mean is None else PairFormula("mean", mean, parameters)
        self._ceiling = 1 if mean is None else checks.MOST_NEURONS
        self.include_self = checks.flag("include_self", include_self)
        self._read_symmetric(symmetric)

    def _prepared(self, frame: Frame) -> _Prepared:
        known = _prepared.setdefault(frame, {})
        if self._formula not in known:
            known[self._formula] = self._prepare(frame)
        return known[self._formula]

    def _prepare(self, frame: Frame) -> _Prepared:
        """Work the formula out as far as single neurons allow, and refuse it if any pair's value is out of range."""
        formula, ceiling, space = self._formula, self._ceiling, frame.space
        found = formula.between(frame.pre, frame.post)
        if not is_ratio(found.unit):
            raise UnitError(
                f"{formula.name} must be a plain number, but {formula.text!r:.120} is in {format_unit(found.unit)}."
            )
        term = found.to(u.UNITLESS) if frame.n_pairs else constant(0.0)
        evaluate, bounded = evaluator(term), BoundedTerm(term, (frame.n_pre, frame.n_post), ceiling)

        def checked(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
            values = evaluate(sources, targets)
            holds = (values >= -ROUNDING) & (values <= ceiling + ROUNDING)
            formula.require(holds, f"lie between 0 and {ceiling:,}", values, (frame.pre, frame.post), sources, targets)
            return values

        def mean(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
            values = evaluate(sources, targets)
            return np.fmin(np.fmax(values, 0, out=values), ceiling, out=values)  # an excluded autapse may give NaN

        bounded.visit_doubtful(without_autapses(frame, checked))
        if term.is_constant:
            return _Prepared(mean, FixedProb(float(np.clip(term.data, 0, ceiling)), allow_multi_conn=ceiling > 1))
        if self.mean is None and space.pre is not None and space.post is not None:
            distance = distance_term(space)
            if any(each.key == distance.key for each in in_order([term])):
                return _Prepared(mean, factored(term, distance, space.trees, mean) or bounded)
        return _Prepared(mean, bounded)

    def check(self, frame: Frame) -> None:
        self._prepared(frame)

    def law(self, frame: Frame) -> Law:
        mean, method = self._prepared(frame)
        if isinstance(method, FixedProb):
            return method.law(frame)
        expected, variance = method.moments(without_autapses(frame, mean))
        if self.mean is not None and variance is not None:
            variance = expected
        law = Law(expected, variance == 0, autapses=not frame.excludes_self, multapses=self.mean is not None)
        return law.replace(estimated=variance is None, variance=variance)

    def pair_law(self, frame: Frame) -> PairLaw:
        return PairLaw(self._prepared(frame).mean)

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        mean, method = self._prepared(frame)
        if isinstance(method, FixedProb):
            return method.sampler(frame, rows, cols)
        key, trials = frame.key, method.trials(mean, np.arange(rows.start, rows.stop))

        def block(rows: range) -> Block:
            sources = np.arange(rows.start, rows.stop)
            pairs = Block(rows, *trials.draw(key, sources, skip=frame.excluded_targets(sources)))
            if self.mean is None or not len(pairs):
                return pairs
            ends = pairs.sources, pairs.targets
            repeats = positive_poisson(mean(*ends), frame.uniform(*ends, stream=_REPEATS))
            return Block(rows, np.diff(offsets(repeats)[pairs.offsets]), np.repeat(pairs.targets, repeats))

        return block
