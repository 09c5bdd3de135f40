"""The transects as points on a map."""

import numpy as np
import pandas as pd

from voltine.covariates.geometry import metres_per_unit
from voltine.inference.arrays import Array
from voltine.report.frames.frame import ALL_YEARS, Frame
from voltine.report.map_view import Extent, MapLayer, marked_layer
from voltine.report.marks import AMBER, BLUE, NAVY, ORANGE, SLATE, Mark, Places, written
from voltine.scheme.surveyed_years import SurveySize, surveyed_years
from voltine.scheme.wording import counted
from voltine.store.folder import site_file
from voltine.store.work.counts import Transects

_NEVER = Mark("never counted", "dot", "#b9c3c9")
_BY_VERDICT = {
    "not assessed": Mark("too few counts for a trend", "dot", SLATE),
    "no clear change": Mark("no clear change", "ring", SLATE),
    "decline": Mark("decline", "down", ORANGE),
    "increase": Mark("increase", "up", BLUE),
}

RECENT_YEARS = 3
"""A transect that was counted in any of the scheme's last so many surveyed years, or since, is taken to be in use."""


def map_crs(transects: Transects) -> str | None:
    """Return the CRS of the atlas's maps, which is the sites' own unless the run has a grid."""
    return transects.gridded.grid.crs if transects.gridded else transects.crs


def coordinates(transects: Transects) -> tuple[Array, Array]:
    """Return each site's x and y on the maps' CRS, or NaN if it has no location."""
    x = transects.sites["x"].to_numpy(float)
    y = transects.sites["y"].to_numpy(float)
    return transects.gridded.on_own_crs(x, y, transects.crs) if transects.gridded else (x, y)


def last_years(transects: Transects) -> Array:
    """Return the year in which each site was last counted, or 0 if it never was."""
    last = np.zeros(len(transects.sites), int)
    np.maximum.at(last, transects.visits["site"].to_numpy(), transects.visits["year"].to_numpy(int))
    return last


def transect_places(transects: Transects, extent: Extent | None) -> Places | None:
    """Describe the transects for a map, or return None if none is on it. Without an `extent`, it makes room for all."""
    km = metres_per_unit(map_crs(transects)) / 1000
    east, north = (km * values for values in coordinates(transects))
    is_shown = extent.holds(east, north) if extent else np.isfinite(east + north)
    if not is_shown.any():
        return None
    return Places(
        name="transects",
        east=np.where(is_shown, east, np.nan),
        north=np.where(is_shown, north, np.nan),
        labels=transects.titles,
        links=[site_file(site) for site in transects.sites["site"].tolist()],
    )


def species_layer(transects: Transects, places: Places, species: str, site_trends: pd.DataFrame, root: str) -> MapLayer:
    """Mark each transect by a species' own trend there."""
    marks = np.zeros(len(transects.sites), int)
    marks[transects.sightings(species)["site"]] = 1
    site = pd.Index(transects.sites["site"]).get_indexer(site_trends["site"])
    marks[site] = 1 + pd.Index(list(_BY_VERDICT)).get_indexer(site_trends["verdict"])
    note = f"Counted on {np.count_nonzero(marks):,} of {counted(len(marks), 'transect')}."
    return marked_layer(
        "Transects",
        "Its trend on each transect, over that transect’s own years",
        frames=[Frame(year=ALL_YEARS, note=note, images=places.images(root), marks=written(marks))],
        key=(_NEVER, *_BY_VERDICT.values()),
        remark="Choose a transect to open its page. About one steady site in twenty shows a change by chance.",
    )


def overview_layer(transects: Transects, places: Places, root: str) -> MapLayer:
    """Mark each transect by whether it is still in use."""
    last = last_years(transects)
    surveyed = surveyed_years(transects.years_of_visits(), SurveySize(sites=1))
    since = surveyed.last - RECENT_YEARS + 1
    note = f"{counted(len(last), 'transect')}."
    if n_unlocated := np.isnan(places.east).sum():
        note += f" The map lacks {n_unlocated:,} with no location in its area."
    marks = written((last >= since).astype(int))
    return marked_layer(
        "Transects",
        "Every transect",
        frames=[Frame(year=ALL_YEARS, note=note, images=places.images(root), marks=marks)],
        key=(Mark(f"last counted before {since}", "ring", AMBER), Mark(f"counted since {since}", "disc", NAVY)),
        remark="Choose a transect to open its page.",
    )
