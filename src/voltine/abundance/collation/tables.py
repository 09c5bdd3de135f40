"""One species' abundance results as tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voltine.abundance.collation.all_seasons import CollatedSeasons
from voltine.abundance.collation.index_table import index_table
from voltine.abundance.season.fit_columns import site_index
from voltine.covariates.grid import NATIONAL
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
    """Replicates of `log10_index`, on (replicate, row of `index`). That of an index of zero is −∞."""
    broods: int | None = None
    """The number that the counts show, where the curve has broods."""
    warning: str = ""
    """Says so if the model's number of broods plainly misfits."""


def tabulate(series: CollatedSeasons) -> AbundanceIndex:
    """Turn a species' series into tables."""
    fits, models, parameters = [], [], []
    for season in series.seasons:
        result = season.result
        for year in np.unique(season.counts.year).tolist():
            where = {"year": year, "region": season.region}
            fits.append(
                where | result.row | {"reason": "; ".join(filter(None, [result.row["reason"], series.broods.misfit]))}
            )
            models += [where | row for row in result.comparison]
            parameters.append(where | result.parameters)
    collated, site_years = series.collated, series.site_years
    sites = {
        "site": site_years.sites[0][site_years.sites[1]],
        "year": site_years.years[0][site_years.years[1]],
        "total": site_years.totals,
        "coverage": collated.coverage,
        "N": site_years.abundance,
        "site_index": site_index(collated.totals, collated.coverage),
    }
    return AbundanceIndex(
        index_table(series),
        pd.DataFrame(fits + _annual_rows(series), columns=_FITS).sort_values("year", kind="stable", ignore_index=True),
        pd.DataFrame(models, columns=_MODELS),
        stacked_columns(parameters, ["year", "parameter", "estimate", "se", "se_adjusted", "region"]),
        *_phenology_tables(series),
        pd.DataFrame(sites),
        _flight_table(series),
        collated.replicates.reshape(len(collated.replicates), collated.index.size),
        series.broods.found,
        series.broods.misfit,
    )


def _annual_rows(series: CollatedSeasons) -> list[dict[str, Any]]:
    """In the table of fits, for the years that have totals alone."""
    walked = {year for season in series.seasons for year in np.unique(season.counts.year).tolist()}
    return [
        {"year": int(totals.year[0]), "model": "annual totals", "status": "ok", "region": NATIONAL, "usable": True}
        | {"n_sites": len(totals), "n_positive": int((totals.totals > 0).sum()), "n_visits": len(totals), "reason": ""}
        for totals in (part.counts for part in series.site_years.parts if part.annual)
        if totals.year[0] not in walked
    ]


def _phenology_tables(series: CollatedSeasons) -> tuple[pd.DataFrame, pd.DataFrame]:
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
        if series.broods.too_few:
            statuses = np.full(len(years), "too_few_broods")
        rows.append(what | {"year": years, "estimate": values[0], "lower": lower, "upper": upper, "status": statuses})
        sound = np.isfinite(lower) if len(values) > 1 else statuses == "ok"
        if sound.sum() > 2 and not series.broods.too_few:
            slopes = fit_lines(years[sound].astype(float), values[:, sound])[1]
            limits = dict(zip(("lower", "upper"), quantiles(slopes[1:]), strict=True))
            trends.append(
                what | {"first_year": years[sound][0], "last_year": years[sound][-1], "slope": slopes[0]} | limits
            )
    trend_columns = ["region", "quantity", "brood", "first_year", "last_year", "slope", "lower", "upper"]
    columns = ["region", "year", "quantity", "brood", "estimate", "lower", "upper", "status"]
    return stacked_columns(rows, columns), pd.DataFrame(trends, columns=trend_columns)


def _flight_table(series: CollatedSeasons) -> pd.DataFrame:
    """Per year and week: the curve that was used, and the mean counts that were observed and fitted."""
    parts, rows = [part for part in series.site_years.parts if not part.annual], []
    for year in sorted({part.counts.year[0] for part in parts}):
        times, opens = parts[0].counts.times, parts[0].counts.week_starts(series.settings.season.per_week)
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
