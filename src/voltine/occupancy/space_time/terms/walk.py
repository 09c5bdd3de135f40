"""The national course of occupancy over the years."""

from dataclasses import dataclass

from voltine.inference.smooths.bases import walk_basis
from voltine.inference.smooths.columns import ByYear
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.terms.base import ONE_YEAR, Lack, TermDesign, by_year
from voltine.occupancy.space_time.terms.base import OccupancyData, OccupancyTerm


@dataclass(frozen=True, kw_only=True)
class Walk(OccupancyTerm):
    """A first-order random walk over calendar years, about its own mean."""

    name: str = "walk"

    def lack(self, data: OccupancyData) -> Lack | None:
        return ONE_YEAR if len(data.years) == 1 else None

    def design(self, data: OccupancyData) -> TermDesign:
        walk = walk_basis(data.years)
        return TermDesign(
            columns=[ByYear(walk)],
            priors=[Penalty(self.name, walk.shape[1], scale=0.2)],
            report=lambda coefficients: by_year("psi:walk", data.years, coefficients @ walk.T),
        )
