"""The tables of how a species' index was made, and of what its methods and observers counted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.abundance.collation.all_seasons import CollatedSeasons
from voltine.abundance.regression.effects import ObserverSummary, VisitEffects
from voltine.abundance.regression.overlap import Overlap
from voltine.inference.arrays import quantiles
from voltine.inference.estimate import Z95
from voltine.inference.frames import table_of
from voltine.scheme.years import spans


@dataclass(frozen=True, kw_only=True)
class DesignRow:
    """A row of `abundance_designs.csv`, less the species."""

    design: str
    method: str
    shared_years: str
    """The thin years of a weekly scheme, which took a shared curve."""
    weeks: str
    """Those that the index covers."""
    trend: str
    changepoints: str
    effects: str
    """Those that were allowed for."""


@dataclass(frozen=True, kw_only=True)
class EffectRow:
    """A row of `abundance_effects.csv`, less the species."""

    effect: str
    level: str
    estimate: float
    lower: float = np.nan
    upper: float = np.nan
    status: str


def design_table(series: CollatedSeasons) -> pd.DataFrame:
    """Say in one row which design was recognised, and which method was used."""
    plan = series.plan
    walked = [part.counts for part in series.site_years.parts if not part.annual]
    has_weeks = bool(walked) and plan.method != "month" and not series.settings.season.daily
    effects = series.site_years.effects
    allowed_for = {"method": effects and effects.of_methods.any(), "observer": effects and effects.has_observers}
    row = DesignRow(
        design=plan.design.name,
        method=plan.method if walked else "none",
        shared_years=spans(plan.shared_years),
        weeks=spans(walked[0].times[walked[0].is_covered].astype(int).tolist()) if has_weeks else "",
        trend=plan.trend.name,
        changepoints=" ".join(map(str, series.collated.changepoints)),
        effects=" ".join(name for name, is_allowed_for in allowed_for.items() if is_allowed_for),
    )
    return table_of(DesignRow, [row])


def effect_table(series: CollatedSeasons) -> pd.DataFrame:
    """Give each method's counts as a ratio to the commonest one's, and say how much the observers differ."""
    effects = series.effects
    rows = []
    if effects and series.plan.methods and series.plan.allows_for_methods:
        rows += _of_methods(effects, series.plan.methods)
    if effects and effects.observer_summary:
        rows += _of_observers(effects.observer_summary, status="ok" if effects.has_observers else "not_applied")
    return table_of(EffectRow, rows)


def _of_methods(effects: VisitEffects, methods: Overlap) -> list[EffectRow]:
    ratios = np.where(methods.is_compared, np.exp(effects.of_methods), np.nan)
    lower, upper = quantiles(ratios[1:])
    statuses = np.where(methods.is_compared, "ok", "no_overlap")
    statuses = np.where(np.arange(len(statuses)) == methods.commonest, "reference", statuses)
    return [
        EffectRow(
            effect="method",
            level=str(level),
            estimate=ratios[0, at],
            lower=lower[at],
            upper=upper[at],
            status=str(statuses[at]),
        )
        for at, level in enumerate(methods.levels)
    ]


def _of_observers(summary: ObserverSummary, status: str) -> list[EffectRow]:
    ratio, lower, upper = np.exp(summary.drift + Z95 * summary.drift_se * np.array([0, -1, 1]))
    return [
        EffectRow(effect="observer", level="sd", estimate=summary.deviation, status=status),
        EffectRow(effect="observer", level="drift", estimate=ratio, lower=lower, upper=upper, status=status),
    ]
