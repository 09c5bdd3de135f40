"""Each row's source and recorder. Recorders' names are personal data, so only their codes leave this module."""

from collections import Counter
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from voltine.inference.arrays import Array
from voltine.occupancy.rows import RECORDER, SOURCE
from voltine.readers.files.cells import distinct, is_missing
from voltine.readers.files.table import Table
from voltine.readers.tables.records.stack import Stack
from voltine.readers.values.labels import merged_labels
from voltine.readers.values.people import people_in
from voltine.readers.values.recorders import recorder_codes

UNKNOWN_SOURCE = "unknown"

_FEW_LABELS = 10
"""This many sources or recorders are believed however few the rows are."""
_ROWS_OF_A_SOURCE = 10
_ROWS_OF_A_RECORDER = 1.1
"""A guessed column with fewer rows than these for each of its values is taken for a record's own label."""
_SAMPLE = 10_000


@dataclass(frozen=True, kw_only=True)
class Observers:
    """Who made each row of a stack. What no table tells is None."""

    source: pd.Categorical | None
    recorder: Array | None
    """An anonymous code, or −1."""
    in_both: tuple[str, ...]
    """Which of `SOURCE` and `RECORDER` both the records and the visits table have a column for."""
    visits_have_source: bool

    @classmethod
    def of(cls, stack: Stack) -> Self:
        """Take the sources and recorders out of the tables. A file without a source has its provider's name."""
        for table in stack.tables:
            _forget_false_columns(table)
        in_both = tuple(name for name, role in ((SOURCE, "source"), (RECORDER, "recorder")) if stack.in_both(role))
        visits_have_source = stack.visits is not None and "source" in stack.visits
        if stack.visits and "recorder" in stack.records and "recorder" not in stack.visits:
            stack.visits.note("no column names the recorders, so those of the listed visits are unknown.")
        return cls(
            source=_sources(stack), recorder=_recorders(stack), in_both=in_both, visits_have_source=visits_have_source
        )


def file_labels(table: Table, role: str, of_files: list[str]) -> pd.Categorical | None:
    """Take a role's labels out of a table. A file without the column has its label in `of_files`.

    It returns None if the config turns the role off, or if no file has the column and their own labels are all alike.
    """
    if role not in table and (role in table.source.columns or len(set(of_files)) == 1):
        return None
    has_column = [role in table and (role in one.roles or role in table.source.constants) for one in table.headers]
    codes, texts = distinct(table.column(role))
    table.roles.pop(role, None)
    written = texts.mask(is_missing(texts), "").tolist()
    if not all(has_column):
        file = table.tally.file.astype(np.int32)
        codes = np.where(np.array(has_column)[file], codes, len(written) + file)
        written += of_files
    return merged_labels(codes, written)


def one_label(name: str, n_rows: int) -> pd.Categorical:
    """Return a column in which every row has this label."""
    return pd.Categorical.from_codes(np.zeros(n_rows, np.int8), pd.Index([name], dtype=str))


def _sources(stack: Stack) -> pd.Categorical | None:
    parts = [
        file_labels(table, "source", [header.provider.name if header.provider else "" for header in table.headers])
        for table in stack.tables
    ]
    source = stack.joined(parts)
    if source is None:
        return None
    return merged_labels(source.codes.astype(np.int32) + 1, [UNKNOWN_SOURCE, *source.categories])


def _recorders(stack: Stack) -> Array | None:
    text = stack.take_text("recorder")
    if text is None:
        return None
    codes, texts = distinct(text)
    del text
    recorder = recorder_codes(texts, np.bincount(codes, minlength=len(texts)))
    return recorder[codes] if recorder.max() >= 0 else None


def _forget_false_columns(table: Table) -> None:
    """Leave out a guessed column of sources or recorders that its own values do not bear out."""
    given = {*table.source.columns, *table.source.constants}
    if "source" in table and "source" not in given and _repeats_recorders(table):
        _forget(table, "source", "it repeats the recorders' names")
    if all(header.provider for header in table.headers):
        return
    for role, rows_of_each in (("source", _ROWS_OF_A_SOURCE), ("recorder", _ROWS_OF_A_RECORDER)):
        if role in table and role not in given:
            n_values = pc.count_distinct(table.column(role)).as_py()
            if n_values > max(_FEW_LABELS, len(table) / rows_of_each):
                _forget(table, role, f"its {n_values:,} values are too many for {len(table):,} rows")


def _repeats_recorders(table: Table) -> bool:
    """Return whether the source is often one of the row's recorders, however each column spells the name."""
    if "recorder" not in table:
        return False
    rows = np.arange(0, len(table), 1 + len(table) // _SAMPLE)
    sources = table.column("source").take(rows).fill_null("").to_pylist()
    recorders = table.column("recorder").take(rows).fill_null("").to_pylist()
    pairs = Counter(zip(sources, recorders, strict=True))
    n_people = sum(n_rows for (source, recorder), n_rows in pairs.items() if _is_same_person(source, recorder))
    return n_people > len(rows) / 5


def _is_same_person(source: str, recorder: str) -> bool:
    if source == recorder:
        return source != ""
    return not set(people_in(source)).isdisjoint(people_in(recorder))


def _forget(table: Table, role: str, reason: str) -> None:
    title = table.title(role)
    table.note(f"column '{title}' is not taken as the {role}, since {reason}. `columns: {{{role}: {title}}}` takes it.")
    del table.roles[role]
