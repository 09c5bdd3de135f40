"""A flight curve multiplied by a probability of detection that varies from visit to visit."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from voltine.abundance.curves.base import Curve, CurveValues, gathered_scores
from voltine.inference.arrays import Array


@dataclass(frozen=True)
class DetectedCurve:
    """Each visit is a cell of its own, with logit p = Vγ. The coefficients γ follow the curve's parameters."""

    curve: Curve
    cell: Array
    """The cell of `curve` in which each visit falls."""
    columns: Array
    coefficients: list[str]

    @property
    def names(self) -> list[str]:
        return [*self.curve.names, *self.coefficients]

    @property
    def n_cells(self) -> int:
        return len(self.cell)

    def values(self, theta: Array) -> Array:
        split = len(self.curve.names)
        return self.curve.values(theta[:, :split])[:, self.cell] * expit(theta[:, split:] @ self.columns.T)

    def evaluate(self, theta: Array) -> CurveValues:
        split, problems = len(self.curve.names), len(theta)
        present = self.curve.evaluate(theta[:, :split])
        log_p = -np.logaddexp(0, -theta[:, split:] @ self.columns.T)
        missed = -np.expm1(log_p)

        def curvature(score: Array) -> Array:
            out = np.zeros((problems, theta.shape[1], theta.shape[1]))
            out[:, :split, :split] = present.curvature(gathered_scores(score, self.cell, self.curve.n_cells))
            out[:, split:, split:] = -(self.columns.T * (score * missed * (1 - missed))[:, None, :]) @ self.columns
            return out

        jacobian = np.concatenate([present.jacobian[:, self.cell], missed[:, :, None] * self.columns], axis=2)
        return CurveValues(present.log_value[:, self.cell] + log_p, jacobian, curvature)
