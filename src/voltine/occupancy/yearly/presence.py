"""The presence-only model, which needs no record of where the species was looked for."""

from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.formulas.aliasing import Basis
from voltine.inference.formulas.design import Columns
from voltine.occupancy.yearly.logistic_fit import fit_logistic
from voltine.occupancy.yearly.site_model import SiteFit


@dataclass(frozen=True)
class PresenceLikelihood:
    """Π ψ(x_i) / Σ ψ(x) over presences x_i and all cells x (Royle et al. 2012). Columns are transposed."""

    present: Array
    background: Array

    def __call__(self, theta: Array, weights: Array) -> tuple[float, Array, Array]:
        log_here = -np.logaddexp(0, -theta @ self.present)
        here, everywhere = np.exp(log_here), 1 / (1 + np.exp(np.minimum(-theta @ self.background, 300)))
        count, total = weights.sum(), everywhere.sum()
        slope = everywhere * (1 - everywhere) / total
        mean_slope = self.background @ slope
        bend = (self.background * (slope * (1 - 2 * everywhere))) @ self.background.T - np.outer(mean_slope, mean_slope)
        return (
            float(weights @ log_here - count * np.log(total)),
            self.present @ (weights * (1 - here)) - count * mean_slope,
            (self.present * (weights * here * (1 - here))) @ self.present.T + count * bend,
        )


def fit_presences(background: Columns, present: Array, *, penalty: bool) -> SiteFit:
    """`present` holds the design's rows at the presences."""
    basis = Basis.of(background.matrix)
    likelihood = PresenceLikelihood(basis.working(present), basis.working(background.matrix))
    starts = np.tile(likelihood.present.mean(axis=1), (2, 1))
    starts[:, 0] = [-2, 1]
    names = basis.names("psi", background.names)
    fit = fit_logistic(
        likelihood, len(present), starts, basis.transform, names, np.eye(len(names)) if penalty else None
    )
    to_psi = basis.to_all(len(background.names))
    return SiteFit(fit, to_psi, basis.notes("psi", background.names))
