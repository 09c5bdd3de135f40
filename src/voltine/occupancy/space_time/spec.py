"""What defines a space-time model."""

from collections.abc import Collection
from dataclasses import dataclass

from voltine.inference.formulas.syntax import variables

DETECTION = "~ log(other_species) + I(other_species > 1)"
"""The default formula for detection."""


@dataclass(frozen=True, kw_only=True)
class Terms:
    """Which terms the model has. One that the data cannot support is left out, with a note."""

    walk: bool = True
    region_walks: bool = True
    field: bool = True
    trend_field: bool = True
    cell_effect: bool = True
    detection_years: bool = True
    season: bool = True


@dataclass(frozen=True, kw_only=True)
class SpaceTimeSettings:
    """All that a species' result depends on, apart from its data."""

    psi: str = "~ 1"
    detection: str = DETECTION
    terms: Terms = Terms()
    min_sites: int = 5
    min_region_cells: int = 10
    replicates: int = 1000
    seed: int = 1

    def season_of(self, covariates: Collection[str]) -> str | None:
        """The covariate in which detection is smooth. There is none if the formula describes the season itself."""
        if not self.terms.season or {"week", "day", "season"} & set(variables(self.detection)):
            return None
        return next((name for name in ("week", "day") if name in covariates), None)
