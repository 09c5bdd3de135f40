"""What each method and each observer counts, against the others at the same sites.

The model is log E[count] = site + year + method + observer, with the season's coverage as an offset. Methods are fixed
effects, as far as they overlap in time. Observers are random ones, so a person who made few counts changes little.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from voltine.abundance.regression.fit import Regression, RegressionFit, one_hot
from voltine.abundance.regression.overlap import Overlap
from voltine.inference.arrays import Array, run_starts
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.streams import Resampling, stream

MOST_OBSERVERS = 1000
"""Only this many observers get an effect: those who counted most at sites that others counted too."""

LARGE_DRIFT = 0.1
"""Unless they are asked for, observers are allowed for only if that moves the log of the whole change by this much."""

_METHODS = "methods"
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
    observer_deviation: float
    """The standard deviation of the observers' effects, or NaN if it was not estimated."""
    observer_drift: float
    """How much more the last year's observers count than the first's, on the log scale."""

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
    no_observers = np.full(len(stints.entry), -1)
    observer = no_observers if settings.observers == "never" else _compared_observers(stints, is_fitted)
    fit = _fit(stints, is_fitted, settings.methods, observer)
    deviation = np.nan
    drift = 0.0
    if fit and observer.max() >= 0:
        deviation = fit.deviation(_OBSERVERS)
        drift = _drift(stints, is_fitted, np.append(fit.estimate[fit.place(_OBSERVERS)], 0)[observer])
        if settings.observers == "if they drift" and abs(drift) < LARGE_DRIFT:
            observer = no_observers
            fit = _fit(stints, is_fitted, settings.methods, observer)

    theta = _with_replicates(fit, settings) if fit else np.zeros((1 + settings.replicates, 0))
    n_contrasts = settings.methods.contrasts.shape[1] if fit else 0
    of_methods = theta[:, :n_contrasts] @ settings.methods.contrasts[:, :n_contrasts].T
    return VisitEffects(
        starts=run_starts(stints.entry, len(stints.site)),
        share=stints.share,
        method=stints.method,
        observer=observer,
        of_methods=of_methods - of_methods[:, [settings.methods.commonest]],
        of_observers=np.pad(theta[:, n_contrasts:], ((0, 0), (0, 1))),
        observer_deviation=deviation,
        observer_drift=drift,
    )


def _compared_observers(stints: Stints, is_fitted: Array) -> Array:
    """Number the observers who share a site with another, most stints first. The rest are −1."""
    site = pd.factorize(stints.site)[0][stints.entry]
    rows = pd.DataFrame({"site": site, "observer": stints.observer})[is_fitted]
    is_shared = rows.groupby("site")["observer"].transform("nunique") > 1
    codes, n_stints = np.unique(rows["observer"][is_shared & (rows["observer"] >= 0)], return_counts=True)
    busiest = codes[np.argsort(-n_stints, kind="stable")[:MOST_OBSERVERS]]
    return pd.Index(busiest).get_indexer(stints.observer)


def _fit(stints: Stints, is_fitted: Array, methods: Overlap, observer: Array) -> RegressionFit | None:
    """Return None if there is nothing to estimate."""
    n_observers = int(observer.max()) + 1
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
    columns = sparse.hstack([of_methods, one_hot(observer[is_fitted], n_observers)], format="csr")
    penalties = [Penalty(_METHODS, n_contrasts, scale=3.0, estimated=False), Penalty(_OBSERVERS, n_observers, 0.2)]
    return regression.fit(lambda theta: (columns @ theta, columns), penalties)


def _drift(stints: Stints, is_fitted: Array, effect: Array) -> float:
    """Return the change over the years in the stints' effects, by a regression within sites, weighted by numbers."""
    site = pd.factorize(stints.site[stints.entry[is_fitted]])[0]
    year = stints.year[stints.entry[is_fitted]]
    exposure = (stints.exposure[stints.entry] * stints.share)[is_fitted]
    weight = exposure / np.bincount(site, exposure)[site]
    time = year - np.bincount(site, weight * year)[site]
    weight *= np.bincount(site, stints.count[is_fitted])[site]
    return float(np.ptp(year) * ((weight * time) @ effect[is_fitted]) / max((weight * time) @ time, 1e-9))


def _with_replicates(fit: RegressionFit, settings: EffectSettings) -> Array:
    """Return the estimate and then its replicates.

    A few sites may be all that links two methods, and their resamples then show little of the error. So a method's
    replicates get the noise that they lack to vary as much as the model says that they should.
    """
    random = stream(settings.resampling.seed, "effects", settings.species)
    replicates = fit.replicates(settings.resampling, settings.replicates, random, shrunk=[_OBSERVERS])
    of_methods = fit.place(_METHODS)
    shortfall = np.diag(fit.covariance)[of_methods] - (fit.influence[:, of_methods] ** 2).sum(axis=0)
    replicates[:, of_methods] += np.sqrt(shortfall.clip(0)) * random.standard_normal((len(replicates), len(shortfall)))
    return np.vstack([fit.estimate, replicates])
