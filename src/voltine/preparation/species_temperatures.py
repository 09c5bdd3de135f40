"""The species' own temperatures, from the user's table or else from the grid."""

from collections.abc import Callable, Sequence

import numpy as np

from voltine.assessment.community.temperatures import SpeciesCells, SpeciesTemperature, range_temperature
from voltine.config.tables import Species
from voltine.config.weather_effects import CommunityTemperature
from voltine.covariates.squares import squares_of
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.maps.units import Temperature, as_temperature
from voltine.readers.tables.species_temperatures import read_species_temperatures
from voltine.scheme.names import name_key
from voltine.store.work.covariates import Gridded

_CELSIUS = Temperature(1, 0)
_EXTREMES = ("tmax", "tmin", "tx", "tn", "tasmax", "tasmin")

_LEAST_SPREAD = 1e-3
"""Species whose temperatures span less than this many degrees would give an index that could never move."""


def require_usable(settings: CommunityTemperature, names: Species, species: list[str], gridded: Gridded | None) -> None:
    """Refuse a table that cannot be read or has none of the species, and a covariate that is no temperature."""
    if not settings.enabled:
        return
    if settings.covariate and gridded:
        units = _units(gridded, settings.covariate)
        if units and not as_temperature(units):
            raise InputError(
                f"community_temperature.covariate names '{settings.covariate}', which is in {units}. "
                "Name a temperature."
            )
    if settings.species_temperatures and species:
        given = read_species_temperatures(settings.species_temperatures, names.synonyms)
        if given.keys().isdisjoint(map(name_key, species)):
            raise InputError(
                f"community_temperature.species_temperatures has none of the data's species, such as {species[0]}. "
                "If it has other names for them, list those in species.synonyms."
            )


def species_temperatures(
    species: Sequence[str],
    settings: CommunityTemperature,
    names: Species,
    gridded: Gridded | None,
    cells_of: Callable[[str], SpeciesCells],
) -> list[SpeciesTemperature]:
    """Give a row to each species. The two sources are never mixed, since their scales differ."""
    if settings.species_temperatures:
        given = read_species_temperatures(settings.species_temperatures, names.synonyms)
        return [_row(name, given.get(name_key(name), np.nan), "file", "the table lacks it") for name in species]
    covariate = settings.covariate or (_best_temperature(gridded) if gridded else None)
    if covariate is None or gridded is None:
        reason = "no covariate has the units of a temperature. Name one in community_temperature.covariate"
        return [_row(name, np.nan, "", reason) for name in species]
    long_run = _long_run_mean(gridded, covariate)
    square = np.unique(squares_of(*gridded.grid.centres(), gridded.grid.crs), return_inverse=True)[1]
    lack = f"it was found in no cell that has {covariate}"
    found = {name: range_temperature(long_run, square, cells_of(name)) for name in species}
    known = [value for value in found.values() if np.isfinite(value)]
    if len(known) > 1 and np.ptp(known) < _LEAST_SPREAD:
        reason = "all the species' places are equally warm. Give community_temperature.species_temperatures"
        return [
            SpeciesTemperature(species=name, source=covariate, status="singular", reason=reason) for name in species
        ]
    return [_row(name, value, covariate, lack) for name, value in found.items()]


def _row(species: str, temperature: float, source: str, lack: str) -> SpeciesTemperature:
    if np.isnan(temperature):
        return SpeciesTemperature(species=species, source=source, status="missing_covariate", reason=lack)
    return SpeciesTemperature(species=species, temperature=temperature, source=source)


def _units(gridded: Gridded, name: str) -> str:
    return str(gridded.contents.attributes.get(name, {}).get("units", ""))


def _best_temperature(gridded: Gridded) -> str | None:
    """Choose the temperature with the most months, and among those a mean before a maximum or a minimum."""

    def merit(name: str) -> tuple[int, bool]:
        attributes = gridded.contents.attributes[name]
        return len(attributes.get("months", range(12))), attributes.get("variable") not in _EXTREMES

    return max((name for name in gridded.names if as_temperature(_units(gridded, name))), key=merit, default=None)


def _long_run_mean(gridded: Gridded, name: str) -> Array:
    """Average a covariate over its years in each cell, in °C."""
    years = [year for covariate, year in gridded.contents.yearly_surfaces if covariate == name]
    total = np.zeros(len(gridded.grid.cells))
    n_years = np.zeros(len(total))
    for year in years or [0]:
        values = gridded.covariate(year, name).values
        total += np.nan_to_num(values)
        n_years += np.isfinite(values)
    scale = as_temperature(_units(gridded, name)) or _CELSIUS
    return scale.factor * total / np.where(n_years > 0, n_years, np.nan) + scale.offset
