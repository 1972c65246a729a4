"""The synapses of a file: `FromFile` as a rule, and `read_edges` as a result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Frame, Law, Sampler
from braincfg.conn.engine.protocol import HasLabels, Limits, SideLabels, Sizes
from braincfg.core import checks
from braincfg.core.errors import InvalidTypeError, InvalidValueError
from braincfg.core.law import kind_of
from braincfg.core.spec import ReadsFiles
from braincfg.core.types import PathLike, QuantityLike, RuleOptions, SizeLike, UnitLike
from braincfg.core.units import as_scalar, as_unit
from braincfg.init.values import ValueSource
from braincfg.kernels.variates import real_dtype
from braincfg.results.result import ConnectionResult
from braincfg.tables.edge_list import EdgeList, FileEdges
from braincfg.tables.frames import HeldTable
from braincfg.tables.matrix_delays import MatrixDelays, MatrixLike
from braincfg.tables.merging import DELAY_MERGES, WEIGHT_MERGES
from braincfg.tables.neuron_tables import Labels, LabelsLike
from braincfg.tables.numbering import Numbering
from braincfg.tables.sonata.edge_table import noted_receptor
from braincfg.tables.table import TableFile
from braincfg.tables.where import Where, WhereLike


class FromFile(PointConnectivity, HasLabels, ReadsFiles):
    """The synapses in an edge list, a matrix or a graph, with any repeats and autapses.

    It reads delimited text, Excel, Parquet, Feather, NumPy's, SciPy's and MATLAB's arrays, Matrix Market, GML, GraphML,
    networkx's lists, SONATA and The Virtual Brain's archives, and needs the extra ``tables``. Sizes that a call leaves
    out come from the file. The cost is that of parsing and sorting it.

    Args:
        path: The file. In a config, it is relative to that config.
        pre_column: The column of sources, if it has none of the usual names.
        post_column: The same for the targets.
        weight_column: The same for the weights; False reads none.
        delay_column: The same for the delays; False reads none.
        weight_unit: The weights' unit, where the header does not state it as in ``weight (nS)``.
        delay_unit: The same for the delays.
        weight_scale: A factor, such as ``"0.3 nS"`` to turn counts of contacts into conductances.
        where: Conditions that choose rows: ``"Type == chemical"``, a list of such, or ``{column: values}``.
        merge: Makes one synapse of a repeated pair, whose weight is the ``"sum"``, ``"mean"``, ``"min"``,
            ``"max"`` or ``"first"`` of theirs, or their ``"count"``.
        merge_delays: ``"mean"``, ``"min"``, ``"max"`` or ``"first"``. Without it a pair's delays must agree.
        neurons: ``"indices"``, ``"ids"`` or ``"names"``; ``"auto"`` tells them apart.
        first_index: The index of the first neuron, for files that count from 1.
        labels: The neurons' names or ids in order: a list, or the arguments of `read_labels` as a mapping. By
            default, all that occur in the file, sorted.
        pre_labels: The same for the sources only.
        post_labels: The same for the targets only.
        unlisted: Whether to ``"refuse"`` or ``"drop"`` a row with a neuron that is not among the labels.
        columns: The names of the columns in order, for a table with no header.
        delimiter: The character between fields; a space stands for any white space.
        decimal: The decimal mark, ``"."`` or ``","``. The other may then group thousands.
        encoding: The encoding of text that is not UTF-8 and has no byte-order mark.
        sheet: The name of a sheet in a workbook.
        population: The name of an edge population, in a SONATA file or circuit that has several.
        variable: The name of a matrix, in a ``.mat`` or ``.npz`` file that has several.
        form: ``"edges"``, ``"matrix"`` or ``"adjacency"``, for a file that could be more than one of them.
        header: Whether the first row names the columns, where the file leaves that in doubt.
        orientation: ``"pre_post"`` if a matrix's rows are sources, and ``"post_pre"`` if they are targets. By default
            they are sources, except in The Virtual Brain's archive.
        delay_matrix: A second matrix with the delays, as ``{"path": ...}`` with any of the options for parsing it.
            Without a path, it is another ``sheet`` or ``variable`` of the same file.
        length_matrix: The same for lengths, which `velocity` turns into delays.
        length_unit: The unit of those lengths.
        velocity: A speed such as ``"3 m/s"``, for `length_matrix` or The Virtual Brain's tract lengths.
        weight: Replaces the file's weights, whatever their column, unit and scale. A list follows the order of
            the rows, or of the result if they are merged.
        delay: The same for the delays.
        seed: Fixes a random `weight` or `delay`. Without one, the rule draws a seed when it is made, and keeps it.

    Examples:
        >>> from pathlib import Path
        >>> from braincfg.conn import FromFile
        >>> _ = Path("edges.csv").write_text("pre,post,weight\\nAVA,AVB,2\\nAVA,AVB,3\\nAVB,PVC,1\\n")
        >>> result = FromFile("edges.csv", merge="sum")()
        >>> result.pre_labels.tolist(), result.weights.tolist()
        (['AVA', 'AVB', 'PVC'], [5.0, 1.0])
    """

    def __init__(
        self,
        path: PathLike,
        *,
        pre_column: str | None = None,
        post_column: str | None = None,
        weight_column: str | bool | None = None,
        delay_column: str | bool | None = None,
        weight_unit: UnitLike | None = None,
        delay_unit: UnitLike | None = None,
        weight_scale: QuantityLike | None = None,
        where: WhereLike = None,
        merge: str | None = None,
        merge_delays: str | None = None,
        neurons: str = "auto",
        first_index: int = 0,
        labels: LabelsLike | None = None,
        pre_labels: LabelsLike | None = None,
        post_labels: LabelsLike | None = None,
        unlisted: str = "refuse",
        columns: Sequence[str] | None = None,
        delimiter: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        population: str | None = None,
        variable: str | None = None,
        form: str | None = None,
        header: bool | None = None,
        orientation: str | None = None,
        delay_matrix: MatrixLike | None = None,
        length_matrix: MatrixLike | None = None,
        length_unit: UnitLike | None = None,
        velocity: QuantityLike | None = None,
        **options: Unpack[RuleOptions],
    ) -> None:
        super().__init__(**options)
        self.path = path
        named = {"pre": pre_column, "post": post_column, "weight": weight_column, "delay": delay_column}
        units = {"weight": weight_unit, "delay": delay_unit}
        for role, name in named.items():
            if not (name is None or isinstance(name, str) or (name is False and role in units)):
                raise InvalidTypeError(f"{role}_column must be the name of a column, but got {name!r}.")
        replaced = {role: given for role in units if (given := getattr(self, role)) is not None}
        units |= dict.fromkeys(replaced)
        named |= dict.fromkeys([*replaced, *["weight"] * (merge == "count")], False)
        if labels is not None and (pre_labels is not None or post_labels is not None):
            raise InvalidValueError("labels names both sides: give it, or pre_labels and post_labels.")
        if merge_delays is not None and merge is None:
            raise InvalidValueError("merge_delays needs merge, which says how to merge the weights.")
        sides = {"pre_labels": pre_labels, "post_labels": post_labels} if labels is None else {"labels": labels}
        listed = [None if given is None else Labels(name, given) for name, given in sides.items()]
        parsing = {"columns": columns, "delimiter": delimiter, "decimal": decimal, "encoding": encoding}
        parts = {"sheet": sheet, "population": population, "variable": variable}
        source = self._source({**parsing, **parts, "form": form, "header": header, "orientation": orientation})
        delays = None
        if "delay" not in replaced and any(
            each is not None for each in (delay_matrix, length_matrix, length_unit, velocity)
        ):
            if not isinstance(source, TableFile):
                raise InvalidValueError("Delays from a second matrix are only for a matrix in a file.")
            delays = MatrixDelays(source, delay_matrix, length_matrix, length_unit, velocity)
        self._list = EdgeList(
            source,
            named,
            {role: None if unit is None else as_unit(f"{role}_unit", unit) for role, unit in units.items()},
            None if weight_scale is None or "weight" in replaced else as_scalar("weight_scale", weight_scale),
            Where(where),
            Numbering(neurons, checks.count("first_index", first_index), unlisted),
            (listed[0], listed[-1]),
            None if merge is None else checks.choice("merge", merge, WEIGHT_MERGES),
            None if merge_delays is None else checks.choice("merge_delays", merge_delays, DELAY_MERGES),
            any(ValueSource(role, given).needs_order for role, given in replaced.items()),
            delays,
        )
        self._last = _LastReading()
        self._receptor = noted_receptor(source.location, population) if isinstance(source, TableFile) else None

    def _source(self, parsing: Mapping[str, object]) -> TableFile | HeldTable:
        return TableFile.of(self.path, dict(parsing))

    @property
    def input_files(self) -> list[Path]:
        """The files on which the synapses depend."""
        return [path for file in self._list.files for path in file.locations]

    def _edges(self, one_population: bool, sizes: Limits) -> FileEdges:
        key, last = (self._list.stamps(), real_dtype()), self._last
        if last.key != key or last.edges.one_population not in (None, one_population):
            last.edges = self._list.read(one_population=one_population, sizes=sizes)
            last.key = key
        return last.edges

    def _edges_in(self, frame: Frame) -> FileEdges:
        return self._edges(frame.is_one_population, (frame.n_pre, frame.n_post))

    def sizes(self, pre_size: SizeLike | None, post_size: SizeLike | None, same_population: bool | None) -> Sizes:
        """A call's sizes. One that it left out is the rule's, or else the file's."""
        pre_size = self.pre_size if pre_size is None else pre_size
        post_size = self.post_size if post_size is None else post_size
        if pre_size is None or post_size is None:
            limit = None if pre_size is None else checks.neurons(checks.size("pre_size", pre_size))
            is_one = same_population is not False and post_size is None
            edges = self._edges(is_one, (limit, None))
            if post_size is None and (pre_size is None or not is_one or edges.sizes[0] != edges.sizes[1]):
                post_size = edges.sizes[1]
            pre_size = edges.sizes[0] if pre_size is None else pre_size
        return pre_size, pre_size if post_size is None else post_size

    def labels_within(self, one_population: bool, limits: Limits) -> list[SideLabels]:
        return [self._edges(one_population, limits).labels]

    def complete(self, frame: Frame) -> Frame:
        return frame.with_labels(*self._edges_in(frame).labels)

    def check(self, frame: Frame) -> None:
        edges, sizes, name = self._edges_in(frame), (frame.n_pre, frame.n_post), self._list.file.name
        for side, (role, size) in enumerate(zip(("pre", "post"), sizes, strict=True)):
            found = checks.neurons(edges.sizes[side])
            if edges.fixed[side] and found != size:
                listed = self._list.labels[side]
                remedy = f"Make the size {found}"
                if listed is None and edges.labels[side] is not None:
                    remedy += f", or list the population's neurons in {role}_labels (with unlisted='drop' for a part)"
                origin = name if listed is None else listed.name
                raise InvalidValueError(
                    f"{origin} has {found:,} {role}synaptic neurons, but {role}_size is {size:,}. {remedy}."
                )
            if edges.highest[side] >= size:
                # Line numbers are not kept. Reading the file again with these sizes raises an error that has one.
                self._list.read(one_population=frame.is_one_population, sizes=sizes)
                raise InvalidValueError(f"{name} has the index {edges.highest[side]}, but {role}_size is {size:,}.")
        pre, post = edges.labels
        is_stated_one = frame.identity_stated and frame.is_one_population
        if is_stated_one and pre is not None and post is not None and not np.array_equal(pre, post):
            raise InvalidValueError(f"The sources and targets of {name} are one population, but their labels differ.")

    def law(self, frame: Frame) -> Law:
        block = self._edges_in(frame).block
        weights, delays = kind_of(block.weights), kind_of(block.delays)
        return Law(len(block), True, multapses=self._list.merge is None, own_weights=weights, own_delays=delays)

    def metadata(self, frame: Frame) -> dict[str, Any]:
        return super().metadata(frame) | ({"file": Path(self.path).name} if self.path else {})

    def sampler(self, frame: Frame, rows: range, cols: range) -> Sampler:
        self.check(frame)  # the file may have changed since the call was opened
        block = self._edges_in(frame).block
        counts = np.pad(block.counts, (0, frame.n_pre - len(block.rows)))
        return block.replace(rows=range(frame.n_pre), counts=counts).in_rows


class _LastReading:
    """A cache, so that the check, the plan and the build parse the file only once. A copy of it starts empty."""

    key: object = None
    edges: FileEdges

    def __reduce__(self) -> tuple:
        return type(self), ()


def read_edges(
    path: PathLike,
    pre_size: SizeLike | None = None,
    post_size: SizeLike | None = None,
    *,
    same_population: bool | None = None,
    **options: Any,
) -> ConnectionResult:
    """Read the synapses in an edge list, a matrix or a graph. This makes a `braincfg.conn.FromFile` and calls it.

    Args:
        path: A file of any format that `braincfg.conn.FromFile` reads.
        pre_size: The sources' number or shape; by default, the one that the file states or needs.
        post_size: The same for the targets.
        same_population: False numbers the sources and the targets apart, as two populations.
        **options: The arguments of `braincfg.conn.FromFile`.

    Examples:
        >>> from pathlib import Path
        >>> from braincfg.io import read_edges
        >>> _ = Path("edges.csv").write_text("pre,post\\n0,1\\n2,0\\n")
        >>> result = read_edges("edges.csv")
        >>> result.shape, result.post_indices.tolist()
        ((3, 3), [1, 0])
    """
    if options.get("weight") is None and options.get("delay") is None:
        options.setdefault("seed", 0)  # nothing is drawn, so two readings should not differ
    return FromFile(path, **options)(pre_size, post_size, same_population=same_population)
