"""What each site's neighbourhood says that it should hold, and how well the site was searched in each period."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.optimize.elementwise import find_root

from voltine.inference.arrays import Array, blocks

PHI = 0.74
BENCHMARK_LIMIT = 0.2703

_FREQUENCY_LIMITS = (1e-10, 0.99999)
_LOG_ALPHA_LIMITS = (-25.0, 30.0)
_SITES_AT_ONCE = 250
_TIE_DECIMALS = 12


@dataclass(frozen=True, kw_only=True)
class Presences:
    """Distinct records, as numbers of species, site and period. They are sorted by species."""

    species: Array
    site: Array
    period: Array
    n_species: int
    n_sites: int
    n_periods: int

    @classmethod
    def of(cls, species: Array, site: Array, period: Array, shape: tuple[int, int, int]) -> Self:
        """Sort some records and remove their repeats. `shape` has the numbers of species, sites and periods."""
        distinct = np.unravel_index(np.unique(np.ravel_multi_index((species, site, period), shape)), shape)
        return cls(
            species=distinct[0].astype(np.int32),
            site=distinct[1].astype(np.int32),
            period=distinct[2].astype(np.int32),
            n_species=shape[0],
            n_sites=shape[1],
            n_periods=shape[2],
        )

    def of_species(self, species: int) -> Array:
        """Return whether a species was recorded, on (period, site)."""
        rows = slice(*np.searchsorted(self.species, np.array([species, species + 1], self.species.dtype)))
        recorded = np.zeros((self.n_periods, self.n_sites), bool)
        recorded[self.period[rows], self.site[rows]] = True
        return recorded

    def ever(self) -> Array:
        """Return whether each species was recorded in any period, on (site, species)."""
        recorded = np.zeros((self.n_sites, self.n_species), bool)
        recorded[self.site, self.species] = True
        return recorded

    def count(self, rows: Array) -> Array:
        """Count some of the records (a mask) on (period, site)."""
        place = self.period[rows].astype(np.int64) * self.n_sites + self.site[rows]
        return np.bincount(place, minlength=self.n_periods * self.n_sites).reshape(self.n_periods, self.n_sites)


@dataclass(frozen=True, kw_only=True)
class Neighbourhoods:
    """The local frequencies of the species, and the α that brings each neighbourhood to one standard of recording."""

    frequency: Array
    """f on (site, species): the weighted share of the site's neighbours that ever recorded the species."""
    is_counted: Array
    """Whether each species bears on α, the richness and the benchmarks."""
    has_weights: Array
    alpha: Array
    """It is NaN where no neighbour has a record."""
    recorded_phi: Array
    """Σf²/Σf before rescaling, which is high where recording is thorough."""
    richness: Array
    """Σg over the species."""

    @classmethod
    def of(cls, presences: Presences, weights: sparse.csr_array, *, phi: float, is_counted: Array) -> Self:
        """Solve Σg²/Σg = φ at each site, where g = 1 − (1 − f)^α. `weights` is on (site, neighbour)."""
        total = weights.sum(axis=1)
        frequency = weights @ presences.ever().astype(float)
        frequency /= np.where(total > 0, total, 1)[:, None]
        np.clip(frequency, *_FREQUENCY_LIMITS, out=frequency, where=frequency > 0)
        alpha = np.full(len(total), np.nan)
        recorded_phi = np.full(len(total), np.nan)
        richness = np.full(len(total), np.nan)
        with_records = np.flatnonzero((frequency > 0)[:, is_counted].any(axis=1))
        for block in blocks(len(with_records), _SITES_AT_ONCE):
            sites = with_records[block]
            counted = frequency[sites][:, is_counted]
            alpha[sites] = _alpha(counted, phi)
            recorded_phi[sites] = _phi(counted)
            richness[sites] = _rescaled(np.log1p(-counted), alpha[sites, None]).sum(axis=1)
        return cls(
            frequency=frequency,
            is_counted=is_counted,
            has_weights=total > 0,
            alpha=alpha,
            recorded_phi=recorded_phi,
            richness=richness,
        )

    @property
    def is_usable(self) -> Array:
        """Whether each site has a neighbourhood with any record."""
        return np.isfinite(self.alpha)

    def rescaled(self, species: int) -> Array:
        """Return a species' g at each site."""
        return _rescaled(np.log1p(-self.frequency[:, species]), np.nan_to_num(self.alpha))

    def benchmarks(self, limit: float, is_barred: Array) -> Array:
        """Return whether each species is a benchmark, on (site, species).

        They are those whose rank by f is under `limit` times the richness, and always the first. Ties go by the
        species' order, and a barred species gives its place to the next.
        """
        eligible = np.flatnonzero(self.is_counted & ~is_barred)
        rank = np.arange(1, len(eligible) + 1)
        is_benchmark = np.zeros(self.frequency.shape, bool)
        usable = np.flatnonzero(self.is_usable)
        for block in blocks(len(usable), _SITES_AT_ONCE):
            sites = usable[block]
            in_order = eligible[np.argsort(-self.frequency[sites][:, eligible].round(_TIE_DECIMALS), kind="stable")]
            is_benchmark[sites[:, None], in_order] = (rank < limit * self.richness[sites, None]) | (rank == 1)
        return is_benchmark & (self.frequency > 0)


def effort_of(presences: Presences, is_benchmark: Array) -> Array:
    """Return s on (period, site): the share of the site's benchmarks that were recorded, or 0 if it has none."""
    found = presences.count(is_benchmark[presences.site, presences.species])
    return found / np.maximum(is_benchmark.sum(axis=1), 1)


def _rescaled(log_absence: Array, alpha: Array) -> Array:
    return -np.expm1(alpha * log_absence)


def _phi(frequency: Array) -> Array:
    return np.einsum("ij,ij->i", frequency, frequency) / frequency.sum(axis=1)


def _alpha(frequency: Array, phi: float) -> Array:
    log_absence = np.log1p(-frequency)

    def excess(log_alpha: Array, site: Array) -> Array:
        return _phi(_rescaled(log_absence[site.astype(int)], np.exp(log_alpha)[:, None])) - phi

    sites = np.arange(len(frequency))
    return np.exp(find_root(excess, _LOG_ALPHA_LIMITS, args=(sites,), tolerances={"xatol": 1e-9}).x)
