"""Trends over the whole of a series and its last years, and their TRIM categories."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from voltine.assessment.series import Series
from voltine.errors import InputError
from voltine.inference.arrays import Array, quantiles, spread
from voltine.inference.frames import require_columns
from voltine.inference.lines import fit_lines, fit_log_link_slopes

PERIODS = (20, 10)
PERIOD_NAMES = ["whole", *(f"{length} years" for length in PERIODS)]
NOT_ASSESSED = "not assessed"

LATEST_GAP = 1
"""A line is carried over this many years at the end of a period that have no index."""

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
]


def category(lower: float, upper: float) -> str:
    """TRIM's class for the 95% interval of a yearly rate.

    >>> category(1.01, 1.2), category(0.96, 1.04), category(0.9, 1.04)
    ('moderate increase', 'stable', 'uncertain')
    """
    rules = {
        "strong increase": lower > 1.05,
        "steep decline": upper < 0.95,
        "moderate increase": lower > 1,
        "moderate decline": upper < 1,
        "stable": lower > 0.95 and upper < 1.05,
    }
    return next((name for name, holds in rules.items() if holds), "uncertain")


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


def trend_rows(series: Series, *, min_sites: int = 0) -> list[dict[str, Any]]:
    """A row for each period. An occupancy trend needs `min_sites` visited cell-years in each half of its period."""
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
            row = _trend(part)
        rows.append({"period": period} | row)
    return rows


_TOO_SHORT = "too_few_data", "fewer than three years have an index"


def _shortfall(series: Series) -> tuple[str, str] | None:
    if len(series) < 3:
        return _TOO_SHORT
    return ("absent", "the species was not found in any year of the period") if series.absent else None


def _unassessed(series: Series, status: str, reason: str) -> dict[str, Any]:
    span = {"first_year": series.years.min(), "last_year": series.last_year, "n_years": int(series.known.sum())}
    return span | {"category": NOT_ASSESSED, "status": status, "reason": reason}


def _lopsided(series: Series, min_sites: int) -> tuple[str, str] | None:
    middle = (series.years.min() + series.years.max()) / 2
    for half, rows in (("first", series.years <= middle), ("second", series.years >= middle)):
        if series.n_sites is not None and series.n_sites[rows].sum() < min_sites:
            return "too_few_sites", f"too few of the region's own cells were visited in the period's {half} half"
    return None


@dataclass(frozen=True, kw_only=True)
class _Line:
    """A fitted line. Ratios are of its last value to its first."""

    name: str
    slope: float
    se: float
    """Of the slope, from the scatter about the line."""
    ratio: float
    regression_limits: Array
    replicate_ratios: Array


def _straight_line(series: Series, x: Array, t_value: float, *, resampled: bool) -> _Line:
    """Through the log10 index, or through the index with the inverse of its deviation as weights."""
    weighted = resampled and not series.logarithmic
    weights = 1 / np.maximum(spread(series.replicates), 1e-6) if weighted else np.ones(len(x))
    start, slope = (float(part) for part in fit_lines(x, series.values, weights))
    middle, span = np.average(x, weights=weights), series.last_year - series.years.min()
    se = np.sqrt(weights @ (series.values - start - slope * x) ** 2 / (len(x) - 2) / (weights @ (x - middle) ** 2))

    def ratio(start: Any, slope: Any) -> Any:
        """A line that leaves the positive numbers has no finite one."""
        with np.errstate(all="ignore"):
            if series.logarithmic:
                return np.power(10.0, slope * span)
            return np.maximum(start + slope * span, 0) / np.maximum(start, 0)

    shift = t_value * se * np.array([-1, 1])
    return _Line(
        name="straight",
        slope=slope,
        se=se,
        ratio=ratio(start, slope),
        regression_limits=ratio(start - shift * middle, slope + shift),
        replicate_ratios=ratio(*fit_lines(x, series.replicates, weights)),
    )


def _log_link_line(series: Series, x: Array, t_value: float) -> _Line:
    """An exponential curve through the index itself, which may be zero. The slope is in the series' own units."""
    index, replicates = (10**one if series.logarithmic else one for one in (series.values, series.replicates))
    rate, span = float(fit_log_link_slopes(x, index)), series.last_year - series.years.min()
    shape = np.exp(rate * (x - x.mean()))
    fitted = shape * index.sum() / shape.sum()
    with np.errstate(all="ignore"):
        scatter = ((index - fitted) ** 2 / fitted).sum() / (len(x) - 2)
        se = np.sqrt(scatter / (fitted @ (x - shape @ x / shape.sum()) ** 2))
        per_rate = 1 / np.log(10) if series.logarithmic else fitted.mean()
        return _Line(
            name="log-link",
            slope=rate * per_rate,
            se=se * per_rate,
            ratio=np.exp(rate * span),
            regression_limits=np.exp(span * (rate + t_value * se * np.array([-1, 1]))),
            replicate_ratios=np.exp(span * fit_log_link_slopes(x, replicates)),
        )


def _trend(series: Series) -> dict[str, Any]:
    years, freedom = series.years, len(series) - 2
    x, span, t_value = (years - years.min()).astype(float), int(series.last_year - years.min()), stdtrit(freedom, 0.975)
    resampled = bool((~np.isnan(series.replicates)).sum(axis=0).min() > 1)
    if series.needs_log_link:
        line = _log_link_line(series, x, t_value)
    else:
        line = _straight_line(series, x, t_value, resampled=resampled)
    ratios = np.array([line.ratio, *(quantiles(line.replicate_ratios) if resampled else line.regression_limits)])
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
        "regression_p": 2 * stdtr(freedom, -abs(line.slope) / max(line.se, 1e-300)),
        "interval": "bootstrap" if resampled else "regression",
        "status": "ok",
        "line": line.name,
        "reason": "",
    }


def fit_trends(index: pd.DataFrame, replicates: Array | None = None, *, last_year: int | None = None) -> pd.DataFrame:
    """Trends in one series over the whole of it and its last 20 and 10 years.

    `index` has `year` and either `log10_index` (abundance, by least squares) or `index` (occupancy, weighted by the
    inverse deviation of the replicates). A series with zeros, or from the space-time model, takes a log-link line.
    `replicates` is on (replicate, row of `index`) and gives the interval;
    without it, the regression's is used. `lower` and `upper` are limits of `percent_change`.
    Periods end in `last_year`, by default the table's.

    >>> series = pd.DataFrame({"year": [2000, 2001, 2002], "log10_index": [2.0, 2.5, 3.0]})
    >>> fit_trends(series)[["slope", "percent_change", "category"]].round(6).values.tolist()
    [[0.5, 900.0, 'strong increase']]
    """
    column = "log10_index" if "log10_index" in index else "index"
    require_columns(index, ["year"], also=[column])
    if not index["year"].is_unique:
        raise InputError("A trend takes one series, but a year appears twice. Select one species and region.")
    draws = np.zeros((0, len(index))) if replicates is None else np.asarray(replicates)
    if draws.shape[1:] != (len(index),):
        raise InputError(f"The replicates need one column for each of the {len(index)} rows of the index.")
    series = Series.of(index, draws, last_year)
    if series.last_year <= series.years.min() < series.years.max():
        raise InputError(f"last_year is {last_year}, but the series starts in {series.years.min()}.")
    return pd.DataFrame(trend_rows(series.select(series.years <= series.last_year)), columns=COLUMNS)
