"""Line charts as small inline SVGs, which stay sharp on a phone and cost a millisecond each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from markupsafe import Markup, escape
from matplotlib.ticker import MaxNLocator

from voltine.inference.arrays import Array

_TOP = 8
_RIGHT = 14
_BOTTOM = 36
_LEAST_LEFT = 50
"""These are the margins of a chart. The left one grows to hold the axis's title and its longest number."""

_AXIS_TITLE = 22
_DIGIT = 7


@dataclass(frozen=True)
class Line:
    """A series with an optional band. `doubtful` points are drawn hollow, and `style` is a class of the stylesheet."""

    x: Array
    y: Array
    lower: Array | None = None
    upper: Array | None = None
    doubtful: Array | None = None
    style: str = "main"
    joined: bool = True
    dotted: bool = True
    name: str = "estimate"
    """Of its column in the download."""


def _runs(x: Array, known: Array) -> list[Array]:
    """Places in runs that have values at consecutive x, so that a gap in the data is a gap in the line."""
    places = np.flatnonzero(known)
    return np.split(places, np.flatnonzero(np.diff(x[places]) > 1) + 1) if len(places) else []


def _path(x: Array, y: Array) -> str:
    return "M" + " ".join(f"{left:.1f},{top:.1f}" for left, top in zip(x.tolist(), y.tolist(), strict=True))


def _limits(lines: Sequence[Line]) -> tuple[float, float]:
    """The range to show. One wild interval is clipped rather than allowed to flatten the rest."""
    values = np.concatenate([line.y for line in lines])
    bands = np.concatenate([values, *(part for line in lines for part in (line.lower, line.upper) if part is not None)])
    low, high, bands = np.nanmin(values), np.nanmax(values), bands[np.isfinite(bands)]
    reach = 2 * max(high - low, 0.2 * abs(high), 1e-6)
    return max(bands.min(), low - reach), min(bands.max(), high + reach)


def _marks(line: Line, across: Any, up: Any, radius: float) -> list[str]:
    x, y, marks = across(line.x), up(line.y), []
    if line.lower is not None and line.upper is not None:
        for run in _runs(line.x, np.isfinite(line.lower + line.upper)):
            outline = np.concatenate([up(line.lower[run]), up(line.upper[run])[::-1]])
            marks.append(f'<path class="band" d="{_path(np.concatenate([x[run], x[run][::-1]]), outline)}Z"/>')
    if line.joined:
        marks += [f'<path class="line" d="{_path(x[run], y[run])}"/>' for run in _runs(line.x, np.isfinite(line.y))]
    for place in np.flatnonzero(np.isfinite(line.y) & line.dotted):
        hollow = ' class="hollow"' * bool(line.doubtful is not None and line.doubtful[place])
        marks.append(f'<circle{hollow} cx="{x[place]:.1f}" cy="{y[place]:.1f}" r="{radius}"/>')
    return [f'<g class="{line.style}">', *marks, "</g>"]


def _csv(lines: Sequence[Line], x_label: str) -> str:
    columns = {
        line.name + suffix: dict(zip(line.x.tolist(), values.tolist(), strict=True))
        for line in lines
        for suffix, values in (("", line.y), ("_lower", line.lower), ("_upper", line.upper))
        if values is not None
    }
    rows = [[x_label.split()[0].lower(), *columns]]
    for x in sorted({x for column in columns.values() for x in column}):
        rows.append([f"{x:g}", *(f"{column.get(x, np.nan):.4g}".replace("nan", "") for column in columns.values())])
    return "".join(",".join(row) + "\n" for row in rows)


def chart(lines: Sequence[Line], x_label: str, y_label: str, *, small: bool = False, from_zero: bool = False) -> Markup:
    """A chart with labelled axes, or a note if there is nothing to draw."""
    if not any(np.isfinite(line.y).any() for line in lines):
        return Markup('<p class="empty">No estimate</p>')
    width, height = (260, 170) if small else (480, 250)
    low, high = _limits(lines)
    y_ticks = np.asarray(
        MaxNLocator(3 if small else 5, steps=[1, 2, 5, 10]).tick_values(
            0 if from_zero else low, high if high > low + 1e-6 else low + 1
        )
    )
    y_labels = [f"{round(tick, 9) + 0:,g}" for tick in y_ticks]
    left = max(_LEAST_LEFT, _AXIS_TITLE + _DIGIT * max(map(len, y_labels)))
    first, last = min(line.x.min() for line in lines), max(line.x.max() for line in lines)
    x_ticks = np.asarray(
        MaxNLocator(4 if small else 7, integer=True, steps=[1, 2, 5, 10]).tick_values(first, max(last, first + 1))
    )

    def across(x: Any) -> Any:
        return np.interp(x, [first - 0.4, last + 0.4], [left, width - _RIGHT])

    def up(y: Any) -> Any:
        return np.interp(y, y_ticks[[0, -1]], [height - _BOTTOM, _TOP])

    label, floor = f"{y_label} by {x_label.lower()}", height - _BOTTOM
    parts = [
        f'<svg class="chart" viewBox="0 0 {width} {height}" role="img" aria-label="{escape(label)}" '
        f'data-csv="{escape(_csv(lines, x_label))}">'
    ]
    for y_text, y in zip(y_labels, up(y_ticks), strict=True):
        parts.append(
            f'<path class="rule" d="M{left},{y:.1f}H{width - _RIGHT}"/>'
            f'<text class="end" x="{left - 5}" y="{y + 4:.1f}">{y_text}</text>'
        )
    for tick in x_ticks[(x_ticks >= first) & (x_ticks <= last)]:
        parts.append(
            f'<path class="axis" d="M{across(tick):.1f},{floor}v4"/>'
            f'<text x="{across(tick):.1f}" y="{floor + 16}">{tick:g}</text>'
        )
    parts.append(f'<text x="{(left + width - _RIGHT) / 2}" y="{height - 4}">{escape(x_label)}</text>')
    parts.append(
        f'<text transform="translate(11,{(_TOP + height - _BOTTOM) / 2}) rotate(-90)">{escape(y_label)}</text>'
    )
    parts += [mark for line in lines for mark in _marks(line, across, up, 1.9 if small else 2.6)]
    return Markup("".join([*parts, "</svg>"]))


def sparkline(line: Line) -> Markup:
    """A line and its band the size of a word, with no axes."""
    if np.isfinite(line.y).sum() < 2:
        return Markup("")
    limits, ends = _limits([line]), [line.x.min(), line.x.max()]
    plain = Line(line.x, line.y, line.lower, line.upper, style=line.style, dotted=False)
    marks = _marks(plain, lambda x: np.interp(x, ends, [1, 119]), lambda y: np.interp(y, limits, [31, 1]), 0)
    label = f"Index from {ends[0]} to {ends[1]}"
    return Markup(f'<svg class="spark" viewBox="0 0 120 32" role="img" aria-label="{label}">{"".join(marks)}</svg>')
