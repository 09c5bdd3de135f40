"""What a run and its atlas say of the abundance model."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from voltine.config.abundance import Abundance

if TYPE_CHECKING:
    from voltine.abundance.result import AbundanceResult

_AREAS = "Site indices were areas under the counts, with missed weeks filled by {} (Dennis 2015)."
_SITE_INDICES = {
    "auto": "Counts were scaled by a model of the season that suited how often the sites were counted.",
    "gai": "Counts were scaled by a flight curve, as in the generalised abundance index (Dennis et al. 2016).",
    "shared_curve": "Where sites had few walks, counts were scaled by one flight curve for all years, from which each "
    "year parted as far as its counts supported. The index covers only the weeks that were walked.",
    "date": "Single yearly counts were adjusted by a smooth effect of their date.",
    "month": "Monthly counts were adjusted by an effect of each month.",
    "two_stage_gam": _AREAS.format("a two-stage GAM"),
    "site_gam": _AREAS.format("a GAM for each site"),
    "interpolation": _AREAS.format("linear interpolation"),
}
_COLLATIONS = {
    "auto": "Site indices were collated by a Poisson regression on site and either year or a smooth trend.",
    "yearly": "Site indices were collated by a Poisson regression on site and year.",
    "linear": "Site indices were collated by a Poisson regression on site and a linear trend, which imputed the "
    "counts that were not made.",
    "smooth": "Site indices were collated by a Poisson regression on site and a smooth trend with good and bad "
    "years, which imputed the counts that were not made.",
}
_EFFECTS = {
    "method": "Methods of counting had effects of their own, as far as they overlapped in time.",
    "observer": "Observers had random effects.",
}


def greeting(settings: Abundance, _given: Mapping[str, object]) -> list[str]:
    """Say what is found from the counts, as far as the user left it open."""
    lines = []
    if settings.method is None and not settings.is_spelled_out:
        lines.append(
            "Abundance: the method follows each species' design, the default, and abundance_designs.csv names it. "
            "`method: gai` fits a curve and an effect to each year, whatever the design."
        )
    if settings.broods is None and settings.chosen_method in ("auto", "gai"):
        lines.append(
            "Abundance: each species' broods are found from its counts, the default. `broods: 1` fixes them at one."
        )
    return lines


def methods(of_species: list[Abundance]) -> list[str]:
    """Describe how the site indices were found and collated, as far as the species' settings tell."""
    site_indices = [line for settings in of_species for line in _site_indices(settings, settings.chosen_method)]
    collations = [line for settings in of_species for line in _collation(settings, settings.trend_model().name)]
    return site_indices + collations


def fitted_methods(of_species: list[tuple[Abundance, "AbundanceResult"]]) -> list[str]:
    """Describe the methods that the species' designs led to."""
    site_indices = []
    collations = []
    for settings, result in of_species:
        design = result.design.iloc[0]
        site_indices += _site_indices(settings, design["method"])
        if design["shared_years"]:
            site_indices.append(_SITE_INDICES["shared_curve"])
        collations += _collation(settings, design["trend"])
        collations += [_EFFECTS[effect] for effect in design["effects"].split()]
    return site_indices + collations


def _site_indices(settings: Abundance, method: str) -> list[str]:
    """Describe a method. Annual totals have none."""
    sentences = [_SITE_INDICES[method]] if method in _SITE_INDICES else []
    if method != "gai":
        return sentences
    models = settings.models()
    if any(model.curve == "stopover" for model in models):
        sentences.append("Stopover curves described emergence and survival (Matechou et al. 2014).")
    if any(model.auto_broods for model in models):
        sentences.append("A species' broods were the separate peaks that recurred over its sites and years.")
    if len(models) > 1:
        sentences.append(f"Each year's count model was chosen by {settings.criterion.upper()}.")
    return sentences


def _collation(settings: Abundance, trend: str) -> list[str]:
    sentences = [_COLLATIONS[trend]]
    if settings.trend_by:
        sentences.append(f"Each level of '{settings.trend_by}' was fitted apart, and their totals were added.")
    if settings.weight_column:
        sentences.append(f"Sites were weighted by '{settings.weight_column}'.")
    return sentences
