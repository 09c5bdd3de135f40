"""Settings for the grid and its covariates."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from voltine.config.base import Folder, Section, Texts


class GridSettings(Section):
    """The cells on which everything is mapped."""

    crs: str | None = Field(None, description="A projected CRS. Default: that of the land cover, regions or data.")
    resolution: float = Field(1000, gt=0, description="Side of a cell, in the CRS's units.")
    clip: Literal["regions"] | None = Field(
        None, description="`regions` leaves out the land cover's cells that are in no region."
    )


class RegionSource(Section):
    """One set of regions: polygons, or a column of the sites or counts."""

    path: str | None = Field(
        None, description="Any vector file that GDAL reads. For `others`, the first set's by default."
    )
    name: str = Field("name", description="The attribute that names a region.")
    layer: str | None = Field(None, description="The layer, if the file has several.")
    crs: str | None = Field(None, description="Overrides the file's CRS.")
    column: str | None = Field(None, description="In place of polygons, the column that names each site's region.")


class Regions(RegionSource):
    """Regions for indices and trends."""

    others: list[RegionSource] = Field(
        [], description="More sets of regions, such as the countries above the counties."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        sets: list[RegionSource] = [self, *self.others]
        if any(one.path and one.column for one in sets) or not (self.path or self.column):
            raise ValueError("give either path or column for each set of regions.")
        if self.column and not all(one.column for one in self.others):
            raise ValueError("put the polygons first, and the columns in others.")
        return self

    @property
    def polygons(self) -> list[RegionSource]:
        """The sets that are maps."""
        file = self.model_dump(include={"path", "layer", "crs"})
        return [one if one.path else one.model_copy(update=file) for one in (self, *self.others) if not one.column]

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(one.column for one in (self, *self.others) if one.column)

    def input_paths(self) -> list[str]:
        return [one.path for one in self.polygons if one.path]


class Minima(Section):
    """The daily minima that go with a raster of daily maxima. Each day then takes the mean of the two."""

    path: str = Field(description="A file or a glob, on the same pixels as the maxima.")
    variable: str | None = Field(None, description="The variable of a NetCDF file or Zarr store that has several.")


class Raster(Section):
    """A map, or one for each year or month, averaged onto the grid."""

    path: str = Field(description="A NetCDF file, a Zarr store or any raster that GDAL reads, or a glob of them.")
    crs: str | None = Field(None, description="Overrides the file's CRS.")
    band: int = Field(1, ge=1, description="The band to read, unless the bands have dates.")
    dated_bands: bool = Field(
        True, description="Whether bands with dates are read by year. Naming a `band` turns it off."
    )
    variable: str | None = Field(None, description="The variable of a NetCDF file or Zarr store that has several.")
    select: dict[str, str] = Field(
        {}, description="The value to read along each other dimension of that variable, as in `{level: 850}`."
    )
    units: str | None = Field(
        None, description="Overrides the file's units, as in `K` or `mm/day`. It converts nothing."
    )
    first_year: int | None = Field(
        None, description="The year of band 1. Bands are years, or months if `months` is set."
    )
    months: list[Annotated[int, Field(ge=1, le=12)]] = Field(
        [], description="Months to take, as for weather. Default: all twelve."
    )
    lag: Literal[-1, 0, 1] = Field(0, description="1 takes the year before's values, and -1 the year after's.")
    statistic: Literal["mean", "sum", "degree_days"] = Field(
        "mean", description="What is taken over the months. `degree_days` needs `base`, and daily or hourly files."
    )
    base: float | None = Field(
        None, ge=-50, le=50, description="The temperature in °C above which degree days are counted."
    )
    minima: Minima | None = Field(None, description="The daily minima, if `path` holds the daily maxima.")
    min_coverage: float | None = Field(
        None, ge=0, le=1, description="The share of a month's days that is enough. Default: the files need them all."
    )
    classes: bool = Field(
        False, description="Whether the values are codes. Each cell then takes its commonest, as a factor."
    )

    @model_validator(mode="before")
    @classmethod
    def _one_band(cls, given: Any) -> Any:
        return {"dated_bands": False} | given if isinstance(given, dict) and "band" in given else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.statistic == "degree_days") != (self.base is not None):
            raise ValueError("give `statistic: degree_days` and `base` together, as in `base: 10`.")
        if self.classes and self.statistic != "mean":
            raise ValueError("classes cannot be added up. Remove `classes` or `statistic`.")
        return self

    @property
    def of_minima(self) -> Self | None:
        """The same settings, for the files of `minima`."""
        return self.model_copy(update=self.minima.model_dump() | {"minima": None}) if self.minima else None

    def input_paths(self) -> list[str]:
        return [self.path, self.minima.path] if self.minima else [self.path]


class LandCover(Section):
    """A class raster, or one with a band of percentages per class."""

    path: str = Field(description="Any raster that GDAL reads, or a glob of them with the year in each name.")
    crs: str | None = Field(None, description="Overrides the file's CRS.")
    classes: dict[str, list[int]] = Field(
        {}, description="Covariate name to the class codes (or band numbers) that it merges."
    )
    variable: str | None = Field(None, description="The variable of a NetCDF file that has several.")
    band: int | None = Field(None, ge=1, description="The band of class codes, in a map that has others.")
    percentages: bool = Field(False, description="Says that each band is a class's percentage.")
    fractions: bool = Field(False, description="Says that each band is a class's share, from 0 to 1.")
    sea: list[int] = Field(
        [], description="Codes (or band numbers) that are not land. Cells with nothing else are left out."
    )

    def input_paths(self) -> list[str]:
        return [self.path]


class WeatherCovariate(Section):
    """One yearly weather surface."""

    variable: str = Field(description="`tmax`, `tmin`, `tmean`, `af`, `rain`, `sun`, or a column of a station table.")
    months: list[Annotated[int, Field(ge=1, le=12)]] = Field(
        min_length=1, description="Months to take, in order. Those before a turn of the year are the year before's."
    )
    lag: Literal[-1, 0, 1] = Field(0, description="1 takes the window a year earlier, and -1 a year later.")
    statistic: Literal["mean", "sum"] = Field("mean", description="`sum` gives the months' total, as for rain.")


class Weather(Section):
    """Monthly station data, smoothed onto the grid."""

    stations: Texts = Field(min_length=1, description="Met Office station files or tidy tables: a glob or a list.")
    columns: dict[str, str] = Field({}, description="Role to column name, for tidy tables.")
    crs: str | None = Field(None, description="CRS of a table's eastings and northings, if it is not the grid's.")
    date_format: str | None = Field(None, description="As for records, for tidy tables.")
    encoding: str | None = Field(None, description="As for records, for tidy tables.")
    decimal: Literal[".", ","] | None = Field(None, description="As for records, for tidy tables.")
    covariates: dict[str, WeatherCovariate] = Field(min_length=1, description="Covariate name to its definition.")
    elevation: str | None = Field(None, description="The entry of `rasters` that enters as a linear elevation term.")

    def input_paths(self) -> list[str]:
        return self.stations


def may_change_by_year(weather: Weather | None, rasters: dict[str, Raster], land_cover: LandCover | None) -> bool:
    """Whether any covariate may. Only a raster's file can say if it does."""
    return bool(weather or rasters or (land_cover and set("*?[") & set(land_cover.path)))


class SimulatedRecorders(Section):
    """The people who make a simulated scheme's records, which gain the column `recorder`."""

    number: int = Field(400, ge=1, le=1_000_000, description="Number of recorders who join over `span` years.")
    skill_sd: float = Field(0.5, ge=0, le=5, description="Standard deviation of their effects on logit p.")
    learners: float = Field(0.3, ge=0, le=1, description="Share who take years to learn some of the species.")
    home_km: float = Field(5.0, gt=0, description="Distance from home over which a visit gets e times less likely.")


class SimulatedApp(Section):
    """A second source of a simulated scheme's records, which gain the column `source`: `club` or `app`."""

    first_year: int | None = Field(None, description="The app's first season. Default: the middle of `span`.")
    share: float = Field(0.5, gt=0, le=1, description="Its share of the visits by the end of `span`.")
    detection: float = Field(0.5, gt=0, le=100, description="Its odds of a detection over the club's, on a like list.")
    list_length: float = Field(2.5, ge=1, le=10, description="Mean length of its lists. That of the club's is 4.")


class SimulatedAtlas(Section):
    """Old records of a simulated scheme, which have only a decade and a 10 km square."""

    periods: int = Field(4, ge=2, le=20, description="Number of decades. They end before the first season's.")
    steady: int = Field(40, ge=1, le=5000, description="Number of `Background` taxa, whose ranges do not change.")
    growth: float = Field(4.0, gt=0, le=100, description="Effort in the last decade over that in the first.")
    patchiness: float = Field(1.0, ge=0, le=3, description="How much effort differs among squares. At 0 it is even.")


class SimulatedWeatherEffects(Section):
    """What the weather does to a simulated scheme's counts."""

    growth_per_mm: float = Field(
        -0.02, ge=-0.1, le=0.1, description="Change in log numbers for each mm a month of rain, April to September."
    )
    days_per_degree: float = Field(-4.0, ge=-14, le=14, description="Change in flight date for each °C of February.")
    other_causes: float = Field(
        0.4, ge=0, le=5, description="The size of the years' other differences, against that without this section."
    )


class SimulatedFlights(Section):
    """Flight seasons for a simulated scheme's records, with the early and late years of its transects."""

    days_per_decade: float = Field(-10.0, ge=-30, le=30, description="Trend in the dates of records and of counts.")
    days_per_100km: float = Field(8.0, ge=-30, le=30, description="How much later the records' flights are northward.")


class Simulation(Section):
    """A simulated scheme, written as raw files before the run."""

    folder: Folder = Field("results/simulated", description="Where the raw files and the truth go.")
    species: int = Field(6, ge=1, description="Number of species. Every third has two broods.")
    first_year: int = Field(2013, description="First season.")
    years: int = Field(12, ge=1, description="Number of seasons. More years leave the earlier ones unchanged.")
    cells: int = Field(12_000, ge=200, description="Approximate number of land cells.")
    records: int = Field(150_000, ge=1, description="Approximate number of records over `span` years.")
    transects: int = Field(150, ge=1, description="Number of transects that open over `span` years.")
    span: int | None = Field(None, ge=1, description="Years over which effort grows. Default: `years`.")
    recorders: SimulatedRecorders | None = Field(None, description="Recorders who differ. Default: all are alike.")
    app: SimulatedApp | None = Field(None, description="A second source that starts late and grows. Default: none.")
    old_atlas: SimulatedAtlas | None = Field(None, description="Older, coarse records for Frescalo. Default: none.")
    weather_effects: SimulatedWeatherEffects | None = Field(
        None, description="Weather that moves the counts and flight dates. Default: it has no effect."
    )
    cell_detection_sd: float = Field(
        0.0, ge=0, le=5, description="Standard deviation of each cell's lasting effect on a species' logit p."
    )
    flights: SimulatedFlights | None = Field(
        None, description="Records follow flight curves, which move. Default: species are found all season."
    )

    @model_validator(mode="after")
    def _app_within_scheme(self) -> Self:
        if self.app and self.app.first_year is not None and self.app.first_year < self.first_year:
            raise ValueError(f"app.first_year is before the first season. Give a year from {self.first_year} on.")
        return self
