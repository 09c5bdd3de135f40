"""Clean the records, and turn each view of them into visits."""

from dataclasses import replace

import pandas as pd

from voltine.config import season_of
from voltine.config.base import ConfigPart
from voltine.config.frescalo import Frescalo
from voltine.config.maps import GridSettings
from voltine.config.occupancy import Occupancy
from voltine.config.tables import Counts, Records, SeasonDates, Species
from voltine.config.visit_columns import VisitColumns
from voltine.covariates.geometry import projected_crs
from voltine.covariates.grid import Grid
from voltine.errors import InputError, suggestion
from voltine.occupancy.rows import VisitRows
from voltine.occupancy.visits import Visits, benchmark_codes
from voltine.preparation.counts import CountSettings, clean_counts
from voltine.readers.tables.records.clean import CleanRecords, read_records
from voltine.readers.tables.records.walks import CountedWalks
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
    visit_columns: VisitColumns
    walked_counts: Counts | None
    frescalo: Frescalo | None = None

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
        wanted=settings.visit_columns,
        walks=_walks(settings, grid),
        frescalo=settings.frescalo,
    )
    visited = [_visited(records, view, settings) for view in records.views]
    if baseline_until is not None and len(records.frame) and not visited[0].visits.kept_cells().any():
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


def _walks(settings: RecordSettings, grid: Grid | None) -> CountedWalks | None:
    """Clean the counts, if their walks are to be visits. Their own rule accounts for their rows."""
    if settings.walked_counts is None:
        return None
    of_counts = CountSettings(
        counts=settings.walked_counts,
        grid=settings.grid,
        regions=None,
        season=settings.season,
        species=settings.species,
    )
    counts, views = clean_counts(of_counts, grid.crs if grid else None)
    return CountedWalks(counts=counts, views=views)


def _visited(records: CleanRecords, view: View, settings: RecordSettings) -> Visited:
    """Find a view's pooled visits, and those of each source and recorder if they differ."""
    frame = records.frame_of(view)
    pooled = _grouped(records, frame, view, settings, by_observer=False)
    columns = records.columns
    if not view.analysed or not (columns.carried or columns.has_recorders or columns.pools_replicates):
        return pooled
    return replace(pooled, by_observer=_grouped(records, frame, view, settings, by_observer=True))


def _grouped(
    records: CleanRecords, frame: pd.DataFrame, view: View, settings: RecordSettings, *, by_observer: bool
) -> Visited:
    rows = VisitRows(
        frame,
        len(records.species),
        weekly=settings.visits.visit == "week",
        by_observer=by_observer,
        whole_days=records.columns.pools_replicates,
    )
    given = _benchmarks(settings.visits.benchmarks, records.species, view)
    n_cells = len(records.grid.cells)
    benchmarks = benchmark_codes(given, rows, n_cells, settings.visits.min_years, settings.visits.baseline_until)
    visits = Visits.of(
        rows,
        n_cells,
        season_of(settings.season),
        min_years=settings.visits.min_years,
        baseline_until=settings.visits.baseline_until,
        benchmarks=benchmarks,
        carry=records.columns.carried if by_observer else (),
    )
    seen = dict(zip(records.species, rows.seen, strict=True))
    by_code = [replace(one, is_benchmark=code in (benchmarks or ())) for code, one in enumerate(rows.searches())]
    searches = dict(zip(records.species, by_code, strict=True))
    return Visited(
        view=view,
        visits=visits,
        seen={name: seen[name] for name in view.analysed},
        searches={name: searches[name] for name in view.analysed},
    )


def _benchmarks(given: list[str] | int | None, species: list[str], view: View) -> list[int] | int | None:
    """Return the benchmark species' codes if they are named, and otherwise the setting as it is."""
    if not isinstance(given, list):
        return given
    for name in given:
        if not matching([name], species):
            raise InputError(f"occupancy.benchmarks names '{name}', which has no records.{suggestion(name, species)}")
    in_view = matching(given, view.held)
    if not in_view and view.group:
        return None  # they are all of other groups
    if not in_view:
        raise InputError(
            "occupancy.benchmarks names only sensitive species, whose records make no visits for the others. "
            "Add a species that is not sensitive, or remove the key."
        )
    return [species.index(name) for name in in_view]
