"""The dates of a time coordinate, with their bounds, in its own calendar (CF 4.4, 7.1 and 7.4)."""

import datetime
import re
import warnings
from typing import Any

import cftime
import numpy as np
import xarray as xr

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.maps.cf.unpacking import values_of
from voltine.readers.maps.dating.bounds import mended
from voltine.readers.maps.dating.stamps import Stamp, month_number, month_start

_SINCE = re.compile(r"(\w+) +since +(-?\d+(?:-\d+){0,2})(?:[ t]+(\d+(?::\d+(?::[\d.]+)?)?))?.*")
"""A time zone is left out, so that a date is the one that the file's maker wrote."""

_DIGITS = re.compile(r"(day|month|year) as (%y(?:%m(?:%d)?)?)(?:\.%f)?")
"""The absolute dates that CDO writes, such as 20170115.5."""

GIVE_FIRST_YEAR = "If its steps are years, give `first_year`. If they are months from a January, give `months` too."

_MONTHS_IN = {"month": 1, "year": 12}
_WITH_LEAP_SECONDS = ("utc", "tai")
_HALF_MINUTE = datetime.timedelta(seconds=30)


def stamps_of(time: xr.DataArray, group: xr.Dataset, path: str) -> list[Stamp]:
    """Read the date of each step, and its period if the file gives bounds."""
    try:
        with warnings.catch_warnings(action="ignore", category=cftime.CFWarning):
            return _stamps(time, group)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"The dates of '{time.name}' in {path} cannot be read ({error}). {GIVE_FIRST_YEAR} "
            "Otherwise choose one `band`."
        ) from None


def _stamps(time: xr.DataArray, group: xr.Dataset) -> list[Stamp]:
    numbers = np.ravel(values_of(time))
    if np.isnan(numbers).any():
        raise ValueError("some are missing")
    units = _units(time, numbers)
    calendar = _calendar(time.attrs)
    dates = _dates(numbers, units, calendar)
    bounds = group.get(time.attrs.get("bounds") or time.attrs.get("climatology") or f"{time.name}_bnds")
    if bounds is None or bounds.size != 2 * len(dates) or np.isnan(values_of(bounds)).any():
        is_yearly = units.startswith("year as")
        return [Stamp.of_year(date.year, calendar) if is_yearly else Stamp(date) for date in dates]
    ends = np.sort(values_of(bounds.transpose(*time.dims, ...)).reshape(-1, 2), axis=1)
    own_units = str(bounds.attrs.get("units", "")).lower()
    units = own_units if _SINCE.fullmatch(own_units) else units
    starts = _dates(ends[:, 0], units, calendar)
    periods = zip(starts, _dates(ends[:, 1], units, calendar), strict=True)
    return mended(list(map(Stamp, dates, periods)))


def _units(time: xr.DataArray, numbers: Array) -> str:
    """Return the axis's units. Bare numbers are years, or dates such as 20190615, if they can be nothing else."""
    units = str(time.attrs.get("units", "")).strip().lower().replace("/", "-")
    if _SINCE.fullmatch(units) or _DIGITS.fullmatch(units):
        return units
    are_whole = (numbers == numbers.round()).all()
    if str(time.name).lower() == "year":
        return "year as %y"
    if are_whole and units.rstrip("s") in ("year", "yr", "") and 1800 <= numbers.min() <= numbers.max() < 2200:
        return "year as %y"
    if are_whole and 18000101 <= numbers.min() <= numbers.max() < 22000101:
        return "day as %y%m%d"
    raise ValueError(f"its units are '{units}'" if units else "it has no units")


def _calendar(attributes: dict[Any, Any]) -> str:
    calendar = str(attributes.get("calendar", "standard")).strip().lower()
    if "month_lengths" in attributes or calendar == "none":
        raise ValueError("its calendar has no months of the Earth's year")
    return "standard" if calendar in _WITH_LEAP_SECONDS else calendar


def _dates(numbers: Array, units: str, calendar: str) -> list[cftime.datetime]:
    if digits := _DIGITS.fullmatch(units):
        return [_from_digits(number, digits[1], calendar) for number in numbers]
    since = _SINCE.fullmatch(units)
    assert since is not None
    unit, day, clock = since.groups()
    year, month, day_of_month = [int(part) for part in [*re.findall(r"^-?\d+|\d+", day), 1, 1][:3]]
    if months := _MONTHS_IN.get(unit.rstrip("s")):
        return [_months_later(month_number(year, month), number * months, calendar) for number in numbers]
    if unit.startswith("nanosecond"):
        return _dates(numbers / 1e9, units.replace(unit, "seconds"), calendar)
    origin = f"{year}-{month}-{day_of_month} {clock if ':' in (clock or '') else f'{clock or 0}:00'}"
    dates = cftime.num2date(numbers, f"{unit} since {origin}", calendar, has_year_zero=year == 0 or None)
    return [(date + _HALF_MINUTE).replace(second=0, microsecond=0) for date in dates]


def _months_later(first: int, months: float, calendar: str) -> cftime.datetime:
    """Count calendar months, which is what files in `months since` mean, though CF defines a twelfth of a year."""
    whole, part = divmod(round(months, 3), 1)
    start = month_start(first + int(whole), calendar)
    return start + datetime.timedelta(days=int(part * start.daysinmonth))


def _from_digits(number: float, unit: str, calendar: str) -> cftime.datetime:
    whole = int(number)
    if unit == "year":
        return cftime.datetime(whole, 1, 1, calendar=calendar)
    if unit == "month":
        return cftime.datetime(whole // 100, whole % 100, 1, calendar=calendar)
    day = cftime.datetime(whole // 10_000, whole // 100 % 100, whole % 100, calendar=calendar)
    return day + datetime.timedelta(minutes=round((number - whole) * 1440))
