"""A species' yearly frames: the plain ones of any analysis, and those to which occupancy and abundance add."""

import pandas as pd

from voltine.occupancy.tables import WITH_INDEX
from voltine.report.frames.cubes import SpeciesLayers
from voltine.report.frames.frame import Frame

_CAVEATS = {"penalised": "Weakly penalised fit", "borrowed_detection": "A scarce year"}

_LEAST_SKILL = 0.005
"""A smaller share of the deviance would be shown as 0%."""


def plain_frames(layers: SpeciesLayers, quality: pd.DataFrame | None) -> list[Frame]:
    """Draw every year of the cube. A year without a map gives its `reason` in the table of quality, if there is one."""
    reasons = {}
    if quality is not None:
        reasons = quality.set_index("year")["reason"].dropna().to_dict()
    frames = []
    for year in layers.cube.contents.years:
        images = layers.of_year(year)
        if images:
            note = ""
        elif reasons.get(year):
            note = f"No map: {reasons[year]}."
        else:
            note = "No map."
        frames.append(Frame(year=year, note=note, images=images))
    return frames


def frames_with_fits(layers: SpeciesLayers, fits: pd.DataFrame) -> list[Frame]:
    """Draw each year's occupancy, and give any caveat on its fit."""
    frames = []
    for year, status, reason in zip(fits["year"].tolist(), fits["status"], fits["reason"].fillna(""), strict=True):
        images = layers.of_year(year)
        frames.append(Frame(year=year, note=_note_on_fit(status, reason, is_mapped=bool(images)), images=images))
    return frames


def _note_on_fit(status: str, reason: str, *, is_mapped: bool) -> str:
    if status in WITH_INDEX and not is_mapped:
        return "This year was not chosen for mapping."
    if status == "ok":
        return ""
    return f"{_CAVEATS.get(status, 'No map')}: {reason}."


def frames_with_skill(layers: SpeciesLayers, quality: pd.DataFrame) -> list[Frame]:
    """Draw each year's expected counts, and say how well they predicted held-out sites."""
    frames = []
    for row in quality.itertuples():
        images = layers.of_year(row.year)
        if not images:
            note = f"No map: {row.reason}."
        elif row.heldout_deviance_explained > _LEAST_SKILL:
            note = f"At held-out sites this map explains {row.heldout_deviance_explained:.0%} of the deviance."
        else:
            note = "At held-out sites this map does no better than a constant."
        frames.append(Frame(year=row.year, note=note, images=images))
    return frames


def why_never_mapped(quality: pd.DataFrame) -> str | None:
    """Return the commonest reason in a species' table of quality, or None unless it has only years without a map."""
    if not len(quality) or (quality["status"] == "ok").any():
        return None
    return quality["reason"].mode()[0]
