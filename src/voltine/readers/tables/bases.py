"""Rows that are left out for what they rest on: Darwin Core's `basisOfRecord`."""

import numpy as np

from voltine.config.tables import ObservationSource
from voltine.inference.arrays import Array
from voltine.readers.files.table import Table
from voltine.readers.tables.row_filters import require_column
from voltine.readers.values.meanings import meanings, refuse_unknown

NOT_WILD = "fossil or living collection"
OTHER_BASIS = "other basis of record"

_NOT_WILD = ["fossil", "living"]


def drop_by_basis(table: Table, source: ObservationSource, *, may_lack_one: Array) -> None:
    """Drop the rows whose basis is not one of `bases`. By default those are fossils and living collections.

    Args:
        table: The records or the counts.
        source: Their settings.
        may_lack_one: Whether each row is kept, whatever `bases` says, if it states no basis.
    """
    if source.bases is not None:
        require_column(table, "basis", "bases")
    if "basis" not in table:
        return
    basis = meanings(table, "basis")
    refuse_unknown(table, "basis", basis)
    is_listed = basis.isin(source.bases or [])
    table.tally.drop(basis.isin(_NOT_WILD) & ~is_listed, NOT_WILD)
    if source.bases is not None:
        table.tally.drop(~is_listed & ~(np.asarray(basis == "unstated") & may_lack_one), OTHER_BASIS)
        return
    kept = basis[table.tally.kept].value_counts().drop("unstated")
    if (kept > 0).sum() > 1:
        shown = ", ".join(f"{name} ({rows:,})" for name, rows in kept[kept > 0].items())
        table.note(f"rows of several bases are used alike: {shown}. `bases: [observation]` keeps only sightings.")
