"""The formats that a simulation writes."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import rasterio
from pyarrow import csv
from rasterio.features import shapes

from voltine.covariates.geometry import affine
from voltine.simulate.island import PIXELS, Island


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


def write_elevation(island: Island, path: Path) -> None:
    """Write a GeoTIFF of each cell's height in metres, with no data at sea."""
    grid = island.grid
    layout = {"height": grid.height, "width": grid.width, "crs": grid.crs, "transform": affine(grid)}
    with rasterio.open(path, "w", "GTiff", count=1, dtype="int16", nodata=-1, compress="deflate", **layout) as raster:
        raster.write(grid.raster(island.elevation.round(), -1, "int16"), 1)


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
