"""A second source of records: an app that starts late and grows, with shorter lists and lower detection."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from voltine.config.maps import SimulatedApp
from voltine.inference.arrays import Array
from voltine.inference.streams import stream
from voltine.simulate.effort import MEAN_LIST, RecorderReach, SimulatedVisits, list_lengths
from voltine.simulate.timeline import Timeline

SOURCES = ("club", "app")


@dataclass(frozen=True, kw_only=True)
class App:
    """The app's share of the visits grows evenly from `first_year`, and is `last_share` when the span ends."""

    first_year: int
    last_share: float
    mean_list: float
    effect: float
    """The change in logit p, on a list of the same length."""
    timeline: Timeline
    seed: int

    @classmethod
    def of(cls, settings: SimulatedApp, timeline: Timeline, seed: int) -> Self:
        """Lay the settings over the scheme's years."""
        middle = timeline.first_year + timeline.span // 2
        return cls(
            first_year=middle if settings.first_year is None else settings.first_year,
            last_share=settings.share,
            mean_list=settings.list_length,
            effect=float(np.log(settings.detection)),
            timeline=timeline,
            seed=seed,
        )

    def share(self, year: int) -> float:
        """Return the app's share of a year's visits."""
        growing_years = max(self.timeline.end_of_span - self.first_year + 1, 1)
        return self.last_share * float(np.clip((year - self.first_year + 1) / growing_years, 0, 1))

    def making_up(self, effort: RecorderReach) -> RecorderReach:
        """Return the effort that gives as many records over the span, although the app's lists have another length."""
        years = range(self.timeline.first_year, self.timeline.end_of_span + 1)
        share = np.average([self.share(year) for year in years], weights=[effort.n_visits(year) for year in years])
        mean_list = MEAN_LIST + share * (self.mean_list - MEAN_LIST)
        return replace(effort, first_visits=effort.first_visits * MEAN_LIST / mean_list)

    def chosen(self, year: int, taste: Array) -> Array:
        """Return whether each visit is the app's. Those with most taste for it take it up first."""
        score = taste + stream(self.seed, "app", year).normal(0, 0.3, len(taste))
        rank = np.argsort(np.argsort(-score))
        return rank < round(self.share(year) * len(taste))

    def with_its_lists(self, year: int, visits: SimulatedVisits, is_app: Array) -> SimulatedVisits:
        """Return the visits with the app's own lengths of list on those that are its."""
        own = list_lengths(self.mean_list, len(is_app), stream(self.seed, "app lists", year))
        return replace(visits, list_length=np.where(is_app, own, visits.list_length))
