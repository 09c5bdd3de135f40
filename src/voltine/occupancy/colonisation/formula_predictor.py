"""One of the four formulas over its rows, as a level for each year and some columns that vary within years."""

import functools
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from voltine.inference.arrays import F2, I1, Array, Out2
from voltine.inference.compiled import kernel
from voltine.inference.elementary import add_times, dot, total
from voltine.inference.formulas.aliasing import Basis
from voltine.inference.formulas.syntax import variables
from voltine.occupancy.colonisation.chain import DETECTION, INITIAL
from voltine.occupancy.colonisation.formula_columns import FormulaColumns, Rows, with_intercept
from voltine.occupancy.colonisation.site_years import SiteYears


@dataclass(frozen=True, kw_only=True)
class FormulaPredictor:
    """A formula's log odds in a row are its year's level, plus the slopes times the row's values of `varying`."""

    columns: FormulaColumns
    basis: Basis
    has_intercept: bool
    """Whether the user kept the intercept. It is fitted with one either way."""
    starts: Array
    """Where each run of rows begins, followed by their number. A run's rows are in the same year."""
    year_of_run: Array
    by_year: Array
    """All the columns on (year, column). One that does not follow the year alone has its mean here."""
    varying: Array
    """The columns that do not follow the year alone, less their means, on (column, row)."""
    places: Array
    """The place of each of `varying` among all the columns."""

    @classmethod
    def of(cls, predictor: int, given: str, data: SiteYears) -> Self:
        """Lay a formula over the visits, the sites in their first year, or the sites in every year but the last."""
        formula = with_intercept(given)
        data.require(formula)
        years = tuple(data.years.tolist())
        if predictor == DETECTION:
            visited = data.years[data.n_visits.any(axis=1)].tolist()
            rows = Rows(count=len(data.made), years=visited, covariate=data.of_visits)
            return cls._over(given, rows, years, data.starts, data.year_of_run)
        years = years[:1] if predictor == INITIAL else years[:-1]
        if predictor != INITIAL and variables(formula) in ([], ["year"]):
            return cls._of_years(given, years)
        n_sites = len(data.names)
        covariate = functools.partial(data.of_sites, n_years=len(years))
        rows = Rows(count=n_sites * len(years), years=list(years), covariate=covariate)
        return cls._over(given, rows, years, np.arange(0, rows.count + 1, n_sites), np.arange(len(years)))

    @classmethod
    @functools.lru_cache(maxsize=64)
    def _of_years(cls, given: str, years: tuple[int, ...]) -> Self:
        """Lay a formula that reads at most `year` over a row for each year, once for all the species."""
        rows = Rows(count=len(years), years=list(years), covariate=lambda _: np.array(years))
        laid = cls._over(given, rows, years, np.arange(len(years) + 1), np.arange(len(years)))
        by_year = laid.by_year.copy()  # with one row in each year, no column varies within a year
        by_year[:, laid.places] += laid.varying.T
        return replace(laid, by_year=by_year, varying=laid.varying[:0], places=laid.places[:0])

    @classmethod
    def _over(cls, given: str, rows: Rows, years: tuple[int, ...], starts: Array, year_of_run: Array) -> Self:
        """Lay a formula over some rows, which come in runs. `year_of_run` gives places in `years`."""
        formula = with_intercept(given)
        columns, values = FormulaColumns.learn(formula, rows)
        by_year, places, sources = _layout(columns.names, values.names, years)
        by_year = by_year.copy()
        varying, means, covariance = _centre(starts, year_of_run, places, sources, values.matrix.T, by_year)
        return cls(
            columns=columns,
            basis=Basis.of_moments(means, covariance),
            has_intercept=formula == given,
            starts=starts,
            year_of_run=year_of_run,
            by_year=by_year,
            varying=varying,
            places=places,
        )

    @property
    def transform(self) -> Array:
        """The map from its working coefficients to those of all its columns."""
        return self.basis.to_all(len(self.columns.names))

    def fill_map(self, mapping: Array, *, first_level: int, first_slope: int, first_slot: int) -> None:
        """Write the maps from its working coefficients to its levels and slopes into a larger map of zeros."""
        basis = self.basis
        _fill_map(self.by_year, self.places, basis.kept, basis.transform, first_level, first_slope, first_slot, mapping)

    def reported(self, prefix: str) -> tuple[list[str], Array]:
        """Return the names of the coefficients of the user's own formula, and the map to them from the working ones."""
        if self.has_intercept:
            return self.basis.names(prefix, self.columns.names), self.basis.transform
        names, contrasts = self.columns.without_intercept()
        kept = self.basis.kept.tolist()
        transform = self.basis.transform.copy()
        transform[bisect_left(kept, contrasts.start) : bisect_left(kept, contrasts.stop)] += transform[0]
        return self.basis.names(prefix, names), transform

    def logits(self, theta: Array) -> Array:
        """Return the log odds in each of its rows, at some working coefficients."""
        coefficients = self.transform @ theta
        levels = (self.by_year @ coefficients)[self.year_of_run]
        return np.repeat(levels, np.diff(self.starts)) + coefficients[self.places] @ self.varying


@functools.lru_cache(maxsize=64)
def _layout(names: tuple[str, ...], given: tuple[str, ...], years: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """Tell the intercept and the columns of `C(year)` from the others, by their names.

    Returns:
        The columns on (year, column) with zeros for the others, and the others' places in `names` and in `given`.
    """
    year_of = {f"C(year)[T.{year}]": place for place, year in enumerate(years)}
    by_year = np.zeros((len(years), len(names)))
    by_year[:, 0] = 1
    places = []
    for place, name in enumerate(names[1:], start=1):
        if name in year_of:
            by_year[year_of[name], place] = 1
        else:
            places.append(place)
    sources = [given.index(names[place]) for place in places]
    return by_year, np.array(places, np.int64), np.array(sources, np.int64)


@kernel
def _centre(
    starts: I1, year_of_run: I1, places: I1, sources: I1, values: F2, by_year: Out2
) -> tuple[Array, Array, Array]:
    """Move the means of the varying columns into `by_year`.

    Args:
        starts: Where each run of rows begins, followed by their number.
        year_of_run: Each run's year.
        places: The place of each varying column among all the columns.
        sources: Its place in `values`.
        values: Columns on (column, row).
        by_year: All the columns on (year, column), with zeros for those that vary.

    Returns:
        The varying columns less their means, on (column, row), and all the columns' means and covariances.
    """
    n_years, n_columns = by_year.shape
    n_rows = starts[-1]
    share = np.zeros(n_years)
    for run, year in enumerate(year_of_run):
        share[year] += (starts[run + 1] - starts[run]) / n_rows
    means = np.zeros(n_columns)
    for year in range(n_years):
        add_times(means, share[year], by_year[year])
    varying = np.empty((len(places), n_rows))
    covariance = np.zeros((n_columns, n_columns))
    in_year = np.zeros((len(places), n_years))
    for one, place in enumerate(places):
        given = values[sources[one]]
        mean = total(given) / n_rows
        means[place] = mean
        by_year[:, place] = mean
        for row in range(n_rows):
            varying[one, row] = given[row] - mean
        for other in range(one + 1):
            covariance[place, places[other]] = dot(varying[one], varying[other]) / n_rows
            covariance[places[other], place] = covariance[place, places[other]]
        for run, year in enumerate(year_of_run):
            in_year[one, year] += total(varying[one][starts[run] : starts[run + 1]]) / n_rows
    for year in range(n_years):
        centred = by_year[year] - means
        for column in range(n_columns):
            add_times(covariance[column], share[year] * centred[column], centred)
        for one, place in enumerate(places):
            for other in range(n_columns):
                covariance[place, other] += in_year[one, year] * centred[other]
                covariance[other, place] += in_year[one, year] * centred[other]
    return varying, means, covariance


@kernel
def _fill_map(
    by_year: F2, places: I1, kept: I1, transform: F2, first_level: int, first_slope: int, first_slot: int, mapping: Out2
) -> None:
    """Do the work of `FormulaPredictor.fill_map`. A row of `transform` gives the coefficient of one kept column."""
    slots = slice(first_slot, first_slot + len(kept))
    for row, column in enumerate(kept):
        for year in range(len(by_year)):
            if by_year[year, column] != 0:
                add_times(mapping[first_level + year][slots], by_year[year, column], transform[row])
        for one, place in enumerate(places):
            if place == column:
                add_times(mapping[first_slope + one][slots], 1.0, transform[row])
