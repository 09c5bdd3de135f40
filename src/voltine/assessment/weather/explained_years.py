"""The rows of `weather_years.csv`, which say how far each year's national index is explained by its weather.

The log index's departure from its long-term line is the sum of three parts: this year's weather, what last year's
numbers and weather carried over, and the rest.
"""

from dataclasses import dataclass, replace

import numpy as np

from voltine.assessment.verdicts import NOT_ASSESSED
from voltine.assessment.weather.between_years import Limited
from voltine.assessment.weather.effects import LEAST_YEARS_KEPT, possible_causes
from voltine.assessment.weather.regression import LEAST_FREEDOM, Model, Term, WeatherRegression
from voltine.assessment.weather.subjects import Lack, Subject
from voltine.assessment.weather.within_years import last_year
from voltine.inference.arrays import Array
from voltine.scheme.surveyed_years import in_trends

_MOSTLY = 0.5


@dataclass(frozen=True, kw_only=True)
class YearRow:
    """A row of `weather_years.csv`, less the species. The changes are in percent, and the three parts multiply."""

    year: int
    percent_change: float = np.nan
    """The change since the year before."""
    departure: float = np.nan
    """How far the index is above its long-term line."""
    from_weather: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    carried_over: float = np.nan
    unexplained: float = np.nan
    share_explained: float = np.nan
    """The weather's part of the departure on the log scale, held between 0 and 1."""
    verdict: str = NOT_ASSESSED
    anomalies: str = ""
    """How the year's weather differed from its own long-term line, in words."""
    status: str = "ok"
    reason: str = ""


def explained_years(subject: Subject) -> list[YearRow]:
    """Give a row to each year of a species' national index."""
    years = subject.index["year"].tolist()
    regression = subject.growth
    if isinstance(regression, Lack):
        return [YearRow(year=year, status=regression.status, reason=regression.reason) for year in years]
    causes = possible_causes(regression, subject.last_flight_day)
    if not causes:
        reason = "every covariate's months come after the flight"
        return [YearRow(year=year, status="after_flight", reason=reason) for year in years]
    model = _fullest_model(regression, causes)
    if model is None:
        reason = "too few pairs of consecutive years have counts and weather that varies"
        return [YearRow(year=year, status="too_few_data", reason=reason) for year in years]
    parts = _Parts.of(regression, model, _log_index(subject))
    return [parts.row(year, year - subject.weather.years[0]) for year in years]


def _fullest_model(regression: WeatherRegression, causes: list[int]) -> Model | None:
    """Take this year's covariates and then last year's, for as long as there are years enough.

    Overlapping covariates may all be in it, since only their sum is used.
    """
    model: Model | None = None
    for term in [*map(Term, causes), *(Term(number, is_last_year=True) for number in causes)]:
        terms = model.terms if model else []
        if term.is_last_year and Term(term.covariate) not in terms:
            continue
        wider = regression.model([*terms, term])
        keeps_years = model is None or len(wider.between.rows) >= LEAST_YEARS_KEPT * len(model.between.rows)
        if term in wider.terms and wider.between.freedom >= LEAST_FREEDOM + term.is_last_year and keeps_years:
            model = wider
    return model


def _log_index(subject: Subject) -> Array:
    """Return the log of the index in each of the weather's years, without any trend model's smoothing."""
    index = subject.index[in_trends(subject.index)]
    values = index["unsmoothed_index"].fillna(index["index"]).where(index["status"] != "interpolated")
    logs = np.full(len(subject.weather.years), np.nan)
    logs[index["year"] - subject.weather.years[0]] = np.log(values.where(values > 0))
    return logs


@dataclass(frozen=True, kw_only=True)
class _Parts:
    """The parts of each year's log index."""

    regression: WeatherRegression
    covariates: list[int]
    change: Array
    departure: Array
    weather: Limited
    carried_over: Array

    @classmethod
    def of(cls, regression: WeatherRegression, model: Model, log_index: Array) -> "_Parts":
        anomalies = np.column_stack([regression.anomalies(term) for term in model.terms])
        is_last_year = np.array([term.is_last_year for term in model.terms])

        def effect_of(is_chosen: Array) -> Limited:
            contrasts = np.zeros((len(anomalies), model.between.design.shape[1]))
            contrasts[:, : len(model.terms)] = np.where(is_chosen, anomalies, 0)
            return model.between.combinations(contrasts)

        departure = regression.about_line(log_index)
        from_last_year = model.between.carry_over * last_year(departure) + effect_of(is_last_year).estimate
        return cls(
            regression=regression,
            covariates=[term.covariate for term in model.terms if not term.is_last_year],
            change=np.where(regression.is_break, np.nan, log_index - last_year(log_index)),
            departure=departure,
            weather=effect_of(~is_last_year),
            carried_over=np.where(regression.is_break, np.nan, from_last_year),
        )

    def row(self, year: int, place: int) -> YearRow:
        departure = self.departure[place]
        if np.isnan(departure):
            return YearRow(year=year, status="too_few_data", reason="the year has no index above zero in the trends")
        row = YearRow(year=year, percent_change=_percent(self.change[place]), departure=_percent(departure))
        weather = self.weather.estimate[place]
        margin = self.weather.margin[place]
        if np.isnan(weather):
            lacking = [number for number in self.covariates if np.isnan(self._anomaly(number, place))]
            names = ", ".join(self.regression.weather[number].meaning.name for number in lacking)
            return replace(row, status="missing_covariate", reason=f"the year has no values of {names}")
        share = float(np.clip(weather / departure, 0, 1)) if departure else np.nan
        return replace(
            row,
            from_weather=_percent(weather),
            lower=_percent(weather - margin),
            upper=_percent(weather + margin),
            carried_over=_percent(self.carried_over[place]),
            unexplained=_percent(departure - weather - np.nan_to_num(self.carried_over[place])),
            share_explained=share,
            verdict=_verdict(share) if abs(weather) > margin else "no clear effect",
            anomalies="; ".join(self._in_words(number, place) for number in self.covariates),
        )

    def _anomaly(self, covariate: int, place: int) -> float:
        return float(self.regression.anomalies(Term(covariate))[place])

    def _in_words(self, covariate: int, place: int) -> str:
        meaning = self.regression.weather[covariate].meaning
        decimals = max(1 - round(np.log10(meaning.step)), 0)
        return f"{meaning.name} {self._anomaly(covariate, place):+z.{decimals}f} {meaning.unit}"


def _percent(log_ratio: float) -> float:
    return float(100 * np.expm1(log_ratio))


def _verdict(share: float) -> str:
    """Say what a clear effect of the weather has to do with the year's departure."""
    if share >= _MOSTLY:
        return "mostly weather"
    return "partly weather" if share > 0 else "despite the weather"
