"""One species' abundance maps over a grid, from its site indices, by either model."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from voltine.abundance.maps.skill import held_out_skill
from voltine.abundance.maps.space_time import AbundanceSurface, SiteSeries, fit_abundance_surface, held_out
from voltine.abundance.maps.terms import MapPredictors
from voltine.abundance.maps.yearly import fit_surface
from voltine.covariates.landscape import Landscape
from voltine.inference.arrays import Array
from voltine.inference.estimate import Z95
from voltine.inference.formulas.syntax import variables
from voltine.inference.smooths.places import Covariates, FieldColumns, Places
from voltine.inference.smooths.spatial import SpatialBasis

Row = dict[str, Any]
"""What `abundance_maps.csv` says of one map."""

_NOT_CONVERGED = {"status": "not_converged", "reason": "the map's model found no maximum"}


@dataclass(frozen=True)
class NationalChange:
    """Over a period: the log of the ratio of its last year to its first, and that one's limits."""

    first_year: int
    last_year: int
    logs: Array


@dataclass(frozen=True, kw_only=True)
class AbundanceMapper:
    """What all the species share. `cell` and `fold` follow the located sites."""

    centres: Array
    landscape: Callable[[int], Landscape]
    formula: str
    years: Array
    cell: Array
    fold: Array

    def one_year(self, year: int, site_index: Array, coverage: Array) -> tuple[Row, list[Array] | None]:
        """The yearly regression's row and map."""
        landscape, used = self.landscape(year), np.isfinite(site_index)
        cells, sites = self.cell[used], (site_index[used], coverage[used], self.fold[used])
        surface = fit_surface(landscape.columns(self.formula).matrix[cells], *sites)
        if surface is None:
            return _NOT_CONVERGED, None
        inside = _within_range(
            [landscape.covariate(name).values for name in variables(self.formula)], cells, len(self.centres)
        )
        expected = np.exp(np.minimum(landscape.single(self.formula) @ surface.coefficients.astype(np.float32), 80))
        row = {"status": "ok", "share_mapped": float(inside.mean())} | held_out_skill(*sites, surface.held_out)
        return row, [np.where(inside, expected, np.nan)]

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

    def _mapped(self, cells: Array) -> Array:
        """The cells within the monitored ones' covariates, and within a knot's spacing of one."""
        from scipy.spatial import KDTree

        inside = _within_range(list(self._covariates.static.T), cells, len(self.centres))
        if self._field:
            nearest = KDTree(self.centres[cells]).query(self.centres[inside], distance_upper_bound=self._field.spacing)
            inside[inside] = np.isfinite(nearest[0])
        return inside

    def all_years(
        self, site_index: Array, coverage: Array, national: Array, changes: Sequence[NationalChange]
    ) -> tuple[list[Row], Iterator[Array] | None]:
        """From arrays on (year, site): a row and a map for each year with a `national` index; then each change and its
        limits.
        """
        indexed = ~np.isnan(national)
        known = (np.isfinite(site_index) & indexed[:, None]).T
        used, span = (known & (national > 0)).any(axis=1), self.years[indexed]
        sites = SiteSeries(
            totals=np.where(known, (site_index * coverage).T, 0)[used],
            coverage=np.where(known, coverage.T, 0)[used],
            national=np.nan_to_num(national),
            time=(self.years - (span[0] + span[-1]) / 2) / max(np.ptp(span), 1),
            predictors=self._predictors.select(self.cell[used]),
        )
        surface = fit_abundance_surface(sites)
        if surface is None:
            return [_NOT_CONVERGED] * indexed.sum(), None
        predicted, inside = held_out(sites, surface, self.fold[used]), self._mapped(self.cell[used])
        rows: list[Row] = []
        for at in np.flatnonzero(indexed):
            some = known[used, at]
            rows.append({"status": "ok", "share_mapped": float(inside.mean())})
            if some.any():
                observed = site_index[at, used][some], sites.coverage[some, at], self.fold[used][some]
                rows[-1] |= held_out_skill(*observed, predicted[some, at])
        return rows, self._surfaces(surface, sites, indexed, inside, changes)

    def _surfaces(
        self,
        surface: AbundanceSurface,
        sites: SiteSeries,
        indexed: Array,
        inside: Array,
        changes: Sequence[NationalChange],
    ) -> Iterator[Array]:
        level, trend = surface.level_and_trend(self._predictors)
        level, trend = np.where(inside, level, np.nan), np.where(inside, trend, np.nan)
        for index, time in zip(sites.national[indexed].tolist(), sites.time[indexed].tolist(), strict=True):
            yield index * np.exp(np.minimum(level + time * trend, 60))
        trend_se = surface.trend_se(self._predictors)
        for change in changes:
            share = (change.last_year - change.first_year) / max(np.ptp(self.years[indexed]), 1)
            estimate = change.logs[0] + share * trend
            below, above = np.abs(change.logs[1:] - change.logs[0]).tolist()
            for sign, reach in ((0, 0), (-1, below), (1, above)):
                yield 100 * np.expm1(np.minimum(estimate + sign * np.hypot(reach, Z95 * share * trend_se), 60))


def _within_range(covariates: list[Array], cells: Array, n_cells: int) -> Array:
    inside = np.ones(n_cells, dtype=bool)
    for values in covariates:
        inside &= (values >= np.nanmin(values[cells])) & (values <= np.nanmax(values[cells]))
    return inside
