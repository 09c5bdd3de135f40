"""One species' abundance results as tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voltine.abundance.collation.series import Series
from voltine.abundance.season.fit_columns import site_index
from voltine.inference.arrays import Array, quantiles
from voltine.inference.frames import stacked_columns
from voltine.inference.lines import fit_lines

_FITS = [
    *("year", "model", "status", "loglik", "aic", "dispersion", "n_parameters", "n_parameters_with_sites"),
    *("n_sites", "n_positive", "n_visits", "region", "usable", "reason"),
]
_MODELS = ["year", "region", "candidate", "model", "status", "loglik", "n_parameters", "aic", "qaic", "delta", "chosen"]


@dataclass(frozen=True)
class AbundanceIndex:
    """One species' results. The tables have the columns of the workflow's, less `species`."""

    index: pd.DataFrame
    fits: pd.DataFrame
    models: pd.DataFrame
    parameters: pd.DataFrame
    phenology: pd.DataFrame
    phenology_trends: pd.DataFrame
    sites: pd.DataFrame
    flight_curves: pd.DataFrame
    replicates: Array
    """Replicates of `log10_index`, on (replicate, row of `index`)."""


def tabulate(series: Series) -> AbundanceIndex:
    """Turn a species' series into tables."""
    fits, models, parameters = [], [], []
    for season in series.seasons:
        result = season.result
        for year in np.unique(season.counts.year).tolist():
            where = {"year": year, "region": season.region}
            fits.append(where | result.row)
            models += [where | row for row in result.comparison]
            parameters.append(where | result.parameters)
    collated, site_years = series.collated, series.site_years
    sites = {
        "site": site_years.sites[0][site_years.sites[1]],
        "year": site_years.years[0][site_years.years[1]],
        "total": site_years.totals,
        "coverage": collated.coverage,
        "N": np.concatenate([part.abundance for part in site_years.parts]),
        "site_index": site_index(collated.totals, collated.coverage),
    }
    return AbundanceIndex(
        _index_table(series, sites["N"]),
        pd.DataFrame(fits, columns=_FITS),
        pd.DataFrame(models, columns=_MODELS),
        stacked_columns(parameters, ["year", "parameter", "estimate", "se", "se_adjusted", "region"]),
        *_phenology_tables(series),
        pd.DataFrame(sites),
        _flight_table(series),
        collated.replicates.reshape(len(collated.replicates), collated.index.size),
    )


def _index_table(series: Series, abundance: Array) -> pd.DataFrame:
    collated, (years, year) = series.collated, series.site_years.years
    parts = series.site_years.parts
    lender = np.concatenate([np.full(len(part.counts), part.borrowed_from, dtype=float) for part in parts])

    def sums(values: Array | float) -> Array:
        return np.array(
            [np.bincount(year, np.where(inside, values, 0), len(years)) for inside in series.membership]
        ).ravel()

    n_sites, borrowed = sums(1.0).astype(int), sums(~np.isnan(lender))
    lower, upper = quantiles(collated.replicates.astype(float)).reshape(2, -1)
    table = pd.DataFrame(
        {
            "region": np.repeat(series.regions, len(years)),
            "year": np.tile(years, len(series.regions)),
            "index": collated.index.ravel(),
            "log10_index": collated.log10_index.ravel(),
            "lower": lower,
            "upper": upper,
            "gai": sums(abundance) / np.where(n_sites > 0, n_sites, np.nan),
            "n_sites": n_sites,
            "status": "ok",
            "n_positive": sums(series.site_years.totals > 0).astype(int),
            "n_replicates": np.isfinite(collated.replicates).sum(axis=0).ravel(),
            "reason": "",
        }
    )
    source = (sums(np.nan_to_num(lender)) / np.maximum(borrowed, 1)).round().astype(int)
    verdicts: list[tuple[Any, str, Any]] = [
        (borrowed > 0, "borrowed_curve", np.char.add("flight curve borrowed from ", source.astype(str))),
        (table["index"].isna(), "disconnected", "no shared sites link this year to the others"),
        (collated.n_positive.ravel() < collated.min_sites, "too_few_data", "too few sites have a usable flight curve"),
        (table["n_positive"] < collated.min_sites, "too_few_data", f"seen at fewer than {collated.min_sites} sites"),
    ]
    for applies, status, reason in verdicts:
        table["status"] = np.where(applies, status, table["status"])
        table["reason"] = np.where(applies, reason, table["reason"])
    return table


def _phenology_tables(series: Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each quantity by year with its interval, and its straight-line trend per year."""
    found: dict[tuple[str, str, int], list[tuple[int, str, Array]]] = {}
    for season in series.seasons:
        result = season.result
        for year, quantity, brood, values in result.phenology:
            found.setdefault((season.region, quantity, brood), []).append((year, result.row["status"], values))
    rows, trends = [], []
    for (region, quantity, brood), yearly in found.items():
        years, statuses, values = (np.array(column) for column in zip(*yearly, strict=True))
        values, what = values.T.astype(float), {"region": region, "quantity": quantity, "brood": brood}
        lower, upper = quantiles(values[1:])
        rows.append(what | {"year": years, "estimate": values[0], "lower": lower, "upper": upper, "status": statuses})
        sound = np.isfinite(lower) if len(values) > 1 else statuses == "ok"
        if sound.sum() > 2:
            slopes = fit_lines(years[sound].astype(float), values[:, sound])[1]
            limits = dict(zip(("lower", "upper"), quantiles(slopes[1:]), strict=True))
            trends.append(
                what | {"first_year": years[sound][0], "last_year": years[sound][-1], "slope": slopes[0]} | limits
            )
    trend_columns = ["region", "quantity", "brood", "first_year", "last_year", "slope", "lower", "upper"]
    columns = ["region", "year", "quantity", "brood", "estimate", "lower", "upper", "status"]
    return stacked_columns(rows, columns), pd.DataFrame(trends, columns=trend_columns)


def _flight_table(series: Series) -> pd.DataFrame:
    """Per year and week: the curve that was used, and the mean counts that were observed and fitted."""
    parts, per_week, rows = series.site_years.parts, series.site_years.settings.per_week, []
    times = parts[0].counts.times
    opens = parts[0].counts.week_starts(per_week)
    for year in series.site_years.years[0]:
        sums = np.zeros((4, len(times)))
        for part in (part for part in parts if part.counts.year[0] == year):
            counts, flight, theta = part.counts, part.flight, part.result.theta
            sums[0] += flight.mean_curve(theta[0]) * len(counts) if flight else np.nan
            sums[1:3] += [np.bincount(counts.time, values, len(times)) for values in (None, counts.count)]
            sums[3] += np.bincount(counts.time, flight.fitted(theta[0]), len(times)) if flight else np.nan
        curve, visits, counted, fitted = np.add.reduceat(sums, opens, axis=1)
        visits[visits == 0] = np.nan
        week = int(times[0]) + np.arange(len(opens))
        rows.append(
            {
                "year": year,
                "week": week,
                "flight_curve": curve / curve.sum(),
                "observed": counted / visits,
                "fitted": fitted / visits,
            }
        )
    return stacked_columns(rows, ["year", "week", "flight_curve", "observed", "fitted"])
