"""Records that have no days. They make no visits, and so give range sizes and nothing else."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from voltine.config.tables import Records
from voltine.covariates.grid import MAX_CELLS, Grid
from voltine.covariates.squares import SQUARE_METRES, Footprint
from voltine.errors import InputError
from voltine.frescalo.squares import SquareRecords
from voltine.inference.arrays import Array
from voltine.readers.files.cells import Text, distinct, is_missing
from voltine.readers.files.header import Header, TableKind, header_key
from voltine.readers.files.table import Table, read_table
from voltine.readers.layouts.day_times import without_times
from voltine.readers.layouts.roles import CLERICAL
from voltine.readers.ledger import Ledger
from voltine.readers.tables.records.frescalo_account import ADVICE, names_years
from voltine.readers.tables.records.placing import OFF_GRID, PlacedRows, keep_whatever_the_date
from voltine.readers.values.date_text import read_date
from voltine.readers.values.timing import OUT_OF_SEASON

_DAY_ROLES = {"date", "day", "day_of_year"}
_SAMPLE = 200
_MOST_CELLS = MAX_CELLS // 10


@dataclass(frozen=True, kw_only=True)
class Specimens:
    """What is left of a table of records once it is known to make no visits."""

    ledger: Ledger
    grid: Grid
    sensitive: list[str]
    located: pd.DataFrame
    located_species: list[str]
    written_crs: str | None
    squares: SquareRecords | None


def refuse_unread_days(table: Table, source: Records, kind: TableKind) -> None:
    """Stop if a file with no column for the day has dates under a name that is not known."""
    if source.ranges_only or _DAY_ROLES & {*source.columns, *source.constants} or all(map(_has_day, table.headers)):
        return
    whole = read_table(source, replace(kind, whole_rows=True), Ledger())
    for header in whole.headers:
        for name in () if _has_day(header) else header.others:
            if not re.search(CLERICAL, header_key(name)) and name in whole.others and _holds_days(whole.others[name]):
                raise InputError(
                    f"{header.where}: the records table has no column for date, but '{name}' holds dates. If they are "
                    f"the days of the records, set `columns: {{date: {name}}}`. If not, set `columns: {{date: null}}`."
                )


def account_for_specimens(
    table: Table, placed: PlacedRows, is_present: Array, is_inside: Array, *, has_frescalo: bool
) -> None:
    """Keep the rows that count towards a range, whatever their dates, and warn that nothing else can be given.

    Args:
        table: The records.
        placed: When and where its rows are.
        is_present: Whether each row is a presence.
        is_inside: Whether each is in the study area.
        has_frescalo: Whether Frescalo uses the rows too, so that imprecise ones are expected.
    """
    tally = table.tally
    has_lost_days = (placed.side[tally.has(OUT_OF_SEASON)] < SQUARE_METRES).any()
    n_dayless = int((placed.is_candidate & ~placed.has_day).sum())
    keep_whatever_the_date(table, placed.is_candidate, placed.unplaced)
    tally.drop(~is_present, "absence")
    tally.drop(~is_inside, OFF_GRID)
    tally.require_rows()
    outcome = "There is no occupancy and no trend of it. The records give only the range sizes in red_list.csv"
    if has_frescalo:
        sentence = "no row makes a visit, so there is no occupancy. The records give Frescalo and range sizes."
        if has_lost_days:
            table.warn(f"{sentence} Some have days, but are out of season. {tally.remedy(OUT_OF_SEASON)}")
        else:
            table.note(sentence)
    elif isinstance(table.source, Records) and table.source.ranges_only:
        table.warn(f"`ranges_only` is set. {outcome}.")
    else:
        advice = f" {ADVICE}" if names_years(table) or placed.year_found.any() else ""
        table.warn(
            f"{n_dayless:,} of the {placed.is_candidate.sum():,} rows are not dated to a day, and no other makes a "
            f"visit. {outcome}. If the file has the days, name their column with `columns: {{date: NAME}}`.{advice}"
        )


def cells_of_specimens(footprint: Footprint, crs: str, resolution: float) -> Grid:
    """Return the cells that hold the specimens, made larger if those span a continent. No area depends on them."""
    x, y = footprint.points()
    while (np.ptp(x) / resolution + 1) * (np.ptp(y) / resolution + 1) > _MOST_CELLS:
        resolution *= 10
    return footprint.cells(crs, resolution)


def _has_day(header: Header) -> bool:
    return bool(_DAY_ROLES & header.roles.keys())


def _holds_days(column: Text) -> bool:
    """Return whether most of a column's values are dates. A bare number is more often an identifier."""
    _, texts = distinct(column)
    texts = texts[~is_missing(texts)][:_SAMPLE]
    readings = [read_date(without_times(text)) for text in texts if not text.isdecimal()]
    return 2 * sum(bool(reading.day_first or reading.month_first) for reading in readings) > len(texts)
