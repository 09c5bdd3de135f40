"""The table of a species' phenology, with each quantity by year."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.abundance.collation.all_seasons import CollatedSeasons
from voltine.inference.arrays import Array, quantiles
from voltine.inference.frames import stacked_columns

_BY_YEAR = ["region", "year", "quantity", "brood", "estimate", "lower", "upper", "status"]


@dataclass(frozen=True, kw_only=True)
class _Subject:
    """One quantity of one brood in one region. Brood 0 is the whole flight."""

    region: str
    quantity: str
    brood: int


@dataclass(frozen=True, kw_only=True)
class _Year:
    year: int
    status: str
    values: Array
    """The estimate, then each replicate's."""


def phenology_table(series: CollatedSeasons) -> pd.DataFrame:
    """Tabulate each quantity by year, with its interval, as that year's sites showed it."""
    parts = []
    for subject, found in _years_of_each_subject(series).items():
        years = np.array([one.year for one in found])
        statuses = np.array(["too_few_broods" if series.broods.too_few else one.status for one in found])
        values = np.array([one.values for one in found]).T.astype(float)
        if series.settings.season.daily:
            values = _in_weeks(values, subject.quantity)
        lower, upper = quantiles(values[1:])
        parts.append(
            {
                "region": subject.region,
                "year": years,
                "quantity": subject.quantity,
                "brood": subject.brood,
                "estimate": values[0],
                "lower": lower,
                "upper": upper,
                "status": statuses,
            }
        )
    return stacked_columns(parts, _BY_YEAR)


def _in_weeks(days: Array, quantity: str) -> Array:
    """Turn a daily curve's length or date into weeks. A whole number stands for that week's middle day."""
    return days / 7 if quantity == "flight_length" else (days + 3) / 7


def _years_of_each_subject(series: CollatedSeasons) -> dict[_Subject, list[_Year]]:
    found = defaultdict(list)
    for season in series.seasons:
        for one in season.result.phenology:
            subject = _Subject(region=season.region, quantity=one.quantity, brood=one.brood)
            found[subject].append(_Year(year=one.year, status=season.result.summary.status, values=one.values))
    return found
