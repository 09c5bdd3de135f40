"""Settings for Frescalo."""

import itertools
from typing import Annotated, Self

from pydantic import Field, model_validator

from voltine.config.analyses import AnalysisSection
from voltine.config.base import Texts
from voltine.config.tables import TableSource
from voltine.scheme.periods import NO_END, NO_START, Period, read_period

READING_KEYS = ("periods", "years", "square", "weights")
"""The keys that decide which rows of the records it can use."""


class Frescalo(AnalysisSection):
    """[Frescalo](frescalo.md), for records that have only a period and a coarse square, along with the precise ones."""

    source = "records"
    reads_squares = True

    periods: Annotated[list[str] | dict[str, str], Field(min_length=2)] | None = Field(
        None,
        description="Ranges of years, such as `[1970-1989, 1990-2009]`, or each of your labels with its range. "
        "Default: the records' own ranges, and blocks of years for the rest.",
    )
    square: float | None = Field(
        None, ge=100, le=100_000, description="A square's side in metres. Default: 10,000, unless records are coarser."
    )
    weights: TableSource | None = Field(
        None, description="Table of `site`, `neighbour` and `weight`. Default: built from distance and land cover."
    )
    nearest: int = Field(200, ge=2, description="The number of nearest squares from which a neighbourhood is chosen.")
    alike: int = Field(100, ge=2, description="How many of those it keeps, going by their land cover.")
    phi: float = Field(0.74, ge=0.1, le=0.99, description="The mean frequency to which neighbourhoods are rescaled.")
    benchmark_limit: float = Field(
        0.2703, gt=0, le=1, description="The share of a square's expected species that measure its effort."
    )
    not_benchmarks: Texts = Field([], description="Species that must not measure effort. `*` matches any text.")
    steady_benchmarks: bool = Field(
        True, description="Also bar a benchmark that has changed threefold, if there are so few that it matters."
    )

    def shared_keys(self) -> set[str]:
        return set(type(self).model_fields)

    def input_paths(self) -> list[str]:
        return self.weights.path if self.weights else []

    def given_periods(self) -> list[Period]:
        """List `periods` in order, which is nothing if they are left to the records."""
        ranges = self.periods.values() if isinstance(self.periods, dict) else self.periods or []
        return sorted(set(map(_period, ranges)))

    def labelled_periods(self) -> dict[str, Period]:
        """Return the years for which each of the user's own labels stands."""
        return (
            {label: _period(years) for label, years in self.periods.items()} if isinstance(self.periods, dict) else {}
        )

    @model_validator(mode="after")
    def _periods_are_apart(self) -> Self:
        for earlier, later in itertools.pairwise(self.given_periods()):
            if earlier.overlaps(later):
                raise ValueError(f"the periods {earlier.label} and {later.label} overlap. A year may be in only one.")
        return self

    @property
    def span(self) -> Period:
        """The years that `years` allows."""
        return Period(self.years.first or NO_START, self.years.last or NO_END)


def _period(text: str) -> Period:
    period = read_period(text)
    if period is None:
        raise ValueError(f"'{text}' is not a period, such as 1970-1979, 1980s, pre-1970 or 2010+.")
    return period
