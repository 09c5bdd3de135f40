"""Fit the workflow's model to one species, or say why it cannot be fitted."""

import contextlib
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.special import logit

from voltine.inference.arrays import Array
from voltine.inference.smooths.laplace import SmoothFit, fit_smooths
from voltine.occupancy.colonisation.chain import COLONISATION, EXTINCTION, INITIAL
from voltine.occupancy.colonisation.likelihood import Likelihood
from voltine.occupancy.colonisation.model import Model
from voltine.occupancy.colonisation.searches import Searches
from voltine.occupancy.space_time.fit import FEWEST_DRAWS
from voltine.occupancy.unfittable import Unfittable, careful_arithmetic

_FIRST_EXTINCTION = 0.1


@dataclass(frozen=True, kw_only=True)
class Fitted:
    """A fitted model. The `draws` of its coefficients carry the uncertainty of the smoothing."""

    likelihood: Likelihood
    smooth: SmoothFit
    draws: Array
    deviations: Array
    """The draws of the priors' deviations that those of the coefficients take in turn, on (draw, prior)."""

    @property
    def model(self) -> Model:
        return self.likelihood.model


def require_enough(searches: Searches, min_sites: int) -> None:
    """Raise `Unfittable` unless enough cells with a detection were also visited in another year."""
    if len(np.unique(searches.year)) < 2:
        raise Unfittable("too_few_data", "there are not two surveyed years")
    is_telling = (np.bincount(searches.cell) > 1) & (np.bincount(searches.cell, searches.n_detections) > 0)
    if np.count_nonzero(is_telling) < min_sites:
        raise Unfittable("too_few_data", f"detected in fewer than {min_sites} cells that were visited in two years")


def fit_species(model: Model, searches: Searches, random: np.random.Generator) -> Fitted:
    """Find the posterior mode and draw the coefficients.

    Raises:
        Unfittable: If no mode is found.
    """
    likelihood = Likelihood(model, searches)
    with careful_arithmetic():
        smooth = _mode(likelihood, _start(model, searches)).concave()
        draws, deviations = smooth.draws(FEWEST_DRAWS, random)
    return Fitted(likelihood=likelihood, smooth=smooth, draws=draws, deviations=deviations)


def _mode(likelihood: Likelihood, start: Array) -> SmoothFit:
    """Climb with the exact information and, if that fails, with one that has no upward curvature.

    Near a rate of zero many terms bend upward together, which can throw the updates of their deviations off.
    """

    def flattened(theta: Array) -> tuple[float, Array, Array]:
        value, gradient, information = likelihood(theta)
        if not np.isfinite(information).all():
            return value, gradient, information
        curvatures, axes = np.linalg.eigh(information)
        return value, gradient, (axes * np.maximum(curvatures, 0)) @ axes.T

    penalties = likelihood.model.slots.penalties
    with np.errstate(all="ignore"), contextlib.suppress(linalg.LinAlgError):
        smooth = fit_smooths(likelihood, penalties, start)
        if smooth.converged:
            return smooth
    smooth = fit_smooths(flattened, penalties, start)
    if not smooth.converged:
        raise Unfittable("not_converged", "the gradient did not vanish")
    return smooth


def _start(model: Model, searches: Searches) -> Array:
    """Return the constant occupancy that would explain the detections, and a slow turnover that holds it steady."""
    of_detection = np.repeat(np.arange(len(searches.cell)), searches.n_detections)
    rate = searches.missed_rate + np.bincount(of_detection, searches.found_rate, len(searches.cell))
    psi = np.clip(np.count_nonzero(searches.n_detections) / -np.expm1(-rate).sum(), 1e-3, 0.8)
    colonisation = _FIRST_EXTINCTION * psi / (1 - psi)
    return model.constant_at(
        {INITIAL: logit(psi), COLONISATION: logit(colonisation), EXTINCTION: logit(_FIRST_EXTINCTION)}
    )
