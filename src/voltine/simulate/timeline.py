"""The simulated scheme's years and season."""

from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.scheme.season import Season

SEASON = Season()
WEEKS = np.arange(1, SEASON.weeks + 1)


@dataclass(frozen=True)
class Timeline:
    """`n_years` seasons from `first_year`. Effort and trends are laid out over `span` years, however many are run."""

    first_year: int
    n_years: int
    span: int

    @property
    def years(self) -> range:
        """The seasons that are simulated."""
        return range(self.first_year, self.first_year + self.n_years)

    @property
    def end_of_span(self) -> int:
        """The last year in which effort grows."""
        return self.first_year + self.span - 1

    def progress(self, year: int) -> float:
        """From −½ in the span's first year to ½ in its last."""
        return (year - self.first_year) / max(self.span - 1, 1) - 0.5


def iso_dates(year: int, days: Array) -> Array:
    """The dates, as text, of a season's days counted from 1."""
    return SEASON.dates_of(np.array([year]), days).astype(str)
