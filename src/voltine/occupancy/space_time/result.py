"""What the space-time model gives for one species."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from voltine.occupancy.result import OccupancyResult

if TYPE_CHECKING:  # a job that reads only the tables need not load the model
    from voltine.occupancy.space_time.posterior import Posterior


@dataclass(frozen=True, kw_only=True)
class SpaceTimeResult(OccupancyResult):
    """A result of the space-time model, whose maps are all drawn from one posterior."""

    posterior: "Posterior | None"
    """This is None if the species could not be fitted."""
