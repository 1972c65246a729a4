"""`Circuit`: populations, projections and one seed."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from omegaconf import DictConfig, OmegaConf

from braincfg.circuit.assembly import assemble
from braincfg.circuit.config.expansion import Expansion
from braincfg.circuit.config.nodes import Node, located, plain
from braincfg.circuit.config.targets import allowed_modules
from braincfg.circuit.labels import agreed_labels
from braincfg.circuit.parts import Population, Projection, as_population, as_projection, checked_name, specs_within
from braincfg.circuit.plan import Plan
from braincfg.conn.engine.build import Build
from braincfg.core import checks
from braincfg.core.display import counted, html_table
from braincfg.core.errors import BraincfgError, InvalidTypeError, InvalidValueError, suggest
from braincfg.core.memory import check_memory
from braincfg.core.neurons import Neurons
from braincfg.core.spec import ReadsFiles
from braincfg.kernels.keys import fresh_seed
from braincfg.store import Ends, Network, Outline, Summary, Writer

__all__ = ["Circuit"]


class Circuit:
    """Populations and the projections between them: a network that is checked and not yet built.

    A projection's seed comes from the circuit's seed and its own name, so adding, removing or reordering the
    others changes nothing in it. A rule that was given a seed keeps it.

    Args:
        populations: A list of them, or a mapping to them.
        projections: The same for the projections.
        name: Saved with the network.
        seed: Fixes the network. Without one the circuit takes fresh entropy, once.
        description: Saved with the network.

    Attributes:
        populations: The populations by name.
        projections: The projections by name.
    """

    def __init__(
        self,
        populations: Iterable[Any] | Mapping[str, Any],
        projections: Iterable[Any] | Mapping[str, Any] = (),
        *,
        name: str = "circuit",
        seed: int | None = None,
        description: str | None = None,
        _flat: Node | None = None,
    ) -> None:
        self.name, self.description = checked_name(name), description
        self.seed = fresh_seed() if seed is None else checks.seed("seed", seed)
        self.populations: dict[str, Population] = _by_name("populations", populations, as_population)
        self.projections: dict[str, Projection] = _by_name("projections", projections, as_projection)
        self._flat = _flat
        self._neurons = {name: self._place(population) for name, population in self.populations.items()}
        for projection in self.projections.values():
            self._check_members(projection)
        self._builds = {name: self._open(name) for name in self.projections}
        self._labels = agreed_labels(self.populations, self.projections, self._builds)

    @classmethod
    def from_config(
        cls, config: Mapping[str, Any], *, seed: int | None = None, allow: str | Sequence[str] = ()
    ) -> Circuit:
        """A circuit from what `to_config` gave, from a mapping like a circuit file, or from a Hydra app's node.

        Args:
            config: The circuit. Relative paths in it start at the current folder.
            seed: Wins over the config's. With neither, the seed is 0.
            allow: Your own modules, whose rules, initialisers and layouts the config may then name.
        """
        if isinstance(config, DictConfig):
            root = config._get_root()
            if isinstance(root, DictConfig) and root.get("circuit") is config:
                return cls._from_flat(Expansion.of_hydra(root).flat, seed, allow)
            config = OmegaConf.to_container(config, resolve=True)  # type: ignore[assignment]
        return cls._from_flat(Expansion({"circuit": config}).flat, seed, allow)

    @classmethod
    def _from_flat(cls, flat: Node, seed: int | None, allow: str | Sequence[str]) -> Circuit:
        """`from_config` for a config that is expanded already."""
        populations, projections = assemble(flat, allowed_modules(allow))
        with located(flat.path, flat):
            name = checked_name(str(flat.get("name", "circuit")))
            own_seed = 0 if flat["seed"] is None else checks.seed("seed", flat["seed"])
        description = None if flat.get("description") is None else str(flat["description"])
        seed = own_seed if seed is None else seed
        return cls(populations, projections, name=name, seed=seed, description=description, _flat=flat)

    def to_config(self) -> dict[str, Any]:
        """The circuit as flat, plain data: no includes, tables, references or formulas."""
        head = {"name": self.name, "description": self.description, "seed": self.seed}
        config: dict[str, Any] = {key: value for key, value in head.items() if value is not None}
        for section, parts in (("populations", self.populations), ("projections", self.projections)):
            written = {} if self._flat is None else self._flat[section]
            entries = {name: plain(written.get(name)) or part.to_config() for name, part in parts.items()}
            config[section] = {
                name: {key: value for key, value in entry.items() if value is not None}
                for name, entry in entries.items()
            }
        return config

    def _where(self, section: str, name: str, key: str) -> tuple[str, Iterable[str]]:
        """The place to name in an error about the `key` of an entry, and the arguments that stand there."""
        if self._flat is None:
            return f"{section[:-1].capitalize()} {name!r}", ()
        entry = self._flat[section][name]
        node = entry.get(key) if isinstance(entry.get(key), Node) else entry
        return node.path, node

    def _place(self, population: Population) -> Neurons:
        with located(*self._where("populations", population.name, "layout")):
            return population.neurons(self.seed)

    def _check_members(self, projection: Projection) -> None:
        for end in (projection.pre, projection.post):
            member = self.populations.get(end.name)
            if member is None or (member is not end and member != end):
                raise InvalidValueError(
                    f"Projection {projection.name!r} joins a population {end.name!r} that is not the circuit's."
                    f"{suggest(end.name, self.populations) if member is None else ''}"
                )
        other = projection.edges_of
        if other is not None and self.projections.get(other.name) is not other:
            raise InvalidValueError(
                f"Projection {projection.name!r} shares the synapses of {other.name!r}, which is not the circuit's."
            )

    def positions(self, population: str) -> Any:
        """A population's positions, one row a neuron, or None."""
        return self._neurons[checks.choice("population", population, list(self.populations))].positions

    def _open(self, name: str, rows: range | None = None) -> Build:
        projection = self.projections[name]
        populations = self._neurons[projection.pre.name], self._neurons[projection.post.name]
        path, keys = self._where("projections", name, "rule")
        with located(path, keys, "" if self._flat is None or f".{name}." in f"{path}." else f" (In {name}.)"):
            return projection.open(self.seed, populations, rows)

    def open(self, projection: str, rows: range | None = None) -> Build:
        """A projection, or some of its rows, ready to draw: its ``law``, ``blocks()`` and ``collect()``."""
        if projection not in self._builds:
            raise InvalidValueError(f"The circuit has no projection {projection!r}.{suggest(projection, self._builds)}")
        whole = self._builds[projection]
        return whole if rows is None or rows == whole.rows else self._open(projection, rows)

    def plan(self) -> Plan:
        """The expected synapses, degrees, memory and disk of each projection. Nothing is drawn."""
        return Plan(self._builds)

    def outline(self) -> Outline:
        """All that the built network will know besides its synapses."""
        try:
            config = self.to_config()
        except InvalidTypeError:  # a rule holds a function or another Python object
            config = None
        populations = {name: each.replace(labels=self._labels[name]) for name, each in self._neurons.items()}
        ends = {
            name: Ends(each.pre.name, each.post.name, each.pre_range, each.post_range)
            for name, each in self.projections.items()
        }
        outline = Outline(populations, ends, self.name, self.seed, config)
        return dataclasses.replace(outline, versions={**outline.versions, **self._input_digest})

    @functools.cached_property
    def _input_digest(self) -> dict[str, str]:
        """What the files that the circuit reads hold, so that shards from before an edit do not pass as its own."""
        parts = specs_within([*self.populations.values(), *(each.rule for each in self.projections.values())])
        files = dict.fromkeys(file for part in parts if isinstance(part, ReadsFiles) for file in part.input_files)
        contents = hashlib.sha256()
        for file in files:
            with file.open("rb") as stream:
                contents.update(hashlib.file_digest(stream, "sha256").digest())
        return {"inputs": contents.hexdigest()[:16]} if files else {}

    def build(self) -> Network:
        """Build every projection in memory."""
        plan = self.plan()
        remedy = "Stream it to disk with circuit.save(folder) or the braincfg command."
        check_memory(plan.memory, f"The {plan.synapses:,.0f} synapses of {self.name!r}", remedy)
        return Network({name: self._drawn(name, build.collect) for name, build in self._builds.items()}, self.outline())

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        overwrite: bool = False,
        shards: int = 1,
        shard: int = 0,
        progress: Callable[[int], None] | None = None,
    ) -> dict[str, Summary]:
        """Stream the network to the folder `path`, in little memory, and return each projection's figures.

        Args:
            path: The network's folder, which appears whole or not at all.
            overwrite: Replace a network that is there.
            shards: Split the network into so many parts of about equal numbers of synapses.
            shard: The part to write, counted from 0. All parts go to the same `path`.
            progress: Is told the number of synapses in each finished chunk.
        """
        plan = self.plan()
        rows = plan.shard(shard, shards)
        nbytes = sum(plan[name].disk * plan[name].share(part) for name, part in rows.items())
        with Writer(path, self.outline(), overwrite=overwrite, shard=shard, shards=shards, nbytes=nbytes) as writer:
            return {
                name: self._drawn(name, writer.write, name, self.open(name, part), progress)
                for name, part in rows.items()
            }

    def _drawn(self, name: str, draw: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return draw(*arguments)
        except BraincfgError as error:
            error.args = (f"{self._where('projections', name, '')[0]}: {error}",)
            raise

    def __repr__(self) -> str:
        neurons = sum(population.num for population in self.populations.values())
        counts = {"neuron": neurons, "population": len(self.populations), "projection": len(self.projections)}
        sizes = ", ".join(counted(count, noun) for noun, count in counts.items())
        return f"Circuit({self.name!r}, {sizes}, seed {self.seed})"

    def _repr_html_(self) -> str:
        plan = self.plan()
        populations = [(name, str(each.size), str(each.layout or "")) for name, each in self.populations.items()]
        projections = [
            (name, str(each.sources), str(each.targets), plan[name].cells()[0], repr(each.rule))
            for name, each in self.projections.items()
        ]
        return html_table(repr(self), ("population", "size", "layout"), populations) + html_table(
            "", ("projection", "pre", "post", "synapses", "rule"), projections
        )


def _by_name(what: str, given: Any, convert: Callable[[str, Any], Any]) -> dict[str, Any]:
    if isinstance(given, Population) or not isinstance(given, Iterable):
        raise InvalidTypeError(f"{what} must be a list or a mapping, but got {given!r:.80}.")
    parts: dict[str, Any] = {}
    for key in given:
        part = convert(f"Each of the {what}", given[key] if isinstance(given, Mapping) else key)
        if isinstance(given, Mapping) and key != part.name:
            raise InvalidValueError(f"{what}[{key!r}] is named {part.name!r}. Give it name={key!r}, or pass a list.")
        if part.name in parts:
            raise InvalidValueError(f"Two {what} are named {part.name!r}. Give each its own name=.")
        parts[part.name] = part
    return parts
