"""Each site's own flight date in each year, allowing for the weeks that it missed."""

import numpy as np
import pandas as pd

from voltine.abundance.timing.fit import TimingFit
from voltine.inference.frames import no_rows

_COLUMNS = ["site", "year", "brood", "week", "weight"]


def site_dates(fit: TimingFit | None) -> pd.DataFrame:
    """Tabulate the mean `week` of each site-year's flight, whose `weight` is roughly the inverse of its variance.

    With several broods the date is the first one's, and `brood` is 1 instead of 0. The mean of them all would be later
    in a warm year that brought a large second brood, though every brood flew earlier.
    """
    if fit is None:
        return no_rows(_COLUMNS)
    of_years = fit.curve.describe(fit.of_years)
    brood = int(("mu", 2) in of_years)
    at_typical_site = of_years["mu", 1] if brood else of_years["mean_week", 0]
    walked = fit.walked
    shifts = fit.own_shifts()
    week = at_typical_site[walked.year] + shifts.weeks
    values = [walked.sites[walked.site], walked.years[walked.year], brood, week, shifts.weight]
    table = pd.DataFrame(dict(zip(_COLUMNS, values, strict=True)))
    return table[np.isfinite(week)].reset_index(drop=True)
