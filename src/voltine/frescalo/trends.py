"""A species' trend across the periods, with limits that allow for a change in how hard people searched.

Frescalo takes a species' chance of being recorded to rise in step with the benchmarks'. That of a species which is hard
to find rises faster, so it seems to increase as effort grows. Limits that count sampling error alone gave a verdict to
a third of the steady species in simulation. So the line is fitted twice: as Frescalo has it, and like for like, with
the species' own response to the number of other species recorded. The limits span both fits.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from voltine.assessment.verdicts import NOT_ASSESSED, verdict
from voltine.frescalo.time_factors import Chances
from voltine.inference.arrays import Array
from voltine.inference.estimate import Z95

FEWEST_RECORDS = 10

_UNSEEN_EFFORT = 0.15
"""The error in log change, for each unit of change in log effort, that is left because effort is measured roughly."""
_OWN_RESPONSE = 0.3
"""A species' rate of recording is a power of the list's length. This is the prior deviation of that power from 1."""
_LARGEST_SWING = 0.3
"""The most that a period's log time factor is taken to stray by chance. More is a bend in the trend, and no error."""
_HIGHEST_EFFORT = 0.98
_LARGEST_LOG_CHANGE = 30.0
_MOST_STEPS = 100
_LONGEST_STEP = 1.0
_PRECISION = 1e-5


@dataclass(frozen=True, kw_only=True)
class Trend:
    """The change in a species' time factor along a log-linear line, from its first period to its last."""

    first: int
    """The numbers of those periods. They are the first and last in which any square near its records was searched."""
    last: int
    percent_change: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    verdict: str = NOT_ASSESSED
    like_for_like: float = np.nan
    """The change in percent among squares that were searched alike."""
    effort_change: float = np.nan
    """The change in percent of the searching in the squares that could hold it."""
    n_records: int
    status: str = "ok"
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class _Searches:
    """A row for each site and period in which the species could have been recorded."""

    period: Array
    exposure: Array
    weight: Array
    recorded: Array
    """It is y moved towards the chance without any trend by the worth of one record, so that no slope is infinite."""


@dataclass(frozen=True)
class _Line:
    coefficients: Array
    error: float
    """That of the second coefficient, which is the log of the change."""

    @property
    def change(self) -> float:
        return float(self.coefficients[1])


def trend_of(chances: Chances, log_effort: Array, times: Array, benchmark_error: float) -> Trend:
    """Fit log x = a + bt to a species' records by Frescalo's own equations, so that a period without any counts too.

    Args:
        chances: Its records and their chances.
        log_effort: The second measure of effort, for each period and site in which it could have been recorded.
        times: The time of each period, ascending.
        benchmark_error: The error in log change that comes of the benchmarks' own changes.
    """
    is_searched = chances.exposure > 0
    periods = np.flatnonzero(is_searched.any(axis=1))
    n_records = int(chances.recorded[is_searched].sum())
    if len(periods) < 2:
        reason = "the squares near its records were searched in fewer than two periods"
        return Trend(first=0, last=len(times) - 1, n_records=n_records, status="too_few_data", reason=reason)
    trend = Trend(first=int(periods[0]), last=int(periods[-1]), n_records=n_records)
    if n_records < FEWEST_RECORDS:
        reason = f"it has fewer than {FEWEST_RECORDS} records, counting one for each searched square and period"
        return replace(trend, status="too_few_data", reason=reason)
    if n_records == is_searched.sum():
        return replace(trend, status="unbounded", reason="it was recorded wherever and whenever people searched")

    searches, level = _searches(chances, is_searched)
    progress = (times - times[trend.first]) / (times[trend.last] - times[trend.first]) - 0.5
    columns = [np.ones(len(searches.period)), progress[searches.period]]
    plain = _fit(searches, np.array(columns), np.array([level, 0]))
    log_effort = log_effort - log_effort.mean()
    by_length = replace(searches, exposure=_usual_exposure(chances, is_searched) * np.exp(log_effort))
    alike = _fit(by_length, np.array([*columns, _OWN_RESPONSE * log_effort]), np.array([level, 0, 0]))
    if plain is None or alike is None:
        return replace(trend, status="not_converged", reason="no line could be fitted to its time factors")

    effort_change = _effort_change(chances, periods, progress)
    plain_error = math.hypot(plain.error, benchmark_error)
    alike_error = math.hypot(alike.error, benchmark_error, _UNSEEN_EFFORT * effort_change)
    lower = min(plain.change - Z95 * plain_error, alike.change - Z95 * alike_error)
    upper = max(plain.change + Z95 * plain_error, alike.change + Z95 * alike_error)
    reason = _why_penalised(chances.recorded[periods] & is_searched[periods], is_searched[periods])
    return replace(
        trend,
        percent_change=_percent(plain.change),
        lower=_percent(lower),
        upper=_percent(upper),
        verdict=verdict(lower, upper),
        like_for_like=_percent(alike.change),
        effort_change=_percent(effort_change),
        status="penalised" if reason else "ok",
        reason=reason,
    )


def _searches(chances: Chances, is_searched: Array) -> tuple[_Searches, float]:
    """Return the rows to fit, and the log of the one time factor that suits all the periods."""
    period, place = np.nonzero(is_searched)
    pooled = Chances(
        sites=chances.sites[place],
        rescaled=chances.rescaled[place],
        effort=chances.effort[is_searched][None],
        exposure=chances.exposure[is_searched][None],
        weight=chances.weight[is_searched][None],
        recorded=chances.recorded[is_searched][None],
    )
    factor = pooled.factor_for(pooled.observed)
    (flat,) = pooled.chance(factor)
    (weight,) = pooled.weight
    (recorded,) = pooled.recorded
    shrinkage = 1 / (1 + weight @ (flat * (1 - flat)))
    searches = _Searches(
        period=period,
        exposure=pooled.exposure[0],
        weight=weight,
        recorded=recorded + shrinkage * (flat - recorded),
    )
    return searches, float(np.log(factor[0]))


def _usual_exposure(chances: Chances, is_searched: Array) -> Array:
    """Return the Q that each row would have if all had the same effort."""
    rescaled = chances.rescaled[np.nonzero(is_searched)[1]]
    return -np.log1p(-np.minimum(rescaled * chances.effort[is_searched].mean(), _HIGHEST_EFFORT))


def _fit(searches: _Searches, columns: Array, start: Array) -> _Line | None:
    """Solve Σv(y − P)z = 0 for each column z, where P = 1 − exp(−Q exp(Σβz)), or return None if that fails.

    A third coefficient has a standard normal prior, since effort may be the same everywhere.
    """
    prior = (np.arange(len(start)) > 1).astype(float)
    coefficients = start.astype(float)
    for _ in range(_MOST_STEPS):
        rate = searches.exposure * np.exp(coefficients @ columns)
        missed = np.exp(-rate)
        residual = searches.weight * (searches.recorded - 1 + missed)
        response = searches.weight * rate * missed
        information = (columns * response) @ columns.T + np.diag(prior)
        try:
            inverse = np.linalg.inv(information)
        except np.linalg.LinAlgError:
            return None
        step = inverse @ (columns @ residual - prior * coefficients)
        length = np.abs(step).max()
        if length < _PRECISION:
            variance = searches.weight**2 * missed * (1 - missed)
            influence = inverse[1] @ columns
            sampling = influence**2 @ variance + inverse[1] ** 2 @ prior
            between_periods = sampling * (_scatter(searches.period, residual, variance) - 1)
            at_most = _LARGEST_SWING**2 * (np.bincount(searches.period, influence * response) ** 2).sum()
            return _Line(coefficients + step, float(np.sqrt(sampling + min(between_periods, at_most))))
        coefficients += step * min(1, _LONGEST_STEP / length)
    return None


def _scatter(period: Array, residual: Array, variance: Array) -> float:
    """Return how many times more the periods vary about the line than sampling explains, and at least 1."""
    of_periods = np.bincount(period, variance)
    is_used = of_periods > 0
    if is_used.sum() < 3:
        return 1.0
    pearson = (np.bincount(period, residual)[is_used] ** 2 / of_periods[is_used]).sum()
    return max(1.0, pearson / (is_used.sum() - 2))


def _effort_change(chances: Chances, periods: Array, progress: Array) -> float:
    """Return the change in the log of −ln(1 − s), where s is the mean effort in the species' searched squares."""
    effort = chances.effort[periods]
    suitability = chances.rescaled * (effort > 0)
    usual = np.minimum((suitability * effort).sum(axis=1) / suitability.sum(axis=1), _HIGHEST_EFFORT)
    time = progress[periods] - progress[periods].mean()
    return float(time @ np.log(-np.log1p(-usual)) / (time @ time))


def _why_penalised(recorded: Array, is_searched: Array) -> str:
    """Say why the slope would be infinite without its penalty, if it would."""
    n_found = recorded.sum(axis=1)
    n_missed = is_searched.sum(axis=1) - n_found
    with_records = np.flatnonzero(n_found)
    with_misses = np.flatnonzero(n_missed)
    if with_records[0] < with_misses[-1] and with_misses[0] < with_records[-1]:
        return ""
    return "it went from or to no record at all, or a record in every square, so the change's size is a rough guide"


def _percent(log_change: float) -> float:
    return float(100 * np.expm1(min(log_change, _LARGEST_LOG_CHANGE)))
