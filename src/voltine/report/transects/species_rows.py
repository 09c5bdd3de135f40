"""Each transect's species, with their trends there beside those of its region."""

import string
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from voltine.abundance.result import AbundanceResult
from voltine.abundance.site_trends import FEWEST_INDIVIDUALS, SiteCounts, changes_in_sites_years
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array, spanned
from voltine.scheme.surveyed_years import in_trends
from voltine.store.work.counts import Transects

_HEIGHTS = np.frombuffer((string.digits + string.ascii_letters + "-").encode(), np.uint8)
"""The characters of a small chart from its foot to its top, and then that of a gap. `sites.js` reads them."""

_FEWEST_YEARS = 3
"""A site has a best year only if it has this many to compare."""

_LEAST_SHARE = 0.5
"""A year is compared with the others if its species with an index make up this share of the site's usual numbers."""


@dataclass(frozen=True, kw_only=True, slots=True)
class SiteTrend:
    """A species' change on one transect, and that of a larger area over the same years."""

    first_year: int
    last_year: int
    percent_change: float
    lower: float
    upper: float
    verdict: str
    area: str
    """The site's region, or the whole country if that has no reliable index in its years. It may be empty."""
    area_change: float


@dataclass(frozen=True, kw_only=True, slots=True)
class SiteSpecies:
    """A species that has been counted on one transect."""

    name: str
    n_individuals: int
    last_seen: int
    best_year: int = 0
    """The year of its highest site index, or 0 if too few years have one."""
    trend: SiteTrend | None = None
    heights: str = ""
    area_heights: str = ""
    """These are its yearly index here and in the area, on one scale, for each of the scheme's years."""


class SiteLists:
    """Gathers what each site's page says of its species, one species at a time."""

    def __init__(self, transects: Transects) -> None:
        self._transects = transects
        self._sites = pd.Index(transects.sites["site"])
        self.years = np.arange(transects.years[0], transects.years[-1] + 1)
        regions = transects.regions.first
        self.region = np.array([*regions.names, ""], object)[regions.region]
        self.species: list[list[SiteSpecies]] = [[] for _ in self._sites]
        shape = len(self._sites), len(self.years)
        self._found = np.zeros(shape)
        self._usual = np.zeros(shape)
        self._usual_of_all = np.zeros(len(self._sites))

    def add(self, name: str, result: AbundanceResult | None, reliable: Collection[str]) -> None:
        """Add a species to the sites that have counted it. `reliable` has the regions whose trends may be quoted."""
        by_site = self._transects.sightings(name).groupby("site")
        seen = pd.DataFrame({"total": by_site["count"].sum(), "last": by_site["year"].max()})
        rows = {
            site: SiteSpecies(name=name, n_individuals=round(total), last_seen=last)
            for site, total, last in seen.itertuples(name=None)
        }
        if result is not None:
            rows |= self._with_indices(rows, result, reliable)
        for site, row in rows.items():
            self.species[site].append(row)

    def percent_of_usual(self) -> Array:
        """Return each site's numbers of all species as a percentage of its usual ones, on (site, year).

        A year's sum and its usual sum are both over just the species that have an index then. The value is NaN if
        those are too few, or if the site has too few such years.
        """
        is_known = self._usual >= np.maximum(_LEAST_SHARE * self._usual_of_all[:, None], 1e-9)
        is_known &= is_known.sum(axis=1, keepdims=True) >= _FEWEST_YEARS
        is_known &= self._found.sum(axis=1, keepdims=True) >= FEWEST_INDIVIDUALS
        return 100 * self._found / np.where(is_known, self._usual, np.nan)

    def _with_indices(
        self, rows: dict[int, SiteSpecies], result: AbundanceResult, reliable: Collection[str]
    ) -> dict[int, SiteSpecies]:
        """Return the rows of the sites that have an index, with their trends and charts."""
        table = result.site_counts
        if table.empty:
            return {}
        counts = SiteCounts.from_table(table, self.years)
        site = self._sites.get_indexer(counts.sites)
        index = counts.totals / np.where(counts.exposure > 0, counts.exposure, np.nan)
        self._add_to_sums(site, index)
        area, area_index, area_change = self._compared(counts, self.region[site], result.index, reliable)
        heights, area_heights = _heights(index, area_index)
        has_best = np.isfinite(index).sum(axis=1) >= _FEWEST_YEARS
        best_year = np.where(has_best, self.years[np.nanargmax(index, axis=1)], 0).tolist()

        trends = result.site_trends.set_index("site").loc[counts.sites]
        filled = {}
        for row, (number, trend) in enumerate(zip(site.tolist(), trends.itertuples(), strict=True)):
            shown = SiteTrend(
                first_year=trend.first_year,
                last_year=trend.last_year,
                percent_change=trend.percent_change,
                lower=trend.lower,
                upper=trend.upper,
                verdict=trend.verdict,
                area=area[row] if np.isfinite(area_change[row]) else "",
                area_change=float(area_change[row]),
            )
            filled[number] = replace(
                rows[number],
                best_year=best_year[row],
                trend=shown if trend.status == "ok" else None,
                heights=heights[row] if has_best[row] else "",
                area_heights=area_heights[row],
            )
        return filled

    def _add_to_sums(self, site: Array, index: Array) -> None:
        usual = np.nanmean(index, axis=1)
        self._found[site] += np.nan_to_num(index)
        self._usual[site] += np.isfinite(index) * usual[:, None]
        self._usual_of_all[site] += usual

    def _compared(
        self, counts: SiteCounts, region: Array, index: pd.DataFrame, reliable: Collection[str]
    ) -> tuple[Array, Array, Array]:
        """Return the area that each site is compared with, its index on (site, year), and its change in those years.

        The area is the site's region if that has a reliable index over all the site's years, and else the nation.
        """
        shown = index[in_trends(index) & index["region"].isin(reliable)]
        by_region = shown.pivot(index="region", columns="year", values="index").reindex(columns=self.years)
        has_gap = (counts.exposure > 0) & np.isnan(by_region.reindex(region).to_numpy(float))
        area = np.where(has_gap.any(axis=1), NATIONAL, region)
        area_index = by_region.reindex(area).to_numpy(float)
        return area, area_index, changes_in_sites_years(counts, area_index)


def _heights(index: Array, area_index: Array) -> tuple[list[str], list[str]]:
    """Write each site's index as characters, and its area's when that is given the same sum in the site's years."""
    in_both = np.isfinite(index + area_index)
    area_sum = np.sum(area_index, axis=1, where=in_both)
    scale = np.sum(index, axis=1, where=in_both) / np.where(area_sum > 0, area_sum, np.nan)
    scaled = np.where(spanned(np.isfinite(index)), area_index * scale[:, None], np.nan)
    top = np.nanmax(np.fmax(index, scaled), axis=1, keepdims=True)

    def as_text(values: Array) -> list[str]:
        level = np.nan_to_num(np.rint(values / top * (len(_HEIGHTS) - 2)), nan=-1).astype(int)
        return [row.tobytes().decode() for row in _HEIGHTS[level]]

    return as_text(index), as_text(scaled)
