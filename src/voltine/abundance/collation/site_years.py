"""Every site-year of a species with the curve that scales it, ready to be collated for any replicate."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from voltine.abundance.collation.year_effects import Collation
from voltine.abundance.counts import Counts
from voltine.abundance.gam.site_indices import Trapezoid
from voltine.abundance.regression.effects import VisitEffects
from voltine.abundance.season.curve_fit import Setup
from voltine.abundance.season.flight_curve import Flight
from voltine.abundance.season.pattern import LaidPattern
from voltine.abundance.season.task import SeasonResult, SeasonSettings
from voltine.abundance.spec import OLDER_METHODS
from voltine.inference.arrays import Array

FEWEST_SIGHTINGS = 30
"""A curve that rests on fewer walks with the species than this is *thin*: it may be far too narrow."""

_LEAST_SHARE = 0.1
"""Under a thin or borrowed curve, a site's walks cover at least this share of what they would under a flat one."""


def is_thin(counts: Counts) -> bool:
    return bool((counts.count > 0).sum() < FEWEST_SIGHTINGS)


@dataclass(frozen=True)
class ScaledCounts:
    """Some sites' counts in one year, and the season's fit whose curve scales them."""

    counts: Counts
    result: SeasonResult
    fitted_to: Counts
    abundance: Array
    borrowed_from: str = ""
    annual: bool = False
    """Whether the counts are annual totals, which need no curve."""

    @cached_property
    def flight(self) -> Flight | None:
        model = self.result.model
        return None if model is None else Setup(model, self.fitted_to).layout.over(self.counts)

    @cached_property
    def pattern(self) -> LaidPattern | None:
        """The season's own flight curve, or else the pattern that all years share."""
        return self.flight if self.result.pattern is None else self.result.pattern.over(self.counts)

    @cached_property
    def least_coverage(self) -> Array:
        """Without a floor, one butterfly in the tail of a doubtful curve would stand for billions."""
        walked = (self.counts.by_time(self.counts.relative_effort) > 0).mean(axis=1)
        doubted = bool(self.borrowed_from) | (is_thin(self.fitted_to) & (self.counts.totals > 0))
        return _LEAST_SHARE * walked * doubted

    def coverage(self, rows: slice) -> Array | float:
        """Return the share of the flight that each site's walks cover, on (row, site)."""
        if self.pattern is None:  # a site has two annual totals if two methods were compared there
            return np.diff(self.counts.starts) if self.annual else np.nan
        return np.maximum(self.pattern.coverage(self.result.theta[rows]), self.least_coverage)

    def visit_shares(self) -> Array:
        """Return each visit's share of what its site's visits are expected to count."""
        if self.pattern is not None:
            return self.pattern.visit_shares(self.result.theta[0])
        effort = np.ones(len(self.counts.entry)) if self.counts.effort is None else self.counts.effort
        return effort / np.bincount(self.counts.entry, effort)[self.counts.entry]


@dataclass(frozen=True)
class _Numbering:
    """The distinct labels of some entries, sorted, and each entry's place among them."""

    labels: Array
    of_entry: Array

    @classmethod
    def of(cls, values: Array) -> Self:
        return cls(*np.unique(values, return_inverse=True))


@dataclass(frozen=True)
class SiteYears:
    """The entries of all parts, end to end. Row 0 is the estimate, and row r is replicate r."""

    parts: list[ScaledCounts]
    settings: SeasonSettings
    window: int | None = None
    """How many years the two-stage GAM's second stage looks back over, counting the current one."""
    effects: VisitEffects | None = None
    """The methods and observers that are allowed for, if any are."""

    @cached_property
    def _site_numbering(self) -> _Numbering:
        names = np.concatenate([part.counts.site for part in self.parts])
        return _Numbering.of(names.astype(str) if names.dtype == object else names)

    @cached_property
    def _year_numbering(self) -> _Numbering:
        return _Numbering.of(np.concatenate([part.counts.year for part in self.parts]))

    @property
    def sites(self) -> Array:
        """The sites' names, sorted."""
        return self._site_numbering.labels

    @property
    def site_of_entry(self) -> Array:
        """Each entry's place in `sites`."""
        return self._site_numbering.of_entry

    @property
    def years(self) -> Array:
        """The years, sorted."""
        return self._year_numbering.labels

    @property
    def year_of_entry(self) -> Array:
        """Each entry's place in `years`."""
        return self._year_numbering.of_entry

    @cached_property
    def totals(self) -> Array:
        return np.concatenate([part.counts.totals for part in self.parts])

    @cached_property
    def effort(self) -> Array:
        """Relative to its site's mean."""
        return np.concatenate([part.counts.entry_effort for part in self.parts])

    @cached_property
    def scale_of_exposure(self) -> Array | float:
        """All but the coverage in the exposure that `inputs` gives. The older methods take it out of the totals."""
        if self.settings.method in OLDER_METHODS:
            return 1.0
        return self.effort if self.effects is None else self.effort * self.effects.multipliers(slice(0, 1))[0]

    @cached_property
    def abundance(self) -> Array:
        """N or the site index, at the site's mean effort."""
        return np.concatenate([part.abundance for part in self.parts]) / self.effort

    def collation(self, chosen: Array) -> Collation:
        """Return the collation of the chosen entries, less the sites with only zeros, whose effect is zero."""
        site = self.site_of_entry
        seen = np.bincount(site, self.totals * chosen) > 0
        return Collation.of(site, self.year_of_entry, chosen & seen[site], len(self.years))

    def inputs(self, rows: slice, weights: Array) -> tuple[Array, Array]:
        """Return what to collate in these rows: totals on (row, entry) or one row for all, and coverage × effort."""
        if self.settings.method in ("site_gam", "interpolation"):
            indices = self.abundance
            return np.nan_to_num(indices)[None], np.tile(np.where(np.isnan(indices), np.nan, 1.0), (len(weights), 1))
        coverage = np.empty((len(weights), len(self.totals)), order="F")
        first = 0
        for part in self.parts:
            own = slice(first, first + len(part.counts))
            first = own.stop
            coverage[:, own] = part.coverage(rows)
            if part.counts.effort is not None:
                coverage[:, own] *= part.counts.entry_effort
        if self.effects is not None:
            coverage *= self.effects.multipliers(rows)
        if self.settings.method not in OLDER_METHODS:
            return self.totals[None], coverage
        indices = self._two_stage(rows, weights, coverage)
        return np.nan_to_num(indices), np.where(np.isnan(indices), np.nan, 1.0)

    def _two_stage(self, rows: slice, weights: Array, coverage: Array) -> Array:
        """Return trapezoid indices, imputing missed weeks by a site and year model offset by the curves (4.1.3)."""
        level = self._imputed_level(weights, coverage)
        observed = []
        unseen = []
        for part in self.parts:
            if part.annual:
                observed.append(part.abundance)
                unseen.append(np.zeros((len(weights), len(part.counts))))
                continue
            area = Trapezoid.of(part.counts, self.settings.per_week)
            observed.append(area.observed)
            curves = part.flight.values(part.result.theta[rows])[:, 0] if part.flight else np.nan
            unseen.append(np.broadcast_to(curves, (len(weights), len(part.counts.times))) @ area.imputed.T)
        unseen_share = np.hstack(unseen)
        return np.concatenate(observed) / self.effort + np.where(unseen_share == 0, 0, level * unseen_share)

    def _imputed_level(self, weights: Array, coverage: Array) -> Array:
        """Return site effect × year effect on (row, entry). With a `window`, each year has a model of its own."""
        totals = self.totals[None]
        level = np.zeros(coverage.shape)

        def impute(wanted: Array, known: Array) -> None:
            collation = self.collation(known)
            if not len(collation.sites):
                return
            effects = collation.effects(totals, coverage, weights)
            by_site = np.zeros(weights.shape)
            by_site[:, collation.sites] = collation.site_effects(effects, totals, coverage)
            level[:, wanted] = by_site[:, self.site_of_entry[wanted]] * np.exp(effects[:, self.year_of_entry[wanted]])

        if not self.window:
            every_entry = np.ones(len(self.totals), dtype=bool)
            impute(wanted=every_entry, known=every_entry)
            return level
        entry_years = self.years[self.year_of_entry]
        for year in self.years:
            impute(wanted=entry_years == year, known=(entry_years <= year) & (entry_years > year - self.window))
        return level
