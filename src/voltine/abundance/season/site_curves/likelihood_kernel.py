"""The kernel that gives the profiled log-likelihood with its gradient and information, a tile of sites at a time."""

import math
from typing import Annotated

import numpy as np

from voltine.abundance.season.site_curves.broods import SLOTS, empty_broods, fill_densities, predict
from voltine.abundance.season.site_curves.chain import SlotTerms, chain, empty_slot_terms
from voltine.abundance.season.site_curves.moments import empty_moments
from voltine.abundance.season.site_curves.negative_binomial import empty_count_terms, negative_binomial_moments
from voltine.abundance.season.site_curves.poisson import poisson_moments
from voltine.abundance.season.site_curves.tiles import LANES
from voltine.abundance.season.site_curves.visits import empty_visits, load_visits, share_out
from voltine.inference.arrays import F1, F2, I1, U1, Array
from voltine.inference.compiled import helper, kernel

Weeks = Annotated[Array, "uint32", 2, False]


@kernel
def site_derivatives(
    theta: F2,
    weights: F2,
    slot: I1,
    parameter: I1,
    columns: F2,
    order: U1,
    n_visits: I1,
    week: Weeks,
    count: F2,
    effort: F2,
    exposure: F2,
    totals: F1,
    n_broods: int,
    middle: float,
    is_poisson: bool,
    apart: bool,
) -> tuple[Array, Array, Array]:
    """Return each problem's log-likelihood under its `weights`, less the terms free of the means, and its derivatives.

    With `apart` there is one problem, and each site has a row of the results. The arguments from `slot` to `totals`
    are described in `Terms`, `SiteCounts` and `SiteLikelihood`. A predictor that is out of range gives a value of NaN.
    """
    n_problems, size = theta.shape
    n_rows = len(order) if apart else n_problems
    value = np.zeros(n_rows)
    gradient = np.zeros((n_rows, size))
    information = np.zeros((n_rows, size, size))
    broods = empty_broods(n_broods, exposure.shape[1])
    visits = empty_visits(n_broods, week.shape[1])
    count_terms = empty_count_terms(week.shape[1])
    moments = empty_moments(n_broods)
    terms = empty_slot_terms(n_broods * SLOTS + (not is_poisson))
    drawn = np.empty(len(order) + LANES, np.uint64)
    tile_columns = np.empty((len(slot), LANES))
    tile_exposure = np.empty((exposure.shape[1], LANES))
    tile_weights = np.empty(LANES)
    tile_totals = np.empty(LANES)
    abundance = np.empty(LANES)
    for problem in range(n_problems):
        n_drawn = _list_drawn(drawn, order, weights[problem])
        for first in range(0, n_drawn, LANES):
            sites = drawn[first : first + LANES]
            n_sites = min(LANES, n_drawn - first)
            _load(tile_columns, columns, sites)
            if not predict(broods, theta[problem], slot, parameter, tile_columns):
                value[sites[0] if apart else np.uint64(problem)] = np.nan
                break
            fill_densities(broods, middle)
            for lane in range(LANES):
                tile_weights[lane] = weights[problem, sites[lane]] if lane < n_sites else 0.0
                tile_totals[lane] = totals[sites[lane]]
            longest = n_visits[sites[LANES - 1]]
            load_visits(visits, longest, sites, week, count, effort, broods.density)
            share_out(visits, longest, moments.loglik)
            if is_poisson:
                _load(tile_exposure, exposure, sites)
                poisson_moments(moments, visits, longest, broods.density, tile_exposure, tile_totals, abundance)
            else:
                r = math.exp(theta[problem, size - 1])
                negative_binomial_moments(moments, visits, longest, count_terms, r, tile_totals, abundance)
            chain(terms, moments, broods)
            if apart:
                for lane in range(n_sites):
                    site = sites[lane]
                    value[site] = moments.loglik[lane]
                    _add_lane(gradient[site], information[site], terms, slot, parameter, tile_columns, lane)
            else:
                for lane in range(LANES):
                    value[problem] += tile_weights[lane] * moments.loglik[lane]
                _add_tile(gradient[problem], information[problem], terms, slot, parameter, tile_columns, tile_weights)
    return value, gradient, information


@helper
def _list_drawn(drawn: Array, order: Array, weights: Array) -> int:
    """List and count the sites that have any weight. The last is repeated, to fill its tile."""
    n_drawn = 0
    for site in order:
        drawn[n_drawn] = site
        n_drawn += weights[site] != 0
    if n_drawn:
        drawn[n_drawn : n_drawn + LANES] = drawn[n_drawn - 1]
    return n_drawn


@helper
def _load(tile: Array, by_site: Array, sites: Array) -> None:
    """Copy these sites' rows of `by_site` into the lanes of `tile`."""
    for lane in range(LANES):
        site = sites[lane]
        for column in range(len(tile)):
            tile[column, lane] = by_site[site, column]


@helper
def _add_tile(
    gradient: Array, information: Array, terms: SlotTerms, slot: Array, parameter: Array, columns: Array, weights: Array
) -> None:
    """Carry the derivatives from the predictors to the parameters, and add their weighted sums over the lanes."""
    for i in range(len(slot)):
        row = slot[i]
        total = 0.0
        for lane in range(LANES):
            total += weights[lane] * columns[i, lane] * terms.score[row, lane]
        gradient[parameter[i]] += total
        for j in range(i + 1):
            column = slot[j]
            total = 0.0
            for lane in range(LANES):
                total += weights[lane] * columns[i, lane] * columns[j, lane] * terms.information[row, column, lane]
            information[parameter[i], parameter[j]] += total
            if j < i:
                information[parameter[j], parameter[i]] += total


@helper
def _add_lane(
    gradient: Array, information: Array, terms: SlotTerms, slot: Array, parameter: Array, columns: Array, lane: int
) -> None:
    """Carry one site's derivatives from the predictors to the parameters."""
    for i in range(len(slot)):
        gradient[parameter[i]] += columns[i, lane] * terms.score[slot[i], lane]
        for j in range(len(slot)):
            product = columns[i, lane] * columns[j, lane]
            information[parameter[i], parameter[j]] += product * terms.information[slot[i], slot[j], lane]
