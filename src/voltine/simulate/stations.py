"""Weather stations, in the text format of the Met Office's historic station data."""

from dataclasses import dataclass

import numpy as np
from pyproj import Transformer

from voltine.inference.arrays import Array
from voltine.inference.streams import stream
from voltine.simulate.island import Island

N_STATIONS = 25
_MISSING_SHARE, _ESTIMATED_SHARE = 0.01, 0.02
_SUMMER = -np.cos(2 * np.pi * (np.arange(12) - 0.3) / 12)
"""How far each month is from midwinter, at −1, toward midsummer, at 1."""

_HEADER = """\
Simulated station {number:02}
Location: {x:.0f}E {y:.0f}N, Lat {latitude:.3f} Lon {longitude:.3f}, {elevation:.0f} metres amsl
Estimated data is marked with a * after the value.
Missing data is marked by  ---.
Sunshine from an automatic sensor is marked with a #.
   yyyy  mm   tmax    tmin      af    rain     sun
              degC    degC    days      mm   hours
"""


def station_texts(island: Island, years: range, seed: int) -> list[str]:
    """The contents of each station's file."""
    cells = _station_cells(island, seed)
    x, y = (centres[cells] for centres in island.grid.centres())
    elevation = island.elevation[cells]
    longitude, latitude = Transformer.from_crs(island.grid.crs, "EPSG:4326", always_xy=True).transform(x, y)
    texts = [
        _HEADER.format(
            number=i + 1, x=x[i], y=y[i], latitude=latitude[i], longitude=longitude[i], elevation=elevation[i]
        )
        for i in range(N_STATIONS)
    ]
    east, north = _positions(island, cells, seed)
    for year in years:
        rng = stream(seed, "weather", year)
        values = _monthly_weather(rng, year, east, north, elevation)
        for station, (months, luck) in enumerate(zip(values, rng.random(values.shape), strict=True)):
            automatic = station % 3 == 0
            texts[station] += "".join(
                _line(year, month + 1, months[month].tolist(), luck[month].tolist(), automatic) for month in range(12)
            )
    return texts


@dataclass(frozen=True, kw_only=True)
class Anomalies:
    """How far a year's weather is from the usual, on (place, month)."""

    warmth: Array
    """This is in °C, and `rain` is in mm."""
    rain: Array


def true_anomalies(island: Island, cells: Array, year: int, seed: int) -> Anomalies:
    """Return the weather in some cells, which the stations measure with a little noise."""
    east, north = _positions(island, cells, seed)
    warmth, wetness = _patterns(stream(seed, "weather", year), east, north)
    elevation = island.elevation[cells]
    return Anomalies(warmth=warmth, rain=_rain(wetness, east, elevation) - _rain(0 * wetness, east, elevation))


def _station_cells(island: Island, seed: int) -> Array:
    return stream(seed, "stations").choice(len(island.region), N_STATIONS, replace=False)


def _positions(island: Island, cells: Array, seed: int) -> list[Array]:
    """Return the eastings and then the northings of some cells, standardised over the stations."""
    stations = _station_cells(island, seed)
    return [(axis[cells] - axis[stations].mean()) / axis[stations].std() for axis in island.grid.centres()]


def _patterns(rng: np.random.Generator, east: Array, north: Array) -> Array:
    """Draw a year's smooth surfaces of warmth and wetness, on (those two, place, month)."""
    shapes = np.column_stack([np.ones_like(east), 0.3 * np.sin(1.5 * east), 0.3 * np.cos(1.5 * north)])
    return shapes @ rng.normal(size=(2, 3, 12))


def _rain(wetness: Array, east: Array, elevation: Array) -> Array:
    return 70 * np.exp(0.3 * wetness - 0.2 * _SUMMER + (elevation / 1200 - 0.2 * east)[:, None])


def _monthly_weather(rng: np.random.Generator, year: int, east: Array, north: Array, elevation: Array) -> Array:
    """tmax, tmin, days of air frost, rain and sun on (station, month, variable)."""
    warmth, wetness = _patterns(rng, east, north) + rng.normal(0, 0.15, (2, len(east), 12))
    mean = 10 + 6 * _SUMMER + warmth + 0.025 * (year - 2000) - (0.8 * north + 0.0065 * elevation)[:, None]
    tmax, tmin = mean + 3.5 + _SUMMER, mean - 3.5 - _SUMMER
    rain = _rain(wetness, east, elevation)
    sun = (125 + 75 * _SUMMER) * np.exp(-0.12 * wetness)
    return np.stack([tmax, tmin, 28 / (1 + np.exp(0.6 * np.clip(tmin, -20, 20))), rain, sun], axis=-1)


def _line(year: int, month: int, values: list[float], luck: list[float], automatic: bool) -> str:
    line = f"{year:7}{month:4}"
    usual_flags = "    #" if automatic else "     "
    for value, chance, decimals, usual in zip(values, luck, (1, 1, 0, 1, 1), usual_flags, strict=True):
        flag = "*" if chance > 1 - _ESTIMATED_SHARE else usual
        line += "    --- " if chance < _MISSING_SHARE else f"{value:7.{decimals}f}{flag}"
    return line.rstrip() + "\n"
