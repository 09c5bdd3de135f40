"""Allow for the methods and the observers of a species' site-years."""

import numpy as np
import pandas as pd

from voltine.abundance.collation.index_plan import IndexPlan, with_method
from voltine.abundance.collation.site_years import SiteYears
from voltine.abundance.regression.effects import EffectSettings, Stints, VisitEffects, fit_effects
from voltine.abundance.regression.overlap import Overlap
from voltine.abundance.visit_columns import METHOD, OBSERVER
from voltine.inference.tasks import Plan, Runner, Task

_ONE_METHOD = Overlap(levels=np.array([""]), commonest=0, contrasts=np.zeros((1, 0)), changed_years=[], blind_years=[])


def fit_visit_effects(site_years: SiteYears, plan: IndexPlan, runner: Runner, species: str) -> VisitEffects | None:
    """Fit the effects that the plan asks for, if it asks for any."""
    methods = plan.methods if plan.allows_for_methods else None
    if methods is None and plan.observers == "never":
        return None
    settings = EffectSettings(
        methods=methods or _ONE_METHOD,
        observers=plan.observers,
        resampling=site_years.settings.resampling,
        replicates=site_years.settings.replicates,
        species=species,
    )
    stints = _stints(site_years, methods)
    task = Task("effects", (stints, settings), lambda: Plan.whole(fit_effects, stints, settings), (species,))
    return next(runner([task]))


def _stints(site_years: SiteYears, methods: Overlap | None) -> Stints:
    """Sum the visits of each site-year that have the same method and observer."""
    visits = []
    first = 0
    for part in site_years.parts:
        counts = with_method(part.counts)
        columns = {
            "entry": first + counts.entry,
            "method": np.searchsorted(methods.levels, counts.visit_covariates[METHOD]) if methods else 0,
            "observer": counts.visit_covariates.get(OBSERVER, -1),
            "count": counts.count,
            "share": part.visit_shares(),
        }
        visits.append(pd.DataFrame(columns))
        first += len(counts)
    sums = pd.concat(visits).groupby(["entry", "method", "observer"], as_index=False).sum()
    exposure = site_years.inputs(slice(0, 1), np.ones((1, len(site_years.sites))))[1]
    return Stints(
        site=site_years.sites[site_years.site_of_entry],
        year=site_years.years[site_years.year_of_entry],
        exposure=exposure[0],
        entry=sums["entry"].to_numpy(),
        count=sums["count"].to_numpy(),
        share=sums["share"].to_numpy(),
        method=sums["method"].to_numpy(),
        observer=sums["observer"].to_numpy(),
    )
