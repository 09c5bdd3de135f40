"""The Python API's table of visits, laid out by year and site."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.formulas.syntax import require, variables
from voltine.inference.frames import detections, require_columns, whole_counts

_LONGEST_SPAN = 500
_SWEEPS = 20

_MOST_CODES = 10
"""A column with no more values than this may be codes, so its gaps are left to take its typical value."""


class SiteYears:
    """The visits that were made, and their sites in every calendar year from the first visit to the last."""

    def __init__(self, visits: pd.DataFrame, sites: pd.DataFrame | None) -> None:
        require_columns(visits, ["site", "year"], also=["detected"])
        if sites is not None:
            require_columns(sites, ["site"])
        detected = detections(visits)
        self._made = np.flatnonzero(~np.isnan(detected))
        year = whole_counts(visits["year"], "year").astype(np.int64)[self._made]
        if np.ptp(year) > _LONGEST_SPAN:
            raise InputError(f"The column 'year' runs from {year.min()} to {year.max()}. One of those is not a year.")
        site, names = pd.factorize(visits["site"].to_numpy()[self._made], sort=True)
        self._visits = visits
        self._sites = sites
        self.names = pd.Index(names, name="site")
        self.years = np.arange(year.min(), year.max() + 1)
        self.site = site
        """Each visit's place in `names`."""
        self.year = year - self.years[0]
        """Each visit's place in `years`."""
        self.detected = detected[self._made]
        self.notes: list[str] = []
        self._laid_out: dict[str, Array] = {}

    def require(self, formula: str) -> None:
        """Refuse a formula that names a column which neither table has."""
        require(formula, {*self._visits.columns, *(() if self._sites is None else self._sites.columns)})

    def of_visits(self, formula: str) -> dict[str, Array]:
        """Return the covariates that a formula reads, with a value for each visit."""
        columns = {}
        for name in variables(formula):
            if name == "year":
                columns[name] = self.years[self.year]
            elif name in self._visits:
                columns[name] = _values(self._visits[name])[self._made]
            else:
                columns[name] = self._by_year_and_site(name)[self.year * len(self.names) + self.site]
        return columns

    def of_sites(self, names: Sequence[str], n_years: int) -> dict[str, Array]:
        """Return some covariates for each site in each of the first years, with the sites running fastest."""
        return {name: self._by_year_and_site(name)[: n_years * len(self.names)] for name in names}

    def _by_year_and_site(self, name: str) -> Array:
        if name == "year":
            return np.repeat(self.years, len(self.names))
        if name not in self._laid_out:
            self._laid_out[name] = self._lay_out(name)
        return self._laid_out[name]

    def _lay_out(self, name: str) -> Array:
        """Spread a column over the sites and years. Rows without a visit may give its value too."""
        table = self._visits
        if self._sites is not None and name in self._sites:
            table = self._sites
        site = self.names.get_indexer(table["site"].to_numpy())
        has_row = np.bincount(site + 1, minlength=len(self.names) + 1)[1:] > 0
        if not has_row.all():
            raise InputError(f"`sites` has no row for the site '{self.names[has_row.argmin()]}'.")
        values = _values(table[name])
        known = (site >= 0) & ~pd.isna(values)
        if not known.any():
            raise InputError(f"The column '{name}' is empty.")
        of_sites = _one_for_each(site[known], values[known], len(self.names))
        if of_sites is not None:
            return of_sites[np.tile(np.arange(len(self.names)), len(self.years))]
        if "year" not in table:
            raise InputError(f"'{name}' changes within a site, so `sites` needs the column 'year'.")
        year = np.nan_to_num(whole_counts(table["year"], "year"), nan=-1).astype(np.int64) - self.years[0]
        known &= (year >= 0) & (year < len(self.years))
        of_years = _one_for_each(year[known], values[known], len(self.years))
        if of_years is not None:
            return of_years[np.repeat(np.arange(len(self.years)), len(self.names))]
        place = year[known] * len(self.names) + site[known]
        of_both = _one_for_each(place, values[known], len(self.years) * len(self.names))
        if of_both is None:
            raise InputError(f"'{name}' changes within a site and year, so it can enter `detection` only.")
        if of_both.dtype.kind != "f":
            return of_both
        return self._without_gaps(name, of_both.reshape(len(self.years), -1)).ravel()

    def _without_gaps(self, name: str, values: Array) -> Array:
        """Fill the gaps on (year, site) with the sum of a year's and a site's effect, unless the values are codes."""
        gaps = np.isnan(values)
        if not gaps[:-1].any() or len(np.unique(values[~gaps])) <= _MOST_CODES:
            return values
        self.notes.append(
            f"{name} is unknown in {gaps[:-1].sum()} of {gaps[:-1].size} site-years, which take what is usual for the "
            "site and the year"
        )
        mean = values[~gaps].mean()
        of_site = np.zeros(values.shape[1])
        for _ in range(_SWEEPS):
            of_year = _known_mean(values - mean - of_site, axis=1)[:, None]
            of_site = _known_mean(values - mean - of_year, axis=0)
        return np.where(gaps, mean + of_year + of_site, values)


def _known_mean(values: Array, axis: int) -> Array:
    return np.nansum(values, axis=axis) / np.maximum((~np.isnan(values)).sum(axis=axis), 1)


def _values(column: pd.Series) -> Array:
    """Return a column as an array. A categorical one keeps its type, and so the order of its levels."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array
    if isinstance(column.dtype, np.dtype) or not pd.api.types.is_numeric_dtype(column):
        return column.to_numpy()
    return column.to_numpy(float, na_value=np.nan)


def _one_for_each(group: Array, values: Array, n_groups: int) -> Array | None:
    """Return each group's value, which is missing if it has no rows, or None if some group has two values."""
    example = np.full(n_groups, -1)
    example[group] = np.arange(len(group))
    if (values[example[group]] != values).any():
        return None
    return pd.api.extensions.take(values, example, allow_fill=True) if example.min() < 0 else values[example]
