"""Clean the records, and turn them into visits."""

import numpy as np

from voltine.config import Config, season_of
from voltine.config.occupancy import Occupancy
from voltine.covariates.geometry import projected_crs
from voltine.covariates.grid import Grid
from voltine.errors import InputError, suggestion
from voltine.inference.arrays import Array
from voltine.occupancy.visits import Visits
from voltine.readers.tables.records import CleanRecords, read_records
from voltine.runtime.job import Job
from voltine.scheme.names import matching
from voltine.store.work.archive import Archive
from voltine.store.work.sources import ledger_members, write_source


def _benchmarks(settings: Occupancy, species: list[str]) -> list[int] | int | None:
    """The benchmark species' codes if they are named, and otherwise the setting as it is."""
    if not isinstance(settings.benchmarks, list):
        return settings.benchmarks
    for name in settings.benchmarks:
        if not matching([name], species):
            raise InputError(f"occupancy.benchmarks names '{name}', which has no records.{suggestion(name, species)}")
    return [species.index(name) for name in matching(settings.benchmarks, species)]


def clean_records(config: Config, grid: Grid | None) -> tuple[CleanRecords, Visits, list[Array]]:
    """The records, their visits, and the visits on which each species was seen."""
    assert config.records
    settings, season = config.occupancy or Occupancy(), season_of(config)
    records = read_records(
        config.records,
        season=season,
        synonyms=config.species.synonyms,
        grid=grid,
        crs=grid.crs if grid else projected_crs(config.grid.crs) if config.grid.crs else None,
        resolution=config.grid.resolution,
        min_years=settings.min_years,
        baseline_until=settings.baseline_until,
    )
    visits, seen = Visits.of(
        records.frame,
        len(records.grid.cells),
        len(records.species),
        season,
        min_years=settings.min_years,
        baseline_until=settings.baseline_until,
        weekly=settings.visit == "week",
        benchmarks=_benchmarks(settings, records.species),
    )
    if settings.baseline_until is not None and not visits.kept_cells().any():
        raise InputError(
            f"No cell has records in {settings.min_years} years up to occupancy.baseline_until "
            f"({settings.baseline_until}). Choose a later year, or lower occupancy.min_years."
        )
    return records, visits, seen


def run(job: Job) -> None:
    grid = Archive(job.folder.archive("study_area"))["grid"] if job.scheme.has_study_area else None
    records, visits, seen = clean_records(job.config, grid)
    members: list[tuple[str, object]] = [
        ("grid", records.grid),
        ("visits", visits),
        ("located", records.located),
        ("located_species", records.located_species),
        *((f"seen/{code}", numbers) for code, numbers in enumerate(seen)),
    ]
    members += ledger_members(records.ledger)
    write_source(job.folder, "records", members, species=records.species, years=np.unique(visits.year).tolist())
