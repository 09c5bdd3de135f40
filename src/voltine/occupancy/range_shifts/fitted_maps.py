"""A fit's maps of some cells, with the covariance of weighted sums over them.

A cell's own visits are left out of its chance, which is the mean over all the cells that are like it. The maps in the
cube are 1 wherever the species was recorded, so their centre would be drawn towards wherever people looked.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.posterior import Posterior
from voltine.occupancy.space_time.psi_predictor import CellColumns
from voltine.occupancy.space_time.unvisited import MeanPsi, UnvisitedPsi


class FittedMaps(Protocol):
    """The chances `psi` on (year, cell), in some `years`."""

    years: Array
    psi: Array

    def covariance(self, weights: Array) -> Array:
        """Return the covariance of Σ weight × ψ on (sum, year, year), from weights on (sum, year, cell)."""


@dataclass(frozen=True, kw_only=True)
class _Piece:
    """Some cells of one region, which have these `places` among those that are mapped."""

    region: int
    places: Array
    columns: CellColumns
    yearly: Array
    chances: UnvisitedPsi


class SpaceTimeMaps:
    """The maps of a space-time fit, in some of its years and in some cells whose numbers ascend."""

    def __init__(self, area: Area, posterior: Posterior, years: Array, cells: Array) -> None:
        self.years = years
        self._posterior = posterior
        predictor = posterior.psi_over(area)
        self._predictor = predictor
        self._year = np.searchsorted(area.years, years)
        beta = predictor.scale.conditional(posterior.mode)
        mean_psi = MeanPsi.of(float(predictor.scale.sigma(posterior.mode)))
        self.psi = np.empty((len(years), len(cells)))
        self._pieces = []
        for region, some in area.pieces(cells):
            columns = predictor.cell_columns(some)
            yearly = predictor.yearly_columns(some)
            chances = mean_psi(predictor.logit(beta, region, columns, yearly)[:, self._year])
            places = np.searchsorted(cells, some)
            self.psi[:, places] = chances.mean.T
            self._pieces.append(
                _Piece(region=region, places=places, columns=columns, yearly=yearly[:, self._year], chances=chances)
            )

    def covariance(self, weights: Array) -> Array:
        gradient = self.gradient(weights)
        return gradient @ self._posterior.covariance @ gradient.transpose(0, 2, 1)

    def gradient(self, weights: Array) -> Array:
        """Return the gradient of Σ weight × ψ on (sum, year, coefficient)."""
        predictor = self._predictor
        mode = self._posterior.mode
        gradient = np.zeros((*weights.shape[:2], len(mode)))
        for piece in self._pieces:
            of_piece = weights[:, :, piece.places]
            by_logit = (of_piece * piece.chances.slope.T).astype(np.float32)
            year_levels = predictor.year_levels(piece.region)
            in_each_year = piece.columns.factors(predictor.courses[self._year])
            gradient[..., year_levels.numbers] += by_logit.sum(axis=2)[..., None] * year_levels.columns[self._year]
            gradient[..., predictor.by_pattern] += by_logit @ piece.columns.values * in_each_year
            gradient[..., predictor.by_cell_year] += np.einsum("stc,ctk->stk", by_logit, piece.yearly)
            gradient[..., predictor.sigma_slots] += np.vecdot(of_piece, piece.chances.by_log_sigma.T)[..., None]
        return predictor.scale.marginal_gradients(mode, gradient)
