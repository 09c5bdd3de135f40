"""A species' whole series: fit each season, lend curves to the years without one, and collate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from voltine.abundance.collation import Collation, centred
from voltine.abundance.counts import Counts
from voltine.abundance.seasons import SeasonResult, SeasonSettings, season_task
from voltine.abundance.site_years import Part, SiteYears
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array, blocks
from voltine.inference.streams import keys
from voltine.inference.tasks import Plan, Runner, Task


@dataclass(frozen=True)
class SeriesSettings:
    """How seasons are grouped for fitting, and how they are collated."""

    season: SeasonSettings
    multi_year: bool = False
    regional_curves: bool = False
    min_sites: int = 5
    window: int | None = None


@dataclass(frozen=True)
class Unit:
    """The counts of one fit. `year` is None if it spans all years."""

    year: int | None
    region: str
    counts: Counts


@dataclass(frozen=True)
class Collated:
    """Arrays on (region, year) or on entries. The first region is the national one."""

    index: Array
    log10_index: Array
    replicates: Array
    n_positive: Array
    min_sites: int
    totals: Array
    coverage: Array


@dataclass(frozen=True)
class Series:
    """Everything that the tables are made from."""

    fits: list[tuple[Unit, SeasonResult]]
    site_years: SiteYears
    regions: list[str]
    membership: Array
    """Whether each entry is in each region."""
    collated: Collated


def analyse(
    counts: Counts, region_of: Mapping[Any, str], settings: SeriesSettings, runner: Runner, name: str
) -> Series:
    """`region_of` maps sites to regions, and may omit some. `name` is the species."""
    regions = sorted(set(region_of.values()))
    place = np.array([region_of.get(site, "") for site in counts.site.tolist()])
    years = np.unique(counts.year).tolist()
    units = [
        Unit(year, region, counts.select(chosen))
        for year in ([None] if settings.multi_year else years)
        for region in [NATIONAL, *(regions if settings.regional_curves else [])]
        if (chosen := ((counts.year == year) | (year is None)) & ((place == region) | (region == NATIONAL))).any()
    ]
    results = runner(season_task(unit.counts, settings.season, name, unit.year, unit.region) for unit in units)
    fits = list(zip(units, results, strict=True))
    parts = [part for year in years for part in _parts(year, fits, region_of)]
    site_years = SiteYears(parts, settings.season, settings.window)
    names, site = site_years.sites
    labels = np.array([region_of.get(site_name, "") for site_name in names.tolist()])
    membership = np.array([np.ones(len(site), dtype=bool), *((labels == region)[site] for region in regions)])
    identity = (
        [(part.counts, part.result.model, part.result.theta, part.fitted_to) for part in parts],
        membership,
        settings,
    )
    task = Task(
        "collation", identity, lambda: _collate(site_years, membership, settings.min_sites), (name, "collation")
    )
    return Series(fits, site_years, [NATIONAL, *regions], membership, next(runner([task])))


def _parts(year: int, fits: list[tuple[Unit, SeasonResult]], region_of: Mapping[Any, str]) -> list[Part]:
    """A year's entries under their region's curve, or else the national one, or else the nearest year's."""
    parts, served = [], set()
    for unit, result in fits:
        if unit.region != NATIONAL and unit.year in (None, year) and result.model and (unit.counts.year == year).any():
            rows = unit.counts.year == year
            parts.append(Part(unit.counts.select(rows), result, unit.counts, result.abundance[rows]))
            served.add(unit.region)
    national = [(unit, result) for unit, result in fits if unit.region == NATIONAL]
    unit, result = next((unit, result) for unit, result in national if unit.year in (None, year))
    rows = unit.counts.year == year
    if served:
        rows &= np.array([region_of.get(site) not in served for site in unit.counts.site.tolist()])
    if rows.any():
        lenders = [(other, fit) for other, fit in national if fit.model] if result.model is None else []
        lender, curve = min(lenders, key=lambda pair: abs((pair[0].year or 0) - year), default=(unit, result))
        borrowed_from = None if lender is unit else lender.year
        parts.append(Part(unit.counts.select(rows), curve, lender.counts, result.abundance[rows], borrowed_from))
    return parts


def _collate(site_years: SiteYears, membership: Array, min_sites: int) -> Plan[Collated]:
    (names, site), (years, year), settings = site_years.sites, site_years.years, site_years.settings
    everyone = np.ones((1, len(names)))
    totals, coverage = site_years.inputs(slice(0, 1), everyone)
    positive = (site_years.totals > 0) & (coverage[0] > 0)
    n_positive = np.array([np.bincount(year[inside & positive], minlength=len(years)) for inside in membership])
    collations = [
        site_years.collation(inside & (enough >= min_sites)[year])
        for inside, enough in zip(membership, n_positive, strict=True)
    ]
    effects, index = np.full((2, len(membership), len(years)), np.nan)
    for region, collation in enumerate(collations):
        if len(collation.sites):
            effects[region] = collation.effects(totals, coverage, everyone)[0]
            counted = membership[region] & np.isfinite(effects[region])[year] & (coverage[0] > 0)
            # A site that saw only the tail of one flight curve has an enormous effect, so it counts in part.
            weight = np.minimum(np.bincount(site[counted], coverage[0, counted], len(names)), 1)
            site_effects = collation.site_effects(effects[region, None], totals, coverage)[0]
            index[region] = np.exp(effects[region]) * (site_effects @ weight[collation.sites]) / (weight.sum() + 1e-300)
    influence = None
    if settings.intervals == "hessian":
        influence = [
            collation.influence(effects[region, None], totals, coverage)
            if len(collation.sites)
            else np.zeros((0, len(years)))
            for region, collation in enumerate(collations)
        ]

    def finish(replicates: Array) -> Collated:
        log10_index, spread = centred(effects, replicates.reshape(-1, *effects.shape))
        return Collated(index, log10_index, spread.astype(np.float32), n_positive, min_sites, totals[0], coverage[0])

    shared = _Replication(site_years, collations, effects, keys(names), influence)
    return Plan(finish, _Replication.block, (shared,), settings.replicates, block_size=250)


@dataclass(frozen=True)
class _Replication:
    site_years: SiteYears
    collations: list[Collation]
    effects: Array
    site_keys: Array
    influence: list[Array] | None

    def block(self, block: slice) -> Array:
        """Log year effects on (replicate, region, year)."""
        all_weights = self.site_years.settings.resampling.weights(self.site_keys, block)
        found = np.full((len(all_weights), *self.effects.shape), np.nan)
        if self.influence is not None:
            for region, collation in enumerate(self.collations):
                found[:, region] = self.effects[region] + (all_weights[:, collation.sites] - 1) @ self.influence[region]
            return found
        for piece in blocks(len(all_weights), 50):
            weights, first = all_weights[piece], 1 + block.start
            totals, coverage = self.site_years.inputs(slice(first + piece.start, first + piece.stop), weights)
            for region, collation in enumerate(self.collations):
                if len(collation.sites):
                    found[piece, region] = collation.effects(totals, coverage, weights, self.effects[region])
        return found
