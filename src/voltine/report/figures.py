"""The charts that the templates call, each drawn from some rows of a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from markupsafe import Markup

from voltine.analyses.declarations import Index
from voltine.analyses.registry import ANALYSES
from voltine.inference.arrays import Array
from voltine.report.caveats import OtherEstimate
from voltine.report.charts import Line, chart, sparkline
from voltine.report.trend_rows import SpeciesTrend
from voltine.scheme.surveyed_years import in_trends

_LEAST_RATIO = 0.001
"""A change of −100% is drawn as a fall to this share."""


def _index_of(analysis: str) -> Index:
    index = ANALYSES[analysis].index
    assert index
    return index


def _style_of(analysis: str) -> str:
    """Return the class that colours an analysis's lines. Those from the records share one, as do those from counts."""
    return ANALYSES[analysis].source


def _doubtful(table: pd.DataFrame) -> Array | None:
    return (table["status"] != "ok").to_numpy() | ~in_trends(table) if "status" in table else None


def _banded(table: pd.DataFrame, column: str, *, limits: str = "", style: str, is_smooth: bool = False) -> Line:
    """Make a line of one column over the years, with a band from the columns `<limits>lower` and `<limits>upper`."""
    return Line(
        table["year"].to_numpy(),
        table[column].to_numpy(float),
        lower=table[f"{limits}lower"].to_numpy(float),
        upper=table[f"{limits}upper"].to_numpy(float),
        doubtful=_doubtful(table),
        style=style,
        dotted=not is_smooth,
        name="smoothed" if is_smooth else "estimate",
    )


def _log_scale_fails(table: pd.DataFrame, index: Index) -> bool:
    return index.is_logarithmic and bool((table["index"] == 0).any())


def _index_line(table: pd.DataFrame, analysis: str) -> Line:
    index = _index_of(analysis)
    if _log_scale_fails(table, index):
        return _banded(table, "index", limits="index_", style=_style_of(analysis))
    return _banded(table, index.column, style=_style_of(analysis))


def index_chart(table: pd.DataFrame, analysis: str, *, small: bool = False) -> Markup:
    """Chart one series of an index. A logarithmic one that reaches zero is shown as counts instead."""
    index = _index_of(analysis)
    line = _index_line(table, analysis)
    if _log_scale_fails(table, index):
        return chart([line], "Year", "Mean count per site", small=small, from_zero=True)
    return chart([line], "Year", index.label, small=small, from_zero=not index.is_logarithmic)


def index_sparkline(table: pd.DataFrame, analysis: str) -> Markup:
    """Draw one series of an index at the size of a word."""
    return sparkline(_index_line(table, analysis))


def trend_chart(
    table: pd.DataFrame,
    smoothed: pd.DataFrame,
    analysis: str,
    trend: SpeciesTrend | None = None,
    others: Sequence[OtherEstimate] = (),
) -> Markup:
    """Chart the yearly index as points, under the smoothed one and its band. Stray years far off are not drawn.

    If there are `others`, they and the published `trend` are drawn as lines too.
    """
    if smoothed.empty:
        return index_chart(table, analysis)
    table = table[in_trends(table) | table["year"].between(smoothed["year"].min() - 1, smoothed["year"].max() + 1)]
    index = _index_of(analysis)
    style = _style_of(analysis)
    values = table["index"].to_numpy(float)
    label = index.label
    if index.is_logarithmic:
        values = np.where(values == 0, 0, 10 ** table[index.column].to_numpy(float))
        label = index.unlogged_label
    points = Line(table["year"].to_numpy(), values, doubtful=_doubtful(table), style=style, joined=False, name="index")
    smooth = _banded(smoothed, "smoothed", style=style, is_smooth=True)
    lines = [smooth, points]
    if trend and others:
        lines += _rival_lines(smooth, trend, others, ceiling=2 * np.nanmax(values) if index.is_logarithmic else 1)
    return chart(lines, "Year", label, from_zero=True)


def _rival_lines(smooth: Line, trend: SpeciesTrend, others: Sequence[OtherEstimate], *, ceiling: float) -> list[Line]:
    """Draw the published change at the level of the index, and each other estimate from the same start.

    An estimate has no level of its own. One that would pass the `ceiling` shares the published line's end instead.
    """
    years = np.arange(trend.first_year, trend.last_year + 1)

    def growth(percent: float) -> Array:
        return max(1 + percent / 100, _LEAST_RATIO) ** np.linspace(0, 1, len(years))

    published = growth(trend.percent_change)
    published *= np.nanmean(smooth.y) / published.mean()
    lines = [Line(years, published, style="published", dotted=False, name="published_trend")]
    for number, other in enumerate(others):
        values = published[0] * growth(other.percent_change)
        if values[-1] > max(ceiling, published[-1]):
            values *= published[-1] / values[-1]
        lines.append(Line(years, values, style=f"other other-{number}", dotted=False, name=other.check))
    return lines


def indicator_chart(table: pd.DataFrame, analysis: str, *, small: bool = False) -> Markup:
    """Chart an indicator as points, under its smoothed line and band."""
    smooth = _banded(table, "smoothed", limits="smoothed_", style=_style_of(analysis), is_smooth=True)
    points = Line(smooth.x, table["indicator"].to_numpy(float), style="observed", joined=False, name="indicator")
    return chart([smooth, points], "Year", "Base year = 100", small=small)


def effort_chart(table: pd.DataFrame, column: str, label: str, *, small: bool = True) -> Markup:
    """Chart one column of `effort.csv` over the years."""
    line = Line(table["year"].to_numpy(), table[column].to_numpy(float), style="records", name=column)
    return chart([line], "Year", label, small=small, from_zero=not column.startswith("bias"))


def flight_chart(table: pd.DataFrame) -> Markup:
    """Chart one year's mean counts and its fitted flight curve."""
    week = table["week"].to_numpy()
    fitted = Line(week, table["fitted"].to_numpy(), style="counts", dotted=False, name="fitted")
    observed = Line(week, table["observed"].to_numpy(), style="observed", joined=False, name="observed")
    return chart([fitted, observed], "Week of the season", "Mean count per visit", small=True, from_zero=True)


def phenology_chart(table: pd.DataFrame, label: str) -> Markup:
    """Chart one quantity's `estimate` over the years, with its band."""
    return chart([_banded(table, "estimate", style="counts")], "Year", label, small=True)


def position_chart(table: pd.DataFrame, label: str) -> Markup:
    """Chart one quantity of `range_positions.csv` over the years, with its band."""
    return chart([_banded(table, "position", style="records")], "Year", label, small=True)


def weather_chart(table: pd.DataFrame) -> Markup:
    """Chart each year's departure from the long-term line, over the weather's part of it."""
    years = table["year"].to_numpy()
    part = Line(
        years,
        table["from_weather"].to_numpy(float),
        lower=table["lower"].to_numpy(float),
        upper=table["upper"].to_numpy(float),
        style="counts",
        dotted=False,
        name="from_weather",
    )
    points = Line(years, table["departure"].to_numpy(float), style="observed", joined=False, name="departure")
    return chart([part, points], "Year", "% above the long-term line")


def community_chart(table: pd.DataFrame, analysis: str) -> Markup:
    """Chart one series of the community temperature index."""
    return chart([_banded(table, "index", style=_style_of(analysis))], "Year", "°C")


def share_chart(table: pd.DataFrame, label: str) -> Markup:
    """Chart the `estimate` of a share of the recorded cells over the years, with its band."""
    return chart([_banded(table, "estimate", style="records")], "Year", label, small=True, from_zero=True)


CHARTS = (
    index_chart,
    trend_chart,
    indicator_chart,
    effort_chart,
    flight_chart,
    phenology_chart,
    position_chart,
    share_chart,
    weather_chart,
    community_chart,
)
