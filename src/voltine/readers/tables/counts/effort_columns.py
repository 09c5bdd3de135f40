"""How much of a route each visit took: its length, area or duration, and which sections."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from voltine.config.tables import Counts
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.header import header_key
from voltine.readers.files.table import Table
from voltine.readers.values.numbers import parse_numbers

_PREFIX = "(total|walked|transect|route|section|site|survey|search|searched|visit|walk|sampl(e|ed|ing))*"
_LENGTH = re.compile(f"{_PREFIX}(length|distance)(walked|surveyed)?(in)?(?P<unit>k?m|(kilo)?met(re|er)s)?")
_OTHER_EFFORT = re.compile(
    f"{_PREFIX}(area|duration|effort|minutes|hours|partyhours|samplesizevalue|timespent)(searched|surveyed)?(in)?(ha|m2|sqm|km2|mins?|minutes|h|hours)?"
)
_SHORTEST_METRES = 30
"""A column of lengths with no unit is in kilometres if its median is below this."""


@dataclass(frozen=True, kw_only=True)
class EffortColumn:
    """A table's column of effort. `values` follows its rows, and is in kilometres if it is a length."""

    title: str
    values: Array
    is_length: bool
    by_section: bool
    """Whether each row gives its section's part of the whole."""


def read_effort(table: Table, source: Counts, *, site: Array, group: Array) -> EffortColumn | None:
    """The column that `counts.effort` names, or else a length. `group` is each row's visit, or its site, or −1.

    An area or a duration is not used unasked, since a walk takes longer when there is more to count.
    """
    if source.effort == "none":
        return None
    keys = {header_key(title): title for title in table.extras}
    if source.effort != "auto":
        title = keys.get(header_key(source.effort))
    else:
        title = next((title for key, title in keys.items() if _LENGTH.fullmatch(key) and _is_route(key)), None)
        for other in (other for key, other in keys.items() if other != title and _looks_like_effort(key)):
            if _varies(_numbers(table, other), site, group >= 0):
                table.warn(
                    f"column '{other}' looks like effort and varies within sites, but is not used. Set `counts.effort` "
                    "to it, or to `none`."
                )
    if title is None:
        return None
    values, rows, length = _numbers(table, title), group >= 0, _LENGTH.fullmatch(header_key(title))
    if np.isnan(values[rows]).all():
        if source.effort != "auto":
            raise InputError(f"{table.where(0, title)}: `counts.effort` needs a column of numbers.")
        return None
    values = _positive(table, title, values, rows, essential=source.effort != "auto" or table.tally.source != "sites")
    if is_length := bool(length or source.effort_unit):
        values = _kilometres(table, title, values, source.effort_unit or (length and length["unit"]))
    by_section = "section" in table and ("section" in header_key(title) or _varies(values, group, rows))
    return EffortColumn(title=title, values=values, is_length=is_length, by_section=by_section)


def _is_route(key: str) -> bool:
    """A bare distance may be to anything."""
    return not re.fullmatch("distance(in)?(k?m)?", key)


def _looks_like_effort(key: str) -> bool:
    return bool(_LENGTH.fullmatch(key) or _OTHER_EFFORT.fullmatch(key))


def _numbers(table: Table, title: str) -> Array:
    bare = pc.replace_substring_regex(table.extras[title], r"(?i)([0-9]) ?(k?m|ha|min)$", r"\1")
    return parse_numbers(table, bare, title).values


def _varies(values: Array, group: Array, rows: Array) -> bool:
    grouped = pd.Series(values[rows]).groupby(group[rows])
    return bool((grouped.min() < grouped.max()).any())


def _positive(table: Table, title: str, values: Array, rows: Array, *, essential: bool) -> Array:
    """A sites table often has 0 for a length that nobody measured. Anywhere else, that would divide a count."""
    wrong = rows & ((values <= 0) if essential else (values < 0))
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(
            f"{table.where(row, title)}: an effort of {values[row]:g} is not possible. Correct it or leave it blank, "
            "or set `counts.effort` to `none`."
        )
    if (zero := rows & (values == 0)).any():
        first = table.where(int(zero.argmax()), title)
        table.warn(f"{zero.sum():,} lengths are zero, first at {first}. Those sites are left out of `index_per_km`.")
    return np.where(values > 0, values, np.nan)


def _kilometres(table: Table, title: str, values: Array, unit: str | None) -> Array:
    written = {
        suffix: np.asarray(pc.match_substring_regex(table.extras[title], f"(?i)[0-9] ?{suffix}$").fill_null(False))
        for suffix in ("m", "km")
    }
    if not unit:
        unit = "m" if np.nanmedian(values) >= _SHORTEST_METRES else "km"
        table.note(f"column '{title}' is taken to be in {unit}. Set `counts.effort_unit` to change that.")
    return np.where(written["km"] | (unit.startswith("k") & ~written["m"]), values, values / 1000)


def fill_gaps(effort: Array, visits: pd.DataFrame) -> Array:
    """A visit without an effort takes its site's median that year, or else that of the nearest year before or after."""
    values = pd.Series(effort)
    values = values.fillna(values.groupby([visits["site"], visits["year"]]).transform("median"))
    return values.groupby(visits["site"]).ffill().groupby(visits["site"]).bfill().to_numpy()
