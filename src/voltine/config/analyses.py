"""Settings for the models."""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, ValidationError, model_validator

from voltine.abundance.dynamic.spec import BroodShape, DynamicModel, dynamic_model
from voltine.abundance.spec import BasicFamily
from voltine.config.base import Formula, Formulas, Section, Texts, Years, complaints
from voltine.config.tables import TableSource
from voltine.scheme.names import matching, name_key


class AnalysisSection(Section):
    """What every analysis of the records or counts has."""

    source: ClassVar[Literal["records", "counts", "indices"]]
    """The section of the config that holds the data which it reads."""
    reads_squares: ClassVar[bool] = False
    """Whether it takes the records as squares and periods, and so needs no visits and may have other species."""

    species: Texts | None = Field(None, description="Species to fit. `*` matches any text. Default: all.")
    exclude: Texts = Field([], description="Species not to fit. They still mark visits.")
    years: Years = Field(Years(), description="`{first, last}`: the years to fit.")
    per_species: dict[str, dict[str, Any]] = Field({}, description="A species' name, then the keys that differ for it.")

    def selected(self, names: list[str]) -> list[str]:
        """The species to fit, out of those in the data."""
        unwanted = set(matching(self.exclude, names))
        return [name for name in matching(self.species or ["*"], names) if name not in unwanted]

    def for_species(self, name: str) -> Self:
        """These settings with a species' own keys applied."""
        own = {
            key: value
            for who, keys in self.per_species.items()
            if name_key(who) == name_key(name)
            for key, value in keys.items()
        }
        return self.model_validate(self.model_dump() | {"species": None, "exclude": [], "per_species": {}} | own)

    def variants(self) -> list[Self]:
        """List the settings that the species share, and then those of each species that has keys of its own."""
        return [self.for_species(name) for name in ["", *self.per_species]]

    def shared_keys(self) -> set[str]:
        """The keys that cannot differ between species."""
        return {"species", "exclude", "per_species"}

    @model_validator(mode="after")
    def _check_each_species(self) -> Self:
        for name, own in self.per_species.items():
            if fixed := self.shared_keys() & set(own):
                raise ValueError(
                    f"per_species.{name}: '{min(fixed)}' applies to all species, so it cannot be set here."
                )
            try:
                self.for_species(name)
            except ValidationError as error:
                raise ValueError(f"per_species.{name}: {'; '.join(complaints(error))}") from None
        return self


class TrendSection(AnalysisSection):
    """The settings of an analysis whose index has a trend."""

    trend_years: Years = Field(
        Years(),
        description="`{first, last}`: the years that trends span. "
        "Default: [those that were surveyed](trends.md#which-years-count).",
    )


class Dynamic(AnalysisSection):
    """Dynamic models, in which each brood's abundance is the last one's times its productivity."""

    source = "counts"

    family: BasicFamily = Field("poisson", description="The distribution of the counts.")
    curve: BroodShape = Field("mixture", description="The shape of a brood.")
    broods: int = Field(1, ge=1, le=12, description="Broods in a year.")
    productivity: Formulas = Field(["~ C(year)"], description="log ρ. One formula for all broods, or one for each.")
    mu: Formulas = Field(["~ 1"], description="The log of the first mean week, and of each later gap.")
    sigma: Formulas = Field(["~ 1"], description="The log standard deviation.")
    survival: Formulas = Field(["~ 1"], description="logit φ of a stopover curve.")

    def model(self) -> DynamicModel:
        """The model to fit."""
        return dynamic_model(**self.model_dump(exclude=set(AnalysisSection.model_fields)))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.model()
        return self


class Bayesian(TrendSection):
    """The Bayesian occupancy model with random site effects. It uses the visits that `occupancy` defines."""

    source = "records"

    min_sites: int = Field(5, ge=1, description="Cells with a detection that a fit needs.")
    max_visits: int | None = Field(50, ge=1, description="Most visits per cell and year; `null` for no limit.")
    chains: int = Field(2, ge=2, description="Markov chains.")
    warmup: int = Field(500, ge=20, description="Iterations per chain that tune the sampler.")
    samples: int = Field(1000, ge=20, description="Iterations per chain that are kept.")


class NMixture(TableSource):
    """N-mixture models for a table of repeated counts of closed populations."""

    family: BasicFamily = Field("poisson", description="The distribution of abundance.")
    abundance: Formula = Field("~ 1", description="log λ, in site covariates.")
    detection: Formula = Field("~ 1", description="logit p, in site and visit covariates.")
    form: Literal["multivariate", "summed"] = Field("multivariate", description="The exact form, or a sum up to K.")
    upper: int | None = Field(None, ge=1, description="K for the summed form. Default: from the tail probability.")
