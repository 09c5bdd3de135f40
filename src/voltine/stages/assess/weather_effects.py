"""The weather's effects on each counted species, and its part in each year's index."""

from dataclasses import dataclass

from voltine.abundance.result import AbundanceResult
from voltine.assessment.tables import labelled_rows
from voltine.assessment.weather.effects import EffectRow, weather_effects
from voltine.assessment.weather.explained_years import YearRow, explained_years
from voltine.assessment.weather.subjects import Subject
from voltine.config import season_of
from voltine.config.base import ConfigPart
from voltine.config.maps import Raster, Weather
from voltine.config.tables import SeasonDates
from voltine.config.weather_effects import WeatherEffects
from voltine.preparation.site_weather import scheme_weather
from voltine.runtime.job import Job
from voltine.scheme.season import CALENDAR_YEAR
from voltine.store.work.counts import Counted
from voltine.store.work.covariates import Gridded


class Settings(ConfigPart):
    weather_effects: WeatherEffects
    weather: Weather | None
    rasters: dict[str, Raster]
    season: SeasonDates | None


@dataclass(frozen=True, slots=True)
class _Label:
    species: str


def run(job: Job) -> None:
    """Write both tables. They have no rows if no raster turned out to change by year."""
    settings = job.settings(Settings)
    gridded = Gridded.read(job.inputs.one("covariates"))
    names = settings.weather_effects.chosen(settings.weather, settings.rasters, gridded.yearly)
    effects = {}
    years = {}
    if names:
        # A species takes only its own sites from these, so no other's sites bear on its results.
        transects = Counted(job.inputs.one("clean_counts"), gridded).all_transects()
        season = CALENDAR_YEAR if transects.by_month and settings.season is None else season_of(settings.season)
        weather = scheme_weather(names, transects, gridded, season)
        for species, result in job.results("abundance", AbundanceResult).items():
            subject = Subject(
                weather=weather,
                index=result.national_index(),
                site_counts=result.site_counts,
                site_dates=result.site_dates,
                flight_curves=result.flight_curves,
            )
            effects[_Label(species)] = weather_effects(subject)
            years[_Label(species)] = explained_years(subject)
    job.write_table("weather_effects", labelled_rows(_Label, EffectRow, effects))
    job.write_table("weather_years", labelled_rows(_Label, YearRow, years))
