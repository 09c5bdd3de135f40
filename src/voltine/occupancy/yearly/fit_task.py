"""The work for one season, or for several that share a fit: choose a model and fit it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from voltine.covariates.landscape import Landscape
from voltine.inference.arrays import Array
from voltine.inference.estimate import best_candidate
from voltine.inference.formulas.design import Columns
from voltine.inference.formulas.syntax import variables
from voltine.inference.streams import Resampling, refit_block, stream
from voltine.inference.tasks import Plan, Task
from voltine.occupancy.detection_design import DetectionDesign, levels_in_use, notes_on_years
from voltine.occupancy.sightings import History
from voltine.occupancy.tables import CandidateRow, FitRow
from voltine.occupancy.visits import VISIT_COVARIATES
from voltine.occupancy.yearly.diagnostics import diagnose
from voltine.occupancy.yearly.logistic_fit import usable
from voltine.occupancy.yearly.presence import fit_presences
from voltine.occupancy.yearly.site_model import SiteFit, fit_detections
from voltine.occupancy.yearly.year_fit import YearFit, YearParameters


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

    def grid_covariates(self, history: History) -> list[str]:
        """List what the formulas read from the grid. ψ reads nothing else, and detection prefers a visit's column."""
        of_psi = variables(*(psi for psi, _ in self.candidates))
        of_detection = variables(*(detection for _, detection in self.candidates))
        return sorted({*of_psi, *(name for name in of_detection if name not in history.covariates)})

    def visit_covariates(self, history: History) -> list[str]:
        """List the columns of the visits that the formulas for detection read."""
        of_detection = variables(*(detection for _, detection in self.candidates))
        return [name for name in of_detection if name in history.covariates]


@dataclass(frozen=True)
class YearData:
    """One year's data. `points` are the centres of the history's cells."""

    year: int
    history: History
    points: Array
    landscape: Callable[[], Landscape]
    inside: Array | None = None
    """Whether each cell of the grid is in the species' range, if it has one."""


def fit_task(seasons: list[YearData], settings: FitSettings, species: str) -> Task[list[YearFit]]:
    """Describe the work of fitting some seasons. Several share one fit, with an intercept of ψ each."""
    identity = [season_identity(season, settings) for season in seasons], settings, species
    return Task("fit", identity, lambda: _plan(seasons, settings, species), label=(species, seasons[-1].year))


def season_identity(season: YearData, settings: FitSettings) -> tuple[Any, ...]:
    """Return what stands for a season's data in a cache key."""
    history = season.history
    covariates = season.landscape().identity(settings.grid_covariates(history), history.cells)
    read = {name: _column_identity(history.covariates[name]) for name in settings.visit_covariates(history)}
    return season.year, season.points, history.starts, history.detected, read, covariates, season.inside


def _column_identity(values: Array | pd.Categorical) -> object:
    """Return what stands for a column of the visits. The labels that only other years use are no part of it."""
    if values.dtype.kind != "O":
        return values
    labels = levels_in_use(pd.Series(values))
    return labels.cat.categories.tolist(), labels.cat.codes.to_numpy()


def carried_columns(season: YearData, detection: str) -> list[str]:
    """List the columns that a formula for detection reads and that came with the records."""
    return [name for name in variables(detection) if name in season.history.covariates and name not in VISIT_COVARIATES]


def visit_frame(season: YearData, detection: str) -> pd.DataFrame:
    """Return what a formula for detection may read, with a row per visit."""
    history = season.history
    covariates = {}
    for name, values in history.covariates.items():
        if name in VISIT_COVARIATES or name in variables(detection):
            covariates[name] = values.astype(float) if values.dtype.kind in "fiu" else values
    of_cells = sorted(set(variables(detection)) - set(covariates))
    if of_cells:
        covariates |= season.landscape().at(detection, of_cells, history.cells[history.site])
    return pd.DataFrame(covariates, copy=False)


def learn_detection(seasons: list[YearData], detection: str) -> tuple[DetectionDesign, Columns]:
    """Lay a formula for detection over the visits of the seasons that share a fit."""
    frames = {season.year: visit_frame(season, detection) for season in seasons}
    carried = carried_columns(seasons[0], detection)
    is_occupied = [np.repeat(season.history.detections > 0, np.diff(season.history.starts)) for season in seasons]
    visits = pd.concat(frames.values(), ignore_index=True)
    design, columns = DetectionDesign.learn(detection, visits, carried, np.concatenate(is_occupied))
    return replace(design, notes=(*design.notes, *notes_on_years(frames, carried))), columns


def fit_row(season: YearData, settings: FitSettings, status: str, reason: str) -> FitRow:
    """Start a season's row of the table of fits, with its numbers of cells, visits and detections."""
    history = season.history
    return FitRow(
        year=season.year,
        status=status,
        n_sites=len(history.cells),
        n_visits=len(history.detected),
        n_detections=int(history.detected.sum()),
        n_sites_detected=int((history.detections > 0).sum()),
        reason=reason,
        model=settings.model,
    )


def shortage(detections: Array, settings: FitSettings) -> str:
    """Say why these detections per site are too few to fit, or return an empty string."""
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

    if not (usable(chosen.best.fit.estimate.status) and settings.site_replicates):
        return Plan(finish)
    shared = (chosen.best.fit.fit, _cell_keys(_resampled_points(seasons, settings)), Resampling(settings.seed))
    return Plan(finish, refit_block, (shared,), settings.site_replicates, block_size=50)


def _set_aside_unfittable(all_seasons: list[YearData], settings: FitSettings) -> tuple[list[YearData], list[YearFit]]:
    """Return the seasons to fit, and a status for each of the others."""
    seasons = []
    skipped = []

    def skip(season: YearData, status: str, reason: str) -> None:
        skipped.append(YearFit(row=fit_row(season, settings, status, reason)))

    for season in all_seasons:
        lacking = season.landscape().missing(settings.grid_covariates(season.history))
        if lacking:
            skip(season, "missing_covariate", f"no {', '.join(lacking)} for {season.year}")
        elif not len(season.history.cells):
            skip(season, "too_few_data", "no visits to kept cells")
        else:
            seasons.append(season)
    if not seasons:
        return [], skipped
    reason = shortage(np.concatenate([season.history.detections for season in seasons]), settings)
    if not reason:
        return seasons, skipped
    for season in seasons:
        skip(season, "too_few_data", reason)
    return [], skipped


@dataclass(frozen=True)
class _Candidate:
    """A pair of formulas, and their fit."""

    psi: str
    detection: str
    fit: SiteFit


@dataclass(frozen=True)
class _Choice:
    """All the candidates, and the usable one with the lowest AIC."""

    candidates: list[_Candidate]
    best: _Candidate

    def rows(self, year: int) -> list[CandidateRow]:
        """Compare the candidates, under one of the years that they were fitted to."""
        rows = []
        for candidate in self.candidates:
            estimate = candidate.fit.estimate
            row = CandidateRow(
                year=year,
                psi=candidate.psi,
                detection=candidate.detection,
                status=estimate.status,
                loglik=estimate.loglik,
                aic=estimate.aic,
                n_parameters=len(estimate.names),
                delta=estimate.aic - self.best.fit.estimate.aic,
                chosen=candidate is self.best,
            )
            rows.append(row)
        return rows


def _choose(seasons: list[YearData], settings: FitSettings, names: tuple[object, ...]) -> _Choice:
    candidates = [
        _Candidate(psi, detection, _fit(seasons, psi, detection, settings, names))
        for psi, detection in settings.candidates
    ]
    estimates = [candidate.fit.estimate for candidate in candidates]
    best = best_candidate([one.aic for one in estimates], [usable(one.status) for one in estimates])
    return _Choice(candidates, candidates[best])


def _year_fit(
    chosen: _Choice, seasons: list[YearData], at: int, refits: Array, settings: FitSettings, names: tuple[object, ...]
) -> YearFit:
    """Return the share of a fit that belongs to the season at a place among its seasons."""
    season = seasons[at]
    best = chosen.best
    estimate = best.fit.estimate
    reason = estimate.noting(*season.landscape().notes(best.psi)).reason
    row = replace(
        fit_row(season, settings, estimate.status, reason),
        loglik=estimate.loglik,
        aic=estimate.aic,
        n_parameters=len(estimate.names),
        psi=best.psi,
        detection=best.detection,
    )
    parameters = YearParameters(names=list(estimate.names), estimate=estimate.values, se=estimate.se)
    candidates = chosen.rows(season.year)
    if not usable(estimate.status):
        return YearFit(row=row, parameters=parameters, candidates=candidates)
    roc = None
    if settings.diagnostics and settings.model == "occupancy":
        first_site = sum(len(earlier.history.cells) for earlier in seasons[:at])
        its_sites = slice(first_site, first_site + len(season.history.cells))
        found = diagnose(best.fit, season.points, stream(settings.seed, "splits", *names), its_sites)
        row = replace(
            row, auc=found.auc, auc_detection=found.auc_detection, morans_i=found.morans_i, morans_p=found.morans_p
        )
        roc = found.roc
    to_year = _year_columns(len(best.fit.to_psi), len(seasons), at) @ best.fit.to_psi
    of_year = best.fit.fit.working.transformed(to_year)
    return YearFit(
        row=row,
        formula=best.psi,
        coefficients=of_year.values,
        covariance=of_year.covariance,
        refits=refits @ to_year.T if refits.size else None,
        parameters=parameters,
        candidates=candidates,
        roc=roc,
    )


def _resampled_points(seasons: list[YearData], settings: FitSettings) -> Array:
    """Return the centres of the cells that the site bootstrap weights."""
    if settings.model == "presence_only":
        return np.vstack([season.points[season.history.detections > 0] for season in seasons])
    return np.vstack([season.points for season in seasons])


def _cell_keys(points: Array) -> Array:
    whole = np.round(points * 100).astype(np.int64).astype(np.uint64)
    return whole[:, 0] * np.uint64(0x9E3779B97F4A7C15) + whole[:, 1] * np.uint64(0xC2B2AE3D27D4EB4F)


def _year_columns(n_columns: int, n_years: int, at: int) -> Array:
    """Return the matrix from a pooled fit's (intercept, later years, slopes) to one year's (intercept, slopes)."""
    matrix = np.delete(np.eye(n_columns), np.arange(1, n_years), axis=0)
    matrix[0, at] = 1
    return matrix


def _fit(
    seasons: list[YearData], psi: str, detection: str, settings: FitSettings, names: tuple[object, ...]
) -> SiteFit:
    if settings.model == "presence_only":
        return _fit_presences(seasons[0], psi, settings)
    return _fit_detections(seasons, psi, detection, settings, names)


def _fit_presences(season: YearData, psi: str, settings: FitSettings) -> SiteFit:
    """Fit the cells with a detection against a background of the reference cells that are in the species' range."""
    landscape = season.landscape()
    grid = landscape.columns(psi)
    background = np.arange(landscape.n_cells) if landscape.reference is None else landscape.reference
    if season.inside is not None:
        background = background[season.inside[background]]
    present = season.history.cells[season.history.detections > 0]
    return fit_presences(Columns(grid.names, grid.matrix[background]), grid.matrix[present], penalty=settings.penalty)


def _fit_detections(
    seasons: list[YearData], psi: str, detection: str, settings: FitSettings, names: tuple[object, ...]
) -> SiteFit:
    """Fit the seasons' histories together. Each season after the first has a column that follows ψ's intercept."""
    site_rows = []
    mapped = []
    later_seasons = np.arange(1, len(seasons))
    for at, season in enumerate(seasons):
        landscape = season.landscape()
        grid = landscape.columns(psi)
        rows = np.insert(grid.matrix[season.history.cells], [1] * len(later_seasons), later_seasons == at, axis=1)
        site_rows.append(rows)
        to_year = _year_columns(rows.shape[1], len(seasons), at)
        mapped.append(to_year.T @ landscape.moments(psi) @ to_year)
    design, by_visit = learn_detection(seasons, detection)
    columns = (grid.names[0], *(f"year[{season.year}]" for season in seasons[1:]), *grid.names[1:])
    starts = np.cumsum(np.concatenate([[0], *(np.diff(season.history.starts) for season in seasons)]))
    detected = np.concatenate([season.history.detected for season in seasons])
    random = stream(settings.seed, "starts", *names)
    fit = fit_detections(
        Columns(columns, np.vstack(site_rows)),
        by_visit,
        starts,
        detected,
        random,
        penalty=settings.penalty,
        mapped=np.sum(mapped, axis=0),
    )
    return replace(fit, notes=[*fit.notes, *design.notes])
