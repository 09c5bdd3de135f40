"""The rows of `weather_effects.csv`, and the rule for which covariates are adjusted for each other."""

from dataclasses import dataclass, replace

import numpy as np

from voltine.assessment.verdicts import NOT_ASSESSED
from voltine.assessment.weather.covariates import YearlyWeather
from voltine.assessment.weather.regression import LEAST_FREEDOM, Effect, Term, WeatherRegression
from voltine.assessment.weather.subjects import Lack, Subject
from voltine.inference.estimate import direction

GROWTH = "growth"
FLIGHT_DATE = "flight_date"

SLACK_DAYS = 14
"""A flight varies by about this much among years and sites, so weather that is no later than this may still act."""

LEAST_YEARS_KEPT = 0.8
"""A further covariate joins a regression only if it has values in this share of its years."""

_TOO_ALIKE = 0.98
"""Two covariates whose years are more closely correlated than this cannot be told apart."""


@dataclass(frozen=True, kw_only=True)
class EffectRow:
    """A row of `weather_effects.csv`, less the species. The defaults are those of a row with no estimate."""

    response: str
    covariate: str
    estimate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    unit: str
    quoted: float = np.nan
    quoted_lower: float = np.nan
    quoted_upper: float = np.nan
    quoted_unit: str
    """The quoted effect is in percent or in days, for a round step of the covariate."""
    verdict: str = NOT_ASSESSED
    adjusted_for: str = ""
    alone: float = np.nan
    alone_lower: float = np.nan
    alone_upper: float = np.nan
    """These three are the estimate and its limits with no other covariate in the regression."""
    n_years: int = 0
    n_sites: int = 0
    status: str = "ok"
    reason: str = ""


def weather_effects(subject: Subject) -> list[EffectRow]:
    """Give a species a row for each response and covariate."""
    rows = []
    for response, regression in ((GROWTH, subject.growth), (FLIGHT_DATE, subject.flight_date)):
        for number, weather in enumerate(subject.weather.covariates):
            row = _blank(response, weather.meaning)
            if isinstance(regression, Lack):
                rows.append(replace(row, status=regression.status, reason=regression.reason))
                continue
            last_day = subject.last_flight_day if response == GROWTH else subject.mean_flight_day
            row = _fitted(row, regression, number, possible_causes(regression, last_day))
            rows.append(_with_timing(row, weather.meaning, last_day, has_broods=subject.has_broods))
    return rows


def possible_causes(regression: WeatherRegression, last_day: float) -> list[int]:
    """List the covariates whose windows do not lie wholly after a day."""
    return [number for number, one in enumerate(regression.weather) if not _is_after(one.meaning, last_day)]


def _is_after(meaning: YearlyWeather, last_day: float) -> bool:
    return meaning.first_day > last_day + SLACK_DAYS


def _blank(response: str, meaning: YearlyWeather) -> EffectRow:
    return EffectRow(
        response=response,
        covariate=meaning.name,
        unit=f"{'log growth' if response == GROWTH else 'days'} per {meaning.one_unit}",
        quoted_unit=f"{'%' if response == GROWTH else 'days'} per {meaning.quoted_step}",
    )


def _fitted(row: EffectRow, regression: WeatherRegression, number: int, causes: list[int]) -> EffectRow:
    """Fill a row with one covariate's effect, or with why it has none."""
    own_terms = [Term(number)]
    if regression.response.is_dynamic:
        own_terms.append(Term(number, is_last_year=True))
    between = regression.model(own_terms).between
    has_weather = np.isfinite(regression.weather[number].values) & (regression.response.split.weights > 0)
    row = replace(row, n_years=len(between.rows), n_sites=int(has_weather.any(axis=1).sum()))
    if between.freedom < LEAST_FREEDOM:
        return _too_short(row, regression, len(own_terms))
    alone = regression.effect(own_terms)
    if alone is None:
        return replace(row, status="singular", reason="the covariate does not vary from year to year about its trend")
    others = _adjusters(regression, own_terms, causes)
    terms = [*own_terms, *map(Term, others.chosen)]
    effect = (regression.effect(terms) if others.chosen else None) or alone
    row = replace(
        row,
        adjusted_for=", ".join(regression.weather[other].meaning.name for other in others.chosen),
        alone=alone.estimate,
        alone_lower=alone.estimate - alone.margin,
        alone_upper=alone.estimate + alone.margin,
        n_years=len(regression.model(terms).between.rows),
        reason="; ".join(others.notes),
    )
    return _with_effect(row, effect, regression.weather[number].meaning.step)


def _too_short(row: EffectRow, regression: WeatherRegression, n_terms: int) -> EffectRow:
    kind = "pairs of consecutive years" if regression.response.is_dynamic else "years"
    without_weather = regression.model([]).between
    needed = len(without_weather.rows) - without_weather.freedom + n_terms + LEAST_FREEDOM
    if len(without_weather.rows) >= needed:
        reason = f"the covariate has values in only {row.n_years} of the {len(without_weather.rows)} {kind}"
        return replace(row, status="missing_covariate", reason=reason)
    least = max(needed, 2 + regression.response.is_dynamic + n_terms + LEAST_FREEDOM)
    reason = f"only {len(without_weather.rows)} {kind} can be compared at the same sites, and {least} are needed"
    return replace(row, status="too_few_data", reason=reason)


@dataclass(frozen=True)
class _Adjusters:
    """The covariates that are held constant, and a note on each that might have been and is not."""

    chosen: list[int]
    notes: list[str]


def _adjusters(regression: WeatherRegression, own_terms: list[Term], causes: list[int]) -> _Adjusters:
    """Choose the other covariates to hold constant, in their order, for as long as there are years enough.

    One that overlaps the covariate is never held: a warmer April to July with June to August unchanged is not what
    anybody means by a warmer April to July.
    """
    number = own_terms[0].covariate
    meaning = regression.weather[number].meaning
    n_years = len(regression.model(own_terms).between.rows)
    chosen: list[int] = []
    notes = []
    for other in causes:
        if other == number:
            continue
        name = regression.weather[other].meaning.name
        held = [*own_terms[1:], *map(Term, [*chosen, other])]
        between = regression.model([own_terms[0], *held]).between
        if meaning.overlaps(regression.weather[other].meaning):
            notes.append(f"not adjusted for {name}, which overlaps it")
        elif between.freedom < LEAST_FREEDOM or len(between.rows) < LEAST_YEARS_KEPT * n_years:
            notes.append(f"too few years to adjust for {name}")
        elif _are_alike(regression, number, other):
            notes.append(f"not adjusted for {name}, from which these years cannot tell it apart")
        else:
            chosen.append(other)
    return _Adjusters(chosen, notes)


def _are_alike(regression: WeatherRegression, one: int, other: int) -> bool:
    both = np.array([regression.anomalies(Term(one)), regression.anomalies(Term(other))])
    both = both[:, np.isfinite(both).all(axis=0)]
    return bool(abs(both[0] @ both[1]) > _TOO_ALIKE * np.linalg.norm(both, axis=1).prod())


def _with_effect(row: EffectRow, effect: Effect, step: float) -> EffectRow:
    values = effect.estimate + np.array([0, -effect.margin, effect.margin])
    is_growth = row.response == GROWTH
    quoted = 100 * np.expm1(np.minimum(step * values, 700)) if is_growth else step * values
    rising, falling = ("higher", "lower") if is_growth else ("later", "earlier")
    return replace(
        row,
        estimate=values[0],
        lower=values[1],
        upper=values[2],
        quoted=quoted[0],
        quoted_lower=quoted[1],
        quoted_upper=quoted[2],
        verdict=direction(values[1], values[2], rising=rising, falling=falling, unclear="no clear effect"),
    )


def _with_timing(row: EffectRow, meaning: YearlyWeather, last_day: float, *, has_broods: bool) -> EffectRow:
    """Say which date is meant, and whether the window comes too late to be a cause."""
    if row.status != "ok":
        return row
    event = "the end of the flight" if row.response == GROWTH else "the mean flight date"
    notes = ["the date is the first brood's"] if has_broods and row.response == FLIGHT_DATE else []
    if _is_after(meaning, last_day):
        notes.append(f"its months come after {event}, so it cannot be a cause. With `lag: 1` it is the year before's")
        row = replace(row, status="after_flight", verdict=NOT_ASSESSED)
    elif meaning.last_day > last_day + SLACK_DAYS:
        weeks = (meaning.last_day - last_day) / 7
        notes.append(f"its months end {weeks:.0f} weeks after {event}, so only their earlier part can be a cause")
    return replace(row, reason="; ".join(filter(None, [*notes, row.reason])))
