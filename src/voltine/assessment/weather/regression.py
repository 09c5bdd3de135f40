"""One response's regressions on the weather, which join the comparison of years with that of sites within years.

Each comparison counts by its share of the weather's variation, as it would in one least-squares fit to all the sites.
Weighting by precision would hand the answer to small differences between neighbours, which a smoothed surface knows
least well.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voltine.assessment.weather.between_years import BetweenYears
from voltine.assessment.weather.covariates import SiteWeather
from voltine.assessment.weather.responses import Response
from voltine.assessment.weather.within_years import WithinYears, last_year
from voltine.inference.arrays import Array

LEAST_FREEDOM = 4
"""A regression needs this many more years than it has coefficients."""

_REPEATS = 1e-3
"""A column repeats the earlier ones if they leave less than this share of its deviation."""

_ROUNDING = 1e-5
"""Single-precision weather that varies by less than this share of its size does not vary."""


@dataclass(frozen=True)
class Term:
    """A covariate, by its place in the list, in the year itself or in the one before."""

    covariate: int
    is_last_year: bool = False

    @property
    def column(self) -> int:
        return 2 * self.covariate + self.is_last_year


@dataclass(frozen=True, kw_only=True)
class Model:
    """A regression of the years. Its first columns are its `terms`, and the rest make the long-term line."""

    terms: list[Term]
    """Those of the terms that were asked for that tell anything new."""
    between: BetweenYears


@dataclass(frozen=True, kw_only=True)
class Effect:
    """The change in the response for one unit of a covariate, and half the width of its 95% limits."""

    estimate: float
    margin: float


@dataclass(frozen=True, kw_only=True)
class WeatherRegression:
    """A response with the weather at its sites."""

    response: Response
    weather: list[SiteWeather]
    is_break: Array
    """Whether each year cannot be compared with those before it."""

    def model(self, terms: list[Term]) -> Model:
        """Lay out the regression on some terms, over the years that have them all."""
        shared = self.response.shared
        columns = [self.anomalies(term) for term in terms]
        is_used = np.isfinite([shared, *columns]).all(axis=0)
        if self.response.is_dynamic:
            is_used &= np.isfinite(last_year(shared)) & (last_year(self._groups) == self._groups)
        rows = np.flatnonzero(is_used)
        line = self._line(rows)
        kept: list[Term] = []
        design = line
        for term, column in zip(terms, columns, strict=True):
            if _adds_to(design, column[rows]):
                design = np.insert(design, len(kept), column[rows], axis=1)
                kept.append(term)
        between = BetweenYears(
            values=shared,
            variances=self.response.variances,
            rows=rows,
            design=design,
            is_dynamic=self.response.is_dynamic,
        )
        return Model(terms=kept, between=between)

    def effect(self, terms: list[Term]) -> Effect | None:
        """Estimate the first term's effect beside the others, or return None if it does not vary by itself."""
        model = self.model(terms)
        between = model.between
        local = self._within.effect([term.column for term in terms])
        if local and local.mean_square < self._rounding(terms[0].covariate) ** 2:
            local = None
        if terms[0] not in model.terms:
            return Effect(estimate=local.estimate, margin=local.margin) if local else None
        of_years = between.combinations(np.eye(1, between.design.shape[1]))
        if local is None:
            return Effect(estimate=float(of_years.estimate[0]), margin=float(of_years.margin[0]))
        squares = between.own_squares(0)
        share = squares / (squares + len(between.rows) * local.mean_square)
        return Effect(
            estimate=float(share * of_years.estimate[0] + (1 - share) * local.estimate),
            margin=float(np.hypot(share * of_years.margin[0], (1 - share) * local.margin)),
        )

    def anomalies(self, term: Term) -> Array:
        """Return how far each year's weather at the sites was from its long-term line, or NaN."""
        values = self._anomalies[term.covariate]
        return last_year(values) if term.is_last_year else values

    def about_line(self, values: Array) -> Array:
        """Take the long-term line out of some yearly values."""
        rows = np.flatnonzero(np.isfinite(values))
        residuals = np.full(len(values), np.nan)
        residuals[rows] = _residuals(self._line(rows), values[rows])
        return residuals

    def _rounding(self, covariate: int) -> float:
        return _ROUNDING * float(np.abs(np.nan_to_num(self.weather[covariate].values)).max())

    @cached_property
    def _anomalies(self) -> list[Array]:
        split = self.response.split
        found = []
        for number, weather in enumerate(self.weather):
            own = split.where_known(weather.values)
            values = self.about_line(own.year_effects(weather.values))
            varies = (np.abs(values) > self._rounding(number)).any()
            found.append(values * varies)
        return found

    @cached_property
    def _groups(self) -> Array:
        """Number the years so that only those with the same number are compared."""
        return self.response.split.groups + len(self.is_break) * np.cumsum(self.is_break)

    def _line(self, rows: Array) -> Array:
        """Return the columns of a level for each group of years and, if any has two years, of a shared slope."""
        groups = self._groups[rows]
        levels = (groups[:, None] == np.unique(groups)).astype(float)
        return np.column_stack([levels, rows - rows.mean()]) if levels.shape[1] < len(rows) else levels

    @cached_property
    def _within(self) -> WithinYears:
        columns = [values for one in self.weather for values in (one.values, last_year(one.values))]
        return WithinYears.of(self.response, columns)


def _residuals(design: Array, values: Array) -> Array:
    return values - design @ np.linalg.lstsq(design, values)[0]


def _adds_to(design: Array, column: Array) -> bool:
    """Return whether a column tells anything that the design's do not."""
    return bool(np.linalg.norm(_residuals(design, column)) > _REPEATS * np.linalg.norm(column))
