"""Which years have enough sites for an index. `voltine check` and the collation share these rules."""

from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Support:
    """What some site-years offer each year. A *colony* is a site that has held the species in any of them."""

    n_colonies: Array
    """The number of colonies that were surveyed."""
    is_enough: Array


def support_of(site: Array, year: Array, totals: Array, n_years: int, *, min_sites: int, has_trend: bool) -> Support:
    """Judge the years by the site-years that were surveyed, whose sites and years are numbered from 0.

    Free year effects need `min_sites` colonies in each year. A trend needs that many that were surveyed in two years,
    and runs from the first year of any of them to the last.
    """
    at_colony = (np.bincount(site, totals) > 0)[site]
    n_colonies = np.bincount(year[at_colony], minlength=n_years)
    if not has_trend:
        return Support(n_colonies=n_colonies, is_enough=n_colonies >= min_sites)
    is_revisited = at_colony & (np.bincount(site) > 1)[site]
    is_enough = np.zeros(n_years, bool)
    if len(np.unique(site[is_revisited])) >= min_sites:
        is_enough[year[is_revisited].min() : year[is_revisited].max() + 1] = True
    return Support(n_colonies=n_colonies, is_enough=is_enough)
