"""The visited cells in pieces that fit the processor's cache, and each piece's derivatives at some coefficients."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.cell_integrals import Accuracy, CellIntegrals, Searches
from voltine.occupancy.space_time.histories import Runs
from voltine.occupancy.space_time.information import history_derivatives
from voltine.occupancy.space_time.links import Misses
from voltine.occupancy.space_time.model import Model
from voltine.occupancy.space_time.p_predictor import Detection
from voltine.occupancy.space_time.psi_predictor import CellColumns


@dataclass(frozen=True, kw_only=True)
class PieceVisits:
    """The visits of some cell-years, in a run for each."""

    starts: Array
    kind: Array
    level: Array | None
    """Each visit's level of the sparse factor, if the model has one."""
    found: Array
    """The places of the visits with a detection."""
    found_starts: Array
    """Where each cell-year's run begins among those."""

    @classmethod
    def of(cls, model: Model, cell_years: Array) -> Self:
        """Take the visits of the cell-years at these places."""
        histories = model.histories
        runs = Runs.of(histories.visit_starts, cell_years)
        return cls(
            starts=runs.starts.astype(np.int32),
            kind=histories.kind[runs.rows],
            level=model.p.levels.codes[runs.rows] if model.p.levels else None,
            found=np.flatnonzero(histories.detected[runs.rows]),
            found_starts=np.append(0, np.cumsum(histories.cell_years.detections[cell_years])),
        )

    def spread(self, values: Array) -> Array:
        """Return each visit's copy of its cell-year's value."""
        return np.repeat(values, np.diff(self.starts))

    def log_missed(self, misses: Misses) -> Array:
        """Return the log chance that all of each cell-year's visits miss the species."""
        return np.add.reduceat(misses.log_chance, self.starts[:-1])

    def found_predictor(self, detection: Detection) -> Array:
        """Return η on the visit of each detection."""
        return detection.predictors(self.kind[self.found], None if self.level is None else self.level[self.found])


@dataclass(frozen=True, kw_only=True)
class Piece:
    """Some visited cells of one region. `year` and `yearly` have a row for each cell-year."""

    region: int
    cells: Array
    columns: CellColumns
    runs: Runs
    year: Array
    yearly: Array
    """The columns of ψ that vary with both cell and year."""
    visits: PieceVisits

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
            yearly=model.psi.yearly_columns(cells)[runs.group, year].astype(float),
            visits=PieceVisits.of(model, runs.rows),
        )


@dataclass(frozen=True, kw_only=True)
class IntegratedPiece:
    """A piece at some coefficients. The scores and informations are as `history_derivatives` returns them."""

    model: Model
    piece: Piece
    integrals: CellIntegrals
    misses: Misses
    """Each visit's chance of missing the species, at v = 0."""
    visit_sums: Array
    """Each cell-year's summed effort, and then its sum of effort times each dense column of detection."""
    cell_scores: Array
    history_scores: Array
    cell_information: Array
    history_information: Array

    @classmethod
    def of(cls, model: Model, piece: Piece, theta: Array, detection: Detection, accuracy: Accuracy) -> Self:
        """Integrate the piece at the coefficients `theta`, under which the visits have this `detection`."""
        psi = model.psi
        visits = piece.visits
        summands = model.p.summands
        misses = detection.misses(visits.kind, visits.level)
        efforts = sparse.csr_array((misses.effort, visits.kind, visits.starts), shape=(len(piece.year), len(summands)))
        visit_sums = efforts @ summands
        searches = Searches(
            starts=piece.runs.starts,
            cell=piece.runs.group,
            year=piece.year,
            is_hint=model.histories.cell_years.is_hint[piece.runs.rows],
            log_missed=visits.log_missed(misses),
            effort=visit_sums[:, 0],
            found_starts=visits.found_starts,
            found_predictor=visits.found_predictor(detection),
        )
        beta = psi.scale.conditional(theta)
        logit = psi.logit(beta, piece.region, piece.columns.astype("float64"), psi.yearly_columns(piece.cells))
        integrals = CellIntegrals.of(searches, logit, psi.time, float(psi.scale.sigma(theta)), detection.tau, accuracy)
        cell_scores, history_scores, cell_information, history_information = history_derivatives(
            piece.runs.starts,
            piece.year,
            psi.courses,
            piece.yearly,
            visit_sums,
            visits.found_starts,
            summands[visits.kind[visits.found]],
            integrals.by_year,
            integrals.means,
            integrals.by_cell,
            integrals.by_detection,
        )
        return cls(
            model=model,
            piece=piece,
            integrals=integrals,
            misses=misses,
            visit_sums=visit_sums,
            cell_scores=cell_scores,
            history_scores=history_scores,
            cell_information=cell_information,
            history_information=history_information,
        )

    @cached_property
    def visit_curvature(self) -> Array:
        """The mean information in each visit's own η, were it known whether its cell is occupied."""
        visits = self.piece.visits
        curvature = visits.spread(self.integrals.exposure[:, 0]) * self.misses.bend
        curvature[visits.found] -= self.integrals.detection_curvature
        return curvature

    def gradient(self) -> Array:
        """Return the gradient in the local coefficients."""
        local = self.model.local
        gradient = np.empty(len(local))
        gradient[local.history] = self.history_scores[0].sum(axis=0)
        gradient[local.patterns] = self.piece.columns.gradient(self.cell_scores[0].T)
        return gradient

    def information(self, precision: str) -> Array:
        """Return the information in the local coefficients, without `visit_curvature`."""
        local = self.model.local
        columns = self.piece.columns.astype(precision)
        cell_information = self.cell_information.astype(precision, copy=False)
        upper = np.triu(self.history_information)
        projections = self.history_scores[1:].reshape(-1, len(upper)).astype(precision, copy=False)

        information = np.empty((len(local), len(local)))
        information[local.history, local.history] = upper + np.triu(upper, 1).T - projections.T @ projections
        with_history = columns.gradient(cell_information[:, :, len(cell_information) :].transpose(0, 2, 1))
        information[local.history, local.patterns] = with_history
        information[local.patterns, local.history] = with_history.T
        information[local.patterns, local.patterns] = _among_patterns(columns, cell_information)
        return information


def _among_patterns(columns: CellColumns, cell_information: Array) -> Array:
    """Return the information among the columns, from each cell's among its patterns on (course, cell, course)."""
    values = columns.values
    runs = columns.runs
    information = np.empty((values.shape[1], values.shape[1]), values.dtype)
    weighted = np.empty_like(values)
    for course, run in enumerate(runs):
        for other in range(course, len(runs)):
            np.multiply(values[:, runs[other]], cell_information[course, :, other, None], out=weighted[:, runs[other]])
        onward = slice(run.start, None)
        information[run, onward] = values[:, run].T @ weighted[:, onward]
        information[run.stop :, run] = information[run, run.stop :].T
    return information
