import geopandas as gpd
import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine


@pytest.fixture
def write_raster(tmp_path):
    """Writes an image, or a stack of them, with its north-west corner at `corner`, and gives the path."""

    def write(image, pixel, corner=(400_000, 302_000), crs="EPSG:27700", nodata=None, dtype="uint8"):
        bands = np.array(image, dtype, ndmin=3)
        count, height, width = bands.shape
        across, down = np.broadcast_to(pixel, 2)
        transform = Affine(across, 0, corner[0], 0, -down, corner[1])
        with rasterio.open(
            tmp_path / "map.tif", "w", "GTiff", width, height, count, crs, transform, dtype, nodata
        ) as f:
            f.write(bands)
        return str(tmp_path / "map.tif")

    return write


@pytest.fixture
def write_regions(tmp_path):
    """Writes (name, shape) pairs, given in kilometres from (400, 300) on the British grid, and gives the path."""

    def write(features, crs="EPSG:27700", file="regions.gpkg"):
        names, shapes = zip(*features, strict=True)
        shapes = gpd.GeoSeries(shapes, crs="EPSG:27700").affine_transform([1000, 0, 0, 1000, 400_000, 300_000])
        gpd.GeoDataFrame({"name": names}, geometry=shapes).to_crs(crs).to_file(tmp_path / file)
        return str(tmp_path / file)

    return write
