"""An indicator's values, its assessment over each period, and each species' part in it."""

from dataclasses import dataclass

import numpy as np

from voltine.assessment.indicators.chain import IndicatorChain
from voltine.assessment.indicators.curve import Band, IndicatorCurve
from voltine.assessment.periods import NamedPeriods
from voltine.assessment.verdicts import NOT_ASSESSED, SHORT_PERIOD, Obstacle, category, verdict
from voltine.inference.arrays import Array, spanned

NO_BASE_YEAR = "no_base_year"

_LONG_TERM = "long term"
_SHORT_TERM = "short term"

_RISING = np.log(4 / 3) / 25
"""The yearly log change that would add a third in 25 years."""

_FALLING = np.log(3 / 4) / 25
"""The yearly log change that would take a quarter in 25 years."""


@dataclass(frozen=True, kw_only=True)
class IndicatorValues:
    """An indicator in each year from the first with a species to the last, as in `indicators.csv`."""

    year: Array
    indicator: Array
    lower: Array
    upper: Array
    smoothed: Array
    smoothed_lower: Array
    smoothed_upper: Array
    n_species: Array


@dataclass(frozen=True, kw_only=True, slots=True)
class IndicatorChange:
    """The smoothed indicator's change over a period, as in `indicator_trends.csv`. What is not known is NaN."""

    period: str
    first_year: float = np.nan
    last_year: float = np.nan
    percent_change: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    verdict: str = NOT_ASSESSED
    n_species: float = np.nan
    share_rising: float = np.nan
    share_falling: float = np.nan
    status: str
    reason: str
    rate: float = np.nan
    """The yearly factor along a line through the indicator's log. Its limits count sampling error alone."""
    rate_lower: float = np.nan
    rate_upper: float = np.nan
    category: str = NOT_ASSESSED
    """TRIM's class of `rate`, if that has limits."""


@dataclass(frozen=True, kw_only=True, slots=True)
class SpeciesPart:
    """One species' part in an indicator's change over a period, as in `indicator_species.csv`."""

    period: str
    species: str
    yearly_change: float
    """The yearly percentage change along its own line."""
    direction: str
    change_without: float
    """The indicator's percentage change if this species is left out."""
    influence: float
    """The indicator's percentage change less `change_without`."""


@dataclass(frozen=True)
class IndicatorResult:
    """Everything that is said of one indicator."""

    values: IndicatorValues
    changes: list[IndicatorChange]
    species: list[SpeciesPart]


@dataclass(frozen=True)
class _Span:
    period: str
    first_year: int
    last_year: int


def assess_chain(
    chain: IndicatorChain, *, short_term: int, periods: NamedPeriods, year_correlation: float = 0.0
) -> IndicatorResult:
    """Work out an indicator, and assess it over the long term, the short term and a user's periods.

    Args:
        chain: The chain, with all its species added.
        short_term: The number of years that the short term looks back.
        periods: The user's own periods.
        year_correlation: The lag-one correlation of good and bad years, for which the changes' limits allow.

    Returns:
        The indicator. If there is none, its values are NaN, and a single change says why.
    """
    linked = chain.linked_years()
    base_year = chain.recipe.base_year
    if linked is None:
        return _no_indicator(chain, Obstacle("no_species", "no species of the group has an index"))
    if base_year is not None and base_year not in linked.years:
        return _no_indicator(chain, Obstacle(NO_BASE_YEAR, f"there is no value in {base_year}"))

    curve = IndicatorCurve(linked, chain.recipe, year_correlation)
    changes = []
    species = []
    for span in _spans(linked.years, base_year, short_term, periods):
        change, parts = _assess_span(curve, span)
        changes.append(change)
        species += parts
    raw, smooth = curve.bands()
    return IndicatorResult(_values(chain, linked.years, raw, smooth), changes, species)


def _no_indicator(chain: IndicatorChain, obstacle: Obstacle) -> IndicatorResult:
    nothing = np.zeros(0)
    no_band = Band(nothing, nothing, nothing)
    change = IndicatorChange(period=_LONG_TERM, status=obstacle.status, reason=obstacle.reason)
    return IndicatorResult(_values(chain, nothing, no_band, no_band), [change], [])


def _values(chain: IndicatorChain, linked_years: Array, raw: Band, smooth: Band) -> IndicatorValues:
    """Lay out the linked years' values over all years from the first with a species to the last."""
    is_shown = spanned(chain.n_species > 0)
    years = chain.years[is_shown]
    is_linked = np.isin(years, linked_years)

    def laid_out(values: Array) -> Array:
        column = np.full(len(years), np.nan)
        column[is_linked] = values
        return column

    return IndicatorValues(
        year=years,
        indicator=laid_out(raw.estimate),
        lower=laid_out(raw.lower),
        upper=laid_out(raw.upper),
        smoothed=laid_out(smooth.estimate),
        smoothed_lower=laid_out(smooth.lower),
        smoothed_upper=laid_out(smooth.upper),
        n_species=chain.n_species[is_shown],
    )


def _spans(years: Array, base_year: int | None, short_term: int, periods: NamedPeriods) -> list[_Span]:
    """List the periods with their years. The long term starts in the base year, unless that is the last."""
    start = years[0].item()
    end = years[-1].item()
    long_term_start = base_year if base_year is not None and base_year < end else start
    every_period: NamedPeriods = {_LONG_TERM: (long_term_start, end), _SHORT_TERM: (end - short_term, end), **periods}
    spans = []
    for name, (first_year, last_year) in every_period.items():
        spans.append(_Span(name, start if first_year is None else first_year, end if last_year is None else last_year))
    return spans


def _assess_span(curve: IndicatorCurve, span: _Span) -> tuple[IndicatorChange, list[SpeciesPart]]:
    """Return the indicator's change over a period, and the part of each species that has a line in it."""
    years = curve.linked.years
    if span.first_year < years[0] or span.last_year > years[-1]:
        return _unassessed(span, Obstacle("outside_data", f"the indicator runs from {years[0]} to {years[-1]}")), []
    if span.last_year - span.first_year < 2:
        return _unassessed(span, SHORT_PERIOD), []

    change = curve.percent_change(span.first_year, span.last_year)
    rate = curve.rate(span.first_year, span.last_year)
    parts = _species_parts(curve, span, change.estimate)
    assessed = IndicatorChange(
        period=span.period,
        first_year=span.first_year,
        last_year=span.last_year,
        percent_change=change.estimate,
        lower=change.lower,
        upper=change.upper,
        verdict=verdict(change.lower, change.upper),
        n_species=len(parts),
        share_rising=_share(parts, "rising"),
        share_falling=_share(parts, "falling"),
        status="ok",
        reason="",
        rate=rate.estimate,
        rate_lower=rate.lower,
        rate_upper=rate.upper,
        category=category(rate.lower, rate.upper) if np.isfinite(rate.lower) else NOT_ASSESSED,
    )
    return assessed, parts


def _unassessed(span: _Span, obstacle: Obstacle) -> IndicatorChange:
    return IndicatorChange(
        period=span.period,
        first_year=span.first_year,
        last_year=span.last_year,
        status=obstacle.status,
        reason=obstacle.reason,
    )


def _species_parts(curve: IndicatorCurve, span: _Span, percent_change: float) -> list[SpeciesPart]:
    slopes = curve.species_slopes(span.first_year, span.last_year)
    changes_without = curve.changes_without(span.first_year, span.last_year)
    return [
        SpeciesPart(
            period=span.period,
            species=name,
            yearly_change=100 * np.expm1(slope),
            direction=_direction(slope),
            change_without=change_without,
            influence=percent_change - change_without,
        )
        for name, slope, change_without in zip(curve.linked.species, slopes, changes_without, strict=True)
        if np.isfinite(slope)
    ]


def _direction(slope: float) -> str:
    if slope > _RISING:
        return "rising"
    if slope < _FALLING:
        return "falling"
    return "little change"


def _share(parts: list[SpeciesPart], direction: str) -> float:
    if not parts:
        return np.nan
    return sum(part.direction == direction for part in parts) / len(parts)
