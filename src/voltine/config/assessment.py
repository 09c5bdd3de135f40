"""Settings for trends, indicators and Red List evidence."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from voltine.config.base import Section, Years

_TAKEN = ("whole", "20 years", "10 years", "long term", "short term")


class Trends(Section):
    """How species and indicators are assessed."""

    periods: dict[str, Years] = Field({}, description="A name, then `{first, last}`. They join the standard periods.")
    year_correlation: Annotated[float, Field(ge=0, lt=1)] | Literal["auto"] = Field(
        "auto",
        description="How alike neighbouring good and bad years are. `auto` judges it from the scheme's species, and 0 "
        "takes the years as independent.",
    )

    @field_validator("periods")
    @classmethod
    def _new_names(cls, periods: dict[str, Years]) -> dict[str, Years]:
        if taken := [name for name in periods if name in _TAKEN]:
            raise ValueError(f"'{taken[0]}' is a standard period. Choose another name")
        return periods

    @property
    def spans(self) -> dict[str, tuple[int | None, int | None]]:
        return {name: (years.first, years.last) for name, years in self.periods.items()}


class IndicatorSettings(Section):
    """How a group's species are combined."""

    recipe: str = Field("chained", description="`chained`, `capped`, `eu_grassland`, `uk_butterflies` or `msi`.")
    base_year: int | None = Field(None, description="The year that is 100. Default: the first.")
    cap: float | None = Field(None, gt=1, description="The largest yearly factor of a species. Default: the recipe's.")
    floor: float | None = Field(
        None, gt=0, lt=1, description="The least share of its mean that an index takes. Default: the recipe's."
    )
    short_term: int = Field(5, ge=2, description="The short-term assessment looks back this many years.")
    adequate_only: bool = Field(False, description="Leave out the species whose data are not adequate in the region.")
    without_caveats: bool | list[str] = Field(
        False, description="Leave out the species whose trend has any [caveat](checks.md), or one of those listed."
    )

    @field_validator("without_caveats")
    @classmethod
    def _known_checks(cls, given: bool | list[str]) -> bool | list[str]:
        if isinstance(given, bool):
            return given
        from voltine.assessment.trend_checks.registry import TITLES  # this loads the models, which few configs need

        if unknown := [name for name in given if name not in TITLES]:
            raise ValueError(f"'{unknown[0]}' is not a check. They are {', '.join(TITLES)}")
        return given

    def leaves_out(self, caveats: list[str]) -> bool:
        """Return whether a species with these caveats is to be left out."""
        if isinstance(self.without_caveats, bool):
            return self.without_caveats and bool(caveats)
        return not set(caveats).isdisjoint(self.without_caveats)


class Indicators(IndicatorSettings):
    """The indicators of `species.groups`."""

    per_group: dict[str, IndicatorSettings] = Field(
        {}, description="A group's name, then all its settings, in place of these."
    )

    def for_group(self, name: str) -> IndicatorSettings:
        return self.per_group.get(name, self)


class RedList(Section):
    """Evidence for Red List assessors."""

    first_year: int | None = Field(None, description="B1 and B2 leave out earlier records. Default: all are used.")
