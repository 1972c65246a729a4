"""`Network`: the results of a circuit's projections, and the populations that they join."""

from __future__ import annotations

import copy
import html
import itertools
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from braincfg.core import attributes
from braincfg.core.block import Block
from braincfg.core.display import counted, html_rows
from braincfg.core.errors import BraincfgError, InvalidTypeError, InvalidValueError, suggest
from braincfg.core.memory import format_bytes
from braincfg.core.neurons import Neurons, first_indices
from braincfg.core.types import ArrayLike, PathLike, QuantityLike, Seed
from braincfg.results import nest_adapter
from braincfg.results.bands import Submatrix, chosen, receptor_of
from braincfg.results.global_matrix import global_result
from braincfg.results.handover import Handover, blocks_of
from braincfg.results.receptors import MIXED, stating, warn_of_mixing
from braincfg.results.result import ConnectionResult
from braincfg.store.outline import Ends, Outline
from braincfg.store.summary import Summary
from braincfg.store.writer import Writer

if TYPE_CHECKING:
    import nest

    from braincfg.results.brainstate_module import Delivery

_MOST_SHOWN = 200


class UnknownProjectionError(BraincfgError, KeyError):
    """A network has no projection of that name."""

    __str__ = Exception.__str__  # KeyError would put the message in quotes


class Network(Mapping[str, ConnectionResult]):
    """A built network: a mapping from each projection's name to its `ConnectionResult`.

    `Circuit.build` and `load` return one. You can also make one from results that belong to no circuit, to save,
    export or plot them. Two networks are equal if their projections have the same names, ends, synapses and
    values, bit for bit.

    Args:
        results: The results by name.
        outline: The populations, and which of them each projection joins. By default a result whose two sides have
            the same neurons gets one population of its own name. Any other result gets two,
            ``NAME_pre`` and ``NAME_post``.

    Attributes:
        outline: Everything but the synapses. `populations`, `ends`, `name`, `seed` and `config` come from it.
        path: The folder that the network was loaded from, or None.

    Examples:
        >>> from braincfg import Network, conn
        >>> network = Network({"a": conn.All2All(weight="2 nS")(2, 3), "b": conn.One2One(weight="1 nS")(4)})
        >>> network["a"].shape, list(network.populations)
        ((2, 3), ['a_pre', 'a_post', 'b'])
    """

    path: Path | None = None

    def __init__(self, results: Mapping[str, ConnectionResult], outline: Outline | None = None) -> None:
        if not isinstance(results, Mapping) or not all(isinstance(each, ConnectionResult) for each in results.values()):
            raise InvalidTypeError(
                f"A network maps names to results, as in Network({{'a': result}}); got {results!r:.80}."
            )
        self._results = dict(results)
        self.outline = outline or Outline.of_results(self._results)
        for name, result in self._results.items():
            self.outline.check_shape(name, result.shape)
        if absent := [name for name in self.outline.ends if name not in self._results]:
            raise InvalidValueError(f"There is no result for projection {absent[0]!r}.")

    @property
    def populations(self) -> dict[str, Neurons]:
        """Each population's ``size``, ``positions``, ``period``, ``labels`` and ``attributes``, by its name."""
        return dict(self.outline.populations)

    @property
    def ends(self) -> dict[str, Ends]:
        """Each projection's two populations, and the slices of them that it joins."""
        return dict(self.outline.ends)

    @property
    def name(self) -> str | None:
        """The name of the circuit that it was built from, or None."""
        return self.outline.name

    @property
    def seed(self) -> Seed | None:
        """The seed of the circuit that it was built from, or None."""
        return self.outline.seed

    @property
    def config(self) -> dict[str, Any] | None:
        """The circuit's resolved config as plain data, or None."""
        return None if self.outline.config is None else copy.deepcopy(dict(self.outline.config))

    @property
    def offsets(self) -> dict[str, int]:
        """The index of each population's first neuron in `to_global`."""
        return first_indices(self.outline.populations)

    @property
    def n_neurons(self) -> int:
        """The number of neurons in all populations."""
        return sum(neurons.n_neurons for neurons in self.outline.populations.values())

    def corner(self, name: str) -> tuple[int, int]:
        """The indices in `to_global` of a projection's first source and first target."""
        return self.outline.ends[self._known(name)].corner(self.offsets)

    def _known(self, name: str) -> str:
        if name not in self:
            raise UnknownProjectionError(f"The network has no projection {name!r}.{suggest(name, self)}")
        return name

    def _named(self, name: str | None) -> list[str]:
        return list(self) if name is None else [self._known(name)]

    def __getitem__(self, name: str) -> ConnectionResult:
        return self._results[self._known(name)]

    def __contains__(self, name: object) -> bool:
        return name in self.outline.ends

    def __iter__(self) -> Iterator[str]:
        return iter(self.outline.ends)

    def __len__(self) -> int:
        return len(self.outline.ends)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Network):
            return NotImplemented
        return self.ends == other.ends and all(self[name].has_same_synapses(other[name]) for name in self)

    def n_synapses(self, name: str | None = None) -> int:
        """Count the synapses. A loaded network reads no array for this.

        Args:
            name: The projection to count. By default, all are counted.

        Examples:
            >>> from braincfg import Network, conn
            >>> network = Network({"a": conn.All2All(weight="2 nS")(2, 3), "b": conn.One2One(weight="1 nS")(4)})
            >>> network.n_synapses("a"), network.n_synapses()
            (6, 10)
        """
        return sum(self[each].n_connections for each in self._named(name))

    def nbytes(self, name: str | None = None) -> int:
        """The bytes of the offsets, targets, weights and delays: in memory, or on disk for a loaded network.

        Args:
            name: The projection to measure. By default, all are added up.

        Examples:
            >>> from braincfg import Network, conn
            >>> network = Network({"a": conn.All2All(weight="2 nS")(2, 3), "b": conn.One2One(weight="1 nS")(4)})
            >>> network.nbytes() == network["a"].nbytes + network["b"].nbytes
            True
        """
        return sum(self[each].nbytes for each in self._named(name))

    def head(self, name: str) -> ConnectionResult:
        """A result without synapses that has the projection's neurons, seed and metadata."""
        return self[name].with_synapses(range(0), np.zeros(1, np.int32), np.empty(0, np.int32))

    def rows(self, name: str) -> range:
        """The sources that a projection covers: all of them, unless it is a window."""
        return self[name].rows

    def blocks(self, name: str) -> Iterator[Block]:
        """Yield a projection's synapses in order, about a million at a time, without copying it whole."""
        return blocks_of(self[name])

    def summary(self, name: str) -> Summary:
        """Summarise a projection, in one pass over its synapses.

        The summary has its ``shape``, its number of ``synapses`` and its ``nbytes`` on disk. Its ``weight`` and
        ``delay`` each have a ``mean``, a ``std`` and a ``unit``, or are None if the projection has no such values.

        Args:
            name: The projection.

        Examples:
            >>> from braincfg import Network, conn
            >>> network = Network({"a": conn.All2All(weight="2 nS")(2, 3), "b": conn.One2One(weight="1 nS")(4)})
            >>> summary = network.summary("a")
            >>> summary.synapses, summary.weight.mean, summary.delay
            (6, 2.0, None)
        """
        return Summary.of(self.outline.ends[self._known(name)].shape, self.blocks(name))

    def to_global(self, projections: Iterable[str] | None = None) -> ConnectionResult:
        """Join projections into one result between all neurons. `offsets` says where each population starts.

        The values are converted to one unit. If only some projections have weights or delays, the others get the
        plain number 1 as their weight and 0 as their delay. A pair that several projections connect keeps all
        its synapses. The neurons keep the attributes that all populations have, with values of one kind.

        The result has a receptor if all projections have the same one. If inhibitory synapses with positive weights
        are joined with others, there is a warning, and the receptor is ``"mixed"``.

        Args:
            projections: The names of the projections to join. By default, all are joined.

        Examples:
            >>> from braincfg import Network, conn
            >>> network = Network({"a": conn.All2All(weight="2 nS")(2, 3), "b": conn.One2One(weight="1 nS")(4)})
            >>> network.offsets, network.to_global().shape
            ({'a_pre': 0, 'a_post': 2, 'b': 5}, (9, 9))
            >>> network.to_global(["b"]).post_indices.tolist()
            [5, 6, 7, 8]
        """
        parts = self._submatrices(projections)
        remedy = "Take fewer projections at a time, with to_global([names of projections])."
        receptor = receptor_of(parts)
        metadata = {"offsets": self.offsets} | stating(receptor)
        shared = attributes.joined([each.attributes for each in self.outline.populations.values()])
        sides: dict[str, Any] = {"pre_attributes": shared, "post_attributes": shared}
        whole = global_result(self.n_neurons, parts, remedy=remedy, metadata=metadata, seed=self.seed, **sides)
        if receptor == MIXED:
            warn_of_mixing("Join each kind alone, with to_global([names of projections]).")
        return whole

    def _submatrices(self, projections: Iterable[str] | None) -> dict[str, Submatrix]:
        ends, offsets = self.outline.ends, self.offsets
        return {
            name: self._submatrix(name, ends[self._known(name)].corner(offsets)) for name in chosen(projections, self)
        }

    def _submatrix(self, name: str, corner: tuple[int, int]) -> Submatrix:
        return Submatrix.of(self[name], corner)

    def to_brainstate(self, dt: QuantityLike, projections: Iterable[str] | None = None) -> Delivery:
        """One module between all neurons, numbered as in `to_global`. See `ConnectionResult.to_brainstate`.

        It is filled block by block, so a loaded network is never held in memory beside it. Inhibitory synapses with
        positive weights, such as conductances, need a module of their own.

        Args:
            dt: The time between two calls.
            projections: The names of the projections to join. By default, all are joined.

        Examples:
            >>> from braincfg import Network, conn
            >>> network = Network({"a": conn.One2One(weight="2 nS")(2), "b": conn.One2One(weight="1 nS")(1)})
            >>> network.to_brainstate("0.1 ms")([True, False, True]).mantissa.tolist()
            [2.0, 0.0, 1.0]
        """
        from braincfg.results.brainstate_module import Delivery  # not at the top, since it imports brainstate

        return Delivery((self.n_neurons, self.n_neurons), self._submatrices(projections), dt)

    def to_nest(
        self,
        nodes: Mapping[str, nest.NodeCollection | ArrayLike],
        synapse_model: str = "static_synapse",
        *,
        projections: Iterable[str] | None = None,
    ) -> None:
        """Create the synapses in NEST, as `ConnectionResult.to_nest` does. It needs the extra ``braincfg[nest]``.

        All projections are checked before the first is connected. A loaded network is read block by block.

        Args:
            nodes: The nodes of each whole population, by its name.
            synapse_model: The name of a synapse model.
            projections: The names of the projections to connect. By default, all are connected.

        Examples:
            >>> import braincfg, nest
            >>> nest.ResetKernel()
            >>> network = braincfg.compose("brunel", ["circuit.order=10"]).build()
            >>> network.to_nest({"E": nest.Create("iaf_psc_delta", 40), "I": nest.Create("iaf_psc_delta", 10)})
            >>> nest.num_connections
            250
        """
        ends = {name: self.outline.ends[self._known(name)] for name in chosen(projections, self)}
        found = nest_adapter.nodes_by_name(nodes, self.outline.populations)
        steps = []
        for name, (pre, post, *parts) in ends.items():
            if absent := [each for each in (pre, post) if each not in found]:
                raise InvalidValueError(f"nodes lacks the population {absent[0]!r}, which {name!r} connects.")
            synapses = Handover(f"projection {name!r}", self.head(name), partial(self.blocks, name))
            steps.append(nest_adapter.prepared(synapses, found[pre], found[post], synapse_model, parts))
        for connect in steps:
            connect()

    def save(self, path: PathLike, *, overwrite: bool = False) -> Path:
        """Write the network to a folder, whole or not at all, and return that folder. `load` opens it again.

        Args:
            path: The folder. It is created if need be, and refused if it holds anything.
            overwrite: Accept a folder that is not empty. A network there is replaced once the new one is complete,
                and other files stay.

        Examples:
            >>> from braincfg import Network, conn
            >>> network = Network({"a": conn.All2All(weight="2 nS")(2, 3), "b": conn.One2One(weight="1 nS")(4)})
            >>> (network.save("network") / "manifest.json").is_file()
            True
        """
        with Writer(path, self.outline, overwrite=overwrite, nbytes=self.nbytes()) as writer:
            for name in self:
                writer.write_blocks(name, self.head(name), self.blocks(name))
        return writer.path

    def __repr__(self) -> str:
        name = "" if self.name is None else f"{self.name!r}, "
        neurons = f"{counted(self.n_neurons, 'neuron')} in {counted(len(self.outline.populations), 'population')}"
        synapses = f"{counted(self.n_synapses(), 'synapse')} in {counted(len(self), 'projection')}"
        seed = "" if self.seed is None else f", seed {self.seed}"
        return f"Network({name}{neurons}, {synapses}, {format_bytes(self.nbytes())}{seed})"

    def _repr_html_(self) -> str:
        titles = ("projection", "pre", "post", "synapses", "mean in-degree", "weight", "delay", "size")
        lines = []
        for name in itertools.islice(self, _MOST_SHOWN):
            count, shape = self.n_synapses(name), self.outline.ends[name].shape
            first = Summary.of(shape, itertools.islice(self.blocks(name), 1))
            values = (
                "" if each is None else f"{'' if each.is_constant or first.synapses == count else '≈ '}{each}"
                for each in (first.weight, first.delay)
            )
            sides, degree = self.outline.sides(name), f"{count / max(shape[1], 1):.4g}"
            lines.append((name, *sides, f"{count:,}", degree, *values, format_bytes(self.nbytes(name))))
        rows = html_rows(titles, lines)
        if len(self) > _MOST_SHOWN:
            rows += f'<tr><td colspan="{len(titles)}">and {len(self) - _MOST_SHOWN:,} more</td></tr>'
        return f"<table><caption>{html.escape(repr(self))}</caption>{rows}</table>"
