"""How the accounts of the records tell of Frescalo: the rows that it uses, and those that it could."""

import numpy as np

from voltine.inference.arrays import Array
from voltine.readers.files.table import Table
from voltine.readers.ledger.tally import FEW_YEARS, FOR_FRESCALO, Tally
from voltine.readers.values.timing import OUT_OF_SEASON
from voltine.readers.values.year_spans import YEAR_ROLES

NO_YEAR = "names no year"
COARSER = "coarser than the squares"
OUTSIDE = "outside the periods"
STRADDLES = "straddles periods"
NO_WEIGHTS = "square has no weights"

ADVICE = "For trends from records that have only years and a coarse square, set `frescalo` to `{}`."

_IMPRECISE = ("imprecise date", "imprecise location", "no date")
_OF_VISITS_ALONE = (*_IMPRECISE, OUT_OF_SEASON, "unreadable date", "date in the future")
_REMEDIES = {
    NO_YEAR: "Name the column of their years with `columns: {period: NAME}`, or give each label its years, as in "
    "`frescalo: {periods: {early: 1970-1989, late: 1990-2009}}`.",
    COARSER: "Set `frescalo.square` to their size in metres.",
    OUTSIDE: "Set `frescalo.periods` and any `frescalo.years` to cover them.",
    STRADDLES: "Set `frescalo.periods` so that each of their ranges lies within one.",
    NO_WEIGHTS: "Add their squares to `frescalo.weights`, or remove that key to have the weights built.",
}


def names_years(table: Table) -> bool:
    """Return whether a table has a column that can give years to the rows without a date."""
    return any(role in table for role in YEAR_ROLES)


def advise_on_frescalo(table: Table, *, is_wanted: bool) -> None:
    """Add to the remedies that Frescalo could use the imprecise rows, or that it does use those which make no visit."""
    if is_wanted:
        for reason in (OUT_OF_SEASON, FEW_YEARS):
            table.tally.asides[reason] = "That concerns occupancy alone, as Frescalo takes such rows."
        return
    for reason in _IMPRECISE:
        if reason != "no date" or names_years(table):
            table.tally.asides[reason] = ADVICE


def open_tally(table: Table, *, was_kept: Array, is_present: Array, is_placed: Array) -> Tally:
    """Start Frescalo's account of the records, without the rows that are no presence or have no place.

    Args:
        table: The records, whose own tally has the reasons, and warns of them.
        was_kept: Whether each row was kept before its date and place were read.
        is_present: Whether it is a presence.
        is_placed: Whether it has a place, however coarse.
    """
    of_records = table.tally
    tally = Tally("frescalo", of_records.files, of_records.file, of_records.line)
    tally.sensitive = of_records.sensitive
    tally.species = of_records.species
    tally.remedies = dict(_REMEDIES)
    for reason in of_records.reasons[1:]:
        if reason not in _OF_VISITS_ALONE:
            tally.drop(of_records.has(reason) & ~(was_kept & is_placed), reason)
    tally.ordinary = set(tally.reasons)
    tally.drop(~is_present, "absence")
    tally.drop(~is_placed, "no location")
    table.ledger.tallies.append(tally)
    return tally


def credit_frescalo(of_records: Tally, of_frescalo: Tally) -> None:
    """Mark the imprecise rows that Frescalo uses, which are no loss."""
    is_imprecise = np.any([of_records.has(reason) for reason in _IMPRECISE], axis=0)
    rows = is_imprecise & of_frescalo.kept
    of_records.fate[rows] = 0
    of_records.drop(rows, FOR_FRESCALO)
