"""A small scheme with sensitive species, and a user who leaves things in the results folder."""

import itertools
import json
import os
import stat
from pathlib import Path

import numpy as np
import pandas as pd

from voltine.simulate.gridrefs import gridrefs

SEED = int(os.environ.get("VOLTINE_TEST_SEED", 1))
WEST = SOUTH = 300_000
SIDE_KM = 40
YEARS = range(2016, 2021)
COMMON = ["Aglais io", "Maniola jurtina", "Pieris napi"]
MOVED, STILL = "Phengaris arion", "Melitaea athalia"
RESERVE = (3, 4)
"""A region of one cell, in km from the south-west corner."""


def _polygons(boxes):
    features = []
    for name, (west, south, east, north) in boxes.items():
        corners = np.array([[west, south], [east, south], [east, north], [west, north], [west, south]])
        geometry = {"type": "Polygon", "coordinates": [(1000 * corners + [WEST, SOUTH]).tolist()]}
        features.append({"type": "Feature", "properties": {"name": name}, "geometry": geometry})
    crs = {"type": "name", "properties": {"name": "EPSG:27700"}}
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})


def _gridref(cell):
    return str(gridrefs(np.array([WEST + 1000 * cell[0] + 500.0]), np.array([SOUTH + 1000 * cell[1] + 500.0]))[0])


def _elsewhere_in_square(cell, random):
    return tuple(10 * (np.array(cell) // 10) + random.integers(0, 10, 2))


def _cells(random, count):
    return [tuple(cell) for cell in random.integers(0, SIDE_KM, (count, 2))]


def _records(random, move):
    cells = _cells(random, 90)
    homes = {MOVED: [RESERVE, *cells[:8], *_cells(random, 5)], STILL: [*cells[4:12], *_cells(random, 4)]}
    homes |= {name: [cell for cell in cells if random.random() < 0.7] for name in COMMON}
    rows = []
    for cell in dict.fromkeys([*cells, *homes[MOVED], *homes[STILL]]):
        for year in (year for year in YEARS if random.random() < 0.7):
            for day in random.choice(np.arange(1, 29), 4, replace=False):
                found = [name for name, home in homes.items() if cell in home and random.random() < 0.6]
                observer = ("app" if day > 20 else "club", f"R{(cell[0] + day) % 15}")
                rows += [(name, cell, f"{year}-06-{day:02}", *observer) for name in found]
    new_place = {cell: _elsewhere_in_square(cell, move) if move else cell for cell in homes[MOVED]}
    rows = [(name, _gridref(new_place[cell] if name == MOVED else cell), *rest) for name, cell, *rest in rows]
    return pd.DataFrame(rows, columns=["species", "gridref", "date", "source", "recorder"]).sort_values(
        ["gridref", "date"]
    )


def _counts(random, move):
    """Sites are walked for every species, or for one sensitive species alone. The last finds nothing at all."""
    pairs = [one for cell in _cells(random, 12) for one in (cell, _elsewhere_in_square(cell, random))]
    place = {f"T{number:02}": cell for number, cell in enumerate([*pairs, RESERVE, *_cells(random, 7), (5, 5)])}
    names = list(place)
    homes = dict.fromkeys(COMMON, names[:24]) | {MOVED: [*names[:8:2], *names[24:29]], STILL: names[:6] + names[29:32]}
    dates = [f"{pd.Timestamp(year, 5, 2) + pd.Timedelta(weeks=week):%Y-%m-%d}" for year in YEARS for week in range(12)]
    visits = pd.DataFrame(itertools.product(names, dates), columns=["site", "date"])
    flight = np.tile(np.exp(-(((np.arange(12) - 5.5) / 3) ** 2)), len(names) * len(YEARS))
    counts = pd.concat(
        visits.assign(species=name, count=random.poisson(6 * flight) * visits["site"].isin(home))
        for name, home in homes.items()
    ).query("count > 0")
    if move:
        place |= {site: _elsewhere_in_square(place[site], move) for site in names[24:29]}
        neighbours = dict(zip(names[:8:2], names[1:8:2], strict=True))
        counts["site"] = counts["site"].mask(counts["species"] == MOVED, counts["site"].replace(neighbours))
    sites = pd.DataFrame({"site": names, "gridref": [_gridref(cell) for cell in place.values()]})
    sites["landscape"] = np.repeat(["Farmland", "Large Blue Down", "Coast"], [24, 2, 7])
    return counts.sort_values(["site", "date"]), visits, sites


def write_scheme(folder, seed=SEED, *, moved=False):
    """With `moved`, one sensitive species' records, own transects and counts are elsewhere in their 10 km squares."""
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(seed)
    move = np.random.default_rng([seed, 1]) if moved else None
    _records(random, move).to_csv(folder / "records.csv", index=False)
    counts, visits, sites = _counts(random, move)
    counts.to_csv(folder / "counts.csv", index=False)
    counts.merge(sites).to_csv(folder / "located_counts.csv", index=False)
    visits.to_csv(folder / "visits.csv", index=False)
    sites.to_csv(folder / "sites.csv", index=False)
    (folder / "regions.geojson").write_text(_polygons({"West": (0, 0, 20, SIDE_KM), "East": (20, 0, SIDE_KM, SIDE_KM)}))
    reserves = {"Reserve": (*RESERVE, RESERVE[0] + 1, RESERVE[1] + 1), "Forest": (10, 10, 22, 22)}
    (folder / "reserves.geojson").write_text(_polygons(reserves))


_NAMED_LIKE_OURS = [
    *("tables/nmixture_fits.csv", "tables/private_sites.csv", "tables/.partial-trends.csv-0badcafe"),
    *("logs/nmixture.log", "logs/occupancy/run-20240615.log", "logs/dynamic/aglais-io-0badcafe.log"),
    *("cache/v1/data.csv", f"cache/ab/{'ab' * 16}", "mine.zarr/.zattrs", ".partial-occupancy.zarr-0badcafe/notes"),
    *("work/thesis/chapter1.txt", "work/nmixture.zip", "work/format-1/records.zip", "work/format-2/nmixture.zip"),
    *("work/format-3/nmixture.zip", "work/format-3/tallies/mine.json", "work/format-3/occupancy/kent-20240615.zip"),
    *(f"work/format-3/maps/occupancy/kent-20240615/{'0' * 32}/contents", "voltine-manifest/notes.txt"),
    *("report/regions/kent-20240615.html", "report/regions/index.html", "report/maps/2020-visited-0123456789.js"),
    *("report/species/kent-20240615/index.html", "report/richness/2013-richness-0123456789.png"),
    "report/.batches/kent-20240615",
]


class User:
    """Leaves files, folders and links in a results folder, and remembers them."""

    def __init__(self, results, random):
        self.results, self.random = results, random
        self.elsewhere = results.with_name("elsewhere")
        self.things = {}
        for name in ("index.html", "2020-psi-0123456789.js", "kent-20240615.log", "0" * 32):
            self._write(self.elsewhere / name, b"my own")

    def _write(self, path, content):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        self.things[path] = describe(path)

    def scatter(self):
        """Under fixed names, and beside something in every folder. A cube or a draft is no place for them."""
        for path in (self.results / name for name in _NAMED_LIKE_OURS if self.random.random() < 0.7):
            if not os.path.lexists(path) and self.things.keys().isdisjoint(path.parents):
                self._write(path, b"species,region,year\n")
        for folder, inner, files in list(os.walk(self.results)):
            parts = Path(folder).relative_to(self.results).parts
            if (inner or files) and not any(part.endswith(".zarr") or part.startswith(".partial") for part in parts):
                self._imitate(Path(folder, str(self.random.choice(sorted(inner + files)))))

    def _imitate(self, model):
        digits = "".join(self.random.choice(list("0123456789abcdef"), 10))
        names = [f"{model.stem}-20240615{model.suffix}", f"{model.stem[:-8]}{digits[:8]}{model.suffix}", digits[:2]]
        path = model.with_name(str(self.random.choice([*names, f".partial-{model.name}-{digits[:8]}"])))
        if os.path.lexists(path):
            return
        kind = self.random.choice(["copy", "folder", "empty folder", "link", "link to ours", "broken link"])
        if kind == "copy":
            self._write(path, model.read_bytes() if model.is_file() else b"my own")
        elif kind == "folder":
            self._write(path / "index.html", b"my own")
        elif kind == "empty folder":
            path.mkdir()
        else:
            path.symlink_to({"link": self.elsewhere, "link to ours": model.name, "broken link": "nowhere"}[kind])
        self.things[path] = describe(path)

    def losses(self):
        return [path for path, as_left in self.things.items() if describe(path) != as_left]

    def others(self):
        """The files in the results folder that are not the user's."""
        found = (Path(folder, name) for folder, _, files in os.walk(self.results) for name in files)
        return sorted(path.relative_to(self.results).as_posix() for path in found if path not in self.things)


def describe(path):
    if not os.path.lexists(path):
        return None
    mode = path.lstat().st_mode
    return stat.S_IFMT(mode), path.readlink() if stat.S_ISLNK(mode) else stat.S_ISREG(mode) and path.read_bytes()
