"""The space-time likelihood, with z summed out and u integrated out, and its derivatives."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
from scipy import sparse
from scipy.special import expit

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.histories import Histories
from voltine.occupancy.space_time.information import history_derivatives
from voltine.occupancy.space_time.layout import Layout, Local
from voltine.occupancy.space_time.nodes import place_nodes
from voltine.occupancy.space_time.quadrature import integrate_cells


@dataclass(frozen=True)
class Accuracy:
    """How many nodes integrate u, and how many modes carry the variance of the score. See `quadrature`."""

    nodes: int = 32
    modes: int = 4
    precision: str = "float32"
    """Of the information's products. Single precision is enough to steer Newton's steps, and twice as quick."""


@dataclass(frozen=True, kw_only=True)
class Piece:
    """Some visited cells of one region. Cell-years come in runs by cell."""

    region: int
    cells: Array
    columns: Array
    starts: Array
    cell: Array
    """Each cell-year's place among `cells`."""
    year: Array
    seen: Array
    yearly: Array
    visits: sparse.csr_array


@dataclass(frozen=True, kw_only=True)
class Integrated:
    """A piece at some coefficients. The fields are those of `integrate_cells` and `history_derivatives`."""

    loglik: float
    logit: Array
    log_missed: Array
    visit_sums: Array
    nodes: tuple[Array, Array, Array]
    weighted: Array
    occupied: Array
    """The chance that each cell-year is occupied."""
    cell_scores: Array
    history_scores: Array
    cell_information: Array
    history_information: Array


@dataclass(frozen=True)
class SpaceTimeLikelihood:
    """Called with the model's coefficients, it gives the log-likelihood, its gradient and its information."""

    area: Area
    histories: Histories
    layout: Layout

    @cached_property
    def local(self) -> Local:
        return Local(self.layout, self.area.covariates.static.shape[1])

    @cached_property
    def pieces(self) -> list[Piece]:
        cell_years, pieces = self.histories.cell_years, []
        for region, cells in self.area.pieces(cell_years.cells):
            rows, starts = cell_years.of_cells(cells)
            pieces.append(
                Piece(
                    region=region,
                    cells=cells,
                    columns=self.area.columns(cells),
                    starts=starts,
                    cell=np.repeat(np.arange(len(cells)), np.diff(starts)),
                    year=cell_years.year[rows].astype(np.int64),
                    seen=np.minimum(cell_years.detections[rows], 1.0),
                    yearly=self.area.covariates.yearly[cell_years.cell[rows], cell_years.year[rows]].astype(float),
                    visits=self.histories.visits[rows],
                )
            )
        return pieces

    @property
    def n_history(self) -> int:
        """The number of history coefficients. See `information`."""
        return 2 * len(self.area.years) + len(self.local.by_year) + self.histories.columns.shape[1] + 1

    @property
    def n_local(self) -> int:
        return self.n_history + len(self.local.by_cell) + self.layout.size("trend_field")

    def logit_p(self, theta: Array) -> Array:
        """Of each kind of visit."""
        logit = self.histories.columns @ theta[self.layout.numbers("detection", "season")]
        if self.layout.terms.detection_years:
            logit += theta[self.layout.place["detection_years"]][self.histories.year]
        return logit

    def visit_terms(self, theta: Array) -> Array:
        """What a cell-year sums over its visits, on (kind, term): log(1 − p), p, and p times each column."""
        logit = self.logit_p(theta)
        p = expit(logit)
        return np.column_stack([-np.logaddexp(0, logit), p, p[:, None] * self.histories.columns])

    def integrate(self, piece: Piece, theta: Array, visit_terms: Array, accuracy: Accuracy) -> Integrated:
        layout, sums = self.layout, piece.visits @ visit_terms
        yearly = self.area.covariates.yearly[piece.cells]
        logit = self.local.logit(layout.conditional(theta), piece.region, piece.columns.astype(float), yearly)
        cell_years, sigma = (
            (piece.starts, logit[piece.cell, piece.year], sums[:, 0], piece.seen),
            float(layout.sigma(theta)),
        )
        nodes = place_nodes(*cell_years, sigma, accuracy.nodes)
        loglik, weighted, by_year, by_cell = integrate_cells(
            *cell_years, layout.time[piece.year], sums[:, 1], *nodes, sigma, accuracy.modes
        )
        cell_scores, history_scores, cell_information, history_information = history_derivatives(
            piece.starts, piece.year, layout.time, piece.yearly, sums[:, 1:], by_year, by_cell
        )
        return Integrated(
            loglik=loglik,
            logit=logit,
            log_missed=sums[:, 0],
            visit_sums=sums[:, 1:],
            nodes=nodes[:3],
            weighted=weighted,
            occupied=by_year[:, 1, 0],
            cell_scores=cell_scores,
            history_scores=history_scores,
            cell_information=cell_information,
            history_information=history_information,
        )

    def __call__(self, theta: Array, accuracy: Accuracy = Accuracy()) -> tuple[float, Array, Array]:
        visit_terms, occupied_visits = self.visit_terms(theta), np.zeros(len(self.histories.year))
        value, gradient, information = 0.0, np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
        (copies, originals), among_copies = self.local.copied, np.zeros((self.n_local - len(self.area.years),) * 2)
        for region, pieces in groupby(self.pieces, key=lambda piece: piece.region):
            local_gradient, local_information = np.zeros(self.n_local), np.zeros((self.n_local, self.n_local))
            for piece in pieces:
                found = self.integrate(piece, theta, visit_terms, accuracy)
                value += found.loglik
                occupied_visits += found.occupied @ piece.visits
                local_gradient += self._local_gradient(piece, found)
                local_information += self._local_information(piece, found, accuracy.precision)
            gradient += self.local.gathered(region, local_gradient)
            (numbers, by_level), n_years = self.layout.levels(region), len(self.area.years)
            across = by_level.T @ local_information[:n_years]
            information[np.ix_(numbers, numbers)] += across[:, :n_years] @ by_level
            information[np.ix_(numbers, originals)] += across[:, n_years + copies]
            information[np.ix_(originals, numbers)] += across[:, n_years + copies].T
            among_copies += local_information[n_years:, n_years:]
        information[np.ix_(originals, originals)] += among_copies[np.ix_(copies, copies)]
        value += self._add_visits(theta, occupied_visits, gradient, information)
        marginal_information = self.layout.marginal_information(theta, gradient, information)
        return value, self.layout.marginal_gradients(theta, gradient), marginal_information

    def cell_columns(self, columns: Array) -> tuple[Array, Array]:
        """Those of the cells' levels, and those of their trends."""
        return columns[:, : len(self.local.by_cell)], columns[:, self.local.trend_columns]

    def _local_gradient(self, piece: Piece, found: Integrated) -> Array:
        (level, trend), scores = self.cell_columns(piece.columns), found.cell_scores[0]
        return np.concatenate([found.history_scores[0].sum(axis=0), scores[:, 0] @ level, scores[:, 1] @ trend])

    def _local_information(self, piece: Piece, found: Integrated, precision: str) -> Array:
        level, trend = self.cell_columns(piece.columns.astype(precision, copy=False))
        of_level, of_trend = found.cell_information.astype(precision, copy=False)
        projections = found.history_scores[1:].reshape(-1, self.n_history).astype(precision, copy=False)
        upper = np.triu(found.history_information)
        history = upper + np.triu(upper, 1).T - projections.T @ projections
        level_history, trend_history = level.T @ of_level[:, 2:], trend.T @ of_trend[:, 2:]
        level_trend = level.T @ (trend * of_level[:, 1:2])
        return np.block(
            [
                [history, level_history.T, trend_history.T],
                [level_history, level.T @ (level * of_level[:, :1]), level_trend],
                [trend_history, level_trend.T, trend.T @ (trend * of_trend[:, 1:2])],
            ]
        )

    def _add_visits(self, theta: Array, occupied_visits: Array, gradient: Array, information: Array) -> float:
        """Add the odds of the detections, whose log it returns, and the curvature of p at visits to occupied cells."""
        histories, logit, dense = self.histories, self.logit_p(theta), self.layout.numbers("detection", "season")
        weight = occupied_visits * expit(logit) * expit(-logit)
        weighted = histories.columns * weight[:, None]
        gradient[dense] += histories.detections @ histories.columns
        information[np.ix_(dense, dense)] += weighted.T @ histories.columns
        if self.layout.terms.detection_years:
            years = self.layout.numbers("detection_years")
            across = np.array([np.bincount(histories.year, column, len(years)) for column in weighted.T])
            gradient[years] += np.bincount(histories.year, histories.detections, len(years))
            information[years, years] += np.bincount(histories.year, weight, len(years))
            information[np.ix_(dense, years)] += across
            information[np.ix_(years, dense)] += across.T
        return float(histories.detections @ logit)
