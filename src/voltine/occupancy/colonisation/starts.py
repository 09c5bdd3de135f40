"""Constant chances from which a fit starts."""

import math

import numpy as np

from voltine.inference.arrays import I2, Array
from voltine.inference.compiled import kernel
from voltine.inference.elementary import decay
from voltine.occupancy.colonisation.chain import COLONISATION, DETECTION, EXTINCTION, INITIAL


def rough_logits(n_visits: Array, n_detections: Array) -> dict[int, float]:
    """Return rough log odds for each predictor by the method of moments, from counts on (year, cell)."""
    p, psi, staying = _rough_chances(n_visits, n_detections)
    extinction = min(max(1 - staying, 0.1), 0.7)
    colonisation = min(extinction * psi / (1 - psi), 0.7)
    chances = {INITIAL: psi, COLONISATION: colonisation, EXTINCTION: extinction, DETECTION: p}
    return {number: math.log(chance / (1 - chance)) for number, chance in chances.items()}


@kernel
def _rough_chances(n_visits: I2, n_detections: I2) -> tuple[float, float, float]:
    """Return the chances that a visit finds the species, that a cell is occupied, and that it stays so for a year."""
    n_years, n_cells = n_visits.shape
    n_seen = 0
    n_found = 0
    n_tries = 0
    for year in range(n_years):
        for cell in range(n_cells):
            is_seen = n_detections[year, cell] > 0
            n_seen += is_seen
            n_found += n_detections[year, cell]
            n_tries += is_seen * n_visits[year, cell]
    p = min(max((n_found - n_seen + 1) / (n_tries - n_seen + 2), 0.05), 0.9)
    rate = -math.log1p(-p)
    findable = 0.0  # the cell-years in which it would be seen, were it everywhere
    findable_again = 0.0
    n_seen_again = 0
    was_seen = np.zeros(n_cells, np.int64)
    for year in range(n_years):
        for cell in range(n_cells):
            finding = 1.0 - decay(rate * n_visits[year, cell])
            is_seen = n_detections[year, cell] > 0
            findable += finding
            findable_again += was_seen[cell] * finding
            n_seen_again += was_seen[cell] * is_seen
            was_seen[cell] = is_seen
    return p, min(max(n_seen / findable, 1e-3), 0.9), (n_seen_again + 0.8) / (findable_again + 1)
