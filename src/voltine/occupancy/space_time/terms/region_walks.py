"""Each region's departure from the national course of occupancy."""

from dataclasses import dataclass

import numpy as np

from voltine.inference.smooths.bases import walk_basis
from voltine.inference.smooths.columns import ByRegionAndYear
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.places import centred_time
from voltine.inference.smooths.terms.base import Lack, TermDesign
from voltine.occupancy.space_time.terms.base import OccupancyData, OccupancyTerm

_MOST_IN_ALL = 300
_MOST_IN_EACH = 12
"""The walks keep their slowest columns: at most this many in each region, and `_MOST_IN_ALL` over the regions."""


@dataclass(frozen=True, kw_only=True)
class RegionWalks(OccupancyTerm):
    """A level, a random walk and a drift for each region of the first set.

    The drift is barely shrunk, so that a local loss is not averaged away.
    """

    name: str = "region_walks"

    def lack(self, data: OccupancyData) -> Lack | None:
        n_regions = len(data.area.region_names)
        if n_regions < 2:
            return Lack("regions", "there are not two regions")
        if n_regions > _MOST_IN_ALL:
            return Lack("regions", f"there are over {_MOST_IN_ALL} regions")
        return None

    def design(self, data: OccupancyData) -> TermDesign:
        n_regions = len(data.area.region_names)
        levels = ByRegionAndYear(np.ones((len(data.years), 1)), n_regions)
        level_prior = Penalty("region_levels", levels.width, scale=0.3)
        if len(data.years) == 1:
            return TermDesign(columns=[levels], priors=[level_prior])
        rank = min(_MOST_IN_EACH, _MOST_IN_ALL // n_regions)
        walks = ByRegionAndYear(walk_basis(data.years, rank), n_regions)
        drifts = ByRegionAndYear(centred_time(data.years)[:, None], n_regions)
        return TermDesign(
            columns=[levels, walks, drifts],
            priors=[
                level_prior,
                Penalty("region_walks", walks.width, scale=0.05),
                Penalty("region_drifts", drifts.width, scale=2.0, estimated=False),
            ],
        )
