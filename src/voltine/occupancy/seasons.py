"""The work for one season, or for several that share a fit: choose a model and fit it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from voltine.covariates.landscape import Landscape
from voltine.inference.arrays import Array
from voltine.inference.design import Columns, build_design
from voltine.inference.estimate import Estimate, compared
from voltine.inference.formula import variables
from voltine.inference.streams import Resampling, refit_block, stream
from voltine.inference.tasks import Plan, Task
from voltine.occupancy.diagnostics import diagnose
from voltine.occupancy.logistic_fit import usable
from voltine.occupancy.presence import fit_presences
from voltine.occupancy.site_model import SiteFit, fit_detections
from voltine.occupancy.visits import VISIT_COVARIATES, History


@dataclass(frozen=True)
class FitSettings:
    """All that a fit depends on, apart from its data."""

    candidates: tuple[tuple[str, str], ...]
    """Formulas for ψ and for detection."""
    seed: int
    model: Literal["occupancy", "presence_only"] = "occupancy"
    penalty: bool = True
    min_sites: int = 5
    min_repeats: int = 2
    diagnostics: bool = False
    site_replicates: int = 0

    @property
    def grid_covariates(self) -> list[str]:
        return [name for name in variables(*sum(self.candidates, ())) if name not in VISIT_COVARIATES]


@dataclass(frozen=True)
class Season:
    """One year's data. `points` are the centres of the history's cells."""

    year: int
    history: History
    points: Array
    landscape: Callable[[], Landscape]


@dataclass(frozen=True)
class YearFit:
    """Plain data, so that it can be cached. The coefficients are those of `formula`'s columns on the grid."""

    year: int
    row: dict[str, Any]
    formula: str = ""
    coefficients: Array = field(default_factory=lambda: np.zeros(0))
    covariance: Array = field(default_factory=lambda: np.zeros((0, 0)))
    refits: Array | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    comparison: list[dict[str, Any]] = field(default_factory=list)
    roc: dict[str, Any] = field(default_factory=dict)


def fit_task(seasons: list[Season], settings: FitSettings, species: str) -> Task[list[YearFit]]:
    """Several seasons share one fit, with an intercept of ψ each."""
    identity = []
    for season in seasons:
        landscape, history = season.landscape(), season.history
        covariates = landscape.identity(settings.grid_covariates, history.cells)
        identity.append((season.year, season.points, history.starts, history.detected, history.covariates, covariates))
    return Task(
        "fit", (identity, settings, species), lambda: _plan(seasons, settings, species), (species, seasons[-1].year)
    )


def _size(season: Season) -> dict[str, int]:
    history = season.history
    sizes = len(history.cells), len(history.detected), history.detected.sum(), (history.detections > 0).sum()
    return dict(zip(("n_sites", "n_visits", "n_detections", "n_sites_detected"), map(int, sizes), strict=True))


def _unfitted(season: Season, status: str, reason: str) -> YearFit:
    return YearFit(season.year, {"status": status, "loglik": np.nan, "aic": np.nan, **_size(season), "reason": reason})


def shortage(detections: Array, settings: FitSettings) -> str:
    """Why these detections per site are too few to fit, or nothing."""
    if (detections > 0).sum() < settings.min_sites:
        return f"detected in fewer than {settings.min_sites} cells"
    if settings.model == "occupancy" and (detections > 1).sum() < settings.min_repeats:
        return f"detected twice in fewer than {settings.min_repeats} cells, so occupancy cannot be told from detection"
    return ""


def _plan(all_seasons: list[Season], settings: FitSettings, species: str) -> Plan[list[YearFit]]:
    skipped, seasons = [], []
    for season in all_seasons:
        if lacking := season.landscape().missing(settings.grid_covariates):
            skipped.append(_unfitted(season, "missing_covariate", f"no {', '.join(lacking)} for {season.year}"))
        elif not len(season.history.cells):
            skipped.append(_unfitted(season, "too_few_data", "no visits to kept cells"))
        else:
            seasons.append(season)
    if not seasons or (reason := shortage(np.concatenate([season.history.detections for season in seasons]), settings)):
        return Plan(lambda _: skipped + [_unfitted(season, "too_few_data", reason) for season in seasons])
    names = (species, *(season.year for season in seasons))
    fits = [_fit(seasons, psi, detection, settings, names) for psi, detection in settings.candidates]
    estimates = [fit.estimate for fit in fits]
    rows: list[dict[str, Any]] = [
        {"psi": psi, "detection": detection, **_quality(estimate)}
        for (psi, detection), estimate in zip(settings.candidates, estimates, strict=True)
    ]
    best, comparison = compared(rows, [usable(estimate.status) for estimate in estimates])
    fit, estimate, psi = fits[best], estimates[best], settings.candidates[best][0]
    edges = np.cumsum([0, *(len(season.history.cells) for season in seasons)])

    def finish(refits: Array) -> list[YearFit]:
        results = list(skipped)
        for at, season in enumerate(seasons):
            notes = season.landscape().notes(psi)
            row: dict[str, Any] = rows[best] | _size(season) | {"reason": estimate.noting(*notes).reason}
            parameters = {"parameter": list(estimate.names), "estimate": estimate.values, "se": estimate.se}
            if not usable(estimate.status):
                results.append(YearFit(season.year, row, parameters=parameters, comparison=comparison))
                continue
            if settings.diagnostics and settings.model == "occupancy":
                row |= diagnose(
                    fit, season.points, stream(settings.seed, "splits", *names), slice(edges[at], edges[at + 1])
                )
            to_year = _year_columns(len(fit.to_psi), len(seasons), at) @ fit.to_psi
            own = fit.fit.working.transformed(to_year)
            draws, roc = refits @ to_year.T if refits.size else None, row.pop("roc", {})
            results.append(
                YearFit(season.year, row, psi, own.values, own.covariance, draws, parameters, comparison, roc)
            )
        return sorted(results, key=lambda result: result.year)

    if not (usable(estimate.status) and settings.site_replicates):
        return Plan(finish)
    points = np.vstack(
        [
            season.points[season.history.detections > 0] if settings.model == "presence_only" else season.points
            for season in seasons
        ]
    )
    shared = (fit.fit, _cell_keys(points), Resampling(settings.seed))
    return Plan(finish, refit_block, (shared,), settings.site_replicates, block_size=50)


def _quality(estimate: Estimate) -> dict[str, Any]:
    return {
        "status": estimate.status,
        "loglik": estimate.loglik,
        "aic": estimate.aic,
        "n_parameters": len(estimate.names),
    }


def _cell_keys(points: Array) -> Array:
    whole = np.round(points * 100).astype(np.int64).astype(np.uint64)
    return whole[:, 0] * np.uint64(0x9E3779B97F4A7C15) + whole[:, 1] * np.uint64(0xC2B2AE3D27D4EB4F)


def _year_columns(n_columns: int, n_years: int, at: int) -> Array:
    """Maps a pooled fit's coefficients (intercept, later years, slopes) to one year's (intercept, slopes)."""
    matrix = np.delete(np.eye(n_columns), np.arange(1, n_years), axis=0)
    matrix[0, at] = 1
    return matrix


def _fit(seasons: list[Season], psi: str, detection: str, settings: FitSettings, names: tuple[object, ...]) -> SiteFit:
    if settings.model == "presence_only":
        landscape, history = seasons[0].landscape(), seasons[0].history
        grid = landscape.columns(psi)
        background = grid if landscape.reference is None else Columns(grid.names, grid.matrix[landscape.reference])
        return fit_presences(background, grid.matrix[history.cells[history.detections > 0]], penalty=settings.penalty)
    site_rows, visit_rows, mapped = [], [], []
    for at, season in enumerate(seasons):
        landscape, history = season.landscape(), season.history
        grid = landscape.columns(psi)
        site_rows.append(
            np.insert(grid.matrix[history.cells], [1] * (len(seasons) - 1), np.arange(1, len(seasons)) == at, axis=1)
        )
        to_year = _year_columns(site_rows[-1].shape[1], len(seasons), at)
        mapped.append(to_year.T @ landscape.moments(psi) @ to_year)
        covariates = {name: values.astype(float) for name, values in history.covariates.items()}
        for name in set(variables(detection)) - set(VISIT_COVARIATES):
            covariates[name] = (
                landscape.covariate(name).prepared(numeric=True)[0].to_numpy()[history.cells[history.site]]
            )
        visit_rows.append(pd.DataFrame(covariates, copy=False))
    design, by_visit = build_design(detection, pd.concat(visit_rows, ignore_index=True))
    columns = (grid.names[0], *(f"year[{season.year}]" for season in seasons[1:]), *grid.names[1:])
    starts = np.cumsum(np.concatenate([[0], *(np.diff(season.history.starts) for season in seasons)]))
    detected = np.concatenate([season.history.detected for season in seasons])
    random = stream(settings.seed, "starts", *names)
    return fit_detections(
        Columns(columns, np.vstack(site_rows)),
        Columns(design.columns, by_visit),
        starts,
        detected,
        random,
        penalty=settings.penalty,
        mapped=np.sum(mapped, axis=0),
    )
