"""The line through each quantity's like-for-like years, with limits that count early and late years and the sites."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtrit

from voltine.abundance.timing.fit import TimingFit
from voltine.inference.arrays import Array

_LEFT_OF_PRIOR = 0.25
"""A year tells a quantity if its counts leave less than this share of the prior's variance."""

_NUDGE = 1e-4
"""Derivatives are taken over this share of each prior's deviation."""

_LONGEST_RUNS = 0.6
"""The highest lag-one correlation of early and late years that is allowed for."""


@dataclass(frozen=True, kw_only=True)
class TimingLine:
    """A quantity's change a year, with its 95% limits."""

    years: Array
    """The years that it rests on."""
    slope: float
    lower: float
    upper: float


def timing_lines(fit: TimingFit) -> dict[tuple[str, int], TimingLine]:
    """Return a line for each quantity and brood that enough linked years tell."""
    walked = fit.walked
    curve = fit.curve
    groups = walked.linked_groups()
    nudges = np.diag(_NUDGE * curve.deviations)
    ahead = [curve.describe(fit.of_years + nudge) for nudge in nudges]
    behind = [curve.describe(fit.of_years - nudge) for nudge in nudges]
    lines = {}
    for subject, values in curve.describe(fit.of_years).items():
        rises = [one[subject] - other[subject] for one, other in zip(ahead, behind, strict=True)]
        gradients = np.column_stack(rises) / (2 * np.diag(nudges))
        variances = np.einsum("yp,ypq,yq->y", gradients, fit.year_covariances, gradients)
        is_told = variances < _LEFT_OF_PRIOR * (gradients**2 @ curve.deviations**2)
        is_told &= np.bincount(groups, is_told)[groups] > 1
        years = _Years(walked.years[is_told], values[is_told], variances[is_told], groups[is_told])
        if years.freedom < 1 or _is_patchy(is_told):
            continue
        line = years.line()
        of_slope = np.zeros(gradients.shape)
        of_slope[is_told] = line.to_slope[:, None] * gradients[is_told]
        of_sites = fit.site_error(of_slope)
        margin = np.hypot(stdtrit(years.freedom, 0.975) * line.se, stdtrit(of_sites.freedom, 0.975) * of_sites.se)
        lines[subject] = TimingLine(
            years=years.years, slope=line.slope, lower=line.slope - margin, upper=line.slope + margin
        )
    return lines


def _is_patchy(is_told: Array) -> bool:
    """Return whether a quantity is told by only scattered years, which may be just those of its extremes."""
    told = np.flatnonzero(is_told)
    return bool(is_told[told[0] : told[-1] + 1].mean() < 0.5)


@dataclass(frozen=True, kw_only=True)
class _Line:
    slope: float
    se: float
    """The slope's error from the scatter of the years."""
    to_slope: Array
    """The slope is the product of this with the years' values."""
    squares: float
    """The weighted sum of the squared residuals."""


@dataclass(frozen=True)
class _Years:
    """One quantity by year. Each group of linked years has its own level, and all share a slope."""

    years: Array
    values: Array
    variances: Array
    """The values' sampling variances."""
    groups: Array

    @property
    def freedom(self) -> int:
        return len(self.years) - len(np.unique(self.groups)) - 1

    def line(self) -> _Line:
        """Weigh each year by its sampling variance plus the variance between years that explains their scatter."""

        def excess(between: float) -> float:
            return self._weighted(1 / (self.variances + between)).squares - self.freedom

        between = brentq(excess, 0, 2 * len(self.years) * self.values.var()) if excess(0) > 0 else 0
        return self._weighted(1 / (self.variances + between))

    def _weighted(self, weights: Array) -> _Line:
        time = self._centred(self.years, weights)
        to_slope = weights * time / (weights @ time**2)
        slope = float(to_slope @ self.values)
        residuals = np.sqrt(weights) * (self._centred(self.values, weights) - slope * time)
        squares = float(residuals @ residuals)
        # Runs of early or late years widen the limits, and alternating ones never narrow them.
        likeness = (residuals[1:] * residuals[:-1]) @ (np.diff(self.years) == 1) / (squares + 1e-300)
        correlations = np.clip(likeness, 0, _LONGEST_RUNS) ** np.abs(self.years[:, None] - self.years)
        scaled = to_slope / np.sqrt(weights)
        se = float(np.sqrt(squares / self.freedom * (scaled @ correlations @ scaled)))
        return _Line(slope=slope, se=se, to_slope=to_slope, squares=squares)

    def _centred(self, values: Array, weights: Array) -> Array:
        """Take each group's weighted mean off its values."""
        sums = np.bincount(self.groups, weights * values)
        return values - sums[self.groups] / np.bincount(self.groups, weights)[self.groups]
