"""One index over the years, as trends and indicators take it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from voltine.assessment.verdicts import Obstacle
from voltine.assessment.year_runs import INDEPENDENT, YearCorrelation
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.frames import require_columns
from voltine.scheme.surveyed_years import in_trends

FEWEST_YEARS = 3
"""A line or a smooth needs this many years with an index."""

_NOT_THE_REGIONS_OWN = (
    Obstacle("too_few_sites", "too few of the region's own cells were visited"),
    Obstacle("outside_range", "the region is outside the species' range"),
)


def index_values(table: pd.DataFrame, *, column: str, logarithmic: bool) -> Array:
    """Read an index table's values, with NaN where there is none.

    A table leaves a logarithm empty where its column `index` is zero. Such a value is known, and is read as −∞.
    """
    values = table[column].to_numpy(float)
    if logarithmic and "index" in table:
        return np.where(table["index"] == 0, -np.inf, values)
    return values


def users_index_column(table: pd.DataFrame) -> str:
    """Name the column that the API reads in a user's table: `log10_index` if there is one, and otherwise `index`."""
    return "log10_index" if "log10_index" in table else "index"


@dataclass(frozen=True, kw_only=True)
class IndexSeries:
    """One species' index in one region, year by year, with its replicates."""

    years: Array
    last_year: int
    """The scheme's last year, in which every period ends."""
    values: Array
    """The index, or its log10 if `logarithmic`, with NaN where there is none. The log of zero is −∞."""
    replicates: Array
    """The replicates of `values`, on (replicate, year)."""
    logarithmic: bool
    status: Array
    n_sites: Array | None = None
    """The sites or cells visited in each year. An occupancy model gives an index even where there were none."""
    smoothed: bool = False
    """Whether it is from the space-time model, which draws the years towards each other."""
    unsmoothed: Array | None = None
    """The values with each year's own ups and downs, if a trend model has evened those out."""
    errors: Array | None = None
    """The standard errors of an index that is not logarithmic, if its table has them."""
    year_correlation: YearCorrelation = INDEPENDENT
    """How far its good and bad years are expected to come in runs."""
    unit: float = 1.0
    """What turns the series' index into its table's column `index`, from which a centred log10 index differs."""

    @classmethod
    def of(
        cls, table: pd.DataFrame, replicates: Array, last_year: int | None = None, *, column: str, logarithmic: bool
    ) -> Self:
        """Make a series from an index table.

        Args:
            table: The rows of one species and region, with `year`, and perhaps `status`, `n_sites`, `se` and `model`.
            replicates: The replicates of the index, on (replicate, row of `table`).
            last_year: The year in which the periods end. By default it is the table's last.
            column: The column that holds the index.
            logarithmic: Whether that column and the replicates are the index's log10.

        Returns:
            The series, with its years in the order of the rows.
        """
        values = index_values(table, column=column, logarithmic=logarithmic)
        return cls(
            years=table["year"].to_numpy(),
            last_year=int(table["year"].max()) if last_year is None else last_year,
            values=values,
            replicates=replicates.astype(float),
            logarithmic=logarithmic,
            status=table["status"].to_numpy() if "status" in table else np.full(len(table), "ok"),
            n_sites=table["n_sites"].to_numpy() if "n_sites" in table else None,
            smoothed="model" in table and bool((table["model"] == "space_time").any()),
            unsmoothed=_unsmoothed(table, logarithmic=logarithmic),
            errors=table["se"].to_numpy(float) if "se" in table and not logarithmic else None,
            unit=_unit(table, values) if logarithmic else 1.0,
        )

    @classmethod
    def checked(cls, index: pd.DataFrame, replicates: Array | None, last_year: int | None = None) -> Self:
        """Make a series from a user's table, whose columns say whether it is logarithmic, or refuse the table.

        A table from a run keeps the run's surveyed years.
        """
        column = users_index_column(index)
        require_columns(index, ["year"], also=[column])
        if not index["year"].is_unique:
            raise InputError("A trend takes one series, but a year appears twice. Select one species and region.")
        draws = np.zeros((0, len(index))) if replicates is None else np.asarray(replicates)
        if draws.shape[1:] != (len(index),):
            raise InputError(f"The replicates need one column for each of the {len(index)} rows of the index.")
        is_surveyed = in_trends(index)
        if not is_surveyed.any():
            raise InputError("No row of the index is `in_trends`. Drop that column to use them all.")
        return cls.of(
            index[is_surveyed], draws[:, is_surveyed], last_year, column=column, logarithmic=column == "log10_index"
        )

    def __len__(self) -> int:
        return len(self.years)

    @cached_property
    def known(self) -> Array:
        """Whether each year has an index."""
        return ~np.isnan(self.values)

    @property
    def known_years(self) -> Array:
        """The years that have an index."""
        return self.years[self.known]

    @property
    def span(self) -> int:
        """The number of years from the series' first to `last_year`."""
        return int(self.last_year - self.years.min())

    @property
    def is_too_short(self) -> bool:
        """Whether too few years have an index for a line or a smooth."""
        return len(self.known_years) < FEWEST_YEARS

    @cached_property
    def resampled(self) -> bool:
        """Whether every year has replicates."""
        n_replicates = (~np.isnan(self.replicates)).sum(axis=0)
        return bool(n_replicates.min() > 1)

    @property
    def barred(self) -> Obstacle | None:
        """Why the series is not the region's own, if every year's status says so."""
        for obstacle in _NOT_THE_REGIONS_OWN:
            if (self.status == obstacle.status).all():
                return obstacle
        return None

    @property
    def _zero(self) -> float:
        """The value that stands for an index of zero."""
        return -np.inf if self.logarithmic else 0

    @property
    def needs_log_link(self) -> bool:
        """Whether the index may come so near zero that a straight line would mislead. No replicate has a say."""
        if self.smoothed:
            return True
        is_zero = self.values == self._zero
        is_scarce = self.status == "borrowed_detection"
        return bool((is_zero | is_scarce).any())

    @property
    def absent(self) -> bool:
        """Whether the index is zero throughout."""
        return bool((self.values[self.known] == self._zero).all())

    def as_index(self, values: Array) -> Array:
        """Turn some of the series' values or replicates into the index itself, if they are its log10."""
        return 10**values if self.logarithmic else values

    def without_replicates(self) -> Self:
        """Return the series with its estimate alone."""
        return replace(self, replicates=self.replicates[:0])

    def without_zero_replicates(self) -> Self:
        """Return the series with each replicate of zero raised to half of its year's least value above zero.

        A logarithm can then be taken. Leaving such replicates out would hide just the lowest of them.
        """
        is_zero = self.replicates == self._zero
        if not self.logarithmic or not is_zero.any():
            return self
        least = np.nanmin(np.vstack([self.values, np.where(is_zero, np.nan, self.replicates)]), axis=0)
        return replace(self, replicates=np.where(is_zero, least - np.log10(2), self.replicates))

    def with_replicates(self) -> Array:
        """Return the index itself and then its replicates, on (row, year). A replicate's gap takes the estimate."""
        filled = np.where(np.isnan(self.replicates), self.values, self.replicates)
        return self.as_index(np.vstack([self.values, filled]))

    def in_order(self) -> Self:
        """Return the series of just the known years, from the first."""
        return self.select(np.flatnonzero(self.known)[np.argsort(self.known_years)])

    def select(self, rows: Array) -> Self:
        """Return the series of just some years, which are given by a mask or by their places."""
        return replace(
            self,
            years=self.years[rows],
            values=self.values[rows],
            replicates=self.replicates[:, rows],
            status=self.status[rows],
            n_sites=None if self.n_sites is None else self.n_sites[rows],
            unsmoothed=None if self.unsmoothed is None else self.unsmoothed[rows],
            errors=None if self.errors is None else self.errors[rows],
        )


def _unit(table: pd.DataFrame, log10_values: Array) -> float:
    """Return the column `index` over 10 to the power of a log10 index, or 1 if there is no such column."""
    if "index" not in table:
        return 1.0
    with np.errstate(invalid="ignore"):
        units = table["index"].to_numpy(float) / 10**log10_values
    return float(np.nanmedian(units)) if np.isfinite(units).any() else 1.0


def _unsmoothed(table: pd.DataFrame, *, logarithmic: bool) -> Array | None:
    """Read the column `unsmoothed_index` on the scale of the series, if every year with an index has a value there."""
    if "unsmoothed_index" not in table or "index" not in table:
        return None
    values = table["unsmoothed_index"].to_numpy(float)
    if np.isnan(values[table["index"].notna()]).any():
        return None
    with np.errstate(divide="ignore"):
        return np.log10(values) if logarithmic else values
