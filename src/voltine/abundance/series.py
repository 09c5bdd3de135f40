"""A species' whole series: fit each season, lend curves to the years without one, and collate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from voltine.abundance.collated import Collated, collate
from voltine.abundance.counts import Counts
from voltine.abundance.seasons import SeasonResult, SeasonSettings, season_task
from voltine.abundance.site_years import Part, SiteYears
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.inference.tasks import Runner, Task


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
    task = Task("collation", identity, lambda: collate(site_years, membership, settings.min_sites), (name, "collation"))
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
