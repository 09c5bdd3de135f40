"""The table of a species' trends in flight dates, and in the other quantities of its phenology."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from voltine.abundance.collation.all_seasons import CollatedSeasons
from voltine.abundance.collation.own_curves import FittedSeason
from voltine.abundance.curves.broods import BroodCurve
from voltine.abundance.season.curve_fit import Setup
from voltine.abundance.timing.curves import FlexibleBroods, FlexibleCurve, FlexibleOutline
from voltine.abundance.timing.fit import TimingFit, WalkedYears
from voltine.abundance.timing.lines import TimingLine, timing_lines
from voltine.abundance.timing.site_dates import site_dates
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array, spanned
from voltine.inference.estimate import direction
from voltine.inference.frames import table_of
from voltine.scheme.phenology import DAYS_A_DECADE, PhenologyTrend
from voltine.scheme.surveyed_years import SurveyedYears

_FEWEST_YEARS = 3
_FEWEST_SITES = 3
"""Sites cannot show their own error with fewer than this, whatever `min_sites` is."""

_DATES = ("peak_week", "mean_week", "mu")
_IN_WEEKS = (*_DATES, "flight_length", "sigma", "stopover_duration")


@dataclass(frozen=True, kw_only=True)
class Timing:
    """What comes of comparing each site's flight with its own other years."""

    trends: pd.DataFrame
    """It has a row for each region, quantity and brood that has a yearly phenology."""
    site_dates: pd.DataFrame


@dataclass(frozen=True)
class _RegionTiming:
    rows: list[PhenologyTrend]
    fit: TimingFit | None


def compare_timing(series: CollatedSeasons, surveyed: SurveyedYears) -> Timing:
    """Fit each region's trends, and take the sites' own dates from the national fit."""
    rows = []
    national = None
    for region in dict.fromkeys(season.region for season in series.seasons if season.result.phenology):
        found = _of_region([season for season in series.seasons if season.region == region], series, surveyed)
        rows += found.rows
        if region == NATIONAL:
            national = found.fit
    return Timing(trends=table_of(PhenologyTrend, rows), site_dates=site_dates(national))


def _of_region(seasons: list[FittedSeason], series: CollatedSeasons, surveyed: SurveyedYears) -> _RegionTiming:
    described = [season for season in seasons if season.result.phenology]
    subjects = dict.fromkeys((one.quantity, one.brood) for season in described for one in season.result.phenology)
    has_broods = any(season.result.model and season.result.model.has_broods for season in described)
    week_starts = seasons[0].counts.week_starts(series.settings.season.per_week)
    is_used = np.ones(len(week_starts), bool) if has_broods else _walked_span(seasons, week_starts)
    walked = _walked_years(seasons, week_starts, is_used, surveyed)
    years = walked.years if len(walked.years) else np.array([surveyed.first, surveyed.last])
    blank = PhenologyTrend(
        region=seasons[0].region, quantity="", brood=0, first_year=years[0], last_year=years[-1], n_sites=walked.n_sites
    )
    fewest_sites = max(series.settings.min_sites, _FEWEST_SITES)
    fit = None
    lines: dict[tuple[str, int], TimingLine] = {}
    unmodelled: set[tuple[str, int]] = set()
    if series.broods.too_few:
        blank = replace(blank, status="too_few_broods", reason=series.broods.misfit)
    elif walked.n_sites < fewest_sites:
        blank = replace(blank, reason=f"fewer than {fewest_sites} sites counted the species in two or more years")
    elif len(walked.years) < _FEWEST_YEARS:
        blank = replace(blank, reason="fewer than three years can be compared at the same sites")
    else:
        blank = replace(blank, reason="too few years that share sites have the counts to tell this quantity")
        weeks = np.flatnonzero(is_used) + 1.0
        curve = _broods(described) if has_broods else FlexibleOutline.learn(weeks, walked.counts, walked.exposure)
        fit = TimingFit.of(walked, curve)
        lines = timing_lines(fit)
        unmodelled = subjects.keys() - curve.describe(np.zeros((1, len(curve.deviations)))).keys()
    rows = []
    for subject in subjects:
        quantity, brood = subject
        reason = "the model that most years chose lacks this quantity" if subject in unmodelled else blank.reason
        rows.append(_with_line(replace(blank, quantity=quantity, brood=brood, reason=reason), lines.get(subject)))
    return _RegionTiming(rows, fit)


def _with_line(row: PhenologyTrend, line: TimingLine | None) -> PhenologyTrend:
    if line is None:
        return row
    rising, falling = ("later", "earlier") if row.quantity in _DATES else ("increase", "decline")
    return replace(
        row,
        first_year=line.years[0],
        last_year=line.years[-1],
        slope=line.slope,
        lower=line.lower,
        upper=line.upper,
        days_per_decade=DAYS_A_DECADE * line.slope if row.quantity in _IN_WEEKS else np.nan,
        verdict=direction(line.lower, line.upper, rising=rising, falling=falling),
        n_years=len(line.years),
        status="ok",
        reason="",
    )


def _walked_years(
    seasons: list[FittedSeason], week_starts: Array, is_used: Array, surveyed: SurveyedYears
) -> WalkedYears:
    """Gather the seasons' counts by week, in the weeks that are used and the years that were surveyed."""

    def by_week(by_time: list[Array]) -> Array:
        return np.add.reduceat(np.vstack(by_time), week_starts, axis=1)[:, is_used]

    year = np.concatenate([season.counts.year for season in seasons])
    counts = by_week([season.counts.by_time(season.counts.count) for season in seasons])
    return WalkedYears.of(
        site=np.concatenate([season.counts.site for season in seasons]),
        year=year,
        counts=counts * surveyed.covers(year)[:, None],
        exposure=by_week([_exposure(season) for season in seasons]),
    )


def _walked_span(seasons: list[FittedSeason], week_starts: Array) -> Array:
    """Return whether each week lies between the first and the last that were walked and that the index covers."""
    is_walked = seasons[0].counts.is_covered & np.any([season.counts.visits.any(axis=0) for season in seasons], axis=0)
    return spanned(np.logical_or.reduceat(is_walked, week_starts))


def _exposure(season: FittedSeason) -> Array:
    """Return the visits on (entry, time), each weighed by its effort and by its detection, if that was modelled."""
    counts = season.counts
    model = season.result.model
    if model is None or not model.visit_covariates:
        return counts.by_time(counts.relative_effort)
    flight = Setup(model, counts).layout.over(counts)
    estimate = season.result.theta[:1]
    seen = flight.seen.values(estimate[:, : len(flight.seen.names)])[0, flight.cell]
    flying = flight.values(estimate)[0, flight.profile[counts.entry], counts.time]
    return counts.by_time((seen + 1e-300) / (flying + 1e-300))


def _broods(seasons: list[FittedSeason]) -> FlexibleCurve:
    """Take the model of broods that most years chose, at the medians of those years' fits."""
    models = Counter(season.result.model for season in seasons if season.result.model)
    model = max((one for one in models if one.has_broods), key=models.__getitem__)
    predictors = []
    for season in seasons:
        if season.result.model == model:
            curve = Setup(model, season.counts).typical_curve()
            assert isinstance(curve, BroodCurve)
            predictors.append(curve.predictors(season.result.theta[:1, : len(curve.names)])[0, 0])
            shape = curve.shape
    times = seasons[0].counts.times
    return FlexibleBroods.of(shape, times, np.median(predictors, axis=0), shares_spread=model.spread == "shared")
