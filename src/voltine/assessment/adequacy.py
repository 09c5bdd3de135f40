"""Whether a species' data can bear a trend, by rules of thumb: one for detections, and one for sites with counts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from voltine.assessment.tables import labelled_rows
from voltine.inference.arrays import Array
from voltine.inference.frames import require_columns
from voltine.occupancy.visits import Visits
from voltine.scheme.kept_cells import is_kept

ENOUGH_DETECTIONS = 6.7
ENOUGH_IF_SCARCE = 3.1
SCARCE = 0.990
"""Pocock et al. (2019): `p90` must reach `ENOUGH_DETECTIONS`, or `ENOUGH_IF_SCARCE` where `prop_abs` reaches this."""

FEWEST_SITES = 5
FEWEST_YEARS = 5


@dataclass(frozen=True, kw_only=True, slots=True)
class Adequacy:
    """Whether one species' data are adequate in one region, as in `adequacy.csv`. The other rule's figures are NaN."""

    p90: float = np.nan
    """The 90th percentile of its yearly detections, over the years that have any."""
    prop_abs: float = np.nan
    """The share of the visits that looked for it on which it was not detected."""
    p90_sites: float = np.nan
    """The 90th percentile of the yearly number of sites that counted it, over the years that have any."""
    adequate: bool
    reason: str = ""


@dataclass(frozen=True)
class _Species:
    species: str


def assess_adequacy(records: pd.DataFrame) -> pd.DataFrame:
    """Say whether each species' detections can bear a trend, by the rules of thumb of Pocock et al. (2019).

    Args:
        records: All species' detections, with `species`, `year`, `site` and `date`. A visit is a site and date.

    Returns:
        A row for each `species`. `p90` is the 90th percentile of its yearly detections, and `prop_abs` the share of
        visits without it. If it is not `adequate`, the `reason` says why.

    >>> rows = pd.DataFrame({"species": ["a"] * 8 + ["b"], "year": 1, "site": range(9), "date": 1})
    >>> assess_adequacy(rows)[["species", "p90", "adequate"]].values.tolist()
    [['a', 8.0, True], ['b', 1.0, False]]
    """
    require_columns(records, ["species", "year", "site", "date"])
    detections = records.drop_duplicates(["species", "year", "site", "date"])
    n_visits = len(detections.drop_duplicates(["year", "site", "date"]))
    rows = {}
    for name, years in detections.groupby("species")["year"]:
        rows[_Species(name)] = [of_detections(years.value_counts().to_numpy(), n_visits)]
    return labelled_rows(_Species, Adequacy, rows).drop(columns="p90_sites")


def of_detections(by_year: Array, n_visits: int) -> Adequacy:
    """Judge a species by its number of detections in each year, out of this many visits in all."""
    if not n_visits:
        return Adequacy(adequate=False, reason="no visits")
    if not by_year.any():
        return Adequacy(prop_abs=1.0, adequate=False, reason="never detected")
    p90 = float(np.quantile(by_year[by_year > 0], 0.9))
    prop_abs = float(1 - by_year.sum() / n_visits)
    needed = ENOUGH_IF_SCARCE if prop_abs >= SCARCE else ENOUGH_DETECTIONS
    if p90 >= needed:
        return Adequacy(p90=p90, prop_abs=prop_abs, adequate=True)
    reason = f"its best years have {p90:.1f} detections, and {needed} are needed"
    return Adequacy(p90=p90, prop_abs=prop_abs, adequate=False, reason=reason)


def of_sites(n_positive: Array, index: Array) -> Adequacy:
    """Judge a species by the number of sites that counted it in each year, and by the years that have an index.

    This rule goes by the best years too, so that a vanished species stays in.
    """
    when_counted = n_positive[n_positive > 0]
    p90 = float(np.quantile(when_counted, 0.9)) if len(when_counted) else 0.0
    if p90 < FEWEST_SITES:
        reason = f"its best years have it at {p90:.1f} sites, and {FEWEST_SITES} are needed"
        return Adequacy(p90_sites=p90, adequate=False, reason=reason)
    return replace(of_years(index), p90_sites=p90)


def of_years(index: Array) -> Adequacy:
    """Judge a species by the number of years that have an index, where nothing is known of its sites."""
    if np.count_nonzero(~np.isnan(index)) < FEWEST_YEARS:
        return Adequacy(adequate=False, reason=f"fewer than {FEWEST_YEARS} years have an index")
    return Adequacy(adequate=True)


class RegionalVisits:
    """Each region's visits to the cells that are kept, against which the species' detections are judged."""

    def __init__(self, visits: Visits, regions: Mapping[str, Array]) -> None:
        """`regions` says whether each cell is in each region."""
        to_kept_cell = is_kept(visits.kept_from[visits.cell], visits.year, visits.baseline_until)
        self._is_used = {region: to_kept_cell & inside[visits.cell] for region, inside in regions.items()}
        self._n_visits = {region: int(is_used.sum()) for region, is_used in self._is_used.items()}
        self._year_number = visits.year - visits.year.min()

    def adequacy(self, seen: Array, never_sought: Array) -> dict[str, Adequacy]:
        """Judge a species in each region, from the numbers of the visits that found it and that never sought it."""
        by_region = {}
        for region, is_used in self._is_used.items():
            seen_here = seen[is_used[seen]]
            by_year = np.bincount(self._year_number[seen_here])
            n_visits = self._n_visits[region] - int(is_used[never_sought].sum())
            by_region[region] = of_detections(by_year, n_visits)
        return by_region
