"""`Projection`: a rule between two populations."""

from __future__ import annotations

import contextlib
import inspect
from typing import Any

import numpy as np

from braincfg.circuit.population import (
    Population,
    Slice,
    as_population,
    checked_name,
    labels_of,
    neurons_of,
    with_attributes,
)
from braincfg.circuit.revalued import Revalued
from braincfg.circuit.selection import Chosen, SelectedBuild
from braincfg.conn.base import Connectivity, results_as_rules
from braincfg.conn.engine.build import Build
from braincfg.conn.engine.labels import labels_within
from braincfg.conn.engine.protocol import ConvertsToRule, OnLattice, check_own_sizes
from braincfg.core.errors import InvalidTypeError, InvalidValueError, warn
from braincfg.core.formulas.names import reads_labels
from braincfg.core.frame import Frame
from braincfg.core.neurons import Neurons, shared_period
from braincfg.core.spec import Spec, specs_within, to_plain
from braincfg.core.types import Seed, ValueLike
from braincfg.kernels.keys import named_seed
from braincfg.results.receptors import checked_receptor, stating
from braincfg.results.result import ConnectionResult


def _as_rule(value: object) -> Connectivity:
    if isinstance(value, type):
        raise InvalidTypeError(f"The rule is the class {value.__name__}. Call it, as in {value.__name__}(...).")
    if not isinstance(value, Connectivity) and isinstance(value, ConvertsToRule):
        value = value.as_rule()
    if not isinstance(value, Connectivity):
        raise InvalidTypeError(f"A projection needs a rule of braincfg.conn, but got {value!r:.80}.")
    return value


class Projection(Spec):
    """A rule between two populations, or slices or selections of them.

    The populations decide which pairs are autapses. Between two different populations there are none, even if their
    sizes are equal. Two slices or selections of one population share only the neurons in their overlap.

    Args:
        pre: The sources: a population, a slice of one, or a selection from `Population.where`.
        post: The same for the targets.
        connectivity: A rule, a result, a connector of `braincfg.compat.brainpy`, or another projection between the same
            neurons, whose synapses this one then shares.
        name: Its name, which must be unique within a circuit. The default is ``"<pre>-><post>"``.
        weight: Replaces the rule's weight. On shared synapses it is drawn independently of the other projection's.
        delay: The same for the delay.
        receptor: ``"excitatory"``, ``"inhibitory"`` or ``"none"``. It changes no weight, and tells simulators what a
            positive conductance does. On shared synapses the default is the other projection's.

    Attributes:
        pre: The whole source population.
        post: The whole target population.
        pre_range: The neurons of `pre` that the result numbers: a slice's, or else all.
        post_range: The same for `post`.
        rule: The rule, with `weight` and `delay` in place.
        edges_of: The projection whose synapses this one shares, or None.
        receptor: ``"excitatory"``, ``"inhibitory"`` or None.

    Examples:
        >>> from braincfg import Population, Projection, conn
        >>> cells = Population(10, name="E")
        >>> projection = Projection(cells[:2], cells, conn.All2All(include_self=False), weight="1 nS")
        >>> projection.name, projection.build().n_connections
        ('E[0:2]->E', 18)
    """

    _in_place_of = staticmethod(results_as_rules)

    def __init__(
        self,
        pre: Population | Slice,
        post: Population | Slice,
        connectivity: Connectivity | ConnectionResult | ConvertsToRule | Projection,
        *,
        name: str | None = None,
        weight: ValueLike | None = None,
        delay: ValueLike | None = None,
        receptor: str | None = None,
    ) -> None:
        self.sources = pre if isinstance(pre, Slice) else as_population("pre", pre)[:]
        self.targets = post if isinstance(post, Slice) else as_population("post", post)[:]
        self.pre, self.pre_range = self.sources.population, self.sources.numbered
        self.post, self.post_range = self.targets.population, self.targets.numbered
        self.name = f"{self.sources}->{self.targets}" if name is None else checked_name(name)
        self.connectivity = connectivity
        self.values: dict = {key: value for key, value in (("weight", weight), ("delay", delay)) if value is not None}
        self.edges_of: Projection | None = connectivity if isinstance(connectivity, Projection) else None
        self.rule: Connectivity = self._own_rule() if self.edges_of is None else self._shared_rule(self.edges_of)
        self._stated = stating(receptor)
        inherited = self.rule._receptor if self.edges_of is None else self.edges_of.receptor
        self.receptor: str | None = inherited if receptor is None else checked_receptor(receptor)

    @property
    def _selects(self) -> bool:
        return self.sources.test is not None or self.targets.test is not None

    def _own_rule(self) -> Connectivity:
        rule = _as_rule(self.connectivity)
        if not self._selects:
            check_own_sizes(rule, *((repr(end), len(end.neurons)) for end in (self.sources, self.targets)))
        if not self.values:
            return rule
        if self.values.keys() <= inspect.signature(type(rule).__init__).parameters.keys():
            return type(rule).replace(rule, **self.values)
        return Revalued(rule, seed=rule.seed if rule.has_own_seed else None, **self.values)

    def _shared_rule(self, other: Projection) -> Connectivity:
        if (other.sources, other.targets) != (self.sources, self.targets):
            raise InvalidValueError(
                f"It runs from {self.sources} to {self.targets}, so it cannot share the synapses of "
                f"{other.name!r}, which run from {other.sources} to {other.targets}."
            )
        return Revalued(other.rule, other.rule.seed, **self.values)

    def _seeded(self, circuit_seed: Seed | None) -> tuple[Connectivity, Seed]:
        """The rule and the seed to draw with. A rule's own seed wins over the one derived from the circuit's."""
        if circuit_seed is None or self.rule.has_own_seed:
            return self.rule, self.rule.seed
        rule = self.rule if self.edges_of is None else Revalued(*self.edges_of._seeded(circuit_seed), **self.values)
        return rule, named_seed(circuit_seed, self.name)

    def open(self, seed: Seed | None = None, populations: tuple[Neurons, Neurons] | None = None) -> Build:
        """The rule between these neurons, checked and not yet drawn.

        `seed` is the circuit's, and `populations` are the two whole populations as the circuit placed them.
        """
        pre, post = populations or (with_attributes(each, neurons_of(each)) for each in (self.pre, self.post))
        seen = (self.sources.indices(pre), self.targets.indices(post)) if self._selects else None
        pre, post = self._labelled_for_formulas(pre, post)
        uses_lattice = any(isinstance(each, OnLattice) for each in specs_within(self.rule))
        if uses_lattice:
            self._check_lattice(pre.positions is not None or post.positions is not None)
        try:
            period = shared_period(pre, post, f"{self.pre.name} and {self.post.name}")
        except InvalidValueError:
            # A 2-D sheet may still project to a 3-D column, by a rule that needs no distances.
            if not uses_lattice:
                with contextlib.suppress(InvalidValueError):
                    pre, post = (side.replace(positions=None, period=None) for side in (pre, post))
                    return self._open(seed, pre, post, seen)
            raise
        return self._open(seed, pre.replace(period=period), post, seen)

    def _labelled_for_formulas(self, pre: Neurons, post: Neurons) -> tuple[Neurons, Neurons]:
        """The populations with their labels, if a formula reads those and the rule does not name the neurons itself."""
        first, second = labels_of(self.pre), labels_of(self.post)
        is_wanted = (first is not None or second is not None) and reads_labels(self.rule)
        if not is_wanted or labels_within(self.rule, self.pre.name == self.post.name):
            return pre, post
        return pre.replace(labels=first), post.replace(labels=second)

    def _check_lattice(self, has_positions: bool) -> None:
        """Refuse slices that a lattice rule cannot place. Their offset locates them only within a flat population."""
        is_one_row = self.pre.name == self.post.name and np.size(self.pre.size) == 1 and not self._selects
        if not (has_positions or is_one_row or (self.sources.is_whole and self.targets.is_whole)):
            raise InvalidValueError(
                f"A distance rule cannot tell where {self.sources} and {self.targets} lie on their lattices. "
                "Give the populations positions or a layout."
            )

    def _open(self, seed: Seed | None, pre: Neurons, post: Neurons, seen: tuple[np.ndarray, ...] | None) -> Build:
        """`open` for two whole populations that lie in one space, whose period is that of `pre`.

        If an end is a selection, `seen` has the neurons of each population that the rule sees.
        """
        is_one = self.pre.name == self.post.name
        offset = self.pre_range.start - self.post_range.start if is_one else None
        rule, seed = self._seeded(seed)
        pre, post = self.sources.take(pre), self.targets.take(post)
        frame = Frame.between(pre, post, seed=seed, period=pre.period, same_population=is_one, self_offset=offset)
        if seen is not None:
            return self._open_selected(rule, frame, *seen)
        build = Build(rule, frame)
        build.receptor = self.receptor
        return build

    def _open_selected(self, rule: Connectivity, frame: Frame, sources: np.ndarray, targets: np.ndarray) -> Build:
        """Open the rule between these neurons of the populations. `frame` has all those that the result numbers."""
        check_own_sizes(rule, (repr(self.sources), len(sources)), (repr(self.targets), len(targets)))
        for end, indices in ((self.sources, sources), (self.targets, targets)):
            if end.test is not None and end.neurons and not len(indices):
                warn(f"No neuron passes the test in {end}, so {self.name!r} has no synapses.")
        chosen = (
            Chosen(sources - self.pre_range.start, frame.n_pre),
            Chosen(targets - self.post_range.start, frame.n_post),
        )
        own = frame.replace(pre=chosen[0].of(frame.pre), post=chosen[1].of(frame.post))
        own = own.with_identities(sources, targets) if self.pre.name == self.post.name else own
        inner = Build(rule, own)
        inner.receptor = self.receptor
        return SelectedBuild(inner, frame, chosen)

    def build(self, recompute: bool = False) -> ConnectionResult:
        """Build this projection alone, from its rule's seed. Every call gives the same synapses.

        Unless the rule was given a seed, a circuit draws other synapses, from the circuit's seed. A population with
        a layout can be built only in a circuit.

        Args:
            recompute: Has no effect. It is there to match braintools' signature.

        Examples:
            >>> from braincfg import Population, Projection, conn
            >>> projection = Projection(Population(8, name="E"), Population(2, name="I"), conn.FixedPreNum(3))
            >>> projection.build().in_degrees.tolist()
            [3, 3]
        """
        if self.pre.layout is not None or self.post.layout is not None:
            raise InvalidValueError(f"A layout takes its seed from a circuit. Build {self.name!r} in a Circuit.")
        return self.open().collect()

    def to_config(self) -> dict[str, Any]:
        """The projection as plain data: its entry under ``projections`` in a circuit's config.

        Examples:
            >>> from braincfg import Population, Projection, conn
            >>> cells = Population(10, name="E")
            >>> Projection(cells, cells, conn.FixedProb(0.1), delay="1 ms").to_config()
            {'pre': 'E', 'post': 'E', 'rule': {'_target_': 'braincfg.conn.FixedProb', 'prob': 0.1}, 'delay': '1 ms'}
        """
        rule = self.connectivity if hasattr(self.connectivity, "to_config") else self.rule
        edges = {"rule": rule} if self.edges_of is None else {"edges_of": self.edges_of.name}
        given = {"pre": self.sources, "post": self.targets, **edges, **self.values, **self._stated}
        return {key: to_plain(f"{self.name}.{key}", value) for key, value in given.items()}

    def __repr__(self) -> str:
        return f"Projection({self.sources}, {self.targets}, {self.rule!r}, name={self.name!r})"


def as_projection(name: str, value: Any) -> Projection:
    """Return a `Projection` as it is, and convert one of braintools' form. `name` is the argument to blame."""
    if isinstance(value, Projection):
        return value
    if not all(hasattr(value, attribute) for attribute in ("pre", "post", "connectivity", "name")):
        raise InvalidTypeError(f"{name} must be a Projection, but got {value!r:.80}.")
    return Projection(value.pre, value.post, value.connectivity, name=value.name)
