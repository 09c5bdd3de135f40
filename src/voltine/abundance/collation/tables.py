"""One species' abundance results as tables."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from voltine.abundance.collation.all_seasons import CollatedSeasons
from voltine.abundance.collation.design_tables import design_table, effect_table
from voltine.abundance.collation.index_table import index_table
from voltine.abundance.collation.phenology_table import phenology_table
from voltine.abundance.collation.phenology_trends import compare_timing
from voltine.abundance.collation.site_years import ScaledCounts
from voltine.abundance.season.fit_columns import LEAST_COVERAGE, FitSummary, site_index
from voltine.abundance.season.task import Candidate, SeasonResult
from voltine.abundance.site_trends import SiteCounts, site_trends
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.inference.frames import stacked_columns, table_of
from voltine.scheme.surveyed_years import SurveyedYears

_PARAMETERS = ["year", "parameter", "estimate", "se", "se_adjusted", "region"]
_FLIGHT = ["year", "week", "flight_curve", "observed", "fitted"]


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
    site_trends: pd.DataFrame = field(default_factory=pd.DataFrame)
    design: pd.DataFrame = field(default_factory=pd.DataFrame)
    effects: pd.DataFrame = field(default_factory=pd.DataFrame)
    design_warnings: list[str] = field(default_factory=list)
    """What the design may do to the index, such as a change of method that cannot be estimated."""
    site_counts: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each surveyed `site` and `year`, with its `total` and the `exposure` to which that is proportional."""
    site_dates: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The mean `week` of the flight, or of its first `brood`, at each `site` and `year`, with its `weight`."""


def tabulate(series: CollatedSeasons, surveyed: SurveyedYears | None = None) -> AbundanceIndex:
    """Turn a species' series into tables. Its site and flight-date trends span the `surveyed` years, or else all."""
    years = series.site_years.years
    surveyed = surveyed or SurveyedYears(first=years[0], last=years[-1])
    collated = series.collated
    season_years = _season_years(series)
    timing = compare_timing(series, surveyed)
    site_counts = _site_counts(series, surveyed)
    return AbundanceIndex(
        index=index_table(series),
        fits=_fit_table(series, season_years),
        models=_model_table(season_years),
        parameters=_parameter_table(season_years),
        phenology=phenology_table(series),
        phenology_trends=timing.trends,
        sites=_site_table(series),
        flight_curves=_flight_table(series),
        replicates=collated.replicates.reshape(len(collated.replicates), collated.index.size),
        broods=series.broods.found,
        warning=series.broods.misfit,
        site_trends=site_trends(site_counts),
        design=design_table(series),
        effects=effect_table(series),
        design_warnings=series.warnings,
        site_counts=site_counts.as_table(),
        site_dates=timing.site_dates,
    )


@dataclass(frozen=True)
class _SeasonYear:
    """A year and a region, with their fit. A fit to several years is listed under each."""

    year: int
    region: str
    result: SeasonResult


def _season_years(series: CollatedSeasons) -> list[_SeasonYear]:
    found = []
    for season in series.seasons:
        found += [_SeasonYear(year, season.region, season.result) for year in np.unique(season.counts.year).tolist()]
    return found


def _fit_table(series: CollatedSeasons, walked: list[_SeasonYear]) -> pd.DataFrame:
    """List the fits, each with any misfit of its broods, and the years that have annual totals alone."""
    summaries = []
    for one in walked:
        reasons = filter(None, [one.result.summary.reason, series.broods.misfit])
        summaries.append(replace(one.result.summary, reason="; ".join(reasons)))
    years = [one.year for one in walked]
    regions = [one.region for one in walked]
    for part in series.site_years.parts:
        year = int(part.counts.year[0])
        if part.annual and year not in years:
            summaries.append(part.result.summary)
            years.append(year)
            regions.append(NATIONAL)
    table = table_of(FitSummary, summaries)
    table.insert(0, "year", years)
    table.insert(list(table.columns).index("usable"), "region", regions)
    return table.sort_values("year", kind="stable", ignore_index=True)


def _model_table(season_years: list[_SeasonYear]) -> pd.DataFrame:
    candidates = []
    years = []
    regions = []
    for one in season_years:
        for candidate in one.result.candidates:
            candidates.append(candidate)
            years.append(one.year)
            regions.append(one.region)
    table = table_of(Candidate, candidates)
    table.insert(0, "year", pd.Series(years))
    table.insert(1, "region", pd.Series(regions))
    return table


def _parameter_table(season_years: list[_SeasonYear]) -> pd.DataFrame:
    parts = [
        {"year": one.year, "region": one.region, **one.result.parameters.columns()}
        for one in season_years
        if one.result.parameters
    ]
    return stacked_columns(parts, _PARAMETERS)


def _site_table(series: CollatedSeasons) -> pd.DataFrame:
    site_years = series.site_years
    collated = series.collated
    columns = {
        "site": site_years.sites[site_years.site_of_entry],
        "year": site_years.years[site_years.year_of_entry],
        "total": site_years.totals,
        "coverage": collated.coverage,
        "N": site_years.abundance,
        "site_index": site_index(collated.totals, collated.coverage),
    }
    return pd.DataFrame(columns)


def _site_counts(series: CollatedSeasons, surveyed: SurveyedYears) -> SiteCounts:
    """Lay out the site-years that have a site index, in the surveyed years.

    Methods are allowed for, but observers are not. At one site, a new observer cannot be told from a real change.
    """
    site_years = series.site_years
    collated = series.collated
    exposure = np.where(collated.coverage >= LEAST_COVERAGE, collated.coverage, 0) * site_years.scale_of_exposure
    if effects := site_years.effects:
        estimate = slice(0, 1)
        exposure *= effects.multipliers(estimate, with_observers=False)[0] / effects.multipliers(estimate)[0]

    def by_site_and_year(values: Array) -> Array:
        table = np.zeros((len(site_years.sites), len(site_years.years)))
        table[site_years.site_of_entry, site_years.year_of_entry] = values
        return table

    return SiteCounts(
        sites=site_years.sites,
        years=site_years.years,
        totals=by_site_and_year((collated.totals * site_years.scale_of_exposure).round(9)),
        exposure=by_site_and_year(exposure) * surveyed.covers(site_years.years),
    )


def _flight_table(series: CollatedSeasons) -> pd.DataFrame:
    """Give each year and week the curve that was used, and the mean counts that were observed and fitted."""
    parts = [part for part in series.site_years.parts if not part.annual and series.plan.method != "month"]
    by_year = []
    for year in sorted({part.counts.year[0] for part in parts}):
        times = parts[0].counts.times
        week_starts = parts[0].counts.week_starts(series.settings.season.per_week)
        sums = np.sum([_sums_by_time(part, len(times)) for part in parts if part.counts.year[0] == year], axis=0)
        curve, visits, counted, fitted = np.add.reduceat(sums, week_starts, axis=1)
        visits[visits == 0] = np.nan
        is_covered = parts[0].counts.is_covered[week_starts]
        by_year.append(
            {
                "year": year,
                "week": int(times[0]) + np.arange(len(week_starts)),
                "flight_curve": np.where(is_covered, curve / curve[is_covered].sum(), np.nan),
                "observed": counted / visits,
                "fitted": fitted / visits,
            }
        )
    return stacked_columns(by_year, _FLIGHT)


def _sums_by_time(part: ScaledCounts, n_times: int) -> Array:
    """Sum the curve, the visits, the counts and the fitted counts over a part's sites, on (those four, time)."""
    counts = part.counts
    visits = np.bincount(counts.time, minlength=n_times)
    counted = np.bincount(counts.time, counts.count, n_times)
    curve = None if part.pattern is None else part.pattern.mean_curve(part.result.theta[0])
    if curve is None:
        unknown = np.full(n_times, np.nan)
        return np.array([unknown, visits, counted, unknown])
    fitted = np.bincount(counts.time, part.visit_shares() * counts.totals[counts.entry], n_times)
    return np.array([curve * len(counts), visits, counted, fitted])
