"""Trends as the pages show them."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from voltine.assessment.extremes import level_in_words
from voltine.report.caveats import titles_of


@dataclass(frozen=True, kw_only=True)
class SpeciesTrend:
    """What the atlas shows of a row of `trends.csv`. Its limits count both sampling error and good and bad years."""

    measure: str
    region: str
    period: str
    first_year: int
    last_year: int
    status: str
    reason: str
    percent_change: float
    verdict_lower: float
    verdict_upper: float
    rate: float
    verdict: str
    category: str
    adequate: bool
    arrival_year: float = np.nan
    level: float = np.nan
    caveats: str = ""

    @property
    def rise(self) -> str:
        """What stands in for the percentage of a species that rose from next to nothing. It is empty for any other."""
        if np.isnan(self.level):
            return ""
        if self.verdict != "increase":
            return f"now {level_in_words(self.level)}"
        start = "rose steeply" if np.isnan(self.arrival_year) else f"arrived in {self.arrival_year:.0f}"
        return f"{start}, now {level_in_words(self.level)}"

    @property
    def caveat_titles(self) -> str:
        """The caveats on the species' national trend, in a few words each."""
        return titles_of(self.caveats)

    @classmethod
    def from_table(cls, trends: pd.DataFrame) -> list[Self]:
        """Read each row of `trends.csv`."""
        columns = [field.name for field in fields(cls)]
        return [
            cls(**row)
            for row in trends[columns]
            .astype({"reason": object, "caveats": object})
            .fillna({"reason": "", "caveats": ""})
            .to_dict("records")
        ]


@dataclass(frozen=True, kw_only=True)
class IndicatorTrend:
    """What the atlas shows of a row of `indicator_trends.csv`."""

    period: str
    first_year: float
    last_year: float
    percent_change: float
    lower: float
    upper: float
    verdict: str
    share_rising: float
    share_falling: float

    @classmethod
    def from_table(cls, trends: pd.DataFrame) -> list[Self]:
        """Read each row of `indicator_trends.csv` that could be assessed."""
        columns = [field.name for field in fields(cls)]
        return [cls(**row) for row in trends.loc[trends["status"] == "ok", columns].to_dict("records")]
