"""Tables without a header: TRIM's data files, and any whose columns the config names."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.readers.files.cells import Cells, distinct, is_missing
from voltine.readers.files.header import Header, header_key
from voltine.readers.files.matcher import Matcher

TRIM_COLUMNS = ["site", "year", "count"]

_OF_COUNTS = ("counts", "totals")
OWN_HEADER = 3
"""A row with this many known names is a header, whatever the config says."""
_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?|na|nan|\.|", re.IGNORECASE)
_SITE = re.compile(r"[\w./-]*[0-9][\w./-]*")
_TIME = re.compile(r"[0-9]{1,4}([.,]0+)?")
_YEARS = (1900, 2100)
_MOST_TIMES = 200
_MOSTLY = 0.9
_ADVICE = "Name the columns in order with the table's `header`, as in `counts.header: [site, year, month, count]`."


def headerless(rows: list[list[str]], matcher: Matcher, where: str) -> Header | None:
    """Return a header for a table whose first rows have none, if the config names its columns or they are TRIM's."""
    rows = [[cell.strip() for cell in row] for row in rows if "".join(row).strip()]
    given = matcher.source.header
    if not rows or not (given or _has_site_and_time(rows[0])) or max(map(matcher.score, rows)) >= OWN_HEADER:
        return None
    if given:
        fits = len(given) in (usual_width(rows), _filled_width(rows))
        return matcher.match(with_time_as_year(given), f"{where}, as `header` names it") if fits else None
    width = min(usual_width(rows), _filled_width(rows))
    if matcher.layout.name not in _OF_COUNTS or width < len(TRIM_COLUMNS) or matcher.score(rows[0]):
        return None
    if not _are_trim_rows(rows, _MOSTLY):
        return None
    names = [*TRIM_COLUMNS, *(f"column{place + 1}" for place in range(len(TRIM_COLUMNS), width))]
    return replace(matcher.match(names, where), is_assumed=True)


def refuse_unfitting_header(where: str, rows: list[list[str]], own: list[str], matcher: Matcher) -> None:
    """Stop if the config's names do not fit a table, or a title hides TRIM's rows. `own` is the likeliest header."""
    given = matcher.source.header
    if given and matcher.score(own) < OWN_HEADER:
        raise InputError(
            f"{where}: `header` has {len(given)} names, but the rows have {usual_width(rows)} columns. Name every "
            "column, in order."
        )
    is_no_header = not matcher.score(own) and (_has_site_and_time(own) or len(own) != usual_width(rows))
    if matcher.layout.name in _OF_COUNTS and is_no_header and _are_trim_rows(rows, 0.5):
        raise InputError(
            f"{where}: the file has no header, and only some of its lines are TRIM's site, time and count. Remove any "
            f"title above them. {_ADVICE}"
        )


def usual_width(rows: list[list[str]]) -> int:
    """Return the commonest number of cells in a row."""
    return int(np.bincount([len(row) for row in rows if row] or [0]).argmax())


def with_time_as_year(names: list[str]) -> list[str]:
    """Return the names with `year` for TRIM's `time`, unless another column says when."""
    if {"year", "date", "week"} & set(map(header_key, names)):
        return names
    return ["year" if header_key(name) == "time" else name for name in names]


def check_trim_file(cells: Cells) -> None:
    """Stop unless the rows bear out that a file without names has TRIM's columns, with a row for each site and time."""
    where = cells.header.where
    site, sites = distinct(cells.columns[0])
    time, times = distinct(cells.columns[1])
    count, counts = distinct(cells.columns[2])
    rows = pd.DataFrame({"site": site, "time": time, "count": count}).drop_duplicates()
    usual_time = np.nanmedian(pd.to_numeric(times.str.replace(",", "."), errors="coerce").to_numpy(float)[time])
    has_years = _YEARS[0] <= usual_time <= _YEARS[1]
    faults = {
        "its first two columns repeat": rows.duplicated(["site", "time"]).mean() > 1 - _MOSTLY,
        "no site has two times": not rows.duplicated("site").any(),
        "its second column holds no years or time points": not has_years and usual_time > _MOST_TIMES,
        "its first column looks like years": not has_years and _are_years(sites),
        "its third column looks like years": _are_years(counts),
    }
    for fault, is_found in faults.items():
        if is_found:
            raise InputError(
                f"{where}: the file has no header, and {fault}, so it is not TRIM's site, time and count. {_ADVICE}"
            )


def _has_site_and_time(row: list[str]) -> bool:
    return len(row) > 1 and bool(_SITE.fullmatch(row[0].strip()) and _TIME.fullmatch(row[1].strip()))


def _are_trim_rows(rows: list[list[str]], share: float) -> bool:
    """Return whether this share of the rows has a site, a time and any count."""
    fitting = [_has_site_and_time(row) and bool(_NUMBER.fullmatch("".join(row[2:3]).strip())) for row in rows if row]
    return bool(fitting) and np.mean(fitting).item() >= share


def _filled_width(rows: list[list[str]]) -> int:
    """Return the number of columns, without any empty ones at the end."""
    return max(place + 1 for row in rows for place, cell in enumerate(row) if cell)


def _are_years(texts: pd.Series) -> bool:
    values = pd.to_numeric(texts[~is_missing(texts)], errors="coerce")
    return len(values) > 1 and bool(values.between(*_YEARS).all())
