"""A step in detection late in the season."""

from collections.abc import Collection
from dataclasses import dataclass

from voltine.inference.arrays import Array
from voltine.inference.smooths.columns import ByVisit
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.terms.base import Lack, TermDesign
from voltine.occupancy.space_time.terms.base import DetectionData, DetectionTerm


@dataclass(frozen=True, kw_only=True)
class LateSeason(DetectionTerm):
    """The difference in logit p between the visits after a certain week and the others."""

    name: str = "late_season"
    after_week: int = 17

    def reads(self, formula: str, available: Collection[str]) -> Collection[str]:
        return ["week"]

    def lack(self, data: DetectionData) -> Lack | None:
        if "week" not in data.visits:
            return Lack("visits", "the visits have no week")
        if not self._is_late(data).any():
            return Lack("visits", f"no visit was made after week {self.after_week}")
        return None

    def design(self, data: DetectionData) -> TermDesign:
        return TermDesign(
            columns=[ByVisit(self._is_late(data)[:, None].astype(float))],
            priors=[Penalty(self.name, 1, scale=2.0, estimated=False)],
            names=[self.name],
        )

    def _is_late(self, data: DetectionData) -> Array:
        return data.visits["week"].to_numpy() > self.after_week
