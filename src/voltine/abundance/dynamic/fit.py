"""Fit a dynamic model, bootstrap it over sites, and tabulate it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import expit

from voltine.abundance.collation import Collation
from voltine.abundance.counts import Counts
from voltine.abundance.curve_fit import Setup, fit_curve
from voltine.abundance.curves.broods import GAP, SIZE, SPREAD, SURVIVAL, BroodCurve
from voltine.abundance.dynamic.design import Chain, DynamicModel
from voltine.abundance.spec import BasicFamily, CountModel, require_choice
from voltine.covariates.grid import NATIONAL
from voltine.errors import InputError
from voltine.inference.arrays import Array, quantiles
from voltine.inference.estimate import FLAT_SE, Estimate, best_estimate, derived, undetermined
from voltine.inference.formula import require, terms, variables
from voltine.inference.frames import require_columns
from voltine.inference.newton import maximise
from voltine.inference.streams import Resampling, keys, stream
from voltine.inference.tasks import Plan, Task, run_here

Shape = Literal["mixture", "stopover"]
_INDEX = ["region", "year", "brood", "index", "lower", "upper", "growth", "growth_lower", "growth_upper", "status"]
_ESTIMATES = ["year", "brood", "quantity", "estimate", "se", "lower", "upper"]


@dataclass(frozen=True)
class DynamicFit:
    """One species' results. The tables have the columns of the workflow's, less `species`."""

    fits: pd.DataFrame
    parameters: pd.DataFrame
    index: pd.DataFrame
    estimates: pd.DataFrame

    @property
    def status(self) -> str:
        return str(self.fits["status"].iloc[0])

    @property
    def loglik(self) -> float:
        return float(self.fits["loglik"].iloc[0])


def dynamic_model(family: BasicFamily, curve: Shape, broods: int, **formulas: str | Sequence[str]) -> DynamicModel:
    """Each role takes one formula for all broods, or one for each."""
    require_choice("family", family, BasicFamily)
    require_choice("curve", curve, Shape)
    per_brood = {}
    for role, given in formulas.items():
        listed = (given,) if isinstance(given, str) else tuple(given)
        if len(listed) not in (1, broods):
            raise InputError(f"{role} needs one formula, or one for each of the {broods} broods.")
        if role != "survival" or curve == "stopover":
            per_brood[role] = listed * (broods // len(listed))
        elif variables(*listed):
            raise InputError("Only a stopover curve has a survival formula. Set curve to stopover, or remove it.")
    return DynamicModel(CountModel(family, curve, broods), per_brood)


def chain_of(model: DynamicModel, counts: Counts, covariates: pd.DataFrame) -> Chain | None:
    """`covariates` has `site`, `year` and what the formulas read. None if the species was seen in under two years."""
    site = pd.factorize(counts.site)[0]
    wanted = (np.bincount(site, counts.totals) > 0)[site]
    seen_in = np.unique(counts.year[counts.totals > 0])
    if any("year" in term.labels for formula in model.all_formulas for term in terms(formula)):
        wanted &= np.isin(counts.year, seen_in)  # such a year's own parameters would have no finite estimate
    if len(seen_in) < 2:
        return None
    counts = counts.select(wanted)
    sites, years = pd.factorize(counts.site, sort=True)[1], np.arange(counts.year.min(), counts.year.max() + 1)
    grids = {}
    for name in set(variables(*model.all_formulas)) - {"year"}:
        table = covariates.groupby(["site", "year"])[name].first().unstack().reindex(index=sites, columns=years)
        for axis in (1, 0):  # what is constant for a site, or for a year, holds in the gaps too
            if (table.nunique(axis=axis) <= 1).all():
                table = table.ffill(axis=axis).bfill(axis=axis)
                break
        grids[name] = table.to_numpy()
    return Chain(model, counts, years, grids)


def _starts(chain: Chain, random: np.random.Generator) -> Array | None:
    """One flight curve fitted to all years, and the year effects of the collation that it gives."""
    season, counts = chain.model.season, chain.counts
    pooled = fit_curve(Setup(CountModel(curve=season.curve, broods=season.broods), counts), random)
    if not pooled.fitted:
        return None
    curve, theta = pooled.setup.flight.season, pooled.estimate.values[None]
    assert isinstance(curve, BroodCurve)
    everything, year = np.ones(len(counts), dtype=bool), counts.year - chain.years[0]
    coverage = pooled.setup.layout.over(counts).coverage(theta)
    collation = Collation.of(chain.sites[1], year, everything, len(chain.years))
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


def _quantities(chain: Chain, theta: Array) -> dict[str, Array]:
    """Natural parameters at the typical site, on (row, year, brood)."""
    design, steps = chain.typical
    theta = theta[:, : design.shape[3]]
    predictors = np.moveaxis(design @ theta.T, -1, 0)
    found = {
        "productivity": np.exp(np.moveaxis(steps @ theta.T, -1, 0)),
        "mu": np.cumsum(np.exp(predictors[..., GAP]), axis=2),
        "sigma": np.exp(predictors[..., SPREAD]),
    }
    if predictors.shape[3] > SURVIVAL:
        found |= {"phi": expit(predictors[..., SURVIVAL]), "life_expectancy": 1 + np.exp(predictors[..., SURVIVAL])}
    return found


def _indices(chain: Chain, theta: Array, weights: Array) -> Array:
    """The weighted mean of each brood's abundance over sites, on (row, year, brood)."""
    rows = []
    for point, weight in zip(theta, weights, strict=True):
        abundance = chain.problem.abundance(point[None])[0]
        rows.append(np.tensordot(weight * abundance, chain.brood_sizes(point), 1) / weight.sum())
    return np.array(rows)


def _block(shared: tuple[Chain, Array, Array, Resampling], block: slice) -> Array:
    """Each replicate's parameters, followed by its indices."""
    chain, theta, trust, resampling = shared
    weights = resampling.weights(keys(chain.sites[0]), block)
    refits = chain.problem.refit(theta, weights)
    with np.errstate(all="ignore"):
        return np.hstack([refits, _indices(chain, refits, weights * trust).reshape(len(refits), -1)])


def dynamic_task(
    model: DynamicModel, chain: Chain | None, resampling: Resampling, replicates: int, species: str
) -> Task[DynamicFit]:
    """The whole series is one fit, so any change to a species' counts refits it."""

    def prepare() -> Plan[DynamicFit]:
        estimate = _estimate(chain, stream(resampling.seed, "starts", species))
        if chain is None or not np.isfinite(estimate.loglik) or estimate.status == "not_converged":
            empty = pd.DataFrame(columns=_INDEX), pd.DataFrame(columns=_ESTIMATES)
            return Plan(lambda _: DynamicFit(_fit_table(model, chain, estimate), estimate.table().head(0), *empty))
        # As in the collated index, a site that saw little of any flight curve counts only in part.
        values = np.exp(chain.curve.evaluate(estimate.values[None, : len(chain.curve.names)]).log_value).reshape(
            -1, len(chain.counts.times)
        )
        shares = (values / (values.sum(axis=1, keepdims=True) + 1e-300)).ravel()
        trust = np.minimum(chain.observations.sums(shares[chain.observations.cell]), 1)
        shared = (chain, estimate.values, trust, resampling)
        return Plan(lambda found: _tables(chain, estimate, trust, found), _block, (shared,), replicates, block_size=25)

    return Task("fit", (model, chain, resampling, replicates, species), prepare, (species,))


def _fit_table(model: DynamicModel, chain: Chain | None, estimate: Estimate, usable: int = 0) -> pd.DataFrame:
    row: dict[str, Any] = {
        "status": estimate.status,
        "loglik": estimate.loglik,
        "aic": estimate.aic,
        "model": model.season.label,
    }
    row |= {"n_parameters": len(estimate.names), "n_sites": len(chain.sites[0]) if chain else 0, "n_replicates": usable}
    return pd.DataFrame([row | {"reason": "; ".join(filter(None, [estimate.reason, *(chain.notes if chain else ())]))}])


def _tables(chain: Chain, estimate: Estimate, trust: Array, replicates: Array) -> DynamicFit:
    size, broods = len(estimate.names), chain.model.season.broods
    replicates = replicates.reshape(-1, size + len(chain.years) * broods)
    where = {"year": np.repeat(chain.years, broods), "brood": np.tile(np.arange(1, broods + 1), len(chain.years))}
    indices = np.vstack(
        [
            _indices(chain, estimate.values[None], trust[None]),
            replicates[:, size:].reshape(-1, len(chain.years), broods),
        ]
    )
    growth, indices = (values.reshape(len(indices), -1) for values in (indices / indices[:, :1], indices))
    columns = [NATIONAL, *where.values(), indices[0], *quantiles(indices[1:]), growth[0], *quantiles(growth[1:])]
    index = pd.DataFrame(
        dict(zip(_INDEX, [*columns, np.where(np.isnan(indices[0]), "too_few_data", estimate.status)], strict=True))
    )

    def stacked(theta: Array) -> Array:
        return np.hstack(
            [
                values.reshape(len(theta), values[:1].size if len(theta) else len(index))
                for values in _quantities(chain, theta).values()
            ]
        )

    names = list(_quantities(chain, estimate.values[None]))
    values, se = derived(stacked, estimate)
    errors = np.where(undetermined(stacked, estimate), np.nan, [se, *quantiles(stacked(replicates[:, :size]))])
    columns = [
        *(np.tile(labels, len(names)) for labels in where.values()),
        np.repeat(names, len(index)),
        values,
        *errors,
    ]
    estimates = (
        pd.DataFrame(dict(zip(_ESTIMATES, columns, strict=True))).dropna(subset="estimate").reset_index(drop=True)
    )
    parameters = estimate.table().assign(se=np.where(estimate.se > FLAT_SE, np.nan, estimate.se))
    return DynamicFit(
        _fit_table(chain.model, chain, estimate, int(np.isfinite(replicates[:, 0]).sum())), parameters, index, estimates
    )


def fit_dynamic(
    counts: pd.DataFrame,
    covariates: pd.DataFrame | None = None,
    *,
    family: BasicFamily = "poisson",
    curve: Shape = "mixture",
    broods: int = 1,
    productivity: str | Sequence[str] = "~ C(year)",
    mu: str | Sequence[str] = "~ 1",
    sigma: str | Sequence[str] = "~ 1",
    survival: str | Sequence[str] = "~ 1",
    replicates: int = 0,
    weeks: tuple[int, int] | None = None,
    seed: int = 1,
) -> DynamicFit:
    """Fit N(next brood) = ρ × N(this brood) to all years at once, with each site's first N profiled out.

    `counts` has `site`, `year`, `week` and `count`. Covariates are among its columns or, so that they can be
    given for years without visits, in `covariates`, with `site` and `year`. Each formula applies to every brood,
    with coefficients of its own, or a list gives one per brood.
    """
    model = dynamic_model(family, curve, broods, productivity=productivity, mu=mu, sigma=sigma, survival=survival)
    covariates = counts if covariates is None else covariates
    for table in (counts, covariates):
        require_columns(table, ["site", "year"])
    for formula in model.all_formulas:
        require(formula, covariates.columns)
    chain = chain_of(model, Counts.from_frame(counts, span=weeks), covariates)
    return next(run_here([dynamic_task(model, chain, Resampling(seed), replicates, "")]))
