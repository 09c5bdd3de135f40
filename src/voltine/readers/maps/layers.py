"""Which file and band hold each year or month of a gridded covariate."""

import datetime
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from voltine.config.maps import LandCover, Raster
from voltine.errors import InputError
from voltine.readers.files.paths import expand
from voltine.readers.maps.source import Source, opened

_DATE = re.compile(r"(?<![0-9])((?:18|19|20)[0-9]{2})(?:[-_.]?(0[1-9]|1[0-2])(?:[-_.]?[0-3][0-9])?)?(?![0-9])")
_TIME_UNITS = re.compile(r"(\w+?)s? since (\d{1,4})-(\d\d?)-(\d\d?)(?:[ T](\d\d?))?.*")
_DAYS = {"second": 1 / 86_400, "minute": 1 / 1440, "hour": 1 / 24, "day": 1.0}
_MONTH_LENGTHS = {
    "360_day": [30] * 12,
    **dict.fromkeys(("noleap", "365_day"), (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)),
}


@dataclass(frozen=True)
class Layer:
    """A `month` of None is the whole year, and a `year` of None is all time."""

    path: str
    band: int
    year: int | None = None
    month: int | None = None


def layers_of(raster: Raster) -> list[Layer]:
    """By a time axis, or else `first_year`, the bands' names or the files' names. One undated layer is static."""
    paths, layers = [str(path) for path in expand([raster.path])], []
    for path in paths:
        with opened(raster.model_copy(update={"path": path})) as source:
            dated = _dated_bands(source, raster) if raster.dated_bands else []
        if not dated and (len(paths) > 1 or path != str(Path(raster.path).expanduser())):
            dated = [Layer(path, raster.band, *_date_in_name(path, required=len(paths) > 1))]
        layers += dated or [Layer(path, raster.band)]
    if len(layers) == 1 and raster.first_year is None:
        return [Layer(layers[0].path, layers[0].band)]
    if len({layer.year for layer in layers}) == len(layers) and not raster.months:
        return [replace(layer, month=None) for layer in layers]
    if any(layer.month is None for layer in layers):
        fault = (
            "has no months to choose from"
            if raster.months
            else "gives a year twice. Narrow the glob, or name the months in the files"
        )
        raise InputError(f"'{raster.path}' {fault}.")
    return layers


def land_cover_maps(land_cover: LandCover) -> dict[int | None, LandCover]:
    """Each year's map, in order, or the only one under None."""
    paths = [str(path) for path in expand([land_cover.path])]
    years = [_date_in_name(path, required=True)[0] for path in paths] if len(paths) > 1 else [None]
    if len(set(years)) < len(years):
        raise InputError(f"'{land_cover.path}' gives a year twice. Narrow the glob to one map a year.")
    maps = {year: land_cover.model_copy(update={"path": path}) for year, path in zip(years, paths, strict=True)}
    return {year: maps[year] for year in sorted(maps, key=lambda year: year or 0)}


def _date_in_name(path: str, *, required: bool) -> tuple[int | None, int | None]:
    found = _DATE.findall(Path(path).stem) or _DATE.findall(Path(path).parent.name)
    if len({year for year, _ in found}) == 1:
        return int(found[0][0]), int(found[0][1]) if len(set(found)) == 1 and found[0][1] else None
    if required:
        raise InputError(f"{path} does not have just one year in its name, which each file of a glob needs.")
    return None, None


def _dated_bands(source: Source, raster: Raster) -> list[Layer]:
    dataset = source.dataset
    if raster.first_year is not None:
        per_year = 12 if raster.months else 1
        steps = [divmod(band - 1, per_year) for band in dataset.indexes]
        return [
            Layer(source.path, band, raster.first_year + years, month + 1 if raster.months else None)
            for band, (years, month) in enumerate(steps, 1)
        ]
    if dates := _time_axis(source):
        return [Layer(source.path, band, *date) for band, date in enumerate(dates, 1)]
    named = [_DATE.search(name or "") for name in dataset.descriptions]
    dates = [(int(found[1]), int(found[2]) if found[2] else None) for found in named if found]
    whole = len(dates) == dataset.count and len(set(dates)) > 1
    return [Layer(source.path, band, *date) for band, date in enumerate(dates, 1)] if whole else []


def _time_axis(source: Source) -> list[tuple[int, int | None]]:
    """The year and month of each band, by the CF conventions."""
    tags = source.dataset.tags()
    axes = [name for name in tags.get("NETCDF_DIM_EXTRA", "").strip("{}").split(",") if name]
    axis = next((name for name in axes if " since " in tags.get(f"{name}#units", "") or name.lower() == "year"), None)
    if axis is None:
        return []
    values = np.array([float(source.dataset.tags(band)[f"NETCDF_DIM_{axis}"]) for band in source.dataset.indexes])
    if len(np.unique(values)) < len(values):
        raise InputError(f"{source.path} has other dimensions than time ({', '.join(axes)}). Select one level first.")
    units = _TIME_UNITS.fullmatch(tags.get(f"{axis}#units", ""))
    if units is None and axis.lower() == "year":
        return [(int(value), None) for value in values]
    if units is None or units[1] not in (*_DAYS, "month", "year"):
        raise InputError(f"{source.path} has a time axis in '{tags[f'{axis}#units']}', which cannot be read.")
    year, month, day = (int(part) for part in units.group(2, 3, 4))
    if units[1] in _DAYS:
        days = np.floor(values * _DAYS[units[1]] + int(units[5] or 0) / 24 + 1e-6) + day - 1
        lengths = _MONTH_LENGTHS.get(tags.get(f"{axis}#calendar", "").lower())
        if lengths is None:
            dates = pd.Series(days).map(lambda later: datetime.date(year, month, 1) + datetime.timedelta(later))
            return [(date.year, date.month) for date in dates]
        starts = np.cumsum([0, *lengths])
        years, within = np.divmod(days + starts[month - 1], starts[-1])
        months = 12 * years + np.searchsorted(starts, within, side="right") - 1
    else:
        months = np.floor(values * (12 if units[1] == "year" else 1)) + month - 1
    return [(year + int(count) // 12, int(count) % 12 + 1) for count in months]
