"""The chance that an occupied cell yields a list of the species alone in a year."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from voltine.inference.smooths.columns import ByVisit
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.terms.base import TermDesign
from voltine.occupancy.space_time.spec import LONE_EFFORT
from voltine.occupancy.space_time.terms.base import NO_COLUMNS, DetectionData, DetectionTerm, slow_walk


@dataclass(frozen=True, kw_only=True)
class LoneRecords(DetectionTerm):
    """The lone trials' own level, slope in the log of their cell-year's visits, and random walk over the years.

    The walk is there so that a rise in searches for the species is not taken for a rise in the species.
    """

    name: str = "lone_records"

    def reads(self, formula: str, available: Collection[str]) -> Collection[str]:
        return [LONE_EFFORT]

    def design(self, data: DetectionData) -> TermDesign:
        if LONE_EFFORT not in data.visits:
            return NO_COLUMNS
        effort = data.visits[LONE_EFFORT].to_numpy()
        is_trial = (effort > 0)[:, None]
        fixed = np.column_stack([np.ones(len(effort)), np.log(np.maximum(effort, 1))])
        walk = slow_walk(data, np.ones(len(effort), bool))
        return TermDesign(
            columns=[ByVisit(fixed * is_trial), ByVisit(walk * is_trial)],
            priors=[
                Penalty("lone_level", fixed.shape[1], scale=3.0, estimated=False),
                Penalty("lone_walk", walk.shape[1], scale=0.3),
            ],
        )
