"""What a transect's page shows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from voltine.frescalo.squares import Lattice
from voltine.inference.arrays import Array
from voltine.readers.values.named_squares import grid_references
from voltine.report.marks import Places
from voltine.report.transects.places import coordinates, last_years, map_crs
from voltine.report.transects.species_rows import SiteLists, SiteSpecies
from voltine.report.transects.walks import SiteWalks, Walks
from voltine.scheme.years import spans
from voltine.store.work.counts import Transects

_N_BEST_YEARS = 3
_SQUARE_METRES = 1000


@dataclass(frozen=True, kw_only=True)
class NamedSpecies:
    """What all the transects' pages say of one species."""

    title: str
    page: str
    """The way to its own page from the top of the atlas, if it has one."""
    caveats: str
    """Those on its national trend in numbers, in a few words each."""


@dataclass(frozen=True, kw_only=True)
class TransectPage:
    """All that is on one transect's page."""

    code: str
    title: str
    region: str
    grid_reference: str
    """Its 1 km square, if the CRS has such references."""
    on_map: str
    """Its place in the address of the map of transects, or nothing if it has no location."""
    walks: SiteWalks
    species: list[SiteSpecies]
    """From the most counted to the least."""
    years: slice
    """Its own among the scheme's years."""
    percent_of_usual: Array
    """Its numbers of all species in each of its years, or NaN."""

    @property
    def best_years(self) -> list[tuple[int, float]]:
        """The few years with most butterflies, each with how many percent it was above the usual."""
        above = np.round(self.percent_of_usual) - 100
        best = [place for place in np.argsort(-above, kind="stable")[:_N_BEST_YEARS].tolist() if above[place] > 0]
        return [(self.walks.first_year + place, above[place]) for place in best]

    @property
    def compared_years(self) -> str:
        """The first and last years that could be among its best, in words."""
        places = np.flatnonzero(np.isfinite(self.percent_of_usual)) + self.walks.first_year
        return spans(range(places[0], places[-1] + 1))

    @property
    def bars(self) -> str:
        """The numbers of each year, as `sites.js` reads them."""
        return ",".join("" if np.isnan(value) else f"{value:.0f}" for value in self.percent_of_usual.tolist())


def transect_pages(
    transects: Transects, lists: SiteLists, walks: Walks, places: Places | None
) -> Iterator[TransectPage]:
    """Yield the page of each transect that has been counted."""
    codes = transects.sites["site"].tolist()
    titles = transects.titles
    references = _references(transects)
    percent_of_usual = lists.percent_of_usual()
    for site in np.flatnonzero(last_years(transects)).tolist():
        own_walks = walks.of_site(site)
        years = slice(own_walks.first_year - lists.years[0], own_walks.last_year - lists.years[0] + 1)
        yield TransectPage(
            code=codes[site],
            title=titles[site],
            region=lists.region[site],
            grid_reference=references[site],
            on_map=places.address(site) if places else "",
            walks=own_walks,
            species=sorted(lists.species[site], key=lambda one: (-one.n_individuals, one.name)),
            years=years,
            percent_of_usual=percent_of_usual[site, years],
        )


def _references(transects: Transects) -> Array:
    """Return each site's grid reference, or "" if it has none."""
    references = np.full(len(transects.sites), "", object)
    x, y = coordinates(transects)
    is_located = np.isfinite(x + y)
    if crs := map_crs(transects):
        lattice = Lattice(crs, _SQUARE_METRES)
        references[is_located] = grid_references(lattice, lattice.keys(x[is_located], y[is_located]))
    return references
