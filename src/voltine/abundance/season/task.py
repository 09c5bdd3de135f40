"""The work for one season: choose a model, fit it, and refit it to every bootstrap replicate."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from voltine.abundance.counts import Counts
from voltine.abundance.families.poisson import SharedPoisson
from voltine.abundance.gam.site_indices import interpolated_indices, site_gam_indices
from voltine.abundance.season.curve_fit import CurveFit, Setup, fit_curve
from voltine.abundance.season.fit_columns import fit_row, parameter_columns
from voltine.abundance.season.phenology import describe
from voltine.abundance.spec import CountModel, Method
from voltine.inference.arrays import Array
from voltine.inference.estimate import compared, undetermined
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


@dataclass(frozen=True)
class SeasonResult:
    """Plain data, so that it can be cached."""

    row: dict[str, Any]
    abundance: Array
    """Each entry's N or, for the methods without a shared curve, its site index."""
    model: CountModel | None = None
    """The chosen model, if its curve can be used."""
    theta: Array = field(default_factory=lambda: np.zeros((0, 0)))
    """The estimate, then each replicate's."""
    comparison: list[dict[str, Any]] = field(default_factory=list)
    parameters: dict[str, Any] = field(default_factory=dict)
    phenology: list[tuple[int, str, int, Array]] = field(default_factory=list)
    """Year, quantity, brood, and the values that go with `theta`."""


def season_task(counts: Counts, settings: SeasonSettings, *names: object) -> Task[SeasonResult]:
    """`names`, such as the species and year, choose the random starts."""
    prepare = _with_curve if settings.fits_curves else _site_by_site
    return Task("fit", (counts, settings, names), lambda: prepare(counts, settings, names), names[:2])


def _site_by_site(counts: Counts, settings: SeasonSettings, names: tuple[object, ...]) -> Plan[SeasonResult]:
    if settings.method == "site_gam":
        indices = site_gam_indices(counts, settings.per_week, settings.max_missing, settings.candidates[0].spline_df)
    else:
        indices = interpolated_indices(counts, settings.per_week, settings.max_missing)
    excluded = int(np.isnan(indices).sum())
    row = {
        "model": settings.method,
        "status": "ok" if excluded < len(counts) else "too_few_data",
        "n_sites": len(counts),
        "n_positive": int((counts.totals > 0).sum()),
        "n_visits": len(counts.count),
        "usable": excluded < len(counts),
        "reason": f"{excluded} sites excluded for missed weeks or a missed peak" if excluded else "",
    }
    return Plan(lambda _: SeasonResult(row, indices))


def _with_curve(counts: Counts, settings: SeasonSettings, names: tuple[object, ...]) -> Plan[SeasonResult]:
    seed = settings.resampling.seed
    fits = [fit_curve(Setup(model, counts), stream(seed, "starts", *names)) for model in settings.candidates]
    fit, comparison = choose(fits, settings.criterion)
    row, parameters = fit_row(fit), parameter_columns(fit)
    if not fit.usable:
        return Plan(lambda _: SeasonResult(row, fit.abundance, comparison=comparison, parameters=parameters))

    def finish(replicates: Array) -> SeasonResult:
        if settings.intervals == "hessian":
            draws = fit.estimate.draws(settings.replicates, stream(seed, "draws", *names)) - fit.estimate.values
            replicates = fit.estimate.values + (draws * np.sqrt(np.fmax(fit.dispersion, 1))).clip(-20, 20)
        theta = np.vstack([fit.estimate.values, replicates.reshape(-1, len(fit.estimate.values))])
        return SeasonResult(row, fit.abundance, fit.setup.model, theta, comparison, parameters, _phenology(fit, theta))

    if settings.intervals == "hessian":
        return Plan(finish)
    shared = fit, keys(fit.setup.flight.counts.site), settings.resampling
    quick = isinstance(fit.setup.problem.likelihood, SharedPoisson)
    return Plan(finish, refit_block, (shared,), settings.replicates, block_size=1000 if quick else 500)


def choose(fits: list[CurveFit], criterion: Criterion) -> tuple[CurveFit, list[dict[str, Any]]]:
    """The usable fit with the lowest criterion, and the table of all of them.

    QAIC divides every log-likelihood of a family by the smallest dispersion among that family's fits.
    """
    rows = [fit_row(fit) | {"candidate": number} for number, fit in enumerate(fits, 1)]
    for fit, row in zip(fits, rows, strict=True):
        relatives = [other.dispersion for other in fits if other.setup.model.family == fit.setup.model.family]
        row["qaic"] = 2 * fit.n_parameters - 2 * fit.estimate.loglik / np.fmax(np.fmin.reduce(relatives), 1)
    best, rows = compared(rows, [fit.usable for fit in fits], criterion)
    return fits[best], rows


def _phenology(fit: CurveFit, theta: Array) -> list[tuple[int, str, int, Array]]:
    found = []
    for year in np.unique(fit.setup.counts.year).tolist():
        curve, times = fit.setup.typical_curve(year), fit.setup.counts.times
        described = describe(curve, times, theta)
        values = np.array(list(described.values()), dtype=np.float32)

        def stacked(points: Array, curve: Any = curve, times: Array = times) -> Array:
            return np.column_stack(list(describe(curve, times, points).values()))

        values[undetermined(stacked, fit.estimate, values[:, 0]), 1:] = np.nan
        found += [(year, name, brood, series) for (name, brood), series in zip(described, values, strict=True)]
    return found


def counts_for(
    frame: pd.DataFrame, settings: SeasonSettings, weeks: tuple[int, int] | None, effort: str | None
) -> Counts:
    """The counts in a table, with the covariates that any candidate reads."""
    by_site = sorted({name for model in settings.candidates for name in model.site_covariates})
    by_visit = sorted({name for model in settings.candidates for name in model.visit_covariates})
    if not settings.daily:
        return Counts.from_frame(frame, by_site, by_visit, weeks, effort=effort)
    days = weeks and (7 * weeks[0] - 6, max(7 * weeks[1], int(frame["day"].max()) if "day" in frame else 0))
    return Counts.from_frame(frame, by_site, by_visit, days, "day", effort)
