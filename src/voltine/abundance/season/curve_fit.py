"""Fit one seasonal count model, and judge how far the result can be trusted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from voltine.abundance.counts import Counts
from voltine.abundance.curves.base import Curve
from voltine.abundance.curves.broods import GAP, SPREAD, BroodCurve
from voltine.abundance.season.curve_design import CurveTemplate
from voltine.abundance.season.flight_curve import Flight
from voltine.abundance.season.objective import Problem
from voltine.abundance.season.redundancy import Redundancy, rank_test
from voltine.abundance.season.smoothing import WEAK_SMOOTHING, penalty_matrix, smooth, spline_estimate
from voltine.abundance.season.starts import starting_points
from voltine.abundance.spec import CountModel
from voltine.inference.arrays import Array
from voltine.inference.estimate import FLAT_SE, Estimate, best_estimate, delta_se
from voltine.inference.newton import maximise

UNSEEN_SE = 0.5
"""A curve cannot scale counts if the log of the share of it that was visited is less certain than this."""


@dataclass(frozen=True)
class Setup:
    """A model laid over its counts."""

    model: CountModel
    counts: Counts

    @cached_property
    def informative(self) -> Array:
        """The entries that say something about the curve."""
        return (self.counts.totals > 0) | self.model.hierarchical

    @cached_property
    def layout(self) -> CurveTemplate:
        return CurveTemplate.learn(self.model, self.counts.select(self.informative))

    @cached_property
    def flight(self) -> Flight:
        return self.layout.over(self.counts.select(self.informative))

    @cached_property
    def problem(self) -> Problem:
        return Problem.over(self.flight, self.model.family)

    @property
    def roughness(self) -> Array | None:
        """That of a spline or GAM."""
        return None if self.layout.fixed is None else self.layout.fixed.roughness

    def typical_curve(self, year: int | None = None) -> Curve:
        """The curve at the covariates' typical values, in the given year if `year` is one of them."""
        typical = self.layout.site_scaling.typical
        if year is not None and "year" in typical:
            return self._curve_at(typical | {"year": year})
        return self._curve_at_typical_values if typical else self.flight.season

    @cached_property
    def _curve_at_typical_values(self) -> Curve:
        return self._curve_at(self.layout.site_scaling.typical)

    def _curve_at(self, covariates: dict[str, object]) -> Curve:
        return self.layout.curve(self.layout.site_scaling.apply(pd.DataFrame([covariates])))


@dataclass(frozen=True)
class CurveFit:
    """An estimate with the data that it came from."""

    setup: Setup
    estimate: Estimate
    n_parameters: float = np.nan
    """Those of the curve and family, without site abundances. For a GAM, their effective number."""
    smoothing: float = 0.0

    @property
    def fitted(self) -> bool:
        return bool(np.isfinite(self.estimate.loglik))

    @property
    def reason(self) -> str:
        notes = self.setup.layout.notes if self.fitted else []
        return self.estimate.noting(self.warning, *notes).reason

    @property
    def aic(self) -> float:
        return 2 * self.n_parameters - 2 * self.estimate.loglik

    @cached_property
    def dispersion(self) -> float:
        """The residual deviance over its degrees of freedom, at the sites that entered the likelihood."""
        freedom = len(self.setup.flight.cell) - self.n_parameters if self.fitted else 0
        return (
            self.setup.problem.deviance(self.estimate.values, self.estimate.loglik) / freedom if freedom > 0 else np.nan
        )

    @cached_property
    def usable(self) -> bool:
        """Whether the curve is known well enough to scale counts by. One with φ or r at its limit still is."""
        if not self.fitted or self.estimate.status == "not_converged":
            return False
        curve, time = self.flight_curve, self.setup.flight.counts.time
        ends_of_index = set(np.flatnonzero(self.setup.counts.is_covered)[[0, -1]])
        # Visits that start or stop in mid-flight leave a skewed likelihood, whose standard error flatters it.
        cut_short = any(curve[edge] > 0.2 * curve.max() for edge in {time.min(), time.max()} - ends_of_index)
        return bool(self._unseen_se[1] < UNSEEN_SE / (5 if cut_short else 1))

    @cached_property
    def abundance(self) -> Array:
        """Each entry's N, or NaN if the data do not fix its scale."""
        setup = self.setup
        abundance = np.full(len(setup.counts), np.nan)
        if self.usable and self._unseen_se[0] < 2 * UNSEEN_SE:
            abundance[:] = 0
            abundance[setup.informative] = setup.problem.abundance(self.estimate.values[None])[0]
        return abundance

    @property
    def flight_curve(self) -> Array:
        """The share of the season's counts at each time, averaged over the informative entries."""
        if not self.fitted:
            return np.full(len(self.setup.counts.times), np.nan)
        return self.setup.flight.mean_curve(self.estimate.values)

    @cached_property
    def redundancy(self) -> Redundancy | None:
        return rank_test(self.setup.flight, self.estimate.values) if self.fitted else None

    @property
    def warning(self) -> str:
        """The rank test's verdict, for the models that are prone to redundancy."""
        model = self.setup.model
        prone = model.visit_covariates or (model.curve == "stopover" and model.survival.replace(" ", "") != "~1")
        return self.redundancy.warning if prone and self.redundancy else ""

    def refit(self, weights: Array) -> Array:
        """The parameters under each row of weights on the informative entries."""
        problem, roughness = self.setup.problem, self.setup.roughness
        penalty = None if roughness is None else self.smoothing * penalty_matrix(problem, roughness)
        start = self.estimate.values
        if self.setup.layout.fixed is None:  # there is no gradient at a boundary, so a replicate could never leave it
            start = np.where(self.estimate.se > FLAT_SE, start.clip(-4, 4), start)
        return problem.refit(start, weights, penalty)

    @cached_property
    def _unseen_se(self) -> Array:
        """Standard errors of the log of the visited part of the curve: in itself, and as a share of the season."""
        flight, theta = self.setup.flight, self.estimate.values[None]
        gradients = np.zeros((2, theta.shape[1]))
        visits = np.bincount(flight.cell, minlength=flight.seen.n_cells)
        is_covered = np.resize(flight.counts.is_covered, flight.season.n_cells)
        seen = flight.seen.evaluate(theta[:, : len(flight.seen.names)])
        season = seen if flight.seen is flight.season else flight.season.evaluate(theta[:, : len(flight.season.names)])
        for row, (values, times) in enumerate([(seen, visits), (season, is_covered)]):
            mass = np.exp(values.log_value[0]) * times + 1e-300
            gradients[row, : values.jacobian.shape[2]] = mass @ values.jacobian[0] / mass.sum()
        gradients[1] = gradients[0] - gradients[1]
        return delta_se(gradients, self.estimate.covariance)


def fit_curve(setup: Setup, random: np.random.Generator, effort: int = 1) -> CurveFit:
    """Maximise the likelihood. Data that cannot support the model give a status, not an error."""
    counts = setup.counts
    if np.count_nonzero(np.bincount(counts.time[counts.count > 0])) < 2:
        return CurveFit(setup, Estimate.failed("too_few_data", "seen in fewer than two weeks"))
    problem = setup.problem
    if len(setup.flight.cell) - problem.n_groups < len(problem.names):
        return CurveFit(setup, Estimate.failed("too_few_data", "fewer repeat visits than parameters"))
    if setup.roughness is not None and setup.model.curve == "gam":
        maxima, smoothing, freedom = smooth(problem, setup.roughness, np.ones((1, problem.n_groups)))
        fit = CurveFit(setup, best_estimate(maxima, problem.names, np.inf), float(freedom[0]), float(smoothing[0]))
    elif setup.roughness is not None:
        starts = starting_points(problem, setup.flight, setup.model, random, effort)
        fit = CurveFit(setup, spline_estimate(problem, setup.roughness, starts), len(problem.names), WEAK_SMOOTHING)
    else:
        starts = starting_points(problem, setup.flight, setup.model, random, effort)
        maxima = maximise(problem.objective(), starts, radius=0.5, race=effort == 1, merge=effort == 1)
        fit = CurveFit(setup, best_estimate(maxima, problem.names), len(problem.names))
    doubt = _doubt(fit) if fit.estimate.status in ("ok", "penalised") else None
    return CurveFit(setup, fit.estimate.marked(*doubt), fit.n_parameters, fit.smoothing) if doubt else fit


def _doubt(fit: CurveFit) -> tuple[str, str] | None:
    """A status and reason for a proper maximum that nevertheless describes what the visits cannot have shown."""
    curve, times = fit.setup.typical_curve(), fit.setup.counts.times
    if isinstance(curve, BroodCurve):
        predictors = curve.predictors(fit.estimate.values[None, : len(curve.names)])[0, 0]
        mean, deviation = np.cumsum(np.exp(predictors[:, GAP])), np.exp(predictors[:, SPREAD])
        if (mean + deviation < times[0]).any() or (mean - deviation > times[-1]).any():
            return "boundary", "a brood peaks well outside the season"
        if (deviation > len(times)).any():
            return "boundary", "a brood is wider than the season"
    return None if fit.usable else ("too_few_data", "the visits leave much of the flight curve unknown")
