"""The records that show where a species lives, even if they cannot serve the models."""

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.table import Table

SQUARE_METRES = 2000
"""A record counts towards a range if it is known to a square of this side."""

_STILL_USABLE = ("kept", "imprecise date", "out of season")


def is_dated_at_all(table: Table) -> Array:
    """Once the dates are read: the rows that are kept, or that lack only a day within the season."""
    return np.isin(table.tally.reasons, _STILL_USABLE)[table.tally.fate]


def located_records(table: Table, rows: Array, *, species: Array, year: Array, x: Array, y: Array) -> pd.DataFrame:
    """These rows (a mask). One dated to a range takes its last year, or 0 if it names none."""
    year = np.where(table.tally.has("imprecise date"), 0, year).astype(year.dtype)
    vague = np.flatnonzero(rows & (table.tally.has("imprecise date") | table.tally.has("out of season")))
    for role in ("year", "date", "end_date") if len(vague) else ():
        codes, texts = distinct(table.column(role).take(vague))
        named = texts.str.extract(r".*\b((?:1[6-9]|20)[0-9]{2})\b")[0].astype(float).fillna(0).to_numpy(year.dtype)
        year[vague] = np.maximum(year[vague], named[codes])
    columns = {
        "species": species[rows],
        "year": year[rows],
        "x": x[rows].astype(np.float32),
        "y": y[rows].astype(np.float32),
    }
    return pd.DataFrame(columns, copy=False)
