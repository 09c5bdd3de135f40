"""Fit a flight curve whose departures are a site's effect plus a year's, so that years are compared at like sites.

Each site-year's total is spread over the weeks that it was walked, in proportion to its curve. Neither its abundance
nor the weeks that it missed can then pass for a change of timing.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from voltine.abundance.timing.curves import FlexibleCurve
from voltine.inference.arrays import Array, blocks, run_starts

_CLUMPING = 0.05
"""Counts clump, so a site-year weighs as at most 1 over this many individuals, and no giant colony sets the dates."""

_STRAYS = 0.005
"""This share of the flight is spread evenly, so that one individual out of season cannot stretch a curve."""

_ON_THE_LINE = 0.01
"""The years' priors pull them toward their own line. This share of that pull also holds the line itself."""

_MOST_STEPS = 60
_HALVINGS = 12
_SETTLED = 1e-4
"""The fit stops when a step gains less than this log-likelihood for each site-year."""


def _applied(matrices: Array, vectors: Array) -> Array:
    """Multiply each of a stack of vectors by its own matrix."""
    return np.vecdot(matrices, vectors[:, None])


@dataclass(frozen=True, kw_only=True)
class WalkedYears:
    """The site-years that say something of timing, sorted by site. Each is an *entry*."""

    years: Array
    sites: Array
    """The sites' names, as text."""
    site: Array
    year: Array
    """These two number each entry's site and year from 0."""
    counts: Array
    exposure: Array
    """These two are on (entry, time). The counts are weighted for clumping, and a missed time has no exposure."""

    @classmethod
    def of(cls, *, site: Array, year: Array, counts: Array, exposure: Array) -> Self:
        """Keep the site-years that counted the species and had walks at two times, at the sites that have two such."""
        site, names = pd.factorize(site.astype(str), sort=True)
        is_kept = counts.any(axis=1) & (np.count_nonzero(exposure, axis=1) > 1)
        is_kept &= np.bincount(site, is_kept)[site] > 1
        rows = np.flatnonzero(is_kept)[np.lexsort((year[is_kept], site[is_kept]))]
        years, year_number = np.unique(year[rows], return_inverse=True)
        kept_sites, site_number = np.unique(site[rows], return_inverse=True)
        weighted = counts[rows] / (1 + _CLUMPING * (counts[rows].sum(axis=1, keepdims=True) - 1))
        return cls(
            years=years,
            sites=names[kept_sites],
            site=site_number,
            year=year_number,
            counts=weighted,
            exposure=exposure[rows],
        )

    @property
    def n_sites(self) -> int:
        return int(self.site.max(initial=-1)) + 1

    @cached_property
    def site_starts(self) -> Array:
        """Where each site's entries begin, and then their number."""
        return run_starts(self.site, self.n_sites)

    def by_site(self, values: Array) -> Array:
        """Sum the entries' values for each site."""
        return np.add.reduceat(values, self.site_starts[:-1], axis=0)

    def by_year(self, values: Array) -> Array:
        """Sum the entries' values for each year."""
        sums = np.zeros((len(self.years), *values.shape[1:]))
        np.add.at(sums, self.year, values)
        return sums

    def linked_groups(self) -> Array:
        """Number the groups of years that sites link, such as those of one rotating panel, and give each year's."""
        walked = sparse.csr_array((np.ones(len(self.site)), (self.site, self.year)))
        return connected_components(walked.T @ walked, directed=False)[1]


@dataclass(frozen=True, kw_only=True)
class _Point:
    """The effects, with the penalised log-likelihood and each entry's derivatives there."""

    of_years: Array
    of_sites: Array
    objective: float
    scores: Array
    """This is on (entry, departure), and `information` is on (entry, departure, departure)."""
    information: Array


@dataclass(frozen=True, kw_only=True)
class SiteError:
    """The error that an estimate has from the sites that happened to be walked."""

    se: float
    freedom: float
    """One less than the number of equal sites that would carry as much weight."""


@dataclass(frozen=True, kw_only=True)
class Shifts:
    """Each entry's shift, and the information that its counts hold on it."""

    weeks: Array
    weight: Array


@dataclass(frozen=True)
class _Model:
    """The likelihood and the priors."""

    walked: WalkedYears
    curve: FlexibleCurve

    @cached_property
    def precision(self) -> Array:
        """The prior's, for one site or year."""
        return np.diag(self.curve.deviations**-2.0)

    @cached_property
    def year_precision(self) -> Array:
        """The prior's, for all years' departures in a row. It hardly draws their slope toward zero."""
        line = np.vander(self.walked.years - self.walked.years.mean(), 2)
        off_line = np.eye(len(line)) - (1 - _ON_THE_LINE) * line @ np.linalg.pinv(line)
        return np.kron(off_line, self.precision)

    def at(self, of_years: Array, of_sites: Array) -> _Point:
        """Evaluate the model at some effects."""
        walked = self.walked
        theta = of_years[walked.year] + of_sites[walked.site]
        scores = np.empty(theta.shape)
        information = np.empty((*theta.shape, theta.shape[1]))
        objective = -0.5 * (of_years.ravel() @ self.year_precision @ of_years.ravel())
        objective -= 0.5 * np.sum((of_sites / self.curve.deviations) ** 2)
        for rows in blocks(len(theta), 1000):
            counts = walked.counts[rows]
            values, jacobian = self.curve.evaluate(theta[rows])
            values = values + _STRAYS / values.shape[1]
            shares = walked.exposure[rows] * values
            shares /= shares.sum(axis=1, keepdims=True)
            by_departure = jacobian / values[:, :, None]
            by_departure -= shares[:, None] @ by_departure
            expected = counts.sum(axis=1, keepdims=True) * shares
            objective += counts[counts > 0] @ np.log(shares[counts > 0])
            scores[rows] = (counts[:, None] @ by_departure)[:, 0]
            information[rows] = by_departure.mT @ (expected[:, :, None] * by_departure)
        return _Point(of_years=of_years, of_sites=of_sites, objective=objective, scores=scores, information=information)


@dataclass(frozen=True)
class TimingFit:
    """The years' departures at a typical site, and the normal equations there with the sites eliminated."""

    _model: _Model
    _point: _Point

    @classmethod
    def of(cls, walked: WalkedYears, curve: FlexibleCurve) -> Self:
        """Climb from the typical curve by Fisher scoring."""
        model = _Model(walked, curve)
        size = len(curve.deviations)
        fit = cls(model, model.at(np.zeros((len(walked.years), size)), np.zeros((walked.n_sites, size))))
        for _ in range(_MOST_STEPS):
            higher = fit._stepped()
            gain = higher.objective - fit._point.objective
            fit = cls(model, higher)
            if gain < _SETTLED * len(walked.site):
                break
        return fit

    @property
    def of_years(self) -> Array:
        """The departures on (year, departure)."""
        return self._point.of_years

    @property
    def walked(self) -> WalkedYears:
        return self._model.walked

    @property
    def curve(self) -> FlexibleCurve:
        return self._model.curve

    def own_shifts(self) -> Shifts:
        """Find how much later each entry flew than a typical site did in its year, by one step from the fit.

        The first departure is the shift. The entry's other departures are free to move under their priors.
        """
        information = self._point.information
        scores = self._point.scores
        shared = information[:, 1:, 0]
        of_others = information[:, 1:, 1:] + self._model.precision[1:, 1:]
        through_others = np.linalg.solve(of_others, shared[:, :, None])[:, :, 0]
        weight = np.maximum(information[:, 0, 0] - np.vecdot(through_others, shared), 1e-12)
        step = (scores[:, 0] - np.vecdot(through_others, scores[:, 1:])) / weight
        return Shifts(weeks=self._point.of_sites[self.walked.site, 0] + step, weight=weight)

    @cached_property
    def year_covariances(self) -> Array:
        """Each year's covariance if the sites' effects were known, on (year, departure, departure)."""
        return np.linalg.inv(self._model.walked.by_year(self._point.information) + self._model.precision)

    def site_error(self, gradient: Array) -> SiteError:
        """Approximate the jackknife over sites, for an estimate that has this gradient on (year, departure)."""
        walked = self._model.walked
        response = np.linalg.solve(self._year_information, gradient.ravel()).reshape(gradient.shape)[walked.year]
        pull = _applied(self._point.information, response)
        site_pull = walked.by_site(pull)
        taken_by_site = np.vecdot(site_pull, _applied(self._site_covariances, site_pull))
        weight = walked.by_site(np.vecdot(response, pull)) - taken_by_site
        leverage = weight / weight.sum()
        influence = walked.by_site(np.vecdot(response, self._point.scores)) / np.maximum(1 - leverage, 0.05)
        return SiteError(se=float(np.linalg.norm(influence)), freedom=max(1 / (leverage @ leverage) - 1, 1))

    @cached_property
    def _site_covariances(self) -> Array:
        return np.linalg.inv(self._model.walked.by_site(self._point.information) + self._model.precision)

    @cached_property
    def _year_information(self) -> Array:
        """The information on all years' departures in a row, less what the sites' effects take up."""
        walked = self._model.walked
        information = self._point.information
        n_years, size = self.of_years.shape

        def by_site_and_year(of_entries: Array) -> sparse.bsr_array:
            shape = (walked.n_sites * size, n_years * size)
            return sparse.bsr_array((of_entries, walked.year, walked.site_starts), shape=shape)

        taken = by_site_and_year(information).T @ by_site_and_year(self._site_covariances[walked.site] @ information)
        own = sparse.block_diag(list(walked.by_year(information)))
        return own.toarray() - taken.toarray() + self._model.year_precision

    def _stepped(self) -> _Point:
        """Return the point that one step reaches, halved until it is higher, or this one if none is."""
        model = self._model
        walked = model.walked
        point = self._point
        site_score = walked.by_site(point.scores) - point.of_sites @ model.precision
        site_alone = _applied(self._site_covariances, site_score)
        year_score = walked.by_year(point.scores - _applied(point.information, site_alone[walked.site])).ravel()
        year_score -= model.year_precision @ point.of_years.ravel()
        year_step = np.linalg.solve(self._year_information, year_score).reshape(point.of_years.shape)
        explained = walked.by_site(_applied(point.information, year_step[walked.year]))
        site_step = site_alone - _applied(self._site_covariances, explained)

        # A site with a few counts may ask for a wild step, which must not hold back all the others.
        site_step /= np.maximum(2 * np.abs(site_step / model.curve.deviations).max(axis=1, keepdims=True), 1)
        length = 1 / max(2 * np.abs(year_step / model.curve.deviations).max(), 1)
        for _ in range(_HALVINGS):
            tried = model.at(point.of_years + length * year_step, point.of_sites + length * site_step)
            if tried.objective > point.objective:
                return tried
            length /= 2
        return point
