"""The report, which is one self-contained HTML file."""

from __future__ import annotations

import html
import io
import itertools
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import yaml

from braincfg.circuit import Circuit
from braincfg.circuit.verify.network import examine
from braincfg.circuit.verify.partial import Declared
from braincfg.circuit.verify.result import Verification
from braincfg.conn.engine.build import Build
from braincfg.core.block import Block
from braincfg.core.display import counted, html_rows
from braincfg.core.errors import InvalidTypeError, InvalidValueError, StorageError
from braincfg.core.extras import require
from braincfg.core.memory import format_bytes
from braincfg.core.types import PathLike
from braincfg.store import Network, load
from braincfg.store.folder import as_path, replacing, writing
from braincfg.store.paths import with_paths
from braincfg.viz import attributes, histograms, methods, panels, svg
from braincfg.viz.diagram import plot_populations
from braincfg.viz.tally import Grid, Tally, central_row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PICTURED = 128
_LONGEST_LIST, _FIRST_OF_MANY = 1000, 20
_ELSEWHERE = "Name another place with out=."
_LEGEND = "Blue is what was built; a red line is what the rule's law expects."
_NOTE = 'class="note"'
_START = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="braincfg">
"""
_HEAD = """<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #212529; background: #fff }
body { max-width: 1400px; margin: 2em auto; padding: 0 1.5em }
h1 { margin-bottom: .2em; overflow-wrap: anywhere } h2 { margin-top: 1.6em; border-bottom: 1px solid #dee2e6 }
h3 { margin: 1.2em 0 0; font-size: 1em } h3 span, .note { color: #666; font-weight: normal }
nav a { margin-right: 1.2em; color: #2c6aa8 } img { max-width: 100% } summary { cursor: pointer }
.pair { display: flex; flex-wrap: wrap; gap: 2em; align-items: center; justify-content: center }
.scroll { overflow-x: auto } table { border-collapse: collapse; font-size: 12px; font-variant-numeric: tabular-nums }
th, td { padding: .25em .45em; text-align: left; vertical-align: top; border-bottom: 1px solid #e9ecef }
th { border-bottom: 1px solid #495057 } pre { background: #f8f9fa; padding: 1em; overflow-x: auto; font-size: 13px }
.passed, .failed { padding: .5em 1em; border-left: 4px solid #2b8a3e; background: #ebfbee }
.failed { border-color: #c0392b; background: #fff0f0 }
</style>"""


def report(
    network: Network | PathLike,
    out: PathLike | None = None,
    *,
    circuit: Circuit | None = None,
    overwrite: bool = False,
    false_alarm: float = 1e-6,
    redraw: bool | None = None,
    allow: str | Sequence[str] = (),
) -> Path:
    """Verify a network, and write one HTML page about it that needs no other file.

    The page has the population diagram, the connectivity matrix, the verification, a table for a paper's methods
    section, the plots of each projection, and the config. If there are more than 128 projections, only the 128 largest
    get plots. The synapses are read a block at a time, so a saved network need not fit in memory.

    Args:
        network: A network, or the folder of a saved one.
        out: A file that ends in ``.html``, or a folder for ``report.html``; by default the saved network's folder.
        circuit: The circuit to verify the network against; by default, that of its own config.
        overwrite: Whether to replace a file that is not an earlier report. An earlier report is always replaced.
        false_alarm: An upper bound on the probability that a correct network fails the verification.
        redraw: Whether to draw each projection again from its seed and compare every synapse. By default that is done
            for those of up to two million synapses, and for those that the rule's law cannot check.
        allow: Your own modules, whose rules, initialisers and layouts the network's config may name.

    Returns:
        The path of the page. If the verification fails, the page is still written, and says so at the top.

    Examples:
        >>> from braincfg import Circuit, Population, Projection, conn, viz
        >>> cells = Population(20, name="E")
        >>> circuit = Circuit([cells], [Projection(cells, cells, conn.FixedProb(0.1, weight="1 nS"))], seed=1)
        >>> page = viz.report(circuit.build(), "cells.html")
        >>> page.name, "Passed" in page.read_text("utf-8")
        ('cells.html', True)
    """
    return write_report(network, out, circuit, overwrite, false_alarm, redraw, allow)[0]


def write_report(
    source: Network | PathLike,
    out: PathLike | None,
    circuit: Circuit | None,
    overwrite: bool,
    false_alarm: float,
    redraw: bool | None,
    allow: str | Sequence[str],
) -> tuple[Path, Verification]:
    """Do the work of `report`, and also return the verification, which the command prints."""
    matplotlib = require("matplotlib", extra="viz")
    if not isinstance(source, Network | str | os.PathLike):
        raise InvalidTypeError(f"A report needs a network or its folder, but got {source!r:.80}. Build it first.")
    network = source if isinstance(source, Network) else load(source, check=False)  # examine checks the files
    path = _destination(network, out, overwrite)
    gallery = _Gallery(network)
    with matplotlib.rc_context({"font.size": 9, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables still show such names in full
        outcome, declared = examine(network, circuit, false_alarm, redraw, allow, lenient=True, read=gallery.read)
        page = _without_folders("\n".join(_page(network, declared, outcome, gallery)), network, declared)
    with writing(path, _ELSEWHERE), replacing(path) as partial:
        partial.write_bytes(page.encode(errors="backslashreplace"))
    return path, outcome


def _without_folders(page: str, network: Network, declared: Declared) -> str:
    """Cut the input files' paths in rules and messages down to their names, since a report gets passed on."""
    paths: set[str] = set()
    for outline in (network.outline, *([declared.circuit.outline()] if declared.circuit else [])):
        with_paths(outline.config, paths.add)
    for path in sorted(filter(os.path.isabs, paths), key=len, reverse=True):
        for spelling in (path, repr(path)[1:-1]):
            page = page.replace(html.escape(spelling), html.escape(Path(path).name))
    return page


def _destination(network: Network, out: PathLike | None, overwrite: bool) -> Path:
    if out is None and network.path is None:
        raise InvalidValueError("This network is not saved, so say where its report goes: report(network, 'a.html').")
    path = as_path("out", network.path if out is None else out)
    path = path if path.suffix.lower() == ".html" and not path.is_dir() else path / "report.html"
    with writing(path, _ELSEWHERE):
        if path.is_file() and not overwrite:
            with path.open("rb") as file:
                if file.read(len(_START)) != _START.encode():
                    raise StorageError(f"{path} is not an earlier report. Choose another name, or set overwrite.")
    return path


def _tag(name: str, text: object, attributes: str = "") -> str:
    """Return an element with `text` escaped. Names come from users, so no text may reach the page unescaped."""
    return f"<{name}{attributes and ' '}{attributes}>{html.escape(str(text))}</{name}>"


def _table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return f'<div class="scroll"><table>{html_rows(titles, rows)}</table></div>'


def _figure(width: float, height: float) -> Figure:
    return require("matplotlib.figure", extra="viz").Figure((width, height), layout="constrained")


def _image(figure: Figure, description: str) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=120, metadata={"Software": None})
    width = round(figure.get_figwidth() * 96)
    return f'<img width="{width}" alt="{html.escape(description)}" src="{svg.png_address(png)}">'


def _page(network: Network, declared: Declared, outcome: Verification, gallery: _Gallery) -> Iterator[str]:
    title, circuit = network.name or "network", declared.circuit
    config = with_paths(network.outline.config, lambda path: Path(path).name if os.path.isabs(path) else path)
    yield f"{_START}{_HEAD}{_tag('title', f'{title}: braincfg report')}</head><body>{_tag('h1', title)}"
    if config and config.get("description"):
        yield _tag("p", config["description"])
    seed = "" if network.seed is None else f" Seed {network.seed}."
    versions = ", ".join(f"{name} {network.outline.versions.get(name)}" for name in ("braincfg", "jax"))
    neurons = f"{counted(network.n_neurons, 'neuron')} in {counted(len(network.populations), 'population')}"
    synapses = f"{counted(network.n_synapses(), 'synapse')} in {counted(len(network), 'projection')}"
    yield _tag("p", f"{neurons}, {synapses}, {format_bytes(network.nbytes())}.{seed} Built with {versions}.", _NOTE)
    yield _tag("p", outcome.verdict, f'class="{"passed" if outcome else "failed"}"')

    is_damaged = any(check.property == "checksum" for check in outcome.failures)
    overview = _tag("p", "Not drawn, since arrays are damaged.") if is_damaged else _overview(network, gallery.whole)
    rows = list(attributes.attribute_rows(network))
    sections = {
        "Populations": [overview],
        **({"Attributes": [_table(attributes.TITLES, rows)]} if rows else {}),
        "Verification": list(_verification(outcome)),
        "Connectivity": [_table(methods.TITLES, (methods.methods_row(network, declared, name) for name in network))],
        "Projections": [_tag("p", _LEGEND, _NOTE), *gallery.parts(circuit)],
        "Config": [_tag("p", "The network was saved without a config.") if config is None else _listing(config)],
    }
    yield "<nav>" + "".join(_tag("a", heading, f'href="#{heading}"') for heading in sections) + "</nav>"
    for heading, parts in sections.items():
        yield from (_tag("h2", heading, f'id="{heading}"'), *parts)
    yield "</body></html>\n"


def _listing(config: object) -> str:
    return _tag("pre", yaml.safe_dump(_shortened(config), sort_keys=False, allow_unicode=True))


def _shortened(node: object) -> object:
    """Return a config with each very long list replaced by a note of its length, and each such mapping cut short."""
    if isinstance(node, dict) and len(node) > _LONGEST_LIST:
        first = {key: _shortened(node[key]) for key in itertools.islice(node, _FIRST_OF_MANY)}
        return first | {f"<{len(node) - len(first):,} more>": "see manifest.json"}
    if isinstance(node, dict):
        return {key: _shortened(value) for key, value in node.items()}
    if isinstance(node, list):
        return f"<{len(node):,} entries: see manifest.json>" if len(node) > _LONGEST_LIST else [*map(_shortened, node)]
    return node


def _overview(network: Network, whole: Grid) -> str:
    diagram, matrix = _figure(5.4, 5.4), _figure(6.4, 5.4)
    plot_populations(network, ax=diagram.subplots())
    panels.network_matrix(matrix.subplots(), whole, network)
    return f'<div class="pair">{_image(diagram, "population diagram")}{_image(matrix, "connectivity matrix")}</div>'


def _verification(outcome: Verification) -> Iterator[str]:
    for check in outcome.failures:
        yield _tag("p", check, 'class="failed"')
    for gap in outcome.gaps():
        yield _tag("p", f"Not checked: {gap}", _NOTE)
    rows = ((check.projection or "network", check.property, check.status, check.detail) for check in outcome.checks)
    table = _table(("projection", "property", "result", "detail"), rows)
    yield f"<details><summary>Every check</summary>{table}</details>"


class _Gallery:
    """Draws the charts of the largest projections, and bins the `whole` matrix, from the blocks that are verified."""

    def __init__(self, network: Network) -> None:
        self.whole = Grid((network.n_neurons, network.n_neurons), 240)
        self._network, self._charts = network, dict[str, tuple[str, str]]()
        self._offsets = network.offsets
        self._pictured = set(sorted(network, key=network.n_synapses, reverse=True)[:_MOST_PICTURED])

    def read(self, name: str, seen: Network, build: Build | None) -> Iterator[Block]:
        """Yield the blocks of the projection as its rule saw it, and draw its charts after the last."""
        if is_selection := seen is not self._network:
            for _ in self._binned(name):
                pass
        if name not in self._pictured:
            yield from seen.blocks(name) if is_selection else self._binned(name)
            return
        tally = Tally(seen, name, 64)
        whole = [] if is_selection else [(self.whole, self._network.corner(name))]
        yield from tally.counting(seen.blocks(name), whole)
        facts = counted(tally.synapses, "synapse") + "; the plots have only the selected neurons" * is_selection
        self._charts[name] = facts, _charts(seen, name, tally, build) if tally.synapses else ""

    def _binned(self, name: str) -> Iterator[Block]:
        corner = self._network.outline.ends[name].corner(self._offsets)
        for block in self._network.blocks(name):
            self.whole.add(block, corner)
            yield block

    def parts(self, circuit: Circuit | None) -> Iterator[str]:
        """Yield the heading and the charts of each projection that was read to its end."""
        if len(self._pictured) < len(self._network):
            yield _tag("p", f"The {len(self._pictured)} largest of {len(self._network):,} projections.", _NOTE)
        for name, (facts, charts) in self._charts.items():
            ends = " → ".join(methods.sides(self._network, circuit, name))
            yield f"<h3>{html.escape(name)} {_tag('span', f'{ends}, {facts}')}</h3>"
            if charts:
                yield charts


def _charts(network: Network, name: str, tally: Tally, build: Build | None) -> str:
    charts = [svg.matrix(tally.grid)]
    charts += [svg.histogram(histograms.of_degrees(tally, side, build)) for side in ("out", "in")]
    charts += [svg.histogram(histograms.of_values(tally, role, build)) for role in tally.values]
    if tally.has_positions:
        figure = _figure(7.5, 3)
        left, right = figure.subplots(1, 2)
        panels.targets(left, tally.head, central_row(network, name))
        panels.distance(right, tally, build)
        charts.append(_image(figure, f"the targets of one source of {name}, and probability against distance"))
    return f"<div>{''.join(charts)}</div>"
