"""What the checks read: a published trend, and the counts or the records that it came from."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from voltine.assessment.trend_checks.drift import Drift, alike, drift_of
from voltine.assessment.trend_checks.published import Published
from voltine.assessment.trend_checks.refits import bare, collated_line, shift_between
from voltine.assessment.trend_checks.visit_table import Raked, VisitTable, rake
from voltine.assessment.trend_lines import TrendLine
from voltine.inference.arrays import Array

_BELIEVABLE_SHIFT = 0.3
"""The share of lists stands in for the occupancy model only as far as it can measure a shift of this size."""


@dataclass(frozen=True, kw_only=True)
class IndexSubject:
    """A trend of any measure, of which only the index is known."""

    published: Published

    @cached_property
    def index_by_year(self) -> Array:
        """The index in each year from the trend's first to its last, with 0 where there is none."""
        series = bare(self.published.series)
        index = np.zeros(series.span + 1)
        index[series.years - series.years[0]] = series.as_index(series.values)
        return index / index.mean()


@dataclass(frozen=True, kw_only=True)
class VisitSubject(IndexSubject, ABC):
    """A trend with its visits. Each array has a value for each visit in the trend's years."""

    site: Array
    """A code from 0."""
    year: Array
    found: Array
    recorder: Array | None
    """An anonymous code from 0, or −1 where the recorder is not known."""

    @property
    @abstractmethod
    def factors(self) -> list[Array]:
        """The codes of whatever else sways how much a visit finds."""

    @property
    @abstractmethod
    def site_weights(self) -> Array:
        """Each site's weight in the checks that stand in for the published model."""

    @property
    def effort(self) -> Array | float:
        """How much each visit searched, if they differ."""
        return 1.0

    @property
    def is_used(self) -> Array:
        """Whether each visit counts towards the published index."""
        return np.ones(len(self.site), bool)

    @abstractmethod
    def site_in_words(self, site: int) -> str:
        """Return what a reason calls a site."""

    @cached_property
    def by_index_alone(self) -> VisitTable:
        """Every visit, expected to find what the published index says."""
        since_first = self.year - self.published.series.years[0]
        return VisitTable(
            site=self.site,
            year=since_first,
            span=self.published.series.span,
            found=self.found.astype(float),
            expected=self.index_by_year[since_first] * self.effort,
            n_sites=int(self.site.max(initial=-1)) + 1,
        )

    def raked(self, chosen: Array) -> Raked:
        """Fit the sites, the years and the factors to some of the visits."""
        return rake(self.by_index_alone.where(chosen), [codes[chosen] for codes in self.factors])

    def visits_under(self, chosen: Array, multiples: list[Array]) -> VisitTable:
        """Return some of the visits, expected to find what the index and these multiples of theirs say."""
        visits = self.by_index_alone.where(chosen)
        return replace(visits, expected=visits.expected * np.prod(multiples, axis=0))

    @cached_property
    def plain_fit(self) -> Raked:
        """The fit to the visits that are used."""
        return self.raked(self.is_used)

    @cached_property
    def visits(self) -> VisitTable:
        """The visits that are used, with the factors allowed for."""
        return self.visits_under(self.is_used, self.plain_fit.of_factors)

    @cached_property
    def drift(self) -> Drift | None:
        """How far those visits drift from the published index."""
        return drift_of(self.visits, self.site_weights)

    def shift_with_only(self, kept: Array) -> float | None:
        """Return how far the trend moves with only some of `visits`, or None if those cannot show one."""
        drift = drift_of(self.visits.where(kept), self.site_weights)
        return drift.value - self.drift.value if drift and self.drift else None


@dataclass(frozen=True, kw_only=True)
class CountSubject(VisitSubject):
    """An abundance trend with its counts."""

    date: Array
    """A code from 0 for the week or the month, which is 0 for an annual total."""
    method: Array
    visit_effort: Array
    allows_for_observers: bool
    """Whether the published model does."""
    site_names: Array
    site_levels: Mapping[str, pd.Categorical]
    """Each site's level under each column of the sites, and in each set of regions."""
    given_weights: Array | None
    """How much land each site stands for, if the index is weighted."""

    @property
    def is_dated(self) -> bool:
        return bool(self.date.any())

    @property
    def factors(self) -> list[Array]:
        factors = [self.date, self.method] if self.method.any() else [self.date]
        return [*factors, self.recorder + 1] if self.allows_for_observers and self.recorder is not None else factors

    def raked(self, chosen: Array) -> Raked:
        """Weigh the sites in the fit, as the published index does."""
        visits = self.by_index_alone.where(chosen)
        weight = self.site_weights[visits.site]
        weighted = replace(visits, found=weight * visits.found, expected=weight * visits.expected)
        return rake(weighted, [codes[chosen] for codes in self.factors])

    @cached_property
    def site_weights(self) -> Array:
        n_sites = self.by_index_alone.n_sites
        if self.given_weights is None:
            return np.ones(n_sites)
        return self.given_weights[:n_sites] / self.given_weights.mean()

    @property
    def effort(self) -> Array:
        return self.visit_effort

    def site_in_words(self, site: int) -> str:
        return f"the site '{self.site_names[site]}'"

    def shift_with_only(self, kept: Array) -> float | None:
        """Collate the years afresh, unless the index is a trend model's, whose years need share no site."""
        if self.published.series.unsmoothed is not None or self._collated is None:
            return super().shift_with_only(kept)
        line = collated_line(self.published.series, self.visits.where(kept), self.site_weights)
        return shift_between(self._collated, line) if line else None

    @cached_property
    def _collated(self) -> TrendLine | None:
        return collated_line(self.published.series, self.visits, self.site_weights)


@dataclass(frozen=True, kw_only=True)
class RecordSubject(VisitSubject):
    """An occupancy trend with its lists. A site is a cell."""

    day: Array
    other_species: Array
    """The length of each list without the species itself, and at least 1."""
    is_lone: Array
    """Whether each list is on record only because it has the species."""
    leaves_out_lone_lists: bool
    """Whether the published model does."""
    source: pd.Categorical | None
    detection_years: Array
    detection_effects: Array
    """The published model's effect of each of `detection_years` on detection, if it has any."""

    @property
    def factors(self) -> list[Array]:
        """The class of the list's length (1, 2 to 3, 4 to 7 and so on) comes first, then the month and any source."""
        factors = [np.log2(self.other_species).astype(np.int8), self.day // 30]
        return factors if self.source is None else [*factors, self.source.codes + 1]

    @cached_property
    def site_weights(self) -> Array:
        return alike(self.by_index_alone)

    @cached_property
    def is_used(self) -> Array:
        return ~self.is_lone if self.leaves_out_lone_lists else np.ones(len(self.site), bool)

    def site_in_words(self, site: int) -> str:
        return "its most influential cell"

    def contrast_with_only(self, kept: Array) -> Drift | None:
        """Return how much more some of `visits` drift than all do in the same years, or None if they cannot show it."""
        visits = self.visits
        own = drift_of(visits.where(kept), self.site_weights)
        is_covered = visits.by_year(kept) > 0
        if own is None or is_covered[visits.year].all():
            return own.against(self.drift) if own and self.drift else None
        of_all = drift_of(visits.where(is_covered[visits.year]), self.site_weights)
        return own.against(of_all) if of_all else None

    def shift_with_only(self, kept: Array) -> float | None:
        """Take the contrast over just the years that are left, and shrink it where few cells are revisited in them.

        The model then draws on much that those cells do not show.
        """
        contrast = self.contrast_with_only(kept)
        if contrast is None:
            return None
        share_of_span = np.ptp(self.visits.year[kept]) / self.visits.span
        variance = share_of_span**2 * contrast.chance_variance
        return float(share_of_span * contrast.value * _BELIEVABLE_SHIFT**2 / (_BELIEVABLE_SHIFT**2 + variance))
