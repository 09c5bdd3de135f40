"""What the simulated weather does at each transect: a wet summer changes its numbers, and a mild February its dates."""

from dataclasses import dataclass
from typing import Self

from voltine.config.maps import SimulatedWeatherEffects
from voltine.inference.arrays import Array
from voltine.simulate.island import Island
from voltine.simulate.stations import true_anomalies

_FEBRUARY = 1
_APRIL_TO_SEPTEMBER = slice(3, 9)


@dataclass(frozen=True, kw_only=True)
class TrueWeatherEffects:
    """Each year's effects on each site, which all species share."""

    log_numbers: dict[int, Array]
    weeks_later: dict[int, Array]
    settings: SimulatedWeatherEffects

    @classmethod
    def at(cls, island: Island, cells: Array, years: range, settings: SimulatedWeatherEffects, seed: int) -> Self:
        """Work out the effects in the sites' cells."""
        log_numbers = {}
        weeks_later = {}
        for year in years:
            weather = true_anomalies(island, cells, year, seed)
            log_numbers[year] = settings.growth_per_mm * weather.rain[:, _APRIL_TO_SEPTEMBER].mean(axis=1)
            weeks_later[year] = settings.days_per_degree / 7 * weather.warmth[:, _FEBRUARY]
        return cls(log_numbers=log_numbers, weeks_later=weeks_later, settings=settings)
