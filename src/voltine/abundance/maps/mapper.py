"""Fit the space-time model to one species' site indices, test it on held-out sites, and carry it over the grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voltine.abundance.maps.result import MapQuality
from voltine.abundance.maps.series_maps import SeriesMaps
from voltine.abundance.maps.sites import SiteIndices, YearIndices, within_range_of_sites
from voltine.abundance.maps.skill import held_out_skill
from voltine.abundance.maps.space_time import SiteSeries, fit_abundance_surface, held_out
from voltine.abundance.maps.terms import MapPredictors
from voltine.covariates.landscape import Landscape
from voltine.inference.arrays import Array
from voltine.inference.formulas.syntax import variables
from voltine.inference.smooths.places import Covariates, FieldColumns, Places
from voltine.inference.smooths.spatial import SpatialBasis


@dataclass(frozen=True)
class MappedSeries:
    """How each of a species' years went, and its maps if the model converged."""

    quality: list[MapQuality]
    maps: SeriesMaps | None = None


def default_formula(covariates: Sequence[str]) -> str:
    """Return the formula with every covariate of the grid."""
    return f"~ {' + '.join(covariates)}"


def obstacle(indices: SiteIndices, national: Array, min_sites: int) -> list[MapQuality] | None:
    """Say why each year cannot be mapped, or return None if `min_sites` sites have a positive index in some year.

    Only the years that have a `national` index count.
    """
    is_positive = indices.site_index[~np.isnan(national)] > 0
    if is_positive.any(axis=0).sum() >= min_sites:
        return None
    return _each_year(indices, national, lambda observed: MapQuality.too_few_sites(observed, min_sites))


def _each_year(indices: SiteIndices, national: Array, judge: Callable[[YearIndices], MapQuality]) -> list[MapQuality]:
    """Describe every year, leaving to `judge` those that have a national index."""
    rows = []
    for year, index in zip(indices.years, national, strict=True):
        observed = indices.of_year(year)
        if np.isnan(index):
            rows.append(MapQuality.unmapped(observed, "too_few_data", "the year has no national index"))
        else:
            rows.append(judge(observed))
    return rows


@dataclass(frozen=True, kw_only=True)
class AbundanceMapper:
    """The design over the grid, which is shared by all the species that have the same sites and years."""

    centres: Array
    landscape: Callable[[int], Landscape]
    formula: str
    years: Array
    cell: Array
    """The cell of each located site."""

    def map_series(self, indices: SiteIndices, national: Array) -> MappedSeries:
        """Fit all of a species' years together.

        Args:
            indices: Its indices at the located sites.
            national: Its national index in each year, which is NaN in a year that has none.

        Returns:
            A row for each year, and the maps of the years that have a national index.
        """
        n_informative_years = np.isfinite(indices.site_index[national > 0]).sum(axis=0)
        used = indices.select(n_informative_years > 0)
        sites = self._site_series(used, national)
        surface = fit_abundance_surface(sites)
        if surface is None:
            return MappedSeries(_each_year(indices, national, MapQuality.not_converged))
        predicted = held_out(sites, surface, used.fold)
        inside = self._mapped(used.cell)
        share_mapped = float(inside.mean())

        def judge(observed: YearIndices) -> MapQuality:
            row = used.years.index(observed.year)
            has_index = np.isfinite(used.site_index[row])
            skill = held_out_skill(used.of_year(observed.year), predicted[has_index, row])
            return MapQuality.mapped(observed, skill, share_mapped)

        level, trend = surface.level_and_trend(self._predictors)
        is_indexed = ~np.isnan(national)
        maps = SeriesMaps(
            national=dict(zip(self.years[is_indexed].tolist(), national[is_indexed].tolist(), strict=True)),
            time=dict(zip(self.years.tolist(), sites.time.tolist(), strict=True)),
            level=np.where(inside, level, np.nan),
            trend=np.where(inside, trend, np.nan),
            trend_se=surface.trend_se(self._predictors),
        )
        return MappedSeries(_each_year(indices, national, judge), maps)

    def _site_series(self, indices: SiteIndices, national: Array) -> SiteSeries:
        """Arrange the sites for the model. A site's years count only if they have a national index too."""
        is_indexed = ~np.isnan(national)
        site_index = np.ascontiguousarray(indices.site_index.T, float)
        coverage = np.ascontiguousarray(indices.coverage.T, float)
        is_known = np.isfinite(site_index) & is_indexed
        first_year = self.years[is_indexed][0]
        last_year = self.years[is_indexed][-1]
        return SiteSeries(
            totals=np.where(is_known, site_index * coverage, 0),
            coverage=np.where(is_known, coverage, 0),
            national=np.nan_to_num(national),
            time=(self.years - (first_year + last_year) / 2) / max(last_year - first_year, 1),
            predictors=self._predictors.select(indices.cell),
        )

    @cached_property
    def _field(self) -> SpatialBasis | None:
        return SpatialBasis.of(self.centres, len(np.unique(self.cell)))

    @cached_property
    def _covariates(self) -> Covariates:
        """The formula's columns, standardised. Weather is averaged over the years that have it."""
        needed = variables(self.formula)
        years = [year for year in self.years.tolist() if not self.landscape(year).missing(needed)]
        if not years:
            years = self.years[:1].tolist()
        names = tuple(self.landscape(years[0]).columns(self.formula).names[1:])
        columns = np.zeros((len(self.centres), len(names)), np.float32)
        for year in years:
            columns += self.landscape(year).single(self.formula)[:, 1:] / len(years)
        means = columns.mean(axis=0)
        deviations = np.maximum(columns.std(axis=0), 1e-6)
        no_yearly_columns = np.zeros((len(self.centres), len(self.years), 0), np.float32)
        return Covariates((columns - means) / deviations, no_yearly_columns, names, means, deviations)

    @cached_property
    def _predictors(self) -> MapPredictors:
        field = FieldColumns(self._field, self.centres) if self._field else None
        return MapPredictors.of(Places(years=self.years, covariates=self._covariates, field=field), len(self.centres))

    def _mapped(self, site_cells: Array) -> Array:
        """Return whether each cell is within the sites' covariates, and within a knot's spacing of a site."""
        from scipy.spatial import KDTree

        inside = within_range_of_sites(self._covariates.static.T, site_cells, len(self.centres))
        if self._field:
            tree = KDTree(self.centres[site_cells])
            distance, _ = tree.query(self.centres[inside], distance_upper_bound=self._field.spacing)
            inside[inside] = np.isfinite(distance)
        return inside
