"""Scale the counts of some years by a seasonal pattern that they share."""

from dataclasses import replace

import numpy as np

from voltine.abundance.collation.own_curves import FittedSeason
from voltine.abundance.collation.site_years import ScaledCounts
from voltine.abundance.counts import Counts
from voltine.abundance.regression.task import pattern_task
from voltine.abundance.season.task import SeasonResult, SeasonSettings
from voltine.abundance.visit_columns import DAY, MONTH, NORTH
from voltine.covariates.grid import NATIONAL
from voltine.inference.tasks import Runner

_DENSE_NEIGHBOURS = 5
"""The thin years of a weekly scheme learn their curve together with this many of the nearest other years."""


def share_pattern(
    counts: Counts, wanted_years: list[int], settings: SeasonSettings, runner: Runner, species: str
) -> tuple[list[FittedSeason], list[ScaledCounts]]:
    """Fit the pattern that `settings.method` names, and return each wanted year's fit and its scaled counts."""
    others = np.setdiff1d(counts.year, wanted_years)
    distance = np.abs(others[:, None] - np.array(wanted_years)).min(axis=1)
    neighbours = others[np.argsort(distance, kind="stable")[:_DENSE_NEIGHBOURS]]
    learnt_from = counts.select(np.isin(counts.year, [*wanted_years, *neighbours]))
    fitted_to = learnt_from.with_covariates((DAY, MONTH, NORTH))
    result = next(runner([pattern_task(fitted_to, settings, species)]))
    seasons = []
    parts = []
    for year in wanted_years:
        in_year = learnt_from.year == year
        of_year = learnt_from.select(in_year)
        seasons.append(FittedSeason(year, NATIONAL, of_year, _of_one_year(result, of_year, year)))
        parts.append(ScaledCounts(of_year, result, fitted_to, result.abundance[in_year]))
    return seasons, parts


def _of_one_year(result: SeasonResult, counts: Counts, year: int) -> SeasonResult:
    """Keep what the tables say of one year."""
    summary = replace(
        result.summary, n_sites=len(counts), n_positive=int((counts.totals > 0).sum()), n_visits=len(counts.count)
    )
    return replace(result, summary=summary, phenology=[one for one in result.phenology if one.year == year])
