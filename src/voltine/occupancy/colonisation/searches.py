"""How hard each cell was searched in each year, as the space-time model found it.

That model has already weighed every fair visit by its list, season, source and recorder. A visit that would find the
species with the chance p meets it at the *rate* −log(1 − p). Those rates are taken over, without the effects of the
years and of the cells. Such effects are what a change in occupancy can be mistaken for, so they are estimated afresh.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.links import misses

if TYPE_CHECKING:
    from voltine.occupancy.space_time.posterior import Posterior


@dataclass(frozen=True, kw_only=True)
class Searches:
    """The years in which each cell was visited, sorted by cell. `year` is a place among the chain's calendar years."""

    cell: Array
    year: Array
    missed_rate: Array
    """The summed rate of the visits that did not find the species."""
    n_detections: Array
    found_rate: Array
    """The rate of each visit that did, in the order of the cell-years."""

    @classmethod
    def of(cls, posterior: "Posterior", parameters: pd.DataFrame, years: Array) -> Self:
        """Take the searches in some consecutive years from a space-time fit's posterior and table of parameters."""
        cell_years = posterior.cell_years
        year = posterior.years[cell_years.year]
        of_years = parameters[parameters["parameter"] == "p:year"]
        effects = pd.Series(of_years["estimate"].to_numpy(float), of_years["year"].to_numpy(np.int64))
        undoing = np.exp(-effects.reindex(year, fill_value=0.0).to_numpy())

        of_detection = np.repeat(np.arange(len(year)), cell_years.detections)
        link = "cloglog" if posterior.tau else "logit"
        found_rate = -misses(link, posterior.found_predictor.astype(float)).log_chance  # type: ignore[arg-type]
        missed_rate = np.maximum(-posterior.log_missed - np.bincount(of_detection, found_rate, len(year)), 0)
        is_wanted = ~cell_years.is_hint & (year >= years[0]) & (year <= years[-1])
        return cls(
            cell=cell_years.cell[is_wanted],
            year=year[is_wanted] - years[0],
            missed_rate=(missed_rate * undoing)[is_wanted],
            n_detections=cell_years.detections[is_wanted],
            found_rate=(found_rate * undoing[of_detection])[is_wanted[of_detection]],
        )
