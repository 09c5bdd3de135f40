"""Fit the space-time model to one species, or say why it cannot be fitted."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.smooths.bordered import BorderedFit
from voltine.inference.smooths.laplace import SmoothFit, first_deviations, settle
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.cell_integrals import Accuracy
from voltine.occupancy.space_time.histories import SpeciesVisits
from voltine.occupancy.space_time.likelihood import SpaceTimeLikelihood
from voltine.occupancy.space_time.model import Model, histories_of
from voltine.occupancy.space_time.spec import SpaceTimeSettings
from voltine.occupancy.space_time.trial import Expanded, asked_for, is_borne_out
from voltine.occupancy.unfittable import Unfittable, careful_arithmetic

FINER = Accuracy(nodes=64, modes=6, precision="float64", detection_nodes=11)
"""The accuracy of the information at the mode and of predictions. It also checks the quadrature that found the mode."""

LARGEST_DISAGREEMENT = 0.5
"""The finer quadrature may find this much log-posterior still to gain, which is a step of one standard error."""

FEWEST_REPEATS = 2
FEWEST_DRAWS = 1000
"""Standard errors come from at least this many draws, so they do not depend on the number of replicates below it."""


@dataclass(frozen=True, kw_only=True)
class Fitted:
    """A fitted model. The `draws` of its coefficients carry the uncertainty of the smoothing."""

    likelihood: SpaceTimeLikelihood
    whole: SmoothFit | BorderedFit
    """The expansion in all the coefficients."""
    draws: Array
    """These are of the coefficients that have slots."""
    deviations: Array
    """The draws of the priors' deviations that those of the coefficients take in turn, on (draw, prior)."""
    quadrature_error: float
    """The log-likelihood with twice the nodes, less that with those of the fit."""

    @property
    def model(self) -> Model:
        return self.likelihood.model

    @property
    def smooth(self) -> SmoothFit:
        """The expansion in the coefficients that have slots, with any sparse factor integrated out."""
        return _in_slots(self.whole)


def _in_slots(fit: SmoothFit | BorderedFit) -> SmoothFit:
    return fit.reduced if isinstance(fit, BorderedFit) else fit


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
    first = _first_mode(SpaceTimeLikelihood(model))
    with contextlib.suppress(Unfittable):  # a wider model that fails leaves the first one
        if wider := _wider_mode(first, settings):
            return _finished(wider, settings, random)
    return _finished(first, settings, random)


@careful_arithmetic()
def _first_mode(likelihood: SpaceTimeLikelihood) -> Expanded:
    """Return the mode under the usual quadrature."""
    model = likelihood.model
    start = _start(model)
    expansion: Any = BorderedFit if model.level_prior else SmoothFit
    fit = settle(expansion(model.penalties, first_deviations(model.penalties), start, *likelihood(start)), likelihood)
    if not np.isfinite(fit.loglik):
        raise Unfittable("not_converged", "the likelihood is not finite")
    return Expanded(likelihood, fit)


@careful_arithmetic()
def _wider_mode(first: Expanded, settings: SpaceTimeSettings) -> Expanded | None:
    """Return the mode with the terms on trial, or None if the data do not ask for them."""
    wider = asked_for(first, settings)
    if wider is None:
        return None
    fit = settle(wider.fit, wider.likelihood)
    if not np.isfinite(fit.loglik) or not is_borne_out(first.fit, fit):
        return None
    return replace(wider, fit=fit)


@careful_arithmetic()
def _finished(found: Expanded, settings: SpaceTimeSettings, random: np.random.Generator) -> Fitted:
    """Check a mode against the finer quadrature, and draw the coefficients."""
    whole, quadrature_error = _checked_mode(found.likelihood, found.fit)
    draws, deviations = _in_slots(whole).draws(max(settings.replicates, FEWEST_DRAWS), random)
    return Fitted(
        likelihood=found.likelihood, whole=whole, draws=draws, deviations=deviations, quadrature_error=quadrature_error
    )


def _checked_mode(
    likelihood: SpaceTimeLikelihood, coarse: SmoothFit | BorderedFit
) -> tuple[SmoothFit | BorderedFit, float]:
    """Return the mode, found again with the finer quadrature if that one disagrees, and how their values differ."""

    def finer(theta: Array) -> tuple[float, Array, Any]:
        return likelihood(theta, FINER)

    fine = coarse.moved_to(coarse.mode, finer).concave()
    error = fine.loglik - coarse.loglik
    if not coarse.converged or fine.gain(fine.newton_target()) > LARGEST_DISAGREEMENT:
        fine = settle(replace(fine, converged=False, evaluations=1), finer)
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
    return model.constant_at(psi=psi, p=p)
