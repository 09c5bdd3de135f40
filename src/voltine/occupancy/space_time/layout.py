"""The model's coefficients, their priors, and how they give each region's and each cell's log odds.

The coefficients of ψ are on the *marginal* scale: logit ψ is their sum times √(1 + σ²/1.7²), plus u. They then describe
the mean of ψ over cell effects almost whatever σ is, so their priors mean the same for every species, and the
posterior has no long ridge along which σ and all of them grow together.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import expit, logit

from voltine.inference.arrays import Array
from voltine.inference.smooths.bases import walk_basis
from voltine.inference.smooths.penalties import Penalty, places
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.histories import Histories
from voltine.occupancy.space_time.spec import Terms

LARGEST_SIGMA, TYPICAL_SIGMA = 200.0, 2.0
"""σ is the largest times expit(s), where s is normal about the value that gives the typical σ."""

LOGISTIC_SCALE = 1.7
"""The deviation of the normal distribution that is closest to the logistic."""

_REGION_COEFFICIENTS, _REGION_WALK_RANK = 300, 12
"""The regions' walks keep their slowest columns: at most this many in all, and in each."""


@dataclass(frozen=True)
class Layout:
    """The *local* coefficients of a region are its history coefficients, then the cells' columns, then the trend's."""

    years: Array
    n_regions: int
    penalties: tuple[Penalty, ...]
    terms: Terms
    notes: tuple[str, ...]

    @classmethod
    def of(cls, area: Area, histories: Histories, wanted: Terms) -> Self:
        terms, notes = _supported(wanted, area, histories)
        n_years, n_regions = len(area.years), len(area.region_names) * terms.region_walks
        rank = min(n_years - 1, _REGION_WALK_RANK, _REGION_COEFFICIENTS // max(n_regions, 1))
        n_broad, n_knots = (area.field.n_broad, len(area.field)) if area.field else (0, 0)
        penalties = (
            Penalty("intercept", 1, scale=3.0, estimated=False),
            Penalty("walk", (n_years - 1) * terms.walk, scale=0.2),
            Penalty("region_levels", n_regions, scale=0.3),
            Penalty("region_walks", n_regions * rank, scale=0.05),
            Penalty("region_drifts", n_regions * (n_years > 1), scale=2.0, estimated=False),
            Penalty("covariates", len(area.covariates.names), scale=0.3),
            Penalty("broad_field", n_broad * terms.field, scale=0.7),
            Penalty("fine_field", (n_knots - n_broad) * terms.field, scale=0.3),
            Penalty("trend_field", n_broad * terms.trend_field, scale=0.3),
            Penalty("detection_years", n_years * terms.detection_years, scale=0.5),
            Penalty("detection", len(histories.names), scale=3.0, estimated=False),
            Penalty("season", histories.columns.shape[1] - len(histories.names), scale=1.0),
            Penalty("cell_effect", int(terms.cell_effect), scale=1.5, estimated=False),
        )
        return cls(area.years, n_regions, penalties, terms, notes)

    @cached_property
    def place(self) -> dict[str, slice]:
        """Of each term's coefficients."""
        return places(self.penalties)

    def __len__(self) -> int:
        return self.place["cell_effect"].stop

    def size(self, term: str) -> int:
        return self.place[term].stop - self.place[term].start

    def numbers(self, *terms: str) -> Array:
        """The places of these terms' coefficients."""
        return np.concatenate([np.arange(len(self))[self.place[term]] for term in terms])

    @cached_property
    def time(self) -> Array:
        """What multiplies the trend field: from −½ in the first year to ½ in the last."""
        return (self.years - (self.years[0] + self.years[-1]) / 2) / max(np.ptp(self.years), 1)

    @cached_property
    def _walk(self) -> Array:
        return walk_basis(self.years)

    def levels(self, region: int) -> tuple[Array, Array]:
        """The coefficients of a region's level of logit ψ, and their columns on (year, coefficient)."""
        ones = np.ones((len(self.years), 1))
        numbers, columns = [self.numbers("intercept", "walk")], [ones, self._walk[:, : self.size("walk")]]
        if self.n_regions and region >= 0:
            walk = self.numbers("region_walks").reshape(self.n_regions, -1)[region]
            drift = self.numbers("region_drifts")[region : region + 1]
            numbers += [self.numbers("region_levels")[region, None], walk, drift]
            columns += [ones, self._walk[:, : len(walk)], self.time[:, None][:, : len(drift)]]
        return np.concatenate(numbers), np.hstack(columns)

    def sigma(self, theta: Array) -> Array:
        """The deviation of the cell effects, for coefficients on the last axis."""
        if not self.terms.cell_effect:
            return np.zeros(theta.shape[:-1])
        return LARGEST_SIGMA * expit(theta[..., -1] + logit(TYPICAL_SIGMA / LARGEST_SIGMA))

    def stretch(self, theta: Array) -> Array:
        """What takes ψ's coefficients from the marginal scale to that of logit ψ given u."""
        return np.hypot(1, self.sigma(theta) / LOGISTIC_SCALE)

    def conditional(self, theta: Array) -> Array:
        """With ψ's coefficients on the scale of logit ψ given u. The last stands for log σ, but is left as it is."""
        return np.where(self._of_psi, self.stretch(theta)[..., None] * theta, theta)

    @cached_property
    def _of_psi(self) -> Array:
        return np.arange(len(self)) < self.place["trend_field"].stop

    def _stretching(self, theta: Array) -> tuple[Array, Array, Array]:
        """The Jacobian of `conditional` is the first on its diagonal plus the second in its last column.

        The third holds its second derivatives in s.
        """
        sigma = float(self.sigma(theta))
        growth, share = 1 - sigma / LARGEST_SIGMA, sigma**2 / (LOGISTIC_SCALE**2 + sigma**2)
        stretch, rate = (1 - share) ** -0.5, share * growth  # growth and rate are derivatives of log σ and log stretch
        bend = rate * (rate + 2 * (1 - share) * growth - (1 - growth))
        diagonal, of_psi = np.where(self._of_psi, stretch, 1.0), self._of_psi * stretch
        first, second = of_psi * rate * theta, of_psi * bend * theta
        diagonal[-1], second[-1] = growth, -growth * (1 - growth)
        return diagonal, first, second

    def marginal_gradients(self, theta: Array, gradients: Array) -> Array:
        """From gradients on (…, conditional coefficient) to those in the model's own."""
        if not self.terms.cell_effect:
            return gradients
        diagonal, last_column, _ = self._stretching(theta)
        result = gradients * diagonal
        result[..., -1] += gradients @ last_column
        return result

    def marginal_information(self, theta: Array, gradient: Array, information: Array) -> Array:
        """The same for the information, which also takes in the curvature of the change of scale."""
        if not self.terms.cell_effect:
            return information
        result = self.marginal_gradients(theta, self.marginal_gradients(theta, information).T)
        mixed = self._stretching(np.append(np.ones(len(self) - 1), theta[-1]))[1] * gradient
        result[-1] -= mixed
        result[:, -1] -= mixed
        result[-1, -1] -= self._stretching(theta)[2] @ gradient
        return result


@dataclass(frozen=True)
class Local:
    """How the local coefficients follow from the model's. The levels of ψ come first, and the rest are copies."""

    layout: Layout
    n_static: int
    """Covariates that do not change with the year."""

    @cached_property
    def by_cell(self) -> Array:
        """The places of the coefficients of the cells' columns."""
        covariates = self.layout.numbers("covariates")[: self.n_static]
        return np.append(covariates, self.layout.numbers("broad_field", "fine_field"))

    @cached_property
    def by_year(self) -> Array:
        """Those of the yearly covariates."""
        return self.layout.numbers("covariates")[self.n_static :]

    @property
    def trend_columns(self) -> slice:
        """Which of the area's columns the trend field has."""
        return slice(self.n_static, self.n_static + self.layout.size("trend_field"))

    @cached_property
    def copied(self) -> tuple[Array, Array]:
        """The places of the copies among the local coefficients after the levels, and of their originals."""
        layout, absent = self.layout, -1
        originals = np.concatenate(
            [
                layout.numbers("detection_years") if layout.terms.detection_years else [absent] * len(layout.years),
                self.by_year,
                layout.numbers("detection", "season"),
                layout.numbers("cell_effect") if layout.terms.cell_effect else [absent],
                self.by_cell,
                layout.numbers("trend_field"),
            ]
        )
        return np.flatnonzero(originals != absent), originals[originals != absent]

    def gathered(self, region: int, gradients: Array) -> Array:
        """From gradients on (…, local coefficient) to those on (…, conditional coefficient)."""
        (numbers, columns), (copies, originals) = self.layout.levels(region), self.copied
        result = np.zeros((*gradients.shape[:-1], len(self.layout)))
        result[..., numbers] = gradients[..., : len(columns)] @ columns
        result[..., originals] = gradients[..., len(columns) + copies]
        return result

    def logit(self, beta: Array, region: int, columns: Array, yearly: Array) -> Array:
        """logit ψ less u on (cell, year), from conditional coefficients and the cells' columns and covariates."""
        numbers, by_level = self.layout.levels(region)
        beta, time = beta.astype(columns.dtype), self.layout.time.astype(columns.dtype)
        level = columns[:, : len(self.by_cell)] @ beta[self.by_cell]
        trend = columns[:, self.trend_columns] @ beta[self.layout.place["trend_field"]]
        logit = (by_level @ beta[numbers]).astype(columns.dtype) + level[:, None] + trend[:, None] * time
        for column, number in enumerate(self.by_year):
            logit += yearly[:, :, column] * beta[number]
        return logit


def _supported(wanted: Terms, area: Area, histories: Histories) -> tuple[Terms, tuple[str, ...]]:
    """The terms that the data can support, and notes on the others."""
    cell_years = histories.cell_years
    lacking = {
        "there is one year": (len(area.years) == 1, ("walk", "trend_field", "cell_effect", "detection_years")),
        "no cell was visited in two years": (len(cell_years.cell) == len(cell_years.cells), ("cell_effect",)),
        "there are too few located cells": (area.field is None, ("field", "trend_field")),
        "there are not two regions": (len(area.region_names) < 2, ("region_walks",)),
        f"there are over {_REGION_COEFFICIENTS} regions": (
            len(area.region_names) > _REGION_COEFFICIENTS,
            ("region_walks",),
        ),
    }
    notes = []
    for cause, (applies, terms) in lacking.items():
        if applies and (dropped := [term for term in terms if getattr(wanted, term)]):
            wanted = replace(wanted, **dict.fromkeys(dropped, False))
            notes.append(f"no {' or '.join(dropped)}, as {cause}")
    return wanted, tuple(notes)
