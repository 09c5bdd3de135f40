"""One species' tables of flight dates. Their columns follow those of the transects' phenology."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from voltine.covariates.grid import NATIONAL
from voltine.inference.frames import no_rows
from voltine.scheme.phenology import PhenologyTrend

BY_YEAR = ["region", "year", "quantity", "brood", "estimate", "lower", "upper", "status", "n_sites", "reason"]


@dataclass(frozen=True, kw_only=True)
class FitRow:
    """A row of `flight_date_fits.csv`. The defaults are those of a species with no dates."""

    status: str
    reason: str
    broods: float = np.nan
    n_sites: int
    n_visits: int
    n_detections: int
    """These three count only the cell-years that had the species and were visited on two dates."""
    days_per_100km_north: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    year_sd_days: float = np.nan
    """The deviation of early and late years about the trend."""
    north_km: float = np.nan
    """The mean of the cells, which is where the yearly dates apply."""


@dataclass(frozen=True, kw_only=True)
class TrendRow(PhenologyTrend):
    """A row of `flight_date_trends.csv`. The defaults are those of a row with no trend."""

    region: str = NATIONAL
    quantity: str = "mean_week"
    brood: int = 0
    days_lower: float = np.nan
    days_upper: float = np.nan


@dataclass(frozen=True, kw_only=True)
class FlightDates:
    """A species' flight dates from its records. The tables have the columns of the workflow's, less `species`."""

    dates: pd.DataFrame
    """Each year's dates in weeks of the season, as in `flight_dates.csv`."""
    trends: pd.DataFrame
    """The trend of each date, as in `flight_date_trends.csv`."""
    fits: pd.DataFrame
    """One row with the status and the days later for each 100 km north, as in `flight_date_fits.csv`."""

    @classmethod
    def not_asked_for(cls) -> Self:
        """Return tables with no rows. They have the columns `date` and `latitude`, which only the workflow can add."""
        return cls(
            dates=no_rows([*BY_YEAR, "date"]),
            trends=no_rows([field.name for field in fields(TrendRow)]),
            fits=no_rows([*(field.name for field in fields(FitRow)), "latitude"]),
        )
