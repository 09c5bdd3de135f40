"""Fit the occupancy model to design matrices."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from voltine.inference.arrays import Array
from voltine.inference.estimate import Estimate
from voltine.inference.formulas.aliasing import Basis
from voltine.inference.formulas.design import Columns
from voltine.occupancy.yearly.likelihood import OccupancyLikelihood
from voltine.occupancy.yearly.logistic_fit import WorkingFit, fit_logistic

_SEARCHED_VISITS = 10_000
"""Smaller data sets can have several maxima, and are quick, so they get more starts."""


@dataclass(frozen=True)
class SiteFit:
    """A fit, and how its working coefficients give those of all of ψ's columns, with zeros for dropped ones."""

    fit: WorkingFit
    to_psi: Array
    notes: list[str]

    @property
    def psi(self) -> tuple[Array, Array]:
        """The coefficients of ψ and their covariance."""
        own = self.fit.working.transformed(self.to_psi)
        return own.values, own.covariance

    @property
    def estimate(self) -> Estimate:
        return self.fit.estimate.noting(*self.notes)


def fit_detections(
    psi: Columns,
    detection: Columns,
    starts: Array,
    detected: Array,
    random: np.random.Generator,
    *,
    penalty: bool,
    mapped: Array | None = None,
) -> SiteFit:
    """`psi` has a row per site and `detection` a row per visit, in the runs that `starts` marks. Both are used up.

    `mapped` is the mean of xx' over the cells where ψ will be mapped. The penalty acts there and not at the
    sites, so it bears hardest on trends that would run wild beyond them.
    """
    psi_basis, p_basis = Basis.of(psi.matrix), Basis.of(detection.matrix)
    working = psi_basis.working(psi.matrix, overwrite=True), p_basis.working(detection.matrix, overwrite=True)
    likelihood = OccupancyLikelihood(*working, starts, detected)
    split, size = len(psi_basis.kept), len(psi_basis.kept) + len(p_basis.kept)
    transform = np.zeros((size, size))
    transform[:split, :split], transform[split:, split:] = psi_basis.transform, p_basis.transform
    start = _moment_start(likelihood)[None]
    if len(detected) < _SEARCHED_VISITS:
        start = np.vstack([start, start + random.standard_normal((2, size)) * 0.5])
        start[1:, 0] += [2, -1]
    names = psi_basis.names("psi", psi.names) + p_basis.names("p", detection.names)
    to_psi, moments = psi_basis.to_all(len(psi.names)) @ np.eye(split, size), np.eye(size)
    if mapped is not None:
        moments[:split, :split] = (to_psi.T @ mapped @ to_psi)[:split, :split]
    fit = fit_logistic(likelihood, len(psi.matrix), start, transform, names, moments if penalty else None)
    notes = psi_basis.notes("psi", psi.names) + p_basis.notes("detection", detection.names)
    return SiteFit(fit, to_psi, notes)


def _moment_start(likelihood: OccupancyLikelihood) -> Array:
    """Intercepts from repeat detections, and slopes from one least-squares step on the orthonormal columns."""
    seen, visits = likelihood.seen, np.diff(likelihood.starts)
    n_detections = np.count_nonzero(likelihood.found)
    p = np.clip((n_detections - seen.sum() + 0.5) / (seen @ (visits - 1) + 1), 0.02, 0.9)
    findable = -np.expm1(np.arange(visits.max() + 1) * np.log1p(-p))[visits]
    psi = np.clip(seen.sum() / findable.sum(), 0.02, 0.9)
    psi_start = likelihood.psi_columns @ (seen - psi * findable) / (findable.sum() * max(psi * (1 - psi), 0.1))
    n_occupied = seen @ visits
    residual = np.repeat(seen * (-n_detections / n_occupied), visits)
    residual += likelihood.detected
    p_start = likelihood.p_columns @ residual / (n_occupied * max(p * (1 - p), 0.1))
    psi_start[0], p_start[0] = logit(psi), logit(p)
    return np.concatenate([psi_start, p_start])
