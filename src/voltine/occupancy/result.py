"""What either occupancy model gives for one species."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.inference.frames import no_rows
from voltine.occupancy import tables
from voltine.occupancy.flight_dates.tables import FlightDates
from voltine.scheme.surveyed_years import IN_TRENDS, SURVEY_NOTE


@dataclass(frozen=True, kw_only=True)
class OccupancyResult:
    """One species' tables, which have the columns of the workflow's less `species`, and the draws of its index.

    Each model's own result derives from this, and adds what its maps are drawn from.
    """

    index: pd.DataFrame
    fits: pd.DataFrame
    parameters: pd.DataFrame
    models: pd.DataFrame
    roc: pd.DataFrame
    replicates: Array
    """Draws of the index, on (draw, row of `index`)."""
    inside: Array | None
    """Whether each cell is in the species' range, if it has one."""
    flight_dates: FlightDates = field(default_factory=FlightDates.not_asked_for)
    """The workflow adds these after the fit."""


def without_visits() -> OccupancyResult:
    """Return the result of a species whose records make no visit. Its tables have no rows."""
    return OccupancyResult(
        index=no_rows([*tables.INDEX, IN_TRENDS, SURVEY_NOTE]),
        fits=no_rows(tables.FITS),
        parameters=no_rows(tables.PARAMETERS),
        models=no_rows(tables.MODELS),
        roc=no_rows(tables.ROC),
        replicates=np.zeros((0, 0)),
        inside=None,
    )
