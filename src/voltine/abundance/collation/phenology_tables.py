"""The tables of a species' phenology: each quantity by year, and its trend."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.abundance.collation.all_seasons import CollatedSeasons
from voltine.inference.arrays import Array, quantiles
from voltine.inference.frames import stacked_columns, table_of
from voltine.inference.lines import fit_lines
from voltine.scheme.surveyed_years import SurveyedYears

_BY_YEAR = ["region", "year", "quantity", "brood", "estimate", "lower", "upper", "status"]


@dataclass(frozen=True)
class PhenologyTables:
    """Each quantity by year with its interval, and its straight-line trend per year."""

    by_year: pd.DataFrame
    trends: pd.DataFrame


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


@dataclass(frozen=True, kw_only=True)
class _TrendRow(_Subject):
    first_year: int
    last_year: int
    slope: float
    lower: float
    upper: float


def phenology_tables(series: CollatedSeasons, surveyed: SurveyedYears) -> PhenologyTables:
    """Tabulate the phenology. A trend needs three sound years, and a model with as many broods as the counts show."""
    parts = []
    trends = []
    for subject, found in _years_of_each_subject(series).items():
        years = np.array([one.year for one in found])
        statuses = np.array(["too_few_broods" if series.broods.too_few else one.status for one in found])
        values = np.array([one.values for one in found]).T.astype(float)
        replicates = values[1:]
        lower, upper = quantiles(replicates)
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
        is_sound = np.isfinite(lower) if len(replicates) else statuses == "ok"
        is_sound &= surveyed.covers(years)
        if is_sound.sum() > 2 and not series.broods.too_few:
            trends.append(_trend(subject, years[is_sound], values[:, is_sound]))
    return PhenologyTables(stacked_columns(parts, _BY_YEAR), table_of(_TrendRow, trends))


def _years_of_each_subject(series: CollatedSeasons) -> dict[_Subject, list[_Year]]:
    found = defaultdict(list)
    for season in series.seasons:
        for one in season.result.phenology:
            subject = _Subject(region=season.region, quantity=one.quantity, brood=one.brood)
            found[subject].append(_Year(year=one.year, status=season.result.summary.status, values=one.values))
    return found


def _trend(subject: _Subject, years: Array, values: Array) -> _TrendRow:
    """Fit a line to each row of `values`, of which the first is the estimate and the others are replicates."""
    slopes = fit_lines(years.astype(float), values)[1]
    lower, upper = quantiles(slopes[1:])
    return _TrendRow(
        region=subject.region,
        quantity=subject.quantity,
        brood=subject.brood,
        first_year=years[0],
        last_year=years[-1],
        slope=slopes[0],
        lower=lower,
        upper=upper,
    )
