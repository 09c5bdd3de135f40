"""The derivatives in the levels of detection's sparse factor, such as the recorders.

A level's effect adds to η on its own visits, and so acts on a cell only if it has visited it. The work is therefore
done for each *pair* of a cell and a level that met, and its cost follows the number of visits.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from voltine.inference.arrays import F1, F2, F3, I1, Array, Out1, Out2, Single2, blocks
from voltine.inference.compiled import kernel
from voltine.occupancy.space_time.model import Model
from voltine.occupancy.space_time.pieces import IntegratedPiece, Piece

_LEVELS_AT_A_TIME = 4096


@dataclass(frozen=True, kw_only=True)
class Pairs:
    """The pairs of a piece, sorted by cell."""

    cell: Array
    """Each pair's place among the piece's cells."""
    level: Array
    """Each pair's level. The visits without a level make pairs too, whose level is −1."""
    of_visit: Array
    """Each visit's pair."""

    @classmethod
    def of(cls, piece: Piece) -> Self:
        """Find the cells and levels that met on a piece's visits."""
        visits = piece.visits
        assert visits.level is not None
        n_codes = int(visits.level.max()) + 2
        keys, of_visit = np.unique(visits.spread(piece.runs.group) * n_codes + visits.level + 1, return_inverse=True)
        return cls(cell=keys // n_codes, level=keys % n_codes - 1, of_visit=of_visit.astype(np.int32))

    def efforts(self, found: IntegratedPiece) -> sparse.csr_array:
        """Return the summed effort of each pair's visits in each year, on (cell-year, pair)."""
        shape = len(found.piece.year), len(self.cell)
        return sparse.csr_array((found.misses.effort, self.of_visit, found.piece.visits.starts), shape=shape)

    def scores(self, found: IntegratedPiece) -> Array:
        """Return the moments of the score of each pair's level in its cell, on (pair, moment)."""
        of_detection = self.of_visit[found.piece.visits.found]
        of_finds = indicators(of_detection, len(self.cell)).T @ found.integrals.detection_scores
        return of_finds - self.efforts(found).T @ found.integrals.exposure


def indicators(codes: Array, n_levels: int, values: Array | None = None) -> sparse.csr_array:
    """Return a matrix on (row, level) with each row's value, or 1, in the column of its code. A code of −1 has none.

    >>> indicators(np.array([1, -1, 0]), 2).toarray().tolist()
    [[0.0, 1.0], [0.0, 0.0], [1.0, 0.0]]
    """
    rows = np.flatnonzero(codes >= 0)
    entries = np.ones(len(rows)) if values is None else values[rows]
    return sparse.csr_array((entries, (rows, codes[rows])), shape=(len(codes), n_levels))


class LevelDerivatives:
    """The sums over the pieces of the levels' `gradient`, of the `diagonal` of their information, and of the rest."""

    def __init__(self, model: Model, precision: str) -> None:
        assert model.p.levels
        n_levels = model.p.levels.width
        self._model = model
        self.gradient = np.zeros(n_levels)
        self.diagonal = np.zeros(n_levels)
        self._with_local = np.zeros((n_levels, len(model.local)))
        self._across = np.zeros((n_levels, len(model.slots)), precision)

    def add(self, found: IntegratedPiece, pairs: Pairs) -> None:
        """Add a piece of the current region."""
        piece = found.piece
        _add_pairs(
            piece.visits.starts,
            pairs.of_visit,
            piece.visits.kind,
            found.misses.effort,
            found.visit_curvature,
            self._model.p.summands,
            piece.year,
            self._model.psi.courses,
            piece.yearly,
            found.visit_sums,
            found.integrals.means,
            pairs.cell,
            pairs.level,
            pairs.scores(found),
            found.cell_scores,
            found.history_scores,
            piece.columns.values,
            piece.columns.starts,
            self.gradient,
            self.diagonal,
            self._with_local,
        )

    def close_region(self, region: int) -> None:
        """Take the information with a region's `psi_years` to the coefficients of which they are sums."""
        with_years = self._with_local[:, self._model.local.psi_years]
        met = np.flatnonzero(with_years.any(axis=1))
        year_levels = self._model.psi.year_levels(region)
        self._across[np.ix_(met, year_levels.numbers)] += with_years[met] @ year_levels.columns
        with_years[met] = 0

    def across(self, theta: Array) -> Array:
        """Return the information with the model's own coefficients on (level, slot), once all regions are closed."""
        for levels in blocks(len(self._across), _LEVELS_AT_A_TIME):
            conditional = self._across[levels] + self._model.local.copied(self._with_local[levels])
            self._across[levels] = self._model.own_gradients(theta, conditional)
        return self._across


@kernel
def _add_pairs(
    visit_starts: I1,
    pair_of_visit: I1,
    kind: I1,
    effort: F1,
    curvature: F1,
    summands: F2,
    year: I1,
    courses: F2,
    yearly: F2,
    visit_sums: F2,
    means: F2,
    pair_cell: I1,
    pair_level: I1,
    scores: F2,
    cell_scores: F3,
    history_scores: F3,
    pattern_columns: Single2,
    pattern_starts: I1,
    gradient: Out1,
    diagonal: Out1,
    with_local: Out2,
) -> None:
    """Add a piece to the levels' gradient, own information and information with the local coefficients.

    By Louis's identity that is the mean information given the cell's effects, less the covariance of the scores.
    """
    n_years, n_courses = courses.shape
    n_yearly = yearly.shape[1]
    n_history = history_scores.shape[2]
    with_pattern = np.zeros((len(scores), n_courses))
    in_year = np.zeros(len(scores))
    for at in range(len(year)):
        t = year[at]
        exposed_once = means[at, 2]
        exposed_twice = means[at, 3]
        for visit in range(visit_starts[at], visit_starts[at + 1]):
            in_year[pair_of_visit[visit]] += effort[visit]
        for visit in range(visit_starts[at], visit_starts[at + 1]):
            pair = pair_of_visit[visit]
            if pair_level[pair] < 0:
                continue
            row = with_local[pair_level[pair]]
            columns = summands[kind[visit]]
            with_psi = exposed_once * effort[visit]
            with_misses = exposed_twice * effort[visit]
            own = curvature[visit]
            diagonal[pair_level[pair]] += own - with_misses * in_year[pair]
            for course in range(n_courses):
                with_pattern[pair, course] += with_psi * courses[t, course]
            row[t] += with_psi
            row[n_years + t] += own - with_misses * visit_sums[at, 0]
            for k in range(n_yearly):
                row[2 * n_years + k] += with_psi * yearly[at, k]
            with_columns = row[2 * n_years + n_yearly :]
            sums = visit_sums[at]
            for k in range(len(columns) - 1):
                with_columns[k] += own * columns[1 + k] - with_misses * sums[1 + k]
        for visit in range(visit_starts[at], visit_starts[at + 1]):
            in_year[pair_of_visit[visit]] = 0.0
    for pair in range(len(scores)):
        cell = pair_cell[pair]
        level = pair_level[pair]
        if level < 0:
            continue
        row = with_local[level]
        gradient[level] += scores[pair, 0]
        for mode in range(1, scores.shape[1]):
            score = scores[pair, mode]
            of_history = history_scores[mode, cell]
            diagonal[level] -= score * score
            for course in range(n_courses):
                with_pattern[pair, course] -= score * cell_scores[mode, cell, course]
            for k in range(n_history):
                row[k] -= score * of_history[k]
        for course in range(n_courses):
            first = pattern_starts[course]
            of_cell = pattern_columns[cell, first : pattern_starts[course + 1]]
            of_pattern = row[n_history + first :]
            factor = with_pattern[pair, course]
            for k in range(len(of_cell)):
                of_pattern[k] += factor * of_cell[k]
