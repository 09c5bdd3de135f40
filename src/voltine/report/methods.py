"""The methods paragraph, which describes and cites only what a run used."""

from voltine.config import Config

SOURCES = {
    "Dennis 2015": "Dennis, E. B. (2015). PhD thesis, University of Kent.",
    "Dennis et al. 2016": (
        "Dennis, E. B., Morgan, B. J. T., Freeman, S. N., Brereton, T. and Roy, D. B. (2016). A generalized abundance "
        "index for seasonal invertebrates. Biometrics. doi:10.1111/biom.12506"
    ),
    "Dennis et al. 2017": (
        "Dennis, E. B., Morgan, B. J. T., Freeman, S. N., Ridout, M. S., Brereton, T. M., Fox, R., Powney, G. D. and "
        "Roy, D. B. (2017). Efficient occupancy model-fitting for extensive citizen-science data. PLoS ONE 12(3), "
        "e0174433. doi:10.1371/journal.pone.0174433"
    ),
    "Matechou et al. 2014": (
        "Matechou, E., Dennis, E. B., Freeman, S. N. and Brereton, T. (2014). Monitoring abundance and phenology in "
        "(multivoltine) butterfly species: a novel mixture model. Journal of Applied Ecology 51(3), 766–775."
    ),
}
_OLDER_INDICES = {
    "two_stage_gam": "a two-stage GAM",
    "site_gam": "a GAM for each site",
    "interpolation": "linear interpolation",
}


def methods(config: Config, species: dict[str, list[str]]) -> tuple[str, list[str]]:
    """The paragraph and its references. `species` names those of each analysis."""
    sentences = []
    if config.weather:
        sentences.append("Weather was smoothed from the stations by thin-plate splines, with smoothing chosen by GCV.")
    for occupancy in (config.occupancy.for_species(name) for name in species.get("occupancy", []) if config.occupancy):
        if occupancy.model == "space_time":
            sentences.append(
                "Occupancy and detection were estimated over all years together, with smooth terms in time and space "
                "and an effect of each cell, by quadrature and Laplace's approximation. Visits that recorded other "
                f"species were taken as non-detections, in cells recorded in at least {occupancy.min_years} years "
                "(Dennis et al. 2017)."
            )
            continue
        when = "over all years together" if occupancy.multi_year else "for each year"
        if occupancy.model == "presence_only":
            sentences.append("Occupancy was estimated from presences alone by maximum likelihood (Dennis 2015).")
        else:
            sentences.append(
                f"Occupancy and detection were estimated {when} by maximum likelihood, taking visits that recorded "
                f"other species as non-detections, in cells recorded in at least {occupancy.min_years} years "
                "(Dennis et al. 2017)."
            )
        if occupancy.penalty:
            sentences.append("Where a fit had no finite or no clear maximum, a weak penalty was applied.")
    for one in (config.abundance.for_species(name) for name in species.get("abundance", []) if config.abundance):
        if one.method != "gai":
            sentences.append(
                f"Site indices were areas under the counts, with missed weeks filled by "
                f"{_OLDER_INDICES[one.method]} (Dennis 2015)."
            )
            continue
        sentences.append(
            "Counts were scaled by a flight curve, as in the generalised abundance index (Dennis et al. 2016)."
        )
        if any(model.curve == "stopover" for model in one.models()):
            sentences.append("Stopover curves described emergence and survival (Matechou et al. 2014).")
        if any(model.auto_broods for model in one.models()):
            sentences.append("A species' broods were the separate peaks that recurred over its sites and years.")
        if len(one.models()) > 1:
            sentences.append(f"Each year's count model was chosen by {one.criterion.upper()}.")
    used = {
        "Site indices were collated by a Poisson regression on site and year.": config.abundance,
        "Dynamic models linked each brood to the last through its productivity (Dennis 2015).": config.dynamic,
        "An occupancy model with random site effects was sampled by MCMC (Dennis et al. 2017).": config.bayesian,
        "N-mixture models separated abundance from detection in repeated counts (Dennis 2015).": config.nmixture,
        f"Intervals are 95% limits from {config.bootstrap.replicates:,} replicates or posterior draws.": (
            config.bootstrap.replicates and (config.occupancy or config.abundance or config.dynamic)
        ),
        "Species that are not sensitive were analysed without the sensitive ones' data.": config.species.sensitive,
        "A trend is a line, whose verdict counts sampling error and good and bad years.": config.measures,
        "Indicators are chained geometric means of the species' indices.": config.species.groups,
    }
    text = " ".join(dict.fromkeys([*sentences, *(sentence for sentence, applies in used.items() if applies)]))
    return text, [reference for name, reference in SOURCES.items() if name in text]
