"""What defines a seasonal count model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

from voltine.errors import InputError
from voltine.inference.formulas.syntax import variables

FamilyName = Literal["poisson", "negative_binomial", "zero_inflated", "poisson_gamma", "negative_binomial_gamma"]
BasicFamily = Literal["poisson", "negative_binomial", "zero_inflated"]
CurveName = Literal["mixture", "spline", "stopover", "gam"]
Sharing = Literal["shared", "per_brood"]
Method = Literal["gai", "two_stage_gam", "site_gam", "interpolation"]

_FAMILY_LABELS = dict(zip(get_args(FamilyName), ("P", "NB", "ZIP", "PG", "NBG"), strict=True))
CLOCKS = frozenset({"time", "age"})
"""What a survival formula may read besides site covariates: the week, and the weeks since emergence."""


def require_choice(name: str, value: object, choices: object) -> None:
    """Refuse a value that is not one of a `Literal` type's."""
    if value not in get_args(choices):
        raise InputError(f"{name} must be one of {', '.join(get_args(choices))}, not '{value}'.")


def require_survival(curve: str, *formulas: str) -> None:
    """Refuse survival covariates for a curve that has no survival."""
    if curve != "stopover" and variables(*formulas):
        raise InputError("Only a stopover curve has a survival formula. Set curve to stopover, or remove it.")


@dataclass(frozen=True)
class CountModel:
    """A family, a flight curve, and the formulas of the curve's parameters. See `voltine.fit_gai`."""

    family: FamilyName = "poisson"
    curve: CurveName = "mixture"
    broods: int = 1
    mu: str = "~ 1"
    sigma: str = "~ 1"
    weight: str = "~ 1"
    survival: str = "~ 1"
    detection: str = "~ 1"
    spread: Sharing = "shared"
    mu_slopes: Sharing = "per_brood"
    spline_df: int = 10
    auto_broods: bool = False
    """Whether `broods` is still to be found from the counts."""

    def __post_init__(self) -> None:
        require_choice("family", self.family, FamilyName)
        require_choice("curve", self.curve, CurveName)
        require_choice("spread", self.spread, Sharing)
        require_choice("mu_slopes", self.mu_slopes, Sharing)
        if self.broods < 1 or self.spline_df < 4:
            raise InputError("broods must be at least 1, and spline_df at least 4.")
        if self.curve in ("spline", "gam") and variables(self.mu, self.sigma, self.weight):
            raise InputError("A spline has no mu, sigma or weight to give a formula. Use a mixture or stopover curve.")
        require_survival(self.curve, self.survival)

    @property
    def label(self) -> str:
        """The papers' notation, such as `NB/N2`."""
        curve = {"mixture": f"N{self.broods}", "stopover": f"SO{self.broods}", "spline": "C", "gam": "GAM"}[self.curve]
        return f"{_FAMILY_LABELS[self.family]}/{curve}"

    @property
    def has_broods(self) -> bool:
        return self.curve in ("mixture", "stopover")

    @property
    def hierarchical(self) -> bool:
        """Whether site abundances are random effects, so that sites with only zeros carry information."""
        return self.family.endswith("_gamma")

    @property
    def site_covariates(self) -> list[str]:
        """The site covariates that the curve reads."""
        return sorted({*variables(self.mu, self.sigma, self.weight), *(set(variables(self.survival)) - CLOCKS)})

    @property
    def visit_covariates(self) -> list[str]:
        """The covariates that detection reads."""
        return variables(self.detection)


def candidate_models(
    method: Method, model: Mapping[str, Any], candidates: Sequence[Mapping[str, Any]]
) -> tuple[CountModel, ...]:
    """The models to compare: `model` changed by each candidate's keys."""
    if method != "gai":
        return (CountModel(curve="gam", spline_df=model.get("spline_df", 10)),)
    models = []
    for candidate in candidates or [{}]:
        merged = {**model, **candidate}
        broods = merged.pop("broods", 1)
        base = CountModel(**merged)
        if base.has_broods:
            base = replace(base, auto_broods=True) if broods == "auto" else replace(base, broods=broods)
        models.append(base)
    return tuple(dict.fromkeys(models))


def require_method(method: Method, *, daily: bool, multi_year: bool) -> None:
    """Refuse an unknown method, or an option that it does not have."""
    require_choice("method", method, Method)
    if daily and method == "gai":
        raise InputError("daily applies to two_stage_gam, site_gam and interpolation; the GAI is weekly.")
    if multi_year and method != "gai":
        raise InputError("multi_year applies to the method gai only.")
