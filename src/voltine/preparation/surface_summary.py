"""A sentence for each covariate that says what was read: its variable, units, months, years and range."""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from voltine.scheme.years import spans
from voltine.store.work.covariates import Surface

_STATISTICS = {"mean": "the mean", "sum": "the total", "commonest": "the commonest class"}
_LAGS = {1: " of the year before", -1: " of the year after"}


@dataclass
class SurfaceSummary:
    """Gathers what one covariate's surfaces hold, without keeping them."""

    name: str
    attributes: Mapping[str, Any]
    years: list[int] = field(default_factory=list)
    lowest: float = np.nan
    highest: float = np.nan

    def add(self, surface: Surface) -> None:
        """Take in one more of its surfaces."""
        if surface.year is not None:
            self.years.append(surface.year)
        self.lowest = np.fmin.reduce(surface.values, initial=self.lowest)
        self.highest = np.fmax.reduce(surface.values, initial=self.highest)

    def sentence(self) -> str:
        """Write it out, as in `'t' is the mean of tg over June, in 2018–2020: 12.1 to 16.4 Celsius.`"""
        attributes = self.attributes
        statistic = _STATISTICS.get(attributes.get("statistic", "mean"))
        statistic = statistic or f"degree days above {attributes['base']:g} °C"
        variable = attributes.get("variable", "its map")
        months = f" over {_in_words(attributes['months'])}" if "months" in attributes else ""
        lag = _LAGS.get(attributes.get("lag", 0), "")
        years = f", in {spans(self.years)}" if self.years else ""
        return f"'{self.name}' is {statistic} of {variable}{months}{lag}{years}: {self._range()}."

    def _range(self) -> str:
        if np.isnan(self.lowest):
            return "no values"
        units = self.attributes.get("units") or "(no units given)"
        return f"{_rounded(self.lowest)} to {_rounded(self.highest)} {units}"


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def _in_words(months: list[int]) -> str:
    """Name some months.

    >>> _in_words([12, 1, 2]), _in_words([4, 6])
    ('December to February', 'April, June')
    """
    names = [calendar.month_name[month] for month in months]
    is_run = len(months) > 1 and (np.diff(months) % 12 == 1).all()
    return f"{names[0]} to {names[-1]}" if is_run else ", ".join(names)
