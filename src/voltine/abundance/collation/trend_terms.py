"""Trends in place of free year effects, for panels whose years share too few sites: a line, or a random walk."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from voltine.abundance.collation.year_effects import Collation
from voltine.inference.arrays import Array
from voltine.inference.newton import REPLICATE_TOLERANCE, Derivatives, Objective, maximise
from voltine.inference.smooths.bases import walk_basis
from voltine.inference.smooths.laplace import SmoothFit, fit_smooths
from voltine.inference.smooths.penalties import Penalty

_VAGUE = 100.0
"""The deviation of a slope's prior, over the whole series. It only keeps the line finite where a species vanishes."""

_CLEAR_CHANGE = 6.63
"""A changepoint is chosen if its score statistic is above this, which is p < 0.01."""


@dataclass(frozen=True, kw_only=True)
class WeightedCounts:
    """Some entries' counts as the estimate sees them."""

    collation: Collation
    totals: Array
    exposure: Array
    """These two are on (1, entry)."""
    weights: Array
    """Each site's weight in the likelihood."""
    is_known: Array
    """Whether each year is to have an effect."""

    def free_effects(self) -> Array:
        """Return the log year effects under no trend."""
        return self.collation.effects(self.totals, self.exposure, self.weights[None])[0]

    def objective(self, basis: Array, dispersion: float) -> Objective:
        """Return the quasi-likelihood of the coefficients of some columns on (year, coefficient)."""
        of_years = self.collation.objective_in(self.is_known, self.totals, self.exposure, self.weights[None])
        return _in_basis(of_years, basis, dispersion)

    def dispersion(self, effects: Array) -> float:
        """Return the variance of the weighted counts' sum over its mean, under these log year effects."""
        residuals = self.collation.residuals(np.where(self.is_known, effects, np.nan), self.totals, self.exposure)
        weights = self.weights[self.collation.sites][residuals.site]
        return float(weights**2 @ residuals.variance / (weights @ residuals.fitted))


@dataclass(frozen=True, kw_only=True)
class YearTrend:
    """Log year effects that are a sum of columns, whose coefficients have normal priors."""

    basis: Array
    """On (year, coefficient)."""
    is_known: Array
    is_lasting: Array
    """Whether each coefficient is part of the trend, rather than one year's luck."""
    precision: Array
    estimate: Array
    dispersion: float
    prior_centres: Array
    """Where each replicate's priors are centred, on (replicate, coefficient)."""

    @classmethod
    def linear(cls, counts: WeightedCounts, years: Array, changepoints: list[int], n_replicates: int) -> Self:
        """Fit a line whose slope changes in these years, as in TRIM's model 2."""
        basis = _lines(years, changepoints)
        fit = _fit(counts, basis, [Penalty("slopes", basis.shape[1], _VAGUE, estimated=False)], dispersion=1.0)
        return cls(
            basis=basis,
            is_known=counts.is_known,
            is_lasting=np.ones(basis.shape[1], bool),
            precision=fit.precision,
            estimate=fit.newton_target(),
            dispersion=1.0,
            prior_centres=np.zeros((n_replicates, basis.shape[1])),
        )

    @classmethod
    def smooth(cls, counts: WeightedCounts, years: Array, n_replicates: int, random: np.random.Generator) -> Self:
        """Fit a line, a random walk about it, and good and bad years about that.

        A resample of the sites cannot show what the priors have shrunk away, such as the steps between panels. So
        each replicate's priors are centred on a draw from themselves.
        """
        line = cls.linear(counts, years, [], n_replicates)
        basis = np.hstack([line.basis, walk_basis(years), np.eye(len(years))])
        penalties = [
            Penalty("slope", 1, _VAGUE, estimated=False),
            Penalty("walk", len(years) - 1, scale=0.1),
            Penalty("luck", len(years), scale=0.2),
        ]
        first = _fit(counts, basis, penalties, counts.dispersion(line.basis @ line.estimate))
        dispersion = counts.dispersion(basis @ first.mode)
        fit = _fit(counts, basis, penalties, dispersion)
        prior_centres = random.standard_normal((n_replicates, basis.shape[1])) / np.sqrt(fit.precision)
        prior_centres[:, 0] = 0
        return replace(
            line,
            basis=basis,
            is_lasting=np.arange(basis.shape[1]) < len(years),
            precision=fit.precision,
            estimate=fit.newton_target(),
            dispersion=dispersion,
            prior_centres=prior_centres,
        )

    @property
    def effects(self) -> Array:
        """The log year effects, with NaN for the years that have none."""
        return np.where(self.is_known, self.basis @ self.estimate, np.nan)

    @property
    def lasting_effects(self) -> Array:
        """The same without each year's own luck."""
        return np.where(self.is_known, self.basis @ (self.estimate * self.is_lasting), np.nan)

    def refit(self, collation: Collation, totals: Array, exposure: Array, weights: Array, replicates: slice) -> Array:
        """Return the log year effects on (replicate, year), under each replicate's weights on the sites."""
        of_years = collation.objective_in(self.is_known, totals, exposure, weights)
        likelihood = _in_basis(of_years, self.basis, self.dispersion)
        centres = self.prior_centres[replicates]

        def posterior(theta: Array, rows: Array) -> Derivatives:
            value, gradient, information = likelihood(theta, rows)
            apart = theta - centres[rows]
            value -= 0.5 * apart**2 @ self.precision
            return value, gradient - apart * self.precision, information + np.diag(self.precision)

        start = np.tile(self.estimate, (len(weights), 1))
        theta = maximise(posterior, start, tolerance=REPLICATE_TOLERANCE).where_converged()
        return np.where(self.is_known, theta @ self.basis.T, np.nan)


def choose_changepoints(counts: WeightedCounts, years: Array) -> list[int]:
    """Add the year that most improves the line, by a score test that allows for clumping, until none clearly does."""
    candidates = years[counts.is_known][1:-1].tolist()
    chosen: list[int] = []
    while others := [year for year in candidates if year not in chosen]:
        line = YearTrend.linear(counts, years, chosen, n_replicates=0)
        objective = counts.objective(_lines(years, chosen + others), counts.dispersion(line.basis @ line.estimate))
        theta = np.pad(line.estimate, (0, len(others)))
        _, score, information = (part[0] for part in objective(theta[None], np.arange(1)))
        held = slice(len(line.estimate))
        new = slice(len(line.estimate), None)
        explained = np.linalg.solve(information[held, held] + np.diag(line.precision), information[held, new])
        left = np.diag(information[new, new] - information[new, held] @ explained)
        statistic = (score[new] - score[held] @ explained) ** 2 / (left + _VAGUE**-2)
        if statistic.max() < _CLEAR_CHANGE:
            break
        chosen.append(others[int(statistic.argmax())])
    return sorted(chosen)


def _lines(years: Array, changepoints: list[int]) -> Array:
    """Return a column for the first slope, and one for the change of slope at each changepoint within the series."""
    bends = [years[0], *(year for year in changepoints if years[0] < year < years[-1])]
    return np.maximum(years[:, None] - np.array(bends), 0) / max(np.ptp(years), 1)


def _in_basis(of_years: Objective, basis: Array, dispersion: float) -> Objective:
    def evaluate(theta: Array, rows: Array) -> Derivatives:
        value, gradient, information = of_years(theta @ basis.T, rows)
        return value / dispersion, gradient @ basis / dispersion, basis.T @ information @ basis / dispersion

    return evaluate


def _fit(counts: WeightedCounts, basis: Array, penalties: list[Penalty], dispersion: float) -> SmoothFit:
    objective = counts.objective(basis, dispersion)

    def log_likelihood(theta: Array) -> tuple[float, Array, Array]:
        value, gradient, information = objective(theta[None], np.arange(1))
        return float(value[0]), gradient[0], information[0]

    return fit_smooths(log_likelihood, penalties, np.zeros(basis.shape[1]))
