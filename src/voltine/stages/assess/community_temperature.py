"""The community temperature index of the records and of the counts. Sensitive species have no part in it."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from voltine.analyses.registry import ANALYSES
from voltine.assessment.community.index import Member, community_index
from voltine.assessment.community.members import RegionYears, counted_member, recorded_member, shares_of_sites
from voltine.assessment.community.rows import IndexRow, TrendRow, index_rows, trend_row
from voltine.assessment.community.temperatures import SpeciesCells, SpeciesTemperature
from voltine.assessment.effort import places_by_region
from voltine.assessment.tables import labelled_rows
from voltine.config.base import ConfigPart
from voltine.config.running import Bootstrap
from voltine.config.tables import Species
from voltine.config.weather_effects import CommunityTemperature
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.inference.frames import table_of
from voltine.preparation.species_temperatures import species_temperatures
from voltine.runtime.job import Job
from voltine.scheme.regions import Regions
from voltine.scheme.taxa import sensitive_names
from voltine.store.work.counts import Counted
from voltine.store.work.covariates import Gridded
from voltine.store.work.records import Recorded


class Settings(ConfigPart):
    community_temperature: CommunityTemperature
    species: Species
    bootstrap: Bootstrap


@dataclass(frozen=True, slots=True)
class _Label:
    measure: str
    region: str


def run(job: Job) -> None:
    """Write the species' temperatures, and each measure's index and trend in each region."""
    settings = job.settings(Settings)
    places = _Places(job)
    results = {measure: job.results(measure, object) for measure in job.analyses}
    species = sorted({name for of_measure in results.values() for name in of_measure})
    sensitive = set(sensitive_names(settings.species.sensitive, settings.species.synonyms, species))
    public = [name for name in species if name not in sensitive]
    rows = species_temperatures(public, settings.community_temperature, settings.species, places.gridded, places.of)
    temperatures = {row.species: row.temperature for row in rows if row.status == "ok"}
    indices = {}
    trends = {}
    for measure, of_measure in results.items():
        with_temperature = {name: of_measure[name] for name in temperatures if name in of_measure}
        axes, members = _members(measure, with_temperature, temperatures, places)
        if not members:
            continue
        community = community_index(members, settings.bootstrap.replicates)
        for number, region in enumerate(axes.regions):
            indices[_Label(measure, region)] = index_rows(community, number, axes.years.to_numpy())
            trends[_Label(measure, region)] = [trend_row(community, number, axes.years.to_numpy())]
    job.write_table("species_temperatures", table_of(SpeciesTemperature, rows))
    job.write_table("community_temperature", labelled_rows(_Label, IndexRow, indices))
    job.write_table("community_temperature_trends", labelled_rows(_Label, TrendRow, trends))


class _Places:
    """Where the species were found."""

    def __init__(self, job: Job) -> None:
        self.gridded = Gridded.read_optional(job.inputs.optional("covariates"))
        self.records = Recorded.read_optional(job.inputs.optional("clean_records"))
        self.counted = Counted.read_optional(job.inputs.optional("clean_counts"), self.gridded)

    def of(self, species: str) -> SpeciesCells:
        """Mark the cells of a species' detections and counts, and those of the visits that it is analysed with."""
        assert self.gridded
        is_found = np.zeros(len(self.gridded.grid.cells), bool)
        is_visited = is_found.copy()
        if self.records and self.records.years and species in self.records.species:
            is_found[self.records.cells_of(species)] = True
            is_visited[self.records.visits_of(species).cell] = True
        if self.counted and species in self.counted.species:
            transects = self.counted.transects_of(species)
            is_found[transects.cells_of(species)] = True
            is_visited[transects.cell[transects.cell >= 0]] = True
        return SpeciesCells(is_found=is_found, is_visited=is_visited)

    def shares_in_range(self, inside: Array | None, axes: RegionYears) -> Array:
        """Return the share of each region's cells that is in a species' range, if it has one."""
        if inside is None:
            return np.ones(len(axes.regions))
        cells = [inside[self._cells_by_region[region]] for region in axes.regions]
        return np.array([one.sum() / max(len(one), 1) for one in cells])

    @functools.cached_property
    def _cells_by_region(self) -> dict[str, Array]:
        assert self.gridded and self.records
        by_region = places_by_region(Regions.of(self.gridded.region_sets, len(self.gridded.grid.cells)))
        return by_region | {NATIONAL: self.records.shared_visits.kept_cells()}


def _members(
    measure: str, results: dict[str, Any], temperatures: dict[str, float], places: _Places
) -> tuple[RegionYears, list[Member]]:
    """Put the species of one measure on common axes. There are no members if there are no years."""
    analysis = ANALYSES[measure]
    assert analysis.measure
    tables = {name: analysis.index_rows(result) for name, result in results.items()}
    tables = {name: table for name, table in tables.items() if len(table)}
    axes = RegionYears.of(tables.values())
    if axes.years.empty:
        return axes, []
    if analysis.source == "counts":
        member = counted_member
        shares = list(shares_of_sites(list(tables.values()), axes))
    else:
        member = recorded_member
        shares = [places.shares_in_range(results[name].inside, axes) for name in tables]
    members = []
    for (name, table), share in zip(tables.items(), shares, strict=True):
        replicates = functools.partial(analysis.measure.replicates, results[name])
        members.append(member(temperatures[name], table, replicates, axes=axes, share=share))
    return axes, members
