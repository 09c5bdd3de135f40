"""What each method and each observer counts, against the others at the same sites.

The model is log E[count] = site + year + method + observer, with the season's coverage as an offset. Methods are fixed
effects, as far as they overlap in time. Observers are random ones, so a person who made few counts changes little.
Their mean may depend on the year in which they began, since newcomers who are all keener would otherwise make a trend.
"""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from scipy import sparse

from voltine.abundance.regression.fit import Regression, RegressionFit, one_hot
from voltine.abundance.regression.overlap import Overlap
from voltine.inference.arrays import Array, run_starts
from voltine.inference.estimate import Z95
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.streams import Resampling, stream

MOST_OBSERVERS = 1000
"""Only this many observers get an effect: those who counted most at sites that others counted too."""

LARGE_DRIFT = 0.1
"""Unless they are asked for, observers are allowed for only if that clearly moves the log change by this much."""

_METHODS = "methods"
_COHORTS = "cohorts"
_OBSERVERS = "observers"


@dataclass(frozen=True, kw_only=True)
class Stints:
    """A *stint* is the visits that one observer made by one method to one site in one year. They are in entry order."""

    site: Array
    year: Array
    exposure: Array
    """These three follow the entries. The exposure is the season's coverage times the effort."""
    entry: Array
    count: Array
    share: Array
    """Of its entry's exposure."""
    method: Array
    """A place among the methods."""
    observer: Array
    """A code, or −1 if the observer is not known."""

    def fitted(self) -> Array:
        """Return whether each stint can be fitted: it was exposed to the species, at a site where that was counted."""
        is_exposed = self.exposure[self.entry] * self.share > 0
        site = pd.factorize(self.site)[0][self.entry]
        return is_exposed & (np.bincount(site, self.count * is_exposed) > 0)[site]


@dataclass(frozen=True, kw_only=True)
class ObserverSummary:
    """How the observers differ, on the log scale."""

    deviation: float
    drift: float
    """How much more the last year's observers count than the first year's."""
    drift_se: float

    @property
    def drifts(self) -> bool:
        """Whether the drift is both large and clear."""
        return abs(self.drift) > max(LARGE_DRIFT, Z95 * self.drift_se)


@dataclass(frozen=True, kw_only=True)
class VisitEffects:
    """The log effects of the methods and the observers. Row 0 is the estimate, and row r is replicate r."""

    starts: Array
    """Where each entry's stints begin."""
    share: Array
    method: Array
    observer: Array
    """Each stint's column of `of_observers`. The last column is zero, for those without an effect."""
    of_methods: Array
    """Against the commonest method."""
    of_observers: Array
    observer_summary: ObserverSummary | None
    """What was found of the observers, whether or not they are allowed for."""

    @property
    def has_observers(self) -> bool:
        """Whether the observers are allowed for."""
        return self.of_observers.shape[1] > 1

    @property
    def changes_counts(self) -> bool:
        """Whether anything is allowed for."""
        return self.has_observers or bool(self.of_methods.any())

    def multipliers(self, rows: slice, *, with_observers: bool = True) -> Array:
        """Return the factor on each entry's exposure, on (row, entry)."""
        log_effects = self.of_methods[rows][:, self.method]
        if with_observers:
            log_effects += self.of_observers[rows][:, self.observer]
        return np.add.reduceat(self.share * np.exp(log_effects), self.starts[:-1], axis=1)


@dataclass(frozen=True, kw_only=True)
class EffectSettings:
    """Which effects to fit, and how to draw their replicates."""

    methods: Overlap
    observers: Literal["always", "if they drift", "never"]
    resampling: Resampling
    replicates: int
    species: str


def fit_effects(stints: Stints, settings: EffectSettings) -> VisitEffects:
    """Fit the methods' and the observers' effects together."""
    is_fitted = stints.fitted()
    nobody = _Observers(np.full(len(stints.entry), -1), np.zeros((0, 0)))
    observers = nobody if settings.observers == "never" else _Observers.compared(stints, is_fitted)
    fit = _fit(stints, is_fitted, settings.methods, observers)
    summary = None
    if fit and observers.columns.size:
        summary = _summary(fit, _drift_weights(stints, is_fitted, observers))
        if settings.observers == "if they drift" and not summary.drifts:
            observers = nobody
            fit = _fit(stints, is_fitted, settings.methods, observers)

    contrasts = settings.methods.contrasts
    theta = _with_replicates(fit, settings) if fit else np.zeros((1 + settings.replicates, contrasts.shape[1]))
    of_methods = theta[:, : contrasts.shape[1]] @ contrasts.T
    return VisitEffects(
        starts=run_starts(stints.entry, len(stints.site)),
        share=stints.share,
        method=stints.method,
        observer=observers.of_stint,
        of_methods=of_methods - of_methods[:, [settings.methods.commonest]],
        of_observers=np.pad(theta[:, contrasts.shape[1] :] @ observers.columns.T, ((0, 0), (0, 1))),
        observer_summary=summary,
    )


@dataclass(frozen=True)
class _Observers:
    """The observers who get an effect."""

    of_stint: Array
    """Each stint's observer, or −1 if that person gets none."""
    columns: Array
    """On (observer, coefficient): the standardised year in which each began, and then a column for each."""

    @classmethod
    def compared(cls, stints: Stints, is_fitted: Array) -> Self:
        """Take those who share a site with another, most stints first."""
        site = pd.factorize(stints.site)[0][stints.entry]
        rows = pd.DataFrame({"site": site, "observer": stints.observer, "year": stints.year[stints.entry]})
        first_years = rows.groupby("observer")["year"].min()
        rows = rows[is_fitted]
        is_shared = rows.groupby("site")["observer"].transform("nunique") > 1
        codes, n_stints = np.unique(rows["observer"][is_shared & (rows["observer"] >= 0)], return_counts=True)
        busiest = codes[np.argsort(-n_stints, kind="stable")[:MOST_OBSERVERS]]
        if not len(busiest):
            return cls(np.full(len(site), -1), np.zeros((0, 0)))
        first_year = first_years[busiest].to_numpy(float)
        cohort = (first_year - first_year.mean()) / max(first_year.std(), 1)
        return cls(pd.Index(busiest).get_indexer(stints.observer), np.column_stack([cohort, np.eye(len(busiest))]))


def _fit(stints: Stints, is_fitted: Array, methods: Overlap, observers: _Observers) -> RegressionFit | None:
    """Return None if there is nothing to estimate."""
    n_observers = len(observers.columns)
    n_contrasts = methods.contrasts.shape[1]
    if not (is_fitted.any() and n_observers + n_contrasts):
        return None
    entries, entry = np.unique(stints.entry[is_fitted], return_inverse=True)
    regression = Regression.of(
        count=stints.count[is_fitted],
        entry=entry,
        site=stints.site[entries],
        year=stints.year[entries],
        offset=np.log((stints.exposure[stints.entry] * stints.share)[is_fitted]),
    )
    of_methods = sparse.csr_array(methods.contrasts[stints.method[is_fitted]])
    of_observers = one_hot(observers.of_stint[is_fitted], n_observers) @ sparse.csr_array(observers.columns)
    columns = sparse.hstack([of_methods, of_observers], format="csr")
    penalties = [
        Penalty(_METHODS, n_contrasts, scale=3.0, estimated=False),
        Penalty(_COHORTS, int(n_observers > 0), scale=0.3, estimated=False),
        Penalty(_OBSERVERS, n_observers, scale=0.2),
    ]
    return regression.fit(lambda theta: (columns @ theta, columns), penalties)


def _drift_weights(stints: Stints, is_fitted: Array, observers: _Observers) -> Array:
    """Return what turns the observers' coefficients into their drift.

    That is the change over the years in the stints' effects, by a regression within sites that is weighted by numbers.
    """
    site = pd.factorize(stints.site[stints.entry[is_fitted]])[0]
    year = stints.year[stints.entry[is_fitted]]
    exposure = (stints.exposure[stints.entry] * stints.share)[is_fitted]
    weight = exposure / np.bincount(site, exposure)[site]
    time = year - np.bincount(site, weight * year)[site]
    weight *= np.bincount(site, stints.count[is_fitted])[site]
    of_stints = np.ptp(year) * weight * time / max((weight * time) @ time, 1e-9)
    return of_stints @ one_hot(observers.of_stint[is_fitted], len(observers.columns)) @ observers.columns


def _summary(fit: RegressionFit, drift_weights: Array) -> ObserverSummary:
    own = slice(fit.place(_COHORTS).start, None)
    by_model = drift_weights @ fit.covariance[own, own] @ drift_weights
    by_sites = ((fit.influence[:, own] @ drift_weights) ** 2).sum()
    return ObserverSummary(
        deviation=fit.deviation(_OBSERVERS),
        drift=float(fit.estimate[own] @ drift_weights),
        drift_se=float(np.sqrt(max(by_model, by_sites))),
    )


def _with_replicates(fit: RegressionFit, settings: EffectSettings) -> Array:
    """Return the estimate and then its replicates.

    A few sites may be all that links two methods, and their resamples then show little of the error. So a method's
    replicates get the noise that they lack to vary as much as the model says that they should.
    """
    random = stream(settings.resampling.seed, "effects", settings.species)
    replicates = fit.replicates(settings.resampling, settings.replicates, random, shrunk=[_COHORTS, _OBSERVERS])
    of_methods = fit.place(_METHODS)
    shortfall = np.diag(fit.covariance)[of_methods] - (fit.influence[:, of_methods] ** 2).sum(axis=0)
    replicates[:, of_methods] += np.sqrt(shortfall.clip(0)) * random.standard_normal((len(replicates), len(shortfall)))
    return np.vstack([fit.estimate, replicates])
