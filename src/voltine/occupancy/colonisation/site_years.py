"""The Python API's table of visits, laid out by year and site."""

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.formulas.syntax import require
from voltine.inference.frames import detections, require_columns, whole_counts
from voltine.occupancy.colonisation.visit_order import examples, extent, span, tally

_LONGEST_SPAN = 500
_SWEEPS = 20

_MOST_CODES = 10
"""A column with no more values than this may be codes, so its gaps are left to take its typical value."""


class SiteYears:
    """The visits that were made, and their sites in every calendar year from the first visit to the last."""

    def __init__(self, visits: pd.DataFrame, sites: pd.DataFrame | None) -> None:
        require_columns(visits, [], also=["site", "year", "detected"])
        if sites is not None:
            require_columns(sites, ["site"])
        site, names = _site_codes(visits)
        year = _years(visits)
        detected = detections(visits)
        visited, first, last = extent(site, year, detected, len(names))
        if last - first > _LONGEST_SPAN:
            raise InputError(f"The column 'year' runs from {first} to {last}. One of those is not a year.")
        if len(visited) < len(names):
            site = pd.Index(visited).get_indexer(np.arange(len(names)))[site]
            names = names[visited]
        self._visits = visits
        self._sites = sites
        self._columns = visits.columns if sites is None else {*visits.columns, *sites.columns}
        self.names = names
        self.years = np.arange(first, last + 1)
        self.site_of_row = site
        self.year_of_row = year - first
        """This and `site_of_row` are places in `years` and `names`, for each row of the table."""
        self.detected = detected
        """Each row's outcome, which is NaN if it is no visit."""
        made, starts, year_of_run, n_visits, n_detections = tally(
            site, self.year_of_row, detected, len(names), len(self.years)
        )
        self.made = made
        """The rows that are visits."""
        self.starts = starts
        """Where each run of visits in the same year begins, followed by their number."""
        self.year_of_run = year_of_run
        self.n_visits = n_visits
        self.n_detections = n_detections
        """This and `n_visits` are on (year, site)."""
        self.notes: list[str] = []
        self._laid_out: dict[str, Array] = {}

    def require(self, formula: str) -> None:
        """Refuse a formula that names a column which neither table has."""
        require(formula, self._columns)

    def of_visits(self, name: str) -> Array:
        """Return a covariate's value for each visit."""
        if name != "year" and name in self._visits:
            return _values(self._visits[name]).take(self.made)
        place = self.year_of_row[self.made] * len(self.names) + self.site_of_row[self.made]
        return self.of_sites(name, len(self.years))[place]

    def of_sites(self, name: str, n_years: int) -> Array:
        """Return a covariate for each site in each of the first years, with the sites running fastest."""
        if name == "year":
            return np.repeat(self.years[:n_years], len(self.names))
        if name not in self._laid_out:
            self._laid_out[name] = self._lay_out(name)
        values = self._laid_out[name]
        n_places = n_years * len(self.names)
        return values[:n_places] if len(values) >= n_places else values[np.arange(n_places) % len(self.names)]

    def _lay_out(self, name: str) -> Array:
        """Spread a column over the sites, and over the years if it changes. Rows without a visit may give it too."""
        table = self._visits
        site = self.site_of_row
        if self._sites is not None and name in self._sites:
            table = self._sites
            site = self._sites_in(table)
        values = _values(table[name])
        numbers = _as_numbers(values)
        rows, is_constant = examples(site, numbers, len(self.names))
        if rows.max() < 0:
            raise InputError(f"The column '{name}' is empty.")
        if is_constant:
            return _taken(values, rows)
        if "year" not in table:
            raise InputError(f"'{name}' changes within a site, so `sites` needs the column 'year'.")
        year = np.nan_to_num(whole_counts(table["year"], "year"), nan=-1).astype(np.int64) - self.years[0]
        is_outside = (site < 0) | (year < 0) | (year >= len(self.years))
        rows, is_constant = examples(np.where(is_outside, -1, year), numbers, len(self.years))
        if is_constant:
            return _taken(values, np.repeat(rows, len(self.names)))
        place = np.where(is_outside, -1, year * len(self.names) + site)
        rows, is_constant = examples(place, numbers, self.n_visits.size)
        if not is_constant:
            raise InputError(f"'{name}' changes within a site and year, so it can enter `detection` only.")
        of_both = _taken(values, rows)
        if of_both.dtype.kind != "f":
            return of_both
        return self._without_gaps(name, of_both.reshape(len(self.years), -1)).ravel()

    def _sites_in(self, sites: pd.DataFrame) -> Array:
        """Return each row's place in `names`, or −1 if its site had no visit. Each of `names` must have a row."""
        site = pd.Index(self.names).get_indexer(sites["site"].to_numpy())
        has_row = np.bincount(site + 1, minlength=len(self.names) + 1)[1:] > 0
        if not has_row.all():
            raise InputError(f"`sites` has no row for the site '{self.names[has_row.argmin()]}'.")
        return site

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


def _site_codes(visits: pd.DataFrame) -> tuple[Array, Array]:
    """Return each row's place among some sorted labels, and those labels. Some of them may be on no row."""
    labels = visits["site"].to_numpy()
    if labels.dtype == np.int64:
        lowest, highest = span(labels)
        if highest - lowest < len(labels):  # so close together that nothing need be hashed
            return labels - lowest, np.arange(lowest, highest + 1)
    require_columns(visits, ["site"])
    return pd.factorize(labels, sort=True)


def _years(visits: pd.DataFrame) -> Array:
    """Return the column `year`, which must hold a whole number in every row."""
    column = visits["year"]
    years = column.to_numpy()
    if years.dtype.kind == "i" and span(years)[0] >= 0:
        return years.astype(np.int64, copy=False)
    require_columns(visits, ["year"])
    return whole_counts(column, "year").astype(np.int64)


def _known_mean(values: Array, axis: int) -> Array:
    return np.nansum(values, axis=axis) / np.maximum((~np.isnan(values)).sum(axis=axis), 1)


def _values(column: pd.Series) -> Array:
    """Return a column as an array. A categorical one keeps its type, and so the order of its levels."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array
    if isinstance(column.dtype, np.dtype) or not pd.api.types.is_numeric_dtype(column):
        return column.to_numpy()
    return column.to_numpy(float, na_value=np.nan)


def _as_numbers(values: Array) -> Array:
    """Return numbers that are equal where the values are, and NaN where they are missing."""
    if values.dtype.kind in "biuf":
        return values.astype(float, copy=False)
    codes, _ = pd.factorize(values)
    return np.where(codes < 0, np.nan, codes)


def _taken(values: Array, rows: Array) -> Array:
    """Return the values of some rows, where the row −1 gives a missing one."""
    return pd.api.extensions.take(values, rows, allow_fill=True) if rows.min() < 0 else values[rows]
