"""The dates that describe a flight, with their yearly values, their trends and their slopes in latitude."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.flight_dates.departures import DISTRICTS, NORTH, SLIDE, TREND, YEARS, gap_name
from voltine.occupancy.flight_dates.fit import FlightFit
from voltine.occupancy.flight_dates.limits import Estimates, with_limits
from voltine.occupancy.flight_dates.model import Term
from voltine.occupancy.flight_dates.season import after_dip

_PEAK_POWER = 10
"""The peak is the mean of the curve to this power, which unlike its highest day is steady on a flat top."""

_CHANCES = (0.01, 0.8)
"""The chance of a detection at the peak is held within these, as near 1 it says little of the numbers flying."""

_LEFT_OF_PRIOR = 0.1
"""The data tell a slope if they leave less than this share of its prior's variance."""

_FEWEST_DISTRICTS = 3


@dataclass(frozen=True, kw_only=True)
class Timing:
    """One date of the flight. Brood 0 is the whole flight."""

    quantity: str
    brood: int
    fit: FlightFit
    typical: float
    """The date on the typical curve."""
    by_curve: Array
    """Its derivatives in the curve's coefficients."""
    doubt: float
    """Its standard error from what the visits cannot show: the numbers at the peak, and the flight's ends."""
    loadings: dict[str, float]
    """How far a unit of each departure moves it."""

    def by_year(self, years: Array) -> Estimates:
        """Return the date in some of the years that have cell-years, on average over the species' cells."""
        model = self.fit.model
        distinct, first_of_year = np.unique(model.repeats.year, return_index=True)
        examples = first_of_year[np.searchsorted(distinct, years)]
        gradients = np.zeros((len(years), model.size))
        for term, loading in self._terms:
            columns = term.columns
            block = gradients[:, model.slots_of(term)]
            if term.name == DISTRICTS:
                n_cells = np.bincount(columns.place[model.layout.first_of_cell], minlength=columns.size)
                block += loading * n_cells / n_cells.sum()
            elif term.name != NORTH:
                block[np.arange(len(years)), columns.place[examples]] = loading * columns.value[examples]
        estimate = self.typical + gradients @ self.fit.smooth.mode
        gradients[:, model.curve] = self.by_curve
        return with_limits(self.fit, estimate, gradients, is_slope=False, other_error=self.doubt)

    def trend(self) -> Estimates:
        """Return the change a year."""
        gradient = self._gradient_of(TREND)
        return with_limits(self.fit, gradient @ self.fit.smooth.mode, gradient, is_slope=True)

    def by_latitude(self) -> Estimates | None:
        """Return the delay for each 100 km north, or None if the cells do not spread far enough to tell it."""
        smooth = self.fit.smooth
        gradient = self._gradient_of(NORTH)
        is_told = np.vecdot(gradient @ smooth.covariance, gradient) < _LEFT_OF_PRIOR * gradient**2 @ (
            1 / smooth.precision
        )
        if not is_told.item() or self.fit.model.layout.columns[DISTRICTS].size < _FEWEST_DISTRICTS:
            return None
        return with_limits(self.fit, gradient @ smooth.mode, gradient, is_slope=True)

    @property
    def year_deviation(self) -> float:
        """The deviation of early and late years about the trend."""
        deviation_of = dict(zip(self.fit.model.slots, self.fit.smooth.deviations, strict=True))
        parts = [loading * deviation_of[term.penalty.name] for term, loading in self._terms if term.name == YEARS]
        return float(np.linalg.norm(parts))

    @cached_property
    def _terms(self) -> list[tuple[Term, float]]:
        """The terms that move the date, each with its departure's loading."""
        model = self.fit.model
        loadings = [self.loadings.get(departure.name, 0.0) for departure in model.departures]
        return [(term, loadings[term.departure]) for term in model.terms if loadings[term.departure]]

    def _gradient_of(self, slope: str) -> Array:
        """Return the derivatives of one of the date's slopes, on (1, coefficient)."""
        gradient = np.zeros((1, self.fit.model.size))
        for term, loading in self._terms:
            if term.name == slope:
                gradient[:, self.fit.model.slots_of(term)] = loading
        return gradient


def timings(fit: FlightFit, dips: list[float]) -> list[Timing]:
    """List a flight's mean, and then its peak if it has one brood, or else the mean of each.

    They are dates of the numbers flying, which are taken to be in proportion to the odds of a detection. That holds
    if the rate of meeting the species varies exponentially among visits, as searches and colonies differ so widely.
    The broods keep their typical shares in the mean, so that a larger second brood does not make a year late.

    Args:
        fit: The fit.
        dips: The weeks at which its broods part.
    """
    spline = fit.model.spline
    chance = _chance_at_peak(fit) * np.exp(np.maximum(fit.log_curve, -30))
    numbers = chance / (1 - chance)
    elasticity = 1 / (1 - chance)
    log_numbers_by_curve = elasticity[:, None] * (spline.columns - spline.columns[chance.argmax()])
    # The adults that are found in every month, such as those that overwinter, are where they were after any slide.
    background = numbers.min() if spline.all_year else 0.0
    after = [after_dip(spline.weeks, dip) for dip in dips]

    def timing(quantity: str, brood: int, part: Array | float, power: int = 1) -> Timing:
        weights = part * (numbers / numbers.max()) ** power
        weights /= weights.sum()
        typical = float(weights @ spline.weeks)
        by_curve = power * weights * (spline.weeks - typical) @ log_numbers_by_curve
        moving = weights * (1 - (background / numbers) ** power)
        loadings = {SLIDE: float(moving.sum())}
        loadings |= {gap_name(later): float(moving @ share) for later, share in enumerate(after, start=2)}
        # The limits span from the date of the chances themselves to as far the other way.
        saturation = (typical - np.average(spline.weeks, weights=part * (chance / chance.max()) ** power)) / 2
        # This is how far the mean of a normal curve would move, were its ends not cut off.
        unseen = 7 * (weights[-1] - weights[0]) * (weights @ (spline.weeks - typical) ** 2)
        doubt = float(np.hypot(saturation, unseen))
        return Timing(
            quantity=quantity,
            brood=brood,
            fit=fit,
            typical=typical,
            by_curve=by_curve,
            doubt=doubt,
            loadings=loadings,
        )

    mean = timing("mean_week", 0, 1.0)
    if not dips:
        return [mean, timing("peak_week", 0, 1.0, _PEAK_POWER)]
    brood_of_day = 1 + np.searchsorted(dips, spline.weeks)
    return [mean, *(timing("mu", brood, brood_of_day == brood) for brood in range(1, len(dips) + 2))]


def _chance_at_peak(fit: FlightFit) -> float:
    """Estimate it from how often the other visits of a detection's cell-year found the species too."""
    repeats = fit.model.repeats
    curve = np.exp(np.interp(fit.aligned_weeks, fit.model.spline.weeks, fit.log_curve))
    other_finds = repeats.n_detections[repeats.run] - 1
    other_chances = np.bincount(repeats.run, curve)[repeats.run] - curve
    return float(np.clip((repeats.found @ other_finds) / (repeats.found @ other_chances + 1e-300), *_CHANCES))
