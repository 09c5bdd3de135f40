"""How far the same sites' own data drift from the published index, which is the one estimate behind most checks.

The model is found ~ Poisson(site's level × expected × exp(drift × time)), with time running from 0 to 1 over the trend.
`expected` holds the published index, so the drift is the log of the factor by which these data would move its change.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtrit

from voltine.assessment.trend_checks.visit_table import VisitTable, ratio
from voltine.inference.arrays import Array

FEWEST_SITES = 5

_AMPLE_YEAR = 10
"""Years that expect many more finds than this count alike, as they do in the published line."""

_AMPLE_SITE = 3
"""Sites with many more finds a year than this count alike, as they then vary by more than the chance of counting."""

_WIDEST = 10.0
_CERTAINTY = 0.995


@dataclass(frozen=True, kw_only=True)
class Drift:
    """A drift, with the part that each site and each year has in its error."""

    value: float
    of_sites: Array
    of_years: Array
    site_information: Array
    """Each site's share of what is known of the drift."""
    chance_variance: float
    """The variance that it would have if the finds were Poisson."""

    @property
    def n_sites(self) -> int:
        """The number of sites that bear on it."""
        return int(np.count_nonzero(self.site_information > 1e-12))

    @property
    def site_variance(self) -> float:
        """Its variance from the choice of sites, by the jackknife."""
        return float(np.sum(self.site_shifts**2))

    @property
    def site_shifts(self) -> Array:
        """Roughly how far it moves when each site is left out."""
        return -self.of_sites / np.maximum(1 - self.site_information, 0.01)

    @property
    def is_clear_by_sites(self) -> bool:
        """Whether it differs from zero at p < 0.01, if the sites are taken as the sample."""
        return self.n_sites >= FEWEST_SITES and self._exceeds(self.site_shifts)

    @property
    def is_clear(self) -> bool:
        """Whether it does so if the years are taken as the sample, too."""
        return self.is_clear_by_sites and self._exceeds(self.of_years)

    def _exceeds(self, parts: Array) -> bool:
        """Test it against an error with these parts. Few large parts leave few degrees of freedom."""
        variance = np.sum(parts**2)
        if variance == 0:
            return self.value != 0
        freedom = min(3 * variance**2 / np.sum(parts**4), np.count_nonzero(parts) - 1)
        return bool(abs(self.value) > stdtrit(max(freedom, 1), _CERTAINTY) * np.sqrt(variance))

    def against(self, other: Self) -> "Drift":
        """Return how much it exceeds another drift of the same sites."""
        return Drift(
            value=self.value - other.value,
            of_sites=self.of_sites - other.of_sites,
            of_years=self.of_years - other.of_years,
            site_information=self.site_information,
            chance_variance=self.chance_variance,
        )


def alike(visits: VisitTable) -> Array:
    """Return weights for the sites under which a large colony counts for no more than a modest one."""
    sums = visits.by_site_and_year
    finds_a_year = ratio(sums.by_site(sums.found), sums.by_site(np.ones(len(sums.site))))
    return 1 / (1 + finds_a_year / _AMPLE_SITE)


def drift_of(visits: VisitTable, site_weights: Array) -> Drift | None:
    """Estimate the drift, or return None if no site that had the species was visited in two years."""
    sums = visits.by_site_and_year
    weight = site_weights[sums.site]
    expected_in_year = sums.by_year(weight * sums.site_levels[sums.site] * sums.expected)
    weight = weight / (expected_in_year + _AMPLE_YEAR)[sums.year]
    found = weight * sums.found
    total = sums.by_site(found)[sums.site]
    time = sums.year / sums.span

    value = 0.0
    for _ in range(30):
        share = weight * sums.expected * np.exp(value * time)
        share = ratio(share, sums.by_site(share)[sums.site])
        centred = time - sums.by_site(share * time)[sums.site]
        information = total * share * centred**2
        if information.sum() <= 1e-12 * found.sum():
            return None
        score = (found - total * share) * centred / information.sum()
        before = value
        value = float(np.clip(value + np.clip(score.sum(), -2, 2), -_WIDEST, _WIDEST))
        if abs(value - before) < 1e-4:
            break
    return Drift(
        value=value,
        of_sites=sums.by_site(score),
        of_years=sums.by_year(score),
        site_information=sums.by_site(information) / information.sum(),
        chance_variance=float(weight @ information / information.sum() ** 2),
    )
