"""What every `<analysis>_cube` stage does: join the batches' maps into a cube with the declared variables."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from voltine.analyses.declarations import Analysis, Maps
from voltine.assessment.periods import periods_among
from voltine.runtime.job import Job
from voltine.store.cubes import Cube, new_cube
from voltine.store.work.map_sets import MapSets
from voltine.store.work.maps import CubeContents, DrawnMaps, MapLayout, When, read_map_layout, write_cube_contents


@dataclass(frozen=True)
class JoinedCube:
    """A cube that has its species, years and maps, and is still open for other variables."""

    cube: Cube
    contents: CubeContents


def write_cube(job: Job, analysis: Analysis[Any, Any], statuses: Sequence[pd.DataFrame]) -> None:
    """Write a cube that holds nothing but the declared maps. The arguments are those of `joined_cube`."""
    with joined_cube(job, analysis, statuses):
        pass


@contextlib.contextmanager
def joined_cube(job: Job, analysis: Analysis[Any, Any], statuses: Sequence[pd.DataFrame]) -> Iterator[JoinedCube]:
    """Join the maps into a cube, which appears when the `with` block ends.

    Args:
        job: A job with the input `parts`, which has every batch of maps, and the outputs `cube` and `contents`.
        analysis: The declaration that lists the cube's variables.
        statuses: A table for each species, in their order, with the `status` of each `year`. The cube has those years.

    Yields:
        The cube, and what it holds.
    """
    assert analysis.maps
    layout = read_map_layout(job.inputs.all("parts")[0])
    parts = job.results("parts", DrawnMaps)
    sets = {species: part.sets for species, part in parts.items()}
    spans = {species: part.spans for species, part in parts.items()}
    years = np.unique(np.concatenate([table["year"] for table in statuses])).astype(np.int32)
    has_periods = layout.grid is not None and layout.has_periods and analysis.maps.by("period")
    contents = CubeContents(
        grid=layout.grid,
        years=years.tolist(),
        periods=periods_among(spans.values()) if has_periods else [],
        spans=spans,
        keys={species: _key_of_each_time(own) for species, own in sets.items()},
    )
    with new_cube(job.outputs.one("cube"), simulated=job.simulated) as cube:
        cube.add("species", ("species",), list(parts))
        cube.add("year", ("year",), years)
        cube.add("status", ("species", "year"), [_status_by_year(table, contents.years) for table in statuses])
        _add_map_variables(cube, analysis.maps, layout, contents)
        joined = JoinedCube(cube, contents)
        for number, (species, own) in enumerate(sets.items()):
            folder = MapSets(job.folder, analysis.name, species)
            for key, times in own.items():
                folder.link(key, _chunk_files(joined, analysis.maps, number, times))
        yield joined
    write_cube_contents(job.outputs.one("contents"), contents)


def _key_of_each_time(sets: dict[str, list[When]]) -> dict[When, str]:
    keys: dict[When, str] = {}
    for key, times in sets.items():
        keys |= dict.fromkeys(times, key)
    return keys


def _status_by_year(table: pd.DataFrame, years: list[int]) -> list[str]:
    status = dict(zip(table["year"].tolist(), table["status"].tolist(), strict=True))
    return [status.get(year, "no_data") for year in years]


def _add_map_variables(cube: Cube, declared: Maps, layout: MapLayout, contents: CubeContents) -> None:
    """Add the grid, the periods and the declared variables, as yet empty, if there can be any maps."""
    if layout.grid is None:
        return
    cube.add_grid(layout.grid)
    variables = declared.by("year")
    if contents.periods:
        cube.add_periods(contents.periods, list(contents.spans.values()))
        variables += declared.by("period")
    for variable in variables:
        attributes = {"long_name": variable.meaning}
        if variable.units:
            attributes["units"] = variable.units
        attributes |= layout.attributes.get(variable.name, {})
        cube.layers(variable.name, ("species", variable.by, "y", "x"), variable.dtype, **attributes)


def _chunk_files(joined: JoinedCube, declared: Maps, species: int, times: list[When]) -> Iterator[Path]:
    """Yield the files in the cube that a set of one species' maps fills, in the order of its chunks."""
    for when in times:
        if isinstance(when, str):
            variables = declared.by("period")
            place = joined.contents.periods.index(when)
        else:
            variables = declared.by("year")
            place = joined.contents.years.index(when)
        for variable in variables:
            yield from joined.cube.variables[variable.name].files((species, place))
