"""Clean the records, and turn each view of them into visits."""

from voltine.config import season_of
from voltine.config.base import ConfigPart
from voltine.config.maps import GridSettings
from voltine.config.occupancy import Occupancy
from voltine.config.tables import Records, SeasonDates, Species
from voltine.covariates.geometry import projected_crs
from voltine.covariates.grid import Grid
from voltine.errors import InputError, suggestion
from voltine.occupancy.visits import Visits
from voltine.readers.tables.records.clean import CleanRecords, read_records
from voltine.scheme.names import matching
from voltine.scheme.views import View
from voltine.store.work.records import Visited


class RecordSettings(ConfigPart):
    """The keys that shape the cleaned records and their visits."""

    records: Records
    grid: GridSettings
    season: SeasonDates | None
    species: Species
    occupancy: Occupancy | None

    @property
    def visits(self) -> Occupancy:
        """The section whose keys shape the visits. Its defaults hold if only another analysis reads the records."""
        return self.occupancy or Occupancy()


def clean_records(settings: RecordSettings, grid: Grid | None) -> tuple[CleanRecords, list[Visited]]:
    """Read the records, accounting for every row, and find the visits.

    Args:
        settings: The config's keys for the records.
        grid: The study area's grid. Without one, the grid is the cells that have records.

    Returns:
        The records, and the visits of each view of them. The first view is the shared one.
    """
    min_years = settings.visits.min_years
    baseline_until = settings.visits.baseline_until
    records = read_records(
        settings.records,
        season=season_of(settings.season),
        synonyms=settings.species.synonyms,
        grid=grid,
        crs=_crs(settings, grid),
        resolution=settings.grid.resolution,
        min_years=min_years,
        baseline_until=baseline_until,
        sensitive=settings.species.sensitive,
    )
    visited = [_visited(records, view, settings) for view in records.views]
    if baseline_until is not None and not visited[0].visits.kept_cells().any():
        raise InputError(
            f"No cell has records in {min_years} years up to occupancy.baseline_until "
            f"({baseline_until}). Choose a later year, or lower occupancy.min_years."
        )
    return records, visited


def _crs(settings: RecordSettings, grid: Grid | None) -> str | None:
    """Return the CRS to put the records in, or None if it must be inferred from them."""
    if grid:
        return grid.crs
    return projected_crs(settings.grid.crs) if settings.grid.crs else None


def _visited(records: CleanRecords, view: View, settings: RecordSettings) -> Visited:
    visits, seen = Visits.of(
        records.frame_of(view),
        len(records.grid.cells),
        len(records.species),
        season_of(settings.season),
        min_years=settings.visits.min_years,
        baseline_until=settings.visits.baseline_until,
        weekly=settings.visits.visit == "week",
        benchmarks=_benchmarks(settings.visits.benchmarks, records.species, view),
    )
    seen_by_name = dict(zip(records.species, seen, strict=True))
    return Visited(view=view, visits=visits, seen={name: seen_by_name[name] for name in view.analysed})


def _benchmarks(given: list[str] | int | None, species: list[str], view: View) -> list[int] | int | None:
    """Return the benchmark species' codes if they are named, and otherwise the setting as it is."""
    if not isinstance(given, list):
        return given
    for name in given:
        if not matching([name], species):
            raise InputError(f"occupancy.benchmarks names '{name}', which has no records.{suggestion(name, species)}")
    in_view = matching(given, view.held)
    if not in_view:
        raise InputError(
            "occupancy.benchmarks names only sensitive species, whose records make no visits for the others. "
            "Add a species that is not sensitive, or remove the key."
        )
    return [species.index(name) for name in in_view]
