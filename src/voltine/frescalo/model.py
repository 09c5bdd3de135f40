"""Frescalo for one group of species: what they all share, and from that each species' time factors and trend."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from voltine.frescalo.list_lengths import ListLengths
from voltine.frescalo.neighbourhoods import BENCHMARK_LIMIT, PHI, Neighbourhoods, Presences, effort_of
from voltine.frescalo.time_factors import Chances, time_factors
from voltine.frescalo.trends import Trend, trend_of
from voltine.inference.arrays import Array
from voltine.inference.frames import table_of

FEWEST_SPECIES = 5

_SWAYING_SHARE = 0.05
"""A species that fills this share of all the benchmarks' places moves the other species' time factors."""
_DOMINANT_SHARE = 0.2
"""One that fills this share is measured against itself and a few others."""
_SLIGHT_SHARE = 0.01
_FEW_BENCHMARKS = 5
_GREAT_CHANGE = 3.0
_MOST_BARRED = 5


@dataclass(frozen=True, kw_only=True)
class Benchmarking:
    """How the frequencies are rescaled, and which species measure the effort."""

    phi: float = PHI
    limit: float = BENCHMARK_LIMIT
    barred: Collection[Any] = ()
    """The species that are never benchmarks."""
    steady: bool = False
    """Whether to bar as well each benchmark that has changed threefold, where there are so few that it matters."""


@dataclass(frozen=True, kw_only=True)
class SpeciesFrescalo:
    """One species' rows of the tables."""

    time_factors: pd.DataFrame
    trend: pd.DataFrame
    warnings: list[str]
    """They do not name the species."""


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """The records of a group, with each site's expected species and each period's effort."""

    species: pd.Index
    sites: pd.Index
    periods: pd.Index
    times: Array
    presences: Presences
    neighbourhoods: Neighbourhoods
    is_benchmark: Array
    """On (site, species)."""
    unsteady: tuple[Any, ...] = ()
    """The species that were barred from the benchmarks because they changed so much."""

    @classmethod
    def of(
        cls,
        records: pd.DataFrame,
        weights: pd.DataFrame,
        *,
        periods: Sequence[Any],
        times: Sequence[float],
        benchmarking: Benchmarking,
        hidden: Collection[Any] = (),
    ) -> Self:
        """Find the neighbourhoods and the benchmarks.

        Args:
            records: Has `site`, `species` and `period`. Every category of `species` is one, with records or not.
            weights: Has `site`, `neighbour` and `weight`.
            periods: The periods' labels, in order.
            times: The time of each.
            benchmarking: The settings.
            hidden: The species that must have no bearing on any other's results, nor on the sites'.
        """
        named = records["species"].astype("category").cat.categories
        species = _in_order(named)
        shown = records["site"][~records["species"].isin(hidden)]
        sites = _in_order({*shown.unique(), *weights["site"].unique(), *weights["neighbour"].unique()})
        records = records[records["site"].isin(sites)]
        labels = pd.Index(periods)
        presences = Presences.of(
            species.get_indexer(records["species"]),
            sites.get_indexer(records["site"]),
            labels.get_indexer(records["period"]),
            (len(species), len(sites), len(labels)),
        )
        places = (sites.get_indexer(weights["site"]), sites.get_indexer(weights["neighbour"]))
        matrix = sparse.csr_array((weights["weight"].to_numpy(float), places), shape=(len(sites), len(sites)))
        neighbourhoods = Neighbourhoods.of(presences, matrix, phi=benchmarking.phi, is_counted=~species.isin(hidden))
        baseline = cls(
            species=species,
            sites=sites,
            periods=labels,
            times=np.asarray(times, float),
            presences=presences,
            neighbourhoods=neighbourhoods,
            is_benchmark=neighbourhoods.benchmarks(benchmarking.limit, species.isin(benchmarking.barred)),
        )
        return baseline._with_steady_benchmarks(benchmarking) if benchmarking.steady else baseline

    def _with_steady_benchmarks(self, benchmarking: Benchmarking) -> Self:
        """Bar the benchmark that has changed most, and look again, since it will have distorted the others."""
        baseline = self
        while len(baseline.unsteady) < min(_MOST_BARRED, self._n_counted - FEWEST_SPECIES):
            swaying = np.flatnonzero(baseline._share_of_places > _SWAYING_SHARE).tolist()
            changes = [_clear_log_change(baseline._trend(number, benchmark_error=0)) for number in swaying]
            if max(changes, default=0) < np.log(_GREAT_CHANGE):
                break
            unsteady = (*baseline.unsteady, self.species[swaying[np.argmax(changes)]])
            is_barred = self.species.isin([*benchmarking.barred, *unsteady])
            is_benchmark = self.neighbourhoods.benchmarks(benchmarking.limit, is_barred)
            baseline = replace(self, is_benchmark=is_benchmark, unsteady=unsteady)
        return baseline

    @cached_property
    def effort(self) -> Array:
        """The share of the benchmarks that were recorded, on (period, site)."""
        return effort_of(self.presences, self.is_benchmark)

    @cached_property
    def _lengths(self) -> ListLengths:
        return ListLengths.of(self.presences, self.neighbourhoods, self.effort > 0)

    @cached_property
    def _n_counted(self) -> int:
        return int((self.presences.ever().any(axis=0) & self.neighbourhoods.is_counted).sum())

    @cached_property
    def _share_of_places(self) -> Array:
        """Each species' share of the benchmarks of all the sites."""
        places = self.is_benchmark.sum(axis=0)
        return places / max(places.sum(), 1)

    @cached_property
    def _usual_benchmarks(self) -> float:
        """The mean number of benchmarks at a site."""
        return self.is_benchmark.sum() / max(self.neighbourhoods.is_usable.sum(), 1)

    def _chances(self, number: int) -> Chances:
        return Chances.of(self.presences.of_species(number), self.effort, self.neighbourhoods.rescaled(number))

    @cached_property
    def _benchmark_error(self) -> float:
        """The error in the mean log change of the benchmarks, as a sample of species that may each have changed."""
        numbers = np.flatnonzero(self._share_of_places > _SLIGHT_SHARE)
        percents = np.array([self._trend(number, benchmark_error=0).like_for_like for number in numbers.tolist()])
        is_known = np.isfinite(percents)
        if not is_known.any():
            return 0.0
        changes = np.log(np.clip(1 + percents[is_known] / 100, 1 / _GREAT_CHANGE, _GREAT_CHANGE))
        shares = self._share_of_places[numbers[is_known]]
        return float(np.linalg.norm(shares * (changes - np.average(changes, weights=shares))))

    def _trend(self, number: int, *, benchmark_error: float) -> Trend:
        chances = self._chances(number)
        if self._n_counted < FEWEST_SPECIES:
            reason = f"effort cannot be judged from fewer than {FEWEST_SPECIES} species"
            n_records = int(chances.recorded.sum())
            return Trend(first=0, last=len(self.times) - 1, n_records=n_records, status="too_few_data", reason=reason)
        log_effort = self._lengths.log_effort(chances, is_counted=self.neighbourhoods.is_counted[number])
        trend = trend_of(chances, log_effort, self.times, benchmark_error)
        if self._share_of_places[number] > _DOMINANT_SHARE and not trend.reason:
            reason = "it is one of very few benchmarks, so a change in the others shows as the opposite change in it"
            return replace(trend, reason=reason)
        return trend

    def time_factors(self, species: Sequence[Any]) -> pd.DataFrame:
        """Tabulate some species' time factors."""
        parts = [vars(time_factors(self._chances(number))) for number in self.species.get_indexer(species)]
        period = np.tile(np.arange(len(self.periods)), len(parts))
        labels = {"species": pd.Index(species).repeat(len(self.periods)), "period": self.periods[period]}
        values = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return pd.DataFrame(labels | values | {"mid_year": self.times[period]})

    def trends(self, species: Sequence[Any]) -> pd.DataFrame:
        """Tabulate some species' trends."""
        numbers = self.species.get_indexer(species)
        table = table_of(Trend, [self._trend(number, benchmark_error=self._benchmark_error) for number in numbers])
        table.insert(0, "last_period", self.periods[table.pop("last")])
        table.insert(0, "first_period", self.periods[table.pop("first")])
        table.insert(0, "species", species)
        n_usable = max(self.neighbourhoods.is_usable.sum(), 1)
        return table.assign(benchmark_share=self.is_benchmark[:, numbers].sum(axis=0) / n_usable)

    def of_species(self, name: str) -> SpeciesFrescalo:
        """Return one species' results."""
        warnings = []
        if name in self.unsteady:
            warnings.append(
                "too changed over the periods to measure effort, and so not among Frescalo's benchmarks. "
                "`frescalo.steady_benchmarks: false` keeps every benchmark."
            )
        if self._usual_benchmarks < _FEW_BENCHMARKS:
            warnings.append(
                f"Frescalo measures a square's effort by only {self._usual_benchmarks:.1f} species on average, and "
                "each trend is relative to those. Trust the verdicts that hold at `frescalo.benchmark_limit: 0.5` too."
            )
        return SpeciesFrescalo(
            time_factors=self.time_factors([name]).drop(columns="species"),
            trend=self.trends([name]).drop(columns="species"),
            warnings=warnings,
        )

    def site_table(self) -> pd.DataFrame:
        """Tabulate each site's neighbourhood."""
        around = self.neighbourhoods
        cases = [~around.has_weights, ~around.is_usable]
        reasons = ["it has no weights, so it is in no time factor", "no site of its neighbourhood has a record"]
        columns = {
            "site": self.sites,
            "n_species": self.presences.ever()[:, around.is_counted].sum(axis=1),
            "richness": around.richness,
            "n_benchmarks": self.is_benchmark.sum(axis=1),
            "recorded_phi": around.recorded_phi,
            "alpha": around.alpha,
            "status": np.select(cases, ["no_weights", "too_few_data"], "ok"),
            "reason": np.select(cases, reasons, ""),
        }
        return pd.DataFrame(columns)

    def effort_table(self) -> pd.DataFrame:
        """Tabulate each site's effort in each period. It is NaN at a site without benchmarks."""
        columns = {
            "site": self.sites.repeat(len(self.periods)),
            "period": self.periods[np.tile(np.arange(len(self.periods)), len(self.sites))],
            "effort": np.where(self.is_benchmark.any(axis=1), self.effort, np.nan).T.ravel(),
            "n_species": self._lengths.n_recorded.T.ravel(),
        }
        return pd.DataFrame(columns)


def _in_order(names: Collection[Any]) -> pd.Index:
    try:
        return pd.Index(sorted(names))
    except TypeError:
        return pd.Index(sorted(names, key=str))


def _clear_log_change(trend: Trend) -> float:
    """Return the size of a trend that has a verdict, by the smaller of its two fits, and otherwise 0."""
    if trend.verdict not in ("increase", "decline"):
        return 0.0
    ratios = np.maximum(1 + np.array([trend.percent_change, trend.like_for_like]) / 100, 1e-12)
    return float(np.abs(np.log(ratios)).min())
