"""The work for one season, or for several that share a fit: choose a model and fit it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from voltine.covariates.landscape import Landscape
from voltine.inference.arrays import Array
from voltine.inference.estimate import Estimate, compared
from voltine.inference.formulas.design import Columns, build_design
from voltine.inference.formulas.syntax import variables
from voltine.inference.streams import Resampling, refit_block, stream
from voltine.inference.tasks import Plan, Task
from voltine.occupancy.visits import VISIT_COVARIATES, History
from voltine.occupancy.yearly.diagnostics import diagnose
from voltine.occupancy.yearly.logistic_fit import usable
from voltine.occupancy.yearly.presence import fit_presences
from voltine.occupancy.yearly.site_model import SiteFit, fit_detections


@dataclass(frozen=True, kw_only=True)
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
class YearData:
    """One year's data. `points` are the centres of the history's cells."""

    year: int
    history: History
    points: Array
    landscape: Callable[[], Landscape]
    inside: Array | None = None
    """Whether each cell of the grid is in the species' range, if it has one."""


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


def fit_task(seasons: list[YearData], settings: FitSettings, species: str) -> Task[list[YearFit]]:
    """Several seasons share one fit, with an intercept of ψ each."""
    identity = [season_identity(season, settings) for season in seasons], settings, species
    return Task("fit", identity, lambda: _plan(seasons, settings, species), label=(species, seasons[-1].year))


def season_identity(season: YearData, settings: FitSettings) -> tuple[Any, ...]:
    """What stands for a season's data in a cache key."""
    history = season.history
    covariates = season.landscape().identity(settings.grid_covariates, history.cells)
    return season.year, season.points, history.starts, history.detected, history.covariates, covariates, season.inside


def visit_frame(season: YearData, detection: str) -> pd.DataFrame:
    """What a formula for detection may read, with a row per visit."""
    history = season.history
    covariates = {name: values.astype(float) for name, values in history.covariates.items()}
    if of_cells := sorted(set(variables(detection)) - set(VISIT_COVARIATES)):
        covariates |= season.landscape().at(detection, of_cells, history.cells[history.site])
    return pd.DataFrame(covariates, copy=False)


def size_of(season: YearData) -> dict[str, Any]:
    """Its numbers of cells, visits and detections."""
    history = season.history
    sizes = len(history.cells), len(history.detected), history.detected.sum(), (history.detections > 0).sum()
    return dict(zip(("n_sites", "n_visits", "n_detections", "n_sites_detected"), map(int, sizes), strict=True))


def _unfitted(season: YearData, status: str, reason: str) -> YearFit:
    return YearFit(
        season.year, {"status": status, "loglik": np.nan, "aic": np.nan, **size_of(season), "reason": reason}
    )


def shortage(detections: Array, settings: FitSettings) -> str:
    """Why these detections per site are too few to fit, or nothing."""
    if (detections > 0).sum() < settings.min_sites:
        return f"detected in fewer than {settings.min_sites} cells"
    if settings.model == "occupancy" and (detections > 1).sum() < settings.min_repeats:
        return f"detected twice in fewer than {settings.min_repeats} cells, so occupancy cannot be told from detection"
    return ""


def _plan(all_seasons: list[YearData], settings: FitSettings, species: str) -> Plan[list[YearFit]]:
    seasons, skipped = _set_aside_unfittable(all_seasons, settings)
    if not seasons:
        return Plan(lambda _: skipped)
    names = (species, *(season.year for season in seasons))
    chosen = _choose(seasons, settings, names)

    def finish(refits: Array) -> list[YearFit]:
        fitted = [_year_fit(chosen, seasons, at, refits, settings, names) for at in range(len(seasons))]
        return sorted(skipped + fitted, key=lambda result: result.year)

    if not (usable(chosen.row["status"]) and settings.site_replicates):
        return Plan(finish)
    shared = (chosen.fit.fit, _cell_keys(_resampled_points(seasons, settings)), Resampling(settings.seed))
    return Plan(finish, refit_block, (shared,), settings.site_replicates, block_size=50)


def _set_aside_unfittable(all_seasons: list[YearData], settings: FitSettings) -> tuple[list[YearData], list[YearFit]]:
    """The seasons to fit, and a status for each of the others."""
    seasons, skipped = [], []
    for season in all_seasons:
        if lacking := season.landscape().missing(settings.grid_covariates):
            skipped.append(_unfitted(season, "missing_covariate", f"no {', '.join(lacking)} for {season.year}"))
        elif not len(season.history.cells):
            skipped.append(_unfitted(season, "too_few_data", "no visits to kept cells"))
        else:
            seasons.append(season)
    if seasons and (reason := shortage(np.concatenate([season.history.detections for season in seasons]), settings)):
        return [], skipped + [_unfitted(season, "too_few_data", reason) for season in seasons]
    return seasons, skipped


@dataclass(frozen=True)
class _Chosen:
    """The candidate with the lowest AIC, its row, and the rows of all the candidates."""

    fit: SiteFit
    row: dict[str, Any]
    comparison: list[dict[str, Any]]


def _choose(seasons: list[YearData], settings: FitSettings, names: tuple[object, ...]) -> _Chosen:
    fits, rows = [], []
    for psi, detection in settings.candidates:
        fits.append(_fit(seasons, psi, detection, settings, names))
        rows.append({"psi": psi, "detection": detection} | _quality(fits[-1].estimate))
    best, comparison = compared(rows, [usable(row["status"]) for row in rows])
    return _Chosen(fits[best], rows[best], comparison)


def _year_fit(
    chosen: _Chosen, seasons: list[YearData], at: int, refits: Array, settings: FitSettings, names: tuple[object, ...]
) -> YearFit:
    """The share of a fit that belongs to one of its seasons."""
    season, fit, estimate, psi = seasons[at], chosen.fit, chosen.fit.estimate, chosen.row["psi"]
    reason = estimate.noting(*season.landscape().notes(psi)).reason
    row: dict[str, Any] = chosen.row | size_of(season) | {"reason": reason}
    parameters = {"parameter": list(estimate.names), "estimate": estimate.values, "se": estimate.se}
    if not usable(estimate.status):
        return YearFit(season.year, row, parameters=parameters, comparison=chosen.comparison)
    if settings.diagnostics and settings.model == "occupancy":
        first = sum(len(earlier.history.cells) for earlier in seasons[:at])
        its_sites = slice(first, first + len(season.history.cells))
        row |= diagnose(fit, season.points, stream(settings.seed, "splits", *names), its_sites)
    to_year = _year_columns(len(fit.to_psi), len(seasons), at) @ fit.to_psi
    of_year, roc = fit.fit.working.transformed(to_year), row.pop("roc", {})
    return YearFit(
        year=season.year,
        row=row,
        formula=psi,
        coefficients=of_year.values,
        covariance=of_year.covariance,
        refits=refits @ to_year.T if refits.size else None,
        parameters=parameters,
        comparison=chosen.comparison,
        roc=roc,
    )


def _resampled_points(seasons: list[YearData], settings: FitSettings) -> Array:
    """The centres of the cells that the site bootstrap weights."""
    if settings.model == "presence_only":
        return np.vstack([season.points[season.history.detections > 0] for season in seasons])
    return np.vstack([season.points for season in seasons])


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


def _fit(
    seasons: list[YearData], psi: str, detection: str, settings: FitSettings, names: tuple[object, ...]
) -> SiteFit:
    if settings.model == "presence_only":
        landscape, history = seasons[0].landscape(), seasons[0].history
        grid = landscape.columns(psi)
        cells = np.arange(landscape.n_cells) if landscape.reference is None else landscape.reference
        inside = seasons[0].inside
        background = Columns(grid.names, grid.matrix[cells if inside is None else cells[inside[cells]]])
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
        visit_rows.append(visit_frame(season, detection))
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
