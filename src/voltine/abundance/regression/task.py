"""The work for a seasonal pattern that all years share: fit it, and give its replicates."""

import numpy as np

from voltine.abundance.counts import Counts
from voltine.abundance.regression.fit import Regression, RegressionFit
from voltine.abundance.regression.months import MonthEffects
from voltine.abundance.regression.shared_curve import BY_NORTH, DEPARTURES, DRIFT, TIMING, SharedCurve
from voltine.abundance.season.fit_columns import CurveParameters, FitSummary
from voltine.abundance.season.phenology import describe_season
from voltine.abundance.season.task import PhenologyValues, SeasonResult, SeasonSettings
from voltine.inference.arrays import Array, spread
from voltine.inference.streams import stream
from voltine.inference.tasks import Plan, Task

_LABELS = {"shared_curve": "shared curve", "date": "site + year + date", "month": "site + year + month"}


def pattern_task(counts: Counts, settings: SeasonSettings, species: str) -> Task[SeasonResult]:
    """Describe the work of fitting the pattern that `settings.method` names."""
    return Task("fit", (counts, settings, species), lambda: Plan.whole(_fit, counts, settings, species), (species,))


def _fit(counts: Counts, settings: SeasonSettings, species: str) -> SeasonResult:
    label = _LABELS[settings.method]
    if not counts.totals.any():
        summary = FitSummary.without_curve(label, counts, usable=False, reason="never counted")
        return SeasonResult(summary=summary, abundance=counts.totals)
    colonies = counts.select(counts.at_colony)
    pattern: MonthEffects | SharedCurve
    if settings.method == "month":
        pattern = MonthEffects.learn(counts)
    else:
        pattern = SharedCurve.learn(counts, date_only=settings.method == "date")
    regression = Regression.of(
        count=colonies.count,
        entry=colonies.entry,
        site=colonies.site,
        year=colonies.year,
        offset=np.zeros(len(colonies.count)) if colonies.effort is None else np.log(colonies.effort),
    )
    fit = regression.fit(pattern.over(colonies).terms, pattern.penalties, is_poisson=settings.method == "month")
    random = stream(settings.resampling.seed, "pattern", species)
    shrunk = (TIMING, DRIFT, BY_NORTH, DEPARTURES) if isinstance(pattern, SharedCurve) else ()
    theta = np.vstack([fit.estimate, fit.replicates(settings.resampling, settings.replicates, random, shrunk=shrunk)])
    return SeasonResult(
        summary=_summary(label, counts, fit),
        abundance=_abundance(counts, pattern, fit.estimate),
        pattern=pattern,
        theta=theta,
        parameters=_of_months(pattern, theta) if isinstance(pattern, MonthEffects) else _of_curve(pattern, fit),
        phenology=_phenology(counts, pattern, theta) if isinstance(pattern, SharedCurve) else [],
    )


def _summary(label: str, counts: Counts, fit: RegressionFit) -> FitSummary:
    return FitSummary(
        model=label,
        status="ok" if fit.converged else "not_converged",
        n_parameters=fit.freedom,
        n_sites=len(counts),
        n_positive=int((counts.totals > 0).sum()),
        n_visits=len(counts.count),
        usable=True,
        reason="" if fit.converged else "the gradient did not vanish",
    )


def _abundance(counts: Counts, pattern: MonthEffects | SharedCurve, estimate: Array) -> Array:
    """Return each entry's total over its coverage."""
    coverage = np.empty(len(counts))
    for year in np.unique(counts.year):
        in_year = counts.year == year
        coverage[in_year] = pattern.over(counts.select(in_year)).coverage(estimate[None])[0]
    return counts.totals / np.maximum(coverage, 1e-300)


def _of_months(pattern: MonthEffects, theta: Array) -> CurveParameters:
    shares = pattern.shares(theta)
    se = spread(shares[1:])
    names = [f"share:month{month}" for month in pattern.months]
    return CurveParameters(names=names, estimate=shares[0], se=se, se_adjusted=se)


def _of_curve(curve: SharedCurve, fit: RegressionFit) -> CurveParameters | None:
    """List how much the years differ, and the weeks by which flight is later per year and per deviation of northing."""
    if curve.is_date_only:
        return None
    names = ["sd:timing", "sd:departures"]
    estimate = [fit.deviation(TIMING), fit.deviation(DEPARTURES)]
    se = [np.nan, np.nan]
    for name, term, scale in (("timing:year", DRIFT, curve.years.std()), ("timing:north", BY_NORTH, 1)):
        place = fit.place(term)
        if place.stop > place.start:
            names.append(name)
            estimate.append(fit.estimate[place.start] / scale)
            se.append(np.sqrt(fit.covariance[place.start, place.start]) / scale)
    return CurveParameters(names=names, estimate=np.array(estimate), se=np.array(se), se_adjusted=np.array(se))


def _phenology(counts: Counts, curve: SharedCurve, theta: Array) -> list[PhenologyValues]:
    """Describe each year's flight at the scheme's mean northing, within the weeks that the index covers.

    There is no description if the scheme leaves out weeks in the middle of its season.
    """
    weeks = counts.times[counts.is_covered]
    if curve.is_date_only or len(weeks) < 5 or (np.diff(weeks) > 1).any():
        return []
    found = []
    for year in curve.years.tolist():
        log_values = curve.log_values(theta, year=year, north=np.zeros(len(weeks)), times=weeks)
        for (quantity, brood), values in describe_season(weeks, log_values - log_values.max(axis=1)[:, None]).items():
            found.append(PhenologyValues(year=year, quantity=quantity, brood=brood, values=values.astype(np.float32)))
    return found
