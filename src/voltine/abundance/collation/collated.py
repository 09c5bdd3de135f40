"""A species' collated indices."""

from dataclasses import dataclass

from voltine.inference.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Collated:
    """Arrays on (region, year), or on site-years.

    The first region is the national one. An index of 0 has a log of −∞.
    """

    index: Array
    per_km: Array
    log10_index: Array
    replicates: Array
    count_limits: Array
    """On (2, region, year): the limits of `log10_index` from the year's number of individuals alone."""
    line: Array
    """The trend model's own index. It is NaN without a trend model, and so is `unsmoothed`."""
    unsmoothed: Array
    """The trend model's index, scaled by how far the year's own counts are above or below it."""
    n_colonies: Array
    """The surveyed sites that have ever held the species."""
    is_supported: Array
    """Whether there are enough of those for an index."""
    changepoints: list[int]
    totals: Array
    coverage: Array
