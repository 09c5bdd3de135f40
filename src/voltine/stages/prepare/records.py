"""Clean the records, and turn them into visits."""

import numpy as np

from voltine.config import Config, season_of
from voltine.config.occupancy import Occupancy
from voltine.covariates.geometry import projected_crs
from voltine.covariates.grid import Grid
from voltine.errors import InputError, suggestion
from voltine.occupancy.visits import Visits
from voltine.readers.tables.records.clean import CleanRecords, read_records
from voltine.runtime.job import Job
from voltine.scheme.names import matching
from voltine.scheme.views import View
from voltine.store.work.archive import Archive
from voltine.store.work.records import Visited, visit_members
from voltine.store.work.sources import ledger_members, write_source


def _benchmarks(settings: Occupancy, species: list[str], view: View) -> list[int] | int | None:
    """The benchmark species' codes if they are named, and otherwise the setting as it is."""
    if not isinstance(settings.benchmarks, list):
        return settings.benchmarks
    for name in settings.benchmarks:
        if not matching([name], species):
            raise InputError(f"occupancy.benchmarks names '{name}', which has no records.{suggestion(name, species)}")
    if not matching(settings.benchmarks, view.held):
        raise InputError(
            "occupancy.benchmarks names only sensitive species, whose records make no visits for the others. "
            "Add a species that is not sensitive, or remove the key."
        )
    return [species.index(name) for name in matching(settings.benchmarks, view.held)]


def _visited(records: CleanRecords, view: View, config: Config) -> Visited:
    settings = config.occupancy or Occupancy()
    visits, seen = Visits.of(
        records.frame_of(view),
        len(records.grid.cells),
        len(records.species),
        season_of(config),
        min_years=settings.min_years,
        baseline_until=settings.baseline_until,
        weekly=settings.visit == "week",
        benchmarks=_benchmarks(settings, records.species, view),
    )
    seen_by_name = dict(zip(records.species, seen, strict=True))
    return Visited(view=view, visits=visits, seen={name: seen_by_name[name] for name in view.analysed})


def clean_records(config: Config, grid: Grid | None) -> tuple[CleanRecords, list[Visited]]:
    """The records, and the visits of each view of them."""
    assert config.records
    settings = config.occupancy or Occupancy()
    records = read_records(
        config.records,
        season=season_of(config),
        synonyms=config.species.synonyms,
        grid=grid,
        crs=grid.crs if grid else projected_crs(config.grid.crs) if config.grid.crs else None,
        resolution=config.grid.resolution,
        min_years=settings.min_years,
        baseline_until=settings.baseline_until,
        sensitive=config.species.sensitive,
    )
    visited = [_visited(records, view, config) for view in records.views]
    if settings.baseline_until is not None and not visited[0].visits.kept_cells().any():
        raise InputError(
            f"No cell has records in {settings.min_years} years up to occupancy.baseline_until "
            f"({settings.baseline_until}). Choose a later year, or lower occupancy.min_years."
        )
    return records, visited


def run(job: Job) -> None:
    grid = Archive(job.folder.archive("study_area"))["grid"] if job.scheme.has_study_area else None
    records, visited = clean_records(job.config, grid)
    members: list[tuple[str, object]] = [
        ("grid", records.grid),
        ("located", records.located),
        ("located_species", records.located_species),
        *visit_members(records.species, visited),
    ]
    members += ledger_members(records.ledger)
    years = np.unique(records.frame["year"]).tolist()
    write_source(job.folder, "records", members, species=records.species, years=years)
