"""The simulation's folder and the formats written into it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import rasterio
from pyarrow import csv
from rasterio.features import shapes

from voltine.covariates.geometry import affine
from voltine.errors import InputError
from voltine.simulate.island import PIXELS, Island

MANIFEST = "simulated_files.txt"


def claim_files(folder: Path, names: list[str]) -> None:
    """Remove what an earlier simulation wrote and list `names` as this one's. Other files are never touched."""
    manifest = folder / MANIFEST
    earlier = set(manifest.read_text().splitlines()) if manifest.exists() else set()
    if foreign := [name for name in names if name not in earlier and (folder / name).exists()]:
        raise InputError(
            f"{folder / foreign[0]} was not written by a simulation and would be overwritten. "
            "Move it, or give the simulation another `folder`."
        )
    for path in [*folder.glob("*"), *folder.glob("*/*")]:
        if path.relative_to(folder).as_posix() in earlier:
            path.unlink()
    for parent in {(folder / name).parent for name in names}:
        parent.mkdir(parents=True, exist_ok=True)
    manifest.write_text("".join(f"{name}\n" for name in names))


def write_table(table: pd.DataFrame, path: Path) -> None:
    """A CSV file without quotes."""
    with path.open("wb") as file:
        file.write(f"{','.join(table.columns)}\n".encode())
        options = csv.WriteOptions(include_header=False, quoting_style="none")
        csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), file, options)


def write_land_cover(island: Island, path: Path) -> None:
    """A GeoTIFF of class codes, with no data at sea."""
    height, width = island.land_cover.shape
    layout = {"height": height, "width": width, "crs": island.grid.crs, "transform": affine(island.grid, PIXELS)}
    with rasterio.open(path, "w", "GTiff", count=1, dtype="uint8", nodata=0, compress="deflate", **layout) as raster:
        raster.write(island.land_cover, 1)


def write_regions(island: Island, path: Path) -> None:
    """GeoJSON on the grid's CRS, with one feature per region, traced along the cells' edges."""
    image = island.grid.raster(island.region, -1, "int16")
    pieces = list(shapes(image, mask=np.greater_equal(image, 0), transform=affine(island.grid)))
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {
                "type": "MultiPolygon",
                "coordinates": [piece["coordinates"] for piece, region in pieces if region == number],
            },
        }
        for number, name in enumerate(island.region_names)
    ]
    crs = {"type": "name", "properties": {"name": island.grid.crs}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
