"""The layers of the map on a species' page."""

from collections.abc import Mapping
from typing import Literal

import pandas as pd

from voltine.analyses.abundance.declaration import ABUNDANCE
from voltine.analyses.occupancy.declaration import OCCUPANCY
from voltine.analyses.registry import ANALYSES
from voltine.report.frames.atlas_maps import AtlasMaps
from voltine.report.frames.dots import dot_layer
from voltine.report.frames.frame import Frame
from voltine.report.map_sources import MapSources
from voltine.report.map_view import MapLayer, MapView, Timeline
from voltine.report.maps import RECORDS_KEY, SCALES
from voltine.report.transects.places import species_layer

_ROOT = "../../"
"""The way from a species' page to the top of the atlas."""


def species_map(
    sources: MapSources,
    species: str,
    results: Mapping[str, object],
    *,
    quality: Mapping[str, pd.DataFrame],
    adequate: set[str],
    is_sensitive: bool,
) -> MapView | None:
    """Draw a species' map.

    Args:
        sources: What the run's maps are made from.
        species: The species' name.
        results: Its result of each analysis that its page shows.
        quality: Its rows of each analysis's `quality_table`, where there is one.
        adequate: The analyses for which its data are adequate.
        is_sensitive: Whether it may have only coarse, modelled layers.

    Returns:
        The map, or None if there is nothing to show. It opens on a model's layer only if its data are adequate.
    """
    modelled = {}
    for analysis, result in results.items():
        if sources.pictures and ANALYSES[analysis].maps:
            modelled[analysis] = _modelled(
                sources.pictures, analysis, species, result, quality.get(analysis), is_sensitive=is_sensitive
            )
    observed = [] if is_sensitive else [*_of_records(sources, species, results), *_of_counts(sources, species, results)]
    layers = [layer for own in modelled.values() for layer in own]
    trusted = [layer for analysis, own in modelled.items() if analysis in adequate for layer in own]
    opening = trusted or observed
    return sources.view(layers + observed, opening=opening[0].name if opening else "", is_sensitive=is_sensitive)


def _modelled(
    pictures: AtlasMaps,
    analysis: str,
    species: str,
    result: object,
    quality: pd.DataFrame | None,
    *,
    is_sensitive: bool,
) -> list[MapLayer]:
    by_year = pictures.by_year(analysis, species, result, quality, is_sensitive=is_sensitive)
    by_period = pictures.by_period(analysis, species, is_sensitive=is_sensitive)
    return _declared(analysis, "year", by_year) + _declared(analysis, "period", by_period)


def _declared(analysis: str, by: Literal["year", "period"], frames: list[Frame]) -> list[MapLayer]:
    """Make a layer of each variable that has a title, if any frame has a map."""
    declared = ANALYSES[analysis].maps
    assert declared
    if not any(frame.images for frame in frames):
        return []
    variables = [variable for variable in declared.by(by) if variable.layer]
    timeline = Timeline(
        name=analysis if by == "year" else f"{analysis}-change",
        frames=frames,
        scales={variable.layer: SCALES[variable.layer] for variable in variables},
    )
    return [
        MapLayer(title=variable.title, caption=variable.caption, kind=variable.layer, timeline=timeline)
        for variable in variables
        if variable.title
    ]


def _of_records(sources: MapSources, species: str, results: Mapping[str, object]) -> list[MapLayer]:
    layers = []
    if sources.dots and (own := sources.dots.of_species(species)):
        layers.append(dot_layer(sources.dots, own, _ROOT))
    if sources.pictures and OCCUPANCY.name in results and (frames := sources.pictures.of_records(species)):
        layer = MapLayer(
            title="Records",
            caption="The visits that found it, and those that did not",
            kind="records",
            timeline=Timeline(name="records", frames=frames),
            key=RECORDS_KEY,
            remark="These are the records in the season that have a day and an exact place, as the model needs.",
        )
        layers.append(layer)
    return layers


def _of_counts(sources: MapSources, species: str, results: Mapping[str, object]) -> list[MapLayer]:
    if sources.transects is None or sources.sites is None or ABUNDANCE.name not in results:
        return []
    site_trends = ABUNDANCE.tables["site_trends"](results[ABUNDANCE.name])  # type: ignore[arg-type]
    return [species_layer(sources.transects, sources.sites, species, site_trends, _ROOT)]
