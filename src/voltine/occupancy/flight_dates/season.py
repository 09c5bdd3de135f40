"""Whether a fitted curve shows a whole flight, and where its broods part."""

from itertools import pairwise

import numpy as np
from scipy.special import expit

from voltine.inference.arrays import Array
from voltine.occupancy.flight_dates.fit import FlightFit
from voltine.occupancy.unfittable import Unfittable

_QUIET = np.log(0.3)
"""A species is out of its flight when the chance of finding it is below 30% of that at its peak."""

_SURELY_QUIET = np.log(0.5)
_SURELY_FLYING = np.log(0.1)
"""To say that it is out of its flight, or in it, the data must also pass these by two standard errors."""

_SMALLEST_BROOD = np.log(0.1)
_DIP = np.log(1.5)
_DIP_ERRORS = 3.0
"""A brood's peak has a tenth of the highest, and stands over the dip by half again and by this many errors."""

_PARTING = 0.75
"""One brood gives way to the next along a logistic curve, whose scale is this many weeks."""


def require_season(fit: FlightFit) -> None:
    """Refuse a curve that has no clear start and end among the visits.

    Raises:
        Unfittable: With the status `no_season`, `season_cut_off` or `too_few_data`.
    """
    curve = fit.log_curve
    peak = int(curve.argmax())
    margin = 2 * fit.errors_against(peak)
    is_flying = (curve > _QUIET) & (curve - margin > _SURELY_FLYING)
    if fit.model.spline.all_year and is_flying[[0, -1]].any():
        raise Unfittable("no_season", "it is found all year round")
    if is_flying.all():
        raise Unfittable("no_season", "it is found all through the season of the visits")
    cut = [side for side, day in {"begin": 0, "end": -1}.items() if is_flying[day]]
    if cut:
        raise Unfittable("season_cut_off", f"it is flying when the season's visits {' and when they '.join(cut)}")
    # The few visits at the very ends say little, so each side needs only some day that is surely quiet.
    is_quiet = curve + margin < _SURELY_QUIET
    if curve[[0, -1]].max() > _QUIET or not (is_quiet[:peak].any() and is_quiet[peak:].any()):
        raise Unfittable("too_few_data", "too few visits fall before and after its flight to show a season")


def dips_between_broods(fit: FlightFit) -> list[float]:
    """Return the week of the lowest point between each brood and the next."""
    curve = fit.log_curve
    is_peak = (curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:]) & (curve[1:-1] > _SMALLEST_BROOD)
    peaks = 1 + np.flatnonzero(is_peak)
    broods: list[int] = []
    for peak in peaks[np.argsort(-curve[peaks], kind="stable")].tolist():
        errors = fit.errors_against(peak)
        dips = [_lowest_between(curve, peak, other) for other in broods]
        if all(curve[peak] - curve[dip] > max(_DIP, _DIP_ERRORS * errors[dip]) for dip in dips):
            broods.append(peak)
    broods.sort()
    return [float(fit.model.spline.weeks[_lowest_between(curve, *pair)]) for pair in pairwise(broods)]


def after_dip(weeks: Array, dip: float) -> Array:
    """Return how far each of some weeks belongs to the broods after a dip, from 0 to 1."""
    return expit((weeks - dip) / _PARTING)


def _lowest_between(curve: Array, day: int, other_day: int) -> int:
    first, last = sorted((day, other_day))
    return first + int(curve[first : last + 1].argmin())
