"""The visited cells in pieces that fit the processor's cache, and each piece's derivatives at some coefficients."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.cell_integrals import Accuracy, CellIntegrals, Searches
from voltine.occupancy.space_time.factors import LevelSums, indicators
from voltine.occupancy.space_time.histories import Runs
from voltine.occupancy.space_time.information import history_derivatives
from voltine.occupancy.space_time.model import Model
from voltine.occupancy.space_time.p_predictor import Detection
from voltine.occupancy.space_time.psi_predictor import CellColumns


@dataclass(frozen=True, kw_only=True)
class Piece:
    """Some visited cells of one region. `year`, `seen`, `yearly` and `visits` have a row for each cell-year."""

    region: int
    cells: Array
    columns: CellColumns
    runs: Runs
    year: Array
    seen: Array
    yearly: Array
    """The columns of ψ that vary with both cell and year."""
    visits: sparse.csr_array
    """The number of visits of each kind."""

    @classmethod
    def of(cls, model: Model, region: int, cells: Array) -> Self:
        cell_years = model.histories.cell_years
        runs = cell_years.of_cells(cells)
        year = cell_years.year[runs.rows].astype(np.int64)
        return cls(
            region=region,
            cells=cells,
            columns=model.psi.cell_columns(cells),
            runs=runs,
            year=year,
            seen=np.minimum(cell_years.detections[runs.rows], 1.0),
            yearly=model.psi.yearly_columns(cells)[runs.cell, year].astype(float),
            visits=model.histories.visits[runs.rows],
        )


@dataclass(frozen=True, kw_only=True)
class IntegratedPiece:
    """A piece at some coefficients. The scores and informations are as `history_derivatives` returns them."""

    model: Model
    piece: Piece
    integrals: CellIntegrals
    visit_sums: Array
    """Each cell-year's Σ p, and then its Σ p v for each dense column v of detection."""
    level_sums: LevelSums | None
    """Each cell-year's Σ p at each level of detection's factors, if it has any besides the year."""
    cell_scores: Array
    history_scores: Array
    cell_information: Array
    history_information: Array

    @classmethod
    def of(cls, model: Model, piece: Piece, theta: Array, detection: Detection, accuracy: Accuracy) -> Self:
        """Integrate the piece at the coefficients `theta`, under which the visits have this `detection`."""
        psi = model.psi
        sums = piece.visits @ detection.summands
        visit_sums = sums[:, 1:]
        searches = Searches(
            starts=piece.runs.starts,
            cell=piece.runs.cell,
            year=piece.year,
            seen=piece.seen,
            log_missed=sums[:, 0],
            effort=sums[:, 1],
        )
        beta = psi.scale.conditional(theta)
        logit = psi.logit(beta, piece.region, piece.columns.astype("float64"), psi.yearly_columns(piece.cells))
        integrals = CellIntegrals.of(searches, logit, psi.time, float(psi.scale.sigma(theta)), accuracy)
        cell_scores, history_scores, cell_information, history_information = history_derivatives(
            piece.runs.starts, piece.year, psi.time, piece.yearly, visit_sums, integrals.by_year, integrals.by_cell
        )
        level_sums = None
        if detection.p_by_level is not None:
            level_sums = LevelSums(piece.visits @ detection.p_by_level, model.p.by_level, integrals)
        return cls(
            model=model,
            piece=piece,
            integrals=integrals,
            visit_sums=visit_sums,
            level_sums=level_sums,
            cell_scores=cell_scores,
            history_scores=history_scores,
            cell_information=cell_information,
            history_information=history_information,
        )

    def gradient(self) -> Array:
        """Return the gradient in the local coefficients, without the odds of the detections."""
        local = self.model.local
        level_score, trend_score = self.cell_scores[0].T
        gradient = np.empty(len(local))
        gradient[local.history] = self.history_scores[0].sum(axis=0)
        gradient[local.level] = level_score @ self.piece.columns.level
        gradient[local.trend] = trend_score @ self.piece.columns.trend
        return gradient

    def information(self, precision: str) -> Array:
        """Return the information in the local coefficients, without the curvature of each visit's p."""
        local = self.model.local
        columns = self.piece.columns.astype(precision)
        # A cell's rows of information are with its level, with its trend, and then with the history coefficients.
        of_level, of_trend = self.cell_information.astype(precision, copy=False)
        upper = np.triu(self.history_information)
        projections = self.history_scores[1:].reshape(-1, len(upper)).astype(precision, copy=False)

        information = np.empty((len(local), len(local)))
        information[local.history, local.history] = upper + np.triu(upper, 1).T - projections.T @ projections
        information[local.level, local.level] = columns.level.T @ (columns.level * of_level[:, :1])
        information[local.trend, local.trend] = columns.trend.T @ (columns.trend * of_trend[:, 1:2])
        for rows, others, block in (
            (local.level, local.history, columns.level.T @ of_level[:, 2:]),
            (local.trend, local.history, columns.trend.T @ of_trend[:, 2:]),
            (local.level, local.trend, columns.level.T @ (columns.trend * of_level[:, 1:2])),
        ):
            information[rows, others] = block
            information[others, rows] = block.T
        return information

    def information_with_levels(self) -> Array:
        """Return the information between the piece's levels of factors and the local coefficients, on (level, local).

        Given u it is Σ z(1 − z) S ∂(logit ψ + log_missed)/∂local over the cell-years, for their level sums S. The
        covariance of the two scores over u is then taken away.
        """
        assert self.level_sums
        local = self.model.local
        piece = self.piece
        doubted = self.level_sums.doubted
        n_years = len(self.model.psi.time)
        n_cells = len(piece.cells)

        information = np.zeros((doubted.shape[0], len(local)))
        information[:, local.psi_years] = (doubted @ indicators(piece.year, n_years)).toarray()
        information[:, local.p_years] = -(doubted @ indicators(piece.year, n_years, self.visit_sums[:, 0])).toarray()
        information[:, local.yearly] = doubted @ piece.yearly
        information[:, local.detection] = -(doubted @ self.visit_sums[:, 1:])
        with_level = doubted @ indicators(piece.runs.cell, n_cells)
        with_trend = doubted @ indicators(piece.runs.cell, n_cells, self.model.psi.time[piece.year])

        projections = self.level_sums.projections.T
        level_score, trend_score = self.cell_scores[1:].reshape(-1, 2).T
        cell = np.arange(len(level_score)) % n_cells
        information[:, local.history] -= projections @ self.history_scores[1:].reshape(len(cell), -1)
        with_level -= projections @ indicators(cell, n_cells, level_score)
        with_trend -= projections @ indicators(cell, n_cells, trend_score)
        information[:, local.level] = with_level @ piece.columns.level
        information[:, local.trend] = with_trend @ piece.columns.trend
        return information
