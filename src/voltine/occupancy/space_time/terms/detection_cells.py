"""The lasting effect v of each cell on detection."""

from dataclasses import dataclass

import numpy as np

from voltine.inference.smooths.columns import CellEffects
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.terms.base import Lack, TermDesign
from voltine.occupancy.space_time.terms.base import DetectionData, DetectionTerm

TYPICAL_TAU = 0.5
LARGEST_TAU = 3.0

FEWEST_CELLS = 10
FEWEST_VISITS = 4
"""The deviation τ shows only in cells with repeat detections and several visits. It needs this many of each."""


@dataclass(frozen=True, kw_only=True)
class DetectionCells(DetectionTerm):
    """A normal effect of each cell on the log rate at which the species is met, as cells differ in its numbers."""

    name: str = "detection_cells"

    def lack(self, data: DetectionData) -> Lack | None:
        cell_years = data.histories.cell_years
        n_detections = np.bincount(cell_years.cell, cell_years.detections)
        n_visits = np.bincount(cell_years.cell, data.histories.n_visits)
        if np.count_nonzero((n_detections > 1) & (n_visits >= FEWEST_VISITS)) < FEWEST_CELLS:
            return Lack("visits", f"fewer than {FEWEST_CELLS} cells have {FEWEST_VISITS} visits and two detections")
        return None

    def design(self, data: DetectionData) -> TermDesign:
        return TermDesign(
            columns=[CellEffects(typical=TYPICAL_TAU, largest=LARGEST_TAU)],
            priors=[Penalty(self.name, 1, scale=1.0, estimated=False)],
        )
