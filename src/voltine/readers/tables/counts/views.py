"""The transects and walks that are left in each view of the counts, once other sensitive species are taken out."""

from dataclasses import dataclass

import numpy as np

from voltine.covariates.squares import Footprint, squares_of
from voltine.inference.arrays import Array
from voltine.readers.tables.counts.cleaned import CleanCounts
from voltine.scheme.views import View

_MANY_WALKS = 0.05
"""Losing more than this share of their walks is worth a warning to the other species."""


@dataclass(frozen=True, kw_only=True)
class CountView:
    """The masks follow the counts' sites and visits."""

    view: View
    sites: Array
    visits: Array


def count_views(counts: CleanCounts) -> list[CountView]:
    return [_count_view(counts, view) for view in counts.views]


def _count_view(counts: CleanCounts, view: View) -> CountView:
    """A transect is left out if it is walked for the hidden species alone, and a walk if only their rows tell of it.

    A transect where nothing at all was counted is left out too if it shares a 10 km square with a hidden species. If it
    stayed, the one that is missing from the square would be known to be theirs.
    """
    site_of_visit = counts.visits["site"].to_numpy()
    if len(view.held) == len(counts.species):
        return CountView(view=view, sites=np.ones(len(counts.sites), bool), visits=np.ones(len(site_of_visit), bool))
    is_held = np.isin(counts.species, view.held)[counts.counts["species"]]
    is_positive = counts.counts["count"].to_numpy() > 0
    square = squares_of(counts.sites["x"].to_numpy(float), counts.sites["y"].to_numpy(float), counts.crs)

    has_hidden = _sites_with(counts, ~is_held & is_positive)
    is_near_hidden = has_hidden | np.isin(square, square[has_hidden])
    lists_only_hidden = _sites_with(counts, ~is_held) & ~_sites_with(counts, is_held)
    stays = _sites_with(counts, is_held & is_positive) | ~(is_near_hidden | lists_only_hidden)

    is_known = counts.known_without_species.copy()
    is_known[counts.counts["visit"][is_held]] = True
    visits = is_known & stays[site_of_visit]
    return CountView(view=view, sites=np.bincount(site_of_visit[visits], minlength=len(stays)) > 0, visits=visits)


def _sites_with(counts: CleanCounts, rows: Array) -> Array:
    """Whether each site has any of these rows (a mask) of the counts."""
    site = counts.visits["site"].to_numpy()[counts.counts["visit"][rows]]
    return np.bincount(site, minlength=len(counts.sites)) > 0


def footprint_of(counts: CleanCounts, shared: CountView) -> Footprint:
    """The sites of the view that the species share, and the squares of the sensitive species."""
    is_sensitive = np.isin(counts.species, counts.sensitive)[counts.counts["species"]]
    exact = shared.sites & shared.view.is_public
    blurred = ~exact | _sites_with(counts, is_sensitive & (counts.counts["count"].to_numpy() > 0))
    x = counts.sites["x"].to_numpy(float)
    y = counts.sites["y"].to_numpy(float)
    return Footprint.of(x, y, counts.crs, exact=exact, blurred=blurred)


def lost_zeros(counts: CleanCounts, shared: CountView) -> list[str]:
    """A warning if many walks of the public transects are known only from a sensitive species."""
    would_be_zeros = shared.sites[counts.visits["site"]] & ~counts.listed
    lost = (would_be_zeros & ~shared.visits).sum() / max(would_be_zeros.sum(), 1)
    if lost <= _MANY_WALKS:
        return []
    return [
        f"Counts: {lost:.0%} of the walks found only sensitive species, so the other species lack those zeros and "
        "their indices are too high. List every walk in `counts.visits`."
    ]
