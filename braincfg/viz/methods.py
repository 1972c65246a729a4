"""The connectivity table for a paper's methods section."""

from __future__ import annotations

import re

from braincfg.circuit import Circuit
from braincfg.circuit.revalued import Revalued
from braincfg.circuit.selection import SelectedBuild, of_rule
from braincfg.circuit.verify.network import build_of
from braincfg.circuit.verify.partial import Declared
from braincfg.conn.engine.build import Build
from braincfg.conn.engine.protocol import Rule, value_sources
from braincfg.core.spec import arguments_of, show
from braincfg.core.units import format_quantity
from braincfg.store import Network

TITLES = (
    "projection", "source", "target", "rule", "parameters", "autapses", "multapses", "synapses",
    "weights", "delays", "seed",
)  # fmt: skip


def methods_row(network: Network, declared: Declared, name: str) -> list[str]:
    """Return one projection's cells, in the order of `TITLES`. Without a circuit, some of them stay empty."""
    head, build = network.head(name), build_of(network, declared.circuit, name)
    if build is None:
        rule, values = [str(head.metadata.get("rule", "unknown")), "", "", ""], ["", ""]
    else:
        rule, values = _rule(of_rule(build)), [_values(build.rule, role) for role in ("weight", "delay")]
    gaps = declared.projections.get(name, {})
    values = [
        "not in the config" if role in gaps else cell for role, cell in zip(("weight", "delay"), values, strict=True)
    ]
    seed = "" if head.seed is None else str(head.seed)
    return [name, *sides(network, declared.circuit, name), *rule, f"{network.n_synapses(name):,}", *values, seed]


def sides(network: Network, circuit: Circuit | None, name: str) -> tuple[str, str]:
    """A projection's two ends as text. Only the circuit knows the tests of its selections."""
    if circuit is None or not isinstance(build_of(network, circuit, name), SelectedBuild):
        return network.outline.sides(name)
    return repr(circuit.projections[name].sources), repr(circuit.projections[name].targets)


def _rule(build: Build) -> list[str]:
    rule = build.rule
    while isinstance(rule, Revalued):
        rule = rule.rule
    arguments = {key: value for key, value in arguments_of(rule).items() if key not in ("weight", "delay", "seed")}
    parameters = ", ".join(f"{key}={show(value)}".removeprefix("_args_=") for key, value in arguments.items())
    autapses = "–" if not build.frame.self_rows else "allowed" if build.law.autapses else "no"
    return [type(rule).__name__, _prose(parameters), autapses, "allowed" if build.law.multapses else "no"]


def _values(rule: Rule, role: str) -> str:
    source = value_sources(rule).get(role)
    if source is None:
        return _values(rule.rule, role) if isinstance(rule, Revalued) else "–"
    if source.constant is not None:
        return format_quantity(source.constant.quantity, digits=6)
    return _prose(show(getattr(rule, role)))


def _prose(call: str) -> str:
    """Tidy a printed call: drop its quotes and its arguments that are None, and keep numbers beside their units."""
    return re.sub(r"(?<=\d) (?=[^\W\d])", "\N{NO-BREAK SPACE}", re.sub(r", \w+=None|'", "", call))
