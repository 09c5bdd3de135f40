"""The columns that visits carry for detection: those that a formula names, and the usual measures of effort."""

import re
from typing import TypeAlias

import numpy as np
import pandas as pd

from voltine.config.visit_columns import EFFORT_COLUMNS, VisitColumns
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import Text, distinct, is_missing
from voltine.readers.files.header import header_key, names_people
from voltine.readers.files.table import Table
from voltine.readers.tables.records.stack import Stack
from voltine.readers.values.covariates import read_covariate

Column: TypeAlias = Array | pd.Categorical

_CLOCK = r"^([01]?[0-9]|2[0-3]):([0-5][0-9])(?::[0-5][0-9])?$"
_UNITS = {"duration": {"(hours?|hrs?)$": 60.0}, "distance": {"(?<!k)m$|(?<!kilo)met(re|er)s$": 0.001}}
"""The endings of a column's name that give another unit than minutes or kilometres, and how much that is."""
_MOST = {"duration": 24 * 60.0, "distance": 500.0}
"""The most minutes and kilometres that one day's visit can have. More is a slip, or a code such as 9999."""
_NEVER_CARRIED = ("species", "scientific_name", "recorder")


def read_carried(stack: Stack, wanted: VisitColumns) -> dict[str, Column]:
    """Return the columns that the tables have of those wanted, with a value for every row of the stack."""
    carried = {}
    for name in sorted({*wanted.named, *EFFORT_COLUMNS} - {*wanted.of_grid}):
        is_named = name in wanted.named
        parts = [_column(table, name, is_named=is_named) for table in stack.tables]
        if len({isinstance(part, pd.Categorical) for part in parts if part is not None}) > 1:
            if not is_named:
                continue
            raise InputError(f"'{name}' holds numbers in one of the records and their visits, and words in the other.")
        if any(part is not None for part in parts):
            carried[name] = stack.joined(parts, np.nan)
    protocol = carried.get("protocol")
    if "distance" in carried and isinstance(protocol, pd.Categorical):
        is_stationary = protocol.isin([name for name in protocol.categories if "stationary" in name.lower()])
        carried["distance"] = np.where(is_stationary & pd.isna(carried["distance"]), 0, carried["distance"])
    for table in stack.tables:
        table.asked.clear()
    return carried


def spare_names(stack: Stack) -> tuple[str, ...]:
    """List the tables' columns that a formula could name, in lower case and with underscores."""
    names = set()
    for header in (header for table in stack.tables for header in table.headers):
        barred = {header.roles.get(role) for role in _NEVER_CARRIED}
        for place, name in enumerate(header.names):
            if name and place not in barred and name not in header.by_species and not names_people(name):
                names.add(re.sub(r"\W+", "_", name.lower()).strip("_"))
    return tuple(sorted(names - {"", "cell", "species"}))


def _column(table: Table, name: str, *, is_named: bool) -> Column | None:
    """Return one table's values for a name. A fault in a column that no formula names only leaves it out."""
    if name in EFFORT_COLUMNS and name in table:
        try:
            return _effort(table, name, is_named=is_named)
        except InputError as fault:
            if is_named:
                raise
            if name in _MOST:
                table.warn(f"{fault} Until then the column is not used.")
            return None
    if name not in table.asked:
        return None
    values = _values(table, name, table.asked[name])
    for header in (header for header in table.headers if name in header.asked):
        place = header.asked[name]
        title = header.names[place]
        if place == header.roles.get("recorder") or (isinstance(values, pd.Categorical) and names_people(title)):
            raise InputError(
                f"{header.where}: a formula names column '{title}', which may hold people's names, and those never "
                "reach a result. `occupancy.effort: modelled` gives recorders an effect. If the column holds no "
                "names, rename it."
            )
    return values


def _effort(table: Table, role: str, *, is_named: bool) -> Column | None:
    """Return a measure of effort, in minutes or kilometres whatever unit each file's header gives."""
    values = _values(table, table.title(role), table.column(role))
    if isinstance(values, pd.Categorical):
        if role != "protocol":
            raise InputError(f"{table.where(0, table.title(role))}: the {role} must be a number. Correct the column.")
        return _respelt(table, values)
    if values is None or role == "protocol":
        return values
    titles = [header.names[header.roles[role]] if role in header.roles else "" for header in table.headers]
    unit = np.array([_unit(role, title) for title in titles])[table.tally.file]
    if role == "duration" and (is_clock := table.matches(role, _CLOCK) & (unit == 1)).any():
        raise InputError(
            f"{table.where(int(is_clock.argmax()), table.title(role))}: a duration with a colon could be hours and "
            "minutes, or minutes and seconds. Write it as a number of minutes."
        )
    return _possible(table, role, values * unit, most=np.inf if is_named else _MOST.get(role, np.inf))


def _possible(table: Table, role: str, values: Array, *, most: float) -> Array | None:
    """Take negative values, and those over `most`, as missing. A column that has no other gives None."""
    is_impossible = (values < 0) | (values > most)
    if not is_impossible.any():
        return values
    table.warn(
        f"{table.where(int(is_impossible.argmax()), table.title(role))}: {is_impossible.sum():,} values are negative, "
        "or too large for one day's visit, and are taken as missing."
    )
    values = np.where(is_impossible, np.nan, values)
    return None if np.isnan(values).all() else values


def _unit(role: str, title: str) -> float:
    return next((size for ending, size in _UNITS.get(role, {}).items() if re.search(ending, header_key(title))), 1.0)


def _respelt(table: Table, protocol: pd.Categorical) -> pd.Categorical:
    """Give each protocol the name that its provider uses for it today."""
    names = pd.Series(protocol.categories)
    for provider in (header.provider for header in table.headers if header.provider):
        for pattern, name in provider.protocols.items():
            names = names.str.replace(pattern, name, regex=True)
    codes, shown = pd.factorize(names, sort=True)
    return pd.Categorical.from_codes(np.append(codes, -1)[protocol.codes], shown)


def _values(table: Table, name: str, text: Text) -> Column | None:
    """Read numbers, labels, or times of day as hours. A column with no value gives None."""
    codes, texts = distinct(text)
    written = texts[~is_missing(texts)]
    if len(written) and written.str.fullmatch(_CLOCK).all():
        clock = texts.str.extract(_CLOCK).astype(float)
        return (clock[0] + clock[1] / 60).to_numpy()[codes]
    values = read_covariate(table, name, text, np.arange(len(table)), thousands=True)
    if values is None and len(written):
        raise InputError(
            f"{table.where(0, name)}: the column has too many different words, or too long ones, to describe visits. "
            "Group them into a few labels, or leave the column out."
        )
    return values
