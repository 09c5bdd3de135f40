"""Trends over the whole of a series and its last years, and their verdicts."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from voltine.assessment.index_series import IndexSeries
from voltine.assessment.trend_lines import line_through
from voltine.assessment.verdicts import NOT_ASSESSED, category, ukbms_class, verdict
from voltine.errors import InputError
from voltine.inference.arrays import Array, quantiles

PERIODS = (20, 10)
PERIOD_NAMES = ["whole", *(f"{length} years" for length in PERIODS)]

LATEST_GAP = 1
"""A line is carried over this many years at the end of a period that have no index."""

_GONE_YEARS, _GONE_SHARE = 3, 0.01

COLUMNS = [
    *("first_year", "last_year", "slope", "percent_change", "lower", "upper", "category", "period", "n_years"),
    *(
        "rate",
        "rate_lower",
        "rate_upper",
        "percent_change_ukbms",
        "regression_se",
        "regression_p",
        "interval",
        "status",
        "line",
        "reason",
    ),
    *("verdict", "verdict_lower", "verdict_upper", "ukbms_class"),
]


def _windows(years: Array, known: Array, last: int) -> dict[str, Array]:
    """The years of the whole series, and of each period that is shorter than it."""
    first = years[known].min()
    shorter = {f"{length} years": years > last - length for length in PERIODS if last - first >= length}
    return {"whole": years >= first} | shorter


def period_spans(years: Array, *, known: Array) -> dict[str, tuple[int, int]]:
    """The first and last `known` years of each period that has two, and that the series does not stop short of."""
    if not known.any() or years[known].max() < years.max() - LATEST_GAP:
        return {}
    spans = {name: years[rows & known] for name, rows in _windows(years, known, years.max()).items()}
    return {name: (int(span.min()), int(span.max())) for name, span in spans.items() if len(span) > 1}


def periods_among(spans: Iterable[dict[str, tuple[int, int]]]) -> list[str]:
    """The whole series, and the shorter periods that any species has."""
    found = {name for of_species in spans for name in of_species}
    return [name for name in PERIOD_NAMES if name == "whole" or name in found]


def trend_rows(
    series: IndexSeries, *, min_sites: int = 0, periods: Mapping[str, tuple[int | None, int | None]] | None = None
) -> list[dict[str, Any]]:
    """A row for each standard period, and for each of `periods`.

    An occupancy trend needs `min_sites` visited cell-years in each half of its period.
    """
    named = [_over(series, *span, min_sites) | {"period": name} for name, span in (periods or {}).items()]
    return _standard_rows(series, min_sites) + named


def _over(series: IndexSeries, first: int | None, last: int | None, min_sites: int) -> dict[str, Any]:
    first, last = int(series.years.min()) if first is None else first, series.last_year if last is None else last
    part = replace(series.select((series.years >= first) & (series.years <= last)), last_year=last)
    known, span = part.years[part.known], {"first_year": first, "last_year": last, "n_years": int(part.known.sum())}
    if last - first < 2:
        return _unassessed(series, "too_few_data", "the period has fewer than three years") | span
    if not len(part) or last > series.last_year or (len(known) >= 3 and known.min() > first + LATEST_GAP):
        return _unassessed(series, "outside_data", "the index does not cover the period") | span
    return _standard_rows(part, min_sites)[0]


def _standard_rows(series: IndexSeries, min_sites: int) -> list[dict[str, Any]]:
    if series.known.sum() < 3:
        return [{"period": "whole"} | _unassessed(series, *(series.barred or _TOO_SHORT))]
    rows, stops = [], series.years[series.known].max()
    for period, window in _windows(series.years, series.known, series.last_year).items():
        part = series.select(window & series.known)
        if stops < series.last_year - LATEST_GAP:
            first = series.years[series.known].min() if period == "whole" else series.last_year - int(period[:2]) + 1
            row = _unassessed(series, "stops_early", f"the index stops in {stops}") | {
                "first_year": first,
                "n_years": len(part),
            }
        elif fault := part.barred or _shortfall(part) or _lopsided(part, min_sites):
            row = _unassessed(part, *fault)
        else:
            row = _with_vanishing(_trend(part), part)
        rows.append({"period": period} | row)
    return rows


_TOO_SHORT = "too_few_data", "fewer than three years have an index"


def _shortfall(series: IndexSeries) -> tuple[str, str] | None:
    if len(series) < 3:
        return _TOO_SHORT
    return ("absent", "the species was not found in any year of the period") if series.absent else None


def _unassessed(series: IndexSeries, status: str, reason: str) -> dict[str, Any]:
    span = {"first_year": series.years.min(), "last_year": series.last_year, "n_years": int(series.known.sum())}
    return (
        span
        | dict.fromkeys(("category", "verdict", "ukbms_class"), NOT_ASSESSED)
        | {"status": status, "reason": reason}
    )


def _lopsided(series: IndexSeries, min_sites: int) -> tuple[str, str] | None:
    middle = (series.years.min() + series.years.max()) / 2
    for half, rows in (("first", series.years <= middle), ("second", series.years >= middle)):
        if series.n_sites is not None and series.n_sites[rows].sum() < min_sites:
            return "too_few_sites", f"too few of the region's own cells were visited in the period's {half} half"
    return None


def _with_vanishing(row: dict[str, Any], series: IndexSeries) -> dict[str, Any]:
    """An exponential line never reaches zero, so a clear decline that has ends at its last years' level instead."""
    index = (10**series.values if series.logarithmic else series.values)[np.argsort(series.years)]
    if row["verdict"] != "decline" or len(index) < 2 * _GONE_YEARS:
        return row
    left = index[-_GONE_YEARS:].max() / index[:_GONE_YEARS].mean() if index[:_GONE_YEARS].any() else 1
    if left > _GONE_SHARE or 100 * (left - 1) >= row["percent_change"]:
        return row
    lowered = {name: min(row[name], 100 * (left - 1)) for name in ("percent_change", "lower", "verdict_lower")}
    return row | lowered | {"reason": f"all but gone in the last {_GONE_YEARS} years, which set the change"}


def _trend(series: IndexSeries) -> dict[str, Any]:
    years, line, resampled = series.years, line_through(series), series.resampled
    span, p_value = (
        int(series.last_year - years.min()),
        2 * stdtr(line.freedom, -abs(line.slope) / max(line.se, 1e-300)),
    )
    limits = quantiles(line.replicate_ratios) if resampled else line.ratio_at(line.regression_shifts())
    ratios, shifts = np.array([line.ratio_at(0.0), *limits]), line.honest_shifts()
    honest = 100 * (line.ratio_at(shifts) - 1)
    rates = ratios ** (1 / span)
    changes, shown_rates = (np.where(np.isfinite(ratios), one, np.nan) for one in (100 * (ratios - 1), rates))
    return {
        "first_year": years.min(),
        "last_year": series.last_year,
        "slope": line.slope,
        **dict(zip(("percent_change", "lower", "upper"), changes, strict=True)),
        "category": category(*rates[1:]),
        "n_years": len(years),
        **dict(zip(("rate", "rate_lower", "rate_upper"), shown_rates, strict=True)),
        "percent_change_ukbms": 100 * (10 ** (line.slope * (span + 1)) - 1) if series.logarithmic else np.nan,
        "regression_se": line.se,
        "regression_p": p_value,
        "interval": "bootstrap" if resampled else "regression",
        "status": "ok",
        "line": line.name,
        "reason": "",
        "verdict": verdict(*(line.slope + shifts)),
        **dict(zip(("verdict_lower", "verdict_upper"), np.where(np.isfinite(honest), honest, np.nan), strict=True)),
        "ukbms_class": NOT_ASSESSED if series.smoothed else ukbms_class(line.slope, p_value),
    }


def fit_trends(
    index: pd.DataFrame,
    replicates: Array | None = None,
    *,
    last_year: int | None = None,
    periods: Mapping[str, tuple[int, int]] | None = None,
) -> pd.DataFrame:
    """Trends in one series over the whole of it and its last 20 and 10 years.

    `index` has `year` and either `log10_index` (abundance, by least squares) or `index` (occupancy, weighted by the
    inverse deviation of the replicates). A series with zeros, or from the space-time model, takes a log-link line.
    `replicates` is on (replicate, row of `index`) and gives the interval;
    without it, the regression's is used. `lower` and `upper` are limits of `percent_change`.
    Periods end in `last_year`, by default the table's. `periods` names more, each by its first and last year.
    `verdict` counts good and bad years as well as sampling error, and `category` only the latter.

    >>> series = pd.DataFrame({"year": [2000, 2001, 2002], "log10_index": [2.0, 2.5, 3.0]})
    >>> fit_trends(series)[["slope", "percent_change", "category"]].round(6).values.tolist()
    [[0.5, 900.0, 'strong increase']]
    """
    series = IndexSeries.checked(index, replicates, last_year)
    if series.last_year <= series.years.min() < series.years.max():
        raise InputError(f"last_year is {last_year}, but the series starts in {series.years.min()}.")
    return pd.DataFrame(trend_rows(series.select(series.years <= series.last_year), periods=periods), columns=COLUMNS)
