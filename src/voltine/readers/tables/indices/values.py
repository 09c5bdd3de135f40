"""The indices themselves: which column holds them, and on what scale."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.config.indices import Indices, Scale
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.header import header_key
from voltine.readers.files.table import Table
from voltine.readers.values.numbers import Numbers, read_numbers

LOG_OF_BASE: dict[Scale, float] = {"log10": np.log(10), "ln": 1.0}
"""What turns a value on each logarithmic scale into a natural log."""

_LARGEST_LOG = np.log(1e12)
_CENTRING_TOLERANCE = 0.02
_FEWEST_CENTRED = 3
"""One or two series may average 2 by chance."""

_SET_SCALE = "Set `indices.scale` to `linear` if they are the index itself, or to `log10` or `ln` if they are its log."


@dataclass(frozen=True, kw_only=True)
class Values:
    """A column of indices as it is written."""

    role: str
    written: Array
    scale: Scale

    @property
    def index(self) -> Array:
        """The index itself."""
        if self.scale == "linear":
            return self.written
        return 10**self.written if self.scale == "log10" else np.exp(self.written)


def read_coded(table: Table, role: str, missing: list[str]) -> Numbers:
    """Read a role's numbers, taking the codes of a missing value for blanks."""
    numbers = read_numbers(table, role)
    codes, texts = distinct(table.column(role))
    coded_numbers = pd.to_numeric(pd.Series(missing, dtype=object), errors="coerce").dropna()
    is_coded = texts.isin(missing).to_numpy()[codes] | np.isin(numbers.values, coded_numbers.to_numpy(float))
    return Numbers(np.where(is_coded, np.nan, numbers.values), numbers.blank | is_coded)


def read_values(table: Table, source: Indices, series: Array) -> Values:
    """Read the indices, and drop the rows that have none. `series` numbers each row's species and region."""
    role = _role_of_values(table, source)
    numbers = read_coded(table, role, source.missing)
    written = numbers.values
    if role == "log10_index" and "index" in table:  # a zero has no logarithm, so only the other column shows it
        written = np.where(numbers.blank & (read_numbers(table, "index").values == 0), -np.inf, written)
    table.tally.drop(numbers.unreadable, "unreadable index")
    table.tally.drop(np.isnan(written), "no index")
    table.tally.require_rows()
    written = np.where(table.tally.kept, written, np.nan)
    values = Values(role=role, written=written, scale=_scale(table, source, role, pd.Series(written), series))
    _require_possible(table, values)
    return values


def _role_of_values(table: Table, source: Indices) -> str:
    """Choose between a column of the index and one of its log10. Any errors must be those of the one that is taken."""
    present = [role for role in ("log10_index", "index", "count") if role in table]
    if len(present) == 1:
        return present[0]
    named = [role for role in present if role in source.columns]
    if len(named) == 1:
        return named[0]
    if source.scale:
        return "log10_index" if source.scale == "log10" else "index"
    if "lower" in table and "upper" in table:
        lower = read_numbers(table, "lower").values
        upper = read_numbers(table, "upper").values
        return max(present, key=lambda role: _n_between(read_numbers(table, role).values, lower, upper))
    if "se" in table:
        raise InputError(
            f"{table.tally.files[0]}: the errors in column '{table.title('se')}' could be those of "
            f"'{table.title('index')}' or of '{table.title('log10_index')}'. Set `indices.scale` to `linear` for the "
            "first, or to `log10` for the second."
        )
    return "log10_index"


def _n_between(values: Array, lower: Array, upper: Array) -> int:
    return int(((lower <= values) & (values <= upper)).sum())


def _scale(table: Table, source: Indices, role: str, written: pd.Series, series: Array) -> Scale:
    """Find the scale from the config, or else from the column's name together with its values."""
    column = f"{table.tally.files[0]}, column '{table.title(role)}'"
    if role == "log10_index":
        if source.scale not in (None, "log10"):
            raise InputError(f"{column} is the log10_index, but `indices.scale` is {source.scale}. Remove that key.")
        return "log10"
    if source.scale:
        return source.scale
    means = written.groupby(series).mean().dropna()
    is_centred = len(means) >= _FEWEST_CENTRED and bool(((means - 2).abs() < _CENTRING_TOLERANCE).all())
    is_named = role in source.columns
    if is_centred and not is_named:
        table.note(f"every series in '{table.title(role)}' averages 2, so it is taken as log10 of the index.")
        return "log10"
    is_called_log = header_key(table.title(role)).startswith(("log", "ln", "indexlog"))
    if is_centred or is_called_log or (not is_named and _may_be_logs(written, means, series)):
        raise InputError(
            f"{column}: these values, from {written.min():g} to {written.max():g}, may be logarithms. {_SET_SCALE}"
        )
    return "linear"


def _may_be_logs(written: pd.Series, means: pd.Series, series: Array) -> bool:
    """Return whether the values lie about a log of 100, and lack the base year of 1 that such an index would have."""
    if (written == 1).groupby(series).any()[means.index].mean() > 0.5:
        return False
    return any(
        abs(means.median() * to_natural - np.log(100)) < np.log(4) and written.max() * to_natural < np.log(1e5)
        for to_natural in LOG_OF_BASE.values()
    )


def _require_possible(table: Table, values: Values) -> None:
    """Stop at a negative index, and at a logarithm that no index could have."""
    written = values.written
    if values.scale == "linear":
        is_wrong = written < 0
        fault = "cannot be an index, which is never negative. If the values are logarithms, set `indices.scale`"
    else:
        is_wrong = np.isfinite(written) & (np.abs(written) * LOG_OF_BASE[values.scale] > _LARGEST_LOG)
        fault = (
            "cannot be the log of an index. If the values are the index itself, name their column with "
            "`columns: {index: NAME}` and set `indices.scale: linear`"
        )
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise InputError(
            f"{table.where(row, table.title(values.role))}: {written[row]:g} {fault}. "
            f"If it marks a year without one, set `indices.missing: [{written[row]:g}]`."
        )
