"""What defines a seasonal count model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, get_args

from voltine.errors import InputError
from voltine.inference.formulas.syntax import terms, variables

FamilyName = Literal["poisson", "negative_binomial", "zero_inflated", "poisson_gamma", "negative_binomial_gamma"]
BasicFamily = Literal["poisson", "negative_binomial", "zero_inflated"]
CurveName = Literal["mixture", "spline", "stopover", "gam"]
Sharing = Literal["shared", "per_brood"]
Method = Literal["auto", "gai", "shared_curve", "date", "month", "two_stage_gam", "site_gam", "interpolation"]
TrendName = Literal["auto", "yearly", "linear", "smooth"]
Effect = Literal["method", "observer"]
Weighting = Literal["fit", "totals"]

OLDER_METHODS = ("two_stage_gam", "site_gam", "interpolation")
"""The methods whose site index is an area under the counts."""

PATTERN_METHODS = ("shared_curve", "date", "month")
"""The methods in which all years share one seasonal pattern."""

_FAMILY_LABELS = dict(zip(get_args(FamilyName), ("P", "NB", "ZIP", "PG", "NBG"), strict=True))
CLOCKS = frozenset({"time", "age"})
"""What a survival formula may read besides site covariates: the week, and the weeks since emergence."""


def require_choice(name: str, value: object, choices: object) -> None:
    """Refuse a value that is not one of a `Literal` type's."""
    if value not in get_args(choices):
        raise InputError(f"{name} must be one of {', '.join(get_args(choices))}, not '{value}'.")


def require_survival(curve: str, *formulas: str) -> None:
    """Refuse survival covariates for a curve that has no survival, and a term that mixes them with time or age."""
    if curve != "stopover" and variables(*formulas):
        raise InputError("Only a stopover curve has a survival formula. Set curve to stopover, or remove it.")
    for term in (term for formula in formulas for term in terms(formula)):
        if term.variables & CLOCKS and term.variables - CLOCKS:
            raise InputError(f"In the survival formula, '{term.text}' mixes time or age with a site covariate.")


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


@dataclass(frozen=True, kw_only=True)
class TrendModel:
    """How the years' effects are modelled when the sites are collated."""

    name: TrendName = "yearly"
    changepoints: tuple[int, ...] | Literal["auto"] = ()
    weights_in_fit: bool = True
    """Whether the sites' weights enter the likelihood as well as the totals."""

    @classmethod
    def of(cls, name: TrendName, changepoints: Sequence[int] | Literal["auto"], weighting: Weighting | None) -> Self:
        """Check a user's choices. By default a line leaves the weights out of its fit, as TRIM does."""
        require_choice("trend", name, TrendName)
        require_choice("weighting", weighting or "fit", Weighting)
        if isinstance(changepoints, str):
            require_choice("changepoints", changepoints, Literal["auto"])
        if len(changepoints) and name != "linear":
            raise InputError("Only a linear trend has changepoints. Set trend to linear, or remove them.")
        return cls(
            name=name,
            changepoints="auto" if isinstance(changepoints, str) else tuple(sorted(set(map(int, changepoints)))),
            weights_in_fit=name != "linear" if weighting is None else weighting == "fit",
        )

    @property
    def has_trend(self) -> bool:
        """Whether the years follow a line or a smooth trend, rather than each having a free effect."""
        return self.name != "yearly"

    def require_within(self, years: Sequence[int]) -> None:
        """Refuse a changepoint outside these years, which are in order."""
        for year in () if self.changepoints == "auto" else self.changepoints:
            if not years[0] <= year <= years[-1]:
                raise InputError(f"changepoints names {year}, but the counts run from {years[0]} to {years[-1]}.")


def candidate_models(
    method: Method, model: Mapping[str, Any], candidates: Sequence[Mapping[str, Any]]
) -> tuple[CountModel, ...]:
    """The models to compare: `model` changed by each candidate's keys."""
    if method in OLDER_METHODS:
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


def require_method(method: Method, *, daily: bool, multi_year: bool, has_effects: bool = False) -> None:
    """Refuse an unknown method, or an option that it does not have."""
    require_choice("method", method, Method)
    if daily and method not in OLDER_METHODS:
        raise InputError("daily applies to two_stage_gam, site_gam and interpolation; the GAI is weekly.")
    if multi_year and method not in ("gai", "auto"):
        raise InputError("multi_year applies to the method gai only.")
    if has_effects and method in OLDER_METHODS:
        raise InputError(f"The method {method} cannot allow for methods or observers. Set method to auto or gai.")
