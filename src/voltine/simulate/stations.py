"""Weather stations, in the text format of the Met Office's historic station data."""

import numpy as np
from pyproj import Transformer

from voltine.inference.arrays import Array
from voltine.inference.streams import stream
from voltine.simulate.island import Island

N_STATIONS = 25
_MISSING_SHARE, _ESTIMATED_SHARE = 0.01, 0.02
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
    cells = stream(seed, "stations").choice(len(island.region), N_STATIONS, replace=False)
    x, y = (centres[cells] for centres in island.grid.centres())
    elevation = island.elevation[cells]
    longitude, latitude = Transformer.from_crs(island.grid.crs, "EPSG:4326", always_xy=True).transform(x, y)
    texts = [
        _HEADER.format(
            number=i + 1, x=x[i], y=y[i], latitude=latitude[i], longitude=longitude[i], elevation=elevation[i]
        )
        for i in range(N_STATIONS)
    ]
    east, north = ((values - values.mean()) / values.std() for values in (x, y))
    for year in years:
        rng = stream(seed, "weather", year)
        values = _monthly_weather(rng, year, east, north, elevation)
        for station, (months, luck) in enumerate(zip(values, rng.random(values.shape), strict=True)):
            automatic = station % 3 == 0
            texts[station] += "".join(
                _line(year, month + 1, months[month].tolist(), luck[month].tolist(), automatic) for month in range(12)
            )
    return texts


def _monthly_weather(rng: np.random.Generator, year: int, east: Array, north: Array, elevation: Array) -> Array:
    """tmax, tmin, days of air frost, rain and sun on (station, month, variable)."""
    patterns = np.column_stack([np.ones_like(east), 0.3 * np.sin(1.5 * east), 0.3 * np.cos(1.5 * north)])
    warmth, wetness = patterns @ rng.normal(size=(2, 3, 12)) + rng.normal(0, 0.15, (2, len(east), 12))
    summer = -np.cos(2 * np.pi * (np.arange(12) - 0.3) / 12)
    mean = 10 + 6 * summer + warmth + 0.025 * (year - 2000) - (0.8 * north + 0.0065 * elevation)[:, None]
    tmax, tmin = mean + 3.5 + summer, mean - 3.5 - summer
    rain = 70 * np.exp(0.3 * wetness - 0.2 * summer + (elevation / 1200 - 0.2 * east)[:, None])
    sun = (125 + 75 * summer) * np.exp(-0.12 * wetness)
    return np.stack([tmax, tmin, 28 / (1 + np.exp(0.6 * np.clip(tmin, -20, 20))), rain, sun], axis=-1)


def _line(year: int, month: int, values: list[float], luck: list[float], automatic: bool) -> str:
    line = f"{year:7}{month:4}"
    usual_flags = "    #" if automatic else "     "
    for value, chance, decimals, usual in zip(values, luck, (1, 1, 0, 1, 1), usual_flags, strict=True):
        flag = "*" if chance > 1 - _ESTIMATED_SHARE else usual
        line += "    --- " if chance < _MISSING_SHARE else f"{value:7.{decimals}f}{flag}"
    return line.rstrip() + "\n"
