"""Rules that cut the neurons into groups, each with a rule and values of its own."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from braincfg.conn.base import Connectivity, checked_rule
from braincfg.conn.blocks.groups import group_bounds, read_sizes
from braincfg.conn.blocks.tiled import Tile, TiledRule
from braincfg.conn.engine import Frame
from braincfg.conn.engine.protocol import DrawnBy, drawn_with_values, value_sources
from braincfg.conn.random.fixed_prob import FixedProb
from braincfg.core import checks
from braincfg.core.errors import BraincfgError, InvalidTypeError, InvalidValueError
from braincfg.core.types import RuleOptions
from braincfg.core.units import Values, common_unit
from braincfg.init.values import ValueSource
from braincfg.kernels.keys import named_seed


def _check_units(name: str, sources: Mapping[str, ValueSource | None]) -> None:
    """Refuse values whose units are known to differ in kind."""
    known = {
        owner: source.constant or Values(1.0, source.unit)
        for owner, source in sources.items()
        if source is not None and source.unit is not None
    }
    unit = common_unit(*known.values())
    for owner, sample in known.items():
        sample.to(unit, f"Like the other {name}s, {owner}")


def _drawn_by(rules: Iterable[Connectivity]) -> DrawnBy:
    return "row" if all(drawn_with_values(rule) == "row" for rule in rules) else "whole"


def _bernoulli(kind: str, prob: float, weight: Any, delay: Any) -> FixedProb:
    try:
        return FixedProb(prob, weight=weight, delay=delay, seed=0)
    except BraincfgError as error:  # name the argument as the user wrote it
        error.args = (re.sub(r"^FixedProb: (?=weight|delay)", f"{kind}_", str(error)),)
        raise


class ExcitatoryInhibitory(TiledRule):
    """The first sources are excitatory and the rest inhibitory, each kind with its own probability and values.

    Each pair connects independently, autapses included. Signs are as given, so write a negative `inh_weight`
    for a current. The cost follows the synapses.

    Args:
        exc_ratio: The excitatory share of the sources, rounded down.
        exc_weight: With `inh_weight`, the weights of the two kinds. Give both, or `weight` for all, or none.
        exc_delay: With `inh_delay`, the same for the delays.
    """

    def __init__(
        self,
        exc_ratio: float = 0.8,
        exc_prob: float = 0.1,
        inh_prob: float = 0.2,
        exc_weight: Any = None,
        inh_weight: Any = None,
        exc_delay: Any = None,
        inh_delay: Any = None,
        **options: Unpack[RuleOptions],
    ) -> None:
        super().__init__(**options)
        self.exc_ratio = checks.probability("exc_ratio", exc_ratio)
        self.exc_prob, self.inh_prob = (
            checks.probability("exc_prob", exc_prob),
            checks.probability("inh_prob", inh_prob),
        )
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

    def _n_excitatory(self, frame: Frame) -> int:
        return math.floor(checks.share_of(self.exc_ratio, frame.n_pre))

    def tiles(self, frame: Frame) -> list[Tile]:
        border = self._n_excitatory(frame)
        spans = range(border), range(border, frame.n_pre)
        return [
            Tile(rule, named_seed(frame.seed, kind), rows, range(frame.n_post))
            for (kind, rule), rows in zip(self._kinds.items(), spans, strict=True)
        ]

    def metadata(self, frame: Frame) -> dict[str, Any]:
        border = self._n_excitatory(frame)
        return super().metadata(frame) | {"n_excitatory": border, "n_inhibitory": frame.n_pre - border}


class ModularGeneral(TiledRule):
    """Modules of consecutive neurons, with any rule within each and between each two. The sizes must be equal.

    A rule sees its two modules as its populations, with their own positions, and brings its own values. One
    with a seed keeps it; the others follow this rule's. `inter_conn` draws afresh for each two modules.

    Args:
        intra_conn: The rule within each module.
        inter_conn: The rule from each module to each other one, or None for no synapses.
        inter_conn_pair: Rules that replace `inter_conn`, by ``(from, to)`` or, in a config, by ``"from,to"``.
        module_ratios: The sizes of all modules but the last, as counts or, if floats, shares. By default the
            modules are even.
    """

    def __init__(
        self,
        intra_conn: Sequence[Connectivity],
        inter_conn: Connectivity | None = None,
        inter_conn_pair: Mapping[Any, Connectivity] | None = None,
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

    def _pair(self, key: Any) -> tuple[int, int]:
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
        pairs = sorted(rules) if self.inter_conn is None else np.ndindex(self.n_modules, self.n_modules)
        for a, b in pairs:
            rule = rules.get((a, b), self.inter_conn)
            seed = rule.seed if rule.has_own_seed else frame.seed  # type: ignore[union-attr]
            if (a, b) not in rules or not rule.has_own_seed:  # type: ignore[union-attr]
                seed = named_seed(seed, f"{a},{b}")
            tiles.append(Tile(rule, seed, spans[a], spans[b]))  # type: ignore[arg-type]
        return tiles

    def metadata(self, frame: Frame) -> dict[str, Any]:
        sizes = np.diff(self._bounds(frame)).tolist()
        return super().metadata(frame) | {"n_modules": self.n_modules, "module_sizes": sizes}
