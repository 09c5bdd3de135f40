"""What a run and its atlas say of the abundance model."""

from collections.abc import Mapping

from voltine.config.abundance import Abundance

_OLDER_INDICES = {
    "two_stage_gam": "a two-stage GAM",
    "site_gam": "a GAM for each site",
    "interpolation": "linear interpolation",
}


def greeting(settings: Abundance, _given: Mapping[str, object]) -> list[str]:
    """Say that the number of broods is found from the counts, if the user left it open."""
    if settings.broods is None and settings.method == "gai":
        return [
            "Abundance: each species' broods are found from its counts, the default. `broods: 1` fixes them at one."
        ]
    return []


def methods(of_species: list[Abundance]) -> list[str]:
    """Describe how each species' site indices were found, and how they were collated."""
    sentences = []
    for settings in of_species:
        sentences += _site_indices(settings)
    sentences.append("Site indices were collated by a Poisson regression on site and year.")
    return sentences


def _site_indices(settings: Abundance) -> list[str]:
    if settings.method != "gai":
        filled_by = _OLDER_INDICES[settings.method]
        return [f"Site indices were areas under the counts, with missed weeks filled by {filled_by} (Dennis 2015)."]
    models = settings.models()
    sentences = ["Counts were scaled by a flight curve, as in the generalised abundance index (Dennis et al. 2016)."]
    if any(model.curve == "stopover" for model in models):
        sentences.append("Stopover curves described emergence and survival (Matechou et al. 2014).")
    if any(model.auto_broods for model in models):
        sentences.append("A species' broods were the separate peaks that recurred over its sites and years.")
    if len(models) > 1:
        sentences.append(f"Each year's count model was chosen by {settings.criterion.upper()}.")
    return sentences
