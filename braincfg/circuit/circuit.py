"""`Circuit`: populations, projections and one seed."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from omegaconf import DictConfig, OmegaConf

from braincfg import conn
from braincfg.circuit.assembly import assemble
from braincfg.circuit.config.calls import advising
from braincfg.circuit.config.expansion import Expansion
from braincfg.circuit.config.nodes import Node, located, plain
from braincfg.circuit.config.targets import allowed_modules
from braincfg.circuit.labels import agreed_labels
from braincfg.circuit.own_targets import collected_onto, own_targets
from braincfg.circuit.plan import Plan
from braincfg.circuit.population import Population, as_population, checked_name, neurons_of, with_attributes
from braincfg.circuit.projection import Projection, as_projection
from braincfg.circuit.selection import SelectedBuild
from braincfg.conn.engine.build import Build
from braincfg.core import checks
from braincfg.core.block import Sampler
from braincfg.core.display import counted, html_table
from braincfg.core.errors import InvalidTypeError, InvalidValueError, suggest
from braincfg.core.memory import check_memory
from braincfg.core.neurons import Neurons, first_indices
from braincfg.core.spec import ReadsFiles, marking_unsaved, specs_within
from braincfg.core.types import NeuronsLike, PathLike, Quantity, QuantityLike, Seed
from braincfg.kernels.dispatch import many_calls
from braincfg.kernels.keys import fresh_seed
from braincfg.results.bands import Submatrix, chosen
from braincfg.store import Ends, Network, Outline, Summary, Writer, split_in
from braincfg.store.folder import Split
from braincfg.store.outline import MANY_PROJECTIONS, current_versions
from braincfg.store.writer import Progress

if TYPE_CHECKING:
    from braincfg.results.brainstate_module import Delivery

Part = TypeVar("Part", Population, Projection)
Drawn = TypeVar("Drawn")


class Circuit:
    """Populations and the projections between them: a network that is checked and not yet built.

    A projection's seed comes from the circuit's seed and the projection's name, so adding, removing or reordering
    other projections changes nothing in it. A rule that was given a seed keeps it.

    Args:
        populations: A list of populations, or a mapping from their names to them.
        projections: The same for the projections.
        name: The circuit's name, which is saved with the network.
        seed: The seed that fixes the whole network. Without one, the circuit picks a random seed, once.
        description: Free text, which is saved with the network's config.

    Attributes:
        populations: The populations by name.
        projections: The projections by name.

    Examples:
        >>> from braincfg import Circuit, Population, Projection, conn
        >>> cells = Population(100, name="E")
        >>> circuit = Circuit([cells], [Projection(cells, cells, conn.FixedPreNum(10))], seed=1)
        >>> circuit
        Circuit('circuit', 100 neurons, 1 population, 1 projection, seed 1)
    """

    def __init__(
        self,
        populations: Iterable[Population | conn.Population] | Mapping[str, Population | conn.Population],
        projections: Iterable[Projection | conn.Projection] | Mapping[str, Projection | conn.Projection] = (),
        *,
        name: str = "circuit",
        seed: Seed | None = None,
        description: str | None = None,
        _flat: Node | None = None,
    ) -> None:
        self.name, self.description = checked_name(name), description
        self.seed = fresh_seed() if seed is None else checks.seed("seed", seed)
        self.populations: dict[str, Population] = _by_name("populations", populations, as_population)
        self.projections: dict[str, Projection] = _by_name("projections", projections, as_projection)
        self._flat = _flat
        self._neurons: dict[str, Neurons] = {}
        for population in self.populations.values():
            with located(*self._where("populations", population.name, "layout")):
                placed = neurons_of(population, self.seed)
            with located(self._where("populations", population.name, "")[0]):
                self._neurons[population.name] = with_attributes(population, placed, self.seed)
        for projection in self.projections.values():
            self._check_members(projection)
        self._builds = self._open_all()

    def _open_all(self) -> dict[str, Build]:
        builds = {name: self._open(name) for name in self.projections}
        self._labels = agreed_labels(self.populations, self.projections, builds)
        for key, build in builds.items():
            self._label(key, build)
        return builds

    @functools.cached_property
    def _builds(self) -> dict[str, Build]:
        """A build may hold functions that cannot be pickled, so a copy of the circuit opens its own."""
        return self._open_all()

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_builds"}

    @classmethod
    def from_config(
        cls, config: Mapping[str, Any], *, seed: Seed | None = None, allow: str | Sequence[str] = ()
    ) -> Circuit:
        """Make a circuit from what `to_config` gave, from a mapping like a circuit file, or from a Hydra app's node.

        Args:
            config: The circuit. Relative paths in it start at the current folder.
            seed: Replaces the config's seed. If neither gives one, the seed is 0.
            allow: Your own modules, whose rules, initialisers and layouts the config may then name.

        Examples:
            >>> from braincfg import Circuit
            >>> loop = {"pre": "E", "post": "E", "rule": {"_target_": "braincfg.conn.One2One"}}
            >>> config = {"n": 5, "populations": {"E": {"size": "= 4 * n"}}, "projections": {"loop": loop}}
            >>> Circuit.from_config(config).build().n_synapses()
            20
        """
        if isinstance(config, DictConfig):
            root = config._get_root()
            if isinstance(root, DictConfig) and root.get("circuit") is config:
                return cls._from_flat(Expansion.of_hydra(root).flat, seed, allow)
            config = OmegaConf.to_container(config, resolve=True)  # type: ignore[assignment]
        return cls._from_flat(Expansion({"circuit": config}).flat, seed, allow)

    @classmethod
    def _from_flat(cls, flat: Node, seed: Seed | None, allow: str | Sequence[str]) -> Circuit:
        """`from_config` for a config that is expanded already."""
        with advising(flat, flat.path):
            populations, projections = assemble(flat, allowed_modules(allow))
        with located(flat.path, flat):
            name = checked_name(str(flat.get("name", "circuit")))
            own_seed = 0 if flat["seed"] is None else checks.seed("seed", flat["seed"])
        description = None if flat.get("description") is None else str(flat["description"])
        seed = own_seed if seed is None else seed
        return cls(populations, projections, name=name, seed=seed, description=description, _flat=flat)

    def to_config(self) -> dict[str, Any]:
        """The circuit as flat, plain data, from which `from_config` makes it again.

        Its includes, tables, references and formulas are all worked out. It raises `InvalidTypeError` if a rule
        holds a function or another object that a config cannot hold.

        Examples:
            >>> from braincfg import Circuit, Population, Projection, conn
            >>> cells = Population(100, name="E")
            >>> circuit = Circuit([cells], [Projection(cells, cells, conn.FixedPreNum(10))], seed=1)
            >>> circuit.to_config()["projections"]
            {'E->E': {'pre': 'E', 'post': 'E', 'rule': {'_target_': 'braincfg.conn.FixedPreNum', 'num': 10}}}
        """
        config = _without_none({"name": self.name, "description": self.description, "seed": self.seed})
        for section, parts in (("populations", self.populations), ("projections", self.projections)):
            written = {} if self._flat is None else self._flat[section]
            entries = {name: plain(written.get(name)) or part.to_config() for name, part in parts.items()}
            config[section] = {name: _without_none(entry) for name, entry in entries.items()}
        return config

    def _where(self, section: str, name: str, key: str) -> tuple[str, Iterable[str]]:
        """For `located`: the place that an error about an entry's `key` should name, and the config keys there."""
        if self._flat is None:
            return f"{section[:-1].capitalize()} {name!r}", ()
        entry = self._flat[section][name]
        node = entry.get(key) if isinstance(entry.get(key), Node) else entry
        return node.path, node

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

    def positions(self, population: str) -> Quantity | None:
        """The positions of a population's neurons, with one row for each, or None if it has none.

        Args:
            population: The population's name.

        Examples:
            >>> from braincfg import Circuit, Population
            >>> from braincfg.circuit.layouts import Box
            >>> Circuit([Population(100, name="E", layout=Box(["1 mm", "1 mm"]))]).positions("E").shape
            (100, 2)
        """
        return self._neurons[checks.choice("population", population, list(self.populations))].positions

    def attributes(self, population: str) -> Mapping[str, Quantity]:
        """The attributes of a population's neurons: names, each with a read-only array.

        Args:
            population: The population's name.

        Examples:
            >>> from braincfg import Circuit, Population
            >>> cells = Population(5, name="cells", attributes={"kind": {"shares": {"E": 0.8, "I": 0.2}}})
            >>> Circuit([cells]).attributes("cells")["kind"].tolist()
            ['E', 'E', 'E', 'E', 'I']
        """
        return self._neurons[checks.choice("population", population, list(self.populations))].attributes

    def _open(self, name: str) -> Build:
        projection = self.projections[name]
        populations = self._neurons[projection.pre.name], self._neurons[projection.post.name]
        path, keys = self._where("projections", name, "rule")
        with located(path, keys, "" if self._flat is None or f".{name}." in f"{path}." else f" (In {name}.)"):
            return projection.open(self.seed, populations)

    def _label(self, name: str, build: Build) -> None:
        if isinstance(build, SelectedBuild):
            build.take_labels(
                self._labels[self.projections[name].pre.name], self._labels[self.projections[name].post.name]
            )

    def open(self, projection: str, rows: range | None = None, cols: range | None = None) -> Build:
        """Prepare a projection, or a window of it, for drawing. The build has `law`, `blocks` and `collect`."""
        if projection not in self._builds:
            raise InvalidValueError(f"The circuit has no projection {projection!r}.{suggest(projection, self._builds)}")
        return self._builds[projection].window(rows, cols)

    def plan(self) -> Plan:
        """Estimate each projection's synapses, degrees, memory and disk space from its rule's law. Nothing is drawn.

        The plan prints as a table. It maps each projection's name to its estimate, and has the totals ``synapses``,
        ``memory`` and ``disk``, the last two in bytes.

        Examples:
            >>> from braincfg import Circuit, Population, Projection, conn
            >>> cells = Population(100, name="E")
            >>> circuit = Circuit([cells], [Projection(cells, cells, conn.FixedPreNum(10))], seed=1)
            >>> plan = circuit.plan()
            >>> round(plan.synapses), plan["E->E"].in_degree
            (1000, 10.0)
        """
        return Plan(self._builds, self.projections)

    def outline(self) -> Outline:
        """Everything about the built network but its synapses."""
        try:
            with marking_unsaved():
                config = self.to_config()
        except InvalidTypeError:  # a user's own to_config refuses
            config = None
        populations = {name: each.replace(labels=self._labels[name]) for name, each in self._neurons.items()}
        ends = {name: self._ends(name) for name in self.projections}
        return Outline(populations, ends, self.name, self.seed, config, current_versions() | self._input_digest)

    @functools.cached_property
    def _input_digest(self) -> dict[str, str]:
        """A digest of the files that the circuit reads, so that shards from before an edit are not taken for ours."""
        parts = specs_within([*self.populations.values(), *(each.rule for each in self.projections.values())])
        files = dict.fromkeys(file for part in parts if isinstance(part, ReadsFiles) for file in part.input_files)
        contents = hashlib.sha256()
        for file in files:
            with file.open("rb") as stream:
                contents.update(hashlib.file_digest(stream, "sha256").digest())
        return {"inputs": contents.hexdigest()[:16]} if files else {}

    def build(self, *, targets: Mapping[str, NeuronsLike] | None = None) -> Network:
        """Build every projection in memory. It raises `TooLargeError` beforehand if the plan says they cannot fit.

        Args:
            targets: Build only the synapses onto these neurons, as one process of a distributed simulator holds
                them. It maps a population's name to indices, a range, a slice, a mask or text labels. A population
                that is left out gets no synapses. All neurons keep their numbers, and the network has no config.

        Examples:
            >>> from braincfg import Circuit, Population, Projection, conn
            >>> cells = Population(100, name="E")
            >>> circuit = Circuit([cells], [Projection(cells, cells, conn.FixedPreNum(10))], seed=1)
            >>> circuit.build()["E->E"].n_connections
            1000
            >>> circuit.build(targets={"E": range(1, 100, 4)})["E->E"].in_degrees[:6].tolist()
            [0, 10, 0, 0, 0, 10]
        """
        plan = self.plan()
        if targets is not None:
            return self._build_onto(targets, plan)
        remedy = "Stream it to disk with circuit.save(folder) or the braincfg command."
        check_memory(plan.memory, f"The {plan.synapses:,.0f} synapses of {self.name!r}", remedy)
        return Network({name: self._drawn(name, build.collect) for name, build in self._builds.items()}, self.outline())

    def _build_onto(self, targets: Mapping[str, NeuronsLike], plan: Plan) -> Network:
        outline = dataclasses.replace(self.outline(), config=None)  # the config gives more synapses than these
        own = own_targets(targets, outline)
        memory = sum(each.memory * len(own[name]) / max(each.shape[1], 1) for name, each in plan.items())
        check_memory(memory, f"The synapses of {self.name!r} onto these targets", "Give each process fewer targets.")
        return Network(
            {name: self._drawn(name, collected_onto, self._builds[name], own[name]) for name in own}, outline
        )

    def save(
        self,
        path: PathLike,
        *,
        overwrite: bool = False,
        shards: int = 1,
        shard: int = 0,
        progress: Progress = None,
        split: Split = "auto",
    ) -> dict[str, Summary]:
        """Build the network straight to disk, block by block, and return a summary of each projection written.

        The summaries are those of `Network.summary`. `braincfg.load` opens the network.

        Args:
            path: The network's folder, which appears whole or not at all.
            overwrite: Accept a folder that is not empty, and replace a network that is there.
            shards: Split the network into this many parts, with about equal numbers of synapses.
            shard: The part to write, counted from 0. All parts go to the same `path`.
            progress: A function that is called with the number of synapses in each finished block.
            split: With ``"auto"``, each projection is cut between its sources or its targets, whichever divides its
                rule's work. With ``"targets"``, a shard holds all the synapses onto its share of each population,
                and `braincfg.load` can open it alone. With ``"sources"``, all cuts are between sources.

        Examples:
            >>> from braincfg import Circuit, Population, Projection, conn
            >>> cells = Population(100, name="E")
            >>> circuit = Circuit([cells], [Projection(cells, cells, conn.FixedPreNum(10))], seed=1)
            >>> circuit.save("network")["E->E"].synapses
            1000
        """
        plan, outline = self.plan(), self.outline()
        shard, shards = checks.shard_among(shard, shards)
        split = split_in(path, outline, shards, plan.checked_split(split))
        windows = plan.shard(shard, shards, split)
        builds, nbytes = {name: self.open(name, *each) for name, each in windows.items()}, plan.disk_in(windows)
        writer = Writer(path, outline, overwrite=overwrite, shard=shard, shards=shards, split=split, nbytes=nbytes)
        with writer:
            return {name: self._drawn(name, writer.write, name, build, progress) for name, build in builds.items()}

    def to_brainstate(self, dt: QuantityLike, projections: Iterable[str] | None = None) -> Delivery:
        """The module that `Network.to_brainstate` gives, straight from the samplers and with no network in between.

        Args:
            dt: The time between two calls.
            projections: The names of the projections to join. By default, all are joined.

        Examples:
            >>> import braincfg
            >>> braincfg.compose("coba").to_brainstate("0.1 ms", ["I_to_E", "I_to_I"]).in_size
            (4000,)
        """
        from braincfg.results.brainstate_module import Delivery  # not at the top, since it imports brainstate

        offsets, size = first_indices(self._neurons), sum(each.n_neurons for each in self._neurons.values())
        parts = {name: self._submatrix(name, offsets) for name in chosen(projections, self._builds)}
        return Delivery((size, size), parts, dt)

    def _submatrix(self, name: str, offsets: Mapping[str, int]) -> Submatrix:
        build = self.open(name)
        whole = functools.cache(build.sampler)  # a rule that draws all at once does so only once

        def sampler(rows: range) -> Sampler:
            opened = self._drawn(name, whole) if build.drawn_by == "whole" else self._drawn(name, build.sampler, rows)
            return functools.partial(self._drawn, name, opened)

        return Submatrix(self._ends(name).corner(offsets), build.rows, build.expected, build.receptor, sampler)

    def _ends(self, name: str) -> Ends:
        each = self.projections[name]
        return Ends(each.pre.name, each.post.name, each.pre_range, each.post_range)

    def _drawn(self, name: str, draw: Callable[..., Drawn], *arguments: object) -> Drawn:
        """Call `draw`, and start the message of any error with the place of the projection `name`."""
        with located(self._where("projections", name, "")[0]), many_calls(len(self.projections) > MANY_PROJECTIONS):
            return draw(*arguments)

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
        first = html_table(repr(self), ("population", "size", "layout"), populations)
        return first + html_table("", ("projection", "pre", "post", "synapses", "rule"), projections)


def _without_none(entries: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in entries.items() if value is not None}


def _by_name(what: str, given: object, convert: Callable[[str, object], Part]) -> dict[str, Part]:
    if isinstance(given, Population) or not isinstance(given, Iterable):
        raise InvalidTypeError(f"{what} must be a list or a mapping, but got {given!r:.80}.")
    parts: dict[str, Part] = {}
    for key in given:
        part = convert(f"Each of the {what}", given[key] if isinstance(given, Mapping) else key)
        if isinstance(given, Mapping) and key != part.name:
            raise InvalidValueError(f"{what}[{key!r}] is named {part.name!r}. Give it name={key!r}, or pass a list.")
        if part.name in parts:
            raise InvalidValueError(f"Two {what} are named {part.name!r}. Give each its own name=.")
        parts[part.name] = part
    return parts
