"""Transects that open and close, their weekly walks, and the counts made on them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.inference.streams import stream
from voltine.simulate.species import SimulatedSpecies
from voltine.simulate.timeline import WEEKS, Timeline

_MISSED_SHARE = 0.3
_MEAN_LIFETIME = 14
_SITE_SD, _YEAR_SD, _SITE_YEAR_SD, _PEAK_SD = 0.9, 0.2, 0.15, 0.6


@dataclass(frozen=True)
class Walks:
    """One year's walks: the site's number, the week from 1, and the day of the season from 1."""

    year: int
    site: Array
    week: Array
    day: Array


@dataclass(frozen=True)
class SimulatedTransects:
    """Site i is walked from the year `opened[i]` until the year before `closed[i]`.

    >>> from voltine.simulate.species import make_species
    >>> transects = SimulatedTransects.plan(50, Timeline(2020, 3, span=3), seed=1)
    >>> list(transects.tidy_counts(make_species(1, seed=1)))
    ['site', 'year', 'week', 'count']
    """

    opened: Array
    closed: Array
    timeline: Timeline
    seed: int
    days_per_decade: float = 0.0
    """The trend in every species' flight dates."""

    @classmethod
    def plan(cls, n_sites: int, timeline: Timeline, seed: int, min_founders: int = 30) -> Self:
        """Sites in order of opening. The longer the span, the smaller the share that is there from the start."""
        rng = stream(seed, "transects")
        founders = max(min_founders, round(n_sites * np.exp(-((timeline.span / 22) ** 2))))
        delay = np.sort(np.floor(timeline.span * np.sqrt(rng.random(n_sites))).astype(int)[founders:])
        opened = timeline.first_year + np.append(np.zeros(n_sites - len(delay), int), delay)
        lifetime = np.ceil(rng.gamma(3, (_MEAN_LIFETIME - 0.5) / 3, n_sites)).astype(int)
        return cls(opened, opened + lifetime, timeline, seed)

    @property
    def names(self) -> Array:
        """The sites' names."""
        return np.array([f"T{number + 1:04}" for number in range(len(self.opened))])

    def walks(self, year: int) -> Walks:
        """The walks that took place, at most one per site and week."""
        rng = stream(self.seed, "walks", year)
        sites = np.flatnonzero((self.opened <= year) & (year < self.closed))
        site, week = np.nonzero(rng.random((len(sites), len(WEEKS))) >= _MISSED_SHARE)
        return Walks(year, sites[site], week + 1, 7 * week + rng.integers(1, 8, len(week)))

    def log_index(self, species: SimulatedSpecies, year: int) -> float:
        """The natural log of the year's true index, which every site shares: a trend plus the year's own luck."""
        luck = stream(self.seed, "index", species.name, year).normal(0, _YEAR_SD)
        return species.abundance_trend * self.timeline.progress(year) + luck

    def year_delay(self, species: SimulatedSpecies, year: int) -> float:
        """Return by how many weeks a year's flight is later than usual: any trend, plus the year's own luck."""
        trend = self.days_per_decade / 70 * self.timeline.progress(year) * (self.timeline.span - 1)
        return trend + stream(self.seed, "flight", species.name, year).normal(0, _PEAK_SD)

    def flight_curve(self, species: SimulatedSpecies, year: int) -> Array:
        """The share of the season's total that each week holds: a normal density per brood, shifted by year."""
        shift = self.year_delay(species, year)
        peaks = np.array([species.first_peak, species.second_peak])[: species.broods] + shift
        shares = np.array([species.first_brood_share, 1 - species.first_brood_share])[: species.broods]
        curve = np.exp(-0.5 * ((WEEKS[:, None] - peaks) / species.flight_sd) ** 2) @ shares
        return curve / curve.sum()

    def counts(self, species: SimulatedSpecies, walks: Walks) -> Array:
        """The count on each walk, zeros included."""
        rng, n_sites = stream(self.seed, "sites", species.name), len(self.opened)
        usual = rng.lognormal(species.log_abundance, _SITE_SD, n_sites) * (rng.random(n_sites) < species.site_presence)
        rng = stream(self.seed, "counts", species.name, walks.year)
        totals = usual * rng.lognormal(self.log_index(species, walks.year), _SITE_YEAR_SD, n_sites)
        expected = totals[walks.site] * self.flight_curve(species, walks.year)[walks.week - 1]
        if np.isfinite(species.dispersion):
            expected *= rng.gamma(species.dispersion, 1 / species.dispersion, len(expected))
        return rng.poisson(expected)

    def tidy_counts(self, species: SimulatedSpecies) -> pd.DataFrame:
        """Site, year, week and count for every walk of every year, zeros included."""
        names = self.names
        years = (
            {"site": names[walks.site], "year": walks.year, "week": walks.week, "count": self.counts(species, walks)}
            for walks in map(self.walks, self.timeline.years)
        )
        return pd.concat(map(pd.DataFrame, years), ignore_index=True)

    def truth(self, species: SimulatedSpecies) -> pd.DataFrame:
        """Year and true `log10_index`, centred on 2."""
        log10_index = np.array([self.log_index(species, year) for year in self.timeline.years]) / np.log(10)
        return pd.DataFrame({"year": self.timeline.years, "log10_index": log10_index - log10_index.mean() + 2})
