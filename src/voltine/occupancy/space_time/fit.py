"""Fit the space-time model to one species, or say why it cannot be fitted."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import linalg
from scipy.special import logit

from voltine.inference.arrays import Array
from voltine.inference.smooths.laplace import SmoothFit, fit_smooths
from voltine.inference.smooths.slots import CoefficientSlots
from voltine.inference.smooths.terms.base import Term
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.cell_integrals import Accuracy
from voltine.occupancy.space_time.histories import CellYears, SpeciesVisits
from voltine.occupancy.space_time.likelihood import SpaceTimeLikelihood
from voltine.occupancy.space_time.model import Model, histories_of
from voltine.occupancy.space_time.psi_predictor import PsiPredictor
from voltine.occupancy.space_time.spec import SpaceTimeSettings
from voltine.occupancy.space_time.terms.base import OccupancyData

FINER = Accuracy(nodes=64, modes=6, precision="float64")
"""The accuracy of the information at the mode and of predictions. It also checks the quadrature that found the mode."""

LARGEST_DISAGREEMENT = 0.5
"""The finer quadrature may find this much log-posterior still to gain, which is a step of one standard error."""

FEWEST_REPEATS = 2
FEWEST_DRAWS = 1000
"""Standard errors come from at least this many draws, so they do not depend on the number of replicates below it."""


class Unfittable(Exception):
    """The data give no fit."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(status, reason)
        self.status = status
        self.reason = reason


@dataclass(frozen=True, kw_only=True)
class Posterior:
    """All that the maps need, besides the area. It is plain data, so that it can be cached."""

    years: Array
    psi_terms: tuple[Term[Any], ...]
    slots: CoefficientSlots
    mode: Array
    covariance: Array
    cell_years: CellYears
    log_missed: Array
    """For each cell-year, the log chance that its visits all miss a species that is there."""

    @classmethod
    def of(cls, model: Model, mode: Array, covariance: Array) -> Self:
        """Keep what the maps need of a model whose coefficients have this mode and covariance."""
        log_missed = model.histories.visits @ model.p.at(mode).log_missed
        return cls(
            years=model.area.years,
            psi_terms=model.psi.terms,
            slots=model.slots,
            mode=mode,
            covariance=covariance.astype(np.float32),
            cell_years=model.histories.cell_years,
            log_missed=log_missed.astype(np.float32),
        )

    def psi_over(self, area: Area) -> PsiPredictor:
        """Make the predictor of occupancy again, over the area that it was fitted to."""
        data = OccupancyData.of(area, self.cell_years)
        return PsiPredictor({term: term.design(data) for term in self.psi_terms}, self.slots, self.years)


@dataclass(frozen=True, kw_only=True)
class Fitted:
    """A fitted model. The `draws` of its coefficients carry the uncertainty of the smoothing."""

    likelihood: SpaceTimeLikelihood
    smooth: SmoothFit
    draws: Array
    deviations: Array
    """The draws of the priors' deviations that those of the coefficients take in turn, on (draw, prior)."""
    quadrature_error: float
    """The log-likelihood with twice the nodes, less that with those of the fit."""

    @property
    def model(self) -> Model:
        return self.likelihood.model

    def posterior(self) -> Posterior:
        """Return what the maps need."""
        return Posterior.of(self.model, self.smooth.mode, np.cov(self.draws[:FEWEST_DRAWS].T))


def too_few_detections(cells: Array, min_sites: int) -> str:
    """Return why detections in these cells are too few to fit, or an empty string if they are enough."""
    by_cell = np.bincount(cells)
    if (by_cell > 0).sum() < min_sites:
        return f"detected in fewer than {min_sites} cells"
    if (by_cell > 1).sum() < FEWEST_REPEATS:
        return f"detected twice in fewer than {FEWEST_REPEATS} cells, so occupancy cannot be told from detection"
    return ""


def fit_species(area: Area, visits: SpeciesVisits, settings: SpaceTimeSettings, random: np.random.Generator) -> Fitted:
    """Find the posterior mode of one species' model, and draw its coefficients.

    Args:
        area: The cells and years.
        visits: The species' detections and non-detections in them.
        settings: The formula for detection, the terms to leave out, the fewest cells and the number of replicates.
        random: The source of the draws.

    Returns:
        The fit, with at least `FEWEST_DRAWS` draws.

    Raises:
        Unfittable: If the data are too few or no mode is found.
    """
    if reason := too_few_detections(visits.cell[visits.detected], settings.min_sites):
        raise Unfittable("too_few_data", reason)
    if visits.detected.all():
        raise Unfittable("too_few_data", "detected on every visit, so there are no non-detections")
    model = Model.of(area, histories_of(area, visits, settings), settings)
    if model.histories.n_visits.max() < 2:
        raise Unfittable("too_few_data", "no cell was visited twice in a year, so detection cannot be estimated")
    likelihood = SpaceTimeLikelihood(model)
    try:
        smooth, quadrature_error = _checked_mode(likelihood)
        draws, deviations = smooth.draws(max(settings.replicates, FEWEST_DRAWS), random)
    except (linalg.LinAlgError, ValueError, ZeroDivisionError) as error:
        raise Unfittable("not_converged", f"the arithmetic broke down ({error})") from error
    return Fitted(
        likelihood=likelihood, smooth=smooth, draws=draws, deviations=deviations, quadrature_error=quadrature_error
    )


def _checked_mode(likelihood: SpaceTimeLikelihood) -> tuple[SmoothFit, float]:
    """Return the mode, found again with the finer quadrature if that one disagrees, and how their values differ."""

    def finer(theta: Array) -> tuple[float, Array, Array]:
        return likelihood(theta, FINER)

    coarse = fit_smooths(likelihood, likelihood.model.slots.penalties, _start(likelihood.model))
    if not np.isfinite(coarse.loglik):
        raise Unfittable("not_converged", "the likelihood is not finite")
    fine = coarse.moved_to(coarse.mode, finer).concave()
    error = fine.loglik - coarse.loglik
    if not coarse.converged or fine.gain(fine.newton_target()) > LARGEST_DISAGREEMENT:
        fine = fit_smooths(finer, coarse.penalties, coarse.mode, coarse.deviations)
    if not fine.converged:
        raise Unfittable("not_converged", "the gradient did not vanish")
    return fine.concave(), error


def _start(model: Model) -> Array:
    """Return a constant detection from the repeat detections, and the constant occupancy that goes with it."""
    detections = model.histories.cell_years.detections
    n_visits = model.histories.n_visits
    seen = detections > 0
    repeat_detections = detections.sum() - seen.sum()
    repeat_visits = (n_visits[seen] - 1).sum()
    p = np.clip((repeat_detections + 1) / (repeat_visits + 4), 0.05, 0.8)
    chance_of_finding = -np.expm1(n_visits * np.log1p(-p))
    psi = np.clip(seen.sum() / chance_of_finding.sum(), 1e-4, 0.9)
    return model.constant_at(logit_psi=logit(psi), logit_p=logit(p))
