"""What the config's models ask of the visits: the columns that they carry, and the lists that they are made of."""

from collections.abc import Collection
from typing import Self

from pydantic import Field

from voltine.config.base import Section
from voltine.config.occupancy import Occupancy
from voltine.inference.formulas.syntax import variables

EFFORT_COLUMNS = ("duration", "distance", "protocol", "observers")
"""These are carried wherever a file has them, whether a formula names them or not."""

_NOT_FROM_FILES = {"list_length", "other_species", "season", "day", "week", "species", "cell"}


class VisitColumns(Section):
    """The part of the models that cleaning depends on, so that no other change to them repeats it."""

    named: list[str] = Field([])
    """The names in the formulas for detection that neither the grid nor every visit has."""
    of_grid: list[str] = Field([])
    """Those of the `EFFORT_COLUMNS` whose names the grid's covariates have taken."""
    whole_days: bool = False
    """Whether some model is spelt out, and so keeps a day's casual lists together unless `columns` divides them."""
    without_incomplete: bool = False
    """Whether no model can use a detection on an incomplete list, so that the user must be told of their loss."""

    @classmethod
    def of(cls, occupancy: Occupancy | None, grid_covariates: Collection[str], *, has_bayesian: bool) -> Self:
        """Find the columns that any species' formulas read."""
        variants = occupancy.variants() if occupancy else []
        names = variables(*(formula for variant in variants for formula in variant.detection_formulas()))
        use_incomplete = [variant.uses_incomplete_lists for variant in variants]
        return cls(
            named=[name for name in names if name not in _NOT_FROM_FILES and name not in grid_covariates],
            of_grid=[name for name in EFFORT_COLUMNS if name in grid_covariates],
            whole_days=has_bayesian or not all(variant.models_effort for variant in variants),
            without_incomplete=bool(variants) and not any(use_incomplete),
        )
