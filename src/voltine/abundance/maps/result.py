"""What either model of abundance maps gives for one species in one year."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from voltine.inference.arrays import Array

if TYPE_CHECKING:  # a job that reads only the rows need not load the models
    from voltine.abundance.maps.sites import YearIndices
    from voltine.abundance.maps.skill import Skill


@dataclass(frozen=True)
class CountMap:
    """The site index that is expected on a transect in each cell, which is NaN where the sites cannot speak for it."""

    expected_count: Array


@dataclass(frozen=True, kw_only=True)
class MapQuality:
    """How one year's map went. This is a row of `abundance_maps.csv`, less the species and the model."""

    year: int
    status: str
    n_sites: int | None = None
    """The number of located sites with an index, which is unknown if there is no grid."""
    heldout_rmse: float = np.nan
    heldout_deviance_explained: float = np.nan
    share_mapped: float = np.nan
    reason: str | None = None

    @classmethod
    def mapped(cls, observed: "YearIndices", skill: "Skill", share_mapped: float) -> Self:
        """Describe a map that was drawn for this share of the grid's cells."""
        return cls(
            year=observed.year,
            status="ok",
            n_sites=observed.n_sites,
            heldout_rmse=skill.rmse,
            heldout_deviance_explained=skill.deviance_explained,
            share_mapped=share_mapped,
        )

    @classmethod
    def unmapped(cls, observed: "YearIndices", status: str, reason: str) -> Self:
        """Say why a year has no map."""
        return cls(year=observed.year, status=status, n_sites=observed.n_sites, reason=reason)

    @classmethod
    def too_few_sites(cls, observed: "YearIndices", min_sites: int) -> Self:
        """Say that the species was seen at too few sites to be mapped."""
        return cls.unmapped(observed, "too_few_data", f"seen at fewer than {min_sites} located sites")

    @classmethod
    def not_converged(cls, observed: "YearIndices") -> Self:
        """Say that the map's model could not be fitted."""
        return cls.unmapped(observed, "not_converged", "the map's model found no maximum")

    @classmethod
    def uncounted(cls, year: int) -> Self:
        """Describe a year that only other species have."""
        return cls(year=year, status="too_few_data", n_sites=0, reason="the species has no counts in this year")
