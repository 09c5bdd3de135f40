"""The kernel that lays each cell's derivatives out over the coefficients that vary within its history.

Those *history coefficients* are, in order: the level of logit ψ in each year, that of detection in each year, the
yearly covariates, the columns of detection, log σ and log τ. The other coefficients act through a cell's patterns
alone, one for each course of `PsiPredictor`. `LocalSlots` names those slots for every other module.
"""

import numpy as np

from voltine.inference.arrays import F2, F3, I1, Array
from voltine.inference.compiled import kernel


@kernel
def history_derivatives(
    starts: I1,
    year: I1,
    courses: F2,
    yearly: F2,
    visit_sums: F2,
    found_starts: I1,
    found_summands: F2,
    by_year: F3,
    means: F2,
    by_cell: F3,
    by_detection: F2,
) -> tuple[Array, Array, Array, Array]:
    """Lay out each cell's scores and information.

    `visit_sums` has each cell-year's sums of effort times `PPredictor.summands`, and `found_summands` has those columns
    for each detection. The last four arguments are those of `CellIntegrals`.

    Each cell's derivatives are in its patterns and the history coefficients. Returns:

    - on (1 + mode, cell, course), the mean and projections of the scores of its patterns;
    - on (1 + mode, cell, history coefficient), the same for the history coefficients;
    - on (course, cell, course + history coefficient), the rows of its information for its patterns;
    - the upper triangle of the history coefficients' information given the effects, less each visit's curvature.
    """
    n_cells, depth = by_cell.shape[1:]
    n_years, n_courses = courses.shape
    n_yearly = yearly.shape[1]
    width = n_yearly + visit_sums.shape[1] - 1
    dense, size = 2 * n_years, 2 * n_years + width + 2
    of_cell = np.zeros((depth, n_cells, n_courses))
    of_history = np.zeros((depth, n_cells, size))
    rows = np.zeros((n_courses, n_cells, n_courses + size))
    within = np.zeros((size, size))
    square = np.zeros((width, width))
    of_psi, of_p, with_psi, with_p = np.zeros(width), np.zeros(width), np.empty(width), np.empty(width)
    for cell in range(n_cells):
        for at in range(starts[cell], starts[cell + 1]):
            t, effort, doubt, exposed_twice = year[at], visit_sums[at, 0], means[at, 2], means[at, 3]
            curvature = means[at, 0] - means[at, 1]
            for k in range(n_yearly):
                of_psi[k] = yearly[at, k]
            for k in range(width - n_yearly):
                of_p[n_yearly + k] = visit_sums[at, 1 + k]
            for k in range(width):
                with_psi[k] = curvature * of_psi[k] + doubt * of_p[k]
                with_p[k] = doubt * of_psi[k] - exposed_twice * of_p[k]
            for mode in range(depth):
                score, occupied, row = by_year[at, 0, mode], by_year[at, 1, mode], of_history[mode, cell]
                for course in range(n_courses):
                    of_cell[mode, cell, course] += score * courses[t, course]
                row[t], row[n_years + t], tail = score, -occupied * effort, row[dense:]
                for k in range(width):
                    tail[k] += score * of_psi[k] - occupied * of_p[k]
                for detection in range(found_starts[at], found_starts[at + 1]):
                    slope = by_detection[detection, mode]
                    row[n_years + t] += slope
                    for k in range(width - n_yearly if slope else 0):
                        tail[n_yearly + k] += slope * found_summands[detection, 1 + k]
            for course in range(n_courses):
                row = rows[course, cell]
                factor = courses[t, course]
                for other in range(n_courses):
                    row[other] += factor * curvature * courses[t, other]
                row[n_courses + t] = factor * curvature
                row[n_courses + n_years + t] = factor * doubt * effort
                tail = row[n_courses + dense :]
                for k in range(width):
                    tail[k] += factor * with_psi[k]
            within[t, t] += curvature
            within[t, n_years + t] += doubt * effort
            within[n_years + t, n_years + t] -= exposed_twice * effort * effort
            psi_row, p_row = within[t, dense:], within[n_years + t, dense:]
            for k in range(width):
                psi_row[k] += with_psi[k]
                p_row[k] += effort * with_p[k]
            if doubt > 0 or n_yearly:
                for i in range(width):
                    for k in range(width):
                        square[i, k] += of_psi[i] * with_psi[k] + of_p[i] * with_p[k]
        for effect in range(2):
            slot = size - 2 + effect
            within[slot, slot] += 2.0 * (by_cell[effect, cell, 0] + 1.0)
            for mode in range(depth):
                of_history[mode, cell, slot] = by_cell[effect, cell, mode]
        for mode in range(1, depth):
            score_row = of_history[mode, cell]
            for course in range(n_courses):
                factor = of_cell[mode, cell, course]
                for other in range(n_courses):
                    rows[course, cell, other] -= factor * of_cell[mode, cell, other]
                row = rows[course, cell, n_courses:]
                for k in range(size):
                    row[k] -= factor * score_row[k]
    within[dense : dense + width, dense : dense + width] = square
    return of_cell, of_history, rows, within
