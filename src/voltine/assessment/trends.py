"""Straight-line trends, and their TRIM categories."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from voltine.errors import InputError
from voltine.inference.arrays import Array, quantiles, spread
from voltine.inference.frames import require_columns
from voltine.inference.lines import fit_lines

PERIODS = (20, 10)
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


def trend_rows(years: Array, values: Array, replicates: Array, *, logarithmic: bool) -> list[dict[str, Any]]:
    """The trend over the whole series, and over each period that is shorter than it."""
    known = np.isfinite(values)
    if known.sum() < 3:
        span = {"first_year": years.min(), "last_year": years.max(), "n_years": int(known.sum())}
        return [span | {"category": "uncertain", "period": "whole", "status": "too_few_data"}]
    years, values, replicates = years[known], values[known], replicates[:, known].astype(float)
    windows = {"whole": years >= years.min()}
    windows |= {
        f"{length} years": years > years.max() - length for length in PERIODS if years.max() - years.min() >= length
    }
    return [
        {"period": period} | _trend(years[rows], values[rows], replicates[:, rows], logarithmic)
        if rows.sum() > 2
        else trend_rows(years[rows], values[rows], replicates[:, rows], logarithmic=logarithmic)[0] | {"period": period}
        for period, rows in windows.items()
    ]


def _trend(years: Array, values: Array, replicates: Array, logarithmic: bool) -> dict[str, Any]:
    resampled = len(replicates) > 1 and np.isfinite(spread(replicates)).all()
    weights = 1 / np.maximum(spread(replicates), 1e-6) if resampled and not logarithmic else np.ones(len(years))
    x, span, freedom = (years - years.min()).astype(float), int(np.ptp(years)), len(years) - 2
    start, slope = (float(part) for part in fit_lines(x, values, weights))
    middle = np.average(x, weights=weights)
    se = np.sqrt(weights @ (values - start - slope * x) ** 2 / freedom / (weights @ (x - middle) ** 2))

    def ratio(start: Any, slope: Any) -> Array:
        """The line's last value over its first. A line that leaves the positive numbers has no finite one."""
        with np.errstate(all="ignore"):
            return (
                np.power(10.0, slope * span)
                if logarithmic
                else np.maximum(start + slope * span, 0) / np.maximum(start, 0)
            )

    if resampled:
        limits = quantiles(ratio(*fit_lines(x, replicates, weights)))
    else:
        shift = stdtrit(freedom, 0.975) * se * np.array([-1, 1])
        limits = ratio(start - shift * middle, slope + shift)
    ratios = np.array([ratio(start, slope), *limits])
    rates = ratios ** (1 / span)
    changes, shown_rates = (np.where(np.isfinite(ratios), one, np.nan) for one in (100 * (ratios - 1), rates))
    return {
        "first_year": years.min(),
        "last_year": years.max(),
        "slope": slope,
        **dict(zip(("percent_change", "lower", "upper"), changes, strict=True)),
        "category": category(*rates[1:]),
        "n_years": len(years),
        **dict(zip(("rate", "rate_lower", "rate_upper"), shown_rates, strict=True)),
        "percent_change_ukbms": 100 * (10 ** (slope * (span + 1)) - 1) if logarithmic else np.nan,
        "regression_se": se,
        "regression_p": 2 * stdtr(freedom, -abs(slope) / max(se, 1e-300)),
        "interval": "bootstrap" if resampled else "regression",
        "status": "ok",
    }


def fit_trends(index: pd.DataFrame, replicates: Array | None = None) -> pd.DataFrame:
    """Trends in one series over the whole of it and its last 20 and 10 years.

    `index` has `year` and either `log10_index` (abundance, by least squares) or `index` (occupancy, weighted by the
    inverse deviation of the replicates). `replicates` is on (replicate, row of `index`) and gives the interval;
    without it, the regression's is used. `lower` and `upper` are limits of `percent_change`.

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
    rows = trend_rows(index["year"].to_numpy(), index[column].to_numpy(float), draws, logarithmic=column != "index")
    return pd.DataFrame(rows, columns=COLUMNS)
