"""Fit a dynamic model, and bootstrap it over sites."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from voltine.abundance.collation.year_effects import Collation
from voltine.abundance.counts import Counts
from voltine.abundance.curves.broods import SIZE, BroodCurve
from voltine.abundance.dynamic.design import Chain, chain_of
from voltine.abundance.dynamic.spec import BroodShape, DynamicModel, dynamic_model
from voltine.abundance.dynamic.tables import DynamicFit, brood_indices, tabulate, unfitted
from voltine.abundance.season.curve_fit import Setup, fit_curve
from voltine.abundance.spec import BasicFamily, CountModel
from voltine.inference.arrays import Array
from voltine.inference.estimate import Estimate, best_estimate
from voltine.inference.formulas.syntax import require
from voltine.inference.frames import require_columns
from voltine.inference.newton import maximise
from voltine.inference.streams import Resampling, keys, stream
from voltine.inference.tasks import Plan, Task, run_here


def _starts(chain: Chain, random: np.random.Generator) -> Array | None:
    """One flight curve fitted to all years, and the year effects of the collation that it gives."""
    season, counts = chain.model.season, chain.counts
    pooled = fit_curve(Setup(CountModel(curve=season.curve, broods=season.broods), counts), random)
    if not pooled.fitted:
        return None
    curve, theta = pooled.setup.flight.season, pooled.estimate.values[None]
    assert isinstance(curve, BroodCurve)
    everything, year = np.ones(len(counts), dtype=bool), counts.year - chain.years[0]
    coverage = pooled.setup.layout.over(counts).coverage(theta) * counts.entry_effort
    collation = Collation.of(chain.site_of_entry, year, everything, len(chain.years))
    effects = collation.effects(counts.totals[None], coverage, np.ones((1, len(collation.sites))))[0]
    effects = np.interp(np.arange(len(effects)), np.flatnonzero(np.isfinite(effects)), effects[np.isfinite(effects)])
    targets = np.tile(curve.predictors(theta)[0].clip(-3, 4), (len(chain.profile_years), 1, 1))
    targets[:, :, SIZE] += (effects - effects[0])[chain.profile_years, None] - targets[0, 0, SIZE]
    return chain.problem.complete(chain.curve.start(targets[None]))


def _estimate(chain: Chain | None, random: np.random.Generator) -> Estimate:
    starts = None if chain is None else _starts(chain, random)
    if chain is None or starts is None:
        return Estimate.failed("too_few_data", "seen in too few years or weeks")
    return best_estimate(maximise(chain.problem.objective(), starts, tolerance=1e-7, radius=0.5), chain.problem.names)


def _site_weights(chain: Chain, estimate: Estimate) -> Array:
    """As in the collated index, a site that saw little of any flight curve counts only in part."""
    log_curves = chain.curve.evaluate(estimate.values[None, : len(chain.curve.names)]).log_value
    curves = np.exp(log_curves).reshape(-1, len(chain.counts.times))
    shares = (curves / (curves.sum(axis=1, keepdims=True) + 1e-300)).ravel()
    return np.minimum(chain.observations.sums(shares[chain.observations.cell]), 1)


def _block(shared: tuple[Chain, Array, Array, Resampling], block: slice) -> Array:
    """Each replicate's parameters, followed by its indices."""
    chain, theta, trust, resampling = shared
    weights = resampling.weights(keys(chain.sites), block)
    refits = chain.problem.refit(theta, weights)
    with np.errstate(all="ignore"):
        return np.hstack([refits, brood_indices(chain, refits, weights * trust).reshape(len(refits), -1)])


def dynamic_task(
    model: DynamicModel, chain: Chain | None, resampling: Resampling, replicates: int, species: str
) -> Task[DynamicFit]:
    """The whole series is one fit, so any change to a species' counts refits it."""

    def prepare() -> Plan[DynamicFit]:
        estimate = _estimate(chain, stream(resampling.seed, "starts", species))
        if chain is None or not np.isfinite(estimate.loglik) or estimate.status == "not_converged":
            return Plan(lambda _: unfitted(model, chain, estimate))
        trust = _site_weights(chain, estimate)
        shared = (chain, estimate.values, trust, resampling)
        return Plan(lambda found: tabulate(chain, estimate, trust, found), _block, (shared,), replicates, block_size=25)

    return Task("fit", (model, chain, resampling, replicates, species), prepare, (species,))


def fit_dynamic(
    counts: pd.DataFrame,
    covariates: pd.DataFrame | None = None,
    *,
    family: BasicFamily = "poisson",
    curve: BroodShape = "mixture",
    broods: int = 1,
    productivity: str | Sequence[str] = "~ C(year)",
    mu: str | Sequence[str] = "~ 1",
    sigma: str | Sequence[str] = "~ 1",
    survival: str | Sequence[str] = "~ 1",
    replicates: int = 0,
    weeks: tuple[int, int] | None = None,
    seed: int = 1,
    effort: str | None = None,
) -> DynamicFit:
    """Fit N(next brood) = ρ × N(this brood) to all years at once, with each site's first N profiled out.

    Each formula applies to every brood, with coefficients of its own, or a list gives one for each brood.

    Args:
        counts: A table with `site`, `year`, `week` and `count`, and any covariates.
        covariates: A table with `site` and `year`, in which covariates can be given for years without visits too.
        family: The distribution of the counts: `poisson`, `negative_binomial` or `zero_inflated`.
        curve: The shape of a brood: `mixture` or `stopover`.
        broods: The number of broods in a year.
        productivity: A formula for log ρ.
        mu: A formula for the log of the first mean week, and of each later gap.
        sigma: A formula for the log of a brood's standard deviation.
        survival: A formula for logit φ of a stopover curve.
        replicates: The number of bootstrap replicates. With 0 there are no intervals.
        weeks: The season's first and last week. By default they are those in the table.
        seed: The source of all random numbers.
        effort: The name of a column to which the counts are proportional.

    Returns:
        The tables of the fit, its parameters, each brood's index and the estimates at the typical site.
    """
    model = dynamic_model(family, curve, broods, productivity=productivity, mu=mu, sigma=sigma, survival=survival)
    covariates = counts if covariates is None else covariates
    for table in (counts, covariates):
        require_columns(table, ["site", "year"])
    for formula in model.all_formulas:
        require(formula, covariates.columns)
    chain = chain_of(model, Counts.from_frame(counts, span=weeks, effort=effort), covariates)
    return next(run_here([dynamic_task(model, chain, Resampling(seed), replicates, "")]))
