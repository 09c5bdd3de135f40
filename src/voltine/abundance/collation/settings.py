"""What a user may choose about a species' series of indices."""

from dataclasses import dataclass, field
from typing import Literal

from voltine.abundance.season.task import SeasonSettings
from voltine.abundance.spec import Effect, TrendModel


@dataclass(frozen=True, kw_only=True)
class SeriesSettings:
    """How seasons are grouped for fitting, and how they are collated."""

    season: SeasonSettings
    is_method_named: bool = True
    """Whether the user named the method. If not, `gai` gives way where no flight curve can be fitted."""
    multi_year: bool = False
    regional_curves: bool = False
    min_sites: int = 5
    window: int | None = None
    region_weights: tuple[tuple[str, float], ...] = ()
    base_year: int | None = None
    trend: TrendModel = field(default_factory=TrendModel)
    effects: tuple[Effect, ...] | Literal["auto"] = ()
