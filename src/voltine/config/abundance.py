"""Settings for abundance, and the rules that choose its defaults."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from voltine.abundance.spec import (
    OLDER_METHODS,
    CountModel,
    CurveName,
    Effect,
    FamilyName,
    Method,
    Sharing,
    TrendModel,
    TrendName,
    Weighting,
    candidate_models,
    require_method,
)
from voltine.config.analyses import TrendSection
from voltine.config.base import Formula, Section, complaints, listed
from voltine.scheme.names import name_key


class CountChoice(Section):
    """A seasonal count model."""

    family: FamilyName = Field("poisson", description="The distribution of the counts.")
    curve: CurveName = Field("mixture", description="The flight curve.")
    broods: Annotated[int, Field(ge=1, le=12)] | Literal["auto"] | None = Field(
        None, description="`auto` finds the species' number. Default: `auto`, or 1 if any key shapes the count model."
    )
    mu: Formula = Field("~ 1", description="The log of the first brood's mean week, and of each later gap.")
    sigma: Formula = Field("~ 1", description="The log of a brood's standard deviation.")
    weight: Formula = Field("~ 1", description="The logit of each brood's share against the last.")
    survival: Formula = Field("~ 1", description="logit φ of a stopover curve. It may also read `time` and `age`.")
    detection: Formula = Field("~ 1", description="logit p, in visit covariates.")
    spread: Sharing = Field("shared", description="Whether broods share one σ.")
    mu_slopes: Sharing = Field("per_brood", description="Whether broods share the slopes of `mu`.")
    spline_df: int = Field(10, ge=4, le=30, description="Basis functions of a spline or GAM.")


class AbundanceMap(Section):
    """The model behind `expected_count`."""

    enabled: bool = Field(True, description="Whether to map abundance.")
    model: Literal["space_time", "yearly"] = Field(
        "space_time",
        description="All years together, or a regression for each. With a `formula`, the default is yearly.",
    )
    formula: Formula | None = Field(
        None, description="Default: every grid covariate; if yearly, squares of position too."
    )
    min_sites: int = Field(20, ge=5, description="Located sites with positive counts that a map needs.")

    @model_validator(mode="before")
    @classmethod
    def _default_model(cls, given: Any) -> Any:
        return {"model": "yearly"} | given if isinstance(given, dict) and given.get("formula") else given


_SHAPING = {*CountChoice.model_fields, "candidates", "criterion", "multi_year", "regional_curves"}
"""The keys with which a config that gives no number of broods has one."""


class Abundance(CountChoice, TrendSection):
    """Abundance indices from the counts."""

    source = "counts"

    method: Method | None = Field(
        None,
        description="How counts are scaled by the season. `auto` [follows the design](designs.md). Default: `auto`, "
        "or `gai` if any key shapes the count model.",
    )
    trend: TrendName | None = Field(
        None,
        description="The model of the years. `auto` is `smooth` for rotating panels, and otherwise `yearly`. Default: "
        "`auto`; `linear` with `changepoints`; or `yearly` if the model is spelled out.",
    )
    changepoints: Literal["auto"] | Annotated[list[int], BeforeValidator(listed)] = Field(
        [], description="The years in which a linear trend's slope changes. `auto` chooses them from the counts."
    )
    trend_by: str | None = Field(
        None, description="A column of the sites, such as habitat. Each level has its own trend, and is a region."
    )
    site_weights: str | None = Field(
        None, description="The column that says how much land each site stands for. `none` says that there is none."
    )
    weighting: Weighting | None = Field(
        None,
        description="Whether site weights enter the fit too, or only the totals. Default: `fit`, or TRIM's `totals` "
        "for a linear trend.",
    )
    effects: Literal["auto"] | Annotated[list[Effect], BeforeValidator(listed)] | None = Field(
        None,
        description="Whether to allow for each count's `method` and `observer`. Default: `auto`, or neither if the "
        "model is spelled out.",
    )
    candidates: list[dict[str, Any]] = Field([], description="Alternatives, each with the model keys that differ.")
    criterion: Literal["aic", "qaic"] = Field("aic", description="What chooses among candidates, year by year.")
    multi_year: bool = Field(False, description="One likelihood for all years, so that `year` can enter formulas.")
    regional_curves: bool = Field(False, description="Fit each region its own curve.")
    min_sites: int = Field(
        5, ge=1, description="Surveyed sites that have ever held the species that a year's index needs."
    )
    intervals: Literal["bootstrap", "hessian"] = Field("bootstrap", description="Refit, or linearise, each replicate.")
    daily: bool = Field(False, description="Work in days rather than weeks. Only for the older methods.")
    window: int | None = Field(None, ge=1, description="Years in the two-stage GAM's moving window. Default: all.")
    max_missing: float = Field(0.3, ge=0, le=1, description="Share of weeks that the per-site methods may impute.")
    region_weights: dict[str, float] = Field(
        {}, description="Region to weight. `national` is then their weighted mean."
    )
    base_year: int | None = Field(None, description="The year in which `relative_index` is 100. Default: the first.")
    map: AbundanceMap = Field(AbundanceMap(), description="The abundance map.")

    def shared_keys(self) -> set[str]:
        return super().shared_keys() | {"map", "trend_by"}

    @property
    def is_spelled_out(self) -> bool:
        """Whether the config names a model that a release had. That model then keeps its numbers."""
        return self.broods is not None if self.method is None else self.method in ("gai", *OLDER_METHODS)

    @property
    def chosen_method(self) -> Method:
        """The method that is named, or else the default."""
        return self.method or ("gai" if self.is_spelled_out else "auto")

    @property
    def chosen_effects(self) -> tuple[Effect, ...] | Literal["auto"]:
        """The effects that are named, or else the default."""
        if self.effects is None:
            return () if self.is_spelled_out else "auto"
        return "auto" if self.effects == "auto" else tuple(self.effects)

    @property
    def weight_column(self) -> str | None:
        """The column of the sites' weights, if they have any."""
        return None if self.site_weights == "none" else self.site_weights

    def trend_model(self) -> TrendModel:
        """Return the trend model that is named, or else the default."""
        default: TrendName = "yearly" if self.is_spelled_out else "auto"
        return TrendModel.of(
            self.trend or ("linear" if self.changepoints else default), self.changepoints, self.weighting
        )

    def models(self) -> tuple[CountModel, ...]:
        """The count models to compare."""
        others = [
            CountChoice(**candidate).model_dump(exclude_unset=True, exclude_none=True) for candidate in self.candidates
        ]
        model = self.model_dump(include=set(CountChoice.model_fields)) | {"broods": self.broods or "auto"}
        return candidate_models(self.chosen_method, model, others)

    def for_species(self, name: str) -> Self:
        settings = super().for_species(name)
        keys = {key for who, own in self.per_species.items() if name_key(who) == name_key(name) for key in own}
        return settings.model_copy(update={"broods": 1}) if settings.broods is None and keys & _SHAPING else settings

    @model_validator(mode="before")
    @classmethod
    def _default_broods(cls, given: Any) -> Any:
        return {"broods": 1} | given if isinstance(given, dict) and given.keys() & _SHAPING else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        try:
            self.models()
        except ValidationError as error:
            raise ValueError(f"candidates: {'; '.join(complaints(error))}") from None
        has_effects = self.chosen_effects not in ("auto", ())
        require_method(self.chosen_method, daily=self.daily, multi_year=self.multi_year, has_effects=has_effects)
        self.trend_model()
        return self
