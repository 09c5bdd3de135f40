"""What a weather covariate measures, and which of them measure much the same thing."""

import re
from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array

_DAYS_A_MONTH = 365.25 / 12


@dataclass(frozen=True, kw_only=True)
class YearlyWeather:
    """One covariate's meaning."""

    name: str
    kind: str
    """What it is a measure of, such as `temperature`. It is empty if that is not known."""
    unit: str
    """Its units in a reader's words, such as `°C` or `hours per month`."""
    step: float = 1.0
    """The number of units for which an effect is quoted."""
    months: tuple[int, ...] = ()
    """Its months, if they are known. January of the season's own year is 0, so the December before is −1."""

    @property
    def first_day(self) -> float:
        """The start of its window, in days since the season's year began."""
        return min(self.months) * _DAYS_A_MONTH if self.months else np.nan

    @property
    def last_day(self) -> float:
        """The end of its window, in days since the season's year began."""
        return (max(self.months) + 1) * _DAYS_A_MONTH if self.months else np.nan

    @property
    def one_unit(self) -> str:
        """Its units in the singular."""
        return re.sub(r"\b(day|hour|unit)s\b", r"\1", self.unit, count=1)

    @property
    def quoted_step(self) -> str:
        """The step in words, such as `°C` or `10 mm`."""
        return self.one_unit if self.step == 1 else f"{self.step:g} {self.unit}"

    def overlaps(self, other: "YearlyWeather") -> bool:
        """Return whether the two are of one kind and share a month, as unknown months may."""
        if not self.kind or self.kind != other.kind:
            return False
        return not (self.months and other.months) or not set(self.months).isdisjoint(other.months)


@dataclass(frozen=True)
class SiteWeather:
    """A covariate's values on (site, year), which are NaN where it has none."""

    meaning: YearlyWeather
    values: Array


def round_step(deviation: float) -> float:
    """Return the power of ten that is nearest to a covariate's usual departure from year to year.

    >>> round_step(14.0), round_step(0.4), round_step(0.0)
    (10.0, 1.0, 1.0)
    """
    return float(10.0 ** np.round(np.log10(deviation))) if deviation > 0 else 1.0
