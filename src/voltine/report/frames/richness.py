"""The front page's maps of species richness."""

import functools
from collections.abc import Collection
from pathlib import Path

from voltine.report.frames.cubes import FinishedCube
from voltine.report.frames.frame import Frame, marked_outside
from voltine.report.map_files import MapFiles
from voltine.report.map_view import MapLayer, Timeline
from voltine.report.maps import Canvas, Scale


def draw_richness(
    files: MapFiles, cube: FinishedCube, folder: Path, surveyed: Collection[int], *, has_sensitive: bool
) -> MapLayer | None:
    """Draw each year's richness, or return None if no year has maps of two species.

    The scale ends at the most species that any year has. The maps are coarse if any species in the cube is
    sensitive, since they would otherwise show that one's cells.
    """
    keys_by_year = {year: list(cube.contents.keys_in(year).values()) for year in cube.contents.years}
    most_species = max(len(keys) for keys in keys_by_year.values())
    if most_species < 2:
        return None
    scale = Scale("viridis", 0, most_species, ("0", f"{most_species / 2:g}", str(most_species)))

    def picture(place: int, canvas: Canvas) -> bytes:
        return canvas.surface(cube.read("richness", (place,)), scale)

    frames = []
    for place, (year, keys) in enumerate(keys_by_year.items()):
        images = {}
        if keys:
            draw = functools.partial(picture, place)
            name = files.write(folder, f"{year}-richness", (keys, most_species), draw, is_sensitive=has_sensitive)
            images["richness"] = f"{folder.name}/{name}"
        note = f"The sum over the {len(keys)} species that have a map this year."
        frames.append(Frame(year=year, note=note, images=images))
    return MapLayer(
        title="Richness",
        caption="The number of species to be expected in a cell",
        kind="richness",
        timeline=Timeline(name="richness", frames=marked_outside(frames, surveyed), scales={"richness": scale}),
        remark="This is modelled. Far from the records it is only an extrapolation.",
    )
