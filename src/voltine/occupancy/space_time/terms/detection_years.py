"""The effect of each year on detection."""

from dataclasses import dataclass
from functools import partial

from voltine.inference.smooths.columns import ByLevel
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.terms.base import ONE_YEAR, Lack, TermDesign, by_year
from voltine.occupancy.space_time.terms.base import NEARLY_STILL, DetectionData, DetectionTerm


@dataclass(frozen=True, kw_only=True)
class DetectionYears(DetectionTerm):
    """Independent normal effects of the years."""

    name: str = "detection_years"

    def lack(self, data: DetectionData) -> Lack | None:
        return ONE_YEAR if len(data.years) == 1 else None

    def design(self, data: DetectionData) -> TermDesign:
        start = NEARLY_STILL if data.models_effort else None
        return TermDesign(
            columns=[ByLevel(data.year, len(data.years))],
            priors=[Penalty(self.name, len(data.years), scale=0.5, start=start)],
            report=partial(by_year, "p:year", data.years),
        )
