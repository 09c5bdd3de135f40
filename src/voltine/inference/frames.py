"""Check the tables that are handed to the Python API, and build the ones that it hands back."""

import dataclasses
import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.internals import create_dataframe_from_blocks

from voltine.errors import InputError
from voltine.inference.arrays import Array

_OF_PARAMETERS = pd.Index(["parameter", "estimate", "se"])

_CAN_SHARE_COLUMNS = not pd.__version__.startswith("3.0.")
"""In pandas 3.0, a user who wrote to one table's `columns.values` would rename the columns of all that shared them."""


def require_columns(frame: pd.DataFrame, complete: Sequence[str], also: Sequence[str] = ()) -> None:
    """Refuse an empty table, a missing column, or a gap in one of the `complete` columns."""
    for name in (*complete, *also):
        if name not in frame:
            raise InputError(f"The table needs a column '{name}'. It has: {', '.join(map(str, frame.columns))}.")
    if not len(frame):
        raise InputError("The table has no rows.")
    for name in complete:
        if frame[name].hasnans:
            raise InputError(f"The column '{name}' is empty in {frame[name].isna().sum()} rows. Fill or remove them.")


def _numbers(column: pd.Series, name: str) -> Array:
    """Return a column as floats, with NaN for gaps."""
    try:
        return column.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"The column '{name}' must hold numbers.") from None


def whole_counts(column: pd.Series, name: str, *, signed: bool = False) -> Array:
    """The column as floats, with NaN for gaps. Fractions are refused, and so are negatives unless `signed`."""
    values = _numbers(column, name)
    wrong = np.zeros(len(values), bool) if signed else values < 0
    if column.dtype.kind not in "biu":
        wrong |= (np.floor(values) < values) | np.isinf(values)
    if wrong.any():
        raise InputError(
            f"The column '{name}' must hold whole numbers{'' if signed else ' from zero up'}, not {values[wrong][0]:g}."
        )
    return values


def detections(visits: pd.DataFrame) -> Array:
    """Return the column `detected` as 0 or 1, with NaN where no visit was made. Some visit must have been made."""
    detected = _numbers(visits["detected"], "detected")
    is_right = (detected == 0) | (detected == 1)
    is_blank = np.isnan(detected)
    n_right = np.count_nonzero(is_right)
    if n_right + np.count_nonzero(is_blank) < len(detected):
        raise InputError(f"The column 'detected' must hold 0 or 1, not {detected[~is_right & ~is_blank][0]:g}.")
    if not n_right:
        raise InputError("The column 'detected' must hold 0 or 1, and be empty only where there was no visit.")
    return detected


def positive_numbers(frame: pd.DataFrame, name: str) -> Array:
    """A column as floats. A gap, a zero or a negative number is refused."""
    require_columns(frame, [name])
    values = pd.to_numeric(frame[name], errors="coerce").to_numpy(float)
    if not (right := (values > 0) & np.isfinite(values)).all():
        raise InputError(f"The column '{name}' must hold numbers above zero, not {frame[name].iloc[right.argmin()]}.")
    return values


def no_rows(columns: Sequence[str]) -> pd.DataFrame:
    """As `pd.DataFrame(columns=…)`, which takes a millisecond or two."""
    return _no_rows(*columns).copy()


@functools.lru_cache(maxsize=64)
def _no_rows(*columns: str) -> pd.DataFrame:
    return pd.DataFrame(np.empty((0, len(columns)), object), columns=list(columns))


def parameter_table(names: Sequence[str], estimates: Array, errors: Array) -> pd.DataFrame:
    """Return a table of `parameter`, `estimate` and `se`. The usual constructor would cost a fifth of a small fit.

    >>> parameter_table(["slope"], np.array([2.0]), np.array([0.5])).to_dict("records")
    [{'parameter': 'slope', 'estimate': 2.0, 'se': 0.5}]
    """
    text = _as_text(*names).copy()
    numbers = np.array([estimates, errors], float).reshape(2, len(names))
    blocks = [(text, np.array([0])), (numbers, np.array([1, 2]))]
    columns = _OF_PARAMETERS.view() if _CAN_SHARE_COLUMNS else _OF_PARAMETERS.copy(deep=True)
    return create_dataframe_from_blocks(blocks, pd.RangeIndex.from_range(range(len(names))), columns)


@functools.lru_cache(maxsize=64)
def _as_text(*names: str) -> pd.api.extensions.ExtensionArray:
    return pd.array(names, dtype=pd.StringDtype(na_value=np.nan))


def laid_out(table: pd.DataFrame, column: str, years: Array, axis: str, labels: pd.Index) -> Array:
    """A column on (year, label), where the column `axis` holds the labels. Other places are NaN."""
    values, places = np.full((len(years), len(labels)), np.nan), labels.get_indexer(table[axis])
    rows, known = np.searchsorted(years, table["year"].to_numpy(int)), places >= 0
    values[rows[known], places[known]] = table[column].to_numpy(float)[known]
    return values


def stacked_columns(parts: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> pd.DataFrame:
    """One table from parts whose values are columns or constants. Parts that lack a column are left out."""
    whole = [np.broadcast_arrays(*(part[name] for name in columns)) for part in parts if set(columns) <= set(part)]
    whole = [arrays for arrays in whole if arrays[0].size]
    if not whole:
        return no_rows(columns)
    return pd.DataFrame({name: np.concatenate([arrays[at] for arrays in whole]) for at, name in enumerate(columns)})


def table_of(kind: type, rows: Iterable[Any]) -> pd.DataFrame:
    """Build a table from instances of a dataclass, with a column for each of its fields, in their order.

    >>> Row = dataclasses.make_dataclass("Row", ["year", "index"])
    >>> table_of(Row, [Row(2020, 0.5)]).to_dict("records")
    [{'year': 2020, 'index': 0.5}]
    """
    columns = [field.name for field in dataclasses.fields(kind)]
    return pd.DataFrame([[getattr(row, name) for name in columns] for row in rows], columns=columns)
