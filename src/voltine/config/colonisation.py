"""Settings for colonisation and extinction."""

from collections.abc import Sequence
from typing import Any

from pydantic import Field

from voltine.config.analyses import AnalysisSection
from voltine.config.base import Formula

_DEFAULT = "in the grid's covariates. Default: all of them."


class Colonisation(AnalysisSection):
    """[Colonisation and extinction](colonisation.md). It takes its species, visits and detection from `occupancy`."""

    source = "records"

    initial: Formula | None = Field(None, description=f"The log odds of occupancy in the first year, {_DEFAULT}")
    colonisation: Formula | None = Field(None, description=f"The log odds of colonisation, {_DEFAULT}")
    extinction: Formula | None = Field(None, description=f"The log odds of extinction, {_DEFAULT}")
    fields: bool = Field(True, description="Each of the three has a smooth pattern in space.")
    min_sites: int = Field(20, ge=1, description="Cells with a detection and two years of visits that a fit needs.")
    min_region_cells: int = Field(10, ge=0, description="Visited cells that a region needs for the status `ok`.")

    def formulas(self, grid_covariates: Sequence[str]) -> dict[str, str]:
        """Return the three formulas by the names of their keys."""
        default = f"~ {' + '.join(grid_covariates)}"
        return {key: getattr(self, key) or default for key in ("initial", "colonisation", "extinction")}


def following_occupancy(given: dict[str, Any]) -> dict[str, Any]:
    """Give a config with `colonisation` the section `occupancy`, whose choice of species is then its default."""
    own = given.get("colonisation")
    occupancy = given.get("occupancy") or {}
    if not (isinstance(own, dict) and isinstance(occupancy, dict) and given.get("records")):
        return given
    inherited = {key: occupancy[key] for key in ("species", "exclude") if key in occupancy and "species" not in own}
    return given | {"occupancy": occupancy, "colonisation": inherited | own}
