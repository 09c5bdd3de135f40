"""Fit the space-time model to one species, or say why it cannot be fitted."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.special import logit

from voltine.inference.arrays import Array
from voltine.inference.smooths.laplace import SmoothFit, fit_smooths
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.histories import CellYears, Histories, SpeciesVisits
from voltine.occupancy.space_time.layout import Layout
from voltine.occupancy.space_time.likelihood import Accuracy, SpaceTimeLikelihood
from voltine.occupancy.space_time.spec import SpaceTimeSettings

FINER = Accuracy(nodes=64, modes=6, precision="float64")
"""For the information at the mode and for predictions. It also checks the quadrature that found the mode."""

LARGEST_DISAGREEMENT = 0.5
"""The finer quadrature may find this much log-posterior still to gain, which is a step of one standard error."""

FEWEST_REPEATS = 2
FEWEST_DRAWS = 1000
"""Standard errors come from at least this many draws, so they do not depend on the number of replicates below it."""


class Unfittable(Exception):
    """The data give no fit. The arguments are a status and a reason."""


@dataclass(frozen=True)
class Posterior:
    """All that the maps need, besides the area."""

    layout: Layout
    mode: Array
    covariance: Array
    cell_years: CellYears
    log_missed: Array
    """For each cell-year, the log chance that its visits all miss a species that is there."""


@dataclass(frozen=True, kw_only=True)
class Fitted:
    """`draws` of the coefficients carry the uncertainty of the smoothing, whose own draws are `deviations`."""

    likelihood: SpaceTimeLikelihood
    smooth: SmoothFit
    draws: Array
    deviations: Array
    quadrature_error: float
    """The log-likelihood with twice the nodes, less that with those of the fit."""

    def posterior(self) -> Posterior:
        histories, mode = self.likelihood.histories, self.smooth.mode
        log_missed = histories.visits @ self.likelihood.visit_terms(mode)[:, 0]
        covariance = np.cov(self.draws[:FEWEST_DRAWS].T).astype(np.float32)
        return Posterior(self.likelihood.layout, mode, covariance, histories.cell_years, log_missed.astype(np.float32))


def too_few_detections(cells: Array, min_sites: int) -> str:
    """Why detections in these cells are too few to fit, or nothing."""
    by_cell = np.bincount(cells)
    if (by_cell > 0).sum() < min_sites:
        return f"detected in fewer than {min_sites} cells"
    if (by_cell > 1).sum() < FEWEST_REPEATS:
        return f"detected twice in fewer than {FEWEST_REPEATS} cells, so occupancy cannot be told from detection"
    return ""


def fit_species(area: Area, visits: SpeciesVisits, settings: SpaceTimeSettings, random: np.random.Generator) -> Fitted:
    """Raises `Unfittable` if the data are too few or no mode is found."""
    if reason := too_few_detections(visits.cell[visits.detected], settings.min_sites):
        raise Unfittable("too_few_data", reason)
    if visits.detected.all():
        raise Unfittable("too_few_data", "detected on every visit, so there are no non-detections")
    histories = Histories.of(
        visits, len(area.years), formula=settings.detection, season=settings.season_of(visits.covariates)
    )
    if histories.n_visits.max() < 2:
        raise Unfittable("too_few_data", "no cell was visited twice in a year, so detection cannot be estimated")
    likelihood = SpaceTimeLikelihood(area, histories, Layout.of(area, histories, settings.terms))
    try:
        smooth, quadrature_error = _checked_mode(likelihood)
        draws, deviations = smooth.draws(max(settings.replicates, FEWEST_DRAWS), random)
    except (linalg.LinAlgError, ValueError, ZeroDivisionError) as error:
        raise Unfittable("not_converged", f"the arithmetic broke down ({error})") from error
    return Fitted(
        likelihood=likelihood, smooth=smooth, draws=draws, deviations=deviations, quadrature_error=quadrature_error
    )


def _checked_mode(likelihood: SpaceTimeLikelihood) -> tuple[SmoothFit, float]:
    """The mode, found again with the finer quadrature if that one disagrees, and how their values differ."""

    def finer(theta: Array) -> tuple[float, Array, Array]:
        return likelihood(theta, FINER)

    coarse = fit_smooths(likelihood, likelihood.layout.penalties, _start(likelihood))
    if not np.isfinite(coarse.loglik):
        raise Unfittable("not_converged", "the likelihood is not finite")
    fine = coarse.moved_to(coarse.mode, finer).concave()
    error = fine.loglik - coarse.loglik
    if not coarse.converged or fine.gain(fine.newton_target()) > LARGEST_DISAGREEMENT:
        fine = fit_smooths(finer, coarse.penalties, coarse.mode, coarse.deviations)
    if not fine.converged:
        raise Unfittable("not_converged", "the gradient did not vanish")
    return fine.concave(), error


def _start(likelihood: SpaceTimeLikelihood) -> Array:
    """Constant detection from the repeat detections, and the constant occupancy that goes with it."""
    histories, start = likelihood.histories, np.zeros(len(likelihood.layout))
    detections, n_visits = histories.cell_years.detections, histories.n_visits
    seen = detections > 0
    p = np.clip((detections.sum() - seen.sum() + 1) / ((n_visits[seen] - 1).sum() + 4), 0.05, 0.8)
    psi = np.clip(seen.sum() / -np.expm1(n_visits * np.log1p(-p)).sum(), 1e-4, 0.9)
    start[0], start[likelihood.layout.place["detection"].start] = logit(psi), logit(p)
    return start
