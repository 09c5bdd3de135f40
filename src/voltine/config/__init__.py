"""The config: its schema, its defaults, and clear messages for what is wrong with one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from voltine.config.abundance import Abundance
from voltine.config.analyses import AnalysisSection, Bayesian, Dynamic, NMixture
from voltine.config.assessment import Indicators, RedList, Trends
from voltine.config.base import Folder, Section, complaints
from voltine.config.colonisation import Colonisation, following_occupancy
from voltine.config.frescalo import Frescalo
from voltine.config.indices import Indices
from voltine.config.maps import GridSettings, LandCover, Raster, Regions, Simulation, Weather, may_change_by_year
from voltine.config.occupancy import Occupancy
from voltine.config.range_shifts import RangeShifts
from voltine.config.running import Bootstrap, Cubes, Dask, Report
from voltine.config.tables import Counts, Records, SeasonDates, Species
from voltine.config.visit_columns import VisitColumns
from voltine.config.weather_effects import CommunityTemperature, WeatherEffects
from voltine.errors import InputError
from voltine.scheme.season import CALENDAR_YEAR, Season

_DEFAULT_ANALYSES = {"records": ("occupancy", "bayesian"), "counts": ("abundance", "dynamic")}
"""For each source, the analysis that runs by default, and the one that stands in for it if it is asked for."""

SOURCES = ("records", "counts", "indices")
"""The sections that hold the data which an analysis may read."""

DERIVED_KEYS = ("visit_columns", "walked_counts", "elevation_raster")
"""Properties of a config that a rule may list as keys, so that it is rerun only when they change."""

_RESERVED = {"east", "north", "region", "x", "y", "year", "list_length", "season", "day", "week", "spatial_ref"}


class Config(Section):
    """A whole run. Paths are relative to the working directory."""

    results: Folder = Field("results", description="The folder for everything that a run writes.")
    seed: int = Field(1, description="The source of all random numbers.")
    species_per_job: Annotated[int, Field(ge=1)] | Literal["auto"] = Field(
        "auto",
        description="How many species a job fits. `auto` goes by their data and the cores. No result depends on it.",
    )
    simulate: Simulation | None = Field(None, description="Simulate the inputs, and label the outputs as simulated.")
    grid: GridSettings = Field(GridSettings(), description="The cells on which everything is mapped.")
    regions: Regions | None = Field(None, description="Polygons, or a column of the sites, for regional indices.")
    land_cover: LandCover | None = Field(None, description="Land cover, which also defines the grid's cells.")
    rasters: dict[str, Raster] = Field({}, description="Covariate name to a numeric raster.")
    weather: Weather | None = Field(None, description="Station data to smooth onto the grid.")
    records: Records | None = Field(None, description="Opportunistic sightings.")
    counts: Counts | None = Field(None, description="Transect counts, or annual totals.")
    indices: Indices | None = Field(None, description="Finished indices, which need no records or counts.")
    season: SeasonDates | None = Field(
        None, description="The part of the year to analyse. Default: April to September."
    )
    species: Species = Field(Species(), description="Synonyms, sensitive species and indicator groups.")
    occupancy: Occupancy | None = Field(None, description="Runs by default if there are records and no `bayesian`.")
    abundance: Abundance | None = Field(None, description="Runs by default if there are counts and no `dynamic`.")
    dynamic: Dynamic | None = Field(None, description="Dynamic models of the counts.")
    bayesian: Bayesian | None = Field(None, description="Bayesian occupancy from the records.")
    colonisation: Colonisation | None = Field(None, description="Colonisation and extinction, from the records.")
    nmixture: NMixture | None = Field(None, description="N-mixture models of repeated counts.")
    frescalo: Frescalo | None = Field(None, description="Trends from records with only a period and a coarse square.")
    trends: Trends = Field(Trends(), description="Periods of your own.")
    indicators: Indicators = Field(Indicators(), description="The recipe for each group's indicator.")
    range_shifts: RangeShifts = Field(RangeShifts(), description="Runs by default with `occupancy`.")
    red_list: RedList = Field(RedList(), description="Evidence for Red List assessors.")
    weather_effects: WeatherEffects = Field(WeatherEffects(), description="Runs by default on counts with weather.")
    community_temperature: CommunityTemperature = Field(
        CommunityTemperature(), description="Runs by default if the grid has a temperature."
    )
    bootstrap: Bootstrap = Field(Bootstrap(), description="Intervals.")
    cubes: Cubes = Field(Cubes(), description="Which maps are stored.")
    dask: Dask = Field(Dask(), description="Where bootstraps run.")
    report: Report = Field(Report(), description="The atlas.")

    @model_validator(mode="before")
    @classmethod
    def _default_analyses(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for source, (default, alternative) in _DEFAULT_ANALYSES.items():
            if given.get(source) and given.get(default) is None and given.get(alternative) is None:
                given = given | {default: {}}
        return following_occupancy(given)

    @model_validator(mode="before")
    @classmethod
    def _levels_are_regions(cls, given: Any) -> Any:
        """Add the column `abundance.trend_by` to the regions, so that each of its levels gets indices and trends."""
        abundance = given.get("abundance") if isinstance(given, dict) else None
        column = abundance.get("trend_by") if isinstance(abundance, dict) else None
        if not column:
            return given
        regions = given.get("regions")
        if regions is None:
            return given | {"regions": {"column": column}}
        others = regions.get("others", []) if isinstance(regions, dict) else None
        if not isinstance(others, list):
            return given  # the section's own check says what is wrong
        named = [str(one.get("column")).casefold() for one in (regions, *others) if isinstance(one, dict)]
        if str(column).casefold() in named:
            return given
        return given | {"regions": regions | {"others": [*others, {"column": column}]}}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.ledgers or self.has_study_area):
            raise ValueError("there is nothing to do. Give at least one of records, counts, indices and nmixture.")
        for key, section in self:
            if isinstance(section, AnalysisSection) and section.source not in self.sources:
                raise ValueError(f"{key} needs the section '{section.source}'.")
        if self.regions and self.regions.columns and not self.counts:
            raise ValueError("regions.column gives the regions of counted sites, and there are no counts.")
        if (self.weather or self.rasters) and not self.has_grid:
            raise ValueError(
                "weather and rasters need a grid, which comes from land_cover, regions, records or counts."
            )
        if self.weather and not (self.records or self.counts):
            raise ValueError("weather is gridded for the years of the records or counts, and there are neither.")
        if self.weather and self.weather.elevation not in (None, *self.rasters):
            raise ValueError(f"weather.elevation names '{self.weather.elevation}', which is not one of the rasters.")
        height = self.range_shifts.elevation
        if height is not None and (height not in self.rasters or self.rasters[height].classes):
            raise ValueError(f"range_shifts.elevation names '{height}', which is not one of the rasters of numbers.")
        if self.occupancy and self.occupancy.transects and not self.counts:
            raise ValueError("occupancy.transects needs the section 'counts'.")
        if self.colonisation and self.occupancy and all(one.model != "space_time" for one in self.occupancy.variants()):
            raise ValueError(
                "colonisation takes its detection from the space-time model. Set occupancy.model: space_time."
            )
        names = self._named_covariates()
        for name in names:
            if name in _RESERVED or names.count(name) > 1 or not name.isidentifier():
                raise ValueError(
                    f"'{name}' cannot name a covariate: use letters, digits and _, and a name not yet taken."
                )
        return self

    @model_validator(mode="after")
    def _weather_is_known(self) -> Self:
        self.weather_effects.require_known(self.weather, self.rasters)
        self.community_temperature.require_known(self.weather, self.rasters)
        if self.weather_effects.enabled and self.weather_effects.covariates and not self.abundance:
            raise ValueError("weather_effects needs the section 'counts', and 'abundance' too if there is 'dynamic'.")
        if self.community_temperature.input_paths() and not (self.occupancy or self.abundance):
            raise ValueError("community_temperature needs the occupancy of records or the abundance of counts.")
        return self

    def _named_covariates(self) -> list[str]:
        return [
            *(self.land_cover.classes if self.land_cover else ()),
            *self.rasters,
            *(self.weather.covariates if self.weather else ()),
        ]

    @property
    def visit_columns(self) -> VisitColumns:
        """The columns that the formulas ask of the records. A covariate of the grid keeps its name."""
        of_grid = ["east", "north", "region", *self._named_covariates()]
        return VisitColumns.of(self.occupancy, of_grid, has_bayesian=self.bayesian is not None)

    @property
    def walked_counts(self) -> Counts | None:
        """The counts, if their walks are to be visits of the records."""
        return self.counts if self.occupancy and self.occupancy.transects else None

    @property
    def elevation_raster(self) -> str | None:
        """The name of the raster whose heights the range shifts use, if there is one."""
        return self.range_shifts.elevation_among(self.rasters, self.weather.elevation if self.weather else None)

    @property
    def has_study_area(self) -> bool:
        """Whether a map defines the grid. Otherwise the records, or else the sites, do."""
        return bool(self.land_cover or (self.regions and self.regions.polygons))

    @property
    def has_grid(self) -> bool:
        return self.has_study_area or bool(
            self.records or (self.counts and (self.weather or self.rasters or (self.grid.crs and self.counts.sites)))
        )

    @property
    def may_change_by_year(self) -> bool:
        return may_change_by_year(self.weather, self.rasters, self.land_cover)

    @property
    def may_have_regions(self) -> bool:
        """Whether it gives regions, or finished indices, which can bring their own."""
        return bool(self.regions or self.indices)

    @property
    def has_atlas(self) -> bool:
        """Whether it is enabled and there are data. Every input has a model that runs by default."""
        return self.report.enabled and bool(self.ledgers)

    @property
    def has_site_pages(self) -> bool:
        """Whether the atlas has a page for each transect."""
        return self.has_atlas and self.report.sites and self.counts is not None

    @property
    def ledgers(self) -> list[str]:
        """The inputs whose every row is accounted for."""
        if self.nmixture:
            return [*self.sources, "nmixture"]
        return self.sources

    @property
    def sources(self) -> list[str]:
        return [name for name in SOURCES if getattr(self, name)]


def parse(settings: Mapping[str, Any]) -> Config:
    """Check the settings, and fill in the defaults."""
    try:
        return Config.model_validate(dict(settings))
    except ValidationError as error:
        raise InputError(
            "The config cannot be used:\n" + "\n".join(f"  {line}" for line in complaints(error))
        ) from None


def load(path: Path) -> Config:
    """Read and check a YAML file."""
    import yaml

    try:
        settings = yaml.safe_load(path.read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"The config {path} cannot be read: {error}") from None
    if not isinstance(settings, dict):
        raise InputError(f"The config {path} must hold keys and values, such as 'results: results'.")
    return parse(settings)


def season_of(dates: SeasonDates | None) -> Season:
    """Return the season that the config gives, or else the default one."""
    return Season(dates.start, dates.end) if dates else Season()


def season_of_counts(dates: SeasonDates | None, *, by_month: bool) -> Season:
    """Return the season of the counts. Monthly ones take the whole year unless the config gives a season."""
    return CALENDAR_YEAR if by_month and dates is None else season_of(dates)
