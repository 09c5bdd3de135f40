"""An estimate for a year that was surveyed but had too few detections to fit: it is low, not missing.

Detection and the pattern of ψ are borrowed from the nearest fitted year, and only the level of ψ is estimated.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from voltine.inference.arrays import Array
from voltine.inference.formulas.design import build_design
from voltine.inference.streams import stream
from voltine.inference.tasks import Plan, Task
from voltine.occupancy.yearly.fit_task import FitSettings, YearData, fit_row, season_identity, visit_frame
from voltine.occupancy.yearly.year_fit import YearFit

FEWEST_EXPECTED = 3.0
"""A year is well enough surveyed if the lender's occupancy would have shown in this many of its cells."""

_SHIFTS = np.linspace(-20, 8, 561)
_ABSENT = -60.0
"""The shift in logit ψ that stands for none at all."""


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
        logit, missed = _borrowed(season, lender, fit)
        if expit(logit) @ (1 - missed) < FEWEST_EXPECTED:
            return unfitted
        seen = season.history.detections > 0
        loglik, posterior = _level(logit, 1 - missed, seen)
        shift = _SHIFTS[loglik.argmax()] if seen.any() else _ABSENT
        variance = posterior @ (_SHIFTS - posterior @ _SHIFTS) ** 2
        levels = stream(settings.seed, "draws", species, season.year).random(replicates)
        drawn_shifts = np.interp(levels, np.cumsum(posterior), _SHIFTS)
        intercept = np.eye(len(fit.coefficients))[0]
        reason = f"{unfitted.row.reason}; detection and the pattern of occupancy are those of {fit.year}"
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


def _borrowed(season: YearData, lender: YearData, fit: YearFit) -> tuple[Array, Array]:
    """Return logit ψ and the chance that every visit misses, at the season's cells under the lender's coefficients."""
    formula = fit.row.detection
    assert formula is not None
    assert fit.parameters
    history = season.history
    design, _ = build_design(formula, visit_frame(lender, formula))
    estimates = dict(zip(fit.parameters.names, fit.parameters.estimate, strict=True))
    coefficients = [estimates.get(f"p:{name}", 0) for name in design.columns]
    logit_p = design.matrix(visit_frame(season, formula)) @ coefficients
    missed = np.exp(-np.add.reduceat(np.logaddexp(0, logit_p), history.starts[:-1]))
    return season.landscape().columns(fit.formula).matrix[history.cells] @ fit.coefficients, missed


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
