"""Transects that open and close, their weekly walks, and the counts made on them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.inference.streams import stream
from voltine.simulate.species import SimulatedSpecies
from voltine.simulate.timeline import WEEKS, Timeline
from voltine.simulate.weather_effects import TrueWeatherEffects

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
    weather: TrueWeatherEffects | None = None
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

    @property
    def _other_causes(self) -> float:
        return self.weather.settings.other_causes if self.weather else 1.0

    def log_index(self, species: SimulatedSpecies, year: int) -> float:
        """The part of the year's log numbers that every site shares: a trend plus the year's own luck."""
        luck = stream(self.seed, "index", species.name, year).normal(0, _YEAR_SD * self._other_causes)
        return species.abundance_trend * self.timeline.progress(year) + luck

    def year_delay(self, species: SimulatedSpecies, year: int) -> float:
        """Return by how many weeks a year's flight is later than usual: any trend, plus the year's own luck."""
        trend = self.days_per_decade / 70 * self.timeline.progress(year) * (self.timeline.span - 1)
        return trend + stream(self.seed, "flight", species.name, year).normal(0, _PEAK_SD * self._other_causes)

    def mean_delay(self, species: SimulatedSpecies, year: int) -> float:
        """Return that delay together with the weather's, at an average site."""
        by_weather = self.weather.weeks_later[year].mean() if self.weather else 0.0
        return self.year_delay(species, year) + float(by_weather)

    def flight_curve(self, species: SimulatedSpecies, year: int, weeks_later: Array | float = 0.0) -> Array:
        """The share of the season's total that each week holds: a normal density per brood, shifted by year.

        If `weeks_later` has a value for each site, the shares are on (site, week).
        """
        shift = self.year_delay(species, year) + weeks_later
        peaks = np.array([species.first_peak, species.second_peak])[: species.broods] + np.expand_dims(shift, (-2, -1))
        shares = np.array([species.first_brood_share, 1 - species.first_brood_share])[: species.broods]
        curve = np.exp(-0.5 * ((WEEKS[:, None] - peaks) / species.flight_sd) ** 2) @ shares
        return curve / curve.sum(axis=-1, keepdims=True)

    def _usual_totals(self, species: SimulatedSpecies) -> Array:
        rng = stream(self.seed, "sites", species.name)
        n_sites = len(self.opened)
        return rng.lognormal(species.log_abundance, _SITE_SD, n_sites) * (rng.random(n_sites) < species.site_presence)

    def _shares(self, species: SimulatedSpecies, walks: Walks) -> Array:
        """Return the share of its site's flight that falls in each walk's week."""
        if self.weather is None:
            return self.flight_curve(species, walks.year)[walks.week - 1]
        return self.flight_curve(species, walks.year, self.weather.weeks_later[walks.year])[walks.site, walks.week - 1]

    def counts(self, species: SimulatedSpecies, walks: Walks) -> Array:
        """The count on each walk, zeros included."""
        usual = self._usual_totals(species)
        rng = stream(self.seed, "counts", species.name, walks.year)
        totals = usual * rng.lognormal(self.log_index(species, walks.year), _SITE_YEAR_SD, len(usual))
        if self.weather:
            totals *= np.exp(self.weather.log_numbers[walks.year])
        expected = totals[walks.site] * self._shares(species, walks)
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

    def truth(self, species: SimulatedSpecies, sites: Array | slice = slice(None)) -> pd.DataFrame:
        """Year and true `log10_index` of some sites, centred on 2. Only the weather makes it differ among them."""
        log10_index = np.array([self.log_index(species, year) for year in self.timeline.years]) / np.log(10)
        usual = self._usual_totals(species)[sites]
        if self.weather and usual.any():
            factors = np.exp([self.weather.log_numbers[year][sites] for year in self.timeline.years])
            log10_index += np.log10(factors @ usual)
        return pd.DataFrame({"year": self.timeline.years, "log10_index": log10_index - log10_index.mean() + 2})
