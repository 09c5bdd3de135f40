"""The skill of each recorder at finding and reporting the species."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from voltine.inference.smooths.columns import SparseLevels
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.terms.base import Lack, TermDesign
from voltine.occupancy.space_time.spec import RECORDER_CODE
from voltine.occupancy.space_time.terms.base import NO_COLUMNS, DetectionData, DetectionTerm


@dataclass(frozen=True, kw_only=True)
class Recorders(DetectionTerm):
    """Independent normal effects of the recorders. Only their deviation is reported, never a recorder's own."""

    name: str = "recorders"

    def reads_of_each_visit(self) -> Collection[str]:
        return [RECORDER_CODE]

    def lack(self, data: DetectionData) -> Lack | None:
        recorder = data.histories.own_columns.get(RECORDER_CODE)
        if recorder is not None and np.count_nonzero(np.bincount(recorder[recorder >= 0])) < 2:
            return Lack("visits", "fewer than two recorders are named")
        return None

    def design(self, data: DetectionData) -> TermDesign:
        recorder = data.histories.own_columns.get(RECORDER_CODE)
        if recorder is None:
            return NO_COLUMNS
        has_visits = np.bincount(recorder[recorder >= 0]) > 0
        level_of_recorder = np.append(np.cumsum(has_visits) - 1, -1).astype(np.int32)
        n_levels = int(has_visits.sum())
        return TermDesign(
            columns=[SparseLevels(level_of_recorder[recorder], n_levels)],
            priors=[Penalty(self.name, n_levels, scale=0.5)],
        )
