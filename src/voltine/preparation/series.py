"""From the config and the cleaned counts to what one species' indices are made of."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from voltine.abundance.collation.settings import SeriesSettings
from voltine.abundance.counts import Counts
from voltine.abundance.season.task import SeasonSettings, counts_for
from voltine.abundance.sites import Sites
from voltine.abundance.visit_columns import DAY, NORTH
from voltine.analyses.abundance.site_columns import site_kinds, site_weights, unused_weights
from voltine.config.abundance import Abundance
from voltine.config.running import Bootstrap
from voltine.store.work.counts import EFFORT, Transects


@dataclass(frozen=True, kw_only=True)
class SeriesInputs:
    """One species' counts and sites, and the settings that the model takes."""

    visits: Counts | None
    totals: Counts | None
    sites: Sites
    settings: SeriesSettings
    warnings: list[str]

    @classmethod
    def of(cls, species: str, own: Abundance, transects: Transects, *, bootstrap: Bootstrap, seed: int) -> Self:
        """Gather them, given the species' own section of the config."""
        settings = _model_settings(own, transects, bootstrap, seed)
        visits, totals = transects.frames(species, own.years, covariates=settings.season.covariates)
        visits = _with_day_and_north(visits, transects)
        return cls(
            visits=counts_for(visits, settings.season, transects.weeks, EFFORT) if len(visits) else None,
            totals=Counts.annual(totals, EFFORT) if len(totals) else None,
            sites=_sites(own, transects),
            settings=settings,
            warnings=unused_weights(own, [*transects.sites, *transects.visits], transects.effort_column),
        )


def _with_day_and_north(visits: pd.DataFrame, transects: Transects) -> pd.DataFrame:
    """Add what a shared curve reads. Monthly counts have no real day."""
    columns = {NORTH: transects.sites["y"].to_numpy(float)[visits["site"].cat.codes]}
    if not transects.by_month:
        columns[DAY] = visits["day"].to_numpy()
    return visits.assign(**columns)


def _sites(own: Abundance, transects: Transects) -> Sites:
    weights = site_weights(own.weight_column, transects.sites, transects.visits) if own.weight_column else None
    kinds = site_kinds(own.trend_by, transects.sites) if own.trend_by else None
    return replace(transects.for_indices, site_weights=weights, kinds=kinds)


def _model_settings(own: Abundance, transects: Transects, bootstrap: Bootstrap, seed: int) -> SeriesSettings:
    season = SeasonSettings(
        resampling=transects.resampling(seed, bootstrap),
        replicates=bootstrap.replicates,
        method=own.chosen_method,
        candidates=own.models(),
        criterion=own.criterion,
        intervals=own.intervals,
        daily=own.daily,
        max_missing=own.max_missing,
    )
    # A weighted region is missing from the species' transects if all those there are a sensitive species' own.
    regions = transects.for_indices.regions.names
    region_weights = tuple((name, weight) for name, weight in own.region_weights.items() if name in regions)
    return SeriesSettings(
        season=season,
        is_method_named=own.method is not None,
        multi_year=own.multi_year,
        regional_curves=own.regional_curves,
        min_sites=own.min_sites,
        window=own.window,
        region_weights=region_weights,
        base_year=own.base_year,
        trend=own.trend_model(),
        effects=own.chosen_effects,
    )
