"""The space-time likelihood, with z summed out and the cells' effects integrated out, and its derivatives."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.smooths.bordered import Bordered
from voltine.occupancy.space_time.cell_integrals import USUAL, Accuracy
from voltine.occupancy.space_time.factors import LevelDerivatives, Pairs
from voltine.occupancy.space_time.model import Model
from voltine.occupancy.space_time.pieces import IntegratedPiece, Piece


@dataclass(frozen=True)
class SpaceTimeLikelihood:
    """A model's log-likelihood as a function of its coefficients, which end with the effects of any sparse factor.

    With m = Π(1 − p) over a cell-year's visits, a cell-year contributes ψm + 1 − ψ if the species was not seen. If it
    was, it contributes ψm, times the odds p / (1 − p) of each detection. A cell's product of those is integrated over
    its effects.
    """

    model: Model

    @cached_property
    def _pieces(self) -> list[tuple[Piece, Pairs | None]]:
        visited = self.model.histories.cell_years.cells
        pieces = [Piece.of(self.model, region, cells) for region, cells in self.model.area.pieces(visited)]
        return [(piece, Pairs.of(piece) if self.model.p.levels else None) for piece in pieces]

    def integrated(self, coefficients: Array, accuracy: Accuracy) -> Iterator[tuple[IntegratedPiece, Pairs | None]]:
        """Yield each piece of the visited cells at these coefficients, with its pairs if there is a sparse factor."""
        theta = self.model.in_slots(coefficients)
        detection = self.model.p.at(coefficients)
        for piece, pairs in self._pieces:
            yield IntegratedPiece.of(self.model, piece, theta, detection, accuracy), pairs

    def __call__(self, coefficients: Array, accuracy: Accuracy = USUAL) -> tuple[float, Array, Array | Bordered]:
        """Return the log-likelihood, its gradient and its information, which is `Bordered` with a sparse factor."""
        model = self.model
        local = model.local
        theta = model.in_slots(coefficients)
        value = 0.0
        gradient = np.zeros(len(theta))
        information = np.zeros((len(theta), len(theta)))
        shared_information = np.zeros((len(local), len(local)))
        curvature_by_kind = np.zeros(len(model.histories.kinds))
        levels = LevelDerivatives(model, accuracy.precision) if model.p.levels else None
        for region, pieces in groupby(self.integrated(coefficients, accuracy), key=lambda one: one[0].piece.region):
            local_gradient = np.zeros(len(local))
            local_information = np.zeros((len(local), len(local)))
            for found, pairs in pieces:
                value += found.integrals.loglik
                local_gradient += found.gradient()
                local_information += found.information(accuracy.precision)
                np.add.at(curvature_by_kind, found.piece.visits.kind, found.visit_curvature)
                if levels and pairs:
                    levels.add(found, pairs)
            gradient += local.gathered(region, local_gradient)
            local.add_year_levels(information, region, local_information)
            shared_information += local_information
            if levels:
                levels.close_region(region)
        local.add_copies(information, shared_information)
        model.p.add_curvature(information, curvature_by_kind)

        information = model.own_information(theta, gradient, information)
        gradient = model.own_gradients(theta, gradient)
        if levels is None:
            return value, gradient, information
        bordered = Bordered(information, levels.across(theta), levels.diagonal)
        return value, np.concatenate([gradient, levels.gradient]), bordered
