"""A row of Red List evidence, whatever its criterion."""

from dataclasses import dataclass

import numpy as np

YEARS = 10
"""A decline is measured over this many years, and a record is recent if it is from the last this many."""

AREA_THRESHOLDS = {"B1": (20_000, 5_000, 100), "B2": (2_000, 500, 10)}
"""Each criterion's areas in km², from the mildest to the severest."""


@dataclass(frozen=True, kw_only=True, slots=True)
class RedListEvidence:
    """One species' evidence under one criterion, as in `red_list.csv`. What does not apply is NaN, even a year."""

    criterion: str
    measure: str
    """The analysis whose index declined, or `records` for the size of a range."""
    first_year: float = np.nan
    last_year: float = np.nan
    value: float = np.nan
    """A percentage change for A2, and an area in km² for B1 and B2."""
    lower: float = np.nan
    upper: float = np.nan
    threshold_met: float = np.nan
    """The severest threshold that the value meets."""
    probability_30: float = np.nan
    """The chance of a decline of at least 30%. The next two are those of 50% and 80%."""
    probability_50: float = np.nan
    probability_80: float = np.nan
    recent_value: float = np.nan
    """The area that the recent records alone give."""
    n_outliers: float = np.nan
    reason: str = ""
    n_records: float = np.nan
    """How many of the species' records an area rests on."""
    n_left_out: float = np.nan
    """How many more have a place, but are too coarse, too early or outside the study area."""
