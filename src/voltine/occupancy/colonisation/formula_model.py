"""The model with four formulas: its coefficients, and its likelihood as a function of them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from voltine.inference.arrays import Array, blocks
from voltine.inference.newton import Derivatives
from voltine.occupancy.colonisation.chain import COLONISATION, DETECTION, EXTINCTION, INITIAL, NAMES
from voltine.occupancy.colonisation.formula_derivatives import add_piece
from voltine.occupancy.colonisation.formula_kernel import piece_states
from voltine.occupancy.colonisation.formula_predictor import FormulaPredictor
from voltine.occupancy.colonisation.site_years import SiteYears
from voltine.occupancy.colonisation.visit_slots import Slots, in_slots

_PIECE = 512
"""The most sites in a piece, so that its arrays stay in the processor's cache."""


class _Sites(NamedTuple):
    """Some sites' columns and detections, as `conditioned` takes them."""

    initial_columns: Array
    of_rate: Array
    rate_columns: Array
    unseen: Array


_Piece = tuple[_Sites, Slots]


class FormulaModel:
    """The likelihood in working coefficients, whose columns are orthonormal. The rates' year effects come last."""

    def __init__(self, data: SiteYears, formulas: Mapping[int, str], *, year_effects: bool) -> None:
        self.data = data
        self.predictors: dict[int, FormulaPredictor] = {}
        self.slots: dict[int, slice] = {}
        """Where each formula's coefficients are."""
        first = 0
        for number in NAMES:
            if number == EXTINCTION and formulas[EXTINCTION] == formulas[COLONISATION]:
                self.predictors[number] = self.predictors[COLONISATION]
            else:
                self.predictors[number] = FormulaPredictor.of(number, formulas[number], data)
            self.slots[number] = slice(first, first + len(self.predictors[number].basis.kept))
            first = self.slots[number].stop
        self.n_fixed = first
        n_steps = len(data.years) - 1
        self.year_slots = {
            rate: slice(first + rate * n_steps, first + (rate + 1) * n_steps)
            for rate in ((COLONISATION, EXTINCTION) if year_effects else ())
        }
        self.size = first + n_steps * len(self.year_slots)
        self._to_kernel = self._map_to_kernel()
        self._pieces = self._divided()

    def _map_to_kernel(self) -> Array:
        """Return the map from the working coefficients to the years' levels and the other columns' slopes.

        The level of the first year's occupancy is the slope of a column of ones.
        """
        n_years = len(self.data.years)
        first_slope = 3 * n_years + 1
        mapping = np.zeros((first_slope + sum(len(one.varying) for one in self.predictors.values()), self.size))
        for number in (INITIAL, DETECTION, COLONISATION, EXTINCTION):
            predictor = self.predictors[number]
            first_slot = self.slots[number].start
            predictor.fill_map(mapping, first_level=number * n_years, first_slope=first_slope, first_slot=first_slot)
            first_slope += len(predictor.varying)
        for rate, slots in self.year_slots.items():
            mapping[rate * n_years : (rate + 1) * n_years - 1, slots] = np.eye(n_years - 1)
        return mapping

    def _divided(self) -> list[_Piece]:
        """Lay the sites out in pieces, in their order."""
        data = self.data
        n_sites = len(data.names)
        if n_sites <= _PIECE:
            return [self._piece(slice(None), slice(None), data.site_of_row)]
        piece_of_row, site_of_row = np.divmod(data.site_of_row, _PIECE)
        piece = piece_of_row[data.made].astype(np.min_scalar_type(n_sites // _PIECE))  # short integers sort quickest
        visits = np.split(np.argsort(piece, kind="stable"), np.cumsum(np.bincount(piece))[:-1])
        return [self._piece(*own, site_of_row) for own in zip(blocks(n_sites, _PIECE), visits, strict=True)]

    def _piece(self, sites: slice, visits: Array | slice, site_of_row: Array) -> _Piece:
        """Lay out some sites and their visits, given the place of each row's site in its piece."""
        data = self.data
        n_visits = data.n_visits[:, sites]
        n_years, n_sites = n_visits.shape
        initial_columns = np.ones((1 + len(self.predictors[INITIAL].varying), n_sites))
        initial_columns[1:] = self.predictors[INITIAL].varying[:, sites]
        of_rates = [(rate, column) for rate in (COLONISATION, EXTINCTION) for column in self.predictors[rate].varying]
        rate_columns = np.zeros((len(of_rates), n_years, n_sites))
        for place, (_, column) in enumerate(of_rates):
            rate_columns[place, :-1] = column.reshape(n_years - 1, -1)[:, sites]
        columns = self.predictors[DETECTION].varying[:, visits]
        unseen = (data.n_detections[:, sites] == 0).astype(float)
        of_rate = np.array([rate for rate, _ in of_rates], np.int64)
        placed = in_slots(data.made[visits], site_of_row, data.year_of_row, data.detected, columns, n_visits, unseen)
        return _Sites(initial_columns, of_rate, rate_columns, unseen), Slots(*placed)

    def objective(self, thetas: Array, _rows: Array | None = None) -> Derivatives:
        """Return the log-likelihood, its gradient and its information at each of some points."""
        values = np.zeros(len(thetas))
        gradients = np.zeros(thetas.shape)
        informations = np.zeros((*thetas.shape, self.size))
        for sites, visits in self._pieces:
            add_piece(thetas, self._to_kernel, *sites, *visits, values, gradients, informations)
        return values, gradients, informations

    def __call__(self, theta: Array) -> tuple[float, Array, Array]:
        """Return the log-likelihood, its gradient and its information at one point."""
        values, gradients, informations = self.objective(theta[None])
        return float(values[0]), gradients[0], informations[0]

    def states(self, theta: Array) -> tuple[Array, Array]:
        """Return the rates on (rate, year, site), and each site's occupancy given its visits on (year, site)."""
        coefficients = self._to_kernel @ theta
        of_pieces = [piece_states(coefficients, *sites, *visits) for sites, visits in self._pieces]
        rates, occupied = zip(*of_pieces, strict=True)
        return np.concatenate(rates, axis=-1), np.concatenate(occupied, axis=-1)

    def constant_at(self, logits: Mapping[int, float]) -> Array:
        """Return the coefficients under which each predictor has these log odds everywhere."""
        theta = np.zeros(self.size)
        for number, logit in logits.items():
            theta[self.slots[number].start] = logit
        return theta
