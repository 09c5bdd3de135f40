"""Check the config against what the inputs turned out to hold, before any fit."""

from collections.abc import Iterable, Mapping

from voltine.analyses.input_facts import InputFacts, SourceFacts
from voltine.analyses.registry import ANALYSES
from voltine.assessment.indicators.recipes import recipe_of
from voltine.config.analyses import AnalysisSection
from voltine.config.assessment import Indicators
from voltine.config.base import ConfigPart
from voltine.config.maps import Regions
from voltine.config.running import Cubes
from voltine.config.tables import Species
from voltine.config.weather_effects import CommunityTemperature, WeatherEffects
from voltine.errors import InputError, suggestion
from voltine.preparation.site_weather import require_yearly
from voltine.preparation.species_temperatures import require_usable
from voltine.scheme.names import matching
from voltine.scheme.taxa import sensitive_names


class CheckedSettings(ConfigPart):
    """The keys outside the analyses' own sections that must agree with the inputs."""

    species: Species
    regions: Regions | None
    indicators: Indicators
    cubes: Cubes
    weather_effects: WeatherEffects
    community_temperature: CommunityTemperature

    @property
    def has_region_polygons(self) -> bool:
        return bool(self.regions and self.regions.path)


def validate(settings: CheckedSettings, sections: Mapping[str, AnalysisSection], inputs: InputFacts) -> None:
    """Raise `InputError` at the first setting that the inputs cannot meet.

    Args:
        settings: The keys that all the analyses share.
        sections: The section of each analysis that the config asks for, by its name.
        inputs: What the cleaned data and the grid hold.
    """
    for name, section in sections.items():
        _check_species(name, section, inputs.read_by(section))
    _check_indicators(settings, inputs.indexed_years)
    _check_mapped_years(settings.cubes, inputs.years)
    _check_groups_and_sensitive(settings.species, inputs.species)
    require_yearly(settings.weather_effects, inputs.gridded)
    require_usable(settings.community_temperature, settings.species, inputs.species, inputs.gridded)
    for name, section in sections.items():
        if not inputs.read_by(section).years:
            _allow_without_visits(name)
            continue
        if not section.reads_squares:  # those records were cut to its years as they were read
            _check_years(name, section, inputs.read_by(section))
        for check in ANALYSES[name].checks:
            check(section, inputs)


def _allow_without_visits(analysis: str) -> None:
    """Refuse any analysis of records that make no visits, apart from occupancy, which runs without being asked for."""
    if analysis != "occupancy":
        raise InputError(
            f"`{analysis}` needs visits, and the records make none, as they have no days or `ranges_only` is set. "
            f"Give them days, or remove `{analysis}` to have their range sizes alone."
        )


def _check_species(analysis: str, section: AnalysisSection, source: SourceFacts) -> None:
    """Refuse a species that the data lack, since a misspelling would otherwise pass in silence."""
    _require_species(f"{analysis}.species", section.species or [], source.species, section.source)
    _require_species(f"{analysis}.per_species", section.per_species, source.species, section.source)
    if not section.selected(source.species):
        raise InputError(f"{analysis}.exclude leaves no species to fit.")


def _check_years(analysis: str, section: AnalysisSection, source: SourceFacts) -> None:
    """Refuse `years` that leave a species none of those in which its source has visits."""
    for name in section.selected(source.species):
        years = source.years_of(name)
        wanted = section.for_species(name).years
        if not any(year in wanted for year in years):
            span = f"{years[0]} to {years[-1]}"
            raise InputError(f"{analysis}.years leaves nothing to fit: the {section.source} run from {span}.")


def _check_indicators(settings: CheckedSettings, years: list[int]) -> None:
    """Refuse an unknown or empty group, an unknown recipe, and a base year outside the data."""
    groups = settings.species.groups
    for name in settings.indicators.per_group:
        if name not in groups:
            raise InputError(f"indicators.per_group names '{name}', which is not a group.{suggestion(name, groups)}")
    for group, members in groups.items():
        indicator = settings.indicators.for_group(group)
        base_year = indicator.base_year
        recipe_of(indicator.recipe, base_year=base_year, cap=indicator.cap, floor=indicator.floor)
        if not members:
            raise InputError(f"species.groups.{group} is empty. List its species, or remove it.")
        if base_year is not None and years and not years[0] <= base_year <= years[-1]:
            raise InputError(
                f"The base_year of '{group}' is {base_year}, but the data run from {years[0]} to {years[-1]}."
            )


def _check_mapped_years(cubes: Cubes, years: list[int]) -> None:
    for year in cubes.years or ():
        if isinstance(year, int) and year not in years:
            raise InputError(f"cubes.years names {year}, which has no records or counts.")


def _check_groups_and_sensitive(settings: Species, species: list[str]) -> None:
    for group, members in settings.groups.items():
        _require_species(f"species.groups.{group}", members, species, "data")
    for pattern in settings.sensitive:
        if not sensitive_names([pattern], settings.synonyms, species):
            _require_species("species.sensitive", [pattern], species, "data")


def _require_species(key: str, patterns: Iterable[str], known: list[str], source: str) -> None:
    for pattern in patterns:
        if not matching([pattern], known):
            raise InputError(f"{key} names '{pattern}', which is not in the {source}.{suggestion(pattern, known)}")
