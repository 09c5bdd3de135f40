"""The change from the scale on which the coefficients are fitted to the one on which the likelihood is worked out.

The coefficients θ of ψ are on the *marginal* scale: logit ψ is their sum times the *stretch* c = √(1 + σ²/1.7²), plus
u. They then describe the mean of ψ over cell effects almost whatever σ is, so their priors mean the same for every
species, and the posterior has no long ridge along which σ and all of them grow together.

The *conditional* coefficients β are cθ for ψ, log σ for the cell effect's own coefficient s, and θ for detection.
"""

from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.smooths.columns import CellEffects
from voltine.inference.smooths.slots import Placed

LOGISTIC_SCALE = 1.7
"""The deviation of the normal distribution that is closest to the logistic."""


@dataclass(frozen=True)
class ScaleJacobian:
    """The derivatives of the conditional coefficients β in the model's own, θ, of which s sets σ.

    ∂β/∂θ = diag(diagonal) + sigma_column eₛ',    ∂²β/∂s² = curvature
    """

    diagonal: Array
    sigma_column: Array
    curvature: Array


@dataclass(frozen=True)
class MarginalScale:
    """The change of scale for one model. Coefficients are always on the last axis."""

    stretched: Array
    """Whether each coefficient is one of ψ's, which the stretch multiplies."""
    cell_effects: Placed[CellEffects] | None

    @property
    def _sigma_slot(self) -> int:
        assert self.cell_effects
        return int(self.cell_effects.numbers[0])

    def sigma(self, theta: Array) -> Array:
        """Return the deviation of the cell effects, which is zero if the model has none."""
        if self.cell_effects is None:
            return np.zeros(theta.shape[:-1])
        return self.cell_effects.columns.deviation(theta[..., self._sigma_slot])

    def stretch(self, theta: Array) -> Array:
        """Return the factor that takes ψ's coefficients from the marginal scale to that of logit ψ given u."""
        return np.hypot(1, self.sigma(theta) / LOGISTIC_SCALE)

    def conditional(self, theta: Array) -> Array:
        """Return the conditional coefficients, except that s, which stands for log σ, is left as it is."""
        return np.where(self.stretched, self.stretch(theta)[..., None] * theta, theta)

    def jacobian(self, theta: Array) -> ScaleJacobian:
        """Return the derivatives of the conditional coefficients, for a model with cell effects."""
        assert self.cell_effects
        sigma = float(self.sigma(theta))
        growth = self.cell_effects.columns.growth(theta[self._sigma_slot])
        share = sigma**2 / (LOGISTIC_SCALE**2 + sigma**2)  # d log c / d log σ
        stretch = (1 - share) ** -0.5
        rate = share * growth  # (dc/ds) / c
        bend = rate * (rate + 2 * (1 - share) * growth - (1 - growth))  # (d²c/ds²) / c
        stretch_or_zero = np.where(self.stretched, stretch, 0.0)
        diagonal = np.where(self.stretched, stretch, 1.0)
        diagonal[self._sigma_slot] = growth
        curvature = stretch_or_zero * bend * theta
        curvature[self._sigma_slot] = -growth * (1 - growth)
        return ScaleJacobian(diagonal, stretch_or_zero * rate * theta, curvature)

    def marginal_gradients(self, theta: Array, gradients: Array) -> Array:
        """Return gradients in the model's own coefficients, from those in the conditional ones."""
        if self.cell_effects is None:
            return gradients
        jacobian = self.jacobian(theta)
        result = gradients * jacobian.diagonal
        result[..., self._sigma_slot] += gradients @ jacobian.sigma_column
        return result

    def marginal_information(self, theta: Array, gradient: Array, information: Array) -> Array:
        """Return the information in the model's own coefficients, from the conditional gradient g and information H.

        With J = ∂β/∂θ it is J'HJ − Σₖ gₖ ∂²βₖ/∂θ∂θ', whose second part is the curvature of the change of scale.
        """
        if self.cell_effects is None:
            return information
        slot = self._sigma_slot
        result = self.marginal_gradients(theta, self.marginal_gradients(theta, information).T)
        # β is linear in each coefficient of ψ, so ∂²β/∂θ∂s is ∂β/∂s where that coefficient is one.
        at_one = np.where(self.stretched, 1.0, theta)
        mixed = self.jacobian(at_one).sigma_column * gradient
        result[slot] -= mixed
        result[:, slot] -= mixed
        result[slot, slot] -= self.jacobian(theta).curvature @ gradient
        return result
