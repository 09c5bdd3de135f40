"""Draw the atlas's maps from the cubes. A file is named after what it shows, so one that exists is up to date.

Each is a script that hands a PNG to the page, which can then read its pixels even when it is opened from disk.
"""

import base64
import functools
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array
from voltine.report import maps
from voltine.runtime.code_version import code_version
from voltine.store.atomic import write_bytes
from voltine.store.cubes import Layers, labels
from voltine.store.folder import ResultFolder
from voltine.store.packing import digest
from voltine.store.work.archive import Archive
from voltine.store.work.records import Recorded

Frame = dict[str, Any]
"""A year, its note, and the file of each kind of map."""

_SLIGHT = 0.05
"""A change is greyed if its limits include zero and reach beyond this share of its scale."""

_CAVEATS = {"penalised": "Weakly penalised fit", "borrowed_detection": "A scarce year"}


class AtlasMaps:
    """The maps of a run that has a grid."""

    @classmethod
    def of(cls, folder: ResultFolder, measures: list[str], sensitive: Collection[str]) -> "AtlasMaps | None":
        """None if the run has no map."""
        if not measures:
            return None
        grid = Archive(folder.archive("covariates" if "occupancy" in measures else "abundance_maps"))["grid"]
        return None if grid is None else cls(folder, measures, grid, sensitive)

    def __init__(self, folder: ResultFolder, measures: list[str], grid: Grid, sensitive: Collection[str]) -> None:
        self.folder, self.grid, self.shared = folder, grid, folder.report / "maps"
        self.visited: dict[int, str] = {}
        metres = metres_per_unit(self.grid.crs)
        self.canvas = {sensitive: maps.Canvas.of(self.grid, metres, sensitive=sensitive) for sensitive in (False, True)}
        self.keys = {measure: Archive(folder.archive(f"{measure}_maps"))["maps"] for measure in measures}
        self.axes = {
            measure: [labels(folder.cube(measure), name) for name in ("species", "year")] for measure in measures
        }
        self.periods = {
            measure: [
                labels(folder.cube(measure), name) for name in ("period", "period_first_year", "period_last_year")
            ]
            for measure in measures
            if (folder.cube(measure) / "period").exists()
        }
        self.basis = digest((self.grid, code_version(__name__)))
        if "occupancy" in measures:
            self.records = Recorded(folder)
            self.visits = self.records.visits
            # A visit that found only sensitive species would show where they are.
            hidden = [self.records.seen(name) for name in sensitive if name in self.records.species]
            self.public = self.visits.list_length > np.bincount(
                np.concatenate([np.zeros(0, int), *hidden]), minlength=len(self.visits.cell)
            )
            for year in self.axes["occupancy"][1]:
                span = self.visits.of_year(year)
                self.visited[year] = self._marks(
                    self.shared, f"{year}-visited", self.visits.cell[span][self.public[span]], strong=False
                )

    def _marks(self, folder: Path, label: str, cells: Array, *, strong: bool) -> str:
        cells = np.flatnonzero(np.bincount(cells))
        return self._file(folder, label, cells, functools.partial(self.canvas[False].marks, cells, strong=strong))

    def gaps(self) -> list[Frame]:
        """The cells visited in each five years, over those visited only before."""
        if not self.visited:
            return []
        year, cell, frames = self.visits.year[self.public], self.visits.cell[self.public], list[Frame]()
        for last in range(int(self.visits.year[-1]), int(self.visits.year[0]) - 1, -5):
            layers = {"records": (year > last - 5) & (year <= last), "visited": year <= last - 5}
            images = {}
            for kind, rows in layers.items():
                name = self._marks(self.shared, f"{last}-effort-{kind}", cell[rows], strong=kind == "records")
                images[kind] = f"{self.shared.name}/{name}"
            frames.insert(0, {"year": f"{max(last - 4, self.visits.year[0])} to {last}", "note": "", "images": images})
        return frames

    def _read(self, measure: str, variable: str, species: str, year: int) -> Any:
        names, years = self.axes[measure]
        return Layers.open(self.folder.cube(measure), variable).read((names.index(species), years.index(year)))

    def _file(self, folder: Path, label: str, content: Any, draw: Callable[..., bytes], *arguments: Any) -> str:
        path = folder / f"{label}-{digest((self.basis, content))[:10]}.js"
        if not path.exists():
            png = base64.b64encode(draw(*arguments)).decode()
            write_bytes(path, f'voltineLayer("{path.name}","{png}");\n'.encode(), sole_writer=False)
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
        key = self.keys[measure].get((species, year))
        return {
            kind: self._file(
                folder, f"{year}-{kind}", (key, sensitive), self._surface, measure, *how, species, year, sensitive
            )
            for kind, how in kinds[measure].items()
            if key
        }

    def occupancy(self, folder: Path, species: str, fits: pd.DataFrame, sensitive: bool) -> list[Frame]:
        """Occupancy, its error and, unless the species is sensitive, its records."""
        seen, frames = self.records.seen(species), []
        seen_in = self.visits.year[seen]
        for year, status, reason in zip(fits["year"].tolist(), fits["status"], fits["reason"].fillna(""), strict=True):
            images = self._surfaces(folder, "occupancy", species, year, sensitive)
            note = "" if status == "ok" else f"{_CAVEATS.get(status, 'No map')}: {reason}."
            if not sensitive:
                cells = self.visits.cell[seen[seen_in == year]]
                images["records"] = self._marks(folder, f"{year}-records", cells, strong=True)
                images["visited"] = f"../../{self.shared.name}/{self.visited[year]}"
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
        periods, first_years, last_years = self.periods.get(measure, ([], [], []))
        frames: list[Frame] = []
        for at, period in enumerate(periods):
            if key := self.keys[measure].get((species, period)):
                number = self.axes[measure][0].index(species)
                kind, place = "change" if measure == "occupancy" else "ratio", (number, at)
                images = {
                    kind + limit: self._file(
                        folder, f"{at}-{kind}{limit}", (key, sensitive), self._change, measure, place, limit, sensitive
                    )
                    for limit in ("", "_lower", "_upper")
                }
                note = (
                    "Colour shows where the change is certain, or certainly slight. Grey land may have gained or lost."
                )
                frames.insert(
                    0,
                    {"year": f"{first_years[number][at]} to {last_years[number][at]}", "note": note, "images": images},
                )
        return frames

    def _change(self, measure: str, place: tuple[int, int], limit: str, sensitive: bool) -> bytes:
        scale = maps.CHANGE if measure == "occupancy" else maps.RATIO

        def read(suffix: str) -> Array:
            values = Layers.open(self.folder.cube(measure), f"change{suffix}").read(place)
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

    def richness(self, folder: Path, sensitive: bool) -> dict[str, Any] | None:
        """Richness is coarse too if any species in it is sensitive, since it would otherwise show that one's cells."""
        layers, canvas = Layers.open(self.folder.cube("occupancy"), "richness"), self.canvas[sensitive]
        years = self.axes["occupancy"][1]
        keys = [[key for (_, when), key in self.keys["occupancy"].items() if when == year] for year in years]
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
