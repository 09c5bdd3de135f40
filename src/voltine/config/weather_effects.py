"""Settings for the effects of the weather and for the community temperature index."""

from collections.abc import Collection

from pydantic import Field

from voltine.config.base import Switched, Texts
from voltine.config.maps import Raster, Weather
from voltine.config.tables import TableSource
from voltine.errors import suggestion

STATION_TEMPERATURES = ("tmean", "tmax", "tmin")

_CLIMATE_FORMATS = (".nc", ".nc4", ".zarr", ".grib", ".grb")


class WeatherEffects(Switched):
    """[The weather's effects](weather-effects.md) on the counts. A bare `false` turns them off."""

    covariates: Texts | None = Field(
        None, min_length=1, description="The covariates to use. Default: those of `weather`, and the yearly `rasters`."
    )

    def chosen(self, weather: Weather | None, rasters: dict[str, Raster], yearly: Collection[str]) -> list[str]:
        """List the covariates to use, once it is known which of them change by year."""
        return [name for name in dict.fromkeys(self.covariates or _numeric(weather, rasters)) if name in yearly]

    def may_have_weather(self, weather: Weather | None, rasters: dict[str, Raster]) -> bool:
        return bool(self.covariates or weather or any(map(_may_be_climate, rasters.values())))

    def require_known(self, weather: Weather | None, rasters: dict[str, Raster]) -> None:
        for name in self.covariates or ():
            _require_covariate("weather_effects.covariates", name, _numeric(weather, rasters))


class CommunityTemperature(Switched):
    """[The community temperature index](community-temperature.md). A bare `false` turns it off."""

    species_temperatures: TableSource | None = Field(
        None, description="A table with each `species` and its `temperature` in °C. Default: they come from the grid."
    )
    covariate: str | None = Field(
        None, description="The grid's temperature to average over each range. Default: the one with the most months."
    )

    def input_paths(self) -> list[str]:
        return self.species_temperatures.path if self.species_temperatures and self.enabled else []

    def may_have_temperatures(self, weather: Weather | None, rasters: dict[str, Raster]) -> bool:
        of_stations = weather and any(one.variable in STATION_TEMPERATURES for one in weather.covariates.values())
        of_rasters = any(_may_be_climate(one) and one.statistic == "mean" for one in rasters.values())
        return bool(self.species_temperatures or self.covariate or of_stations or of_rasters)

    def require_known(self, weather: Weather | None, rasters: dict[str, Raster]) -> None:
        if self.species_temperatures and self.covariate:
            raise ValueError("community_temperature takes either species_temperatures or covariate. Remove one.")
        if self.covariate:
            _require_covariate("community_temperature.covariate", self.covariate, _numeric(weather, rasters))


def _numeric(weather: Weather | None, rasters: dict[str, Raster]) -> list[str]:
    return [*(weather.covariates if weather else ()), *(name for name, one in rasters.items() if not one.classes)]


def _require_covariate(key: str, name: str, known: list[str]) -> None:
    if name not in known:
        raise ValueError(
            f"{key} names '{name}', which is not in weather.covariates or rasters.{suggestion(name, known)}"
        )


def _may_be_climate(raster: Raster) -> bool:
    """Judge a raster from the config, since the jobs are planned before any file is opened."""
    is_dated = raster.first_year is not None or raster.months or raster.lag or raster.statistic != "mean"
    is_series = set("*?[") & set(raster.path) or raster.path.lower().rstrip("/").endswith(_CLIMATE_FORMATS)
    return not raster.classes and bool(is_dated or is_series or raster.variable or raster.minima)
