"""Rules that cut the neurons into groups, each with a rule and values of its own."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from braincfg.conn.base import Connectivity, checked_rule, results_as_rules
from braincfg.conn.blocks.groups import group_bounds, read_sizes
from braincfg.conn.blocks.tiled import Tile, TiledRule
from braincfg.conn.engine import Frame
from braincfg.conn.engine.protocol import DrawnBy, drawn_with_values, value_sources
from braincfg.conn.random.draws import rounded_down
from braincfg.conn.random.fixed_prob import FixedProb
from braincfg.core import checks
from braincfg.core.errors import BraincfgError, InvalidTypeError, InvalidValueError
from braincfg.core.types import RuleOptions, ValueLike
from braincfg.core.units import Values, common_unit
from braincfg.init.values import ValueSource
from braincfg.kernels.keys import named_seed


def _check_units(name: str, sources: Mapping[str, ValueSource | None]) -> None:
    """Refuse weights, or delays, whose units cannot be converted to one another. `sources` are keyed by argument."""
    known = {owner: source for owner, source in sources.items() if source is not None and source.unit is not None}
    samples = [source.constant or Values(1.0, source.unit) for source in known.values()]
    unit = common_unit(*samples)
    for owner, sample in zip(known, samples, strict=True):
        sample.to(unit, f"Like the other {name}s, {owner}")


def _drawn_by(rules: Iterable[Connectivity]) -> DrawnBy:
    return "row" if all(drawn_with_values(rule) == "row" for rule in rules) else "whole"


def _bernoulli(kind: str, prob: float, weight: ValueLike | None, delay: ValueLike | None) -> FixedProb:
    try:
        return FixedProb(prob, weight=weight, delay=delay, seed=0)
    except BraincfgError as error:  # name the argument as the user wrote it
        error.args = (re.sub(r"^FixedProb: (?=weight|delay)", f"{kind}_", str(error)),)
        raise


class ExcitatoryInhibitory(TiledRule):
    """The first sources are excitatory and the rest inhibitory, each kind with its own probability and values.

    Each pair connects independently, autapses included. The rule changes no sign, so give a negative `inh_weight` if
    you need one. The cost grows with the synapses.

    Args:
        exc_ratio: The excitatory share of the sources, rounded down.
        exc_prob: The probability of a synapse from an excitatory source to a target.
        inh_prob: The same from an inhibitory source.
        exc_weight: The weights of the excitatory synapses, in any form that `weight` takes. A matrix has rows only for
            the excitatory sources. Give both this and `inh_weight`, or `weight` alone, or none of them.
        inh_weight: The same for the inhibitory synapses.
        exc_delay: The delays of the excitatory synapses. Give both this and `inh_delay`, or `delay` alone, or none.
        inh_delay: The same for the inhibitory synapses.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import ExcitatoryInhibitory
        >>> rule = ExcitatoryInhibitory(0.8, exc_prob=1.0, inh_prob=1.0, exc_weight=0.5, inh_weight=-2.0)
        >>> rule(5, 1).weights.tolist()
        [0.5, 0.5, 0.5, 0.5, -2.0]
    """

    def __init__(
        self,
        exc_ratio: float = 0.8,
        exc_prob: float = 0.1,
        inh_prob: float = 0.2,
        exc_weight: ValueLike | None = None,
        inh_weight: ValueLike | None = None,
        exc_delay: ValueLike | None = None,
        inh_delay: ValueLike | None = None,
        **options: Unpack[RuleOptions],
    ) -> None:
        super().__init__(**options)
        self.exc_ratio = checks.probability("exc_ratio", exc_ratio)
        self.exc_prob = checks.probability("exc_prob", exc_prob)
        self.inh_prob = checks.probability("inh_prob", inh_prob)
        self.exc_weight, self.inh_weight, self.exc_delay, self.inh_delay = exc_weight, inh_weight, exc_delay, inh_delay
        self._kinds = {
            "exc": _bernoulli("exc", exc_prob, exc_weight, exc_delay),
            "inh": _bernoulli("inh", inh_prob, inh_weight, inh_delay),
        }
        for name in ("weight", "delay"):
            sources = {f"{kind}_{name}": value_sources(rule).get(name) for kind, rule in self._kinds.items()}
            given = sum(source is not None for source in sources.values())
            if given == 1 or (given and getattr(self, name) is not None):
                raise InvalidValueError(f"Give both exc_{name} and inh_{name}, or {name} alone, or none of them.")
            _check_units(name, sources)
        self.drawn_by = _drawn_by(self._kinds.values())

    def tiles(self, frame: Frame) -> list[Tile]:
        border = rounded_down(float(self.exc_ratio), frame.n_pre)
        rows, cols = {"exc": range(border), "inh": range(border, frame.n_pre)}, range(frame.n_post)
        return [Tile(rule, named_seed(frame.seed, kind), rows[kind], cols) for kind, rule in self._kinds.items()]

    def metadata(self, frame: Frame) -> dict[str, Any]:
        border = rounded_down(float(self.exc_ratio), frame.n_pre)
        return super().metadata(frame) | {"n_excitatory": border, "n_inhibitory": frame.n_pre - border}


class ModularGeneral(TiledRule):
    """Modules of consecutive neurons, with any rule within each module and between each two. The sizes must be equal.

    An inner rule is called with the sizes and positions of its modules, and brings its own weights and delays. Where
    only some rules have them, the others' are 0. An inner rule with a seed keeps it, and the others derive theirs from
    this rule's. `inter_conn` is drawn independently for each pair of modules.

    Each pair of modules costs a separate call. For hundreds of modules, use `ModularRandom` or `StochasticBlock`.

    Args:
        intra_conn: A list with the rule within each module.
        inter_conn: The rule from each module to each other one, or None for no synapses.
        inter_conn_pair: Rules that replace `inter_conn`, by ``(from, to)`` or, in a config, by ``"from,to"``.
        module_ratios: The sizes of all modules but the last, as counts or, if floats, as shares. By default the modules
            are equal.
        weight: One value such as ``"2 nS"``, an initialiser, a (pre, post) matrix, or one value a synapse. It replaces
            the inner rules' weights.
        delay: The same for the delays.
        seed: Fixes the network. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from braincfg.conn import All2All, ModularGeneral, Ring
        >>> rule = ModularGeneral([All2All(), Ring(1)], inter_conn_pair={(0, 1): All2All()}, module_ratios=[2])
        >>> rule(6).out_degrees.tolist()
        [6, 6, 2, 2, 2, 2]
    """

    _in_place_of = staticmethod(results_as_rules)

    def __init__(
        self,
        intra_conn: Sequence[Connectivity],
        inter_conn: Connectivity | None = None,
        inter_conn_pair: Mapping[tuple[int, int] | str, Connectivity] | None = None,
        module_ratios: Sequence[int | float] | None = None,
        **options: Unpack[RuleOptions],
    ) -> None:
        super().__init__(**options)
        if not isinstance(intra_conn, list | tuple) or not intra_conn:
            raise InvalidTypeError(f"intra_conn must be a list with one rule a module, but got {intra_conn!r}.")
        if not isinstance(inter_conn_pair, Mapping | None):
            raise InvalidTypeError(f"inter_conn_pair must map (from, to) to a rule, but got {inter_conn_pair!r}.")
        named = {f"intra_conn[{index}]": rule for index, rule in enumerate(intra_conn)}
        named |= {f"inter_conn_pair[{key!r}]": rule for key, rule in (inter_conn_pair or {}).items()}
        named |= {} if inter_conn is None else {"inter_conn": inter_conn}
        rules = {name: checked_rule(name, rule) for name, rule in named.items()}
        self.n_modules, self.intra_conn, self.inter_conn = len(intra_conn), tuple(intra_conn), inter_conn
        self.inter_conn_pair = {self._pair(key): rule for key, rule in (inter_conn_pair or {}).items()}
        self.module_ratios = read_sizes("module_ratios", module_ratios, (self.n_modules - 1,))
        if inter_conn_pair and "inter_conn_pair" in self._arguments:  # YAML and JSON have no pairs as keys
            self._arguments["inter_conn_pair"] = {f"{a},{b}": rule for (a, b), rule in self.inter_conn_pair.items()}
        for name in ("weight", "delay"):
            if getattr(self, name) is None:
                _check_units(name, {f"that of {key}": value_sources(rule).get(name) for key, rule in rules.items()})
        self.drawn_by = _drawn_by(rules.values())

    def _pair(self, key: object) -> tuple[int, int]:
        """Check a key of `inter_conn_pair`, and return its two modules."""
        pair = tuple(map(int, key.split(","))) if isinstance(key, str) and re.fullmatch(r"\d+, ?\d+", key) else key
        modules = range(self.n_modules)
        if not isinstance(pair, tuple) or len(set(pair)) != 2 or len(pair) != 2 or not all(m in modules for m in pair):
            raise InvalidValueError(
                f"A key of inter_conn_pair must be two different modules in {modules}, but got {key!r}."
            )
        return int(pair[0]), int(pair[1])

    def _bounds(self, frame: Frame) -> list[int]:
        return group_bounds("module_ratios", self.module_ratios, self.n_modules, frame.n_pre).tolist()

    def check(self, frame: Frame) -> None:
        frame.require_equal_sizes(self)

    def tiles(self, frame: Frame) -> list[Tile]:
        bounds, tiles = self._bounds(frame), []
        spans = list(map(range, bounds, bounds[1:]))
        rules = self.inter_conn_pair | {(module, module): rule for module, rule in enumerate(self.intra_conn)}
        for a, b in sorted(rules) if self.inter_conn is None else np.ndindex(self.n_modules, self.n_modules):
            rule = rules[a, b] if self.inter_conn is None else rules.get((a, b), self.inter_conn)
            seed = rule.seed if rule.has_own_seed else frame.seed
            if (a, b) not in rules or not rule.has_own_seed:
                seed = named_seed(seed, f"{a},{b}")
            tiles.append(Tile(rule, seed, spans[a], spans[b]))
        return tiles

    def metadata(self, frame: Frame) -> dict[str, Any]:
        sizes = np.diff(self._bounds(frame)).tolist()
        return super().metadata(frame) | {"n_modules": self.n_modules, "module_sizes": sizes}
