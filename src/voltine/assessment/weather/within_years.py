"""The regression of the sites' departures from their year on the departures of their own weather.

Neighbours have good and bad years together, so the error comes from a jackknife over whole years.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtrit

from voltine.assessment.weather.responses import Response
from voltine.assessment.weather.two_way import TwoWay
from voltine.inference.arrays import Array

_FEWEST_YEARS = 4
"""The sites' weather must differ in about this many years for the jackknife to be trusted."""

_LEAST_SIGNAL = 0.25
"""At least this share of the scatter in last year's departures is taken to be real."""

_RESPONSE = -1
_LAST_RESPONSE = -2


@dataclass(frozen=True, kw_only=True)
class LocalEffect:
    """A coefficient, and half the width of its 95% limits."""

    estimate: float
    margin: float
    mean_square: float
    """How far the sites' weather differs within a year, beyond what the other columns tell."""


@dataclass(frozen=True, kw_only=True)
class WithinYears:
    """The sums of products from which any of a response's regressions can be made."""

    products: Array
    """These are on (year, column, column). After the weather come last year's response and then this year's."""
    weight: float
    is_dynamic: bool
    counting_squares: float
    """The part of the squares of last year's response that Poisson counts would give by themselves."""
    years_a_site: float

    @classmethod
    def of(cls, response: Response, weather: list[Array]) -> Self:
        """Take the site and year effects out of the response and of each column of weather on (site, year)."""
        weights = response.split.weights
        last_weights = last_year(weights, 0)
        if response.is_dynamic:
            weights = weights * last_weights / np.maximum(weights + last_weights, 1e-300)
        split = TwoWay(weights)
        columns = []
        for values in [*weather, last_year(response.local, 0), response.local]:
            columns.append(split.where_known(values).residuals(values).T)
        table = np.stack(columns, axis=2)
        n_years = np.count_nonzero(weights, axis=1)
        after_site_means = 1 - 1 / np.maximum(n_years, 1)
        total = max(float(weights.sum()), 1e-300)
        return cls(
            products=table.mT @ (weights.T[:, :, None] * table),
            weight=total,
            is_dynamic=response.is_dynamic,
            counting_squares=float(after_site_means @ np.sum(weights / np.maximum(last_weights, 1e-300), axis=1)),
            years_a_site=float(weights.sum(axis=1) @ n_years / total),
        )

    def effect(self, columns: list[int]) -> LocalEffect | None:
        """Return the first column's coefficient beside the others, or None if the sites' weather cannot show it."""
        products = self.products
        total = products.sum(axis=0)
        others = columns[1:]
        own = np.zeros(len(total))
        own[columns[0]] = 1
        own[others] = -_solved(total[np.ix_(others, others)], total[others, columns[0]])
        own_squares = own @ products @ own
        if own_squares.sum() <= 1e-6 * total[columns[0], columns[0]] + 1e-300:
            return None
        leverage = own_squares / own_squares.sum()
        n_years = 1 / (leverage @ leverage)
        if n_years < _FEWEST_YEARS:
            return None
        residual = np.zeros(len(total))
        residual[_RESPONSE] = 1
        residual[_LAST_RESPONSE] = -self._carry_over(columns)
        coefficients = _solved(total[np.ix_(columns, columns)], total[columns] @ residual)
        residual[columns] = -coefficients
        shifts = own @ products @ residual / own_squares.sum() / (1 - leverage)
        return LocalEffect(
            estimate=float(coefficients[0]),
            margin=float(stdtrit(n_years - 1, 0.975) * np.linalg.norm(shifts)),
            mean_square=float(own_squares.sum() / self.weight),
        )

    def _carry_over(self, columns: list[int]) -> float:
        """Estimate the share of a site's departure that lasts to the next year.

        Least squares would give too little, because last year's count has an error and because each site's own mean is
        taken out. The second bias is about (1 + ρ) / T in T years (Nickell 1981).
        """
        if not self.is_dynamic:
            return 0.0
        total = self.products.sum(axis=0)
        last = np.zeros(len(total))
        last[_LAST_RESPONSE] = 1
        last[columns] = -_solved(total[np.ix_(columns, columns)], total[columns, _LAST_RESPONSE])
        squares = last @ total @ last
        slope = last @ total[_RESPONSE] / max(squares - self.counting_squares, _LEAST_SIGNAL * squares, 1e-300)
        return float(np.clip(slope + (1 + slope) / max(self.years_a_site - 1, 1), 0, 1))


def last_year(values: Array, first: float = np.nan) -> Array:
    """Move values on by a year, along their last axis."""
    moved = np.full(values.shape, first, float)
    moved[..., 1:] = values[..., :-1]
    return moved


def _solved(squares: Array, products: Array) -> Array:
    """Solve normal equations in which some columns may be empty or repeat others."""
    scale = np.sqrt(np.maximum(np.diagonal(squares), 1e-300))
    return np.linalg.pinv(squares / scale / scale[:, None], rtol=1e-9, hermitian=True) @ (products / scale) / scale
