"""What every `<analysis>_maps` stage does: draw the maps that are not yet on disk, and list them for the cube.

A stage makes a `MapBatch`, asks it for each species' maps, and then calls its `write`. The maps of one year or period
are a dataclass with a field for each variable that the analysis declares. A field has a value for each of the grid's
cells.
"""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from voltine.analyses.declarations import Analysis, MapVariable
from voltine.assessment.periods import PERIOD_NAMES
from voltine.runtime.code_version import code_version
from voltine.runtime.job import Job
from voltine.store.layers import FILL, encoded_tiles
from voltine.store.packing import digest
from voltine.store.work.map_sets import MapSets
from voltine.store.work.maps import DrawnMaps, DrawnMapsWithQuality, MapLayout, Spans, When, write_drawn_maps

Note = TypeVar("Note")
Value = TypeVar("Value")


@dataclass(frozen=True, kw_only=True)
class Drawing(Generic[Note]):
    """A fitted model that is ready to be mapped. It has neither function if it turned out to give no maps."""

    of_year: Callable[[int], object] | None = None
    of_period: Callable[[str], object] | None = None
    note: Note
    """What is to be kept beside the maps, such as their skill."""


class MapBatch:
    """The maps of one job's species."""

    def __init__(self, job: Job, analysis: Analysis[Any, Any], layout: MapLayout, *, stage: str) -> None:
        """Start with no maps. `stage` is the stage's `__name__`, so that they are drawn again if its code changes."""
        assert analysis.maps
        self._job = job
        self._declared = analysis.maps
        self._layout = layout
        self._basis = digest((analysis.name, analysis.maps, layout, code_version(stage)))
        self._folders = {species: MapSets(job.folder, analysis.name, species) for species in job.species}
        self._sets: dict[str, dict[str, list[When]]] = {species: {} for species in job.species}
        self._spans: dict[str, Spans] = {species: {} for species in job.species}

    def add_periods(self, species: str, spans: Spans) -> None:
        """Give a species the first and last years of its periods, which must be done before they are drawn."""
        for period in spans:
            if period not in PERIOD_NAMES:
                raise ValueError(f"A cube has no period '{period}'. Its periods are: {', '.join(PERIOD_NAMES)}.")
        self._spans[species] |= spans

    def draw_year(self, species: str, year: int, *, inputs: object, maps: Callable[[], object]) -> None:
        """Draw a year's `maps`, unless they have already been drawn from the same `inputs`."""
        drawing = Drawing(of_year=lambda _: maps(), note=None)
        self.draw(species, years=[year], inputs=inputs, fit=lambda: drawing)

    def draw_period(self, species: str, period: str, *, inputs: object, maps: Callable[[], object]) -> None:
        """Draw a period's `maps`, unless they have already been drawn from the same `inputs`."""
        drawing = Drawing(of_period=lambda _: maps(), note=None)
        self.draw(species, periods=[period], inputs=inputs, fit=lambda: drawing)

    def draw(
        self,
        species: str,
        *,
        years: Sequence[int] = (),
        periods: Sequence[str] = (),
        inputs: object,
        fit: Callable[[], Drawing[Note]],
        is_rounded: bool = False,
    ) -> Note:
        """Draw a set of maps that come from one piece of work, unless it is on disk already.

        Args:
            species: One of the job's species.
            years: The years to map.
            periods: The periods to map, from among those given to `add_periods`.
            inputs: All that the maps depend on, apart from the layout and the code. It is hashed.
            fit: Does the work that the maps share. It is called only if they must be drawn.
            is_rounded: Whether the maps have lost their last digits, so that it pays to compress them harder.

        Returns:
            The drawing's note, which is kept with the maps.
        """
        spans = {period: self._spans[species][period] for period in periods}
        key = digest((self._basis, inputs, list(years), spans))
        folder = self._folders[species]
        contents = folder.intact(key)
        if contents is not None:
            note = contents.note
        else:
            drawing = self._timed(fit)
            note = drawing.note
            if drawing.of_year is None and drawing.of_period is None:
                return note
            folder.write(key, self._chunks(drawing, years, periods, is_rounded), note)
        self._sets[species][key] = [*years, *periods]
        return note

    def write(self, quality: Mapping[str, list[Any]] | None = None) -> None:
        """Remove the maps that were not asked for, and write the output `maps`.

        Args:
            quality: Each species' rows for the cube's job, if the analysis declares a `quality_table`.
        """
        drawn = []
        for species in self._job.progress.counting(self._job.species):
            sets = self._sets[species]
            spans = self._spans[species]
            self._folders[species].keep_only(sets)
            if quality is None:
                drawn.append(DrawnMaps(sets=sets, spans=spans))
            else:
                drawn.append(DrawnMapsWithQuality(sets=sets, spans=spans, quality=quality.get(species, [])))
        write_drawn_maps(self._job.outputs.one("maps"), self._layout, self._job.species, drawn)

    def _chunks(
        self, drawing: Drawing[Any], years: Sequence[int], periods: Sequence[str], is_rounded: bool
    ) -> Iterator[bytes]:
        """Yield the chunks of each year and then of each period, with their variables in the declared order."""
        for year in years:
            assert drawing.of_year
            yield from self._encoded(self._timed(drawing.of_year, year), self._declared.by("year"), is_rounded)
        for period in periods:
            assert drawing.of_period
            yield from self._encoded(self._timed(drawing.of_period, period), self._declared.by("period"), is_rounded)

    def _encoded(self, maps: object, variables: list[MapVariable], is_rounded: bool) -> Iterator[bytes]:
        grid = self._layout.grid
        assert grid
        for variable in variables:
            raster = grid.raster(getattr(maps, variable.name), FILL[variable.dtype], variable.dtype)
            yield from encoded_tiles(raster, is_rounded=is_rounded)

    def _timed(self, model: Callable[..., Value], *arguments: object) -> Value:
        """Call a model, and add its time to the job's tally."""
        before = time.thread_time()
        value = model(*arguments)
        self._job.tally.modelling += time.thread_time() - before
        return value
