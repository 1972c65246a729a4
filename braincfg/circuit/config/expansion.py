"""From a circuit as it is written to a flat one: includes, tables, swaps, formulas and paths worked out."""

from __future__ import annotations

import functools
import operator
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from braincfg.circuit.config.calls import advising
from braincfg.circuit.config.files import Files
from braincfg.circuit.config.formulas import Scope, is_formula, names_in
from braincfg.circuit.config.nodes import (
    MOST_INCLUDES,
    MOST_PROJECTIONS,
    SCALARS,
    Budget,
    Node,
    as_node,
    located,
    merged,
)
from braincfg.circuit.config.reading import ANCHORED, FOLDER, read_circuit
from braincfg.circuit.config.references import Delegate, Keys, References
from braincfg.circuit.config.tables import population_files, table_projections
from braincfg.core import checks, shipped
from braincfg.core.errors import InvalidTypeError, InvalidValueError, TooLargeError, suggest
from braincfg.tables.all_columns import read_population

_SECTIONS = ("name", "description", "seed", "include", "populations", "tables", "projections")
_POPULATION_KEYS = ("size", "layout", "positions", "attributes", "table", "copies", "parameters")
_PROJECTION_KEYS = ("pre", "post", "rule", "swap", "edges_of", "weight", "delay", "receptor")
_END_KEYS = ("population", "start", "stop", "where", "parameters")
_SLICE = re.compile(r"(.*?)\s*\[\s*(-?[0-9_]{1,20})?\s*:\s*(-?[0-9_]{1,20})?\s*\]")
_DEEPEST_INCLUDE = 16


def is_file_name(text: str) -> bool:
    return text.lower().endswith((".yaml", ".yml"))


class Expansion:
    """One circuit's config, flattened.

    Args:
        root: A config whose key ``circuit`` holds the circuit.
        delegate: See `References`.
        folder: Where relative paths start, unless the circuit came from a file.
        path: What messages call the circuit.
        outer: The expansion of the circuit that includes this one, whose limits it shares.
        verbatim: Whether the config is resolved already, so that its text holds no references or formulas.

    Attributes:
        flat: The name, description and seed, and one entry for each population and projection.
        root: The config as it was given.
        used: The root's keys that the circuit refers to.
    """

    def __init__(
        self,
        root: Mapping[str, object],
        delegate: Delegate | None = None,
        folder: Path | None = None,
        *,
        path: str = "circuit",
        outer: Expansion | None = None,
        verbatim: bool = False,
    ) -> None:
        self.root, self._delegate = root, delegate
        self._budget: Budget = Budget() if outer is None else outer._budget
        self._depth: int = 0 if outer is None else outer._depth + 1
        references = References(root, self._budget, delegate, path, verbatim)
        try:
            self._circuit = circuit = as_node(references.read("circuit"), path)
            self._folder = Path(circuit.pop(FOLDER, None) or folder or ".").absolute()
            parameters = self._parameters({keys[1] for keys in references.used if keys[0] == "circuit" and keys[1:]})
            self._scope = Scope([parameters], self._budget, verbatim=verbatim)
            self.flat = Node(path, {key: circuit[key] for key in _SECTIONS[:2] if circuit.get(key) is not None})
            self.flat["seed"] = self._scope.evaluate(circuit.get("seed"), circuit.at("seed"))
            with advising(circuit, path):
                self.flat["populations"], self.flat["projections"] = self._flatten()
        except RecursionError:
            raise TooLargeError(f"{path}: its references and formulas are nested too deeply.") from None
        self.used = {keys[0] for keys in references.used}

    @classmethod
    def of_hydra(cls, config: DictConfig, folder: Path | None = None) -> Expansion:
        """Expand a config that Hydra composed. It is the user's own, so it may call resolvers."""

        def delegate(keys: Keys) -> object:
            value = functools.reduce(operator.getitem, keys, config)  # type: ignore[arg-type]
            return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value

        return cls(OmegaConf.to_container(config), delegate, folder)  # type: ignore[arg-type]

    def with_root(self, root: Mapping[str, object]) -> Expansion:
        """Expand a variant of this config."""
        return Expansion(root, self._delegate, self._folder)

    def _parameters(self, referred: set) -> Node:
        """Collect the top-level keys that are not sections. Refuse one that nothing uses, as a likely misspelling."""
        circuit = self._circuit
        anchored, used = circuit.pop(ANCHORED, ()), referred | names_in(circuit)
        parameters = Node(circuit.path, {key: value for key, value in circuit.items() if key not in _SECTIONS})
        for key in parameters:
            if key not in used and key not in anchored:
                near = suggest(key, [*_SECTIONS, *(name for name in used if name != key)])
                raise InvalidValueError(
                    f"{circuit.at(key)}: a circuit has no key {key!r}, and nothing uses it as a parameter.{near} "
                    f"A circuit takes: {', '.join(_SECTIONS)}."
                )
        return parameters

    def _flatten(self) -> tuple[Node, Node]:
        circuit = self._circuit
        populations, projections = Node(circuit.at("populations")), Node(circuit.at("projections"))
        for prefix, entry in circuit.section("include").items():
            if entry is not None:
                self._include(prefix, entry, populations, projections)
        self._update(populations, circuit.section("populations"), _POPULATION_KEYS, "a population")
        written, files = circuit.section("tables"), Files(self._absolute)
        tables = [as_node(table, written.at(name)) for name, table in written.items() if table is not None]
        self._add_listed(populations, [node for table in tables for node in population_files(table)], files)
        size_of = functools.cache(lambda name: _size_of(populations[name]))
        for table in tables:
            for key, cell in table_projections(table, self._scope, populations, self._budget, files, size_of):
                _add(projections, key, self._with_paths(cell))
        self._update(projections, circuit.section("projections"), _PROJECTION_KEYS, "a projection")
        for projection in projections.values():
            _swap(projection)
            for end in ("pre", "post"):
                if projection.get(end) is not None:
                    projection[end] = self._end(projection[end], projection.at(end), populations)
        return populations, projections

    def _add_listed(self, populations: Node, listings: list[Node], files: Files) -> None:
        """Add the populations that files list with their sizes. An entry of the same name changes one."""
        listed: dict[str, Node] = {}
        for node in listings:
            for name, size in files.populations(node).items():
                if (
                    size is not None
                    and (first := listed.setdefault(name, Node(node.path, {"size": size})))["size"] != size
                ):
                    raise InvalidValueError(f"{node.path} and {first.path} give {name!r} two different sizes.")
        for name, entry in listed.items():
            self._budget.spend(entry.path, 1, "populations and projections", MOST_PROJECTIONS)
            if name not in populations or populations[name].get("size") is populations[name].get("table") is None:
                own = populations.pop(name, entry)
                populations[name] = Node(own.path, own | entry)

    def _update(self, entries: Node, written: Node, keys: tuple[str, ...], what: str) -> None:
        """Add the `written` entries. One that an include or a table already made is changed, or removed by null."""
        for name, entry in written.items():
            if entry is None and (name in entries or keys is _PROJECTION_KEYS):
                if entries.pop(name, None) is None:
                    raise InvalidValueError(
                        f"{written.at(name)} is empty, and there is no projection {name!r} to remove."
                        f"{suggest(name, entries)} To drop one that stands here, write ~{written.at(name)}."
                    )
                continue
            node = Node(written.at(name)) if entry is None else as_node(entry, written.at(name))
            node.allow_only(keys, what)
            self._budget.spend(node.path, 1, "populations and projections", MOST_PROJECTIONS)
            changes = Node(node.path, node)
            for key in node.keys() - {"pre", "post", "edges_of", "attributes"}:
                changes[key] = self._with_paths(self._scope.evaluate(node[key], node.at(key)))
            if node.get("attributes") is not None:
                changes |= self._attributes(node.section("attributes"), changes.section("parameters"))
            if isinstance(changes.get("table"), str):
                changes["table"] = self._with_paths(Node(node.at("table"), {"path": changes["table"]}))
            entries[name] = self._scope.completed(merged(entries[name], changes)) if name in entries else changes
            if (copies := entries[name].pop("copies", None)) is not None:
                self._copy(entries, name, copies)

    def _attributes(self, written: Node, given: Node) -> dict[str, Node]:
        """A population's ``attributes``, and the ``parameters`` of their formulas, which wait for the neurons."""
        attributes, used = Node(written.path), dict[str, object]()
        for name, entry in written.items():
            if is_formula(entry):
                used |= self._scope.parameters_of(entry, written.at(name))
            attributes[name] = entry if is_formula(entry) else self._scope.evaluate(entry, written.at(name))
        return {"attributes": attributes} | self._parameters_entry(used, given)

    def _parameters_entry(self, used: Mapping[str, object], given: Node) -> dict[str, Node]:
        """The key ``parameters``, if there are any. It spares a saved config the circuit's own."""
        return (
            {"parameters": self._scope.evaluate(Node(given.path, {**used, **given}), given.path)}
            if used or given
            else {}
        )

    def _copy(self, populations: Node, name: str, copies: object) -> None:
        entry = populations.pop(name)
        with located(entry.path, entry):
            count = checks.count("copies", copies)
        self._budget.spend(entry.path, count, "populations and projections", MOST_PROJECTIONS)
        for number in range(count):
            _add(populations, f"{name}_{number}", Node(entry.path, entry))

    def _with_paths(self, value: Any) -> Any:
        """Copy `value`, and make the file name under every key ``path`` absolute."""
        if isinstance(value, list):
            return [self._with_paths(entry) for entry in value]
        if not isinstance(value, Node):
            return value
        node = Node(value.path, value)
        for key, entry in value.items():
            if type(entry) not in SCALARS:
                node[key] = self._with_paths(entry)
        if isinstance(node.get("path"), str):
            node["path"] = str(self._absolute(node["path"]))
        return node

    def _absolute(self, path: str) -> Path:
        return Path.home() / path[2:] if path.startswith("~/") else self._folder / path

    def _end(self, end: object, path: str, populations: Node) -> str | Node:
        """Read a projection's ``pre`` or ``post`` as a name, or as ``{population, start, stop, where}``."""
        if isinstance(end, Mapping):
            node = as_node(end, path)
            if "where" in node and any(value is None and key not in _END_KEYS for key, value in node.items()):
                raise InvalidValueError(
                    f"{node.at('where')}: within {{...}}, put quotes around a test that has a comma."
                )
            node.allow_only(_END_KEYS, "a slice or a selection")
            bounds = {key: self._scope.evaluate(node.get(key), node.at(key)) for key in ("start", "stop")}
            if node.get("where") is not None:
                used = self._scope.parameters_of(str(node["where"]), node.at("where"))
                bounds |= {"where": node["where"]} | self._parameters_entry(used, node.section("parameters"))
            return Node(path, {"population": str(node.required("population"))} | bounds)
        if isinstance(end, list):
            raise InvalidTypeError(f"{path} must be one population. For several, write the projection under 'tables'.")
        match = None if str(end) in populations else _SLICE.fullmatch(str(end))
        if match is None:
            return str(end)
        start, stop = (None if bound is None else int(bound.replace("_", "") or 0) for bound in match.groups()[1:])
        return Node(path, {"population": match[1], "start": start, "stop": stop})

    def _include(self, prefix: str, entry: object, populations: Node, projections: Node) -> None:
        path = self._circuit.at(f"include.{prefix}")
        changes = as_node(self._scope.evaluate({"circuit": entry} if isinstance(entry, str) else entry, path), path)
        source = str(changes.required("circuit"))
        del changes["circuit"]
        if "seed" in changes:
            raise InvalidValueError(f"{path}.seed: an included circuit takes its seed from the one that includes it.")
        self._budget.spend(path, 1, "includes", MOST_INCLUDES)
        if self._depth >= _DEEPEST_INCLUDE:
            raise InvalidValueError(f"{path:.80}: {source} includes itself, or nests over {_DEEPEST_INCLUDE} deep.")
        if is_file_name(source):
            file = self._absolute(source)
        elif source in (names := shipped.options("circuit")):
            file = shipped.CONF / "circuit" / f"{source}.yaml"
        else:
            raise InvalidValueError(
                f"{path}.circuit must be a .yaml file or one of {', '.join(names)}, but got {source!r}."
                f"{suggest(source, names)}"
            )
        written = merged(read_circuit(file), self._with_paths(changes)) | {FOLDER: None}
        inner = Expansion({"circuit": written}, None, file.parent, path=path, outer=self)
        for name, population in inner.flat["populations"].items():
            _add(populations, f"{prefix}_{name}", population)
        renamed = _prefixed_names(prefix, inner.flat["projections"])
        for name, projection in inner.flat["projections"].items():
            _add(projections, renamed[name], _prefixed(prefix, projection, renamed))


def _add(entries: Node, name: str, entry: Node) -> None:
    if name in entries:
        raise InvalidValueError(f"{entry.path} and {entries[name].path} both make {name!r}. Rename one.")
    entries[name] = entry


def _size_of(entry: Node) -> int:
    with located(entry.path, entry):
        return read_population(entry.get("size"), entry.get("table"))[0].n_neurons


def _population_of(end: str | Node | None) -> str | None:
    return end["population"] if isinstance(end, Node) else end


def _prefixed_names(prefix: str, projections: Node) -> dict[str, str]:
    """Name an included circuit's projections. ``A_to_B`` becomes ``P_A_to_P_B``, and any other ``P_name``."""
    names = {}
    for name, projection in projections.items():
        pre, post = (_population_of(projection.get(end)) for end in ("pre", "post"))
        names[name] = f"{prefix}_{pre}_to_{prefix}_{post}" if name == f"{pre}_to_{post}" else f"{prefix}_{name}"
    return names


def _prefixed(prefix: str, projection: Node, names: Mapping[str, str]) -> Node:
    renamed = Node(projection.path, projection)
    for key in ("pre", "post"):
        if (end := projection.get(key)) is not None:
            name = f"{prefix}_{_population_of(end)}"
            renamed[key] = Node(end.path, end | {"population": name}) if isinstance(end, Node) else name
    if (other := projection.get("edges_of")) is not None:
        renamed["edges_of"] = names.get(str(other), f"{prefix}_{other}")
    return renamed


def _swap(projection: Node) -> None:
    """Replace ``rule`` with ``swap``. The projection keeps its weight and delay, unless the new rule has its own."""
    swap = projection.pop("swap", None)
    if swap is None:
        return
    swap, old = as_node(swap, projection.at("swap")), projection.section("rule")
    for key in ("weight", "delay"):
        if swap.get(key) is not None:
            projection.pop(key, None)
        elif projection.get(key) is None and old.get(key) is not None:
            projection[key] = old[key]
    projection["rule"] = swap
