"""The part of a saved config that can be made again, when arguments were not saved or input files are missing."""

from __future__ import annotations

import ast
import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from braincfg import conn
from braincfg.circuit.attributes import as_listed
from braincfg.circuit.circuit import Circuit
from braincfg.circuit.config.expansion import Expansion
from braincfg.circuit.config.targets import instantiate
from braincfg.circuit.verify.projection import ROLES
from braincfg.conn.spatial.fields.base import ReceptiveField
from braincfg.core.errors import BraincfgError
from braincfg.core.spec import UNSAVED, to_plain
from braincfg.init.base import Initialization
from braincfg.init.values import ValueSource
from braincfg.store import Network
from braincfg.store.paths import is_missing, looked_up, with_paths

_CSA = "braincfg.csa.ConnectionSet"
_MISSING = "_missing_"  # the key that marks an input file which is not there


class Declared(NamedTuple):
    """What a network is compared with.

    Attributes:
        circuit: The circuit, without whatever could not be saved.
        positions: For each population that the config cannot make again, the reason. It has its saved neurons.
        projections: For each projection that lacks something, the reason by ``"rule"``, ``"weight"`` or ``"delay"``.
            One that lacks its rule is not in `circuit`.
    """

    circuit: Circuit | None
    positions: Mapping[str, str] = {}
    projections: Mapping[str, Mapping[str, str]] = {}


def declared_by(network: Network, allow: str | Sequence[str] = ()) -> Declared:
    """Read a network's config. As in a circuit file, only allowed classes may be named."""
    config = network.outline.config
    marked = with_paths(config, lambda path: {_MISSING: path} if is_missing(path) else path, shipped_only=True)
    if marked != config:
        # Files of the same names in another place count only if they have the contents that the network was built from.
        with contextlib.suppress(BraincfgError):
            found = _declared(network, with_paths(config, lambda path: looked_up(path, network.path)), allow)
            if found.circuit and found.circuit.outline().versions.get("inputs") == network.outline.versions.get(
                "inputs"
            ):
                return found
    return _declared(network, marked, allow)


def _declared(network: Network, config: dict[str, Any] | None, allow: str | Sequence[str]) -> Declared:
    def circuit_of(config: Mapping[str, Any]) -> Circuit:
        return Circuit._from_flat(Expansion({"circuit": config}, verbatim=True).flat, network.seed, allow)

    if config is None or not _reason(config, "circuit"):
        return Declared(None if config is None else circuit_of(config))
    populations, entries = config["populations"], config["projections"]
    positions = {name: why for name, entry in populations.items() if (why := _reason(entry, name))}
    for name in positions:
        saved = network.outline.populations[name]
        layout = {"_target_": "braincfg.circuit.layouts.Coordinates", "points": saved.positions, "period": saved.period}
        attributes = {key: as_listed(column) for key, column in saved.attributes.columns.items()}
        entry = {"size": saved.size, "layout": None if saved.positions is None else layout, "attributes": attributes}
        populations[name] = to_plain(name, entry)
    gaps: dict[str, dict[str, str]] = {}
    for name in sorted(entries, key=lambda name: "edges_of" in entries[name]):
        owner = entries[name].get("edges_of", name)
        gaps[name] = _remove_unsaved(entries[name], name, gaps.get(owner, {}))
        if "rule" not in gaps[name]:
            alone = {each: entries[each] for each in (owner, name)}
            try:
                circuit_of(config | {"projections": alone})
            except BraincfgError as error:  # such as a class of the user's, which must not cost the other projections
                gaps[name]["rule"] = f"its config cannot be read here. {error}"
    whole = {name: entry for name, entry in entries.items() if "rule" not in gaps[name]}
    return Declared(circuit_of(config | {"projections": whole}), positions, gaps)


def initialiser_of(network: Network, name: str, role: str) -> Initialization | None:
    """The initialiser of a projection's ``"weight"`` or ``"delay"``, if the config tells it without the rule."""
    entry = (network.outline.config or {})["projections"][name]
    rule = entry.get("rule", {})
    module, _, kind = rule.get("_target_", "").rpartition(".")
    cls = getattr(conn, kind, None) if module == "braincfg.conn" else None
    # A receptive field multiplies the weight that it is given, and a user's rule may do anything with it.
    if rule.get("_target_") != _CSA and (cls is None or (role == "weight" and issubclass(cls, ReceptiveField))):
        return None
    try:
        given = instantiate(entry.get(role, rule.get(role)), f"{name}.{role}", ())
        return None if given is None else ValueSource(role, given).initialiser
    except BraincfgError:
        return None


def _marks(value: object, path: str) -> Iterator[str]:
    if isinstance(value, dict) and UNSAVED in value:
        yield f"the config could not hold {path} (a {value[UNSAVED]}); pass the circuit"
    elif isinstance(value, dict) and _MISSING in value:
        name = PurePath(str(value[_MISSING])).name
        yield f"the file {name} that it was built from is not here; put it beside the network, or pass the circuit"
    elif isinstance(value, dict | list):
        for key, entry in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(entry, dict | list):
                yield from _marks(entry, f"{path}.{key}")


def _reason(value: object, path: str) -> str | None:
    """Say what could not be saved within `value`, or what file is missing, if anything."""
    return next(_marks(value, path), None)


def _remove_unsaved(entry: dict[str, Any], name: str, owner_gaps: Mapping[str, str]) -> dict[str, str]:
    """Take the unsaved weights and delays out of a projection's entry, and return the reasons for all that it lacks."""
    gaps = {key: why for key, why in owner_gaps.items() if key == "rule" or key not in entry}
    for role in ROLES:
        rules = list(_rules(entry.get("rule"), f"{name}.rule"))
        # Beside the plain names, a rule may have ones such as exc_weight, weight_init and weight_factor.
        places = [(path, rule, key) for path, rule in rules for key in rule if role in key.split("_")]
        reasons = [_reason(rule[key], f"{path}.{key}") for path, rule, key in places]
        reasons += [_remove_value_set(rule, path, role) for path, rule in rules if rule["_target_"] == _CSA]
        inner = next(filter(None, reasons), None)
        why = _reason(entry[role], f"{name}.{role}") if role in entry else inner  # the projection's replaces the rule's
        if inner or why:  # all go, since operands must all have the value or all lack it
            for _, rule, key in places:
                del rule[key]
        if why:
            entry.pop(role, None)
            gaps[role] = why
    if why := _reason(entry.get("rule"), f"{name}.rule"):
        gaps["rule"] = why
    return gaps


def _rules(value: object, path: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """A rule's node and those of its operands. A set of the algebra may choose pairs by its parts' values."""
    if isinstance(value, list):
        for index, entry in enumerate(value):
            yield from _rules(entry, f"{path}.{index}")
    elif isinstance(value, dict) and str(value.get("_target_")).startswith(
        ("braincfg.conn.", "braincfg.compat.", _CSA)
    ):
        yield path, value
        for key, entry in value.items() if value["_target_"] != _CSA else ():
            yield from _rules(entry, f"{path}.{key}")


def _remove_value_set(rule: dict[str, Any], path: str, role: str) -> str | None:
    """In ``cset(mask, weight, delay)``, put a constant in the place of an unsaved function, and return the reason."""
    where, place = rule.get("where", {}), 1 + ROLES.index(role)
    try:
        call = ast.parse(rule["expression"], mode="eval").body
    except (KeyError, TypeError, SyntaxError, ValueError):
        return None
    if not isinstance(call, ast.Call) or ast.unparse(call.func) != "cset" or len(call.args) <= place:
        return None
    names = {each.id for each in ast.walk(call.args[place]) if isinstance(each, ast.Name)} - {"vset"}
    # Any other name could be a random part, and leaving that out would give the mask another seed.
    reasons = [_reason(where.get(name), f"{path}.where.{name}") for name in sorted(names)]
    if not reasons or not all(reasons):
        return None
    call.args[place] = ast.Constant(1.0)
    rule["expression"] = ast.unparse(call)
    for name in names - {each.id for each in ast.walk(call) if isinstance(each, ast.Name)}:
        del where[name]
    return reasons[0]
