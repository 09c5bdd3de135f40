"""Starting values from the data, so that the user never supplies any.

Mixtures have local maxima. The search runs first on the simplest relative of the model (Poisson, no
covariates), where a start costs microseconds, and its distinct maxima then start the real model.
"""

from dataclasses import replace

import numpy as np

from voltine.abundance.counts import Counts
from voltine.abundance.curves.broods import GAP, SIZE, SPREAD, SURVIVAL, BroodCurve
from voltine.abundance.curves.spline import SplineCurve
from voltine.abundance.season.curve_design import CurveTemplate
from voltine.abundance.season.flight_curve import Flight
from voltine.abundance.season.objective import Problem
from voltine.abundance.spec import CountModel
from voltine.inference.arrays import Array
from voltine.inference.newton import maximise


def pooled_profile(counts: Counts) -> Array:
    """The share of the season's counts at each time, allowing for which sites were visited when."""
    visits, observed = counts.visits, np.bincount(counts.time, counts.count, len(counts.times))
    walked, profile = visits.any(axis=0), np.ones(len(counts.times))
    for _ in range(3):
        effort = (counts.totals / (visits @ profile)) @ visits
        profile = np.interp(counts.times, counts.times[walked], (observed[walked] + 0.01) / (effort[walked] + 1e-9))
    return profile / profile.sum()


def brood_targets(
    times: Array, profile: Array, broods: int, slots: int, extra: int, random: np.random.Generator
) -> Array:
    """Predictors (start, brood, slot): means at the profile's quantiles, at its peaks, and `extra` random sets."""
    cumulative = np.cumsum(profile) - profile / 2
    means = [np.interp((np.arange(broods) + 0.5) / broods, cumulative, times)]
    if broods > 1:
        smooth = np.pad(np.convolve(profile, [0.25, 0.5, 0.25])[1:-1], 1)
        peaks = (smooth[1:-1] > smooth[:-2]) & (smooth[1:-1] >= smooth[2:])
        means.append(times[np.argsort(-(smooth[1:-1] + peaks))[np.arange(broods) % len(times)]])
    # Tempering the profile sends some starts to small broods, and stratifying spreads them over the season.
    tempered = np.cumsum(profile**0.4) / (profile**0.4).sum()
    strata = random.permuted(np.tile(np.arange(extra), (broods, 1)), axis=1).T
    means += list(np.interp((strata + random.random((extra, broods))) / max(extra, 1), tempered, times + 0.5))
    mean = np.sort(np.array(means, dtype=float), axis=1) + 0.01 * np.arange(broods)
    distance = np.abs(times[:, None] - mean[:, None, :])
    nearest = (distance == distance.min(axis=2, keepdims=True)) * profile[:, None]
    size = nearest.sum(axis=1) + 0.01
    deviation = np.sqrt((nearest * distance**2).sum(axis=(1, 2)) + 0.25)[:, None]
    targets = np.zeros((len(mean), broods, slots))
    if slots > SURVIVAL:  # survivors trail behind emergence, which is therefore earlier and briefer
        survival = np.resize([0.4, 0.65, 0.2], len(mean))[:, None]
        mean, deviation = mean - np.minimum(survival / (1 - survival), deviation) - 0.5, deviation * (1 - survival / 2)
        targets[:, :, SURVIVAL] = np.log(survival / (1 - survival))
    targets[:, :, SIZE] = np.log(size / size[:, -1:])
    targets[:, :, GAP] = np.log(np.maximum(np.diff(mean, axis=1, prepend=0), 0.5))
    targets[:, :, SPREAD] = np.log(deviation)
    return targets


def starting_points(
    problem: Problem, flight: Flight, model: CountModel, random: np.random.Generator, effort: int = 1
) -> Array:
    """Parameter vectors to climb from. `effort` multiplies the number of random ones."""
    counts, season = flight.counts, flight.season
    profile = pooled_profile(counts.select(counts.totals > 0))
    if isinstance(season, SplineCurve):
        log_profile = np.log(profile + 1e-3)
        starts = np.linalg.lstsq(season.basis - season.basis.mean(axis=0), log_profile - log_profile.mean())[0][None]
        if model.family == "zero_inflated":  # its zeros can be explained in two ways, so it may have several maxima
            starts = np.vstack(
                [
                    starts,
                    starts * random.uniform(0.3, 2, (6 * effort, 1))
                    + 2 * random.standard_normal((6 * effort, starts.size)),
                ]
            )
    else:
        assert isinstance(season, BroodCurve)
        extra = effort * (6 * (model.broods - 1) + 2 * (model.curve == "stopover") * (model.broods == 1))
        targets = brood_targets(counts.times, profile, model.broods, season.design.shape[2], extra, random)
        simplest = CountModel(curve=model.curve, broods=model.broods, spread=model.spread)
        if len(targets) > 1 and replace(model, mu_slopes="per_brood", spline_df=10) != simplest:
            targets = np.concatenate([_pilot_maxima(simplest, counts, targets), targets[: 1 + effort * model.broods]])
        starts = season.start(targets)
    starts = np.pad(starts, ((0, 0), (0, len(flight.seen.names) - starts.shape[1])))
    starts[:, len(season.names) + 1 :] = 0.1  # at zero slopes the level of detection has no gradient
    return problem.complete(starts)


def _pilot_maxima(simplest: CountModel, counts: Counts, targets: Array) -> Array:
    """The predictors at the distinct maxima of the simplest model, pulled back from any boundary."""
    counts = counts.select(counts.totals > 0)
    flight = CurveTemplate.learn(simplest, counts).over(counts)
    curve = flight.season
    assert isinstance(curve, BroodCurve)
    slots = curve.design.shape[2]
    objective = Problem.of(curve, "poisson", flight.observations()).objective()
    maxima = maximise(
        objective, curve.start(targets[:, :, :slots]), tolerance=1e-3, iterations=25, radius=0.5, merge=True
    )
    order = np.argsort(-maxima.value)
    order = order[np.isfinite(maxima.value[order])]
    distinct = order[np.diff(maxima.value[order], prepend=np.inf) < -0.05][:4]
    found = np.zeros((len(distinct), *targets.shape[1:]))
    found[:, :, :slots] = curve.predictors(maxima.theta[distinct])[:, 0]
    found[:, :, GAP:SURVIVAL] = found[:, :, GAP:SURVIVAL].clip(-1, np.log(counts.times[-1] + 4))
    found[:, :, SURVIVAL:], found[:, :, SIZE] = found[:, :, SURVIVAL:].clip(-2.5, 2.5), found[:, :, SIZE].clip(-7, 7)
    return found
