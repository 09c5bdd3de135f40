"""Turn records, any table of their visits and any transect walks into sorted rows, on which visits are built."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voltine.config.tables import Records
from voltine.config.visit_columns import VisitColumns
from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.occupancy.rows import NO_SPECIES, OUTCOME, RECORDER, SCOPE, SOURCE, Outcome, Scope
from voltine.readers.ledger import NOT_SOUGHT, Ledger
from voltine.readers.tables.records.columns import RecordColumns
from voltine.readers.tables.records.completeness import Lists, judged_scopes, revealing_absences
from voltine.readers.tables.records.doubts import (
    warn_of_full_lists,
    warn_of_incomplete_lists,
    warn_of_long_visits,
    warn_of_narrow_checklists,
    warn_of_pooled_surveys,
    warn_of_varying,
)
from voltine.readers.tables.records.groups import lone_species, species_groups
from voltine.readers.tables.records.kept_rows import KeptRows
from voltine.readers.tables.records.observers import UNKNOWN_SOURCE, one_label
from voltine.readers.tables.records.ordering import distinct_rows
from voltine.readers.tables.records.reading import Area, read_kept_rows
from voltine.readers.tables.records.replicates import pools_guessed
from voltine.readers.tables.records.stack import Stack
from voltine.readers.tables.records.view_rows import rows_in_view
from voltine.readers.tables.records.walks import Walks, add_walks
from voltine.scheme.kept_cells import is_kept, kept_from
from voltine.scheme.season import Season
from voltine.scheme.views import View, grouped_views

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
    """For range sizes: species (a place in `located_species`), year, x and y of every presence that is of any use."""
    located_species: list[str]
    views: list[View]
    columns: RecordColumns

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
    walks: Walks | None = None,
) -> CleanRecords:
    """Keep the records that are dated to the day, located to one cell, on the grid and in the season.

    Without a `grid`, the cells are those with records, on `crs` or else on one that suits the locations. The species
    that the patterns in `sensitive` match bring their whole 10 km squares to it. The rows carry the `wanted` columns,
    and are joined by any `walks`.
    """
    wanted = wanted or VisitColumns()
    area = Area(grid=grid, crs=grid.crs if grid else crs, resolution=grid.resolution if grid else resolution)
    kept = read_kept_rows(
        source, area, season=season, synonyms=synonyms, sensitive=sensitive, wanted=wanted, walks=walks
    )
    if walks:
        add_walks(kept, walks, season, wanted.named)
    stack = kept.stack
    species = _renumber_species(kept)
    hidden = [name for name in species if name in kept.sensitive]
    sources = _settle_sources(kept, is_named=SOURCE in wanted.named)
    frame, numbers = _sorted_rows(kept, np.isin(species, hidden))
    carried = [*kept.carried, *(name for name in (SOURCE, "year") if name in frame and name in (SOURCE, *wanted.named))]
    warn_of_varying(stack.records, frame, [name for name in kept.carried if name in wanted.named])
    warn_of_long_visits(stack.records, frame, kept.grid)
    warn_of_full_lists(stack.records, frame, species)
    groups = species_groups(stack.records, kept.group_uses, frame, species, hidden)
    lone = lone_species(stack.records, groups, frame, species, hidden)
    if not groups:
        warn_of_narrow_checklists(stack.records, frame, species)
    share_of = _shares_of_scopes(frame, np.isin(species, hidden))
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
        stack.drop(
            numbers[_in_scarce_cells(records, view, min_years, baseline_until)], "cell recorded in too few years"
        )
    return records


def _renumber_species(kept: KeptRows) -> list[str]:
    """Number the rows' species among those that were sought on any of them, and return those names."""
    code = kept.columns["species"]
    is_sought = (code != NO_SPECIES) & (kept.columns[OUTCOME] != Outcome.UNSOUGHT)
    is_used = np.bincount(code[is_sought], minlength=len(kept.species)) > 0
    if not is_used.any():
        raise InputError(
            f"{kept.stack.records.headers[0].where}: no usable row says that a species was present or absent. "
            "Check `columns`, or add the records of the species."
        )
    is_left = np.append(is_used, True)[code]
    if not is_left.all():
        kept.stack.drop(kept.numbers[~is_left], NOT_SOUGHT)
        kept.keep(is_left)
    kept.columns["species"] = np.append(np.cumsum(is_used) - 1, NO_SPECIES).astype(np.int32)[kept.columns["species"]]
    return [name for name, used in zip(kept.species, is_used, strict=True) if used]


def _settle_sources(kept: KeptRows, *, is_named: bool) -> tuple[str, ...]:
    """Return the sources' names, and leave the rows a column of them if there are several or a formula reads it."""
    source = kept.columns.pop(SOURCE, None)
    if source is None:
        source = one_label(UNKNOWN_SOURCE, len(kept.numbers))
        is_named = False
    source = source.set_categories(source.categories[np.bincount(source.codes, minlength=len(source.categories)) > 0])
    if is_named or len(source.categories) > 1:
        kept.columns[SOURCE] = source
    return tuple(source.categories)


def _sorted_rows(kept: KeptRows, is_sensitive: Array) -> tuple[pd.DataFrame, Array]:
    """Return the distinct rows with their scopes settled, and each one's number in the stack."""
    columns: dict[str, Any] = kept.columns
    stack = kept.stack
    if (columns[OUTCOME] == Outcome.PRESENT).all() and (columns[SCOPE] == Scope.CASUAL).all():
        del columns[OUTCOME], columns[SCOPE]
    species = columns["species"]
    outcome = columns.get(OUTCOME)
    frame, first = distinct_rows(columns)
    is_repeat = np.ones(len(kept.numbers), bool)
    is_repeat[first] = False
    stack.drop(kept.numbers[is_repeat], "duplicate")
    if outcome is not None and not kept.replicates:
        warn_of_pooled_surveys(stack.records, species, outcome, is_repeat)
    del species, outcome
    numbers = kept.numbers[first]
    if OUTCOME not in frame:
        return frame, numbers
    stack.drop(numbers[frame[OUTCOME].to_numpy() == Outcome.UNSOUGHT], NOT_SOUGHT)
    lists = Lists(frame, is_sensitive, is_listed=numbers >= len(stack.records))
    frame[SCOPE] = judged_scopes(lists, stack.records)
    if is_sensitive.any() and (is_revealing := revealing_absences(lists)).any():
        _hide(stack, numbers[is_revealing])
        return frame[~is_revealing].reset_index(drop=True), numbers[~is_revealing]
    return frame, numbers


def _shares_of_scopes(frame: pd.DataFrame, is_sensitive: Array) -> Array:
    """Return the share of the rows that has each `Scope`. Sensitive species have no say, unless all are."""
    if SCOPE not in frame:
        return (np.arange(len(Scope)) == Scope.CASUAL).astype(float)
    is_hidden = np.append(is_sensitive & ~is_sensitive.all(), False)[frame["species"].to_numpy()]
    n_rows = np.bincount(frame[SCOPE].to_numpy()[~is_hidden], minlength=len(Scope))
    return n_rows / max(n_rows.sum(), 1)


def _distinct_values(column: pd.Series) -> pd.DataFrame:
    return column.drop_duplicates().sort_values(ignore_index=True).to_frame()


def _hide(stack: Stack, numbers: Array) -> None:
    stack.drop(numbers, "absence beside a sensitive species alone")
    assert stack.records.tally.sensitive is not None
    stack.records.tally.sensitive[numbers] = True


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
