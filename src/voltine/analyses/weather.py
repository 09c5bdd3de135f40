"""The weather's effects on the counts, and the community temperature index."""

from typing import TYPE_CHECKING

from voltine.analyses.declarations import Reference, TableSection, TableSet

if TYPE_CHECKING:
    from voltine.analyses.selection import Selection

WEIGHTING_MEASURES = ("occupancy", "abundance")
"""The measures whose indices can be compared between species. Finished indices each have a scale of their own."""

_ROY = Reference(
    "Roy et al. 2001",
    "Roy, D. B., Rothery, P., Moss, D., Pollard, E. and Thomas, J. A. (2001). Butterfly numbers and weather: "
    "predicting historical trends in abundance and the future effects of climate change. Journal of Animal Ecology "
    "70(2), 201–217.",
)
_DEVICTOR = Reference(
    "Devictor et al. 2008",
    "Devictor, V., Julliard, R., Couvet, D. and Jiguet, F. (2008). Birds are tracking climate warming, but not fast "
    "enough. Proceedings of the Royal Society B 275, 2743–2748.",
)


def _has_weather_effects(run: "Selection") -> bool:
    config = run.config
    settings = config.weather_effects
    return (
        settings.enabled and "abundance" in run.analyses and settings.may_have_weather(config.weather, config.rasters)
    )


def _has_community_temperature(run: "Selection") -> bool:
    config = run.config
    settings = config.community_temperature
    has_weights = any(measure in run.analyses for measure in WEIGHTING_MEASURES)
    return settings.enabled and has_weights and settings.may_have_temperatures(config.weather, config.rasters)


WEATHER_EFFECTS = TableSet(
    name="weather_effects",
    tables=("weather_effects", "weather_years"),
    is_wanted=_has_weather_effects,
    methods=(
        "The sites' growth and flight dates were regressed on their own cells' weather and a linear trend, and growth "
        "also on the last year's numbers and weather (after Roy et al. 2001), with limits that count each year once.",
    ),
    references=(_ROY,),
    # The weather at a species' sites is a clue to where they are, so a sensitive species' page goes without.
    section=TableSection(template="weather_effects.html", page="species", tables=("weather_effects", "weather_years")),
)

COMMUNITY_TEMPERATURE = TableSet(
    name="community_temperature",
    tables=("community_temperature", "community_temperature_trends", "species_temperatures"),
    is_wanted=_has_community_temperature,
    methods=(
        "The community temperature index is the mean of the species' own temperatures, weighted by their indices "
        "(Devictor et al. 2008).",
    ),
    references=(_DEVICTOR,),
    section=TableSection(
        template="community_temperature.html",
        page="front",
        tables=("community_temperature", "community_temperature_trends", "species_temperatures"),
    ),
)
