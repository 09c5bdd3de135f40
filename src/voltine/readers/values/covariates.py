"""Columns without a role, as covariates."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from voltine.inference.arrays import Array
from voltine.readers.files.cells import Text, distinct, is_missing
from voltine.readers.files.table import Table
from voltine.readers.values.numbers import parse_numbers
from voltine.scheme.names import tidy_name

_RESERVED = {"site", "x", "y", "year", "week", "day", "species", "visit", "count"}
_COORDINATES = {"easting": True, "northing": True, "latitude": False, "longitude": False}
"""Roles that also serve as covariates, and whether their numbers can reach the thousands."""

_UNITS = "k?m|[cm]m|ha|°C|°F|%|min|km/h|m/s"
_MOSTLY_NUMBERS = 0.8
_MAX_LEVELS = 200
_MAX_LEVEL_LENGTH = 60


def read_covariates(table: Table, rows: Array) -> pd.DataFrame:
    """The covariates at some rows (positions): floats, or categoricals of text. Empty and free text is left out."""
    columns = {name: (text, True) for name, text in table.extras.items()}
    columns |= {table.title(role): (table.roles[role], large) for role, large in _COORDINATES.items() if role in table}
    found = {
        name: read_covariate(table, name, text, rows, thousands=thousands)
        for name, (text, thousands) in sorted(columns.items())
        if name not in _RESERVED
    }
    return pd.DataFrame({name: values for name, values in found.items() if values is not None}, index=range(len(rows)))


def read_covariate(
    table: Table, name: str, text: Text, rows: Array, *, thousands: bool
) -> Array | pd.Categorical | None:
    """Read one column at some rows (positions) as numbers or labels. Empty and free text gives None."""
    numbers = parse_numbers(table, text, name, thousands=thousands)
    if numbers.unreadable.any():
        numbers = parse_numbers(table, _without_unit(text), name, thousands=thousands)
    filled, unreadable = ~numbers.blank[rows], numbers.unreadable[rows]
    if not filled.any():
        return None
    if 1 - unreadable.sum() / filled.sum() >= _MOSTLY_NUMBERS:
        if unreadable.any():
            first = table.where(rows[np.argmax(unreadable)], name)
            table.note(f"{unreadable.sum():,} values that are not numbers are taken as missing, first at {first}.")
        return numbers.values[rows]
    codes, texts = distinct(text.take(rows))
    if len(texts) > _MAX_LEVELS or texts.str.len().max() > _MAX_LEVEL_LENGTH:
        table.note(f"column '{name}' looks like free text, and is not a covariate.")
        return None
    absent = is_missing(texts) & (texts.str.lower() != "none")  # among words, "none" is a level
    return pd.Categorical(texts.map(tidy_name).mask(absent))[codes]


def _without_unit(text: Text) -> Text:
    """Measurements lose their unit if they all have the same one."""
    units = distinct(text)[1].str.extract(f"^-?[0-9][0-9.,]* ?({_UNITS})$")[0].dropna()
    return pc.replace_substring_regex(text, f"([0-9]) ?(?:{_UNITS})$", r"\1") if units.nunique() == 1 else text


def varies(values: pd.Series, group: Array) -> bool:
    """Whether any group holds two different values."""
    lowest, highest = _extremes(values, group)
    return bool((lowest < highest).any())


def per_group(covariates: pd.DataFrame, group: Array, n_groups: int) -> pd.DataFrame:
    """One row per group: the mean of numbers, and text where the group's rows agree on it."""
    columns = {}
    for name, values in covariates.items():
        lowest, highest = _extremes(values, group)
        shared = lowest.where(lowest == highest).reindex(range(n_groups))
        if isinstance(values.dtype, pd.CategoricalDtype):
            codes = shared.fillna(-1).to_numpy(int)
            columns[name] = pd.Series(pd.Categorical.from_codes(codes, dtype=values.dtype)).astype(str)
        elif (lowest < highest).any():
            order = np.argsort(values.to_numpy())  # so that rounding does not depend on the order of the rows
            columns[name] = shared.fillna(values.iloc[order].groupby(group[order]).mean())
        else:
            columns[name] = shared
    return pd.DataFrame(columns, index=range(n_groups))


def _extremes(values: pd.Series, group: Array) -> tuple[pd.Series, pd.Series]:
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.cat.codes.where(values.notna())
    grouped = values.groupby(group)
    return grouped.min(), grouped.max()
