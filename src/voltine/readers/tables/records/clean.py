"""Turn records, any table of their visits and any transect walks into sorted rows, on which visits are built."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from voltine.config.frescalo import Frescalo
from voltine.config.tables import Records
from voltine.config.visit_columns import VisitColumns
from voltine.covariates.grid import Grid
from voltine.frescalo.squares import SquareRecords
from voltine.inference.arrays import Array
from voltine.occupancy.rows import OUTCOME, RECORDER, SOURCE, Scope
from voltine.readers.ledger import Ledger
from voltine.readers.ledger.tally import FEW_YEARS
from voltine.readers.tables.records.columns import RecordColumns
from voltine.readers.tables.records.doubts import (
    warn_of_full_lists,
    warn_of_incomplete_lists,
    warn_of_long_visits,
    warn_of_narrow_checklists,
    warn_of_varying,
)
from voltine.readers.tables.records.groups import lone_species, species_groups
from voltine.readers.tables.records.reading import RecordArea, read_kept_rows
from voltine.readers.tables.records.replicates import pools_guessed
from voltine.readers.tables.records.settling import renumber_species, settle_sources, shares_of_scopes, sorted_rows
from voltine.readers.tables.records.specimens import Specimens
from voltine.readers.tables.records.stated_scopes import add_unsought
from voltine.readers.tables.records.view_rows import rows_in_view
from voltine.readers.tables.records.walks import CountedWalks, add_walks
from voltine.scheme.kept_cells import is_kept, kept_from
from voltine.scheme.season import Season
from voltine.scheme.views import View, grouped_views, views_of

_NEARLY_ALL = 0.95


@dataclass(frozen=True, kw_only=True)
class CleanRecords:
    """The records that can serve the models, and those that can serve range sizes."""

    grid: Grid
    species: list[str]
    frame: pd.DataFrame
    """Distinct rows, as `occupancy/rows.py` describes them. It includes the cells recorded in too few years."""
    ledger: Ledger
    located: pd.DataFrame
    """For range sizes: species (a place in `located_species`), year, x, y, side and is_inside of every presence."""
    located_species: list[str]
    written_crs: str | None
    """The CRS in which most of the places were written."""
    has_map: bool
    """Whether the grid is a study area, and not just the cells that have records."""
    views: list[View]
    columns: RecordColumns
    squares: SquareRecords | None = None
    """The records as Frescalo takes them, if it is wanted."""

    def frame_of(self, view: View) -> pd.DataFrame:
        """Return the rows that a view holds."""
        if len(view.held) == len(self.species) and OUTCOME not in self.frame:
            return self.frame
        public = self.views[0].held if self.views[0].is_public else []
        in_view = rows_in_view(self.frame, self.species, view, public)
        return self.frame if in_view.all() else self.frame[in_view]


def read_records(
    source: Records,
    *,
    season: Season,
    synonyms: dict[str, list[str]],
    grid: Grid | None,
    crs: str | None,
    resolution: float,
    min_years: int,
    baseline_until: int | None,
    sensitive: Sequence[str] = (),
    wanted: VisitColumns | None = None,
    walks: CountedWalks | None = None,
    frescalo: Frescalo | None = None,
) -> CleanRecords:
    """Keep the records that are dated to the day, located to one cell, on the grid and in the season.

    Without a `grid`, the cells are those with records, on `crs` or else on one that suits the locations. The species
    that the patterns in `sensitive` match bring their whole 10 km squares to it. The rows carry the `wanted` columns,
    and are joined by any `walks`. If hardly any has a day, and none makes a visit, they serve range sizes alone.
    """
    wanted = wanted or VisitColumns()
    area = RecordArea(grid=grid, crs=grid.crs if grid else crs, resolution=grid.resolution if grid else resolution)
    kept = read_kept_rows(
        source,
        area,
        season=season,
        synonyms=synonyms,
        sensitive=sensitive,
        wanted=wanted,
        walks=walks,
        frescalo=frescalo,
    )
    if isinstance(kept, Specimens):
        return _without_visits(kept, has_map=grid is not None)
    if walks:
        add_walks(kept, walks, season, wanted.named)
    add_unsought(kept, synonyms)
    stack = kept.stack
    species = renumber_species(kept)
    hidden = [name for name in species if name in kept.sensitive]
    sources = settle_sources(kept, is_named=SOURCE in wanted.named)
    frame, numbers = sorted_rows(kept, np.isin(species, hidden))
    carried = list(kept.carried)
    if SOURCE in frame:
        carried.append(SOURCE)
    if "year" in wanted.named:
        carried.append("year")
    warn_of_varying(stack.records, frame, [name for name in kept.carried if name in wanted.named])
    warn_of_long_visits(stack.records, frame, kept.grid)
    warn_of_full_lists(stack.records, frame, species)
    groups = species_groups(stack.records, kept.group_uses, frame, species, hidden)
    lone = lone_species(stack.records, groups, frame, species, hidden)
    if not groups:
        warn_of_narrow_checklists(stack.records, frame, species)
    share_of = shares_of_scopes(frame, np.isin(species, hidden))
    if wanted.without_incomplete:
        warn_of_incomplete_lists(stack.records, share_of[Scope.PARTIAL])
    is_casual = share_of[Scope.CASUAL] >= _NEARLY_ALL and source.visits is None and walks is None
    records = CleanRecords(
        grid=kept.grid,
        species=species,
        frame=frame,
        ledger=stack.records.ledger,
        located=kept.located,
        located_species=kept.located_species,
        written_crs=kept.written_crs,
        has_map=grid is not None,
        squares=kept.squares if groups else _in_one_group(kept.squares, species),
        views=grouped_views(species, hidden, groups, lone),
        columns=RecordColumns(
            carried=tuple(sorted(carried)),
            values={name: _distinct_values(frame[name]) for name in carried if name in wanted.named},
            spare=kept.spare,
            sources=sources,
            has_recorders=RECORDER in frame,
            replicates=tuple(kept.replicates),
            pools_replicates=wanted.whole_days and is_casual and pools_guessed(stack.records, kept.replicates),
            share_incomplete=float(share_of[Scope.PARTIAL]),
        ),
    )
    for view in records.views:
        stack.drop(numbers[_in_scarce_cells(records, view, min_years, baseline_until)], FEW_YEARS)
    for table in stack.tables:
        table.tally.remedies[FEW_YEARS] = _advice_on_years(frame["year"].nunique(), min_years, baseline_until)
    return records


def _without_visits(specimens: Specimens, *, has_map: bool) -> CleanRecords:
    """Give specimens the form of records that made no visit."""
    columns = {"species": np.int32, "year": np.int16, "cell": np.int32, "day": np.int16}
    return CleanRecords(
        grid=specimens.grid,
        species=specimens.located_species,
        frame=pd.DataFrame({name: np.zeros(0, kind) for name, kind in columns.items()}),
        ledger=specimens.ledger,
        located=specimens.located,
        located_species=specimens.located_species,
        written_crs=specimens.written_crs,
        has_map=has_map,
        views=views_of(specimens.located_species, specimens.sensitive),
        columns=RecordColumns(),
        squares=specimens.squares,
    )


def _in_one_group(squares: SquareRecords | None, listed_together: list[str]) -> SquareRecords | None:
    """Join Frescalo's groups if the visits have shown that several of them are recorded together."""
    if squares is None or sum(not set(members).isdisjoint(listed_together) for members in squares.groups.values()) < 2:
        return squares
    return replace(squares, groups={"": squares.species})


def _distinct_values(column: pd.Series) -> pd.DataFrame:
    return column.drop_duplicates().sort_values(ignore_index=True).to_frame()


def _advice_on_years(n_years: int, min_years: int, baseline_until: int | None) -> str:
    needed = f"A cell needs records in {min_years} years"
    if n_years < min_years:
        return f"{needed}, and the usable rows cover {n_years}. Set `occupancy.min_years: {n_years}`."
    later = "" if baseline_until is None else ", set a later `occupancy.baseline_until`"
    return f"{needed}. Lower `occupancy.min_years`{later}, or raise `grid.resolution` to join cells."


def _in_scarce_cells(records: CleanRecords, view: View, min_years: int, baseline_until: int | None) -> Array:
    """Return the rows of the frame, among those that a view answers for, whose cells it does not keep.

    A view answers for the species that it analyses, and the first one for the rows that only mark a visit.
    """
    held = records.frame_of(view)
    year = held["year"].to_numpy()
    cell = held["cell"].to_numpy()
    first_kept = kept_from(year, cell, len(records.grid.cells), min_years)
    too_few = ~is_kept(first_kept[cell], year, baseline_until)
    is_own = np.append(np.isin(records.species, view.analysed), view is records.views[0])[held["species"]]
    return held.index[too_few & is_own].to_numpy()
