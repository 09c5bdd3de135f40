"""Fit the model with four formulas, by maximum likelihood or with shrunk year effects."""

from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.estimate import FLAT_SE, Estimate, best_estimate
from voltine.inference.newton import maximise
from voltine.inference.smooths.laplace import fit_smooths
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.streams import stream
from voltine.occupancy.colonisation.chain import COLONISATION, DETECTION, EXTINCTION, INITIAL, NAMES
from voltine.occupancy.colonisation.formula_model import FormulaModel
from voltine.occupancy.colonisation.site_years import SiteYears
from voltine.occupancy.colonisation.spec import YEAR_SCALE
from voltine.occupancy.colonisation.starts import rough_logits

_TOLERANCE = 1e-6

_WELL_DETERMINED = 0.35
"""If no working coefficient has a larger standard error than this, one start is enough."""

_SHIFTS = (
    {COLONISATION: -2.0, EXTINCTION: -2.0, DETECTION: -0.5},
    {COLONISATION: 1.5, EXTINCTION: 1.5, DETECTION: 0.5},
    {INITIAL: 2.5, EXTINCTION: -1.0, DETECTION: -1.5},
    {INITIAL: -2.0, COLONISATION: 1.5, EXTINCTION: -1.5},
)
"""The other starts tell other stories: little turnover, much, a common species that is often missed, and a spread."""

_N_RANDOM_STARTS = 8
_VAGUE = 10.0
_N_DRAWS = 2000


@dataclass(frozen=True, kw_only=True)
class FormulaFit:
    """The working coefficients, and the number of parameters that the AIC counts."""

    estimate: Estimate
    freedom: float
    deviations: Array | None = None
    """The deviations of the two rates' year effects, at their mode and then in draws, on (draw, rate)."""


def why_unfittable(data: SiteYears) -> str:
    """Return why the visits can give no fit, or an empty string if they can."""
    if not data.n_detections.any():
        return "the species was never detected"
    if np.count_nonzero(data.n_visits) == len(data.names):
        return "no site was visited in two years"
    if data.n_visits.max() < 2:
        return "no site was visited twice in a year, so detection cannot be estimated"
    return ""


def fit_formulas(model: FormulaModel, seed: int) -> FormulaFit:
    """Climb from rough chances, and from other starts too if that fit leaves any doubt."""
    logits = rough_logits(model.data.n_visits, model.data.n_detections)
    start = model.constant_at(logits)
    if model.year_slots:
        return _with_year_effects(model, start, seed)
    names = [""] * model.size
    estimate = best_estimate(maximise(model.objective, start, tolerance=_TOLERANCE), names)
    if estimate.status != "ok" or estimate.se.max() > _WELL_DETERMINED:
        told = [start + model.constant_at(shift) for shift in _SHIFTS]
        scattered = start + stream(seed, "starts").standard_normal((_N_RANDOM_STARTS, model.size))
        reached = estimate.values if np.isfinite(estimate.loglik) else start
        starts = np.vstack([reached, *told, scattered])
        maxima = maximise(model.objective, starts, tolerance=_TOLERANCE, race=True, merge=True)
        estimate = best_estimate(maxima, names)
    return FormulaFit(estimate=estimate, freedom=model.size)


def _with_year_effects(model: FormulaModel, start: Array, seed: int) -> FormulaFit:
    """Integrate the year effects out by Laplace's method. The errors carry the doubt about their deviations."""
    penalties = [Penalty("formulas", model.n_fixed, scale=_VAGUE, estimated=False)]
    for rate, slots in model.year_slots.items():
        penalties.append(Penalty(NAMES[rate], slots.stop - slots.start, scale=YEAR_SCALE))
    smooth = fit_smooths(model, penalties, start).concave()
    names = ("",) * model.size
    if not smooth.converged:
        return FormulaFit(estimate=Estimate.failed("not_converged", "the gradient did not vanish", names), freedom=0)
    draws, deviations = smooth.draws(_N_DRAWS, stream(seed, "draws"))
    covariance = np.cov(draws.T)
    # Where only the vague prior holds the coefficients, they get the error that marks a flat direction.
    variances, axes = np.linalg.eigh(smooth.covariance[: model.n_fixed, : model.n_fixed])
    flat = axes[:, variances > (_VAGUE / 5) ** 2]
    covariance[: model.n_fixed, : model.n_fixed] += (10 * FLAT_SE) ** 2 * flat @ flat.T
    estimate = Estimate(names, smooth.mode, covariance, smooth.loglik, "singular" if flat.size else "ok")
    return FormulaFit(
        estimate=estimate, freedom=smooth.freedom, deviations=np.vstack([smooth.deviations, deviations])[:, 1:]
    )
