"""Refuse to add up values that are not plainly the amounts of their steps, or plainly rates."""

from dataclasses import dataclass, field

import numpy as np

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.maps.dating.steps import Step
from voltine.readers.maps.layers import Layers
from voltine.readers.maps.units import IN_A_DAY, as_rate

_UNITS_OF_ERA5 = ("m", "m of water equivalent", "J m**-2")
"""ERA5 gives an hour's amount in these, or in its monthly files a day's, whatever the steps that a user chose."""

_AN_HOUR = 1.5 / 24
"""A step of no more days than this is an hour."""

_FEWEST_RESETS = 3
_SHARE_AT_RESET = 0.95
"""Hourly amounts are running totals if this share of all their falls is at one hour, on a few days at least."""


def require_amounts(name: str, layers: Layers, units: str) -> None:
    """Stop if the files' own `units` may not be those of a step's amount or of a true rate."""
    methods = {quantity.over_time for quantity in layers.quantities.values()}
    longest = max(step.days for step in layers.steps)
    rate = as_rate(units)
    amount = rate.amount or "mm"
    if rate.per in IN_A_DAY and "sum" in methods and longest * IN_A_DAY[rate.per] > 1.5:
        raise InputError(
            f"The raster '{name}' is in {units}, but its steps are said to be sums. Set `units: {amount}` if each is "
            f"the step's total, or `units: {units}` if it is a rate."
        )
    if rate.per or methods == {"sum"}:
        return
    is_of_era5 = units in _UNITS_OF_ERA5
    if not all(step.is_daily for step in layers.steps) and (is_of_era5 or "mean" in methods):
        raise InputError(
            f"The raster '{name}' has steps longer than a day, and each may be a day's mean or the step's total. "
            f"Set `units: {amount}/day` for means, as in ERA5's monthly files, or `units: {amount}` for totals."
        )
    if is_of_era5 and longest > _AN_HOUR:
        raise InputError(
            f"The raster '{name}' has steps longer than an hour, and each may be an hour's amount or the step's total. "
            f"Set `units: {amount}/hour` for some of ERA5's hours or their mean, or `units: {amount}` for totals. "
            "ERA5-Land's hours are running totals, so use its monthly files."
        )


@dataclass
class RunningTotalWatch:
    """Notices hourly amounts that only rise through each day, as those of ERA5-Land do."""

    falls: Array = field(default_factory=lambda: np.zeros(24))
    """How far the values fell on reaching each hour of the day."""
    n_falls: Array = field(default_factory=lambda: np.zeros(24))

    def add(self, values: Array, steps: list[Step]) -> None:
        """Take in consecutive steps, on (step, point)."""
        if steps[0].days > _AN_HOUR:
            return
        falls = np.nansum(np.maximum(values[:-1] - values[1:], 0), axis=1)
        hours = np.array([step.stamp.time.hour for step in steps[1:]], int)
        self.falls += np.bincount(hours, falls, minlength=24)
        self.n_falls += np.bincount(hours, falls > 0, minlength=24)

    def refuse(self, path: str) -> None:
        """Stop if nearly all the falls so far were at one hour."""
        reset = self.falls.argmax()
        if self.n_falls[reset] >= _FEWEST_RESETS and self.falls[reset] > _SHARE_AT_RESET * self.falls.sum():
            raise InputError(
                f"'{path}' holds running totals that start again each day, so their sum would count most of each day "
                "many times. Give daily totals, or monthly means with `units` such as `m/day`."
            )
