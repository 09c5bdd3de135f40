"""What is taken of a raster over its months: the mean, the total, or degree days above a base."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from voltine.config.maps import Raster
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.maps.amounts import require_amounts
from voltine.readers.maps.dating.periods import Period
from voltine.readers.maps.dating.steps import Step
from voltine.readers.maps.layers import Layers
from voltine.readers.maps.units import IN_A_DAY, Rate, Temperature, as_rate, as_temperature, meaning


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
            return values / np.array([[step.days] for step in steps])
        if self.rate.per in IN_A_DAY:
            return values * IN_A_DAY[self.rate.per]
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
        if as_temperature(units):
            raise InputError(
                f"The raster '{name}' is a temperature, whose sum means nothing. "
                "Use `statistic: degree_days` and a `base`."
            )
        if raster.units is None:
            require_amounts(name, layers, units)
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
