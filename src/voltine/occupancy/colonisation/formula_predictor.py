"""One of the four formulas over its rows, as a level for each year and some columns that vary within years."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from voltine.inference.arrays import I1, Array, Out2
from voltine.inference.compiled import kernel
from voltine.inference.elementary import dot, total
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
    """Where each run of rows begins, followed by their number. The runs go through the years once or twice."""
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
            visited = data.years[data.n_visits.any(axis=1)].tolist()
            rows = Rows(count=len(data.place), years=visited, covariate=data.of_visits)
        else:
            years = years[:1] if predictor == INITIAL else years[:-1]
            has_row_a_year = variables(formula) in ([], ["year"]) and predictor != INITIAL
            n_sites = 1 if has_row_a_year else len(data.names)
            starts = np.arange(0, n_sites * len(years) + 1, n_sites)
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
        basis = Basis.of_moments(*_centre(starts, of_varying, by_year, varying))
        transform = basis.to_all(len(columns.names))
        return cls(
            columns=columns,
            basis=basis,
            has_intercept=formula == given,
            starts=starts,
            varying=varying,
            transform=transform,
            to_levels=by_year @ transform,
            to_slopes=transform[of_varying],
        )

    def logits(self, theta: Array) -> Array:
        """Return the log odds in each of its rows, at some working coefficients."""
        levels = np.resize(self.to_levels @ theta, len(self.starts) - 1)
        return np.repeat(levels, np.diff(self.starts)) + self.to_slopes @ theta @ self.varying


@kernel
def _centre(starts: I1, places: I1, by_year: Out2, varying: Out2) -> tuple[Array, Array]:
    """Move the means of the varying columns into `by_year`, and return all the columns' means and covariances.

    Args:
        starts: Where each run of rows begins, followed by their number.
        places: The place of each varying column among all the columns.
        by_year: All the columns on (year, column), with zeros for those that vary.
        varying: Those that vary, on (column, row).
    """
    n_years, n_columns = by_year.shape
    n_rows = starts[-1]
    means = np.zeros(n_columns)
    covariance = np.zeros((n_columns, n_columns))
    for run in range(len(starts) - 1):
        for column in range(n_columns):
            means[column] += by_year[run % n_years, column] * (starts[run + 1] - starts[run]) / n_rows
    for one, place in enumerate(places):
        means[place] = total(varying[one]) / n_rows
        by_year[:, place] = means[place]
        for row in range(n_rows):
            varying[one, row] -= means[place]
        for other in range(one + 1):
            covariance[place, places[other]] = dot(varying[one], varying[other]) / n_rows
            covariance[places[other], place] = covariance[place, places[other]]
    for run in range(len(starts) - 1):
        centred = by_year[run % n_years] - means
        share = (starts[run + 1] - starts[run]) / n_rows
        for column in range(n_columns):
            for other in range(n_columns):
                covariance[column, other] += share * centred[column] * centred[other]
        for one, place in enumerate(places):
            in_run = total(varying[one][starts[run] : starts[run + 1]]) / n_rows
            for other in range(n_columns):
                covariance[place, other] += in_run * centred[other]
                covariance[other, place] += in_run * centred[other]
    return means, covariance
