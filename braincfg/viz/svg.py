"""The report's small charts, as inline SVG. A report has hundreds, and matplotlib takes 0.1 s for each."""

from __future__ import annotations

import base64
import html
import io
import math

import numpy as np

from braincfg.core.extras import require
from braincfg.viz.histograms import Histogram
from braincfg.viz.panels import COLOURS, FOUND, LAW
from braincfg.viz.tally import Grid

_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 244, 8, 136
_MIDDLE = (_LEFT + _RIGHT) / 2


def png_address(png: io.BytesIO) -> str:
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


def _text(x: float, y: float, text: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {more}>{html.escape(text)}</text>'


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    """Return round ticks from `low` to `high`, which may descend: each one's place from 0 to 1, and its label."""
    step = 10.0 ** math.floor(math.log10(abs(high - low) / 4))
    step *= next(factor for factor in (1, 2, 5, 10) if abs(high - low) / (step * factor) <= 4.5)
    values = step * np.arange(math.ceil(min(low, high) / step), math.floor(max(low, high) / step) + 1)
    return [((value - low) / (high - low), _number(value, step)) for value in values]


def _number(value: float, step: float) -> str:
    if step >= 1e4 and value:
        scale, prefix = next(each for each in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if abs(value) >= each[0])
        return f"{value / scale:g}{prefix}"
    return f"{value + 0.0:.9g}"


def _chart(body: str, x_label: str, y_label: str, x: tuple[float, float], y: tuple[float, float]) -> str:
    marks, texts = [f"M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}"], []
    for share, label in _ticks(*x):
        marks.append(f"M{(at := _LEFT + share * (_RIGHT - _LEFT)):.1f} {_BOTTOM}v4")
        texts.append(_text(at, _BOTTOM + 15, label))
    for share, label in _ticks(*y):
        marks.append(f"M{_LEFT} {(at := _BOTTOM - share * (_BOTTOM - _TOP)):.1f}h-4")
        texts.append(_text(_LEFT - 6, at + 3.5, label, "end"))
    texts.append(_text(_MIDDLE, _BOTTOM + 30, x_label))
    texts.append(_text(-(_TOP + _BOTTOM) / 2, 16, y_label, more='transform="rotate(-90)"'))
    return (
        f'<svg viewBox="0 0 260 174" width="260" font-size="10.5" role="img" aria-label="{html.escape(x_label)}">{body}'
        f'<path d="{"".join(marks)}" fill="none" stroke="#495057" stroke-width=".8"/>{"".join(texts)}</svg>'
    )


def histogram(data: Histogram) -> str:
    x = np.interp(data.edges, data.edges[[0, -1]], (_LEFT, _RIGHT))

    def stairs(counts: np.ndarray) -> str:
        heights = np.interp(counts, (0, data.top), (_BOTTOM, _TOP))
        steps = "".join(f"V{height:.1f}H{right:.1f}" for height, right in zip(heights, x[1:], strict=True))
        return f"M{_LEFT} {_BOTTOM}{steps}V{_BOTTOM}"

    body = f'<path d="{stairs(data.found)}" fill="{FOUND}"/>{_text(_MIDDLE, _TOP + 14, data.note)}'
    if data.law is not None:
        body += f'<path d="{stairs(data.law)}" fill="none" stroke="{LAW}"/>'
    return _chart(body, data.x_label, data.y_label, (data.edges[0], data.edges[-1]), (0, data.top))


def matrix(grid: Grid) -> str:
    png = io.BytesIO()
    image = require("matplotlib.image", extra="viz")
    image.imsave(png, grid.density, 0, grid.peak, COLOURS, "png", "upper", metadata={"Software": None})
    (height, width), (sources, targets) = grid.extent, grid.shape
    body = (
        f'<svg x="{_LEFT}" y="{_TOP}" width="{_RIGHT - _LEFT}" height="{_BOTTOM - _TOP}" viewBox="0 0 {targets} '
        f'{sources}" preserveAspectRatio="none"><image width="{width}" height="{height}" preserveAspectRatio="none" '
        f'style="image-rendering:pixelated" href="{png_address(png)}"/></svg>'
    )
    label = f"target (darkest: {grid.peak:.2g} a pair)"
    return _chart(body, label, "source", (-0.5, targets - 0.5), (sources - 0.5, -0.5))
