"""A series' trend over each period, or the reason why it has none."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from voltine.assessment.extremes import END_YEARS, OUTBREAK_FACTOR
from voltine.assessment.index_series import IndexSeries
from voltine.assessment.line_fits import line_through
from voltine.assessment.periods import LATEST_GAP, WHOLE, NamedPeriods, Period, periods_within, stops_early
from voltine.assessment.trend_lines import TrendLine
from voltine.assessment.verdicts import NOT_ASSESSED, SHORT_PERIOD, Obstacle, ukbms_class
from voltine.assessment.year_runs import YearCorrelation
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.frames import table_of

_TOO_SHORT = Obstacle("too_few_data", "fewer than three years have an index")
_ABSENT = Obstacle("absent", "the species was not found in any year of the period")
_NOT_COVERED = Obstacle("outside_data", "the index does not cover the period")


@dataclass(frozen=True, kw_only=True, slots=True)
class Trend:
    """One series' trend over one period, as in `trends.csv`. The defaults are those of a trend that is not assessed."""

    first_year: int
    last_year: int
    slope: float = np.nan
    percent_change: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    category: str = NOT_ASSESSED
    period: str
    n_years: int
    """The number of the period's years that have an index."""
    rate: float = np.nan
    rate_lower: float = np.nan
    rate_upper: float = np.nan
    percent_change_ukbms: float = np.nan
    regression_se: float = np.nan
    regression_p: float = np.nan
    interval: str | float = np.nan
    """Where `lower` and `upper` come from: `bootstrap` or `regression`."""
    status: str
    line: str | float = np.nan
    """The kind of line: `straight` or `log-link`."""
    reason: str
    verdict: str = NOT_ASSESSED
    verdict_lower: float = np.nan
    verdict_upper: float = np.nan
    ukbms_class: str = NOT_ASSESSED
    year_correlation: float = np.nan
    """The lag-one correlation of good and bad years that the verdict allows for."""
    arrival_year: float = np.nan
    level: float = np.nan
    """The mean index of the last years, which stands in for the percentages of a species that rose from nothing."""


def fit_trends(
    index: pd.DataFrame,
    replicates: Array | None = None,
    *,
    last_year: int | None = None,
    periods: Mapping[str, tuple[int, int]] | None = None,
    year_correlation: float | Literal["auto"] = 0.0,
) -> pd.DataFrame:
    """Fit the trends in one series, over the whole of it and over its last 20 and 10 years.

    A `log10_index` (abundance) is fitted by least squares. An `index` (occupancy) is too, weighted by the inverse of
    any column `se`. A series with zeros, or from the space-time model, takes a log-link line.

    Args:
        index: One row for each year, with `year` and either `log10_index` or `index`.
        replicates: Replicates of that column, on (replicate, row of `index`), which give the interval. Without them,
            the regression's interval is used.
        last_year: The year in which the periods end. By default it is the table's last.
        periods: More periods, each as a name with its first and last year.
        year_correlation: The lag-one correlation of good and bad years, for which the verdict allows. `auto` judges it
            from the series, as a run does for a scheme of one species.

    Returns:
        A row for each period, as in `trends.csv`. `lower` and `upper` are limits of `percent_change`. `verdict` counts
        good and bad years as well as sampling error, and `category` only the latter.

    >>> series = pd.DataFrame({"year": [2000, 2001, 2002], "log10_index": [2.0, 2.5, 3.0]})
    >>> fit_trends(series)[["slope", "percent_change", "category"]].round(6).values.tolist()
    [[0.5, 900.0, 'strong increase']]
    """
    series = IndexSeries.checked(index, replicates, last_year)
    series = replace(series, year_correlation=YearCorrelation.chosen(year_correlation))
    if series.last_year <= series.years.min() < series.years.max():
        raise InputError(f"last_year is {last_year}, but the series starts in {series.years.min()}.")
    up_to_last_year = series.select(series.years <= series.last_year)
    return table_of(Trend, trend_rows(up_to_last_year, periods=periods))


def trend_rows(series: IndexSeries, *, min_sites: int = 0, periods: NamedPeriods | None = None) -> list[Trend]:
    """Assess a series over each standard period that it is long enough for, and then over a user's periods.

    Args:
        series: One species' index in one region.
        min_sites: The visited cell-years that a trend needs in each half of its period.
        periods: The user's own periods.

    Returns:
        A trend for each period. One that cannot be assessed has a `status` and a `reason` that say why.
    """
    standard = [WHOLE] if series.is_too_short else periods_within(series.known_years.min(), series.last_year)
    trends = [_over_period(series, period, min_sites) for period in standard]
    for name, (first_year, last_year) in (periods or {}).items():
        trends.append(
            _between_years(
                series,
                name,
                first_year=int(series.years.min()) if first_year is None else first_year,
                last_year=series.last_year if last_year is None else last_year,
                min_sites=min_sites,
            )
        )
    return trends


def whole_line(series: IndexSeries) -> TrendLine | None:
    """Fit the line of the period `whole`, or return None if that cannot be assessed."""
    part = series.select(series.known)
    if series.is_too_short or stops_early(part.years.max(), series.last_year) or _obstacle_in(part, min_sites=0):
        return None
    return line_through(part)


def _between_years(series: IndexSeries, name: str, *, first_year: int, last_year: int, min_sites: int) -> Trend:
    """Assess a user's period, as the whole of a series that is cut down to its years."""
    part = series.select((series.years >= first_year) & (series.years <= last_year))
    part = replace(part, last_year=last_year)
    if last_year - first_year < 2:
        return _unassessed(part, name, SHORT_PERIOD, first_year=first_year)
    starts_late = not part.is_too_short and part.known_years.min() > first_year + LATEST_GAP
    if not len(part) or starts_late or last_year > series.last_year:
        return _unassessed(part, name, _NOT_COVERED, first_year=first_year)
    return _over_period(part, Period(name, length=None), min_sites)


def _over_period(series: IndexSeries, period: Period, min_sites: int) -> Trend:
    """Assess a period that ends in the series' `last_year`."""
    if series.is_too_short:
        return _unassessed(series, period.name, series.barred or _TOO_SHORT, first_year=series.years.min())
    part = series.select(series.known & period.covers(series.years, series.last_year))
    last_known = series.known_years.max()
    if stops_early(last_known, series.last_year):
        stopped = Obstacle("stops_early", f"the index stops in {last_known}")
        first_year = period.first_year(series.known_years.min(), series.last_year)
        return _unassessed(part, period.name, stopped, first_year=first_year)
    if obstacle := _obstacle_in(part, min_sites):
        return _unassessed(part, period.name, obstacle, first_year=part.years.min())
    return _fitted(part, period.name)


def _obstacle_in(part: IndexSeries, min_sites: int) -> Obstacle | None:
    """Say why a period's known years cannot bear a line, if they cannot."""
    if barred := part.barred:
        return barred
    if part.is_too_short:
        return _TOO_SHORT
    if part.absent:
        return _ABSENT
    if part.n_sites is None or not min_sites:
        return None
    middle = (part.years.min() + part.years.max()) / 2
    halves = {"first": part.years <= middle, "second": part.years >= middle}
    for half, in_half in halves.items():
        if part.n_sites[in_half].sum() < min_sites:
            reason = f"too few of the region's own cells were visited in the period's {half} half"
            return Obstacle("too_few_sites", reason)
    return None


def _unassessed(part: IndexSeries, period: str, obstacle: Obstacle, *, first_year: int) -> Trend:
    return Trend(
        period=period,
        first_year=first_year,
        last_year=part.last_year,
        n_years=len(part.known_years),
        status=obstacle.status,
        reason=obstacle.reason,
    )


def _fitted(part: IndexSeries, period: str) -> Trend:
    """Fit a line through a period's known years, and describe it."""
    line = line_through(part)
    change = line.percent_change()
    verdict_change = line.verdict_change()
    rate = line.yearly_rate()
    p_value = line.p_value
    arrival = line.arrival

    ukbms_change = np.nan
    if part.logarithmic and not arrival:  # the UKBMS multiplies the slope by one year more than the span
        ukbms_change = 100 * (10 ** (line.slope * (line.span + 1)) - 1)

    return Trend(
        period=period,
        first_year=part.years.min(),
        last_year=part.last_year,
        n_years=len(part),
        status="ok",
        reason=_remarks(line),
        line=line.name,
        slope=line.slope,
        percent_change=change.estimate,
        lower=change.lower,
        upper=change.upper,
        interval="bootstrap" if part.resampled else "regression",
        rate=rate.estimate,
        rate_lower=rate.lower,
        rate_upper=rate.upper,
        category=line.category,
        verdict=line.verdict,
        verdict_lower=verdict_change.lower,
        verdict_upper=verdict_change.upper,
        percent_change_ukbms=ukbms_change,
        regression_se=line.se,
        regression_p=p_value,
        ukbms_class=NOT_ASSESSED if part.smoothed else ukbms_class(line.slope, p_value),
        year_correlation=line.year_margin.correlation,
        arrival_year=arrival.year if arrival and arrival.year else np.nan,
        level=arrival.level if arrival else np.nan,
    )


def _remarks(line: TrendLine) -> str:
    """Say where the figures are not simply those of a line through the index."""
    remarks = []
    if line.arrival:
        remarks.append(line.arrival.reason)
    if line.vanished_change is not None:
        remarks.append(f"all but gone in the last {END_YEARS} years, which set the change")
    for year in line.outbreak_years:
        remarks.append(f"{year} stands far above the years around it, and counts as {OUTBREAK_FACTOR} times them")
    return "; ".join(remarks)
