"""How far occupancy moves over the years in each cell, under the fit that lacks the terms on trial."""

import numpy as np
from scipy.special import expit

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.psi_predictor import PsiPredictor

_LEAST = 1e-4
"""Smaller swings count as this. Half precision, in which a stored fit keeps them, would lose them."""


class Swings:
    """Each cell's highest occupancy in any year less its lowest, worked out when the cell is first looked up."""

    def __init__(self, area: Area, psi: PsiPredictor, mode: Array) -> None:
        self._area = area
        self._psi = psi
        self._mode = mode
        self._known = np.zeros(len(area), np.float16)

    def __getitem__(self, cells: Array) -> Array:
        psi = self._psi
        for region, some in self._area.pieces(cells[self._known[cells] == 0]):
            # The model's own coefficients give nearly the logit of the mean over the cells' effects.
            logit = psi.logit(self._mode, region, psi.cell_columns(some), psi.yearly_columns(some))
            self._known[some] = np.maximum(expit(logit.max(axis=1)) - expit(logit.min(axis=1)), _LEAST)
        return self._known[cells]
