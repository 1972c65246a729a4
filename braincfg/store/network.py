"""`Network`: the results of a circuit's projections, and the populations that they join."""

from __future__ import annotations

import copy
import html
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from braincfg.core.block import Block
from braincfg.core.display import counted, html_rows
from braincfg.core.errors import BraincfgError, InvalidTypeError, InvalidValueError, suggest
from braincfg.core.memory import format_bytes
from braincfg.core.neurons import Neurons, first_indices
from braincfg.core.row_runs import row_runs
from braincfg.core.units import Values, format_unit
from braincfg.results.global_matrix import Submatrix, global_result
from braincfg.results.result import ConnectionResult
from braincfg.store.outline import Ends, Outline
from braincfg.store.summary import Summary
from braincfg.store.writer import Writer

__all__ = ["Network"]

_MOST_SHOWN = 200


class UnknownProjectionError(BraincfgError, KeyError):
    """A network has no projection of that name."""

    __str__ = Exception.__str__  # KeyError would put the message in quotes


class Network(Mapping[str, ConnectionResult]):
    """A mapping from each projection's name to its `ConnectionResult`, as built or loaded.

    Results that belong to no circuit make one too: ``Network({"worm": result}).save("worm")``. Two networks
    are equal if their projections have the same names, ends, synapses and values, bit for bit.

    Attributes:
        outline: All but the synapses. `populations`, `ends`, `name`, `seed` and `config` come from it.
        path: The folder that it was loaded from, or None.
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
        """Each population's size, positions and labels."""
        return dict(self.outline.populations)

    @property
    def ends(self) -> dict[str, Ends]:
        """Each projection's two populations, and the slices of them that it joins."""
        return dict(self.outline.ends)

    @property
    def name(self) -> str | None:
        return self.outline.name

    @property
    def seed(self) -> int | None:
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
        return sum(neurons.n_neurons for neurons in self.outline.populations.values())

    def corner(self, name: str) -> tuple[int, int]:
        """The indices in `to_global` of a projection's first source and first target."""
        ends, offsets = self.outline.ends[self._known(name)], self.offsets
        return offsets[ends.pre] + ends.pre_range.start, offsets[ends.post] + ends.post_range.start

    def _known(self, name: str) -> str:
        if name not in self:
            raise UnknownProjectionError(f"The network has no projection {name!r}.{suggest(name, self)}")
        return name

    def _named(self, name: str | None) -> list[str]:
        return list(self) if name is None else [self._known(name)]

    def _result(self, name: str) -> ConnectionResult:
        return self._results[name]

    def __getitem__(self, name: str) -> ConnectionResult:
        return self._result(self._known(name))

    def __contains__(self, name: object) -> bool:
        return name in self.outline.ends

    def __iter__(self) -> Iterator[str]:
        return iter(self.outline.ends)

    def __len__(self) -> int:
        return len(self.outline.ends)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Network):
            return NotImplemented
        return self.ends == other.ends and all(_same(self[name].block, other[name].block) for name in self)

    def n_synapses(self, name: str | None = None) -> int:
        """The number of synapses of one projection, or of all."""
        return sum(self[each].n_connections for each in self._named(name))

    def nbytes(self, name: str | None = None) -> int:
        """The size of one projection's arrays, or of all."""
        return sum(self[each].nbytes for each in self._named(name))

    def head(self, name: str) -> ConnectionResult:
        """A projection's sizes, seed, positions, labels and metadata, as a result with no synapses."""
        return with_synapses(self[name], range(0), np.zeros(1, np.int32), np.empty(0, np.int32), {})

    def blocks(self, name: str) -> Iterator[Block]:
        """A projection in order, about a million synapses at a time, in memory that does not grow with it."""
        whole = self[name].block
        return (whole.in_rows(whole.rows[run.start : run.stop]) for run in row_runs(whole.offsets))

    def summary(self, name: str) -> Summary:
        """A projection's count and size, and the mean and deviation of its weights and delays."""
        return self._summarised(name, self.blocks(name))

    def _summarised(self, name: str, blocks: Iterable[Block]) -> Summary:
        ends = self.outline.ends[name]
        summary = Summary((len(ends.pre_range), len(ends.post_range)))
        for block in blocks:
            summary.add(block)
        return summary

    def to_global(self, projections: Iterable[str] | None = None) -> ConnectionResult:
        """All projections, or the named ones, as one result between all neurons. See `offsets`.

        Values are converted to one unit. Where only some projections have weights or delays, the others'
        weights are the plain number 1 and their delays 0. A pair that projections share has several synapses.
        """
        names = self if projections is None else [projections] if isinstance(projections, str) else projections
        parts = {
            name: Submatrix(self.corner(name), self.n_synapses(name), partial(self.blocks, name)) for name in names
        }
        remedy = "Take fewer projections at a time, with to_global([names of projections])."
        return global_result(self.n_neurons, parts, remedy=remedy, metadata={"offsets": self.offsets}, seed=self.seed)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the network to the folder `path`, whole or not at all, and return that folder.

        A folder that holds anything is refused unless `overwrite` is set. Then a network there is replaced
        once the new one is complete, and other files stay.
        """
        with Writer(path, self.outline, overwrite=overwrite, nbytes=self.nbytes()) as writer:
            for name in self:
                writer.write_blocks(name, self.head(name), self.blocks(name))
        return writer.path

    def __repr__(self) -> str:
        name = "" if self.name is None else f"{self.name!r}, "
        seed = "" if self.seed is None else f", seed {self.seed}"
        return (
            f"Network({name}{counted(self.n_neurons, 'neuron')} in "
            f"{counted(len(self.outline.populations), 'population')}, "
            f"{counted(self.n_synapses(), 'synapse')} in {counted(len(self), 'projection')}, "
            f"{format_bytes(self.nbytes())}{seed})"
        )

    def _repr_html_(self) -> str:
        titles = ("projection", "pre", "post", "synapses", "mean in-degree", "weight", "delay", "size")
        lines = []
        for name in itertools.islice(self, _MOST_SHOWN):
            count, first = self.n_synapses(name), self._summarised(name, itertools.islice(self.blocks(name), 1))
            values = (
                "" if each is None else f"{'' if each.is_constant or first.synapses == count else '≈ '}{each}"
                for each in (first.weight, first.delay)
            )
            sides, degree = self.outline.sides(name), f"{count / max(first.shape[1], 1):.4g}"
            cells = (name, *sides, f"{count:,}", degree, *values, format_bytes(self.nbytes(name)))
            lines.append(cells)
        rows = html_rows(titles, lines)
        if len(self) > _MOST_SHOWN:
            rows += f'<tr><td colspan="{len(titles)}">and {len(self) - _MOST_SHOWN:,} more</td></tr>'
        return f"<table><caption>{html.escape(repr(self))}</caption>{rows}</table>"


def with_synapses(
    head: ConnectionResult, rows: range, offsets: np.ndarray, targets: np.ndarray, values: Mapping[str, Values]
) -> ConnectionResult:
    """`head` with other synapses. `values` may hold ``weights`` and ``delays``."""
    return ConnectionResult.between(
        head.pre_neurons,
        head.post_neurons,
        offsets,
        targets,
        **values,
        metadata=head.metadata,
        seed=head.seed,
        rows=rows,
        model_type=head.model_type,
    )


def _same(first: Block, second: Block) -> bool:
    def columns(block: Block) -> tuple[list, list[np.ndarray]]:
        values = block.weights, block.delays
        kinds = [each and (format_unit(each.unit), each.data.dtype) for each in values]
        return [block.rows, *kinds], [block.counts, block.targets, *(each.data for each in values if each)]

    (kinds, arrays), (other_kinds, other_arrays) = columns(first), columns(second)
    return kinds == other_kinds and all(map(np.array_equal, arrays, other_arrays))
