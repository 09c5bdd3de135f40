"""Text to numbers, with the decimal mark decided from the whole column."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files import limits
from voltine.readers.files.cells import Text, distinct, is_missing
from voltine.readers.files.table import Table

_PLAIN = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?"
_EITHER_WAY = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_OTHER = {".": ",", ",": "."}


@dataclass(frozen=True)
class Numbers:
    """Values, which are NaN where there is no number, and whether each cell was left blank."""

    values: Array
    blank: Array

    @property
    def unreadable(self) -> Array:
        """Whether each cell holds something other than a number."""
        return np.isnan(self.values) & ~self.blank


def read_metres(table: Table, role: str) -> Numbers:
    """A role's distances, which may be followed by m or km."""
    bare = pc.replace_substring_regex(table.column(role), r"(?i)([0-9]) ?k?m$", r"\1")
    for square, side in {"monad": "1000", "tetrad": "2000", "hectad": "10000"}.items():
        if table.matches(role, square).any():
            bare = pc.replace_substring_regex(bare, f"(?i)^{square}$", side)
    numbers = parse_numbers(table, bare, table.title(role))
    return Numbers(numbers.values * np.where(table.matches(role, ".*km"), 1000, 1), numbers.blank)


def read_numbers(table: Table, role: str, *, thousands: bool = True) -> Numbers:
    """A role's numbers. Without `thousands`, as for degrees, a point or comma can only be a decimal mark."""
    return parse_numbers(table, table.column(role), table.title(role), thousands=thousands)


def read_whole(table: Table, role: str, lowest: int, highest: int) -> Numbers:
    """A role's whole numbers within a range. Nothing is rounded."""
    numbers = parse_numbers(table, table.column(role), table.title(role), whole=True)
    values = numbers.values
    usable = (values >= lowest) & (values <= highest) & (values == np.floor(values))
    return Numbers(np.where(usable, values, np.nan), numbers.blank)


def read_count(table: Table) -> Numbers:
    """The counts of individuals."""
    return read_whole(table, "count", 0, limits.MAX_COUNT)


def parse_numbers(table: Table, column: Text, title: str, *, thousands: bool = True, whole: bool = False) -> Numbers:
    """The numbers in one of a table's columns."""
    points_are_decimal = not thousands or not (whole or ";" in table.separators or table.source.decimal == ",")
    if points_are_decimal and (plain := _plain_numbers(column)):
        return plain
    codes, texts = distinct(column)
    blank = is_missing(texts)
    texts = _ascii_signs(texts)
    if thousands:
        spaced = texts.str.fullmatch("[+-]?[0-9]{1,3}([ '’][0-9]{3})+([.,][0-9]+)?")
        texts = texts.mask(spaced, texts.str.replace("[ '’]", "", regex=True))
        mark = table.source.decimal or _decimal_mark(table, codes, texts, title)
        if whole and not table.source.decimal and not texts[~blank].str.contains(mark, regex=False).all():
            texts = texts.mask(texts.str.fullmatch(rf"[1-9][0-9]{{0,2}}[{mark}]000"), "")  # one, or a thousand
        texts = texts.mask(texts.str.fullmatch(_grouped(mark)), texts.str.replace(_OTHER[mark], ""))
    else:
        texts = texts.str.removesuffix("°")
    texts = texts.str.replace(",", ".")
    values = pa.array(texts.where(texts.str.fullmatch(_PLAIN))).cast(pa.float64()).to_numpy(zero_copy_only=False)
    return Numbers(np.where(np.isfinite(values), values, np.nan)[codes], blank[codes])


def _plain_numbers(column: Text) -> Numbers | None:
    """The usual case, in which Arrow reads every cell."""
    try:
        pieces = [
            pc.if_else(pc.is_in(chunk, pa.array(["", "NA"])), None, chunk).cast(pa.float64()) for chunk in column.chunks
        ]
    except pa.ArrowInvalid:
        return None
    values = pa.chunked_array(pieces, pa.float64()).to_numpy()
    return None if np.isinf(values).any() else Numbers(values, np.isnan(values))


def _ascii_signs(texts: pd.Series) -> pd.Series:
    """Plain digits and spaces, and a leading hyphen for each way of writing a minus."""
    wide = texts.str.contains("[\uff0b-\uff19\u00a0\u2009\u202f]")
    texts = texts.mask(wide, texts[wide].str.normalize("NFKC")).str.replace("−", "-").str.removeprefix("'")
    return texts.str.replace(r"^\(([0-9.,]+)\)$", r"-\1", regex=True).str.replace(r"^([0-9.,]+)-$", r"-\1", regex=True)


def _grouped(mark: str) -> str:
    """The pattern of a number whose thousands are separated, given its decimal mark."""
    return rf"[+-]?[1-9][0-9]{{0,2}}([{_OTHER[mark]}][0-9]{{3}})+([{mark}][0-9]*)?"


def _decimal_mark(table: Table, codes: Array, texts: pd.Series, title: str) -> str:
    doubtful = texts.str.fullmatch(_EITHER_WAY)
    clear = texts[~doubtful]
    shown = [mark for mark in _OTHER if clear.str.fullmatch(rf"[+-]?[0-9]*[{mark}][0-9]+|{_grouped(mark)}").any()]
    if len(shown) == 1:
        if shown == [","]:
            table.note(f"column '{title}' has decimal commas.")
        return shown[0]
    if not shown and table.separators <= {",", None}:
        return "."
    if not shown and ";" not in table.separators:
        doubtful &= texts.str.contains(",")
    if not doubtful.any():
        return "."
    row = int(np.argmax(doubtful.to_numpy()[codes]))
    raise InputError(
        f"{table.where(row, title)}: the mark in '{texts[codes[row]]}' could separate decimals or thousands. "
        'Set `decimal` to "." or ",", or save the numbers with decimal points and no other marks.'
    )
