"""Draw a species' maps from any analysis's cube, as the analysis's declaration says."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from voltine.analyses.declarations import Maps, MapVariable
from voltine.assessment.periods import PERIOD_NAMES
from voltine.inference.arrays import Array
from voltine.report.frames.frame import Frame
from voltine.report.map_files import MapFiles
from voltine.report.maps import SCALES, Canvas
from voltine.store.layers import Layers
from voltine.store.work.maps import CubeContents

_SLIGHT = 0.05
"""A change is unclear if its limits include zero and reach beyond this share of its scale."""


class FinishedCube:
    """An analysis's cube on disk, with what it holds and what was declared of it."""

    def __init__(self, path: Path, contents: CubeContents, declared: Maps) -> None:
        for variable in declared.variables:
            if variable.layer and variable.layer not in SCALES:
                raise LookupError(
                    f"The variable '{variable.name}' names the layer '{variable.layer}', which is not among those in "
                    f"voltine.report.maps.SCALES: {', '.join(SCALES)}."
                )
        self.contents = contents
        self.declared = declared
        self.number_of_species = {species: number for number, species in enumerate(contents.keys)}
        self._layers = functools.cache(functools.partial(Layers.open, path))

    def read(self, variable: str, place: tuple[int, ...]) -> Array:
        """Read the map at a place on a variable's leading axes."""
        return self._layers(variable).read(place)


@dataclass(frozen=True, kw_only=True)
class SpeciesLayers:
    """Draws one species' layers from one cube, into the folder of its page."""

    files: MapFiles
    cube: FinishedCube
    folder: Path
    species: str
    is_sensitive: bool
    basis: "SpeciesLayers | None" = None
    """The same species' layers in the cube that this one rests on."""

    def of_year(self, year: int) -> dict[str, str]:
        """Draw a year's layers and return the file of each. There are none if the year has no map."""
        contents = self.cube.contents
        key = contents.keys[self.species].get(year)
        if key is None:
            return {}
        variables = self.cube.declared.by("year")
        place = self._place(contents.years.index(year))
        basis_key = self.basis and self.basis.cube.contents.keys.get(self.species, {}).get(year)
        if self.basis is None or basis_key is None:
            return self._draw(variables, place, key, label=year)
        unknown = functools.cache(functools.partial(self.basis.unknown_in, year))
        return self._draw(variables, place, (key, basis_key), label=year, also_unknown=unknown)

    def unknown_in(self, year: int) -> Array | None:
        """Return the cells in which the first of a year's layers is unknown, if it flags any."""
        first = self.cube.declared.by("year")[0]
        return self._flagged(first, self._place(self.cube.contents.years.index(year)))

    def changes(self) -> list[Frame]:
        """Draw the change over each period that has a map, and return the frames with the longest period last."""
        contents = self.cube.contents
        variables = self.cube.declared.by("period")
        frames = []
        for number, period in enumerate(contents.periods):
            key = contents.keys[self.species].get(period)
            if key is None:
                continue
            # A period's place in the cube depends on the other species, so it must not be in a file's name.
            images = self._draw(variables, self._place(number), key, label=PERIOD_NAMES.index(period))
            first_year, last_year = contents.spans[self.species][period]
            frames.append(Frame(year=f"{first_year} to {last_year}", note="", images=images))
        return frames[::-1]

    def _place(self, time: int) -> tuple[int, int]:
        """Return where the cube has the species' maps of one place on the axis of years or periods."""
        return self.cube.number_of_species[self.species], time

    def _draw(
        self,
        variables: list[MapVariable],
        place: tuple[int, int],
        content: object,
        *,
        label: int,
        also_unknown: Callable[[], Array | None] = lambda: None,
    ) -> dict[str, str]:
        """Draw those of the variables that name a layer, unless the same `content` has been drawn."""

        def picture(variable: MapVariable, canvas: Canvas) -> bytes:
            flags = [one for one in (self._flagged(variable, place), also_unknown()) if one is not None]
            unknown = functools.reduce(np.maximum, flags) if flags else None
            values = self._values(variable, place)
            return canvas.surface(values, SCALES[variable.layer], unknown, self._unclear(variable, place))

        images = {}
        for variable in variables:
            if variable.layer:
                draw = functools.partial(picture, variable)
                images[variable.layer] = self.files.write(
                    self.folder, f"{label}-{variable.layer}", content, draw, is_sensitive=self.is_sensitive
                )
        return images

    def _values(self, variable: MapVariable, place: tuple[int, int]) -> Array:
        return SCALES[variable.layer].from_cube(self.cube.read(variable.name, place))

    def _limits(self, variable: MapVariable) -> list[MapVariable]:
        """Return the variables that are drawn as a change's lower and upper limits, if it has both."""
        by_layer = {one.layer: one for one in self.cube.declared.by("period")}
        layers = [f"{variable.layer}_lower", f"{variable.layer}_upper"]
        if variable.by != "period" or not all(layer in by_layer for layer in layers):
            return []
        return [by_layer[layer] for layer in layers]

    def _flagged(self, variable: MapVariable, place: tuple[int, int]) -> Array | None:
        """Return whether the data say too little of each cell, or None if the variable has no such cells."""
        return self.cube.read(variable.greyed_by, place) if variable.greyed_by else None

    def _unclear(self, variable: MapVariable, place: tuple[int, int]) -> Array | None:
        """Return whether each cell's change may have either sign, or None if the variable has no limits."""
        limits = self._limits(variable)
        if not limits:
            return None
        lower, upper = (self._values(limit, place) for limit in limits)
        includes_zero = (lower < 0) & (upper > 0)
        may_be_large = np.maximum(-lower, upper) > _SLIGHT * SCALES[variable.layer].high
        return includes_zero & may_be_large
