"""The number of an index's cells that is occupied in each year: its mean, covariance and gradient.

Given the coefficients, cells are independent, so the number has an exact mean and covariance over years, which carry
the cells' effects and z.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy import sparse

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.factors import Pairs, indicators
from voltine.occupancy.space_time.fit import FINER
from voltine.occupancy.space_time.likelihood import SpaceTimeLikelihood
from voltine.occupancy.space_time.model import Model
from voltine.occupancy.space_time.pieces import IntegratedPiece
from voltine.occupancy.space_time.psi_predictor import CellColumns
from voltine.occupancy.space_time.unvisited import MeanPsi


@dataclass(frozen=True)
class IndexMasks:
    """Whether each cell is in the national index, and in its region's. Each is on (cell, year) or (cell, 1)."""

    national: Array
    regional: Array
    geometric: bool = False
    """Whether the national index is the geometric mean of the regional ones instead."""


@dataclass(frozen=True, kw_only=True)
class Occupied:
    """Numbers of cells in each year: all of them, those where the species was seen, and those expected to hold it."""

    cells: Array
    seen: Array
    overlooked: Array
    """In how many of the searched cells without a detection one was to be expected."""
    expected: Array
    gradient: Array
    """The gradient of the expected number, on (year, conditional coefficient)."""
    level_gradient: sparse.csr_array
    """Its gradient in the effects of the sparse factor, on (year, level)."""
    covariance: Array
    """The covariance of the occupied number between years, given the coefficients."""

    def __add__(self, other: "Occupied") -> "Occupied":
        return Occupied(
            cells=self.cells + other.cells,
            seen=self.seen + other.seen,
            overlooked=self.overlooked + other.overlooked,
            expected=self.expected + other.expected,
            gradient=self.gradient + other.gradient,
            level_gradient=self.level_gradient + other.level_gradient,
            covariance=self.covariance + other.covariance,
        )


@dataclass(frozen=True, kw_only=True)
class _Cells(ABC):
    """Some cells of a region, with their chance of being occupied and its slope in the log odds, on (cell, year)."""

    model: Model
    region: int
    cells: Array
    columns: CellColumns
    chance: Array
    slope: Array
    projections: Array
    """The projections of the chance on the modes of u, on (mode, cell, year)."""

    def occupied(self, mask: Array) -> Occupied:
        """Count the cells that the mask chooses in each year."""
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
            gradient=self._gradient(chosen, projections),
            level_gradient=self._level_gradient(chosen, projections),
            covariance=covariance,
        )

    def _seen(self, chosen: Array) -> Array:
        return np.zeros(chosen.shape[1])

    def _overlooked(self, chosen: Array) -> Array:
        return np.zeros(chosen.shape[1])

    def _level_gradient(self, chosen: Array, projections: Array) -> sparse.csr_array:
        levels = self.model.p.levels
        return sparse.csr_array((chosen.shape[1], levels.width if levels else 0))

    @abstractmethod
    def _gradient(self, chosen: Array, projections: Array) -> Array:
        """Return the gradient of the chosen cells' expected number, on (year, conditional coefficient)."""

    def _gradient_through_psi(self, chosen: Array) -> Array:
        """Return the gradient on (year, local coefficient), with the cell effects and detection held as they are."""
        psi = self.model.psi
        slots = self.model.local
        slope = chosen * self.slope
        gradient = np.zeros((len(psi.time), len(slots)))
        gradient[:, slots.psi_years] = np.diag(slope.sum(axis=0))
        gradient[:, slots.yearly] = np.einsum("ct,ctk->tk", slope, psi.yearly_columns(self.cells))
        gradient[:, slots.patterns] = self.columns.factors(psi.courses) * (slope.T @ self.columns.values)
        return gradient


@dataclass(frozen=True, kw_only=True)
class _UnvisitedCells(_Cells):
    by_log_sigma: Array

    def _gradient(self, chosen: Array, projections: Array) -> Array:
        slots = self.model.local
        gradient = self._gradient_through_psi(chosen)
        gradient[:, slots.log_sigma] = (chosen * self.by_log_sigma).sum(axis=0)[:, None]
        return slots.gathered(self.region, gradient)


@dataclass(frozen=True, kw_only=True)
class _VisitedCells(_Cells):
    found: IntegratedPiece
    pairs: Pairs | None

    def _searched(self, values: Array) -> Array:
        """Return the values in the visited cell-years, from those on (cell, year)."""
        piece = self.found.piece
        return values[piece.runs.group, piece.year]

    def _sum_by_year(self, values: Array) -> Array:
        return np.bincount(self.found.piece.year, values, len(self.model.psi.time))

    def _seen(self, chosen: Array) -> Array:
        searches = self.found.integrals.searches
        return self._sum_by_year((searches.seen & ~searches.is_hint) * self._searched(chosen))

    def _overlooked(self, chosen: Array) -> Array:
        integrals = self.found.integrals
        searches = integrals.searches
        odds_of_finding = np.expm1(np.minimum(-searches.log_missed * integrals.abundance_if_there, 50))
        hidden = self._searched(chosen * self.chance) * ~searches.seen
        return self._sum_by_year(hidden * odds_of_finding)

    def _gradient(self, chosen: Array, projections: Array) -> Array:
        found = self.found
        slots = self.model.local
        n_years = chosen.shape[1]
        gradient = self._gradient_through_psi(chosen)

        # The better a search that found nothing, the less likely the cell was occupied.
        slope = self._searched(chosen) * found.integrals.exposed_doubt
        by_effort, *by_column = (self._sum_by_year(slope * sums) for sums in found.visit_sums.T)
        gradient[:, slots.p_years] -= np.diag(by_effort)
        gradient[:, slots.detection] -= np.column_stack(by_column)

        # The effects' posterior responds to a coefficient through the covariance of the chance with that one's score.
        by_mode_and_cell = projections.reshape(-1, n_years).T
        history_scores = found.history_scores[1:].reshape(-1, found.history_scores.shape[-1])
        by_pattern = np.einsum("mct,mck->ktc", projections, found.cell_scores[1:], optimize=True)
        gradient[:, slots.history] += by_mode_and_cell @ history_scores
        gradient[:, slots.patterns] += self.columns.gradient(by_pattern)
        return slots.gathered(self.region, gradient)

    def _level_gradient(self, chosen: Array, projections: Array) -> sparse.csr_array:
        """Return the gradient in the levels, which act in the same two ways as detection's other coefficients."""
        levels = self.model.p.levels
        if levels is None or self.pairs is None:
            return super()._level_gradient(chosen, projections)
        found = self.found
        slope = self._searched(chosen) * found.integrals.exposed_doubt
        by_pair = -(indicators(found.piece.year, chosen.shape[1], slope).T @ self.pairs.efforts(found)).toarray()
        for of_chance, of_score in zip(projections, self.pairs.scores(found).T[1:], strict=True):
            by_pair += of_chance[self.pairs.cell].T * of_score
        return sparse.csr_array(by_pair @ indicators(self.pairs.level, levels.width))


def _visited(likelihood: SpaceTimeLikelihood, coefficients: Array) -> Iterator[_Cells]:
    for found, pairs in likelihood.integrated(coefficients, FINER):
        moments, slope = found.integrals.occupancy()
        yield _VisitedCells(
            model=likelihood.model,
            region=found.piece.region,
            cells=found.piece.cells,
            columns=found.piece.columns,
            chance=moments[0],
            slope=slope,
            projections=moments[1:],
            found=found,
            pairs=pairs,
        )


def _unvisited(model: Model, theta: Array, cells: Array) -> Iterator[_Cells]:
    psi = model.psi
    mean_psi = MeanPsi.of(float(psi.scale.sigma(theta)))
    beta = psi.scale.conditional(theta)
    for region, some in model.area.pieces(cells):
        columns = psi.cell_columns(some)
        over_effects = mean_psi(psi.logit(beta, region, columns, psi.yearly_columns(some)))
        yield _UnvisitedCells(
            model=model,
            region=region,
            cells=some,
            columns=columns,
            chance=over_effects.mean,
            slope=over_effects.slope,
            projections=over_effects.deviation[None],
            by_log_sigma=over_effects.by_log_sigma,
        )


def count_occupied(likelihood: SpaceTimeLikelihood, coefficients: Array, masks: IndexMasks) -> dict[int, Occupied]:
    """Return the occupied cells of each index that has cells. The national one is 0, and the regions follow."""
    model = likelihood.model
    unvisited = masks.national.any(axis=1) | (masks.regional.any(axis=1) & model.area.regions.covered)
    unvisited[model.histories.cell_years.cells] = False
    totals: dict[int, Occupied] = {}
    without_history = _unvisited(model, model.in_slots(coefficients), np.flatnonzero(unvisited))
    for some in chain(_visited(likelihood, coefficients), without_history):
        for number, occupied in _by_index(some, masks).items():
            totals[number] = totals[number] + occupied if number in totals else occupied
    return totals


def _by_index(some: _Cells, masks: IndexMasks) -> dict[int, Occupied]:
    """Return what some cells of one zone add to each index that they are in."""
    regions = some.model.area.regions
    national = masks.national[some.cells]
    regional = masks.regional[some.cells]
    found = {}
    if national.any():
        found[0] = some.occupied(national)
    its_regions = np.flatnonzero(regions.membership[regions.zone[some.cells[0]]]).tolist()
    if its_regions and regional.any():
        occupied = found[0] if np.array_equal(national, regional) else some.occupied(regional)
        for region in its_regions:
            found[1 + region] = occupied
    return found
