"""The map and the table of the squares where a visit would teach the most.

They are made from the public records and transects, and from the maps of the species that are not sensitive.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.assessment.next_visits import Coverage, next_visits
from voltine.inference.arrays import Array
from voltine.report.frames.frame import Frame
from voltine.report.map_sources import MapSources
from voltine.report.map_view import MapLayer, marked_layer
from voltine.report.marks import AMBER, BLUES, NAVY, SLATE, UNMARKED, Mark, Places, stepped, written
from voltine.report.recorded_squares import places_of
from voltine.report.species_page import SpeciesEntry
from voltine.report.visited_ground import VisitedGround
from voltine.scheme.regions import RegionSet
from voltine.scheme.wording import counted

_TIERS = {"worth a visit": 1.0, "in the top quarter": 0.25, "in the top twentieth": 0.05}
"""The classes of the map, each with the share of the listed squares that are in it or above."""

_NO_REASON = Mark("visited lately", "ring", SLATE)

_NAMED_AT_MOST = 3
_ROWS_ON_PAGE = 20
_SQUARES_APART = 3


@dataclass(frozen=True, kw_only=True)
class WhereToLook:
    """The squares that have a reason to be visited."""

    table: pd.DataFrame
    """The download, from the most points to the fewest."""
    places: Places
    layers: list[MapLayer]
    wait: int
    """The years after which a square is long unvisited."""
    under_sampled: dict[str, float]

    def shortlist(self) -> pd.DataFrame:
        """Return the best squares, with as many from each region, so that every recorder finds some nearby."""
        by_region = self.table.groupby("region", sort=False)
        each = max(_ROWS_ON_PAGE // by_region.ngroups, 1)
        shortlist = self.table.loc[[row for _, rows in by_region for row in self._spread_out(rows.index, each)]]
        why = [self.places.labels[row].partition(": ")[2] for row in shortlist.index]
        return shortlist.assign(why=why, on_map=[self.places.address(row) for row in shortlist.index])

    def _spread_out(self, rows: pd.Index, number: int) -> list[int]:
        """Take some of the first rows, passing over any square that is near one already taken."""
        position = self.places.east + 1j * self.places.north
        left = rows.to_numpy()
        taken: list[int] = []
        while len(left) and len(taken) < number:
            taken.append(int(left[0]))
            left = left[np.abs(position[left] - position[left[0]]) > _SQUARES_APART * self.places.side]
        return taken


def where_to_look(
    sources: MapSources, entries: list[SpeciesEntry], cover: Mapping[str, Array], regions: RegionSet | None
) -> WhereToLook | None:
    """Rank the squares, or return None if nothing is located or no square has a reason.

    Args:
        sources: What the run's maps are made from.
        entries: The species that have a page.
        cover: Each habitat's share of each of the grid's cells.
        regions: The cells' regions, if any may be named.
    """
    if sources.pictures is None:
        return None
    ground = VisitedGround(sources)
    if not ground.square_year.any():
        return None
    public = [entry for entry in entries if not entry.is_sensitive]
    surveyed = [year for entry in public for years in entry.surveyed_years.values() for year in years]
    coverage = ground.coverage(last_surveyed=max(surveyed, default=None))
    cover = {name: np.nan_to_num(share[ground.cells]) for name, share in cover.items()}
    found = next_visits(coverage, cover, ground.chances(public, since=coverage.last_year - coverage.wait))
    n_listed = np.count_nonzero(found.points.round(3))
    if not n_listed:
        return None
    order = np.argsort(-found.points.round(3), kind="stable")
    mapped = order[:n_listed] if sources.has_study_area else order  # without a coast, the others show where it all is
    table = ground.table(found, regions).take(mapped).reset_index(drop=True)
    labels = [_label(row, found.likely_species[square]) for row, square in zip(table.itertuples(), mapped, strict=True)]
    places = places_of("next-squares", ground.lattice, ground.keys[mapped], labels)
    table = table[:n_listed]
    table.insert(0, "rank", np.arange(1, n_listed + 1))
    return WhereToLook(
        table=table,
        places=places,
        layers=_layers(table, places, coverage),
        wait=coverage.wait,
        under_sampled=found.under_sampled,
    )


def _label(row: pd.Series, likely: list[str]) -> str:
    """Name a square, and give the reasons to visit it."""
    reasons = []
    if row.long_unvisited:
        reasons.append("no visit on record" if pd.isna(row.last_visit) else f"last visited in {row.last_visit}")
    if row.habitat:
        reasons.append(f"under-sampled {row.habitat}")
    if likely:
        more = f" and {len(likely) - _NAMED_AT_MOST} more" if len(likely) > _NAMED_AT_MOST else ""
        reasons.append(f"look for {', '.join(likely[:_NAMED_AT_MOST])}{more}")
    return f"{row.square}: {'; '.join(reasons) or _NO_REASON.label}"


def _layers(table: pd.DataFrame, places: Places, coverage: Coverage) -> list[MapLayer]:
    """Make a layer of the ranks, and one of each reason that any square has."""

    def layer(title: str, caption: str, key: tuple[Mark, ...], marks: Array) -> MapLayer:
        note = f"{counted(int(np.sum(marks != UNMARKED)), 'square')} of {places.side:g} km."
        if n_others := len(places.labels) - len(table):
            marks = np.append(np.where(marks == UNMARKED, UNMARKED, marks + 1), np.zeros(n_others, int))
            key = (_NO_REASON, *key)
        frame = Frame(year=f"As of {coverage.last_year}", note=note, images=places.images(""), marks=written(marks))
        return marked_layer(title, caption, frames=[frame], key=key)

    tiers = sum(table["rank"].to_numpy() <= np.ceil(share * len(table)) for share in _TIERS.values())
    key = tuple(Mark(label, "square", colour) for label, colour in zip(_TIERS, (BLUES[0], BLUES[2], NAVY), strict=True))
    layers = [layer("Priority", "Where a visit would teach the most", key, np.asarray(tiers) - 1)]
    if table["long_unvisited"].any():
        lapsed = f"last visited in {coverage.last_year - coverage.wait} or before"
        key = (Mark(lapsed, "square", AMBER), Mark("no visit on record", "square", NAVY))
        marks = np.where(table["long_unvisited"], table["last_visit"].isna(), UNMARKED)
        layers.append(layer("Long unvisited", "Squares that nobody has recorded in for years", key, marks))
    if (has_habitat := (table["habitat"] != "").to_numpy()).any():
        key = (Mark("has much of one, with no recent visit to it", "square", BLUES[2]),)
        layers.append(layer("Habitat", "Habitats that are seldom visited", key, np.where(has_habitat, 0, UNMARKED)))
    if (n_likely := table["n_likely_species"].to_numpy()).any():
        key, marks = stepped(n_likely, "species")
        layers.append(layer("Likely species", "Species that are likely, and not yet found", key, marks))
    return layers
