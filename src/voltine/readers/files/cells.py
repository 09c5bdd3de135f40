"""The text of a file's wanted columns, as each format's reader returns it."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from voltine.inference.arrays import Array
from voltine.readers.files.header import Header

Text: TypeAlias = pa.ChunkedArray
"""A column of trimmed strings. An empty cell is ""; null means that the row's file has no such column."""

_SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
MISSING = ("", "na", "n/a", "nan", "null", "none", "<na>", "\\n", "-", "--", "---", "–", ".", "?", *_SPREADSHEET_ERRORS)
"""How a missing number, date or location is written, in lower case. Names are never read this way."""


@dataclass(frozen=True)
class Cells:
    """Columns by position, each row's line, and whether the row ran past the header."""

    header: Header
    columns: dict[int, Text]
    line: Array
    overlong: Array
    description: str
    separator: str | None = None


def distinct(column: Text) -> tuple[Array, pd.Series]:
    """Each row's code and the distinct texts, so that each text is parsed once. Null becomes ""."""
    if column.null_count == len(column):
        return np.zeros(len(column), np.int8), pd.Series([""], dtype=str)
    encoded = (column.fill_null("") if column.null_count else column).dictionary_encode()
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
    return codes, pd.Series(encoded.chunks[-1].dictionary, dtype=str)


def is_missing(texts: pd.Series) -> Array:
    """Whether each text stands for a missing value."""
    return texts.str.lower().isin(MISSING).to_numpy()


def is_filled(column: Text) -> Array:
    """Return whether each row holds a value, rather than a blank or a word such as NA."""
    codes, texts = distinct(column)
    return ~is_missing(texts)[codes]


def stacked(columns: list[Text]) -> Text:
    """One after another."""
    return pa.chunked_array([chunk for column in columns for chunk in column.chunks], pa.string())


def repeated(text: str | None, rows: int) -> Text:
    """A column that holds one value."""
    piece = pa.repeat(pa.scalar(text, pa.string()), min(rows, 100_000))
    return pa.chunked_array([piece] * (rows // 100_000 + 1)).slice(0, rows)
