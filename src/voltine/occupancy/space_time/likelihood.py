"""The space-time likelihood, with z summed out and u integrated out, and its derivatives."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
from scipy.special import expit

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.cell_integrals import USUAL, Accuracy
from voltine.occupancy.space_time.model import Model
from voltine.occupancy.space_time.p_predictor import Detection, add_across, add_sparse
from voltine.occupancy.space_time.pieces import IntegratedPiece, Piece


@dataclass(frozen=True)
class SpaceTimeLikelihood:
    """A model's log-likelihood as a function of its coefficients.

    With m = Π(1 − p) over a cell-year's visits, a cell-year contributes ψm if the species was seen and ψm + 1 − ψ if
    not. A cell's product of those is integrated over u, and each detection then multiplies the whole by p / (1 − p).
    """

    model: Model

    @cached_property
    def _pieces(self) -> list[Piece]:
        visited = self.model.histories.cell_years.cells
        return [Piece.of(self.model, region, cells) for region, cells in self.model.area.pieces(visited)]

    def integrated(self, theta: Array, detection: Detection, accuracy: Accuracy) -> Iterator[IntegratedPiece]:
        """Yield each piece of the visited cells at the coefficients `theta`, under which p is `detection`."""
        for piece in self._pieces:
            yield IntegratedPiece.of(self.model, piece, theta, detection, accuracy)

    def __call__(self, theta: Array, accuracy: Accuracy = USUAL) -> tuple[float, Array, Array]:
        """Return the log-likelihood at these coefficients, its gradient and its information."""
        model = self.model
        local = model.local
        detection = model.p.at(theta)
        value = 0.0
        gradient = np.zeros(len(theta))
        information = np.zeros((len(theta), len(theta)))
        shared_information = np.zeros((len(local), len(local)))
        occupied_visits = np.zeros(len(detection.logit))
        for region, pieces in groupby(self.integrated(theta, detection, accuracy), key=lambda one: one.piece.region):
            local_gradient = np.zeros(len(local))
            local_information = np.zeros((len(local), len(local)))
            for found in pieces:
                value += found.integrals.loglik
                occupied_visits += found.integrals.occupied[:, 0] @ found.piece.visits
                local_gradient += found.gradient()
                local_information += found.information(accuracy.precision)
                self._add_levels(found, gradient, information)
            gradient += local.gathered(region, local_gradient)
            local.add_year_levels(information, region, local_information)
            shared_information += local_information
        local.add_copies(information, shared_information)

        # The cells leave out the odds of the detections, and the curvature of p at the visits to occupied cells.
        value += float(model.histories.detections @ detection.logit)
        model.p.add_scores(gradient, model.histories.detections)
        model.p.add_curvature(information, occupied_visits * expit(detection.logit) * expit(-detection.logit))

        scale = model.psi.scale
        return (
            value,
            scale.marginal_gradients(theta, gradient),
            scale.marginal_information(theta, gradient, information),
        )

    def _add_levels(self, found: IntegratedPiece, gradient: Array, information: Array) -> None:
        """Add a piece's derivatives in the levels of detection's factors, which are not local coefficients."""
        levels = found.level_sums
        if levels is None:
            return
        gradient[levels.numbers] += levels.gradient()
        add_sparse(information, levels.numbers, levels.information())
        others = np.setdiff1d(np.arange(len(gradient)), self.model.p.by_level)
        with_others = self.model.local.gathered(found.piece.region, found.information_with_levels())
        add_across(information, levels.numbers, others, with_others[:, others])
