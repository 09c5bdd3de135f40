"""The share of an index's cells that is occupied in each year, and draws of it.

Given the coefficients, cells are independent, so the number occupied has an exact mean and covariance over years, which
carry u and z. The coefficients move that mean along its exact gradient, on the probit scale. Putting each normal draw
through the model instead would cost a hundred times as much, and would inflate the index of a scarce species, whose
posterior is skewed away from occupancy wherever it was looked for and not found.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from voltine.inference.arrays import Array
from voltine.inference.estimate import square_root
from voltine.occupancy.space_time.fit import FEWEST_DRAWS, FINER, Fitted
from voltine.occupancy.space_time.likelihood import Piece, SpaceTimeLikelihood
from voltine.occupancy.space_time.quadrature import occupancy_of_visited
from voltine.occupancy.space_time.unvisited import MeanPsi


@dataclass(frozen=True)
class IndexMasks:
    """Whether each cell is in the national index, and in its region's. Each is on (cell, year) or (cell, 1)."""

    national: Array
    regional: Array
    geometric: bool = False
    """Whether the national index is the geometric mean of the regional ones instead."""


@dataclass(frozen=True)
class Indices:
    """On (index, year), with the national index first. `replicates` has the draws before those."""

    index: Array
    se: Array
    replicates: Array


@dataclass(frozen=True)
class Occupied:
    """Numbers of cells by year, with the expected number's gradient in the coefficients and covariance given them."""

    cells: Array
    seen: Array
    overlooked: Array
    """In how many of the searched cells without a detection one was to be expected."""
    expected: Array
    gradient: Array
    covariance: Array

    def __add__(self, other: Self) -> Self:
        return type(self)(**{name: value + getattr(other, name) for name, value in vars(self).items()})


@dataclass(frozen=True, kw_only=True)
class _Cells:
    """Some cells of a region. Arrays are on (cell, year), and `projections` on (mode, cell, year)."""

    region: int
    cells: Array
    columns: Array
    chance: Array
    slope: Array
    projections: Array

    def occupied(self, likelihood: SpaceTimeLikelihood, mask: Array) -> Occupied:
        chosen = np.broadcast_to(mask, self.chance.shape).astype(self.chance.dtype)
        projections = self.projections * chosen
        stacked = projections.reshape(-1, chosen.shape[1])
        covariance = (stacked.T @ stacked).astype(float)
        np.fill_diagonal(covariance, (chosen * self.chance * (1 - self.chance)).sum(axis=0, dtype=float))
        return Occupied(
            cells=chosen.sum(axis=0, dtype=float),
            seen=self._seen(chosen),
            overlooked=self._overlooked(chosen),
            expected=(chosen * self.chance).sum(axis=0, dtype=float),
            gradient=likelihood.local.gathered(self.region, self._gradient(likelihood, chosen, projections)),
            covariance=covariance,
        )

    def _seen(self, chosen: Array) -> Array:
        return np.zeros(chosen.shape[1])

    def _overlooked(self, chosen: Array) -> Array:
        return np.zeros(chosen.shape[1])

    def _gradient(self, likelihood: SpaceTimeLikelihood, chosen: Array, projections: Array) -> Array:
        """On (year, local coefficient), with the cell effects held as they are."""
        slope, (level, trend) = chosen * self.slope, likelihood.cell_columns(self.columns)
        n_years, n_detection = slope.shape[1], likelihood.histories.columns.shape[1]
        by_yearly = np.einsum("ct,ctk->tk", slope, likelihood.area.covariates.yearly[self.cells])
        by_trend = likelihood.layout.time[:, None] * (slope.T @ trend)
        by_p_year, by_detection_and_sigma = np.zeros((n_years, n_years)), np.zeros((n_years, n_detection + 1))
        return np.hstack(
            [np.diag(slope.sum(axis=0)), by_p_year, by_yearly, by_detection_and_sigma, slope.T @ level, by_trend]
        )


@dataclass(frozen=True, kw_only=True)
class _UnvisitedCells(_Cells):
    by_log_sigma: Array

    def _gradient(self, likelihood: SpaceTimeLikelihood, chosen: Array, projections: Array) -> Array:
        gradient = super()._gradient(likelihood, chosen, projections)
        gradient[:, likelihood.n_history - 1] = (chosen * self.by_log_sigma).sum(axis=0)
        return gradient


@dataclass(frozen=True, kw_only=True)
class _VisitedCells(_Cells):
    piece: Piece
    log_missed: Array
    visit_sums: Array
    cell_scores: Array
    history_scores: Array

    def _seen(self, chosen: Array) -> Array:
        piece = self.piece
        return np.bincount(piece.year, piece.seen * chosen[piece.cell, piece.year], chosen.shape[1])

    def _overlooked(self, chosen: Array) -> Array:
        piece, odds_of_finding = self.piece, np.expm1(np.minimum(-self.log_missed.astype(float), 50))
        hidden = (chosen * self.chance)[piece.cell, piece.year] * (piece.seen == 0)
        return np.bincount(piece.year, hidden * odds_of_finding, chosen.shape[1])

    def _gradient(self, likelihood: SpaceTimeLikelihood, chosen: Array, projections: Array) -> Array:
        """Adds what a better search says of a year, and the covariance with the score, through which u responds."""
        gradient, piece, n_history = (
            super()._gradient(likelihood, chosen, projections),
            self.piece,
            likelihood.n_history,
        )
        n_years, slope = chosen.shape[1], (chosen * self.slope)[piece.cell, piece.year]
        searched = np.array([np.bincount(piece.year, slope * sums, n_years) for sums in self.visit_sums.T])
        gradient[:, n_years : 2 * n_years] -= np.diag(searched[0])
        gradient[:, n_history - len(searched) : n_history - 1] -= searched[1:].T
        by_level, by_trend = np.einsum("mct,mck->ktc", projections, self.cell_scores, optimize=True)
        level, trend = likelihood.cell_columns(self.columns)
        by_history = projections.reshape(-1, n_years).T @ self.history_scores.reshape(-1, n_history)
        return gradient + np.hstack([by_history, by_level @ level, by_trend @ trend])


def _visited(likelihood: SpaceTimeLikelihood, theta: Array) -> Iterator[_Cells]:
    visit_terms = likelihood.visit_terms(theta)
    for piece in likelihood.pieces:
        found = likelihood.integrate(piece, theta, visit_terms, FINER)
        moments, slope = occupancy_of_visited(
            piece.starts, piece.year, found.log_missed, piece.seen, found.logit, *found.nodes, found.weighted
        )
        yield _VisitedCells(
            region=piece.region,
            cells=piece.cells,
            columns=piece.columns,
            chance=moments[0],
            slope=slope,
            projections=moments[1:],
            piece=piece,
            log_missed=found.log_missed,
            visit_sums=found.visit_sums,
            cell_scores=found.cell_scores[1:],
            history_scores=found.history_scores[1:],
        )


def _unvisited(likelihood: SpaceTimeLikelihood, theta: Array, cells: Array) -> Iterator[_Cells]:
    area, layout = likelihood.area, likelihood.layout
    mean_psi, beta = MeanPsi.of(float(layout.sigma(theta))), layout.conditional(theta)
    for region, some in area.pieces(cells):
        columns = area.columns(some)
        logit = likelihood.local.logit(beta, region, columns, area.covariates.yearly[some])
        chance, slope, deviation, by_log_sigma = mean_psi(logit)
        yield _UnvisitedCells(
            region=region,
            cells=some,
            columns=columns,
            chance=chance,
            slope=slope,
            projections=deviation[None],
            by_log_sigma=by_log_sigma,
        )


def count_occupied(likelihood: SpaceTimeLikelihood, theta: Array, masks: IndexMasks) -> dict[int, Occupied]:
    """For each index that has cells: the national one is 0, and the regions follow."""
    regions = likelihood.area.regions
    wanted = masks.national.any(axis=1) | (masks.regional.any(axis=1) & regions.covered)
    wanted[likelihood.histories.cell_years.cells] = False
    totals: dict[int, Occupied] = {}
    for pieces in (_visited(likelihood, theta), _unvisited(likelihood, theta, np.flatnonzero(wanted))):
        for some in pieces:
            national, regional, found = masks.national[some.cells], masks.regional[some.cells], {}
            if national.any():
                found[0] = some.occupied(likelihood, national)
            its_regions = np.flatnonzero(regions.membership[regions.zone[some.cells[0]]]).tolist()
            if its_regions and regional.any():
                same = np.array_equal(national, regional)
                occupied = found[0] if same else some.occupied(likelihood, regional)
                found |= {1 + region: occupied for region in its_regions}
            totals |= {number: totals[number] + one if number in totals else one for number, one in found.items()}
    return totals


def _most_growth(occupied: Occupied, by_draw: Array) -> Array:
    """For a year without a detection: the largest factor by which each draw may raise occupancy.

    The curvature at a mode near zero knows nothing of the detections that a higher occupancy would have given. A draw z
    deviations up may cost z²/2 in the likelihood of none, and as much again, as detection is uncertain too.
    """
    z = np.maximum(by_draw, 0) / (by_draw[:FEWEST_DRAWS].std(axis=0) + 1e-300)
    expected = np.maximum(occupied.overlooked, 1e-30)
    return 1 + 2 * z / np.sqrt(expected) + z**2 / expected


def _shares(occupied: Occupied, by_draw: Array, random: np.random.Generator) -> Array:
    """Draws on (draw, year). `by_draw` is how far each draw of the coefficients moves the expected number."""
    unseen = occupied.cells - occupied.seen
    hidden = ((occupied.expected - occupied.seen) / np.maximum(unseen, 1)).clip(1e-12, 1 - 1e-12)
    probit = ndtri(hidden)
    density = np.exp(-0.5 * probit**2) / np.sqrt(2 * np.pi)
    drawn = ndtr(probit + by_draw / (density * np.maximum(unseen, 1)))
    drawn = np.where(occupied.seen > 0, drawn, np.minimum(drawn, hidden * _most_growth(occupied, by_draw)))
    noise = random.standard_normal(drawn.shape) @ square_root(occupied.covariance)
    number = unseen * drawn + noise * np.sqrt(drawn * (1 - drawn) / (hidden * (1 - hidden)))
    return (occupied.seen + np.rint(number).clip(0, unseen)) / np.where(occupied.cells > 0, occupied.cells, np.nan)


def indices(fitted: Fitted, masks: IndexMasks, randoms: list[np.random.Generator], replicates: int) -> Indices:
    """`randoms` has a generator for each index."""
    likelihood, mode = fitted.likelihood, fitted.smooth.mode
    index = np.full((len(randoms), len(likelihood.area.years)), np.nan)
    draws = np.full((len(fitted.draws), *index.shape), np.nan)
    for number, occupied in count_occupied(likelihood, mode, masks).items():
        gradient = likelihood.layout.marginal_gradients(mode, occupied.gradient)
        index[number] = occupied.expected / np.where(occupied.cells > 0, occupied.cells, np.nan)
        draws[:, number] = _shares(occupied, (fitted.draws - mode) @ gradient.T, randoms[number])
    if masks.geometric:
        regions = 1 + np.flatnonzero(np.isfinite(index[1 : 1 + len(likelihood.area.region_names)]).all(axis=1))
        index[0] = np.exp(np.log(index[regions]).mean(axis=0))
        # A draw with no occupied cell would zero the mean, so it counts as a tenth of the estimate at least.
        draws[:, 0] = np.exp(np.log(np.maximum(draws[:, regions], index[regions] / 10)).mean(axis=1))
    se = draws[:FEWEST_DRAWS].std(axis=0, ddof=1)
    return Indices(index, se, draws[:replicates].astype(np.float32))
