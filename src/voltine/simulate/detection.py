"""Which species appear on a visit's list."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, logit

from voltine.inference.arrays import Array
from voltine.scheme.season import week_of
from voltine.simulate.effort import LONGEST_LIST, SimulatedVisits
from voltine.simulate.occupancy import TrueOccupancy
from voltine.simulate.timeline import WEEKS

BACKGROUND = [f"Background {number:02}" for number in range(1, LONGEST_LIST + 6)]
"""Taxa without a model, which fill each list up to its length."""

_SEASONAL_SWING = 0.15
_LENGTHS = np.arange(1, LONGEST_LIST + 1)


@dataclass(frozen=True)
class TrueDetection:
    """logit p = `intercept` (per species) + `slope` × log(list length) + `seasonal` (on week and species)."""

    intercept: Array
    slope: float
    seasonal: Array

    @classmethod
    def highest_for(cls, occupancy: TrueOccupancy) -> Self:
        """The highest p at which the species of a rich cell still fit on lists of every length."""
        first, species = occupancy.timeline.first_year, occupancy.species
        psi = np.concatenate([occupancy.psi(year) for year in (first, first + occupancy.timeline.span - 1)])
        richness = psi.sum(axis=1) + 1.5 * np.sqrt((psi * (1 - psi)).sum(axis=1))
        rich = float(np.clip(np.quantile(richness, 0.98), 2, max(len(species), 2)))
        slopes = np.linspace(1, 1.5, 51)
        fits = rich * expit(logit(1 / rich) + np.outer(slopes, np.log(_LENGTHS[1:]))) <= _LENGTHS[1:]
        peaks = np.array([one.first_peak for one in species])
        return cls(
            intercept=logit(1 / rich) + np.array([one.detectability for one in species]),
            slope=float(slopes[fits.all(axis=1)].max()),
            seasonal=_SEASONAL_SWING * np.cos(2 * np.pi * (WEEKS[:, None] - peaks) / len(WEEKS)),
        )

    def lists(
        self, visits: SimulatedVisits, occupied: Array, rng: np.random.Generator, effects: Array | None = None
    ) -> tuple[Array, Array]:
        """The visit and taxon of each record, given occupancy on (visit, species). `BACKGROUND` follows the species.

        Systematic sampling lays the species' probabilities end to end from a random start and takes those that
        cross a whole number. Each keeps its exact probability, and their count is within one of its mean.
        `effects` on (visit, species) are added to logit p. A list on which the species do not all fit grows longer.
        """
        logit_p = self.intercept + self.slope * np.log(_LENGTHS)[:, None, None] + self.seasonal
        kind = (visits.list_length - 1, week_of(visits.day) - 1)
        p = expit(logit_p)[kind] if effects is None else expit(logit_p[kind] + effects)
        chances = p * occupied
        crossed = (chances.cumsum(axis=1) + rng.random((len(chances), 1))).astype(np.int16)
        detected = np.diff(crossed, axis=1, prepend=np.int16(0)) > 0
        turn = (np.arange(len(BACKGROUND)) + rng.integers(len(BACKGROUND), size=(len(chances), 1))) % len(BACKGROUND)
        filler = turn < (visits.list_length - crossed[:, -1])[:, None]
        visit, taxon = np.nonzero(np.hstack([detected, filler]))
        return visit, taxon
