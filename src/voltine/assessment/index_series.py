"""One index over the years, as trends and indicators take it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.frames import require_columns

_BARRED = {
    "too_few_sites": "too few of the region's own cells were visited",
    "outside_range": "the region is outside the species' range",
}


@dataclass(frozen=True, kw_only=True)
class IndexSeries:
    """`values` is the index, or its log10 if `logarithmic`, with NaN where there is none. The log of zero is −∞."""

    years: Array
    last_year: int
    """The scheme's, in which every period ends."""
    values: Array
    replicates: Array
    """On (replicate, year)."""
    logarithmic: bool
    status: Array
    n_sites: Array | None = None
    """The cells visited in each year, for occupancy, whose models give an index even where there were none."""
    smoothed: bool = False
    """Whether it is from the space-time model."""

    @classmethod
    def of(cls, table: pd.DataFrame, replicates: Array, last_year: int | None = None) -> Self:
        """From the rows of one species and region in an index table."""
        logarithmic = "log10_index" in table
        values = table["log10_index" if logarithmic else "index"].to_numpy(float)
        if logarithmic and "index" in table:
            values = np.where(table["index"] == 0, -np.inf, values)
        return cls(
            years=table["year"].to_numpy(),
            last_year=int(table["year"].max()) if last_year is None else last_year,
            values=values,
            replicates=replicates.astype(float),
            logarithmic=logarithmic,
            status=table["status"].to_numpy() if "status" in table else np.full(len(table), "ok"),
            n_sites=table["n_sites"].to_numpy() if "n_sites" in table and not logarithmic else None,
            smoothed="model" in table and bool((table["model"] == "space_time").any()),
        )

    @classmethod
    def checked(cls, index: pd.DataFrame, replicates: Array | None, last_year: int | None = None) -> Self:
        """From a user's table."""
        require_columns(index, ["year"], also=["log10_index" if "log10_index" in index else "index"])
        if not index["year"].is_unique:
            raise InputError("A trend takes one series, but a year appears twice. Select one species and region.")
        draws = np.zeros((0, len(index))) if replicates is None else np.asarray(replicates)
        if draws.shape[1:] != (len(index),):
            raise InputError(f"The replicates need one column for each of the {len(index)} rows of the index.")
        return cls.of(index, draws, last_year)

    @property
    def resampled(self) -> bool:
        """Whether every year has replicates."""
        return bool((~np.isnan(self.replicates)).sum(axis=0).min() > 1)

    def __len__(self) -> int:
        return len(self.years)

    @property
    def known(self) -> Array:
        return ~np.isnan(self.values)

    @property
    def barred(self) -> tuple[str, str] | None:
        """A status and reason, if the series is not the region's own."""
        return next(((status, why) for status, why in _BARRED.items() if (self.status == status).all()), None)

    @property
    def needs_log_link(self) -> bool:
        """Whether it may come so near zero that a straight line would mislead."""
        zero = -np.inf if self.logarithmic else 0
        often_zero = (self.replicates == zero).sum(axis=0) > 0.025 * len(self.replicates)
        return self.smoothed or bool(((self.values == zero) | often_zero | (self.status == "borrowed_detection")).any())

    @property
    def absent(self) -> bool:
        """Whether it is zero throughout."""
        return bool((self.values[self.known] == (-np.inf if self.logarithmic else 0)).all())

    def in_order(self) -> Self:
        """Its known years, from the first."""
        return self.select(np.flatnonzero(self.known)[np.argsort(self.years[self.known])])

    def with_replicates(self) -> Array:
        """The index itself and then its replicates, on (row, year). A replicate's gap takes the estimate."""
        values = np.vstack([self.values, np.where(np.isnan(self.replicates), self.values, self.replicates)])
        return 10**values if self.logarithmic else values

    def select(self, rows: Array) -> Self:
        n_sites = None if self.n_sites is None else self.n_sites[rows]
        chosen = {"years": self.years[rows], "values": self.values[rows], "status": self.status[rows]}
        return replace(self, **chosen, replicates=self.replicates[:, rows], n_sites=n_sites)  # type: ignore[arg-type]
