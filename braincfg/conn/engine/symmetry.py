"""``symmetric=True``: a rule draws each pair with source <= target, and the build loop adds the mirror images."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from braincfg.conn.engine.protocol import DrawnBy, PairTester, Rule, pair_law_of
from braincfg.conn.engine.samplers import by_target, distinct, keys_of, side_by_side
from braincfg.core import checks
from braincfg.core.block import Block, Sampler
from braincfg.core.errors import InvalidValueError
from braincfg.core.frame import Frame
from braincfg.core.law import ROW_LENGTH_GUESS, Law
from braincfg.core.value_checks import SYMMETRY_SLACK
from braincfg.kernels.dispatch import ordered_map, shared_out
from braincfg.kernels.membership import pair_keys
from braincfg.kernels.ragged import offsets

_PROBED_NEURONS = 128


class MayBeSymmetric:
    """A rule with independent pairs that takes ``symmetric=``. Its constructor calls `_read_symmetric`.

    Its law, its sampler and its pair tester describe the directed rule, and the build loop does the rest.
    """

    symmetric = False
    drawn_by: DrawnBy
    _mirrors = False  # apart from `symmetric`, which a user's subclass may have for a purpose of its own
    _has_symmetric_law = False  # if not, the two directions of its `pair_law` are compared

    def _read_symmetric(self, symmetric: bool, pre_ratio: float = 1.0) -> None:
        if not checks.flag("symmetric", symmetric):
            return
        if pre_ratio < 1:
            raise InvalidValueError(
                f"pre_ratio={pre_ratio} leaves some neurons without targets but not without sources, so it cannot "
                "go with symmetric=True. Connect a slice or a selection of the neurons instead."
            )
        self.symmetric = self._mirrors = True
        self.drawn_by = "column"  # a row needs the rows before it, and their synapses are held meanwhile


def mirror_of(rule: Rule, frame: Frame) -> Mirror | None:
    """The mirror for this call, if the rule was made with ``symmetric=True``."""
    return Mirror(rule, frame) if mirrors(rule) else None


def mirrors(rule: Rule) -> bool:
    built = rule._rule_to_build()
    return isinstance(built, MayBeSymmetric) and built._mirrors


class Mirror:
    """Checks that a call can be symmetric, and makes a directed rule's sampler and pair tester so."""

    def __init__(self, rule: Rule, frame: Frame) -> None:
        self._name, self._frame = type(rule).__name__, frame
        self._check_neurons()
        is_sure = isinstance(rule, MayBeSymmetric) and rule._has_symmetric_law
        self._doubtful_law = None if is_sure else pair_law_of(rule, frame)
        if self._doubtful_law is not None:  # so that a plan already refuses most such rules
            some = np.linspace(0, frame.n_pre - 1, min(frame.n_pre, _PROBED_NEURONS)).astype(np.int32)
            self._check_law(*(some[side] for side in np.triu_indices(len(some), 1)))

    def _check_neurons(self) -> None:
        frame, (pre, post) = self._frame, (self._frame.space.pre, self._frame.space.post)
        if frame.n_pre != frame.n_post:
            obstacle = f"there are {frame.n_pre:,} sources and {frame.n_post:,} targets"
        elif not frame.is_one_population and frame.n_pre:
            obstacle = "they overlap only in part" if frame.overlaps_in_part else "they are different neurons"
        elif pre is not None and post is not None and not np.allclose(pre, post, 1e-6, 1e-6 * abs(pre).max(initial=0)):
            obstacle = "their positions differ"
        else:
            return
        raise InvalidValueError(
            f"{self._name}: symmetric=True needs the same neurons as sources and as targets, but {obstacle}. Between "
            "two groups, draw one direction without it, and take rule.T with the same seed for the other."
        )

    def _check_law(self, sources: np.ndarray, targets: np.ndarray) -> None:
        if self._doubtful_law is None:
            return
        there, back = self._doubtful_law.mean(sources, targets), self._doubtful_law.mean(targets, sources)
        if (wrong := np.flatnonzero(~np.isclose(there, back, SYMMETRY_SLACK, 1e-12))).size:
            i, j = sources[wrong[0]], targets[wrong[0]]
            raise InvalidValueError(
                f"{self._name}: symmetric=True needs one probability for both directions of a pair, but it is "
                f"{there[wrong[0]]:.7g} from neuron {i} to {j}, and {back[wrong[0]]:.7g} from {j} to {i}."
            )

    def sampler(self, directed: Callable[[range, range], Sampler], law: Law, rows: range, cols: range) -> Sampler:
        """The window's sampler. `directed` prepares the rule's own for any window."""
        frame = self._frame
        synapses = ROW_LENGTH_GUESS * frame.n_pre if law.expected is None else law.expected

        def upward(rows: range, cols: range) -> Sampler:
            """The synapses with source <= target. The sources beyond `cols` have none, and are not drawn."""
            draw = directed(rows[: max(cols.stop - rows.start, 0)], cols)

            def block(run: range) -> Block:
                if not (some := run[: max(cols.stop - run.start, 0)]):
                    return Block.empty(run)
                drawn = draw(some)
                sources = drawn.sources
                self._check_law(sources, drawn.targets)
                drawn = drawn.select((drawn.targets >= sources) & (drawn.targets < cols.stop))
                return Block(run, np.pad(drawn.counts, (0, len(run) - len(some))), drawn.targets)

            return block

        above = upward(rows, cols)
        if rows == cols:  # both halves come from the same synapses, so these are drawn once and held
            runs = shared_out(rows, synapses / max(frame.n_pre, 1))
            above = Block.join(list(ordered_map(above, runs))).in_rows
        reflected = above if rows == cols else upward(cols, rows)

        def columns(run: range) -> Block:
            block = reflected(run)
            return block.select(block.targets > block.sources)

        below = by_target(columns, frame, rows, cols, synapses)
        return lambda run: side_by_side(below(run), above(run))

    def tester(self, directed: PairTester) -> PairTester:
        """The function that tests pairs. `directed` is the rule's own, for the whole network."""

        def tested(pairs: Block) -> Block:
            if not len(pairs):
                return pairs
            low, high = np.minimum(pairs.sources, pairs.targets), np.maximum(pairs.sources, pairs.targets)
            found = keys_of(directed(distinct(Block.from_pairs(range(low.min(), low.max() + 1), low, high))))
            keys = pair_keys(low, high)
            repeats = np.searchsorted(found, keys, "right") - np.searchsorted(found, keys)
            return Block(pairs.rows, np.diff(offsets(repeats)[pairs.offsets]), np.repeat(pairs.targets, repeats))

        return tested
