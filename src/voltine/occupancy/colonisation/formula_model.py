"""The model with four formulas: its coefficients, and its likelihood as a function of them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from voltine.inference.arrays import Array, blocks, run_starts
from voltine.occupancy.colonisation.chain import COLONISATION, DETECTION, EXTINCTION, INITIAL, NAMES
from voltine.occupancy.colonisation.formula_derivatives import add_piece
from voltine.occupancy.colonisation.formula_kernel import piece_states
from voltine.occupancy.colonisation.formula_predictor import FormulaPredictor
from voltine.occupancy.colonisation.site_years import SiteYears

_PIECE = 512


class _Piece(NamedTuple):
    """Some sites, as `conditioned` takes them."""

    initial_columns: Array
    of_rate: Array
    rate_columns: Array
    unseen: Array
    starts: Array
    site_year: Array
    visit_columns: Array
    detected: Array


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
        whole = self._all_sites()
        self._pieces = [whole] if len(data.names) <= _PIECE else _divided(whole)

    def _map_to_kernel(self) -> Array:
        """Return the map from the working coefficients to the years' levels and the other columns' slopes.

        The level of the first year's occupancy is the slope of a column of ones.
        """
        n_years = len(self.data.years)
        first_slope = 3 * n_years + 1
        mapping = np.zeros((first_slope + sum(len(one.varying) for one in self.predictors.values()), self.size))
        for number, predictor in self.predictors.items():
            first_level = number * n_years
            mapping[first_level : first_level + len(predictor.to_levels), self.slots[number]] = predictor.to_levels
            mapping[first_slope : first_slope + len(predictor.varying), self.slots[number]] = predictor.to_slopes
            first_slope += len(predictor.varying)
        for rate, slots in self.year_slots.items():
            mapping[rate * n_years : (rate + 1) * n_years - 1, slots] = np.eye(n_years - 1)
        return mapping

    def _all_sites(self) -> _Piece:
        data = self.data
        n_years, n_sites = data.n_visits.shape
        initial_columns = np.ones((1 + len(self.predictors[INITIAL].varying), n_sites))
        initial_columns[1:] = self.predictors[INITIAL].varying
        of_rates = [(rate, column) for rate in (COLONISATION, EXTINCTION) for column in self.predictors[rate].varying]
        rate_columns = np.zeros((len(of_rates), n_years, n_sites))
        for place, (_, column) in enumerate(of_rates):
            rate_columns[place, :-1] = column.reshape(-1, n_sites)
        return _Piece(
            initial_columns=initial_columns,
            of_rate=np.array([rate for rate, _ in of_rates], np.int64),
            rate_columns=rate_columns,
            unseen=(data.n_detections == 0).astype(float),
            starts=data.starts,
            site_year=data.place,
            visit_columns=self.predictors[DETECTION].varying,
            detected=data.detected,
        )

    def __call__(self, theta: Array) -> tuple[float, Array, Array]:
        """Return the log-likelihood, its gradient and its information."""
        mapping = self._to_kernel
        coefficients = mapping.dot(theta)
        gradient = np.zeros(len(mapping))
        information = np.zeros((len(mapping), len(mapping)))
        value = 0.0
        for piece in self._pieces:
            value += add_piece(coefficients, *piece, gradient, information)
        return value, gradient.dot(mapping), mapping.T.dot(information.dot(mapping))

    def states(self, theta: Array) -> tuple[Array, Array]:
        """Return the rates on (rate, year, site), and each site's occupancy given its visits on (year, site)."""
        coefficients = self._to_kernel @ theta
        rates, occupied = zip(*(piece_states(coefficients, *piece) for piece in self._pieces), strict=True)
        return np.concatenate(rates, axis=-1), np.concatenate(occupied, axis=-1)

    def constant_at(self, logits: Mapping[int, float]) -> Array:
        """Return the coefficients under which each predictor has these log odds everywhere."""
        theta = np.zeros(self.size)
        for number, logit in logits.items():
            theta[self.slots[number].start] = logit
        return theta


def _divided(whole: _Piece) -> list[_Piece]:
    """Divide the sites into pieces whose arrays stay in the processor's cache."""
    n_sites = whole.unseen.shape[1]
    n_runs = len(whole.starts) - 1
    run = np.repeat(np.arange(n_runs), np.diff(whole.starts))
    year, site = np.divmod(whole.site_year, n_sites)
    order = np.argsort(site // _PIECE, kind="stable")
    by_piece = np.split(order, np.cumsum(np.bincount(site // _PIECE))[:-1])
    pieces = []
    for sites, visits in zip(blocks(n_sites, _PIECE), by_piece, strict=True):
        piece = _Piece(
            initial_columns=whole.initial_columns[:, sites].copy(),
            of_rate=whole.of_rate,
            rate_columns=whole.rate_columns[:, :, sites].copy(),
            unseen=whole.unseen[:, sites].copy(),
            starts=run_starts(run[visits], n_runs),
            site_year=year[visits] * (sites.stop - sites.start) + site[visits] - sites.start,
            visit_columns=whole.visit_columns.take(visits, axis=1),
            detected=whole.detected[visits],
        )
        pieces.append(piece)
    return pieces
