"""An estimate for a year that was surveyed but had too few detections to fit: it is low, not missing.

Detection and the pattern of ψ are borrowed from the nearest fitted year, and only the level of ψ is estimated.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from voltine.inference.arrays import Array
from voltine.inference.streams import stream
from voltine.inference.tasks import Plan, Task
from voltine.occupancy.yearly.fit_task import (
    FitSettings,
    YearData,
    carried_columns,
    fit_row,
    learn_detection,
    season_identity,
    visit_frame,
)
from voltine.occupancy.yearly.year_fit import YearFit

FEWEST_EXPECTED = 3.0
"""A year is well enough surveyed if the lender's occupancy would have shown in this many of its cells."""

_SHIFTS = np.linspace(-20, 8, 561)
_ABSENT = -60.0
"""The shift in logit ψ that stands for none at all."""


@dataclass(frozen=True, kw_only=True)
class _Borrowed:
    """A season's cells under the lender's coefficients. Only the visits whose detection the lender knows count."""

    logit_psi: Array
    findable: Array
    """The chance that some visit finds the species, if it is there."""
    seen: Array
    notes: list[str]


def scarce_year_task(
    season: YearData,
    unfitted: YearFit,
    lender: YearData,
    fit: YearFit,
    settings: FitSettings,
    species: str,
    replicates: int,
) -> Task[YearFit]:
    """Describe the work of estimating a scarce year from the lender's `fit`.

    The result is `unfitted` if the year's visits could not have shown a fall.
    """

    def estimate(_: Array) -> YearFit:
        borrowed = _borrowed(season, lender, fit)
        seen = borrowed.seen
        is_seen_only_otherwise = season.history.detected.any() and not seen.any()
        if is_seen_only_otherwise or expit(borrowed.logit_psi) @ borrowed.findable < FEWEST_EXPECTED:
            reason = "; ".join([unfitted.row.reason, *borrowed.notes])
            return replace(unfitted, row=replace(unfitted.row, reason=reason))
        loglik, posterior = _level(borrowed.logit_psi, borrowed.findable, seen)
        shift = _SHIFTS[loglik.argmax()] if seen.any() else _ABSENT
        variance = posterior @ (_SHIFTS - posterior @ _SHIFTS) ** 2
        levels = stream(settings.seed, "draws", species, season.year).random(replicates)
        drawn_shifts = np.interp(levels, np.cumsum(posterior), _SHIFTS)
        intercept = np.eye(len(fit.coefficients))[0]
        source = f"detection and the pattern of occupancy are those of {fit.year}"
        reason = "; ".join([unfitted.row.reason, source, *borrowed.notes])
        return YearFit(
            row=replace(fit_row(season, settings, "borrowed_detection", reason), psi=fit.formula),
            formula=fit.formula,
            coefficients=fit.coefficients + intercept * shift,
            covariance=np.diag(intercept) * variance,
            refits=fit.coefficients + np.outer(drawn_shifts, intercept),
        )

    seasons = [season_identity(one, settings) for one in (season, lender)]
    identity = (seasons, unfitted, fit, settings, species, replicates)
    return Task("scarce year", identity, lambda: Plan(estimate), label=(species, season.year))


def _borrowed(season: YearData, lender: YearData, fit: YearFit) -> _Borrowed:
    """Apply the lender's coefficients to the season's cells and visits."""
    formula = fit.row.detection
    assert formula is not None
    assert fit.parameters
    history = season.history
    design, lent = learn_detection([lender], formula)
    visits = visit_frame(season, formula)
    matrix = design.columns(visits).matrix
    estimates = dict(zip(fit.parameters.names, fit.parameters.estimate, strict=True))
    logit_p = matrix @ [estimates.get(f"p:{name}", 0) for name in lent.names]

    is_unknown = design.has_new_value(visits)
    if carried_columns(season, formula):
        is_estimated = np.array([f"p:{name}" in estimates for name in lent.names])
        is_unknown |= _needs_dropped_column(matrix, lent.matrix, is_estimated)
    notes = design.gap_notes(visits)
    if is_unknown.any():
        notes.append(
            f"{is_unknown.sum()} of {len(visits)} visits are left out, since {fit.year} had none of their kind"
        )

    first_visits = history.starts[:-1]
    missed = np.exp(-np.add.reduceat(np.logaddexp(0, logit_p) * ~is_unknown, first_visits))
    return _Borrowed(
        logit_psi=season.landscape().columns(fit.formula).matrix[history.cells] @ fit.coefficients,
        findable=1 - missed,
        seen=np.logical_or.reduceat(history.detected & ~is_unknown, first_visits),
        notes=notes,
    )


def _needs_dropped_column(matrix: Array, lent: Array, is_estimated: Array) -> Array:
    """Return whether each row breaks a tie between the lender's columns, so that its fit says nothing of that row."""
    if is_estimated.all():
        return np.zeros(len(matrix), dtype=bool)
    tie = np.linalg.lstsq(lent[:, is_estimated], lent[:, ~is_estimated])[0]

    def departure(rows: Array) -> Array:
        return np.abs(rows[:, ~is_estimated] - rows[:, is_estimated] @ tie)

    rounding = 1e-6 * (1 + np.abs(lent[:, ~is_estimated]).max(axis=0))
    return (departure(matrix) > 2 * departure(lent).max(axis=0) + rounding).any(axis=1)


def _level(logit: Array, findable: Array, seen: Array) -> tuple[Array, Array]:
    """Return the log-likelihood of each shift in logit ψ, and its posterior under Jeffreys's prior."""
    loglik, information = np.empty((2, len(_SHIFTS)))
    for at, shift in enumerate(_SHIFTS):
        psi = expit(logit + shift)
        chance = (psi * findable).clip(1e-300, 1 - 1e-12)
        loglik[at] = np.log(chance[seen]).sum() + np.log1p(-chance[~seen]).sum()
        information[at] = (chance * (1 - psi) ** 2 / (1 - chance)).sum()
    posterior = np.exp(loglik - loglik.max()) * np.sqrt(information)
    return loglik, posterior / posterior.sum()
