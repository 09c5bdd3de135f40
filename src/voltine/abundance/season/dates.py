"""The calendar dates of a flight period's timings."""

import numpy as np
import pandas as pd

from voltine.scheme.season import Season

_TIMINGS = ("peak_week", "mean_week", "mu")
"""The quantities that are a time in the season, rather than a length or a share."""

_FURTHEST_WEEK = 100
"""A timing beyond this comes from a fit that has run away, and gets no date."""


def with_dates(phenology: pd.DataFrame, season: Season) -> pd.DataFrame:
    """Add the column `date`, with the month and day of each timing. It is empty for the other quantities.

    A whole number of weeks stands for that week's middle day.

    >>> peak = pd.DataFrame({"year": 2020, "quantity": ["peak_week", "flight_length"], "estimate": 1.0})
    >>> with_dates(peak, Season("04-01", "09-30"))["date"].tolist()
    ['04-04', '']
    """
    weeks = phenology["estimate"].to_numpy(float)
    has_date = phenology["quantity"].isin(_TIMINGS).to_numpy() & (np.abs(weeks) < _FURTHEST_WEEK)
    days_after_start = np.round(7 * np.where(has_date, weeks, 1) - 4).astype(int)
    dates = season.first_day(phenology["year"].to_numpy(int)) + days_after_start
    month_and_day = [text[-len("MM-DD") :] for text in np.datetime_as_string(dates)]
    return phenology.assign(date=np.where(has_date, month_and_day, ""))
