"""What is taken of a raster over its months: the mean, the total, or degree days above a base."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from voltine.config.maps import Raster
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.maps.dating.periods import Period
from voltine.readers.maps.dating.steps import Step
from voltine.readers.maps.layers import Layers
from voltine.readers.maps.units import Rate, Temperature, as_rate, as_temperature, meaning

_IN_A_DAY = {"second": 86_400.0, "hour": 24.0, "day": 1.0}

_FEWEST_RESETS = 3
_SHARE_AT_RESET = 0.95
"""Hourly amounts are running totals if this share of all their falls is at one hour, on a few days at least."""


class Statistic(Protocol):
    """A total is the mean of `terms`, which are amounts a day, times the period's days."""

    is_total: ClassVar[bool]

    @property
    def units(self) -> str: ...

    def terms(self, values: Array, steps: list[Step], period: Period) -> Array:
        """Turn values on (step, point) into what is averaged over the period."""


@dataclass(frozen=True)
class Mean:
    """The values as they are."""

    is_total: ClassVar[bool] = False
    units: str

    def terms(self, values: Array, steps: list[Step], period: Period) -> Array:
        return values


@dataclass(frozen=True)
class Total:
    """Amounts are added up, and rates are multiplied by their time."""

    is_total: ClassVar[bool] = True
    rate: Rate

    @property
    def units(self) -> str:
        return self.rate.amount

    def terms(self, values: Array, steps: list[Step], period: Period) -> Array:
        if self.rate.per is None:
            _refuse_running_totals(values, steps)
            return values / np.array([[step.days] for step in steps])
        if self.rate.per in _IN_A_DAY:
            return values * _IN_A_DAY[self.rate.per]
        months = period.months if self.rate.per == "month" else period.months / 12
        return values * months / period.days


@dataclass(frozen=True)
class DegreeDays:
    """Σ max(T − base, 0) over the days, with T in degrees Celsius."""

    is_total: ClassVar[bool] = True
    scale: Temperature
    base: float

    @property
    def units(self) -> str:
        return "degC days"

    def terms(self, values: Array, steps: list[Step], period: Period) -> Array:
        return np.maximum(values * self.scale.factor + self.scale.offset - self.base, 0)


def statistic_of(name: str, raster: Raster, layers: Layers) -> Statistic:
    """Choose the config's `statistic`, and refuse it if the files cannot give it."""
    units = units_of(raster, layers)
    if raster.statistic == "sum":
        _require_amounts(name, raster, layers, units)
        return Total(as_rate(units))
    if raster.base is None:
        return Mean(units)
    if not all(step.is_daily for step in layers.steps):
        raise InputError(
            f"The raster '{name}' has steps longer than a day, whose means hide the warm days. "
            "Give daily or hourly files for degree days, or remove `statistic` and `base`."
        )
    scale = as_temperature(units)
    if scale is None:
        raise InputError(
            f"The raster '{name}' {f'is in {units}' if units else 'has no units'}, and degree days need a temperature. "
            "Check its `variable`, or set `units` to degC, K or degF."
        )
    return DegreeDays(scale, raster.base)


def units_of(raster: Raster, layers: Layers) -> str:
    """Return the config's `units`, or else those that all the files share."""
    if raster.units is not None:
        return raster.units
    quantities = layers.quantities | layers.of_minima
    stated = {path: quantity.units for path, quantity in quantities.items() if quantity.units}
    first = next(iter(stated), "")
    for path, units in stated.items():
        if meaning(units) != meaning(stated[first]):
            raise InputError(
                f"{first} is in {stated[first]}, but {path} is in {units}. Narrow `path` to the files in one of them. "
                "If the two mean the same, set `units`."
            )
    return stated.get(first, "")


def _require_amounts(name: str, raster: Raster, layers: Layers, units: str) -> None:
    """Refuse to add up temperatures, or months that may hold a day's mean, as those of ERA5 do in metres."""
    if as_temperature(units):
        raise InputError(
            f"The raster '{name}' is a temperature, whose sum means nothing. Use `statistic: degree_days` and a `base`."
        )
    may_be_means = units == "m" or any(quantity.is_mean_over_time for quantity in layers.quantities.values())
    is_settled = raster.units is not None or as_rate(units).per is not None
    if may_be_means and not is_settled and not all(step.is_daily for step in layers.steps):
        amount = units or "mm"
        raise InputError(
            f"The raster '{name}' has steps longer than a day, and each may be a day's mean or the step's total. "
            f"Set `units: {amount}/day` for means, as in ERA5's monthly files, or `units: {amount}` for totals."
        )


def _refuse_running_totals(values: Array, steps: list[Step]) -> None:
    """Refuse hourly amounts that only rise through each day, as those of ERA5-Land do."""
    if steps[0].days > 1 / 12:
        return
    falls = np.nansum(np.maximum(values[:-1] - values[1:], 0), axis=1)
    hours = np.array([step.stamp.time.hour for step in steps[1:]], int)
    resets = falls[hours == np.bincount(hours, falls, minlength=24).argmax()]
    if np.count_nonzero(resets) >= _FEWEST_RESETS and resets.sum() > _SHARE_AT_RESET * falls.sum():
        raise InputError(
            f"{steps[0].band.path} holds running totals that start again each day, so their sum would count most of "
            "each day many times. Give daily totals, or monthly means with `units` such as `m/day`."
        )
