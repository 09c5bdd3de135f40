"""One of the four formulas over its rows, as a level for each year and some columns that vary within years."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from voltine.inference.arrays import I1, Array, Out2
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
    varying: Array
    """The columns that do not follow the year alone, less their means, on (column, row)."""
    transform: Array
    """The map from its working coefficients to those of all its columns."""
    to_levels: Array
    to_slopes: Array
    """This and `to_levels` are maps from its working coefficients too."""

    @classmethod
    def of(cls, predictor: int, given: str, data: SiteYears) -> Self:
        """Lay a formula over the visits, the sites in their first year, or the sites in every year but the last."""
        formula = with_intercept(given)
        data.require(formula)
        years = data.years.tolist()
        has_row_a_year = False
        if predictor == DETECTION:
            starts = data.starts
            year_of_run = data.year_of_run
            visited = data.years[data.n_visits.any(axis=1)].tolist()
            rows = Rows(count=len(data.made), years=visited, covariate=data.of_visits)
        else:
            years = years[:1] if predictor == INITIAL else years[:-1]
            has_row_a_year = variables(formula) in ([], ["year"]) and predictor != INITIAL
            n_sites = 1 if has_row_a_year else len(data.names)
            starts = np.arange(0, n_sites * len(years) + 1, n_sites)
            year_of_run = np.arange(len(years))
            covariate = (lambda _: data.years[:-1]) if has_row_a_year else partial(data.of_sites, n_years=len(years))
            rows = Rows(count=n_sites * len(years), years=years, covariate=covariate)
        columns, values = FormulaColumns.learn(formula, rows)

        year_of = {f"C(year)[T.{year}]": place for place, year in enumerate(years)}
        by_year = np.zeros((len(years), len(columns.names)))
        by_year[:, 0] = 1
        places = []
        for place, name in enumerate(columns.names[1:], start=1):
            if name in year_of:
                by_year[year_of[name], place] = 1
            elif has_row_a_year:
                by_year[:, place] = values[name]
            else:
                places.append(place)
        varying = np.array([values[columns.names[place]] for place in places], float).reshape(len(places), rows.count)
        of_varying = np.array(places, np.int64)
        basis = Basis.of_moments(*_centre(starts, year_of_run, of_varying, by_year, varying))
        transform = basis.to_all(len(columns.names))
        return cls(
            columns=columns,
            basis=basis,
            has_intercept=formula == given,
            starts=starts,
            year_of_run=year_of_run,
            varying=varying,
            transform=transform,
            to_levels=by_year @ transform,
            to_slopes=transform[of_varying],
        )

    def logits(self, theta: Array) -> Array:
        """Return the log odds in each of its rows, at some working coefficients."""
        levels = self.to_levels[self.year_of_run] @ theta
        return np.repeat(levels, np.diff(self.starts)) + self.to_slopes @ theta @ self.varying


@kernel
def _centre(starts: I1, year_of_run: I1, places: I1, by_year: Out2, varying: Out2) -> tuple[Array, Array]:
    """Move the means of the varying columns into `by_year`, and return all the columns' means and covariances.

    Args:
        starts: Where each run of rows begins, followed by their number.
        year_of_run: Each run's year.
        places: The place of each varying column among all the columns.
        by_year: All the columns on (year, column), with zeros for those that vary.
        varying: Those that vary, on (column, row).
    """
    n_years, n_columns = by_year.shape
    n_rows = starts[-1]
    share = np.zeros(n_years)
    for run, year in enumerate(year_of_run):
        share[year] += (starts[run + 1] - starts[run]) / n_rows
    means = np.zeros(n_columns)
    for year in range(n_years):
        add_times(means, share[year], by_year[year])
    covariance = np.zeros((n_columns, n_columns))
    in_year = np.zeros((len(places), n_years))
    for one, place in enumerate(places):
        mean = total(varying[one]) / n_rows
        means[place] = mean
        by_year[:, place] = mean
        for row in range(n_rows):
            varying[one, row] -= mean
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
    return means, covariance
