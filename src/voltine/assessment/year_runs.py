"""Runs of good and bad years, as a lag-one correlation in the scatter about a line.

Twenty years say little about one species' correlation, so the species of a scheme inform each other. Their correlations
are taken as normal about the scheme's, and a slope's limits average over what its own scatter then leaves likely.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax, stdtr, stdtrit

from voltine.errors import InputError
from voltine.inference.arrays import Array

STEP = 0.05
HIGHEST = 0.8
"""Years that are more alike than this are a change of level, which is what a verdict is there to report."""

CORRELATIONS = np.arange(-8, round(HIGHEST / STEP) + 1) * STEP
"""The values over which a correlation is averaged."""

_SPREADS = np.array([0.05, 0.1, 0.15, 0.2, 0.3])
"""The deviations that the species' correlations may have about the scheme's. Each is as likely as the next."""

_ROUNDING = 1e-8


@dataclass(frozen=True)
class YearCorrelation:
    """What is expected of a series' correlation before it is looked at. With no `spread`, it is known."""

    mean: float
    spread: float

    @classmethod
    def chosen(cls, given: float | Literal["auto"]) -> Self:
        """Return a user's own correlation, or for `auto` what is expected of a species by itself."""
        if given == "auto":
            return cls.given_others(np.zeros((len(CORRELATIONS), len(_SPREADS))))
        if isinstance(given, str) or not 0 <= given < 1:
            raise InputError(f"year_correlation is {given!r}. Give 'auto', or a number from 0 to just under 1.")
        return cls(float(given), 0.0)

    @classmethod
    def given_others(cls, log_likelihood: Array) -> Self:
        """Predict a species' correlation from the others' evidence on (scheme's correlation, spread).

        The result is rounded, so that a change to one species seldom moves the limits of the rest.
        """
        chances = softmax(log_likelihood + _log_normal(_UNINFORMED.mean, _UNINFORMED.spread)[:, None])
        mean = chances.sum(axis=1) @ CORRELATIONS
        variance = np.sum(chances * ((CORRELATIONS[:, None] - mean) ** 2 + _SPREADS**2))
        return cls(_rounded(mean), _rounded(np.sqrt(variance)))

    @property
    def typical(self) -> float:
        """One value for a use that cannot average over several. Alternating years never narrow a limit."""
        return max(self.mean, 0.0)


INDEPENDENT = YearCorrelation(0.0, 0.0)

_UNINFORMED = YearCorrelation(0.25, 0.3)
"""What is expected of a scheme's correlation before any of its species is looked at."""


@dataclass(frozen=True)
class Margin:
    """Half the width of a slope's 95% limits under good and bad years, and the correlation behind it."""

    width: float
    correlation: float


@dataclass(frozen=True, kw_only=True)
class Scatter:
    """The years about a line that was fitted by weighted least squares."""

    time: Array
    """Whole years since the first, in any order."""
    residuals: Array
    weights: Array
    size: float = 1.0
    """The size of the values themselves, beside which a residual may be only a rounding error."""

    @property
    def freedom(self) -> int:
        return len(self.time) - 2

    @property
    def t_value(self) -> float:
        """The standard errors that 95% limits lie from the slope."""
        return float(stdtrit(self.freedom, 0.975))

    @cached_property
    def se(self) -> float:
        """The slope's standard error, if the years are independent."""
        return float(np.sqrt(self.weights @ self.residuals**2 / self.freedom) * np.linalg.norm(self._to_slope))

    @property
    def independent_width(self) -> float:
        """Half the width of the regression's own 95% limits."""
        return self.t_value * self.se

    @property
    def slope_shifts(self) -> Array:
        """How far the slope moves when each year is left out."""
        leverage = self.weights / self.weights.sum() + self._to_slope**2 / (self._to_slope @ self._to_slope)
        return -self._to_slope * np.sqrt(self.weights) * self.residuals / np.maximum(1 - leverage, 1e-9)

    def log_likelihood(self) -> Array:
        """Return the restricted log-likelihood of each of `CORRELATIONS`. Years with no scatter favour none."""
        return self._under(CORRELATIONS).log_likelihood if self._is_real else np.zeros(len(CORRELATIONS))

    def margin(self, expected: YearCorrelation) -> Margin:
        """Return the slope's margin, from a mixture of Student's t over the correlations. It is never narrowed."""
        if expected == INDEPENDENT or not self._is_real:
            return Margin(self.independent_width, expected.typical)
        correlations = CORRELATIONS if expected.spread else np.array([expected.mean])
        fits = self._under(correlations)
        log_prior = _log_normal(expected.mean, expected.spread) if expected.spread else 0
        chances = softmax(fits.log_likelihood + log_prior)

        def short_of_limit(in_errors: float) -> float:
            return chances @ stdtr(self.freedom, in_errors * self.se / fits.se) - 0.975

        widest = stdtrit(self.freedom, 0.99) * fits.se.max() / self.se
        width = brentq(short_of_limit, 0, widest) * self.se
        return Margin(max(width, self.independent_width), max(float(chances @ correlations), 0.0))

    @property
    def _is_real(self) -> bool:
        """Whether the residuals are more than the rounding errors of a line that fits exactly."""
        return bool(np.abs(self.residuals).max() > _ROUNDING * self.size)

    @cached_property
    def _to_slope(self) -> Array:
        """The slope is the product of this with the values times the roots of their weights."""
        centred = self.time - np.average(self.time, weights=self.weights)
        return np.sqrt(self.weights) * centred / (self.weights @ centred**2)

    def _under(self, correlations: Array) -> "_Fits":
        """Work out the scatter's size and likelihood under each correlation ρ.

        Years that lie d apart have the correlation ρᵈ, so (z − ρᵈ z_before) / √(1 − ρ²ᵈ) makes them independent.
        """
        order = np.argsort(self.time)
        time = self.time[order].astype(int)
        columns = (np.sqrt(self.weights) * np.array([np.ones(len(time)), self.time, self.residuals]))[:, order]
        carried = correlations[:, None] ** np.diff(time)
        fresh = np.sqrt(1 - carried**2)
        whitened = np.tile(columns, (len(correlations), 1, 1))
        whitened[:, :, 1:] = (columns[:, 1:] - carried[:, None] * columns[:, :-1]) / fresh[:, None]
        # The triangle's diagonal has the roots of the design's determinant, and then that of the residual squares.
        diagonal = np.abs(np.diagonal(np.linalg.qr(whitened.mT, mode="r"), axis1=1, axis2=2))
        deviation = diagonal[:, 2] / np.sqrt(self.freedom)
        log_determinants = np.log(fresh).sum(axis=1) + np.log(diagonal[:, :2]).sum(axis=1)

        to_slope = self._to_slope[order]
        years_apart = np.abs(time[:, None] - time).ravel()
        by_distance = np.bincount(years_apart, np.outer(to_slope, to_slope).ravel())
        slope_variance = np.polynomial.polynomial.polyval(correlations, by_distance)
        return _Fits(
            log_likelihood=-log_determinants - self.freedom * np.log(deviation), se=deviation * np.sqrt(slope_variance)
        )


@dataclass(frozen=True, kw_only=True)
class _Fits:
    """The restricted log-likelihood, and the slope's standard error, under each of some correlations."""

    log_likelihood: Array
    se: Array


@dataclass(frozen=True)
class SchemeCorrelations:
    """What a scheme's species lead one to expect of each other's correlations."""

    of_members: dict[str, YearCorrelation]
    """That of each species which gave evidence, from the others alone."""
    of_others: YearCorrelation

    @classmethod
    def pooled(cls, log_likelihoods: Mapping[str, Array]) -> Self:
        """Pool each species' log-likelihood of `CORRELATIONS`."""
        # This is on (scheme's correlation, spread, species' correlation).
        about_scheme = _log_normal(CORRELATIONS[:, None, None], _SPREADS[:, None])
        evidence = {name: logsumexp(about_scheme + own, axis=-1) for name, own in log_likelihoods.items()}
        total = sum(evidence.values(), np.zeros(about_scheme.shape[:2]))
        of_members = {name: YearCorrelation.given_others(total - own) for name, own in evidence.items()}
        return cls(of_members, YearCorrelation.given_others(total))

    def of(self, species: str) -> YearCorrelation:
        return self.of_members.get(species, self.of_others)


def _log_normal(mean: float | Array, spread: float | Array) -> Array:
    """Return the log chances of `CORRELATIONS`, along the last axis, under a normal that is confined to them."""
    exponent = -0.5 * ((CORRELATIONS - mean) / spread) ** 2
    return exponent - logsumexp(exponent, axis=-1, keepdims=True)


def _rounded(value: float) -> float:
    return round(STEP * round(value / STEP), 2)
