"""The lasting effect u of each cell on its occupancy."""

from dataclasses import dataclass

from voltine.inference.smooths.columns import CellEffects
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.terms.base import ONE_YEAR, Lack, TermDesign
from voltine.occupancy.space_time.terms.base import OccupancyData, OccupancyTerm

TYPICAL_SIGMA = 2.0
LARGEST_SIGMA = 200.0


@dataclass(frozen=True, kw_only=True)
class CellEffect(OccupancyTerm):
    """A normal effect of each cell. The larger its deviation σ is, the more colonies persist."""

    name: str = "cell_effect"

    def lack(self, data: OccupancyData) -> Lack | None:
        if len(data.years) == 1:
            return ONE_YEAR
        if len(data.cell_years.cell) == len(data.cell_years.cells):
            return Lack("years", "no cell was visited in two years")
        return None

    def design(self, data: OccupancyData) -> TermDesign:
        return TermDesign(
            columns=[CellEffects(typical=TYPICAL_SIGMA, largest=LARGEST_SIGMA)],
            priors=[Penalty(self.name, 1, scale=1.5, estimated=False)],
        )
