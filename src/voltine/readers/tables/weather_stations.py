"""Monthly weather at stations, from Met Office files or tidy tables."""

import numpy as np
import pandas as pd
from pyproj import Transformer

from voltine.config.maps import Weather
from voltine.config.tables import TableSource
from voltine.covariates.geometry import parse_crs
from voltine.covariates.weather import STATION_KEYS
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.header import TableKind
from voltine.readers.files.met_office import read_met_office
from voltine.readers.files.paths import expand
from voltine.readers.files.table import Table, read_table
from voltine.readers.layouts import roles
from voltine.readers.ledger import Ledger
from voltine.readers.values.covariates import per_group
from voltine.readers.values.dates import read_dates, read_months
from voltine.readers.values.numbers import parse_numbers, read_metres, read_whole
from voltine.readers.values.places import LOCATION_NEED, read_locations

_LAYOUT = TableKind("weather", roles.STATIONS, ("station", LOCATION_NEED, "year month|date"), extras=True)
_STANDARD = ("tmax", "tmin", "tmean", "af", "rain", "sun")
_NO_READING = (-99.9, -99.99, -999, -999.9, -9999)


def read_stations(source: Weather, crs: str) -> tuple[pd.DataFrame, list[str]]:
    """Station, x, y, elevation, year, month and a column per variable, sorted; and the guesses made."""
    ledger = Ledger()
    files = {path: read_met_office(path, ledger.guesses) for path in expand(source.stations)}
    frames = []
    if texts := [frame for frame in files.values() if frame is not None]:
        ledger.guesses.append(f"Weather: read {len(texts)} Met Office station files, placed by latitude and longitude.")
        frames.append(_projected(pd.concat(texts, ignore_index=True), crs))
    if tables := [str(path) for path, frame in files.items() if frame is None]:
        tidy = TableSource.model_validate(source.model_dump(include=set(TableSource.model_fields)) | {"path": tables})
        table = read_table(tidy, _LAYOUT, ledger)
        frames.append(_tidy(table, crs))
    frame = pd.concat(frames, ignore_index=True).astype({"year": np.int32, "month": np.int32})
    if {"tmax", "tmin"} <= set(frame):
        midrange = (frame["tmax"] + frame["tmin"]) / 2
        frame["tmean"] = frame["tmean"].fillna(midrange) if "tmean" in frame else midrange
    variables = [name for name in _STANDARD if name in frame]
    variables += [name for name in frame if name not in (*STATION_KEYS, *_STANDARD)]

    grouped = frame.groupby(STATION_KEYS, dropna=False)
    months = grouped.size().index.to_frame(index=False)
    if len(months) < len(frame):
        ledger.guesses.append(f"Weather: {len(frame) - len(months):,} rows repeat a station's month and are averaged.")
    return months.join(per_group(frame[variables], grouped.ngroup().to_numpy(), len(months))), ledger.guesses


def _projected(frame: pd.DataFrame, crs: str) -> pd.DataFrame:
    transformer = Transformer.from_crs("EPSG:4326", parse_crs(crs), always_xy=True)
    x, y = transformer.transform(frame.pop("longitude").tolist(), frame.pop("latitude").tolist())
    return frame.assign(x=x, y=y)


def _tidy(table: Table, crs: str) -> pd.DataFrame:
    tally, station = table.tally, table.names("station")
    year, month = _months(table)
    x, y = read_locations(table).on(crs, tally.kept)
    tally.drop(station.isna(), "no station")
    tally.drop(np.isnan(year + month), "unreadable year or month")
    tally.drop(np.isnan(x), "unreadable location")
    tally.require_rows()
    _check_monthly(table, pd.DataFrame({"station": station, "year": year, "month": month}))
    for reason, rows in list(tally.totals().items())[1:]:
        line = tally.line[np.argmax(tally.fate == tally.reasons.index(reason))]
        table.note(f"{rows:,} rows are left out ({reason}), first at line {line}.")
    keys = (station.astype(str), x, y, read_metres(table, "elevation").values, year, month)
    return pd.DataFrame(dict(zip(STATION_KEYS, keys, strict=True)) | _variables(table))[tally.kept]


def _check_monthly(table: Table, months: pd.DataFrame) -> None:
    """Refuse daily data, whose rain would have to be summed and whose temperatures averaged."""
    role = "day" if "day" in table else "date"
    days = months.assign(day=distinct(table.column(role))[0])[table.tally.kept].drop_duplicates()
    again = days.index[days.duplicated(list(months))]
    if len(again):
        raise InputError(
            f"{table.where(again[0], table.title(role))}: a station has several days in one month. "
            "Summarise the table to one row per month."
        )


def _months(table: Table) -> tuple[Array, Array]:
    if "year" in table and "month" in table:
        return read_whole(table, "year", 0, 9999).values, read_months(table)
    codes, texts = distinct(table.column("date"))
    written = texts.str.extract(r"^([0-9]{4})[-/](0?[1-9]|1[0-2])$").to_numpy(float)[codes]
    days = pd.DatetimeIndex(read_dates(table, "date")[0].days)
    return np.where(days.isna(), written[:, 0], days.year), np.where(days.isna(), written[:, 1], days.month)


def _variables(table: Table) -> dict[str, Array]:
    variables: dict[str, Array] = {}
    for title, text in table.extras.items():
        numbers = parse_numbers(table, text, title)
        if title in STATION_KEYS or np.isnan(numbers.values).all():
            continue
        unusable = (numbers.unreadable | np.isin(numbers.values, _NO_READING)) & table.tally.kept
        if unusable.any():
            first = table.where(int(np.argmax(unusable)), title)
            table.note(f"{unusable.sum():,} values are not readings and are taken as missing, first at {first}.")
        name = title.lower() if title.lower() in _STANDARD else title
        values = np.where(unusable, np.nan, numbers.values)
        variables[name] = np.where(np.isnan(values), variables.get(name, np.nan), values)
    if not variables:
        raise InputError(f"{table.headers[0].where}: no column holds weather values. Add one such as tmax or rain.")
    table.note(f"the variables are {', '.join(variables)}.")
    return variables
