"""Each row's source and recorder. Recorders' names are personal data, so only their codes leave this module."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct, is_missing
from voltine.readers.files.table import Table
from voltine.readers.values.recorders import recorder_codes
from voltine.scheme.names import tidy_name

UNKNOWN_SOURCE = "unknown"

_FEW_LABELS = 10
"""This many sources or recorders are believed however few the rows are."""
_ROWS_OF_A_SOURCE = 10
_ROWS_OF_A_RECORDER = 1.1
"""A guessed column with fewer rows than these for each of its values is taken for a record's own label."""
_SAMPLE = 10_000


def read_sources(table: Table) -> pd.Categorical | None:
    """Return each row's source, or None if the table tells of none. A file without the column has its provider's."""
    if not _is_source(table):
        table.roles.pop("source", None)
    has_column = ["source" in table and _names_source(table, header.roles) for header in table.headers]
    of_files = [header.provider.name if header.provider else "" for header in table.headers]
    if "source" not in table and ("source" in table.source.columns or len(set(of_files)) == 1):
        return None
    codes, texts = distinct(table.column("source"))
    table.roles.pop("source", None)
    written = texts.mask(is_missing(texts), "").tolist()
    if not all(has_column):
        file = table.tally.file.astype(np.int32)
        codes = np.where(np.array(has_column)[file], codes, len(written) + file)
        written += of_files
    return labels_of(codes, [text or UNKNOWN_SOURCE for text in written])


def labels_of(codes: Array, texts: list[str]) -> pd.Categorical:
    """Return the rows' labels in sorted order. Texts that differ in case or spacing take the commonest spelling."""
    texts = list(map(tidy_name, texts))
    uses = pd.Series(np.bincount(codes, minlength=len(texts))).groupby(texts).sum().to_dict()
    shown: dict[str, str] = {}
    for text in sorted(uses, key=lambda text: (-uses[text], text)):
        shown.setdefault(text.casefold(), text)
    names = pd.Index(sorted(set(shown.values()) - {""}), dtype=str)
    code_of_text = names.get_indexer([shown[text.casefold()] for text in texts]).astype(np.int32)
    return pd.Categorical.from_codes(code_of_text[codes], names)


def read_recorders(table: Table) -> Array | None:
    """Return each row's recorder as an anonymous code, or −1. None means that the table names no recorders."""
    if "recorder" not in table:
        return None
    codes, texts = distinct(table.roles.pop("recorder"))
    recorder = recorder_codes(texts, np.bincount(codes, minlength=len(texts)))
    n_recorders = int(recorder.max()) + 1
    if not n_recorders:
        return None
    if _is_guessed(table, "recorder") and n_recorders > max(_FEW_LABELS, len(table) / _ROWS_OF_A_RECORDER):
        _note_unused(table, "recorder", "nearly every row has a value of its own")
        return None
    return recorder[codes]


def _names_source(table: Table, roles: dict[str, int]) -> bool:
    return "source" in roles or "source" in table.source.constants


def _is_guessed(table: Table, role: str) -> bool:
    """Return whether neither the config nor a provider's declaration vouches for a role's column."""
    is_given = role in table.source.columns or role in table.source.constants
    return not is_given and not all(header.provider for header in table.headers)


def _is_source(table: Table) -> bool:
    """Return whether the table has a column of sources that its values bear out."""
    if "source" not in table:
        return False
    if "source" in table.source.columns or "source" in table.source.constants:
        return True
    if _is_guessed(table, "source"):
        n_sources = pc.count_distinct(table.column("source")).as_py()
        if n_sources > max(_FEW_LABELS, len(table) / _ROWS_OF_A_SOURCE):
            _note_unused(table, "source", f"its {n_sources:,} values are too many for {len(table):,} rows")
            return False
    rows = np.arange(0, len(table), 1 + len(table) // _SAMPLE)
    source = table.column("source").take(rows)
    is_person = pc.and_(pc.equal(source, table.column("recorder").take(rows)), pc.not_equal(source, ""))
    if (pc.sum(is_person).as_py() or 0) > len(rows) / 5:
        _note_unused(table, "source", "it repeats the recorders' names")
        return False
    return True


def _note_unused(table: Table, role: str, reason: str) -> None:
    title = table.title(role)
    table.note(f"column '{title}' is not taken as the {role}, since {reason}. `columns: {{{role}: {title}}}` takes it.")
