"""Constant chances from which a fit starts."""

import numpy as np
from scipy.special import logit

from voltine.inference.arrays import Array
from voltine.occupancy.colonisation.chain import COLONISATION, DETECTION, EXTINCTION, INITIAL


def rough_logits(n_visits: Array, n_detections: Array) -> dict[int, float]:
    """Return rough log odds for each predictor by the method of moments, from counts on (year, cell)."""
    seen = n_detections > 0
    n_seen = np.count_nonzero(seen)
    p = min(max((n_detections.sum() - n_seen + 1) / (n_visits[seen].sum() - n_seen + 2), 0.05), 0.9)
    finding = -np.expm1(n_visits * np.log1p(-p))
    psi = min(max(n_seen / finding.sum(), 1e-3), 0.9)
    seen_again = np.count_nonzero(seen[:-1] & seen[1:])
    staying = (seen_again + 0.8) / (finding[1:][seen[:-1]].sum() + 1)
    extinction = min(max(1 - staying, 0.1), 0.7)
    colonisation = min(extinction * psi / (1 - psi), 0.7)
    chances = {INITIAL: psi, COLONISATION: colonisation, EXTINCTION: extinction, DETECTION: p}
    return {number: float(logit(chance)) for number, chance in chances.items()}
