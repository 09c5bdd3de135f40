"""Fill the atlas's templates, and the charts and formats that they call."""

import functools
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup

from voltine import __version__
from voltine.config.running import Report
from voltine.covariates.grid import NATIONAL
from voltine.report import maps
from voltine.report.charts import Line, chart, sparkline

SITE = Path(__file__).parent / "site"
_INDEX = {
    "occupancy": ("index", "Share of cells occupied"),
    "abundance": ("log10_index", "log₁₀ index (mean 2)"),
    "bayesian": ("index", "Share of cells occupied"),
    "dynamic": ("index", "Individuals per site"),
}


def _line(table: pd.DataFrame, column: str, limits: tuple[str, str] = ("lower", "upper"), **options: Any) -> Line:
    doubtful = (table["status"] != "ok").to_numpy() if "status" in table else None
    return Line(
        table["year"].to_numpy(), *(table[name].to_numpy(float) for name in (column, *limits)), doubtful, **options
    )  # type: ignore[call-arg]


def _index_line(table: pd.DataFrame, analysis: str) -> tuple[Line, str]:
    """And its axis's label. Abundance is on a log scale unless it reaches zero."""
    if analysis == "abundance" and (table["index"] == 0).any():
        return _line(table, "index", ("index_lower", "index_upper"), style=analysis), "Mean count per site"
    column, label = _INDEX[analysis]
    return _line(table, column, style=analysis), label


def index_chart(table: pd.DataFrame, analysis: str, *, small: bool = False) -> Markup:
    line, label = _index_line(table, analysis)
    return chart([line], "Year", label, small=small, from_zero=label != _INDEX["abundance"][1])


def index_sparkline(table: pd.DataFrame, analysis: str) -> Markup:
    return sparkline(_index_line(table, analysis)[0])


def indicator_chart(table: pd.DataFrame, analysis: str, *, small: bool = False) -> Markup:
    smooth = _line(
        table, "smoothed", ("smoothed_lower", "smoothed_upper"), style=analysis, dotted=False, name="smoothed"
    )
    return chart(
        [smooth, Line(smooth.x, table["indicator"].to_numpy(float), style="observed", joined=False, name="indicator")],
        "Year",
        "Base year = 100",
        small=small,
    )


def trend_chart(table: pd.DataFrame, smoothed: pd.DataFrame, analysis: str) -> Markup:
    """The yearly index as points, under the smoothed one and its band."""
    if smoothed.empty:
        return index_chart(table, analysis)
    values, label = table["index"].to_numpy(float), _INDEX[analysis][1]
    if analysis == "abundance":
        values, label = np.where(values == 0, 0, 10 ** table["log10_index"].to_numpy(float)), "Index (typically 100)"
    points = replace(
        _line(table, "index", style=analysis, joined=False, name="index"), y=values, lower=None, upper=None
    )
    return chart(
        [_line(smoothed, "smoothed", style=analysis, dotted=False, name="smoothed"), points],
        "Year",
        label,
        from_zero=True,
    )


def effort_chart(table: pd.DataFrame, column: str, label: str) -> Markup:
    line = Line(table["year"].to_numpy(), table[column].to_numpy(float), style="occupancy", name=column)
    return chart([line], "Year", label, small=True, from_zero=not column.startswith("bias"))


def flight_chart(table: pd.DataFrame) -> Markup:
    week, observed, fitted = (table[name].to_numpy() for name in ("week", "observed", "fitted"))
    lines = [
        Line(week, fitted, style="abundance", dotted=False, name="fitted"),
        Line(week, observed, style="observed", joined=False, name="observed"),
    ]
    return chart(lines, "Week of the season", "Mean count per visit", small=True, from_zero=True)


def phenology_chart(table: pd.DataFrame, label: str) -> Markup:
    return chart([_line(table, "estimate", style="abundance")], "Year", label, small=True)


def _number(value: Any, pattern: str = ",.0f") -> str:
    """A number with a true minus sign, or a dash for a missing one."""
    return "–" if pd.isna(value) or not np.isfinite(value) else format(value, pattern).replace("-", "−")


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [dict(zip(table.columns, row, strict=True)) for row in table.itertuples(index=False, name=None)]


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(SITE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "rows": _rows}
    drawings = (index_chart, indicator_chart, trend_chart, effort_chart, flight_chart, phenology_chart)
    environment.globals.update(
        {function.__name__: function for function in drawings}, maps=maps, NATIONAL=NATIONAL, version=__version__
    )
    return environment


def site_context(settings: Report, *, simulated: bool, has_maps: bool, has_effort: bool) -> dict[str, Any]:
    """What every page's frame shows."""
    return {
        "title": settings.title,
        "credit": settings.credit,
        "simulated": simulated,
        "has_maps": has_maps,
        "has_effort": has_effort,
    }


def render(template: str, **context: Any) -> bytes:
    """A page. Every name from the data is escaped."""
    return _environment().get_template(f"{template}.html").render(**context).encode()
