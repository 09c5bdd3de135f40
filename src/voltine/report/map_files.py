"""Draw the atlas's maps from the cubes. A file is named after what it shows, so one that exists is up to date.

Each is a script that hands a PNG to the page, which can then read its pixels even when it is opened from disk.
"""

import base64
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from voltine.assessment.periods import PERIOD_NAMES
from voltine.config.tables import Species
from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array
from voltine.occupancy.tables import WITH_INDEX
from voltine.report import maps
from voltine.runtime.code_version import code_version
from voltine.scheme.taxa import sensitive_names
from voltine.store.atomic import write_bytes
from voltine.store.folder import ResultFolder
from voltine.store.layers import Layers
from voltine.store.packing import digest
from voltine.store.work.maps import CubeContents
from voltine.store.work.records import Recorded

Frame = dict[str, Any]
"""A year, its note, and the file of each kind of map."""

_SLIGHT = 0.05
"""A change is greyed if its limits include zero and reach beyond this share of its scale."""

_CAVEATS = {"penalised": "Weakly penalised fit", "borrowed_detection": "A scarce year"}


def file_names(frames: list[Frame]) -> list[str]:
    return [Path(name).name for frame in frames for name in frame["images"].values()]


class AtlasMaps:
    """The maps of a run that has a grid."""

    def __init__(
        self,
        folder: ResultFolder,
        cubes: dict[str, CubeContents],
        paths: dict[str, Path],
        records: Recorded | None,
        grid: Grid,
        species: Species,
        *,
        all_coarse: bool,
    ) -> None:
        self.folder, self.cubes, self.grid, self.shared = folder, cubes, grid, folder.report / "maps"
        metres = metres_per_unit(self.grid.crs)
        self.canvas = {
            sensitive: maps.Canvas.of(grid, metres, sensitive=sensitive or all_coarse) for sensitive in (False, True)
        }
        self.basis = digest((self.grid, all_coarse, code_version(__name__)))
        self._sensitive = functools.partial(sensitive_names, species.sensitive, species.synonyms)
        self._number = {measure: {name: at for at, name in enumerate(cube.keys)} for measure, cube in cubes.items()}
        self._layers = functools.cache(lambda measure, variable: Layers.open(paths[measure], variable))
        self._visited_name = functools.cache(lambda year: self._name(f"{year}-visited", self._visited(year)))
        self.records = records
        self.visits = self.records.public_visits if self.records else None

    def _visited(self, year: int) -> Array:
        assert self.visits
        return _distinct(self.visits.cell[self.visits.of_year(year)])

    def draw_visited(self) -> list[str]:
        """Each year's visited cells, which all the species' pages share."""
        years = self.cubes["occupancy"].years if self.visits else []
        return [self._marks(self.shared, f"{year}-visited", self._visited(year), strong=False) for year in years]

    def _marks(self, folder: Path, label: str, cells: Array, *, strong: bool) -> str:
        cells = _distinct(cells)
        return self._file(folder, label, cells, functools.partial(self.canvas[False].marks, cells, strong=strong))

    def gaps(self) -> list[Frame]:
        """The cells visited in each five years, over those visited only before."""
        if self.visits is None:
            return []
        year, cell, frames = self.visits.year, self.visits.cell, list[Frame]()
        for last in range(int(self.visits.year[-1]), int(self.visits.year[0]) - 1, -5):
            layers = {"records": (year > last - 5) & (year <= last), "visited": year <= last - 5}
            images = {}
            for kind, rows in layers.items():
                name = self._marks(self.shared, f"{last}-effort-{kind}", cell[rows], strong=kind == "records")
                images[kind] = f"{self.shared.name}/{name}"
            frames.insert(0, {"year": f"{max(last - 4, self.visits.year[0])} to {last}", "note": "", "images": images})
        return frames

    def _read(self, measure: str, variable: str, species: str, year: int) -> Any:
        return self._layers(measure, variable).read(
            (self._number[measure][species], self.cubes[measure].years.index(year))
        )

    def _name(self, label: str, content: Any) -> str:
        return f"{label}-{digest((self.basis, content))[:10]}.js"

    def _file(self, folder: Path, label: str, content: Any, draw: Callable[..., bytes], *arguments: Any) -> str:
        path = folder / self._name(label, content)
        if not self.folder.manifest.owns(path):
            png = base64.b64encode(draw(*arguments)).decode()
            write_bytes(path, f'voltineLayer("{path.name}","{png}");\n'.encode())
        return path.name

    def _surface(
        self, measure: str, variable: str, scale: maps.Scale, species: str, year: int, sensitive: bool
    ) -> bytes:
        undetermined = self._read(measure, "undetermined", species, year) if measure == "occupancy" else None
        return self.canvas[sensitive].surface(self._read(measure, variable, species, year), scale, undetermined)

    def _surfaces(self, folder: Path, measure: str, species: str, year: int, sensitive: bool) -> dict[str, str]:
        kinds = {
            "occupancy": {"psi": ("psi", maps.OCCUPANCY), "error": ("psi_se", maps.ERROR)},
            "abundance": {"count": ("expected_count", maps.COUNT)},
        }
        key = self.cubes[measure].keys[species].get(year)
        return {
            kind: self._file(
                folder, f"{year}-{kind}", (key, sensitive), self._surface, measure, *how, species, year, sensitive
            )
            for kind, how in kinds[measure].items()
            if key
        }

    def occupancy(self, folder: Path, species: str, fits: pd.DataFrame, sensitive: bool) -> list[Frame]:
        """Occupancy, its error and, unless the species is sensitive, its records."""
        assert self.records
        visits = self.records.visits_of(species)
        seen = self.records.seen(species)
        seen_in = visits.year[seen]
        frames = []
        for year, status, reason in zip(fits["year"].tolist(), fits["status"], fits["reason"].fillna(""), strict=True):
            images = self._surfaces(folder, "occupancy", species, year, sensitive)
            note = "" if status == "ok" else f"{_CAVEATS.get(status, 'No map')}: {reason}."
            if not images and status in WITH_INDEX:
                note = "This year was not chosen for mapping."
            if not sensitive:
                cells = visits.cell[seen[seen_in == year]]
                images["records"] = self._marks(folder, f"{year}-records", cells, strong=True)
                images["visited"] = f"../../{self.shared.name}/{self._visited_name(year)}"
            frames.append(
                {
                    "year": year,
                    "note": note,
                    "images": images,
                    "mapped": "psi" in images,
                    "records": int((seen_in == year).sum()),
                }
            )
        return frames

    def changes(self, folder: Path, measure: str, species: str, sensitive: bool) -> list[Frame]:
        """The change over each period, which stands in place of a year."""
        cube, frames = self.cubes.get(measure), list[Frame]()
        if cube is None or species not in cube.keys:
            return frames
        for at, period in enumerate(cube.periods):
            if key := cube.keys[species].get(period):
                kind, place = "change" if measure == "occupancy" else "ratio", (self._number[measure][species], at)
                label = f"{PERIOD_NAMES.index(period)}-{kind}"  # its place in the cube depends on the other species
                images = {
                    kind + limit: self._file(
                        folder, f"{label}{limit}", (key, sensitive), self._change, measure, place, limit, sensitive
                    )
                    for limit in ("", "_lower", "_upper")
                }
                note = (
                    "Colour shows where the change is certain, or certainly slight. Grey land may have gained or lost."
                )
                first, last = cube.spans[species][period]
                frames.insert(0, {"year": f"{first} to {last}", "note": note, "images": images})
        return frames

    def _change(self, measure: str, place: tuple[int, int], limit: str, sensitive: bool) -> bytes:
        scale = maps.CHANGE if measure == "occupancy" else maps.RATIO

        def read(suffix: str) -> Array:
            values = self._layers(measure, f"change{suffix}").read(place)
            return values if measure == "occupancy" else np.log2(np.maximum(1 + values / 100, 1e-6))

        if limit:
            return self.canvas[sensitive].surface(read(limit), scale)
        lower, upper = read("_lower"), read("_upper")
        doubtful = (lower < 0) & (upper > 0) & (np.maximum(-lower, upper) > _SLIGHT * scale.high)
        return self.canvas[sensitive].surface(read(""), scale, doubtful)

    def abundance(self, folder: Path, species: str, quality: pd.DataFrame, sensitive: bool) -> list[Frame]:
        """Expected counts, with how well they predicted held-out sites."""
        frames = []
        columns = (quality[name].tolist() for name in ("year", "heldout_deviance_explained", "reason"))
        for year, explained, reason in zip(*columns, strict=True):
            images = self._surfaces(folder, "abundance", species, year, sensitive)
            skill = (
                f"explains {explained:.0%} of the deviance" if explained > 0.005 else "does no better than a constant"
            )
            frames.append(
                {
                    "year": year,
                    "note": f"At held-out sites this map {skill}." if images else f"No map: {reason}.",
                    "images": images,
                }
            )
        return frames

    def richness(self, folder: Path) -> dict[str, Any] | None:
        """Richness is coarse too if any species in it is sensitive, since it would otherwise show that one's cells."""
        cube = self.cubes["occupancy"]
        years, sensitive = cube.years, bool(self._sensitive(list(cube.keys)))
        layers, canvas = self._layers("occupancy", "richness"), self.canvas[sensitive]
        keys = [[own[year] for own in cube.keys.values() if year in own] for year in years]
        if (most := max(map(len, keys))) < 2:
            return None
        scale, frames = maps.Scale("viridis", 0, most, ("0", f"{most / 2:g}", str(most))), []
        for at, (year, found) in enumerate(zip(years, keys, strict=True)):
            name = (
                self._file(
                    folder,
                    f"{year}-richness",
                    (found, sensitive, most),
                    lambda at: canvas.surface(layers.read((at,)), scale),
                    at,
                )
                if found
                else ""
            )
            images = {"richness": f"{folder.name}/{name}"} if name else {}
            frames.append(
                {
                    "year": year,
                    "note": f"The sum over the {len(found)} species that have a map this year.",
                    "images": images,
                }
            )
        return {"frames": frames, "scale": scale, "canvas": canvas}


def _distinct(cells: Array) -> Array:
    """Quicker than sorting, as most cells come in order and many are repeats."""
    return np.flatnonzero(np.bincount(cells))
