"""How far occupancy moves over the years in each cell, under the fit that lacks the terms on trial."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from voltine.inference.arrays import Array
from voltine.inference.smooths.slots import CoefficientSlots
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.psi_predictor import PsiPredictor


@dataclass(frozen=True)
class FirstFit:
    """The mode of the model without the terms on trial. It is plain data, so that a stored fit can hold it."""

    slots: CoefficientSlots
    mode: Array


class Swings:
    """Each cell's highest occupancy in any year less its lowest, worked out when the cell is first looked up."""

    def __init__(self, area: Area, psi: PsiPredictor, mode: Array) -> None:
        self._area = area
        self._psi = psi
        self._mode = mode
        self._known = np.full(len(area), np.nan, np.float32)

    def __getitem__(self, cells: Array) -> Array:
        psi = self._psi
        for region, some in self._area.pieces(cells[np.isnan(self._known[cells])]):
            # The model's own coefficients give nearly the logit of the mean over the cells' effects.
            logit = psi.logit(self._mode, region, psi.cell_columns(some), psi.yearly_columns(some))
            self._known[some] = expit(logit.max(axis=1)) - expit(logit.min(axis=1))
        return self._known[cells]
