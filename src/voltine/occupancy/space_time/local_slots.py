"""The *local* coefficients, in which the derivatives of one region's cells are worked out.

However many terms a model has, a region's cells see only a level of logit ψ and of detection in each year, some
columns, σ and τ. So the kernels work in those, and the chain rule then takes their sums to the model's coefficients.
"""

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.p_predictor import PPredictor, add_across
from voltine.occupancy.space_time.psi_predictor import PsiPredictor


class LocalSlots:
    """The slots of the local coefficients, by name.

    The `history` coefficients vary within a cell's history, and are in the order that `information` lays them out:
    `psi_years`, `p_years`, `yearly`, `detection`, `log_sigma` and `log_tau`. The others act through a cell's
    `patterns`.

    `psi_years` are sums of the model's coefficients. Every other is a *copy* of one of them, unless the model lacks it.
    """

    def __init__(self, psi: PsiPredictor, p: PPredictor, n_coefficients: int) -> None:
        self._psi = psi
        self._n_coefficients = n_coefficients
        self._size = 0
        n_years = len(psi.time)
        self.psi_years = self._next(n_years)
        self.p_years = self._next(n_years)
        self.yearly = self._next(len(psi.by_cell_year))
        self.detection = self._next(len(p.by_visit))
        self.log_sigma = self._next(1)
        self.log_tau = self._next(1)
        self.history = slice(0, self._size)
        self.patterns = self._next(len(psi.by_pattern))

        original = np.full(self._size, -1)
        for slots, numbers in (
            (self.p_years, p.by_year),
            (self.yearly, psi.by_cell_year),
            (self.detection, p.by_visit),
            (self.log_sigma, psi.sigma_slots),
            (self.log_tau, p.tau_slots),
            (self.patterns, psi.by_pattern),
        ):
            if len(numbers):
                original[slots] = numbers
        self._copies = np.flatnonzero(original >= 0)
        self._originals = original[self._copies]

    def _next(self, size: int) -> slice:
        self._size += size
        return slice(self._size - size, self._size)

    def __len__(self) -> int:
        return self._size

    def gathered(self, region: int, gradients: Array) -> Array:
        """Return gradients on (…, conditional coefficient), from a region's on (…, local coefficient)."""
        year_levels = self._psi.year_levels(region)
        result = self.copied(gradients)
        result[..., year_levels.numbers] = gradients[..., self.psi_years] @ year_levels.columns
        return result

    def copied(self, gradients: Array) -> Array:
        """Return the part of `gathered` that is the same in all regions, which is all but that of `psi_years`."""
        result = np.zeros((*gradients.shape[:-1], self._n_coefficients))
        result[..., self._originals] = gradients[..., self._copies]
        return result

    def add_year_levels(self, information: Array, region: int, local_information: Array) -> None:
        """Add to the model's information the rows and columns of a region's that belong to `psi_years`."""
        year_levels = self._psi.year_levels(region)
        numbers = year_levels.numbers
        across = year_levels.columns.T @ local_information[self.psi_years]
        information[np.ix_(numbers, numbers)] += across[:, self.psi_years] @ year_levels.columns
        add_across(information, numbers, self._originals, across[:, self._copies])

    def add_copies(self, information: Array, shared_information: Array) -> None:
        """Add the rest, which is among the copies. They are the same in all regions, so it takes the regions' sum."""
        among_copies = shared_information[np.ix_(self._copies, self._copies)]
        information[np.ix_(self._originals, self._originals)] += among_copies
