"""What the trends in flight dates share, whether they come from counts or from records."""

from dataclasses import dataclass

import numpy as np

DAYS_A_DECADE = 70
"""A week a year is this many days a decade."""


@dataclass(frozen=True, kw_only=True)
class PhenologyTrend:
    """A row of `phenology_trends.csv`. Brood 0 is the whole flight. The defaults are those of a row with no trend."""

    region: str
    quantity: str
    brood: int
    first_year: int
    last_year: int
    slope: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    """For a date, these three are in weeks a year."""
    days_per_decade: float = np.nan
    verdict: str = "not assessed"
    n_years: int = 0
    n_sites: int
    """The sites that the trend rests on. Those of counts have the species in two or more years."""
    status: str = "too_few_data"
    reason: str = ""
