"""The records that show where a species lives, even if they cannot serve the models."""

import datetime

import numpy as np
import pandas as pd

from voltine.assessment.red_list.records import COARSEST_METRES
from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.table import Table
from voltine.readers.values.year_spans import UNKNOWN, read_year_spans

_ACROSS_A_SQUARE = np.linspace(-0.45, 0.45, 5)


def years_of_finding(table: Table, season_year: Array, has_day: Array) -> tuple[Array, Array]:
    """Return the first and last year in which each row could have been found, once the dates are read.

    Both are 0 if the row names no year. The first is also 0 for an open range, such as "before 1970".
    """
    dated = np.where(has_day, season_year, 0).astype(season_year.dtype)
    spans = read_year_spans(table, np.where(has_day, season_year, UNKNOWN), labelled={})
    last = _latest_named(table, dated)
    last = np.where(last > 0, last, spans.last.clip(0)).astype(dated.dtype)
    latest = max(datetime.date.today().year, last[table.tally.kept].max(initial=0) + 1)
    last[last > latest] = 0
    first = np.where(has_day | (spans.first == UNKNOWN), last, np.minimum(spans.first, last))
    return first.astype(dated.dtype), last


def _latest_named(table: Table, dated: Array) -> Array:
    """Return the rows' years, with the latest that its text names for each row that the models cannot use."""
    year = dated.copy()
    vague = np.flatnonzero(~table.tally.kept)
    for role in ("year", "date", "end_date") if len(vague) else ():
        codes, texts = distinct(table.column(role).take(vague))
        named = texts.str.extract(r".*\b((?:1[6-9]|20)[0-9]{2})\b")[0].astype(float).fillna(0).to_numpy(year.dtype)
        year[vague] = np.maximum(year[vague], named[codes])
    return year


def overlaps(grid: Grid, x: Array, y: Array, side: Array) -> Array:
    """Return whether each record could be on a grid. A coastal square often has its centre in the sea."""
    is_inside = grid.locate(x, y) >= 0
    rows = np.flatnonzero(~is_inside & (side > grid.resolution * metres_per_unit(grid.crs)))
    if len(rows):
        reach = np.minimum(side[rows], COARSEST_METRES)[:, None] / metres_per_unit(grid.crs)
        east, north = (offsets.ravel() for offsets in np.meshgrid(_ACROSS_A_SQUARE, _ACROSS_A_SQUARE))
        is_inside[rows] = (grid.locate(x[rows, None] + reach * east, y[rows, None] + reach * north) >= 0).any(axis=1)
    return is_inside


def located_records(
    rows: Array,
    study_area: Grid | None,
    *,
    species: Array,
    first_year: Array,
    year: Array,
    x: Array,
    y: Array,
    side: Array,
) -> pd.DataFrame:
    """Gather these rows (a mask), and mark those that are in the study area. Without one, all are."""
    x = x[rows]
    y = y[rows]
    side = side[rows]
    columns = {
        "species": species[rows],
        "first_year": first_year[rows],
        "year": year[rows],
        "x": x.astype(np.float32),
        "y": y.astype(np.float32),
        "side": side,
        "is_inside": overlaps(study_area, x, y, side) if study_area else np.ones(len(x), bool),
    }
    return pd.DataFrame(columns, copy=False)
