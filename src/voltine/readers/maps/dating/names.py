"""Dates in the names of files and bands, such as 2019, 201906 and 2019-06-15."""

import re
from collections.abc import Sequence
from pathlib import Path

import cftime

from voltine.errors import InputError
from voltine.readers.maps.dating.stamps import Stamp, month_number

_NO_SIZE = r"(?!(?:k?m|deg)(?![a-z]))"
"""The 10 in `2019_10km` is no month."""

_DATE = re.compile(
    rf"(?<![0-9])((?:18|19|20)[0-9]{{2}})(?:[-_.]?(0[1-9]|1[0-2]){_NO_SIZE}(?:[-_.]?([0-3][0-9]){_NO_SIZE})?)?(?![0-9])"
)


def stamp_in_file_name(path: str) -> Stamp | None:
    """Find the day, month or year that holds every date in a file's name, or else in its folder's."""
    return _common_period(_DATE.findall(Path(path).stem) or _DATE.findall(Path(path).parent.name))


def required_stamp(path: str) -> Stamp:
    """Find the date in the name of one of a glob's files."""
    stamp = stamp_in_file_name(path)
    if stamp is None:
        raise InputError(f"{path} does not have just one year in its name, which each file of a glob needs.")
    return stamp


def stamps_in_band_names(names: Sequence[str | None]) -> list[Stamp]:
    """List the first date in each band's name, or nothing unless they all have one and some differ."""
    found = [_common_period(_DATE.findall(name or "")[:1]) for name in names]
    stamps = [stamp for stamp in found if stamp]
    return stamps if len(stamps) == len(names) and len(set(stamps)) > 1 else []


def _common_period(dates: list[tuple[str, str, str]]) -> Stamp | None:
    if len({date[:1] for date in dates}) != 1:
        return None
    year, month, day = dates[0]
    if not month or len({date[:2] for date in dates}) > 1:
        return Stamp.of_year(int(year))
    whole_month = Stamp.of_months(month_number(int(year), int(month)))
    if not all(1 <= int(date[2] or 0) <= whole_month.days for date in dates):
        return whole_month
    first = cftime.datetime(int(year), int(month), int(day))
    last = first.replace(day=int(dates[-1][2]))
    return Stamp(first) if last <= first else Stamp(first, (first, last.replace(hour=23, minute=59)))
