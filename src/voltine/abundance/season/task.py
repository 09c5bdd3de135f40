"""The work for one season: choose a model, fit it, and refit it to every bootstrap replicate."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from voltine.abundance.counts import Counts
from voltine.abundance.families.poisson import SharedPoisson
from voltine.abundance.gam.site_indices import interpolated_indices, site_gam_indices
from voltine.abundance.season.curve_fit import CurveFit, Setup, fit_curve
from voltine.abundance.season.fit_columns import CurveParameters, FitSummary, parameters_of
from voltine.abundance.season.pattern import Pattern
from voltine.abundance.season.phenology import describe
from voltine.abundance.spec import CountModel, Method
from voltine.abundance.visit_columns import DAY, METHOD, MONTH, NORTH, OBSERVER
from voltine.inference.arrays import Array
from voltine.inference.estimate import best_candidate, undetermined
from voltine.inference.streams import Resampling, keys, refit_block, stream
from voltine.inference.tasks import Plan, Task

Criterion = Literal["aic", "qaic"]
Intervals = Literal["bootstrap", "hessian"]


@dataclass(frozen=True, kw_only=True)
class SeasonSettings:
    """All that a season's result depends on, apart from its counts."""

    resampling: Resampling
    replicates: int = 1000
    method: Method = "gai"
    candidates: tuple[CountModel, ...] = (CountModel(),)
    criterion: Criterion = "aic"
    intervals: Intervals = "bootstrap"
    daily: bool = False
    max_missing: float = 0.3

    @property
    def per_week(self) -> int:
        """Time steps in a week."""
        return 7 if self.daily else 1

    @property
    def fits_curves(self) -> bool:
        """Whether the sites share a flight curve."""
        return self.method in ("gai", "two_stage_gam")

    @property
    def covariates(self) -> set[str]:
        """Those that any candidate reads."""
        return {name for model in self.candidates for name in model.site_covariates + model.visit_covariates}


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """How one model compared. This is a row of `abundance_models.csv`, less the species, year and region."""

    candidate: int
    """Its place among the candidates, from 1."""
    model: str
    status: str
    loglik: float
    n_parameters: float
    aic: float
    qaic: float
    delta: float
    """Its criterion less that of the chosen model."""
    chosen: bool


@dataclass(frozen=True, kw_only=True)
class PhenologyValues:
    """One quantity of one brood's flight in a year."""

    year: int
    quantity: str
    brood: int
    values: Array
    """The estimate, then each replicate's."""


@dataclass(frozen=True, kw_only=True)
class SeasonResult:
    """What is kept of a season's fit. It is plain data, so that it can be cached."""

    summary: FitSummary
    abundance: Array
    """Each entry's N or, for the methods without a shared curve, its site index."""
    model: CountModel | None = None
    """The chosen model, if its curve can be used."""
    pattern: Pattern | None = None
    """The pattern that all years share, if they have that in place of a model."""
    theta: Array = field(default_factory=lambda: np.zeros((0, 0)))
    """The estimate, then each replicate's."""
    candidates: list[Candidate] = field(default_factory=list)
    parameters: CurveParameters | None = None
    phenology: list[PhenologyValues] = field(default_factory=list)


def season_task(counts: Counts, settings: SeasonSettings, *names: object) -> Task[SeasonResult]:
    """Describe the work of fitting a season. `names`, such as the species and year, choose the random starts."""
    prepare = _with_curve if settings.fits_curves else _site_by_site
    return Task("fit", (counts, settings, names), lambda: prepare(counts, settings, names), names[:2])


def _site_by_site(counts: Counts, settings: SeasonSettings, names: tuple[object, ...]) -> Plan[SeasonResult]:
    if settings.method == "site_gam":
        indices = site_gam_indices(counts, settings.per_week, settings.max_missing, settings.candidates[0].spline_df)
    else:
        indices = interpolated_indices(counts, settings.per_week, settings.max_missing)
    excluded = int(np.isnan(indices).sum())
    reason = f"{excluded} sites excluded for missed weeks or a missed peak" if excluded else ""
    summary = FitSummary.without_curve(settings.method, counts, usable=excluded < len(counts), reason=reason)
    return Plan(lambda _: SeasonResult(summary=summary, abundance=indices))


def _with_curve(counts: Counts, settings: SeasonSettings, names: tuple[object, ...]) -> Plan[SeasonResult]:
    seed = settings.resampling.seed
    fits = [fit_curve(Setup(model, counts), stream(seed, "starts", *names)) for model in settings.candidates]
    fit, candidates = choose(fits, settings.criterion)
    without_curve = SeasonResult(
        summary=FitSummary.of(fit), abundance=fit.abundance, candidates=candidates, parameters=parameters_of(fit)
    )
    if not fit.usable:
        return Plan(lambda _: without_curve)

    def finish(replicates: Array) -> SeasonResult:
        estimate = fit.estimate.values
        if settings.intervals == "hessian":
            errors = fit.estimate.draws(settings.replicates, stream(seed, "draws", *names)) - estimate
            replicates = estimate + (errors * np.sqrt(np.fmax(fit.dispersion, 1))).clip(-20, 20)
        theta = np.vstack([estimate, replicates.reshape(-1, len(estimate))])
        return replace(without_curve, model=fit.setup.model, theta=theta, phenology=_phenology(fit, theta))

    if settings.intervals == "hessian":
        return Plan(finish)
    shared = fit, keys(fit.setup.flight.counts.site), settings.resampling
    quick = isinstance(fit.setup.problem.likelihood, SharedPoisson)
    return Plan(finish, refit_block, (shared,), settings.replicates, block_size=1000 if quick else 500)


def choose(fits: list[CurveFit], criterion: Criterion) -> tuple[CurveFit, list[Candidate]]:
    """Return the usable fit with the lowest criterion, and a row for each of the fits."""
    qaic = [_qaic(fit, fits) for fit in fits]
    criteria = qaic if criterion == "qaic" else [fit.aic for fit in fits]
    best = best_candidate(criteria, [fit.usable for fit in fits])
    candidates = [
        Candidate(
            candidate=at + 1,
            model=fit.setup.model.label,
            status=fit.estimate.status,
            loglik=fit.estimate.loglik,
            n_parameters=float(fit.n_parameters),
            aic=fit.aic,
            qaic=qaic[at],
            delta=criteria[at] - criteria[best],
            chosen=at == best,
        )
        for at, fit in enumerate(fits)
    ]
    return fits[best], candidates


def _qaic(fit: CurveFit, fits: list[CurveFit]) -> float:
    """Return 2k − 2 loglik / ĉ, where ĉ is the smallest dispersion among the fits of its family, and at least 1."""
    dispersions = [other.dispersion for other in fits if other.setup.model.family == fit.setup.model.family]
    return 2 * fit.n_parameters - 2 * fit.estimate.loglik / np.fmax(np.fmin.reduce(dispersions), 1)


def _phenology(fit: CurveFit, theta: Array) -> list[PhenologyValues]:
    """Describe each year's flight under each row of `theta`. An undetermined quantity keeps only its estimate."""
    times = fit.setup.counts.times
    found = []
    for year in np.unique(fit.setup.counts.year).tolist():
        describe_year = functools.partial(describe, fit.setup.typical_curve(year), times)
        described = describe_year(theta)
        values = np.array(list(described.values()), dtype=np.float32)
        is_undetermined = undetermined(functools.partial(_side_by_side, describe_year), fit.estimate, values[:, 0])
        values[is_undetermined, 1:] = np.nan
        for (quantity, brood), own in zip(described, values, strict=True):
            found.append(PhenologyValues(year=year, quantity=quantity, brood=brood, values=own))
    return found


def _side_by_side(describe_year: Callable[[Array], dict[tuple[str, int], Array]], theta: Array) -> Array:
    return np.column_stack(list(describe_year(theta).values()))


def counts_for(
    frame: pd.DataFrame, settings: SeasonSettings, weeks: tuple[int, int] | None, effort: str | None
) -> Counts:
    """Read the counts in a table, with the covariates that any candidate reads and those that say how it was made."""
    by_site = sorted({name for model in settings.candidates for name in model.site_covariates})
    by_visit = sorted({name for model in settings.candidates for name in model.visit_covariates})
    by_site += [NORTH] if NORTH in frame else []
    by_visit += [name for name in (DAY, MONTH, METHOD, OBSERVER) if name in frame]
    if not settings.daily:
        return Counts.from_frame(frame, by_site, by_visit, weeks, effort=effort)
    days = None
    if weeks:
        first_week, last_week = weeks
        last_day_counted = int(frame["day"].max()) if "day" in frame else 0
        days = 7 * first_week - 6, max(7 * last_week, last_day_counted)
    return Counts.from_frame(frame, by_site, by_visit, days, "day", effort)
