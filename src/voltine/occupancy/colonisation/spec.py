"""The settings of the workflow's model of colonisation and extinction, and the columns of its tables."""

from dataclasses import dataclass

YEAR_SCALE = 0.5
"""The scale of the half-Cauchy prior on the deviation of independent year effects."""

QUANTITIES = ("colonisation", "extinction", "turnover", "occupancy")

RATES = ["region", "year", "quantity", "estimate", "lower", "upper", "status", "n_sites", "reason"]
PARAMETERS = ["year", "parameter", "estimate", "se", "lower", "upper"]


@dataclass(frozen=True, kw_only=True)
class ColonisationSettings:
    """All that a species' result depends on, apart from its data."""

    initial: str = "~ 1"
    colonisation: str = "~ 1"
    extinction: str = "~ 1"
    fields: bool = True
    min_sites: int = 20
    min_region_cells: int = 10
    seed: int = 1

    @property
    def formulas(self) -> dict[str, str]:
        """The three formulas, by the names of their predictors."""
        return {"initial": self.initial, "colonisation": self.colonisation, "extinction": self.extinction}
