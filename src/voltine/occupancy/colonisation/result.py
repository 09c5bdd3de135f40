"""What the workflow's model of colonisation and extinction gives for one species."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.occupancy.colonisation.spec import ColonisationSettings


@dataclass(frozen=True, kw_only=True)
class FitRow:
    """A row of `colonisation_fits.csv`, less the species."""

    status: str
    first_year: int | None = None
    last_year: int | None = None
    n_sites: int = 0
    n_sites_detected: int = 0
    n_detections: int = 0
    loglik: float = np.nan
    aic: float = np.nan
    n_parameters: float = np.nan
    initial: str
    colonisation: str
    extinction: str
    """Those three are the formulas."""
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class MapInputs:
    """All that the maps need, besides the areas."""

    years: Array
    settings: ColonisationSettings
    mode: Array
    covariance: Array
    cells: Array
    """The visited cells."""
    occupied: Array
    """The chance that each of those is occupied given its visits, on (year, cell)."""
    recorded_cell: Array
    recorded_year: Array
    """Where and when the species was recorded, whether or not the fit had those visits."""
    inside: Array | None
    """Whether each cell is in its range, if it has one."""


@dataclass(frozen=True, kw_only=True)
class ColonisationResult:
    """One species' tables."""

    rates: pd.DataFrame
    fits: pd.DataFrame
    parameters: pd.DataFrame
    maps: MapInputs | None
    """This is None if the species could not be fitted."""
